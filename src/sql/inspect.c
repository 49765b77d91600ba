/* Telling what an expression is. */
#include "sql/inspect.h"

#include "base/text.h"
#include "query/function/odata.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_lib.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>

enum {
    MOST_STEPS = 200000,
    DEEPEST = 48
};

/* The words that a harmless template may have, each between spaces. */
static const char harmless_words[] =
    " AND ANY CASE DISTINCT ELSE END FILTER FROM IS LIKE NOT NULL OR THEN WHEN WHERE UTC"
    " abs avg bool_and bool_or ceil coalesce count current_date date_part extract floor greatest interval"
    " isfinite least length localtimestamp lower max min now num_nulls nullif right starts_with strpos sum"
    " infinity timezone trim_scale upper year month day hour minute second"
    " date float8 int4 int8 numeric text timestamp timestamptz ";

bool xq_may_inspect(xq_writer *w, int depth)
{
    return depth < DEEPEST && w->inspected < MOST_STEPS && ++w->inspected > 0;
}

bool xq_is_call(const xq_expr *expr, const char *sql)
{
    return expr->kind == XQ_EXPR_CALL && strcmp(expr->text, sql) == 0;
}

static bool is_in_table(const xq_expr *call, const xq_function *table, const char *name)
{
    for (; table->name; table++) {
        if (table->sql == call->text && strcmp(table->name, name) == 0) {
            return true;
        }
    }
    return false;
}

bool xq_is_function(const xq_expr *expr, const char *name)
{
    return expr->kind == XQ_EXPR_CALL
           && (is_in_table(expr, xq_common_functions, name) || is_in_table(expr, xq_entity_functions, name)
               || is_in_table(expr, xq_odata_functions, name));
}

bool xq_is_exists(const xq_expr *expr)
{
    return expr->kind == XQ_EXPR_SUBQUERY && strcmp(expr->text, "EXISTS ") == 0;
}

bool xq_is_aggregation(const xq_expr *expr)
{
    const xq_select *select = expr->kind == XQ_EXPR_SUBQUERY && !*expr->text ? expr->select : NULL;
    const xq_source *source = select && xq_count(select->sources) == 1 ? xq_at(select->sources, 0) : NULL;

    return source && xq_count(source->branches) == 1
           && xq_count(select->filters) + xq_count(select->groups) == 0 && !select->limit && !select->offset
           && xq_operand(expr, 0)->grouped;
}

static bool is_one_of(const xq_expr *expr, const char *const *templates)
{
    while (*templates && !xq_is_call(expr, *templates)) {
        templates++;
    }
    return *templates != NULL;
}

bool xq_is_aggregate(const xq_expr *value)
{
    static const char *const forms[] = {"$1", "$1::numeric", "($1 FILTER (WHERE $2))",
                                        "($1 FILTER (WHERE $2))::numeric", NULL};
    static const char *const calls[] = {
        "count(*)", "count($1)", "count(DISTINCT $1)", "sum($1)",     "avg($1)",
        "min($1)",  "max($1)",   "bool_and($1)",       "bool_or($1)", NULL};

    return value->grouped && is_one_of(value, forms) && is_one_of(xq_operand(value, 0), calls);
}

const xq_expr *xq_aggregate_call(const xq_expr *expr)
{
    return xq_is_aggregation(expr) && xq_is_aggregate(xq_operand(expr, 0))
               ? xq_operand(xq_operand(expr, 0), 0)
               : NULL;
}

const xq_select *xq_rows_under(const xq_expr *subquery)
{
    const xq_select *select = subquery->select;

    return xq_is_exists(subquery) ? select
                                  : xq_at(((const xq_source *)xq_at(select->sources, 0))->branches, 0);
}

