/* What a name means in an entity: a column, a link, `Id` or `EntityType`. */
#ifndef XQ_LANG_ENTITY_FIELD_H
#define XQ_LANG_ENTITY_FIELD_H

#include "query/bind.h"

typedef enum {
    XQ_REST_VALUE, /* a column, or anything computed */
    XQ_REST_LINK,
    XQ_REST_ID,
    XQ_REST_ENTITY_TYPE
} xq_rest_role;

typedef struct {
    xq_rest_role role;
    xq_member member; /* of a column or a link */
    const char *name; /* as the request spells it */
    int offset;
} xq_rest_field;

/* Find a name, which is the column if it is also a link. Fails, at `offset`, as xq_bind_member does. */
bool xq_rest_find(xq_binder *b, const xq_table *table, const char *name, int offset, xq_rest_field *field);

/* The same, but fails with XQ_ERR_TYPE unless the name is a link. */
bool xq_rest_find_link(xq_binder *b, const xq_table *table, const char *name, int offset,
                       xq_rest_field *field);

/* The field's value in `row`: for a link and for `Id`, a row. Fails with XQ_ERR_TYPE for a to-many link. */
const xq_expr *xq_rest_value_of(xq_binder *b, const xq_expr *row, const xq_rest_field *field);

#endif
