/* Expressions as SQL. */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>
#include <stdlib.h>

enum {
    /* The EXISTS that the planner may join to one select: PostgreSQL's default join_collapse_limit. */
    MOST_SEMIJOINS = 8,

    /* The alternatives of one statement for which the planner may weigh an index, at about 5 KB each. */
    MOST_ALTERNATIVES = 10000
};

/* Where an expression stands. */
typedef enum {
    VALUE,
    TEST,     /* null counts as false */
    REQUIRED, /* and no row passes the select's filters unless it is true */
    FORBIDDEN /* of an EXISTS: none passes unless it is false */
} standing;

static const char *add_parameter(xq_writer *w, const xq_expr *expr)
{
    const xq_expr *literal =
        expr->kind == XQ_EXPR_PARAMETER ? xq_parameter_literal(&w->binder, expr, w->parameters) : expr;
    xq_statement *statement = w->statement;
    xq_oid oid;

    if (!literal) {
        return "NULL";
    }
    if (xq_count(statement->values) == XQ_MAX_PARAMETERS) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT, "The query is too large: it has more than %d values",
                     XQ_MAX_PARAMETERS);
    }
    xq_push(statement->values, literal->text);
    xq_push(statement->literals, literal);
    APR_ARRAY_PUSH(statement->oids, xq_oid) = oid = xq_type_unnamed(literal->type);
    if (oid) {
        /* A prepared statement is known by its SQL, which must therefore tell the types apart. */
        return apr_psprintf(w->binder.pool, "($%d /* type %u */)", xq_count(statement->values), oid);
    }
    return apr_pstrcat(w->binder.pool, "$", apr_itoa(w->binder.pool, xq_count(statement->values)),
                       "::", literal->type->sql, NULL);
}

static const char *bind_parameter(xq_writer *w, const xq_expr *expr)
{
    const void *address = expr;
    const char *sql;

    w->numbers = w->numbers ? w->numbers : apr_hash_make(w->binder.pool);
    if (!(sql = apr_hash_get(w->numbers, &address, sizeof address))) {
        sql = add_parameter(w, expr);
        apr_hash_set(w->numbers, apr_pmemdup(w->binder.pool, &address, sizeof address), sizeof address, sql);
    }
    return sql;
}

const char *xq_null_sql(xq_writer *w, const xq_type *type)
{
    apr_pool_t *pool = w->binder.pool;
    xq_oid oid = xq_type_unnamed(type);
    const char *sql;

    if (!oid) {
        return apr_pstrcat(pool, "NULL::", type->sql, NULL);
    }
    w->nulls = w->nulls ? w->nulls : apr_hash_make(pool);
    if (!(sql = apr_hash_get(w->nulls, &oid, sizeof oid))) {
        sql = add_parameter(w, xq_null(&w->binder, type));
        apr_hash_set(w->nulls, apr_pmemdup(pool, &oid, sizeof oid), sizeof oid, sql);
    }
    return sql;
}

/* Write a call's template. An argument that has an entry in `names` is written as that. */
static void put_template(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *call,
                         const char **names)
{
    const char *at = call->text;
    const char *mark;

    while ((mark = strchr(at, '$'))) {
        char *end;
        int index = (int)strtol(mark + 1, &end, 10) - 1;

        xq_put_bytes(out, at, (apr_size_t)(mark - at));
        at = end;
        if (index >= 0 && names && names[index]) {
            xq_put(out, names[index]);
        }
        else if (index >= 0) {
            xq_put_expr(w, out, scope, xq_at(call->args, index));
        }
        else if (*at == 'L') {
            w->growth_limit = w->growth_limit ? w->growth_limit : xq_literal(&w->binder, &xq_type_int8, "0");
            xq_put(out, bind_parameter(w, w->growth_limit));
            at++;
        }
        else if (*at == 'O') {
            xq_put_order(w, out, scope, call->order);
            at++;
        }
        else {
            xq_put_char(out, '$');
            at += *at == '$';
        }
    }
    xq_put(out, at);
}

