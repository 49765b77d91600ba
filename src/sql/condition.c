/*
 * Rewriting filters into forms that an index or a join can serve. In a filter null counts as false, and each
 * rewrite relies on that.
 */
#include "sql/plan.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/select.h"

#include <apr_strings.h>

static const xq_comparison opposites[] = {XQ_NE, XQ_EQ, XQ_GE, XQ_GT, XQ_LE, XQ_LT};

static bool holds(double left, xq_comparison comparison, double right)
{
    const bool outcomes[] = {left == right, left != right,  (left < right),
                             left <= right, (left > right), left >= right};

    return outcomes[comparison];
}

static bool is_indexed_column(const xq_expr *expr)
{
    return expr->kind == XQ_EXPR_COLUMN && xq_leads_index(expr->column);
}

static bool is_count(const xq_expr *expr)
{
    const xq_expr *call = xq_aggregate_call(expr);

    return call && strncmp(call->text, "count(", strlen("count(")) == 0;
}

/* A count that is only told from zero need not be finished. */
static const xq_expr *as_existence(xq_binder *b, xq_compared test, double bound)
{
    bool at_none = holds(0, test.comparison, bound);
    bool has_filter = xq_count(xq_operand(test.left, 0)->args) > 1;
    const xq_expr *exists;

    if (!xq_is_call(xq_aggregate_call(test.left), "count(*)") || has_filter
        || test.right->type->kind != XQ_INTEGER || bound > 1 || holds(1, test.comparison, bound) == at_none
        || holds(2, test.comparison, bound) == at_none) {
        return NULL;
    }
    exists = xq_exists(b, xq_rows_under(test.left));
    return at_none ? xq_not(b, exists) : exists;
}

/* A count for which a grouped join may give null in place of 0. */
static const xq_expr *loose_count(xq_binder *b, const xq_expr *count)
{
    xq_expr *copy = apr_pmemdup(b->pool, count, sizeof *count);

    copy->args =
        XQ_LIST(b->pool, xq_with_nullable(apr_pmemdup(b->pool, xq_operand(count, 0), sizeof *count), true));
    return xq_with_nullable(copy, true);
}

/*
 * If an aggregate's value over no rows fails a test, null will do for it. The planner then tests the groups
 * before it joins them.
 */
static const xq_expr *about_aggregate(xq_writer *w, xq_compared test)
{
    xq_binder *b = &w->binder;
    bool has_fallback =
        xq_is_call(test.left, "coalesce($1, $2)") && xq_aggregate_call(xq_operand(test.left, 0));
    const xq_expr *existence;
    double empty = 0;
    double bound;

    if (!(has_fallback || is_count(test.left)) || !xq_known_number(w, test.right, &bound)) {
        return NULL;
    }
    if (!has_fallback && (existence = as_existence(b, test, bound))) {
        return existence;
    }
    if ((has_fallback && !xq_known_number(w, xq_operand(test.left, 1), &empty)) || empty != 0
        || holds(0, test.comparison, bound)) {
        return NULL;
    }
    return xq_compare(b, test.comparison, has_fallback ? xq_operand(test.left, 0) : loose_count(b, test.left),
                      test.right);
}

/* PostgreSQL would convert the integer column to meet a decimal. */
static const xq_expr *against_whole_number(xq_binder *b, xq_compared test)
{
    bool rounds_up = test.comparison == XQ_LT || test.comparison == XQ_GE;

    if (test.comparison == XQ_EQ) {
        return xq_and(b, against_whole_number(b, (xq_compared){XQ_GE, test.left, test.right}),
                      against_whole_number(b, (xq_compared){XQ_LE, test.left, test.right}));
    }
    return xq_compare(b, test.comparison, test.left,
                      xq_sql(b, &xq_type_int8, rounds_up ? "ceil($1)::int8" : "floor($1)::int8",
                             XQ_LIST(b->pool, test.right)));
}

static const xq_expr *about_comparison(xq_writer *w, xq_compared test)
{
    double number;

    if (test.left->type->kind == XQ_INTEGER && test.right->type == &xq_type_numeric
        && test.comparison != XQ_NE && is_indexed_column(test.left)
        && xq_known_number(w, test.right, &number)) {
        return against_whole_number(&w->binder, test);
    }
    return about_aggregate(w, test);
}

/*
 * Only of LIKE can the planner tell how many rows pass. And only it can use an index of trigrams or, before
 * PostgreSQL 15, any index for a prefix.
 */
static const xq_expr *as_pattern(xq_writer *w, const xq_expr *call)
{
    bool is_prefix = xq_is_function(call, "starts_with");
    bool is_suffix = xq_is_function(call, "ends_with");
    const xq_expr *value =
        is_prefix || is_suffix || xq_is_function(call, "contains") ? xq_operand(call, 0) : NULL;
    const char *text = value && value->kind == XQ_EXPR_COLUMN ? xq_known_text(w, xq_operand(call, 1)) : NULL;
    xq_buffer pattern = xq_buffer_make(w->binder.pool);

    if (!text || strlen(text) > XQ_MAX_PATTERN) {
        return NULL;
    }
    xq_put_if(&pattern, !is_prefix, "%");
    for (; *text; text++) {
        xq_put_if(&pattern, strchr("%_\\", *text) != NULL, "\\");
        xq_put_char(&pattern, *text);
    }
    xq_put_if(&pattern, !is_suffix, "%");
    return xq_sql(
        &w->binder, &xq_type_boolean, "($1 LIKE $2)",
        XQ_LIST(w->binder.pool, value, xq_literal(&w->binder, &xq_type_text, xq_buffer_text(&pattern))));
}

