/*
 * Choosing between statements that give the same answer, by the indexes that exist. README.md has the plans.
 * Each of these leaves its subject as it is where it has nothing better.
 */
#ifndef XQ_SQL_PLAN_H
#define XQ_SQL_PLAN_H

#include "catalog/index.h"
#include "sql/inspect.h"

/*
 * condition.c and period.c: conditions that an index can serve.
 */

/* The select with its filters flattened, and rewritten. */
const xq_select *xq_improve_filters(xq_writer *w, const xq_select *select);

/* Replace each of these conditions, all of which must be true, that tests the date or year of a column. */
void xq_make_ranges(xq_writer *w, xq_list *conditions);

/*
 * split.c: one select as a union, so that each part can use an index.
 */

/* The select to open in `scope`, which has no bindings yet, in place of one with improved filters. */
const xq_select *xq_split_select(xq_writer *w, xq_scope *scope, const xq_select *select);

/*
 * offset.c: the limit and offset of an outermost select. These change the select, but not its lists.
 */

/* Give it a constant limit that covers its page. Returns the clauses that cut the page from that, or NULL. */
const char *xq_round_page(xq_writer *w, xq_select *select);

/* If its page lies far into a table, replace its offset and filters with a filter for that page's keys. */
bool xq_skip_by_keys(xq_writer *w, xq_select *select);

/*
 * ties.c: how a source depends on the rows around it.
 */

/* A filter that a column equals a value of some other source. */
typedef struct {
    const xq_expr *filter;
    const xq_expr *own;
    const xq_expr *other;
} xq_tie;

/* Where a source is bound, as seen from some scope. */
typedef struct {
    xq_binding *binding;       /* NULL if it is out of reach, or in a union */
    const xq_scope *seen_from; /* the scope that has it, or has the outermost block around it */
    bool is_grouped;           /* its select has groups, or one on the way out of it */
} xq_home;

xq_home xq_home_of(const xq_scope *scope, const xq_source *source);

/* The ties of one source of `select`, with flattened filters, to sources that `scope` can reach before it. */
xq_list *xq_ties_of(xq_writer *w, const xq_scope *scope, const xq_select *select, const xq_source *source);

/* Of a source that is being bound in `scope`, the ties by which its rows are sought. */
xq_list *xq_driving_ties(xq_writer *w, const xq_scope *scope, const xq_source *source);

/*
 * If `filter` is the EXISTS of a link across a join table, add that table and its ties to `select` in its
 * place. The planner cannot make that join itself where the select is an EXISTS too, and tests every pair of
 * rows.
 */
bool xq_lift_join_table(xq_writer *w, xq_select *select, const xq_expr *filter);

/* The columns of `ties`. */
xq_list *xq_tied_columns(xq_writer *w, const xq_list *ties);

/* Whether an index finds the rows that `ties`, of one source, lead to from one row. */
bool xq_ties_are_indexed(xq_writer *w, const xq_select *select, const xq_list *ties);

/* Whether an index finds the rows from which the links of a column's path lead to a given row. */
bool xq_path_is_indexed(const xq_expr *column);

/*
 * restriction.c: the rows that a statement can reach.
 */

/*
 * A filter on the tied columns that passes every row that the statement can reach by `ties` from `scope`, and
 * need not refer to `scope`. NULL if none is known that could leave a row out.
 */
const xq_expr *xq_restriction(xq_writer *w, const xq_scope *scope, const xq_list *ties, bool is_indexed);

/* A select of `source` alone, with those of the flattened `filters` that are plain tests of it. */
xq_select *xq_select_loosely(xq_writer *w, const xq_source *source, const xq_list *filters);

/*
 * lookup.c: an index that the statement builds for itself.
 */

/* What to draw a table's rows from in `scope`, if the table itself would be scanned again and again; or NULL.
 */
const char *xq_lookup_sql(xq_writer *w, const xq_scope *scope, const xq_binding *binding);

/* For a table that has no addresses, a further condition on its rows that does the same; or NULL. */
const char *xq_lookup_condition(xq_writer *w, const xq_scope *scope, const xq_binding *binding);

/*
 * grouped.c: aggregates for all rows at once.
 */

/* A value from a join that can stand for a sub-query in `scope`, or NULL. It may add that join. */
const xq_expr *xq_join_grouped(xq_writer *w, const xq_scope *scope, const xq_expr *subquery);

/*
 * brief.c: statements that need no guard.
 */

/* Whether a finished outermost select finds one stored row by a unique key, and its `outputs` are plain. */
bool xq_is_brief(xq_writer *w, const xq_scope *scope, const xq_list *outputs);

/*
 * advice.c: naming what is missing.
 */

/* Add to the writer's `advice` the index that would help a table to be read in `scope`. */
void xq_advise_on(xq_writer *w, const xq_scope *scope, const xq_binding *binding);

#endif
