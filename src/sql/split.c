/*
 * One select of tables as a union of parts that share no row, so that each can use an index that the whole
 * could not. Each part binds the same sources, and so every value of them is passed out of them all.
 */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    MOST_PARTS = 8,
    MOST_MULTIPLIED = 4,
    LARGEST_COUNT = 1 << 30
};

/* How many rows a select takes, with those that it skips; NULL if that is not known. */
static const xq_expr *reach_of(xq_writer *w, const xq_select *select)
{
    double limit;
    double offset = 0;

    if (!select->limit || !xq_known_number(w, select->limit, &limit) || limit > LARGEST_COUNT
        || (select->offset && (!xq_known_number(w, select->offset, &offset) || offset < 0))) {
        return NULL;
    }
    return select->offset
               ? xq_literal(&w->binder, &xq_type_int8, apr_psprintf(w->binder.pool, "%.0f", limit + offset))
               : select->limit;
}

/* A part with these filters. With a `reach` it has only its first rows. */
static xq_select *part_of(xq_writer *w, const xq_select *select, xq_list *filters, const xq_expr *reach)
{
    xq_select *part = xq_select_copy(w->binder.pool, select);

    part->filters = filters;
    part->offset = NULL;
    part->limit = reach;
    if (!reach) {
        apr_array_clear(part->order);
    }
    return part;
}

static xq_select *union_of(xq_writer *w, const xq_select *select, const xq_list *parts)
{
    xq_select *whole = xq_select_new(w->binder.pool);

    xq_from_selects(&w->binder, whole, parts);
    whole->limit = select->limit;
    whole->offset = select->offset;
    return whole;
}

/*
 * `a OR b`, where the sides are about different tables.
 */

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
    const xq_expr *reach = w->cuts_early && xq_has_plain_order(w, select) ? reach_of(w, select) : NULL;
    xq_list *parts = xq_list_new(b->pool);
    xq_select *whole;

    XQ_EACH (const xq_expr, side, sides) {
        xq_list *filters = xq_list_copy(b->pool, select->filters);

        xq_set(filters, at, side);
        for (int i = 0; i < side_index; i++) {
            xq_push(filters, xq_not(b, xq_definite(b, xq_at(sides, i))));
        }
        xq_push(parts, part_of(w, select, filters, reach));
    }
    whole = union_of(w, select, parts);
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

static const xq_select *split_alternatives(xq_writer *w, xq_scope *scope, const xq_select *select)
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

/*
 * The first rows by a key that can be null. An index has its nulls at one end, which may be the wrong one,
 * and an outer join cannot start from the index of its far side.
 */

/* What a condition says of a key. */
typedef enum {
    SAYS_NOTHING,
    SAYS_NULL,
    SAYS_NOT_NULL,
    NEEDS_VALUE /* it is false for null, and for some values */
} claim;

static claim claim_of(xq_writer *w, const xq_expr *condition, const xq_expr *key)
{
    claim kind = xq_is_call(condition, "($1 IS NULL)")       ? SAYS_NULL
                 : xq_is_call(condition, "($1 IS NOT NULL)") ? SAYS_NOT_NULL
                                                             : NEEDS_VALUE;
    const xq_expr *subject = kind == NEEDS_VALUE ? xq_tested_column(w, condition) : xq_operand(condition, 0);

    return subject && xq_are_alike(w, subject, key) ? kind : SAYS_NOTHING;
}

/* The filters for the rows of which `known` holds. A cursor's `key IS NULL OR key > x` becomes a range. */
static xq_list *assuming(xq_writer *w, const xq_list *filters, const xq_expr *key, claim known)
{
    xq_binder *b = &w->binder;
    xq_list *simpler = XQ_LIST(b->pool, known == SAYS_NULL ? xq_is_null(b, key) : xq_is_not_null(b, key));

    XQ_EACH (const xq_expr, filter, filters) {
        xq_list *arms = xq_list_new(b->pool);
        bool holds = false;

        XQ_EACH (const xq_expr, arm, xq_flatten(w, XQ_EXPR_OR, XQ_LIST(b->pool, filter))) {
            claim said = claim_of(w, arm, key);

            holds |= said == known;
            if (said == SAYS_NOTHING || said == NEEDS_VALUE) {
                xq_push(arms, arm);
            }
        }
        if (!holds) {
            xq_push(simpler, xq_any(b, arms));
        }
    }
    return simpler;
}

static bool has_claim(xq_writer *w, const xq_list *filters, xq_expr_kind within, const xq_expr *key,
                      claim wanted)
{
    XQ_EACH (const xq_expr, filter, filters) {
        XQ_EACH (const xq_expr, part, xq_flatten(w, within, XQ_LIST(w->binder.pool, filter))) {
            if (claim_of(w, part, key) == wanted) {
                return true;
            }
        }
    }
    return false;
}

/* Whether constraints promise a value for a column that is reached through links. */
static bool is_promised(const xq_expr *column)
{
    for (const xq_expr *row = xq_operand(column, 0); row->kind == XQ_EXPR_FOLLOW; row = xq_operand(row, 0)) {
        if (!row->link->total || row->link->may_dangle) {
            return false;
        }
    }
    return column->column->not_null;
}

