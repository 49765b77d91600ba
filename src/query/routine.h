/* Rows that come from no table: a routine's, and those that the module holds as text. */
#ifndef XQ_QUERY_ROUTINE_H
#define XQ_QUERY_ROUTINE_H

#include "catalog/routine.h"
#include "query/bind.h"

/*
 * A call of a routine. `args` has a literal or a null for each of its parameters, or NULL to leave one to its
 * default. Fails with XQ_ERR_INPUT if that cannot be done.
 */
const xq_expr *xq_routine_call(xq_binder *b, const xq_routine *routine, const xq_list *args);

/*
 * Add the rows of such a call of a function to `select`, and return one, which is of the routine's `table`. A
 * function that returns no set gives one row, unless its result is a table's row and that is null.
 */
const xq_expr *xq_from_routine(xq_binder *b, xq_select *select, const xq_routine *routine,
                               const xq_list *args);

/* The same for a call that has been made. `rows` has a list for each: its columns as PostgreSQL prints them.
 */
const xq_expr *xq_from_results(xq_binder *b, xq_select *select, const xq_routine *routine,
                               const xq_list *rows);

/*
 * Add rows to `select` that have a value of each of `types`, from `columns`, which has a list of texts for
 * each. Returns those values and, last, the row's place from 1.
 */
const xq_list *xq_from_texts(xq_binder *b, xq_select *select, const xq_list *types, const xq_list *columns);

#endif