/* Which comparison `expr` is, or -1. The operators of citext are in its own schema. */
static int comparison_of(xq_writer *w, const xq_expr *expr)
{
    static const char *const signs[] = {"=", "<>", "<", "<=", ">", ">="};
    static const char *const forms[] = {"($1 = $2)",  "($1 <> $2)", "($1 < $2)",
                                        "($1 <= $2)", "($1 > $2)",  "($1 >= $2)"};
    const xq_type *type =
        expr->kind == XQ_EXPR_CALL && xq_count(expr->args) == 2 ? xq_operand(expr, 0)->type : NULL;

    for (int i = 0; type && i < XQ_LENGTH(forms); i++) {
        if (xq_is_call(expr, forms[i])
            || (type->kind == XQ_TEXT && type->operators
                && xq_is_call(expr, xq_comparison_sql(&w->binder, signs[i], type, type)))) {
            return i;
        }
    }
    return -1;
}

bool xq_is_equality(xq_writer *w, const xq_expr *expr)
{
    return comparison_of(w, expr) == XQ_EQ;
}

bool xq_as_comparison(xq_writer *w, const xq_expr *expr, xq_compared *compared)
{
    int found = comparison_of(w, expr);
    bool turns;

    if (found < 0) {
        return false;
    }
    turns = xq_is_fixed(w, xq_operand(expr, 0));
    *compared = (xq_compared){turns ? xq_mirrored((xq_comparison)found) : (xq_comparison)found,
                              xq_operand(expr, turns), xq_operand(expr, !turns)};
    return true;
}

static void add_operands(xq_writer *w, xq_list *flat, xq_expr_kind kind, const xq_list *conditions, int depth)
{
    XQ_EACH (const xq_expr, condition, conditions) {
        if (condition->kind == XQ_EXPR_TEST && xq_may_inspect(w, depth)) {
            add_operands(w, flat, kind, XQ_LIST(flat->pool, xq_operand(condition, 1)), depth + 1);
        }
        else if ((condition->kind == kind || condition->kind == XQ_EXPR_DEFINITE) && xq_may_inspect(w, depth)
                 && xq_count(flat) < XQ_MAX_NODES) {
            add_operands(w, flat, kind, condition->args, depth + 1);
        }
        else {
            xq_push(flat, condition);
        }
    }
}

xq_list *xq_flatten(xq_writer *w, xq_expr_kind kind, const xq_list *conditions)
{
    xq_list *flat = xq_list_new(w->binder.pool);

    add_operands(w, flat, kind, conditions, 0);
    return flat;
}

const xq_source *xq_source_of(const xq_expr *expr)
{
    if (expr->kind != XQ_EXPR_COLUMN) {
        return expr->type->kind == XQ_ROW ? NULL : expr->source;
    }
    while (!expr->source) {
        expr = xq_operand(expr, 0);
    }
    return expr->source;
}

const xq_column *xq_own_column(const xq_expr *expr, const xq_source *source)
{
    return expr->kind == XQ_EXPR_COLUMN && xq_operand(expr, 0)->source == source ? expr->column : NULL;
}

static bool is_harmless_word(const char *word, apr_size_t length)
{
    for (const char *at = harmless_words; at[1]; at = strchr(at + 1, ' ')) {
        if (strncmp(at + 1, word, length) == 0 && at[length + 1] == ' ') {
            return true;
        }
    }
    return false;
}

/* A text or a fraction may be no value of the type that it is cast to. */
static bool is_harmless_cast(const xq_expr *call)
{
    xq_kind from = xq_operand(call, 0)->type->kind;
    xq_kind to = call->type->kind;

    return to == XQ_TEXT || (from >= XQ_INTEGER && from <= to && to <= XQ_FLOAT) || from == XQ_DATE
           || from == XQ_DATETIME;
}

/* A divisor in nullif() is never zero. */
static bool may_divide_by_zero(const char *sql)
{
    for (const char *at = strpbrk(sql, "/%"); at; at = strpbrk(at + 1, "/%")) {
        if (strncmp(at + 1, " nullif($2, 0)", strlen(" nullif($2, 0)")) != 0) {
            return true;
        }
    }
    return false;
}

