/* Splitting `a OR b`, where the sides are about different tables. */
#include "sql/split.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

enum {
    MOST_PARTS = 8,
    MOST_MULTIPLIED = 4
};

/* Where the search for a condition's rows can start, best first. */
typedef enum {
    IN_OWN_INDEX,
    THROUGH_LINK, /* or in the index of another source */
    IN_SUBQUERY,
    BY_SCAN, /* which at least needs no join */
    NOWHERE
} start;

/* The column that a test is about, perhaps through functions of it; or NULL. */
static const xq_expr *subject_of(const xq_expr *test)
{
    while (test->kind == XQ_EXPR_CALL && xq_count(test->args) > 0) {
        test = xq_operand(test, 0);
    }
    return test->kind == XQ_EXPR_COLUMN ? test : NULL;
}

static start start_of_test(xq_writer *w, const xq_source *source, const xq_expr *test)
{
    const xq_expr *tested = xq_tested_column(w, test);
    const xq_expr *column = tested ? tested : subject_of(test);
    bool is_indexed = tested && xq_leads_index(tested->column);

    if (xq_is_exists(test)) {
        return xq_count(test->select->sources) > 0 ? IN_SUBQUERY : NOWHERE;
    }
    if (!column || xq_is_call(test, "($1 IS NOT NULL)")) {
        return NOWHERE;
    }
    if (xq_own_column(column, source)) {
        return is_indexed ? IN_OWN_INDEX : BY_SCAN;
    }
    if (xq_own_column(column, xq_source_of(column))) {
        return is_indexed ? THROUGH_LINK : NOWHERE;
    }
    /* A row that links to nothing passes these, and so cannot be found from the far side. */
    if (xq_is_call(test, "($1 IS NULL)") || xq_is_call(test, "(NOT $1)")) {
        return NOWHERE;
    }
    return is_indexed || xq_path_is_indexed(column) ? THROUGH_LINK : NOWHERE;
}

static start start_of(xq_writer *w, const xq_source *source, const xq_list *tests)
{
    start best = NOWHERE;

    XQ_EACH (const xq_expr, test, tests) {
        start own = start_of_test(w, source, test);

        best = own < best ? own : best;
    }
    return best;
}

/* The place of the first OR among some conditions, or -1. */
static int first_or(const xq_list *conditions)
{
    XQ_EACH (const xq_expr, condition, conditions) {
        if (condition->kind == XQ_EXPR_OR) {
            return condition_index;
        }
    }
    return -1;
}

/* The arms of an OR, by where each can start. */
typedef struct {
    const xq_source *source; /* whose columns count as the table's own */
    xq_list *by_start;
    int multiplied;
} sorted_arms;

/*
 * Add each arm of `any`, together with the conditions `beside` it. One that has no index to start from, but
 * has an OR of its own, is multiplied out. False if some arm has no start.
 */
static bool add_arms(xq_writer *w, sorted_arms *to, const xq_expr *any, const xq_list *beside)
{
    apr_pool_t *pool = w->binder.pool;

    XQ_EACH (const xq_expr, arm, xq_flatten(w, XQ_EXPR_OR, any->args)) {
        xq_list *tests = xq_flatten(w, XQ_EXPR_AND, apr_array_append(pool, XQ_LIST(pool, arm), beside));
        start at = start_of(w, to->source, tests);
        int inner = at >= BY_SCAN && xq_count(any->args) <= MOST_PARTS ? first_or(tests) : -1;

        if (inner >= 0 && to->multiplied++ < MOST_MULTIPLIED) {
            const xq_expr *nested = xq_at(tests, inner);

            xq_set(tests, inner, xq_boolean(true));
            if (xq_count(nested->args) > MOST_PARTS || !add_arms(w, to, nested, tests)) {
                return false;
            }
        }
        else if (at == NOWHERE) {
            return false;
        }
        else {
            xq_push(xq_at(to->by_start, at == BY_SCAN ? IN_OWN_INDEX : at), xq_all(&w->binder, tests));
        }
    }
    return true;
}

/* Of several sources, the one that an OR starts by testing. */
static const xq_source *source_tested(const xq_select *select, const xq_expr *any)
{
    const xq_expr *column;

    while (any->kind == XQ_EXPR_OR || any->kind == XQ_EXPR_AND || any->kind == XQ_EXPR_DEFINITE) {
        any = xq_operand(any, 0);
    }
    column = subject_of(any);
    return column ? xq_source_of(column) : xq_at(select->sources, 0);
}

