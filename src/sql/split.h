/* What the ways to split a select share. xq_split_select chooses between them. */
#ifndef XQ_SQL_SPLIT_H
#define XQ_SQL_SPLIT_H

#include "sql/plan.h"

/* How many rows a select takes, with those that it skips; NULL if that is not known. */
const xq_expr *xq_reach_of(xq_writer *w, const xq_select *select);

/* A part with these filters. With a `reach` it has only its first rows. */
xq_select *xq_part_of(xq_writer *w, const xq_select *select, xq_list *filters, const xq_expr *reach);

/* The rows of the parts in turn, under the limit and offset of `select`. */
xq_select *xq_union_of(xq_writer *w, const xq_select *select, const xq_list *parts);

/*
 * alternatives.c and nulls.c. Each gives what to open in `scope` in place of a select of stored tables, or
 * NULL if it has nothing better.
 */
const xq_select *xq_split_alternatives(xq_writer *w, xq_scope *scope, const xq_select *select);
const xq_select *xq_split_nulls(xq_writer *w, xq_scope *scope, const xq_select *select);

#endif