static bool is_harmless_call(const xq_expr *call)
{
    if (may_divide_by_zero(call->text) || strpbrk(call->text, "^~\"#@") || strstr(call->text, "->")
        || (strstr(call->text, "$1::") && !call->grouped && !is_harmless_cast(call))) {
        return false;
    }
    for (const char *at = call->text; *at;) {
        apr_size_t length = 0;

        while (apr_isalpha(at[length]) || (length > 0 && (apr_isdigit(at[length]) || at[length] == '_'))) {
            length++;
        }
        if (length > 0 && !is_harmless_word(at, length)) {
            return false;
        }
        at += length > 0 ? length : 1;
    }
    return true;
}

typedef struct {
    xq_writer *writer;
    bool allows_subqueries;
} walk;

static bool is_harmless(const walk *on, const xq_expr *expr, const xq_list *sources, int depth);

static bool are_harmless(const walk *on, const xq_list *exprs, const xq_list *sources, int depth)
{
    XQ_EACH (const xq_expr, expr, exprs) {
        if (!is_harmless(on, expr, sources, depth + 1)) {
            return false;
        }
    }
    return true;
}

static bool has_computed(const xq_list *columns)
{
    XQ_EACH (const xq_column, column, columns) {
        if (column->is_computed) {
            return true;
        }
    }
    return false;
}

/* A view may compute anything. */
static bool needs_computing(const xq_expr *column)
{
    for (const xq_expr *row = xq_operand(column, 0); row->kind == XQ_EXPR_FOLLOW; row = xq_operand(row, 0)) {
        if (!row->link->target->storage || has_computed(row->link->origin_columns)
            || has_computed(row->link->target_columns)) {
            return true;
        }
    }
    return column->column->is_computed;
}

static bool is_harmless_subquery(const walk *on, const xq_expr *expr, const xq_list *outer, int depth)
{
    const xq_select *rows = xq_is_exists(expr) || xq_aggregate_call(expr) ? xq_rows_under(expr) : NULL;
    xq_list *sources;

    if (!on->allows_subqueries || !rows || rows->limit || rows->offset || xq_count(rows->groups) > 0) {
        return false;
    }
    sources = xq_list_copy(on->writer->binder.pool, outer);
    XQ_EACH (const xq_source, source, rows->sources) {
        if (!xq_is_stored(source)) {
            return false;
        }
        xq_push(sources, source);
    }
    xq_push(sources, xq_count(rows->sources) > 0 ? xq_at(expr->select->sources, 0) : NULL);
    return are_harmless(on, rows->filters, sources, depth) && are_harmless(on, expr->args, sources, depth);
}

static bool is_harmless(const walk *on, const xq_expr *expr, const xq_list *sources, int depth)
{
    const xq_source *source = xq_source_of(expr);

    if (!xq_may_inspect(on->writer, depth)) {
        return false;
    }
    if (source) {
        return sources && xq_index_of(sources, source) >= 0
               && (expr->kind != XQ_EXPR_COLUMN || !needs_computing(expr))
               && (expr->kind != XQ_EXPR_INNER || are_harmless(on, expr->args, sources, depth));
    }
    switch (expr->kind) {
    case XQ_EXPR_NULL:
    case XQ_EXPR_CONSTANT:
    case XQ_EXPR_LITERAL:
    case XQ_EXPR_PARAMETER:
        return true;
    case XQ_EXPR_CALL:
        return (sources || !expr->grouped) && are_harmless(on, expr->args, sources, depth)
               && (is_harmless_call(expr) || comparison_of(on->writer, expr) >= 0);
    case XQ_EXPR_AND:
    case XQ_EXPR_OR:
    case XQ_EXPR_DEFINITE:
    case XQ_EXPR_TEST:
        return are_harmless(on, expr->args, sources, depth);
    case XQ_EXPR_SUBQUERY:
        return is_harmless_subquery(on, expr, sources, depth);
    default:
        return false;
    }
}

bool xq_is_harmless(xq_writer *w, const xq_expr *expr, const xq_list *sources)
{
    return is_harmless(&(walk){w, true}, expr, sources, 0);
}

bool xq_is_plain(xq_writer *w, const xq_expr *expr, const xq_list *sources)
{
    return is_harmless(&(walk){w, false}, expr, sources, 0);
}

