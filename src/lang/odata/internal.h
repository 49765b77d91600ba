/* The literals of $filter. */
#ifndef XQ_LANG_ODATA_INTERNAL_H
#define XQ_LANG_ODATA_INTERNAL_H

#include "lang/entity/entity.h"
#include "syntax/parser.h"

/* A literal's value. Fails with XQ_ERR_VALUE, at the literal. */
const xq_expr *xq_odata_literal(xq_binder *b, const xq_node *literal);

/* The same, for one that is compared with `other`: beside `Id` and `EntityType` it is read as one of them. */
const xq_expr *xq_odata_literal_beside(xq_binder *b, const xq_node *literal, const xq_expr *other,
                                       xq_entity_role role);

#endif
