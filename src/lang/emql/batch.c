/* The pages that a clause has read for one parent, and what becomes of their survivors. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <apr_strings.h>

xq_emql_batch *xq_emql_batch_new(xq_emql_arena *arena, const xq_emql_clause *clause)
{
    xq_emql_batch *batch = XQ_NEW(arena->pool, xq_emql_batch);

    *batch = (xq_emql_batch){clause, arena, .survivors = xq_list_new(arena->pool)};
    return batch;
}

bool xq_emql_batch_is_complete(const xq_emql_batch *batch)
{
    const xq_emql_clause *clause = batch->clause;
    int count = xq_count(batch->survivors);

    return batch->is_exhausted || batch->pages >= clause->paging.crawl
           || (count > 0 && count >= clause->directives.limit && count >= clause->paging.at_least);
}

/* What `*` has added is neither the client's own nor, having no prefix, private. */
static void add_wildcard(xq_json *shown, const xq_emql_clause *clause, const xq_json *match)
{
    XQ_EACH (const char, key, match->keys) {
        if (!strchr(key, ':') && !xq_json_get(clause->json, key)) {
            xq_json_set(shown, key, xq_at(match->items, key_index));
        }
    }
}

bool xq_emql_batch_keep(xq_emql_arena *page, const xq_emql_candidate *candidate)
{
    xq_emql_batch *batch = candidate->batch;
    xq_emql_survivor *survivor = XQ_NEW(batch->arena->pool, xq_emql_survivor);
    xq_json *shown = xq_json_new(page->pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const xq_emql_part, part, batch->clause->parts) {
        const xq_json *value = part->kind == XQ_PART_PLAIN ? xq_json_get(candidate->json, part->key)
                                                           : candidate->results[part_index];

        if (strcmp(part->key, "*") == 0) {
            add_wildcard(shown, batch->clause, candidate->json);
        }
        else if (value && !(part->in_return && xq_json_get(batch->clause->json, part->key))) {
            xq_json_set(shown, part->key, value);
        }
    }
    *survivor = (xq_emql_survivor){batch->arena == page ? shown : xq_emql_hold(batch->arena, shown),
                                   candidate->position, apr_pstrdup(batch->arena->pool, candidate->cursor)};
    xq_push(batch->survivors, survivor);
    return survivor->json && xq_emql_arena_charge_value(page, shown);
}

static bool has_index(const xq_emql_batch *batch)
{
    return xq_json_get(batch->clause->json, "index") != NULL;
}

void xq_emql_batch_reindex(const xq_emql_batch *batch, const xq_list *candidates)
{
    if (!has_index(batch)) {
        return;
    }
    XQ_EACH (const xq_emql_survivor, survivor, batch->survivors) {
        if (survivor->position < xq_count(candidates)) {
            const xq_json *index = xq_json_get(xq_at(candidates, (int)survivor->position), "index");

            xq_json_set(survivor->json, "index", xq_json_copy(batch->arena->pool, index));
        }
    }
}

/* A sort key, taken apart. */
typedef struct {
    const xq_list *steps;
    int sign;
} ordering;

static const ordering *ordering_new(apr_pool_t *pool, const char *path, bool descending)
{
    return apr_pmemdup(pool, &(ordering){xq_split(pool, path, '.'), descending ? -1 : 1}, sizeof(ordering));
}

static int compare_survivors(const void *left, const void *right, const void *orderings)
{
    XQ_EACH (const ordering, by, orderings) {
        int order =
            xq_emql_value_compare(xq_emql_value_at(((const xq_emql_survivor *)left)->json, by->steps),
                                  xq_emql_value_at(((const xq_emql_survivor *)right)->json, by->steps));

        if (order != 0) {
            return order < 0 ? -by->sign : by->sign;
        }
    }
    return 0;
}

