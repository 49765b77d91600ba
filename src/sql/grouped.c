/*
 * An aggregate of each row's children, as a join to the children grouped by their parent. That reads them in
 * one pass, which wins where most parents are needed, or where no index finds one parent's children.
 */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    /* Past PostgreSQL's default join_collapse_limit, the order of joins is no longer chosen freely. */
    MOST_GROUPED = 6
};

/* A sub-query, taken apart. */
typedef struct xq_grouping {
    const xq_select *rows;
    xq_list *ties;    /* of one of its sources, to one parent */
    xq_list *filters; /* all the others, which draw on its sources alone */
} xq_grouping;

/* Whether a filter may leave so few rows that it is wasteful to aggregate for all. */
static bool narrows(xq_writer *w, const xq_select *select, const xq_expr *filter)
{
    xq_compared test;

    if (xq_is_exists(filter)) {
        return xq_count(xq_flatten(w, XQ_EXPR_AND, filter->select->filters)) > 1;
    }
    if (xq_has_aggregate(w, filter)) {
        return false;
    }
    /* How much a range leaves is for the planner to tell, when it plans the groups' restriction. */
    return !xq_is_plain(w, filter, select->sources)
           || !(xq_as_comparison(w, filter, &test)
                    ? test.comparison != XQ_EQ
                    : xq_is_call(filter, "(NOT $1)") || xq_is_call(filter, "($1 IS NOT NULL)"));
}

static bool is_narrowed(xq_writer *w, const xq_select *select)
{
    XQ_EACH (const xq_expr, filter, select->filters) {
        if (narrows(w, select, filter)) {
            return true;
        }
    }
    return false;
}

static bool is_tie(const xq_list *ties, const xq_expr *filter)
{
    XQ_EACH (const xq_tie, tie, ties) {
        if (tie->filter == filter) {
            return true;
        }
    }
    return false;
}

static const xq_source *parent_of(const xq_tie *tie)
{
    return xq_source_of(tie->other);
}

static bool take_apart(xq_writer *w, const xq_scope *scope, const xq_select *select, xq_grouping *parts)
{
    const xq_select *rows;

    if (select->limit || select->offset || xq_count(select->groups) > 0 || xq_count(select->sources) == 0) {
        return false;
    }
    XQ_EACH (const xq_source, source, select->sources) {
        if (!xq_is_stored(source)) {
            return false;
        }
    }
    rows = xq_improve_filters(w, select);
    *parts =
        (xq_grouping){rows, xq_ties_of(w, scope, rows, xq_at(rows->sources, 0)), xq_list_new(w->binder.pool)};
    XQ_EACH (const xq_tie, tie, parts->ties) {
        if (parent_of(tie) != parent_of(xq_at(parts->ties, 0))) {
            return false;
        }
    }
    XQ_EACH (const xq_expr, filter, xq_count(parts->ties) > 0 ? rows->filters : NULL) {
        if (!is_tie(parts->ties, filter)) {
            if (!xq_is_harmless(w, filter, rows->sources)) {
                return false;
            }
            xq_push(parts->filters, filter);
        }
    }
    return xq_count(parts->ties) > 0;
}

/*
 * A harmless expression with the sources of `from` replaced by those of `to`, and each inner value by what it
 * is computed from. NULL if that would take changing a sub-query.
 */
static const xq_expr *moved(xq_binder *b, const xq_expr *expr, const xq_list *from, const xq_list *to)
{
    int at = xq_index_of(from, expr->source);
    xq_list *args = xq_list_new(b->pool);
    xq_expr *copy;

    if (expr->kind == XQ_EXPR_INNER) {
        return moved(b, xq_operand(expr, 0), from, to);
    }
    if (expr->kind == XQ_EXPR_SUBQUERY) {
        return xq_at(from, 0) == xq_at(to, 0) ? expr : NULL;
    }
    if (at < 0 && xq_count(expr->args) == 0) {
        return expr;
    }
    XQ_EACH (const xq_expr, arg, expr->args) {
        xq_push(args, moved(b, arg, from, to));
    }
    copy = apr_pmemdup(b->pool, expr, sizeof *expr);
    copy->source = at < 0 ? NULL : xq_at(to, at);
    copy->args = args;
    return xq_index_of(args, NULL) < 0 ? copy : NULL;
}