/* For each heavy argument that the template repeats, a non-NULL entry; NULL if there is no such argument. */
static const char **repeated_arguments(xq_writer *w, const xq_expr *call)
{
    const char **repeated = NULL;
    bool *seen;

    if (call->weight < XQ_HEAVY || call->grouped) {
        return NULL;
    }
    seen = apr_pcalloc(w->binder.pool, (apr_size_t)xq_count(call->args));
    for (const char *at = strchr(call->text, '$'); at; at = strchr(at + 1, '$')) {
        int index = (int)strtol(at + 1, NULL, 10) - 1;

        if (index >= 0 && seen[index] && ((const xq_expr *)xq_at(call->args, index))->weight >= XQ_HEAVY) {
            repeated = repeated
                           ? repeated
                           : apr_pcalloc(w->binder.pool, sizeof(char *) * (apr_size_t)xq_count(call->args));
            repeated[index] = "";
        }
        if (index >= 0) {
            seen[index] = true;
        }
        at += at[1] == '$';
    }
    return repeated;
}

/* Nested calls that each repeat an argument would double at every level, so such an argument gets a name. */
static void put_call(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *call)
{
    const char **names = repeated_arguments(w, call);
    const char *alias;
    const char *joint = "";
    apr_size_t start = out->length;

    if (!names) {
        put_template(w, out, scope, call, NULL);
        return;
    }
    alias = xq_new_alias(w, 'v');
    xq_enter_subquery(w, XQ_JOINED);
    for (int i = 0; i < xq_count(call->args); i++) {
        names[i] = names[i] ? apr_psprintf(w->binder.pool, "%s.c%d", alias, i) : NULL;
    }
    xq_put(out, "(SELECT ");
    put_template(w, out, scope, call, names);
    xq_put(out, " FROM (SELECT ");
    XQ_EACH (const xq_expr, arg, call->args) {
        if (names[arg_index]) {
            xq_put(out, joint);
            xq_put_expr(w, out, scope, arg);
            xq_printf(out, " AS c%d", arg_index);
            joint = ", ";
        }
    }
    xq_printf(out, " OFFSET 0) %s)", alias);
    xq_leave_subquery(w, XQ_JOINED, out->length - start);
}

/*
 * The planner makes a join of each EXISTS in a filter, and its time to order them grows with the cube of
 * their number. IS TRUE keeps the later ones out of that, and still lets it hash them.
 */
static void put_subquery(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr,
                         standing where)
{
    bool is_test = xq_is_exists(expr);
    bool is_apart = is_test && ++w->semijoins > MOST_SEMIJOINS;
    bool is_joined = is_test && !is_apart && (where == REQUIRED || where == FORBIDDEN);
    const xq_expr *grouped = w->plans && !is_joined && !is_apart ? xq_join_grouped(w, scope, expr) : NULL;
    bool runs_once = w->plans && scope && scope->has_many && xq_is_harmless(w, expr, NULL);
    xq_subquery_kind kind = is_test ? XQ_PLANNED_TWICE : XQ_CORRELATED;
    apr_size_t start = out->length;
    xq_scope *inner;
    const char *value;

    if (grouped) {
        xq_put_expr(w, out, scope, grouped);
        return;
    }
    if (is_joined && where == REQUIRED) {
        kind = XQ_JOINED;
    }
    xq_enter_subquery(w, kind);
    inner = is_joined ? xq_open_joined_scope(w, scope, expr->select)
                      : xq_open_scope(w, runs_once ? NULL : scope, expr->select, NULL);
    value = xq_expr_sql(w, inner, xq_at(expr->args, 0));

    xq_put(out, is_apart ? "(" : "");
    xq_put(out, expr->text);
    xq_put_char(out, '(');
    xq_put_scope(w, out, inner, value);
    xq_put(out, is_apart ? ") IS TRUE)" : ")");
    xq_leave_subquery(w, kind, out->length - start);
}

static void put(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr, standing where);

static void put_operation(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *call,
                          standing where)
{
    w->cut_wrongly |= call->grouped && scope && scope->is_cut;
    if (where == REQUIRED && xq_is_call(call, "(NOT $1)") && xq_is_exists(xq_operand(call, 0))) {
        xq_put(out, "(NOT ");
        put(w, out, scope, xq_operand(call, 0), FORBIDDEN);
        xq_put_char(out, ')');
    }
    else {
        const xq_scope *aggregating = w->aggregating;

        w->aggregating = xq_is_aggregate(call) ? scope : aggregating;
        put_call(w, out, scope, call);
        w->aggregating = aggregating;
    }
}