/* The key of the index that has the rows of a select in the order of `key`, but for nulls; or NULL. */
static const xq_index_part *index_for(xq_writer *w, const xq_scope *scope, const xq_select *select,
                                      const xq_expr *key)
{
    const xq_source *source = xq_at(select->sources, 0);
    const xq_list *tied = xq_tied_columns(w, xq_ties_of(w, scope, select, source));
    const xq_list *fixed = xq_fixed_columns(w, select->filters, source);
    const xq_index_part *part;

    if (!xq_own_column(key, source)) {
        return xq_count(tied) == 0 && xq_path_is_indexed(key) ? xq_index_sorting(key->column, NULL) : NULL;
    }
    part = xq_index_sorting(key->column, apr_array_append(w->binder.pool, fixed, tied));
    return xq_count(tied) == 0 || part != xq_index_sorting(key->column, fixed) ? part : NULL;
}

/* The select with its first key's nulls where the index has them, for rows that have none. */
static xq_select *in_order_of(xq_writer *w, const xq_select *select, const xq_index_part *part)
{
    xq_select *copy = xq_select_copy(w->binder.pool, select);
    xq_order *first = apr_pmemdup(w->binder.pool, xq_at(select->order, 0), sizeof *first);

    first->nulls_first = part->nulls_first != (first->descending != part->descending);
    xq_set(copy->order, 0, first);
    return copy;
}

/* The select for rows that all have a null first key. With that key, no index on the next would serve. */
static xq_select *without_first_key(xq_writer *w, const xq_select *select)
{
    xq_select *copy = xq_select_copy(w->binder.pool, select);

    apr_array_clear(copy->order);
    for (int i = 1; i < xq_count(select->order); i++) {
        xq_push(copy->order, xq_at(select->order, i));
    }
    return copy;
}

/* A union of parts with limits runs them in turn, and the second only if the first falls short. */
static const xq_select *split_nulls(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    apr_pool_t *pool = w->binder.pool;
    const xq_order *first = xq_at(select->order, 0);
    const xq_expr *key = first->key;
    const xq_index_part *part = index_for(w, scope, select, key);
    const xq_expr *reach = part ? reach_of(w, select) : NULL;
    bool is_own = xq_own_column(key, xq_at(select->sources, 0));
    /* Where a promise is broken, the rows that break it come last. */
    bool nulls_first = first->nulls_first && (is_own || !is_promised(key));
    xq_select *values;
    xq_select *nulls;

    if (has_claim(w, select->filters, XQ_EXPR_AND, key, SAYS_NULL)) {
        return xq_count(select->order) > 1 ? without_first_key(w, select) : NULL;
    }
    if (!reach) {
        return NULL;
    }
    values = in_order_of(w, select, part);
    if (has_claim(w, select->filters, XQ_EXPR_AND, key, SAYS_NOT_NULL)
        || has_claim(w, select->filters, XQ_EXPR_AND, key, NEEDS_VALUE)) {
        return values;
    }
    /* Nulls that come first all tie, and would all be read to sort them by the next key. */
    if (is_own ? ((const xq_order *)xq_at(values->order, 0))->nulls_first == nulls_first
                     && !(nulls_first && xq_count(select->order) > 1)
                     && !has_claim(w, select->filters, XQ_EXPR_OR, key, SAYS_NULL)
               : nulls_first) {
        return NULL;
    }
    values = part_of(w, values, assuming(w, select->filters, key, SAYS_NOT_NULL), reach);
    nulls = part_of(w, without_first_key(w, select), assuming(w, select->filters, key, SAYS_NULL), reach);
    scope->is_cut = true;
    return union_of(w, select, nulls_first ? XQ_LIST(pool, nulls, values) : XQ_LIST(pool, values, nulls));
}

/* Whether the first key is a column of the source that can be null, or is reached through a link. */
static bool has_awkward_key(const xq_select *select, const xq_source *source)
{
    const xq_expr *key =
        xq_count(select->order) > 0 ? ((const xq_order *)xq_at(select->order, 0))->key : NULL;

    return key && key->kind == XQ_EXPR_COLUMN && key->type->decoded && xq_source_of(key) == source
           && (key->nullable || !xq_own_column(key, source));
}

/* Whether a select is of stored tables, and no filter leaves just one row of any. */
static bool may_gain(xq_writer *w, const xq_select *select)
{
    XQ_EACH (const xq_source, source, select->sources) {
        if (!xq_is_stored(source)
            || (xq_count(select->filters) > 0
                && xq_index_singles_out(source->table, xq_fixed_columns(w, select->filters, source)))) {
            return false;
        }
    }
    return xq_count(select->sources) > 0 && xq_count(select->groups) == 0;
}

const xq_select *xq_split_select(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    const xq_source *source = may_gain(w, select) ? xq_at(select->sources, 0) : NULL;
    bool is_part = scope->outer && scope->outer->is_union && xq_count(scope->outer->bindings) == 0;
    const xq_select *split = NULL;

    if (!source) {
        return select;
    }
    if (!scope->repeats && !is_part) {
        split = split_alternatives(w, scope, select);
    }
    if (!split && w->cuts_early && xq_count(select->sources) == 1 && has_awkward_key(select, source)) {
        split = split_nulls(w, scope, select);
    }
    scope->is_union = split && xq_at(split->sources, 0) != source;
    return split ? split : select;
}