/*
 * The condition of each part, or NULL. Those about the table itself go together, since the planner can
 * combine its indexes, and first, since each part must also fail the conditions before it.
 */
static xq_list *sides_of(xq_writer *w, const xq_select *select, const xq_expr *any)
{
    sorted_arms found = {source_tested(select, any), xq_list_of_lists(w->binder.pool, NOWHERE), 0};
    xq_list *sides = xq_list_new(w->binder.pool);

    if (!add_arms(w, &found, any, xq_list_new(w->binder.pool))) {
        return NULL;
    }
    if (xq_count(xq_at(found.by_start, IN_OWN_INDEX)) > 0) {
        xq_push(sides, xq_any(&w->binder, xq_at(found.by_start, IN_OWN_INDEX)));
    }
    apr_array_cat(sides, xq_at(found.by_start, THROUGH_LINK));
    apr_array_cat(sides, xq_at(found.by_start, IN_SUBQUERY));
    return xq_count(sides) > 1 && xq_count(sides) <= MOST_PARTS && xq_is_harmless(w, any, select->sources)
               ? sides
               : NULL;
}

/* An EXISTS whose filter has such sides, as one EXISTS for each; or NULL. */
static xq_list *sides_within(xq_writer *w, const xq_select *select, const xq_expr *exists)
{
    const xq_select *rows = xq_improve_filters(w, exists->select);
    int at = xq_count(rows->sources) > 0 ? first_or(rows->filters) : -1;
    xq_list *sides = at >= 0 && xq_is_harmless(w, exists, select->sources)
                         ? sides_of(w, rows, xq_at(rows->filters, at))
                         : NULL;

    XQ_EACH (const xq_expr, side, sides) {
        xq_select *part = xq_select_copy(w->binder.pool, rows);

        xq_set(part->filters, at, side);
        xq_set(sides, side_index, xq_exists(&w->binder, part));
    }
    return sides;
}

static const xq_select *split_at(xq_writer *w, xq_scope *scope, const xq_select *select, int at,
                                 const xq_list *sides)
{
    xq_binder *b = &w->binder;
    const xq_expr *reach = w->cuts_early && xq_has_plain_order(w, select) ? xq_reach_of(w, select) : NULL;
    xq_list *parts = xq_list_new(b->pool);
    xq_select *whole;

    XQ_EACH (const xq_expr, side, sides) {
        xq_list *filters = xq_list_copy(b->pool, select->filters);

        xq_set(filters, at, side);
        for (int i = 0; i < side_index; i++) {
            xq_push(filters, xq_not(b, xq_definite(b, xq_at(sides, i))));
        }
        xq_push(parts, xq_part_of(w, select, filters, reach));
    }
    whole = xq_union_of(w, select, parts);
    whole->order = select->order;
    scope->is_cut = reach != NULL;
    return whole;
}

/*
 * Whether an OR is the second half of a cursor's `key >= x AND (key > x OR ...)`. Nearly all rows pass it,
 * and a part for those that pass one side alone could search to the end.
 */
static bool only_breaks_ties(xq_writer *w, const xq_select *select, const xq_expr *any)
{
    xq_compared beyond;
    xq_compared bound;

    if (!xq_as_comparison(w, xq_operand(any, 0), &beyond)
        || (beyond.comparison != XQ_LT && beyond.comparison != XQ_GT)) {
        return false;
    }
    XQ_EACH (const xq_expr, filter, select->filters) {
        if (xq_as_comparison(w, filter, &bound) && xq_are_alike(w, bound.left, beyond.left)
            && xq_are_alike(w, bound.right, beyond.right)) {
            return true;
        }
    }
    return false;
}

const xq_select *xq_split_alternatives(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    XQ_EACH (const xq_expr, filter, select->filters) {
        const xq_list *sides = xq_is_exists(filter) ? sides_within(w, select, filter) : NULL;

        if (filter->kind == XQ_EXPR_OR && !only_breaks_ties(w, select, filter)) {
            sides = sides_of(w, select, filter);
        }
        if (sides) {
            return split_at(w, scope, select, filter_index, sides);
        }
    }
    return NULL;
}