/* Whether a join that was made for `made` has the groups that `wanted` needs. */
static bool has_same_groups(xq_writer *w, const xq_grouping *made, const xq_grouping *wanted)
{
    const xq_list *from = wanted->rows->sources;
    const xq_list *to = made->rows->sources;

    if (xq_count(from) != xq_count(to) || xq_count(made->rows->filters) != xq_count(wanted->rows->filters)) {
        return false;
    }
    XQ_EACH (const xq_source, source, from) {
        const xq_source *other = xq_at(to, source_index);

        if (source->table != other->table || source->only != other->only
            || (source == other) != (xq_at(from, 0) == xq_at(to, 0))) {
            return false;
        }
    }
    XQ_EACH (const xq_expr, filter, wanted->rows->filters) {
        const xq_expr *other = xq_at(made->rows->filters, filter_index);
        const xq_expr *same = filter == other ? other : moved(&w->binder, filter, from, to);

        if (!same || !xq_are_alike(w, same, other)) {
            return false;
        }
    }
    return true;
}

/* Whether the first rows in the scope's order can be found, and tested, without reading the rest. */
static bool stops_early(xq_writer *w, const xq_scope *scope, const xq_tie *tie)
{
    const xq_order *first = xq_count(scope->select->order) > 0 ? xq_at(scope->select->order, 0) : NULL;

    /* In the order of the tie, the join itself can stop early. */
    return !first
           || (first->key->kind == XQ_EXPR_COLUMN && xq_leads_index(first->key->column)
               && !xq_are_alike(w, first->key, tie->other));
}

/* Whether one step down an index gives a parent's least or greatest value. */
static bool is_end_of_index(xq_writer *w, const xq_expr *call, const xq_grouping *parts)
{
    const xq_expr *value =
        xq_is_call(call, "min($1)") || xq_is_call(call, "max($1)")
            ? moved(&w->binder, xq_operand(call, 0), parts->rows->sources, parts->rows->sources)
            : NULL;
    const xq_index_part *part = value && value->kind == XQ_EXPR_COLUMN
                                    ? xq_index_sorting(value->column, xq_tied_columns(w, parts->ties))
                                    : NULL;

    return part && part != xq_index_sorting(value->column, NULL);
}

/* Whether every row of a scope goes into the aggregate that is being written, unless a filter stops it. */
static bool feeds_aggregate(const xq_writer *w, const xq_scope *scope)
{
    return w->aggregating
           && (scope == w->aggregating
               || (scope->outer == w->aggregating && !scope->is_sliced
                   && xq_count(scope->select->groups) == 0));
}

static bool is_worth_joining(xq_writer *w, const xq_binding *parent, const xq_expr *subquery,
                             const xq_grouping *parts)
{
    const xq_scope *scope = parent->scope;
    const xq_expr *call = xq_aggregate_call(subquery);
    bool is_paged = scope->is_paged && !feeds_aggregate(w, scope);

    if (scope->repeats || !scope->has_many || scope->groupings == MOST_GROUPED
        || (is_paged && w->purpose == XQ_TO_GIVE)) {
        return false;
    }
    if (!xq_ties_are_indexed(w, parts->rows, parts->ties)) {
        return true;
    }
    if (xq_is_exists(subquery) || scope->is_filtered_outside || is_narrowed(w, scope->select)
        || !xq_is_stored(parent->source) || parent->source->table->storage->has_policies
        || (call && is_end_of_index(w, call, parts))) {
        return false;
    }
    return !is_paged || w->purpose == XQ_TO_SORT || !stops_early(w, scope, xq_at(parts->ties, 0));
}

static const xq_expr *from_join(xq_writer *w, const xq_binding *join, const xq_expr *value)
{
    return xq_with_nullable((xq_expr *)xq_inner(&w->binder, join->source, XQ_LIST(w->binder.pool, value)),
                            true);
}

static const xq_binding *add_join(xq_writer *w, const xq_binding *parent, const xq_grouping *parts)
{
    xq_binder *b = &w->binder;
    xq_scope *scope = parent->scope;
    xq_select *groups = xq_select_new(b->pool);
    xq_source *source = XQ_NEW(b->pool, xq_source);
    xq_binding *join = XQ_NEW(b->pool, xq_binding);
    const xq_expr *restriction =
        xq_restriction(w, scope, parts->ties, xq_ties_are_indexed(w, parts->rows, parts->ties));

    apr_array_cat(groups->sources, parts->rows->sources);
    apr_array_cat(groups->filters, parts->filters);
    XQ_EACH (const xq_tie, tie, parts->ties) {
        xq_push(groups->groups, tie->own);
        xq_where(b, groups, tie->own->nullable ? xq_is_not_null(b, tie->own) : xq_boolean(true));
    }
    xq_where(b, groups, restriction ? restriction : xq_boolean(true));
    source->branches = XQ_LIST(b->pool, groups);
    *join = (xq_binding){.source = source,
                         .block = xq_open_block(w, NULL, source->branches, NULL),
                         .sql = xq_buffer_make(b->pool),
                         .scope = scope,
                         .parent = parent,
                         .grouping = apr_pmemdup(b->pool, parts, sizeof *parts)};
    xq_push(scope->bindings, join);
    scope->groupings++;
    XQ_EACH (const xq_tie, tie, parts->ties) {
        xq_printf(&join->sql, " %s %s %s ", tie_index > 0 ? "AND" : "ON",
                  xq_expr_sql(w, scope, from_join(w, join, tie->own)),
                  xq_operator_sql(b->pool, "=", tie->own->type, tie->other->type));
        xq_put_expr(w, &join->sql, scope, tie->other);
    }
    return join;
}

