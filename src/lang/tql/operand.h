/* TQL's values, which are read as the kind of what they meet. */
#ifndef XQ_LANG_TQL_OPERAND_H
#define XQ_LANG_TQL_OPERAND_H

#include "lang/entity/field.h"
#include "query/compare.h"
#include "syntax/parser.h"

/*
 * Read a word or string as a value of the kind of `type`, for a field in that role. The word `null` is null.
 * Fails with XQ_ERR_VALUE at the value, or with XQ_ERR_TYPE for a kind that takes no values.
 */
const xq_expr *xq_tql_value(xq_binder *b, const xq_node *value, const xq_type *type, xq_rest_role role);

/* Whether a value is the unquoted word `null`. */
bool xq_tql_is_null(const xq_node *value);

/* A comparison that is false if either side is null, but for `= null`. XQ_NE is its exact opposite. */
const xq_expr *xq_tql_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                              const xq_expr *right);

#endif
