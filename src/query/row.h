/* Rows as expressions: their columns, their to-one links and their identities. */
#ifndef XQ_QUERY_ROW_H
#define XQ_QUERY_ROW_H

#include "query/bind.h"

/* A column of `row`'s table; null when there is no row. */
const xq_expr *xq_column_of(xq_binder *b, const xq_expr *row, const xq_column *column);

/* The row that a to-one link of `row`'s table leads to, if any. Equal paths share one outer join. */
const xq_expr *xq_follow(xq_binder *b, const xq_expr *row, const xq_link *link);

/* `row` where `condition` is true, and otherwise no row. */
const xq_expr *xq_guard(xq_binder *b, const xq_expr *row, const xq_expr *condition);

/* True if there is a row, else false. */
const xq_expr *xq_row_exists(xq_binder *b, const xq_expr *row);

/* False for a row that its table has only from one that inherits from it. No foreign key leads to such a row.
 */
const xq_expr *xq_is_own_row(xq_binder *b, const xq_expr *row);

/* True if `link` leads from the row `origin` to the row `target`. */
const xq_expr *xq_linked(xq_binder *b, const xq_expr *origin, const xq_link *link, const xq_expr *target);

/* An expression for each of the table's `leaves`. Fails with XQ_ERR_TYPE if it has no identity. */
const xq_list *xq_identity_leaves(xq_binder *b, const xq_expr *row);

/* The row with those leaves. It can be compared, sorted by and given, but has no columns or links. */
const xq_expr *xq_row_identified_by(xq_binder *b, const xq_table *table, const xq_list *leaves);

#endif
