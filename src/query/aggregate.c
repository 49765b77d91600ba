/* Aggregates and window functions. */
#include "query/select.h"

#include "query/collation.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"

#include <apr_strings.h>

static const xq_function aggregates[] = {{"count", "*", 'i', XQ_NEVER_NULL, "count($1)"},
                                         {"sum", "i", 'n', XQ_MAY_BE_NULL, "sum($1)"},
                                         {"sum", "d", 'd', XQ_MAY_BE_NULL, "sum($1)"},
                                         {"sum", "f", 'w', XQ_MAY_BE_NULL, "sum($1)"},
                                         {"sum", "I", 'I', XQ_MAY_BE_NULL, "sum($1)"},
                                         {"avg", "i", 'd', XQ_MAY_BE_NULL, "avg($1)"},
                                         {"avg", "d", 'd', XQ_MAY_BE_NULL, "avg($1)"},
                                         {"avg", "f", 'f', XQ_MAY_BE_NULL, "avg($1)"},
                                         {"avg", "I", 'I', XQ_MAY_BE_NULL, "avg($1)"},
                                         {"min", "b", 'b', XQ_MAY_BE_NULL, "bool_and($1)"},
                                         {"min", "o", '1', XQ_MAY_BE_NULL, "min($1)"},
                                         {"max", "b", 'b', XQ_MAY_BE_NULL, "bool_or($1)"},
                                         {"max", "o", '1', XQ_MAY_BE_NULL, "max($1)"},
                                         {"count_distinct", "*", 'i', XQ_NEVER_NULL, "count(DISTINCT $1)"},
                                         {0}};

/* A call that must stay in its own select, as an aggregate or a window function must. */
static xq_expr *over_rows(xq_binder *b, const xq_type *type, const char *sql, const xq_list *args)
{
    xq_expr *call = xq_sql(b, type, sql, args);

    if (call) {
        call->grouped = true;
    }
    return call;
}

/* PostgreSQL adds narrow integers up in 64 bits, which is far cheaper than widening each of them first. */
static bool adds_narrow_integers(const char *name, const xq_expr *value)
{
    return value && (value->type == &xq_type_int2 || value->type == &xq_type_int4)
           && (strcmp(name, "sum") == 0 || strcmp(name, "avg") == 0);
}

/* Off the search path, citext's min and max would be taken for those of text. */
static const xq_expr *aggregate_call(xq_binder *b, const char *name, const xq_expr *value)
{
    if (value && value->type->kind == XQ_TEXT && value->type->operators
        && (strcmp(name, "min") == 0 || strcmp(name, "max") == 0)) {
        return xq_with_nullable(xq_sql(b, value->type,
                                       apr_pstrcat(b->pool, value->type->operators, ".", name, "($1)", NULL),
                                       XQ_LIST(b->pool, value)),
                                true);
    }
    return xq_apply(b, aggregates, name, XQ_LIST(b->pool, value));
}

/* The least or greatest of members is a number if there is one, and else a string. */
static bool is_extreme_member(const char *name, const xq_expr *value)
{
    return xq_is_member(value) && (strcmp(name, "min") == 0 || strcmp(name, "max") == 0);
}

const xq_expr *xq_aggregate(xq_binder *b, const char *name, const xq_expr *value, const xq_expr *filter)
{
    const char *cast = "";
    const xq_expr *call;

    if (is_extreme_member(name, value)) {
        return xq_coalesce(
            b, xq_to_member(b, xq_aggregate(b, name, xq_cast(b, value, &xq_type_numeric), filter)),
            xq_to_member(b, xq_aggregate(b, name, xq_cast(b, value, &xq_type_text), filter)));
    }

    if (value && value->type->kind == XQ_ROW && strcmp(name, "count") == 0) {
        filter = filter ? xq_and(b, filter, xq_row_exists(b, value)) : xq_row_exists(b, value);
        value = xq_boolean(true);
    }
    if (value && value->type->kind == XQ_ROW && strcmp(name, "count_distinct") == 0) {
        const xq_list *leaves = xq_identity_leaves(b, value);

        filter = filter ? xq_and(b, filter, xq_row_exists(b, value)) : xq_row_exists(b, value);
        call = leaves && filter
                   ? xq_with_nullable(xq_sql(b, &xq_type_int8,
                                             apr_psprintf(b->pool, "count(DISTINCT (%s))",
                                                          xq_sql_arguments(b, 1, xq_count(leaves))),
                                             leaves),
                                      false)
                   : NULL;
    }
    else if (value == xq_boolean(true) && strcmp(name, "count") == 0) {
        call = xq_sql(b, &xq_type_int8, "count(*)", NULL);
    }
    else if (adds_narrow_integers(name, value)) {
        call = xq_with_nullable(xq_sql(b, strcmp(name, "sum") == 0 ? &xq_type_bignum : &xq_type_numeric,
                                       apr_pstrcat(b->pool, name, "($1)", NULL), XQ_LIST(b->pool, value)),
                                true);
        cast = "::numeric";
    }
    else {
        call = aggregate_call(b, name, value);
    }
    if (!call) {
        return NULL;
    }
    return xq_with_nullable(
        over_rows(b, call->type, apr_pstrcat(b->pool, filter ? "($1 FILTER (WHERE $2))" : "$1", cast, NULL),
                  filter ? XQ_LIST(b->pool, call, filter) : XQ_LIST(b->pool, call)),
        call->nullable);
}

static const xq_expr *over_window(xq_binder *b, const xq_expr *call, const xq_list *partition,
                                  const xq_list *order)
{
    xq_list *args = XQ_LIST(b->pool, call);
    xq_expr *window;

    if (!call) {
        return NULL;
    }
    if (partition) {
        apr_array_cat(args, partition);
    }
    window =
        over_rows(b, call->type,
                  apr_psprintf(b->pool, "($1 OVER (%s%s$O))", xq_count(partition) > 0 ? "PARTITION BY " : "",
                               xq_sql_arguments(b, 2, xq_count(args))),
                  args);
    if (window) {
        window->order = order;
        window->collation = xq_collation_of(call);
    }
    return xq_with_nullable(window, call->nullable);
}

const xq_expr *xq_place_within(xq_binder *b, const xq_list *partition, const xq_list *order)
{
    return over_window(b, xq_sql(b, &xq_type_int8, "row_number()", NULL), partition, order);
}

const xq_expr *xq_place_in(xq_binder *b, const xq_list *order)
{
    return xq_place_within(b, NULL, order);
}

const xq_expr *xq_aggregate_within(xq_binder *b, const char *name, const xq_expr *value,
                                   const xq_list *partition)
{
    if (is_extreme_member(name, value)) {
        return xq_coalesce(
            b, xq_to_member(b, xq_aggregate_within(b, name, xq_cast(b, value, &xq_type_numeric), partition)),
            xq_to_member(b, xq_aggregate_within(b, name, xq_cast(b, value, &xq_type_text), partition)));
    }
    return over_window(b, aggregate_call(b, name, value), partition, NULL);
}

const xq_expr *xq_rank_in(xq_binder *b, const xq_list *order)
{
    return over_window(b, xq_sql(b, &xq_type_int8, "dense_rank()", NULL), NULL, order);
}

const xq_expr *xq_row_total(xq_binder *b)
{
    return over_rows(b, &xq_type_int8, "(count(*) OVER ())", NULL);
}
