/* Conditions, and choosing between values. Logic is SQL's, with three values, unless stated. */
#ifndef XQ_QUERY_LOGIC_H
#define XQ_QUERY_LOGIC_H

#include "query/bind.h"

/* Operands must be boolean or untyped, else XQ_ERR_TYPE. Of none, xq_all is true and xq_any false. */
const xq_expr *xq_all(xq_binder *b, const xq_list *conditions);
const xq_expr *xq_any(xq_binder *b, const xq_list *conditions);
const xq_expr *xq_and(xq_binder *b, const xq_expr *left, const xq_expr *right);
const xq_expr *xq_or(xq_binder *b, const xq_expr *left, const xq_expr *right);
const xq_expr *xq_not(xq_binder *b, const xq_expr *condition);

/* The condition, with false in place of null. In a filter this is free, and keeps its index. */
const xq_expr *xq_definite(xq_binder *b, const xq_expr *condition);

/* Never null themselves. A row is null when it is absent. */
const xq_expr *xq_is_null(xq_binder *b, const xq_expr *value);
const xq_expr *xq_is_not_null(xq_binder *b, const xq_expr *value);

/*
 * Convert `values`, in place, to one type, which is returned: numbers widen, a date widens to a datetime,
 * and the untyped follow the rest or else become text. Fails with XQ_ERR_TYPE, naming `operation`.
 */
const xq_type *xq_unify(xq_binder *b, const char *operation, xq_list *values);

/* An array of `values`, which are converted as xq_unify does, and are neither rows nor arrays. */
const xq_expr *xq_array_from(xq_binder *b, const xq_list *values);

/* The value beside the first true condition; else the one further value, if `values` has it; else null. */
const xq_expr *xq_case(xq_binder *b, const xq_list *conditions, const xq_list *values);

/* xq_case with one condition and both values. */
const xq_expr *xq_if(xq_binder *b, const xq_expr *condition, const xq_expr *then, const xq_expr *otherwise);

/* `value`, or `fallback` where that is null. */
const xq_expr *xq_coalesce(xq_binder *b, const xq_expr *value, const xq_expr *fallback);

#endif
