/*
 * A GIN index serves only containment: `tags @> '{web}'`, `meta @> '{"lang": "en"}'`. These functions give an
 * equality on a member or an element that second form, as an XQ_EXPR_TEST.
 */
#ifndef XQ_QUERY_CONTAINMENT_H
#define XQ_QUERY_CONTAINMENT_H

#include "query/bind.h"

/*
 * `condition` is to be a filter of `select`. It is returned as it is unless it tests for equality the
 * elements that are the last of several sources.
 */
const xq_expr *xq_with_joined_containment(xq_binder *b, const xq_select *select, const xq_expr *condition);

/*
 * The rest is for src/query alone.
 */

/* Whether a value is the same for every row. */
static inline bool xq_is_fixed(const xq_expr *value)
{
    return value->kind <= XQ_EXPR_PARAMETER;
}

/* `value` as `type`, null where that cannot hold it; NULL, with no error, if that would change its meaning.
 */
const xq_expr *xq_exactly_as(xq_binder *b, const xq_expr *value, const xq_type *type);

/* `test` says that `member` equals one of `values`: strings, numbers or booleans that no row changes. */
const xq_expr *xq_with_member_containment(xq_binder *b, const xq_expr *test, const xq_expr *member,
                                          const xq_list *values);

/* `exists` is xq_exists of any select. It is returned as it is unless that tests elements for equality. */
const xq_expr *xq_with_element_containment(xq_binder *b, const xq_expr *exists);

#endif
