/*
 * Filling in a select, and using one inside an expression.
 *
 * An expression may use the sources of its own select, of any select around it, and of a select nested in one
 * of those by xq_from_selects. The translator carries the columns that it needs across.
 */
#ifndef XQ_QUERY_SELECT_H
#define XQ_QUERY_SELECT_H

#include "query/bind.h"

/* Add a table to the select's sources, and return its row. */
const xq_expr *xq_from_table(xq_binder *b, xq_select *select, const xq_table *table);

/* The same, but only the rows that its keys cover: none of a table that inherits from it. */
const xq_expr *xq_from_own_rows(xq_binder *b, xq_select *select, const xq_table *table);

/* Add the rows that `link` leads to from `row`, and return one. */
const xq_expr *xq_from_link(xq_binder *b, xq_select *select, const xq_expr *row, const xq_link *link);

/* Add the elements of an array, and return one; `*position`, if asked for, counts them from 1. */
const xq_expr *xq_from_array(xq_binder *b, xq_select *select, const xq_expr *array, const xq_expr **position);

/*
 * Add the rows of one select, or of several together. With several, use their own expressions only inside the
 * matching field of an XQ_FIELD_CHOICE; elsewhere use xq_inner.
 */
const xq_source *xq_from_selects(xq_binder *b, xq_select *select, const xq_list *branches);

/*
 * A value computed inside such a source, where it may be an aggregate or a window function. `values` has one
 * for each branch; they are converted as xq_unify does.
 */
const xq_expr *xq_inner(xq_binder *b, const xq_source *source, const xq_list *values);

/* Which branch of such a source the current row came from, counted from 0. */
const xq_expr *xq_branch_of(xq_binder *b, const xq_source *source);

/* Keep only the rows for which `condition` is true. Returns false if it is NULL or not boolean. */
bool xq_where(xq_binder *b, xq_select *select, const xq_expr *condition);

typedef enum {
    XQ_NULLS_LOW,
    XQ_NULLS_HIGH
} xq_null_order;

/*
 * Add a key to a list of xq_order. A row sorts by identity or, with none, by each column that has an order.
 * Fails with XQ_ERR_TYPE for a type that has no order.
 */
bool xq_order_by(xq_binder *b, xq_list *order, const xq_expr *key, bool descending, xq_null_order nulls);

/* Add the default order of `row`'s table, ascending, to a list of xq_order. It also breaks all ties. */
bool xq_order_by_default(xq_binder *b, xq_list *order, const xq_expr *row);

/*
 * Add the keys that tell apart rows whose identities are alike, to follow the identity in an order. Most
 * tables need none. Two tables of one inheritance tree can have the same key, and an identity has no value
 * past a link to a row that a policy hides.
 */
bool xq_break_ties(xq_binder *b, xq_list *order, const xq_expr *row, bool descending);

/* Keep `size` rows after the first `skip`; all of them if `size` is negative. */
void xq_slice(xq_binder *b, xq_select *select, apr_int64_t skip, apr_int64_t size);

/* A select's limit or offset as a number; -1 if it is computed. */
apr_int64_t xq_known_count(const xq_expr *count);

/* Whether the select has a row. */
const xq_expr *xq_exists(xq_binder *b, const xq_select *select);

/* `value` on the select's only row, or null if it has none. The caller makes sure that it has no more. */
const xq_expr *xq_scalar(xq_binder *b, const xq_select *select, const xq_expr *value);

/* `value` on each row of the select, in its order, as an array. The query fails if that passes
 * XQ_MAX_COMPUTED. */
const xq_expr *xq_array_of(xq_binder *b, const xq_select *select, const xq_expr *value);

/* The number of rows of the select. */
const xq_expr *xq_count_of(xq_binder *b, const xq_select *select);

/* xq_aggregate of `value` over the select's rows. */
const xq_expr *xq_aggregate_of(xq_binder *b, const xq_select *select, const char *name, const xq_expr *value);

/*
 * An aggregate over the current group: "count", "count_distinct", "sum", "avg", "min" or "max", with SQL's
 * meaning, so null over nothing but for a count. `filter`, if not NULL, is a condition on the rows. A count
 * of xq_boolean(true) counts rows. Fails with XQ_ERR_TYPE for a value that does not suit.
 */
const xq_expr *xq_aggregate(xq_binder *b, const char *name, const xq_expr *value, const xq_expr *filter);

/* Window functions, which see a select's rows before its offset and limit: the place from 1, and the count.
 */
const xq_expr *xq_place_in(xq_binder *b, const xq_list *order);
const xq_expr *xq_row_total(xq_binder *b);

/* The place from 1 among the rows that agree on the expressions of `partition`, none of which is a row. */
const xq_expr *xq_place_within(xq_binder *b, const xq_list *partition, const xq_list *order);

/* xq_aggregate over such rows. In a select with groups those are the groups, and `value` may be an aggregate.
 */
const xq_expr *xq_aggregate_within(xq_binder *b, const char *name, const xq_expr *value,
                                   const xq_list *partition);

/* A number from 1 that rows share if they tie in `order`. */
const xq_expr *xq_rank_in(xq_binder *b, const xq_list *order);

#endif
