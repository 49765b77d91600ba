/*
 * Reading pages of candidates.
 *
 * One statement reads a page of the root with the first page of each extended sub-clause. Only a sub-clause
 * that needs more is read again for its parent. Each page has an arena of its own, and only survivors are
 * copied out of it.
 */
#include "lang/emql/internal.h"

#include <apr_strings.h>

/* A sub-clause has no cursor, so each read starts over. Growing by this factor keeps the reads few. */
enum {
    READ_AHEAD = 3
};

static bool sift(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause,
                 const xq_list *candidates);

static const xq_json *read_plain(const xq_emql_plan *plan, xq_emql_arena *arena, const xq_json *query,
                                 xq_mql_options options, const xq_mql_read **read)
{
    options.soft = plan->envelope->options.soft;
    options.deadline = plan->controls.deadline;
    return !xq_failed(plan->m->error) && xq_emql_check_deadline(plan->m, options.deadline)
               ? xq_emql_hold_read(arena, query, &options, read)
               : NULL;
}

/* Add the batch's next page to `candidates`: the `matches` from number `from` on. A failure is only recorded.
 */
static void add_page(xq_emql_arena *page, xq_emql_batch *batch, const xq_list *matches, apr_int64_t from,
                     xq_list *candidates)
{
    const xq_emql_clause *clause = batch->clause;
    const char *guid_key = xq_emql_plain_guid_key(page->pool, clause);
    apr_size_t size = sizeof(xq_json *) * (apr_size_t)xq_count(clause->parts);
    apr_int64_t at = from;

    for (; at < xq_count(matches) && at - from < clause->paging.pagesize && xq_emql_arena_charge(page, size);
         at++) {
        const xq_json *match = xq_at(matches, (int)at);
        xq_emql_candidate candidate = {match, xq_json_get(match, guid_key)->text,
                                       apr_pcalloc(page->pool, size), .batch = batch,
                                       .position = batch->read++};

        xq_push(candidates, apr_pmemdup(page->pool, &candidate, sizeof candidate));
    }
    batch->pages++;
    batch->is_exhausted = at >= xq_count(matches);
}

/* The candidates of a sub-clause in its parent, which may be null. */
static const xq_list *matches_in(const xq_json *parent, const xq_emql_clause *clause)
{
    const xq_json *list = xq_json_get(parent, clause->path->key);

    return list ? list->items : NULL;
}

/* Read more of a sub-clause's candidates for the parent `guid`, and go through them page by page. */
static bool crawl_further(xq_emql_plan *plan, xq_emql_arena *window, xq_emql_batch *batch, const char *guid)
{
    const xq_emql_clause *clause = batch->clause;
    const xq_emql_paging *paging = &clause->paging;
    apr_int64_t pages = batch->pages * READ_AHEAD < paging->crawl ? batch->pages * READ_AHEAD : paging->crawl;
    const xq_mql_read *read;
    const xq_json *parent = read_plain(
        plan, window, xq_emql_plain_crawl(window->pool, clause, guid, pages * paging->pagesize + 1),
        (xq_mql_options){0}, &read);
    const xq_list *matches = matches_in(parent, clause);
    bool going = parent != NULL;

    xq_emql_batch_reindex(batch, matches);
    while (going && batch->pages < pages && !xq_emql_batch_is_complete(batch)) {
        xq_emql_arena *page = xq_emql_arena_open(window);
        xq_list *candidates = xq_list_new(page->pool);

        add_page(page, batch, matches, batch->read, candidates);
        going = sift(plan, page, clause, candidates);
        xq_emql_arena_close(page);
    }
    return going;
}

static bool complete(xq_emql_plan *plan, xq_emql_batch *batch, const xq_emql_candidate *parent)
{
    bool going = true;

    while (going && !xq_emql_batch_is_complete(batch)) {
        xq_emql_arena *window = xq_emql_arena_open(batch->arena);

        going = crawl_further(plan, window, batch, parent->guid);
        xq_emql_arena_close(window);
    }
    return going;
}

/* Run the sub-clause that is their part number `part` for each of `parents`, which it may drop. */
static bool run_inner(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause, int part,
                      const xq_list *parents)
{
    xq_list *batches = xq_list_new(page->pool);
    xq_list *candidates = xq_list_new(page->pool);

    XQ_EACH (const xq_emql_candidate, parent, parents) {
        xq_push(batches, xq_emql_batch_new(page, clause));
        add_page(page, xq_at(batches, parent_index), matches_in(parent->json, clause), 0, candidates);
    }
    if (!sift(plan, page, clause, candidates)) {
        return false;
    }
    XQ_EACH (xq_emql_batch, batch, batches) {
        if (!complete(plan, batch, xq_at(parents, batch_index))) {
            return false;
        }
    }
    if (!xq_emql_batches_finish(plan, page, clause, batches)) {
        return false;
    }
    XQ_EACH (xq_emql_candidate, parent, parents) {
        parent->results[part] = ((const xq_emql_batch *)xq_at(batches, parent_index))->result;
        parent->is_dropped |= !parent->results[part];
    }
    return true;
}

