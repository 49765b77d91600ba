/*
 * Splitting the first rows by a key that can be null. An index has its nulls at one end, which may be the
 * wrong one, and an outer join cannot start from the index of its far side.
 */
#include "sql/split.h"

#include "query/logic.h"

#include <apr_strings.h>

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
static const xq_select *split_by_first_key(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    apr_pool_t *pool = w->binder.pool;
    const xq_order *first = xq_at(select->order, 0);
    const xq_expr *key = first->key;
    const xq_index_part *part = index_for(w, scope, select, key);
    const xq_expr *reach = part ? xq_reach_of(w, select) : NULL;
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
    values = xq_part_of(w, values, assuming(w, select->filters, key, SAYS_NOT_NULL), reach);
    nulls = xq_part_of(w, without_first_key(w, select), assuming(w, select->filters, key, SAYS_NULL), reach);
    scope->is_cut = true;
    return xq_union_of(w, select, nulls_first ? XQ_LIST(pool, nulls, values) : XQ_LIST(pool, values, nulls));
}

/* Whether the first key is a column of the source that can be null, or is reached through a link. */
static bool has_awkward_key(const xq_select *select, const xq_source *source)
{
    const xq_expr *key =
        xq_count(select->order) > 0 ? ((const xq_order *)xq_at(select->order, 0))->key : NULL;

    return key && key->kind == XQ_EXPR_COLUMN && key->type->decoded && xq_source_of(key) == source
           && (key->nullable || !xq_own_column(key, source));
}

const xq_select *xq_split_nulls(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    return w->cuts_early && xq_count(select->sources) == 1
                   && has_awkward_key(select, xq_at(select->sources, 0))
               ? split_by_first_key(w, scope, select)
               : NULL;
}