static void put_junction(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr,
                         standing where)
{
    bool is_or = expr->kind == XQ_EXPR_OR;
    bool is_fenced = is_or && where != VALUE && (w->alternatives += xq_count(expr->args)) > MOST_ALTERNATIVES;

    xq_put(out, is_fenced ? "((" : "(");
    XQ_EACH (const xq_expr, operand, expr->args) {
        if (operand_index > 0) {
            xq_put(out, is_or ? " OR " : " AND ");
        }
        put(w, out, scope, operand, is_or && where == REQUIRED ? TEST : where);
    }
    xq_put(out, is_fenced ? ") IS TRUE)" : ")");
}

static void put(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr, standing where)
{
    bool null_is_false = where != VALUE;
    if (!xq_count_node(w, expr)) {
        return;
    }
    w->depth++;
    switch (expr->kind) {
    case XQ_EXPR_NULL:
        xq_put(out, xq_null_sql(w, expr->type));
        break;
    case XQ_EXPR_CONSTANT:
        xq_put(out, expr->text);
        break;
    case XQ_EXPR_LITERAL:
    case XQ_EXPR_PARAMETER:
        xq_put(out, bind_parameter(w, expr));
        break;
    case XQ_EXPR_CALL:
        put_operation(w, out, scope, expr, where);
        break;
    case XQ_EXPR_AND:
    case XQ_EXPR_OR:
        put_junction(w, out, scope, expr, where);
        break;
    case XQ_EXPR_DEFINITE:
        xq_put(out, null_is_false ? "" : "(");
        put(w, out, scope, xq_at(expr->args, 0), null_is_false ? where : TEST);
        xq_put(out, null_is_false ? "" : " IS TRUE)");
        break;
    case XQ_EXPR_TEST:
        put(w, out, scope, xq_at(expr->args, null_is_false), where);
        break;
    case XQ_EXPR_SUBQUERY:
        put_subquery(w, out, scope, expr, where);
        break;
    case XQ_EXPR_COLUMN:
    case XQ_EXPR_INNER:
    case XQ_EXPR_ELEMENT:
    case XQ_EXPR_POSITION:
        xq_put(out, xq_reference(w, scope, expr));
        break;
    default:
        xq_error_set(w->binder.error, XQ_ERR_TYPE, "Cannot apply this operation to a row");
    }
    w->depth--;
}

void xq_put_expr(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr)
{
    put(w, out, scope, expr, VALUE);
}

void xq_put_filter(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_expr *expr)
{
    put(w, out, scope, expr, REQUIRED);
}

const char *xq_expr_sql(xq_writer *w, const xq_scope *scope, const xq_expr *expr)
{
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    put(w, &sql, scope, expr, VALUE);
    return xq_buffer_text(&sql);
}

const xq_expr *xq_in_sql(xq_writer *w, const xq_list *values, const char *sql)
{
    const xq_type *type = ((const xq_expr *)xq_at(values, 0))->type;
    xq_buffer template = xq_buffer_make(w->binder.pool);

    xq_printf(&template, "((%s) %s ANY (", xq_sql_arguments(&w->binder, 1, xq_count(values)),
              xq_operator_sql(w->binder.pool, "=", type, type));
    for (; *sql; sql++) {
        xq_put_if(&template, *sql == '$', "$");
        xq_put_char(&template, *sql);
    }
    xq_put(&template, "))");
    return xq_sql(&w->binder, &xq_type_boolean, xq_buffer_text(&template), values);
}

void xq_put_order(xq_writer *w, xq_buffer *out, const xq_scope *scope, const xq_list *order)
{
    XQ_EACH (const xq_order, entry, order) {
        xq_put(out, entry_index ? ", " : " ORDER BY ");
        xq_put_expr(w, out, scope, entry->key);
        xq_put(out, entry->descending ? " DESC" : "");
        /* An index serves only its own order of nulls, so ask for another only where there can be any. */
        if (entry->key->nullable && entry->nulls_first != entry->descending) {
            xq_put(out, entry->nulls_first ? " NULLS FIRST" : " NULLS LAST");
        }
    }
}