/* The opposite of a comparison with a fixed value. No index serves NOT of IS TRUE. */
static const xq_expr *negated(xq_writer *w, const xq_expr *condition)
{
    xq_binder *b = &w->binder;
    bool is_definite = condition->kind == XQ_EXPR_DEFINITE;
    const xq_expr *opposite;
    xq_compared test;

    if (!xq_as_comparison(w, is_definite ? xq_operand(condition, 0) : condition, &test)
        || test.right->nullable || !xq_is_fixed(w, test.right)
        || (is_definite && (test.comparison == XQ_EQ || !is_indexed_column(test.left)))) {
        return NULL;
    }
    opposite = xq_compare(b, opposites[test.comparison], test.left, test.right);
    return is_definite ? xq_or(b, opposite, xq_is_null(b, test.left)) : opposite;
}

/* NOT of a condition, moved in by one level; or NULL. */
static const xq_expr *pushed_in(xq_binder *b, const xq_expr *condition)
{
    bool is_definite = condition->kind == XQ_EXPR_DEFINITE;
    const xq_expr *junction = is_definite ? xq_operand(condition, 0) : condition;
    xq_list *operands = xq_list_new(b->pool);

    if (xq_is_call(condition, "(NOT $1)")) {
        return xq_operand(condition, 0);
    }
    if (xq_is_call(condition, "($1 IS NULL)")) {
        return xq_is_not_null(b, xq_operand(condition, 0));
    }
    if (junction->kind != XQ_EXPR_AND && junction->kind != XQ_EXPR_OR) {
        return NULL;
    }
    XQ_EACH (const xq_expr, operand, junction->args) {
        xq_push(operands, xq_not(b, is_definite ? xq_definite(b, operand) : operand));
    }
    return junction->kind == XQ_EXPR_AND ? xq_any(b, operands) : xq_all(b, operands);
}

static const xq_expr *improve(xq_writer *w, const xq_expr *condition, int depth);

static xq_list *improve_all(xq_writer *w, const xq_list *conditions, int depth)
{
    xq_list *all = xq_flatten(w, XQ_EXPR_AND, conditions);

    XQ_EACH (const xq_expr, condition, all) {
        xq_set(all, condition_index, improve(w, condition, depth + 1));
    }
    xq_make_ranges(w, all);
    return xq_flatten(w, XQ_EXPR_AND, all);
}

static bool is_true(xq_writer *w, const xq_expr *value)
{
    return value == xq_boolean(true)
           || (value->type == &xq_type_boolean && xq_text_is(xq_known_text(w, value), "true"));
}

static bool has_false(const xq_list *conditions)
{
    return xq_index_of(conditions, xq_boolean(false)) >= 0;
}

static const xq_expr *improve_alternatives(xq_writer *w, const xq_expr *any, int depth)
{
    xq_list *arms = xq_list_new(w->binder.pool);

    XQ_EACH (const xq_expr, arm, xq_flatten(w, XQ_EXPR_OR, any->args)) {
        const xq_list *all = improve_all(w, XQ_LIST(w->binder.pool, arm), depth);

        if (!has_false(all)) {
            xq_push(arms, xq_all(&w->binder, all));
        }
    }
    return xq_any(&w->binder, arms);
}

static const xq_expr *improve(xq_writer *w, const xq_expr *condition, int depth)
{
    const xq_expr *better = NULL;
    xq_compared test;

    if (!xq_may_inspect(w, depth)) {
        return condition;
    }
    if (is_true(w, condition)) {
        better = xq_boolean(true);
    }
    else if (condition->kind == XQ_EXPR_OR) {
        better = improve_alternatives(w, condition, depth);
    }
    else if (xq_is_exists(condition)) {
        /* The planner would not drop it from an OR, and so could make no join of what is left. */
        better = has_false(xq_flatten(w, XQ_EXPR_AND, condition->select->filters)) ? xq_boolean(false) : NULL;
    }
    else if (xq_is_call(condition, "(NOT $1)")) {
        better = negated(w, xq_operand(condition, 0));
        better = better ? better : pushed_in(&w->binder, xq_operand(condition, 0));
        better = better ? xq_all(&w->binder, improve_all(w, XQ_LIST(w->binder.pool, better), depth)) : NULL;
    }
    else if (xq_as_comparison(w, condition, &test)) {
        better = test.comparison == XQ_EQ && is_true(w, test.right)
                     ? xq_all(&w->binder, improve_all(w, XQ_LIST(w->binder.pool, test.left), depth))
                     : about_comparison(w, test);
    }
    else {
        better = as_pattern(w, condition);
    }
    return better ? better : condition;
}

const xq_select *xq_improve_filters(xq_writer *w, const xq_select *select)
{
    xq_select *improved;

    if (xq_count(select->filters) == 0) {
        return select;
    }
    improved = apr_pmemdup(w->binder.pool, select, sizeof *select);
    improved->filters = xq_list_new(w->binder.pool);
    XQ_EACH (const xq_expr, filter, improve_all(w, select->filters, 0)) {
        if (!xq_lift_join_table(w, improved, filter)) {
            xq_where(&w->binder, improved, filter);
        }
    }
    return improved;
}
