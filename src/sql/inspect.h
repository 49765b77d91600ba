/*
 * Telling what an expression is, in order to choose a plan.
 *
 * Each answer errs towards "no", which leaves the query as it was. So does any walk that goes too deep, or
 * that comes after the statement's allowance is spent: shared subexpressions can make one exponential.
 */
#ifndef XQ_SQL_INSPECT_H
#define XQ_SQL_INSPECT_H

#include "query/compare.h"
#include "sql/writer.h"

/* Count one step of a walk that is `depth` levels down. False if it must go no further. */
bool xq_may_inspect(xq_writer *w, int depth);

static inline const xq_expr *xq_operand(const xq_expr *expr, int index)
{
    return xq_at(expr->args, index);
}

/* Whether a source is a table or plain view whose indexes are known, and which gives the same rows each time.
 */
static inline bool xq_is_stored(const xq_source *source)
{
    return source->table && source->table->storage && !source->call;
}

static inline bool xq_is_machine_integer(const xq_type *type)
{
    return type == &xq_type_int2 || type == &xq_type_int4 || type == &xq_type_int8;
}

static inline bool xq_is_exact_number(const xq_type *type)
{
    return type->kind == XQ_INTEGER || type->kind == XQ_DECIMAL;
}

/* Whether `expr` is a call with this template. */
bool xq_is_call(const xq_expr *expr, const char *sql);

/* Whether it is a call of some overload of `name`, among the common functions, the collections' or OData's.
 */
bool xq_is_function(const xq_expr *expr, const char *name);

bool xq_is_exists(const xq_expr *expr);

/* Whether `expr` is a sub-query that gives some formula of aggregates over the rows of one select. */
bool xq_is_aggregation(const xq_expr *expr);

/* Whether a value is from xq_aggregate, and is one of SQL's plain aggregates. It may have a filter. */
bool xq_is_aggregate(const xq_expr *value);

/* Of an aggregation that gives only such a value: its call, such as `sum($1)`, without the filter. Else NULL.
 */
const xq_expr *xq_aggregate_call(const xq_expr *expr);

/* The rows of an aggregation, or of an EXISTS. */
const xq_select *xq_rows_under(const xq_expr *subquery);

/* A comparison by PostgreSQL's own operators, or by citext's. */
typedef struct {
    xq_comparison comparison;
    const xq_expr *left;
    const xq_expr *right; /* where only one side is the same for all rows, this one */
} xq_compared;

bool xq_as_comparison(xq_writer *w, const xq_expr *expr, xq_compared *compared);

bool xq_is_equality(xq_writer *w, const xq_expr *expr);

/* The operands of `kind`, which is XQ_EXPR_AND or XQ_EXPR_OR, in some conditions where null counts as false.
 */
xq_list *xq_flatten(xq_writer *w, xq_expr_kind kind, const xq_list *conditions);

/* The source that a column, an inner value, an element or a position comes from. NULL for anything else. */
const xq_source *xq_source_of(const xq_expr *expr);

/* The column that `expr` is, as it is stored, if it is of the row of `source` itself; else NULL. */
const xq_column *xq_own_column(const xq_expr *expr, const xq_source *source);

/*
 * Whether `expr` draws only on `sources`, and may be computed for rows that the query would not have reached,
 * or twice: it gives the same each time, and only an overflow can make it fail.
 */
bool xq_is_harmless(xq_writer *w, const xq_expr *expr, const xq_list *sources);

/* The same, with no sub-query. */
bool xq_is_plain(xq_writer *w, const xq_expr *expr, const xq_list *sources);

/* Whether each key of a select's order is plain. */
bool xq_has_plain_order(xq_writer *w, const xq_select *select);

/* Whether it is the same for all rows. */
static inline bool xq_is_fixed(xq_writer *w, const xq_expr *expr)
{
    return xq_is_plain(w, expr, NULL);
}

/* Whether it has an aggregation, outside any other sub-query. */
bool xq_has_aggregate(xq_writer *w, const xq_expr *expr);

/* Whether two expressions are sure to be one. */
bool xq_are_alike(xq_writer *w, const xq_expr *one, const xq_expr *other);

/* The text of a literal, or of a parameter in this request; else NULL. */
const char *xq_known_text(xq_writer *w, const xq_expr *expr);

/* Whether `expr` is a known number that is small enough for a double to have its whole part. */
bool xq_known_number(xq_writer *w, const xq_expr *expr, double *number);

/* The column that a condition tests against fixed values in a way that an index can serve; or NULL. */
const xq_expr *xq_tested_column(xq_writer *w, const xq_expr *condition);

/* The columns of `source` that flattened `filters` give one value each. */
xq_list *xq_fixed_columns(xq_writer *w, const xq_list *filters, const xq_source *source);

#endif