bool xq_has_plain_order(xq_writer *w, const xq_select *select)
{
    XQ_EACH (const xq_order, entry, select->order) {
        if (!xq_is_plain(w, entry->key, select->sources)) {
            return false;
        }
    }
    return true;
}

static bool has_aggregate(xq_writer *w, const xq_expr *expr, int depth)
{
    if (expr->kind == XQ_EXPR_SUBQUERY) {
        return xq_is_aggregation(expr);
    }
    XQ_EACH (const xq_expr, arg, xq_may_inspect(w, depth) ? expr->args : NULL) {
        if (has_aggregate(w, arg, depth + 1)) {
            return true;
        }
    }
    return false;
}

bool xq_has_aggregate(xq_writer *w, const xq_expr *expr)
{
    return has_aggregate(w, expr, 0);
}

static bool are_alike(xq_writer *w, const xq_expr *one, const xq_expr *other, int depth)
{
    if (one == other) {
        return true;
    }
    if (one->kind != other->kind || one->type != other->type || one->column != other->column
        || one->link != other->link || one->source != other->source || one->select != other->select
        || one->order != other->order || one->table != other->table || one->leaf != other->leaf
        || (one->text != other->text && !xq_text_is(one->text, other->text))
        || xq_count(one->args) != xq_count(other->args) || !xq_may_inspect(w, depth)) {
        return false;
    }
    XQ_EACH (const xq_expr, arg, one->args) {
        if (!are_alike(w, arg, xq_operand(other, arg_index), depth + 1)) {
            return false;
        }
    }
    return true;
}

bool xq_are_alike(xq_writer *w, const xq_expr *one, const xq_expr *other)
{
    return are_alike(w, one, other, 0);
}

const char *xq_known_text(xq_writer *w, const xq_expr *expr)
{
    if (expr->kind == XQ_EXPR_PARAMETER) {
        expr = xq_parameter_literal(&w->binder, expr, w->parameters);
    }
    return expr && expr->kind == XQ_EXPR_LITERAL ? expr->text : NULL;
}

bool xq_known_number(xq_writer *w, const xq_expr *expr, double *number)
{
    const char *text;
    char *end;

    if (xq_is_call(expr, "$1::numeric") || xq_is_call(expr, "$1::float8")) {
        expr = xq_operand(expr, 0);
    }
    if (expr->kind == XQ_EXPR_CONSTANT && expr->type == &xq_type_int8) {
        *number = (double)xq_known_count(expr);
        return true;
    }
    if (!xq_type_is_number(expr->type) || !(text = xq_known_text(w, expr))) {
        return false;
    }
    errno = 0;
    *number = strtod(text, &end);
    return errno == 0 && end > text && !*end && fabs(*number) < 1e15;
}

const xq_expr *xq_tested_column(xq_writer *w, const xq_expr *condition)
{
    xq_compared test = {.comparison = XQ_NE};

    if (xq_is_call(condition, "($1 IS NULL)")) {
        test = (xq_compared){XQ_EQ, xq_operand(condition, 0), xq_boolean(true)};
    }
    else if (xq_is_call(condition, "($1 = ANY($2))") || xq_is_call(condition, "($1 LIKE $2)")) {
        test = (xq_compared){XQ_EQ, xq_operand(condition, 0), xq_operand(condition, 1)};
    }
    else {
        xq_as_comparison(w, condition, &test);
    }
    return test.comparison != XQ_NE && test.left->kind == XQ_EXPR_COLUMN && xq_is_fixed(w, test.right)
               ? test.left
               : NULL;
}

xq_list *xq_fixed_columns(xq_writer *w, const xq_list *filters, const xq_source *source)
{
    xq_list *columns = xq_list_new(w->binder.pool);

    XQ_EACH (const xq_expr, filter, filters) {
        const xq_expr *tested = xq_is_equality(w, filter) ? xq_tested_column(w, filter) : NULL;

        if (tested && xq_own_column(tested, source) && xq_index_of(columns, tested->column) < 0) {
            xq_push(columns, tested->column);
        }
    }
    return columns;
}
