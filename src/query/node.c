/* Making expression nodes. */
#include "query/node.h"

#include "base/text.h"
#include "query/collation.h"

#include <assert.h>
#include <stdlib.h>

enum {
    /* While PostgreSQL splits a string, each piece takes about this many bytes for each of its own. */
    SPLIT_COST = 16
};

static bool has_any_size(const xq_type *type)
{
    return type->kind == XQ_TEXT || type->kind == XQ_UNTYPED
           || (xq_type_is_opaque(type) && type->kind != XQ_UUID);
}

static void add_bulk(xq_expr *expr, const xq_expr *arg)
{
    expr->bulk.bytes += arg->bulk.bytes;
    expr->bulk.element += arg->type->element ? arg->bulk.element : arg->bulk.bytes;
    expr->bulk.growths += arg->bulk.growths;
}

xq_expr *xq_expr_make(xq_binder *b, xq_expr_kind kind, const xq_type *type, const xq_list *args)
{
    xq_expr *expr = XQ_NEW(b->pool, xq_expr);

    assert((type->kind == XQ_ROW) == (kind >= XQ_EXPR_ROW));
    expr->kind = kind;
    expr->type = type;
    expr->args = args;
    expr->weight = 1;
    XQ_EACH (const xq_expr, arg, args) {
        if (!arg) {
            return NULL;
        }
        if (has_any_size(type)) {
            add_bulk(expr, arg);
        }
        if (!expr->collation.sql && xq_type_is_collatable(type)) {
            expr->collation = kind == XQ_EXPR_CALL ? xq_collation_of(arg) : xq_passed_collation(arg);
        }
        expr->nullable |= arg->nullable;
        expr->grouped |= arg->grouped;
        expr->weight = expr->weight + arg->weight < XQ_HEAVY ? expr->weight + arg->weight : XQ_HEAVY;
    }
    return expr;
}

xq_expr *xq_sql(xq_binder *b, const xq_type *type, const char *sql, const xq_list *args)
{
    xq_expr *call = xq_expr_make(b, XQ_EXPR_CALL, type, args);
    int written = 1;

    if (!call) {
        return NULL;
    }
    call->text = sql;
    call->bulk.growths += strstr(sql, "$L") != NULL;
    if (type->element && strstr(sql, "_to_array(")) {
        call->bulk.bytes *= SPLIT_COST;
        call->bulk.growths *= SPLIT_COST;
    }
    /* An argument weighs as often as the SQL repeats it. */
    for (const char *at = strchr(sql, '$'); at && written < XQ_HEAVY; at = strchr(at + 1, '$')) {
        int number = (int)strtol(at + 1, NULL, 10);

        written += number > 0 ? ((const xq_expr *)xq_at(args, number - 1))->weight : 1;
        at += at[1] == '$';
    }
    call->weight = written < XQ_HEAVY ? written : XQ_HEAVY;
    return call;
}

const char *xq_sql_arguments(xq_binder *b, int first, int last)
{
    xq_buffer sql = xq_buffer_make(b->pool);

    for (int number = first; number <= last; number++) {
        xq_put(&sql, number > first ? ", $" : "$");
        xq_put_integer(&sql, number);
    }
    return xq_buffer_text(&sql);
}

xq_expr *xq_with_nullable(xq_expr *expr, bool nullable)
{
    if (expr) {
        expr->nullable = nullable;
    }
    return expr;
}