/* Run `fetch` and the extended sub-clauses on a page, and give its survivors to their batches. */
static bool sift(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause,
                 const xq_list *candidates)
{
    xq_list *left = xq_list_new(page->pool);

    if (!xq_emql_run_fetch(plan, page, clause, candidates)) {
        return false;
    }
    XQ_EACH (const xq_emql_candidate, candidate, candidates) {
        if (!candidate->is_dropped) {
            xq_push(left, candidate);
        }
    }
    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->clause && !run_inner(plan, page, part->clause, part_index, left)) {
            return false;
        }
    }
    XQ_EACH (const xq_emql_candidate, candidate, left) {
        if (!candidate->is_dropped && !xq_emql_batch_keep(page, candidate)) {
            return false;
        }
    }
    return true;
}

/* The root's batch, as it is being read. */
typedef struct {
    xq_emql_batch *batch;
    const xq_emql_resumption *from;
    bool wants_cursor;
    xq_buffer next; /* MQL's cursor after the last candidate read */
} progress;

/* A batch that is read again must have the same candidates, whatever `limit` and `cursor` now say. */
static bool is_done(const progress *root)
{
    return root->from->length > 0 ? root->batch->is_exhausted || root->batch->read >= root->from->length
                                  : xq_emql_batch_is_complete(root->batch);
}

/* A slow adapter then keeps no other request from the database. */
static void release_connection(const xq_emql_plan *plan)
{
    if (!plan->envelope->request->envelopes) {
        xq_engine_release(plan->m->engine);
    }
}

static bool read_root_page(xq_emql_plan *plan, xq_emql_arena *page, progress *root)
{
    xq_emql_batch *batch = root->batch;
    const xq_emql_clause *clause = batch->clause;
    apr_int64_t unread = root->from->length - batch->read;
    apr_int64_t count = unread > 0 && unread < clause->paging.pagesize ? unread : clause->paging.pagesize;
    xq_mql_options options = {.paged = true,
                              .cursor = batch->pages > 0 ? xq_buffer_text(&root->next) : root->from->cursor,
                              .every_cursor = root->wants_cursor && !xq_emql_sorts_survivors(clause)};
    xq_list *candidates = xq_list_new(page->pool);
    const xq_mql_read *read = NULL;
    const xq_json *matches =
        read_plain(plan, page, xq_emql_plain_page(page->pool, clause, count), options, &read);

    if (!matches) {
        return false;
    }
    add_page(page, batch, matches->items, 0, candidates);
    XQ_EACH (xq_emql_candidate, candidate, options.every_cursor ? candidates : NULL) {
        candidate->cursor = xq_at(read->cursors, candidate_index);
    }
    batch->is_exhausted = !read->cursor;
    root->next.length = 0;
    xq_put(&root->next, read->cursor ? read->cursor : "");
    if (is_done(root) && !clause->reads_again) {
        release_connection(plan);
    }
    return sift(plan, page, clause, candidates);
}

static const char *next_cursor(apr_pool_t *pool, progress *root)
{
    const xq_emql_batch *batch = root->batch;
    const xq_emql_clause *clause = batch->clause;
    int count = xq_count(batch->survivors);
    xq_emql_resumption next = {.cursor = xq_buffer_text(&root->next)};

    if (!clause->is_list || clause->directives.limit == 0 || (batch->is_exhausted && !batch->is_cut)) {
        return NULL;
    }
    if (batch->is_cut && xq_emql_sorts_survivors(clause)) {
        next = (xq_emql_resumption){root->from->cursor, batch->read, batch->skip + count};
    }
    else if (batch->is_cut) {
        next.cursor = ((const xq_emql_survivor *)xq_at(batch->survivors, count - 1))->cursor;
    }
    return xq_emql_resumption_text(pool, clause, &next);
}

const xq_json *xq_emql_crawl(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_resumption *from,
                             const char **cursor)
{
    progress root = {xq_emql_batch_new(arena, plan->root), from, cursor != NULL, xq_buffer_make(arena->pool)};
    bool going = true;

    root.batch->skip = from->skip;
    while (going && !is_done(&root)) {
        xq_emql_arena *page = xq_emql_arena_open(arena);

        going = read_root_page(plan, page, &root);
        xq_emql_arena_close(page);
    }
    if (!going) {
        return NULL;
    }
    release_connection(plan);
    if (!xq_emql_batches_finish(plan, arena, plan->root, XQ_LIST(arena->pool, root.batch))) {
        return NULL;
    }
    if (cursor) {
        *cursor = next_cursor(arena->pool, &root);
    }
    return root.batch->result;
}