/* MQL has numbered the candidates, which leaves gaps among the final matches. */
static void renumber(const xq_emql_batch *batch)
{
    apr_pool_t *pool = batch->arena->pool;
    xq_list *in_order = xq_list_copy(pool, batch->survivors);

    xq_emql_sort_stably(pool, in_order, compare_survivors, XQ_LIST(pool, ordering_new(pool, "index", false)));
    XQ_EACH (const xq_emql_survivor, survivor, in_order) {
        xq_json_set(survivor->json, "index", xq_json_integer(pool, survivor_index));
    }
}

static void sort_and_cut(xq_emql_batch *batch, const xq_list *orderings)
{
    xq_list *all = batch->survivors;
    apr_int64_t end = batch->skip + batch->clause->directives.limit;

    if (xq_emql_sorts_survivors(batch->clause)) {
        xq_emql_sort_stably(batch->arena->pool, all, compare_survivors, orderings);
    }
    batch->is_cut = end < xq_count(all);
    batch->survivors = xq_list_new(batch->arena->pool);
    for (apr_int64_t i = batch->skip; i < end && i < xq_count(all); i++) {
        xq_push(batch->survivors, xq_at(all, (int)i));
    }
    if (has_index(batch)) {
        renumber(batch);
    }
}

static xq_json *matches_of(const xq_emql_batch *batch)
{
    xq_json *matches = xq_json_new(batch->arena->pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const xq_emql_survivor, survivor, batch->survivors) {
        xq_push(matches->items, survivor->json);
    }
    return matches;
}

/* The matches in the clause's own shape. Too many are an error only if this result is returned. */
static const xq_json *shaped(const xq_emql_plan *plan, const xq_emql_clause *clause, const xq_json *matches)
{
    int count = xq_count(matches->items);
    xq_json *first;

    if (clause->is_list || (count > 1 && plan->controls.stop_after == XQ_FETCH)) {
        return matches;
    }
    if (count == 0) {
        return &xq_json_null;
    }
    first = xq_at(matches->items, 0);
    first->tag = count > 1 && !plan->envelope->options.soft ? count : 0;
    return first;
}

/* Give the batch its result, and return what is still to be reduced into that; or NULL. */
static xq_emql_reduction *finish(const xq_emql_plan *plan, xq_emql_batch *batch, const xq_list *orderings)
{
    const xq_emql_clause *clause = batch->clause;
    xq_mql_presence presence = clause->parent ? clause->directives.presence : XQ_MQL_OPTIONAL;
    apr_pool_t *pool = batch->arena->pool;
    xq_emql_reduction *reduction = XQ_NEW(pool, xq_emql_reduction);

    if (xq_count(batch->survivors) < clause->paging.at_least) {
        apr_array_clear(batch->survivors);
    }
    if (presence == (xq_count(batch->survivors) > 0 ? XQ_MQL_FORBIDDEN : XQ_MQL_REQUIRED)) {
        return NULL;
    }
    if (presence == XQ_MQL_FORBIDDEN || plan->controls.stop_after == XQ_FETCH) {
        batch->result = shaped(plan, clause, matches_of(batch));
        return NULL;
    }
    sort_and_cut(batch, orderings);
    reduction->matches = matches_of(batch);
    if (clause->reduces) {
        reduction->returned = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    }
    batch->result = shaped(plan, clause,
                           clause->reduces ? xq_json_array(pool, XQ_LIST(pool, reduction->returned))
                                           : reduction->matches);
    return reduction;
}

bool xq_emql_batches_finish(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                            const xq_list *batches)
{
    xq_list *orderings = xq_list_new(arena->pool);
    xq_list *reductions = xq_list_new(arena->pool);

    XQ_EACH (const xq_mql_sort_key, key, clause->directives.sort) {
        xq_push(orderings, ordering_new(arena->pool, key->path, key->descending));
    }
    XQ_EACH (xq_emql_batch, batch, batches) {
        const xq_emql_reduction *reduction = finish(plan, batch, orderings);

        if (reduction) {
            xq_push(reductions, reduction);
        }
    }
    return xq_emql_run_reduce(plan, arena, clause, reductions);
}
