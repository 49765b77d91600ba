/* Ranges, and finding the calls that may refuse a value. */
#include "query/function/python.h"

#include "query/function/refusal.h"
#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>

enum {
    /* Expressions are shared, so a walk could take exponential time. Past this many nodes it gives up. */
    MOST_VISITED = 2000
};

/* A range is built whole, at eight bytes a number, so it takes its share of what a row may compute. */
#define IS_BAD "$3 = 0 OR ($2::numeric - $1) * sign($3::numeric) > least(%d, $L / 8) * abs($3::numeric)"
#define REASON                                                                                               \
    "'range() takes a step other than 0, and gives at most %d numbers, or fewer beside many others'"
#define REFUSAL XQ_REFUSE(REASON, "$1::text || $2 || $3 || $L")
#define NUMBERS "ARRAY(SELECT generate_series($1, $2 - sign($3)::int8, $3))"

const xq_expr *xq_integer_range(xq_binder *b, const xq_expr *start, const xq_expr *stop, const xq_expr *step)
{
    const char *sql = apr_psprintf(b->pool,
                                   "CASE WHEN " IS_BAD " THEN ARRAY[" REFUSAL
                                   "::int8] WHEN num_nulls($1, $2, $3) = 0 THEN " NUMBERS " END",
                                   XQ_MAX_RANGE, XQ_MAX_RANGE);

    return xq_sql(b, xq_type_array(b->pool, &xq_type_int8), sql,
                  XQ_LIST(b->pool, xq_cast(b, start, &xq_type_int8), xq_cast(b, stop, &xq_type_int8),
                          xq_cast(b, step, &xq_type_int8)));
}

/* A bound on a string's size is no test of a value. */
bool xq_call_may_refuse(const xq_expr *expr)
{
    return expr->kind == XQ_EXPR_CALL && strstr(expr->text, XQ_REFUSAL_MARK) && !strstr(expr->text, "$L");
}

static bool any_may_refuse(const xq_list *exprs, int *visited);

static bool may_refuse(const xq_expr *expr, int *visited)
{
    if (++*visited > MOST_VISITED) {
        return true;
    }
    return xq_call_may_refuse(expr) || any_may_refuse(expr->args, visited)
           || (expr->select && any_may_refuse(expr->select->filters, visited));
}

static bool any_may_refuse(const xq_list *exprs, int *visited)
{
    XQ_EACH (const xq_expr, expr, exprs) {
        if (may_refuse(expr, visited)) {
            return true;
        }
    }
    return false;
}

bool xq_may_refuse(const xq_expr *expr)
{
    return may_refuse(expr, &(int){0});
}
