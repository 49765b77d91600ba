/* One step of a path, and rows whose columns are computed. Every language's paths are made of these. */
#ifndef XQ_QUERY_MEMBER_H
#define XQ_QUERY_MEMBER_H

#include "query/bind.h"

/* Whether a member leads to any number of rows, so that it must be opened and cannot be stepped into. */
static inline bool xq_member_is_plural(const xq_member *member)
{
    return !member->column && member->link->plural;
}

/* A member of `row` that is not plural: a column's value, or else the row that a link leads to. */
const xq_expr *xq_step(xq_binder *b, const xq_expr *row, const xq_member *member);

/* Add to `select` the rows of a member's link, or else the elements of its array; and return one. */
const xq_expr *xq_open(xq_binder *b, xq_select *select, const xq_expr *row, const xq_member *member);

/*
 * Add the rows of `inner`, which may have groups, to `select`, and return one. It is a row of a table called
 * `name` that has no identity or links, and a column for each of `values` under the matching one of `names`.
 * So whatever binds names in a table's row works on it too.
 */
const xq_expr *xq_derive(xq_binder *b, xq_select *select, const xq_select *inner, const char *name,
                         const xq_list *names, const xq_list *values);

#endif