/* A formula of aggregates, with each taken from a join. NULL if one cannot be. */
static const xq_expr *formula_in(xq_writer *w, const xq_binding *join, const xq_expr *formula,
                                 const xq_grouping *parts)
{
    xq_binder *b = &w->binder;
    const xq_expr *value;
    xq_list *args;
    xq_expr *copy;

    if (!formula->grouped) {
        return formula;
    }
    if (xq_is_aggregate(formula)) {
        value = moved(b, formula, parts->rows->sources, join->grouping->rows->sources);
        value = value ? from_join(w, join, value) : NULL;
        /* Only a count has a value over no rows. */
        return formula->nullable || !value ? value : xq_coalesce(b, value, xq_integer(b, 0));
    }
    args = xq_list_new(b->pool);
    XQ_EACH (const xq_expr, arg, formula->args) {
        xq_push(args, formula_in(w, join, arg, parts));
    }
    copy = apr_pmemdup(b->pool, formula, sizeof *formula);
    copy->args = args;
    copy->grouped = false;
    return xq_index_of(args, NULL) < 0 ? copy : NULL;
}

/* What a sub-query comes to in terms of a join that has its groups; NULL if it cannot be said. */
static const xq_expr *value_in(xq_writer *w, const xq_binding *join, const xq_expr *subquery,
                               const xq_grouping *parts)
{
    if (xq_is_exists(subquery)) {
        return xq_is_not_null(&w->binder,
                              from_join(w, join, ((const xq_tie *)xq_at(join->grouping->ties, 0))->own));
    }
    return formula_in(w, join, xq_operand(subquery, 0), parts);
}

/* A sum of floats depends on the order of its terms, which a parallel scan leaves to chance. */
static bool can_be_grouped(xq_writer *w, const xq_expr *formula, const xq_list *sources, int depth)
{
    bool has_aggregate = false;

    if (xq_is_aggregate(formula)) {
        return formula->type->kind != XQ_FLOAT && xq_is_harmless(w, formula, sources);
    }
    if (!formula->grouped) {
        return xq_is_fixed(w, formula);
    }
    if (!xq_may_inspect(w, depth) || (formula->text && strstr(formula->text, " OVER "))) {
        return false;
    }
    XQ_EACH (const xq_expr, arg, formula->args) {
        if (!can_be_grouped(w, arg, sources, depth + 1)) {
            return false;
        }
        has_aggregate |= arg->grouped;
    }
    return has_aggregate;
}

const xq_expr *xq_join_grouped(xq_writer *w, const xq_scope *scope, const xq_expr *subquery)
{
    const xq_expr *value;
    xq_grouping parts;
    xq_home home;
    bool is_argument;

    if (!(xq_is_aggregation(subquery) || xq_is_exists(subquery)) || !scope || !scope->has_many
        || !take_apart(w, scope, xq_rows_under(subquery), &parts)
        || !can_be_grouped(w, xq_operand(subquery, 0),
                           apr_array_append(w->binder.pool, parts.rows->sources, subquery->select->sources),
                           0)) {
        return NULL;
    }
    home = xq_home_of(scope, parent_of(xq_at(parts.ties, 0)));
    /* In an aggregate's argument, the rows are not yet in groups. */
    is_argument = home.binding && scope == w->aggregating && feeds_aggregate(w, home.binding->scope);
    if (!home.binding || (home.is_grouped && !is_argument)) {
        return NULL;
    }
    XQ_EACH (const xq_binding, join, home.binding->scope->bindings) {
        if (join->parent == home.binding && has_same_groups(w, join->grouping, &parts)
            && (value = value_in(w, join, subquery, &parts))) {
            return value;
        }
    }
    return (home.binding->scope == scope || is_argument)
                   && is_worth_joining(w, home.binding, subquery, &parts)
               ? value_in(w, add_join(w, home.binding, &parts), subquery, &parts)
               : NULL;
}
