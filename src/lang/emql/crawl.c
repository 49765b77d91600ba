/*
 * Reading pages of candidates.
 *
 * One statement reads a page of the root with the first page of each extended sub-clause. Where a sub-clause
 * needs more, one further statement reads a longer *window* of it for all such parents. Each page has an
 * arena of its own, and only survivors are copied out of it.
 *
 * `reads_later` says that the caller may still read once a function returns. Where neither may, the
 * connection is given back before an adapter is called, so that a slow one keeps no other request from the
 * database.
 */
#include "lang/emql/internal.h"

#include <apr_strings.h>

enum {
    /* A sub-clause has no cursor, so each read starts over. Growing by this factor keeps the reads few. */
    READ_AHEAD = 3,
    /* Parents share a window until it is expected to take this part of what may still be held. */
    WINDOW_SHARE = 4
};

static bool sift(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause,
                 const xq_list *candidates, bool reads_later);

/* The envelopes of `queries` share a snapshot, which only the last of them may end. */
static void release_unless(const xq_emql_plan *plan, bool may_read)
{
    const xq_json *envelopes = plan->envelope->request->envelopes;

    if (!may_read
        && (!envelopes || xq_at(envelopes->items, xq_count(envelopes->items) - 1) == plan->envelope->json)) {
        xq_engine_release(plan->m->engine);
    }
}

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

static bool has_pages_left(const xq_emql_clause *clause, const xq_list *matches, apr_int64_t from,
                           apr_int64_t pages);

/* Whether a sub-clause of `match`, from its part number `first` on, could need a further read. */
static bool has_pages_inside(const xq_emql_clause *clause, const xq_json *match, int first)
{
    for (int i = first; clause->reads_again && i < xq_count(clause->parts); i++) {
        const xq_emql_clause *inner = ((const xq_emql_part *)xq_at(clause->parts, i))->clause;

        if (inner && has_pages_left(inner, matches_in(match, inner), 0, 1)) {
            return true;
        }
    }
    return false;
}

/* The same for `matches` that were read as so many `pages`, of which those before `from` are done with. */
static bool has_pages_left(const xq_emql_clause *clause, const xq_list *matches, apr_int64_t from,
                           apr_int64_t pages)
{
    apr_int64_t end = pages * clause->paging.pagesize;

    if (xq_count(matches) > end && pages < clause->paging.crawl) {
        return true;
    }
    for (apr_int64_t at = from; clause->reads_again && at < end && at < xq_count(matches); at++) {
        if (has_pages_inside(clause, xq_at(matches, (int)at), 0)) {
            return true;
        }
    }
    return false;
}

static bool any_has_pages_inside(const xq_emql_clause *clause, const xq_list *candidates, int first)
{
    XQ_EACH (const xq_emql_candidate, candidate, candidates) {
        if (has_pages_inside(clause, candidate->json, first)) {
            return true;
        }
    }
    return false;
}

/* The first `pages` of a sub-clause, for some of its batches. */
typedef struct {
    xq_emql_arena *arena;
    apr_int64_t pages;
    xq_list *batches;
    bool leaves_some; /* other batches are incomplete too */
} window;

/* Choose among the incomplete batches: those that have got as far as the first, while there is room. */
static void choose_window(const xq_list *batches, window *w)
{
    apr_size_t room = (XQ_MAX_HELD - w->arena->first->total) / WINDOW_SHARE;
    double expected = 0;

    w->batches = xq_list_new(w->arena->pool);
    XQ_EACH (const xq_emql_batch, batch, batches) {
        apr_int64_t crawl = batch->clause->paging.crawl;
        apr_int64_t pages = batch->pages * READ_AHEAD < crawl ? batch->pages * READ_AHEAD : crawl;
        double size = (double)batch->page_bytes * (double)pages;

        if (xq_emql_batch_is_complete(batch)) {
            continue;
        }
        if (xq_count(w->batches) > 0
            && (pages != w->pages || expected + size > (double)room || xq_count(w->batches) == XQ_MAX_LIST)) {
            w->leaves_some = true;
            continue;
        }
        w->pages = pages;
        expected += size;
        xq_push(w->batches, batch);
    }
}

/* A list of matches for each of the window's batches; or fails, with NULL. */
static const xq_list *read_window(const xq_emql_plan *plan, const xq_emql_clause *clause, const window *w)
{
    apr_pool_t *pool = w->arena->pool;
    const char *guid_key = xq_emql_plain_guid_key(pool, clause->parent);
    apr_hash_t *found = apr_hash_make(pool);
    xq_list *guids = xq_list_new(pool);
    xq_list *lists = xq_list_new(pool);
    const xq_mql_read *read;
    const xq_json *parents;

    XQ_EACH (const xq_emql_batch, batch, w->batches) {
        if (!xq_emql_check_guid(plan->m, clause->parent, batch->parent)) {
            return NULL;
        }
        xq_push(guids, batch->parent);
    }
    parents = read_plain(plan, w->arena,
                         xq_emql_plain_crawl(pool, clause, guids, w->pages * clause->paging.pagesize + 1),
                         (xq_mql_options){0}, &read);
    if (!parents) {
        return NULL;
    }
    for (int i = xq_count(parents->items) - 1; i >= 0; i--) {
        const xq_json *parent = xq_at(parents->items, i);

        apr_hash_set(found, xq_json_get(parent, guid_key)->text, APR_HASH_KEY_STRING, parent);
    }
    XQ_EACH (const char, guid, guids) {
        xq_push(lists, matches_in(apr_hash_get(found, guid, APR_HASH_KEY_STRING), clause));
    }
    return lists;
}

/* Go through one batch's part of a window, page by page. */
static bool sift_pages(xq_emql_plan *plan, const window *w, xq_emql_batch *batch, const xq_list *matches,
                       bool reads_later)
{
    bool going = true;

    xq_emql_batch_reindex(batch, matches);
    while (going && batch->pages < w->pages && !xq_emql_batch_is_complete(batch)) {
        xq_emql_arena *page = xq_emql_arena_open(w->arena);
        xq_list *candidates = xq_list_new(page->pool);

        add_page(page, batch, matches, batch->read, candidates);
        going = sift(plan, page, batch->clause, candidates,
                     reads_later || has_pages_left(batch->clause, matches, batch->read, w->pages));
        xq_emql_arena_close(page);
    }
    return going;
}

static bool sift_window(xq_emql_plan *plan, const xq_emql_clause *clause, const window *w, bool reads_later)
{
    const xq_list *lists = read_window(plan, clause, w);
    int last_open = -1;

    XQ_EACH (const xq_list, matches, lists) {
        const xq_emql_batch *batch = xq_at(w->batches, matches_index);

        last_open = has_pages_left(clause, matches, batch->read, w->pages) ? matches_index : last_open;
    }
    XQ_EACH (const xq_list, matches, lists) {
        xq_emql_batch *batch = xq_at(w->batches, matches_index);

        if (!sift_pages(plan, w, batch, matches, reads_later || matches_index < last_open)) {
            return false;
        }
        reads_later |= !xq_emql_batch_is_complete(batch);
    }
    return lists != NULL;
}

static bool complete(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause,
                     const xq_list *batches, bool reads_later)
{
    bool going = true;

    for (bool has_more = true; going && has_more;) {
        window w = {.arena = xq_emql_arena_open(page)};

        choose_window(batches, &w);
        has_more = xq_count(w.batches) > 0;
        going = !has_more || sift_window(plan, clause, &w, reads_later || w.leaves_some);
        xq_emql_arena_close(w.arena);
    }
    return going;
}

/* Run the sub-clause that is their part number `part` for each of `parents`, which it may drop. */
static bool run_inner(xq_emql_plan *plan, xq_emql_arena *page, const xq_emql_clause *clause, int part,
                      const xq_list *parents, bool reads_later)
{
    xq_list *batches = xq_list_new(page->pool);
    xq_list *candidates = xq_list_new(page->pool);
    bool may_crawl = false;

    XQ_EACH (const xq_emql_candidate, parent, parents) {
        xq_emql_batch *batch = xq_emql_batch_new(page, clause);

        add_page(page, batch, matches_in(parent->json, clause), 0, candidates);
        if (!xq_emql_batch_is_complete(batch)) {
            batch->parent = parent->guid;
            batch->page_bytes = xq_emql_held_size(xq_json_get(parent->json, clause->path->key));
            may_crawl = true;
        }
        xq_push(batches, batch);
    }
    if (!sift(plan, page, clause, candidates, reads_later || may_crawl)
        || !complete(plan, page, clause, batches, reads_later)) {
        return false;
    }
    release_unless(plan, reads_later);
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
                 const xq_list *candidates, bool reads_later)
{
    xq_list *left = xq_list_new(page->pool);

    release_unless(plan, reads_later || any_has_pages_inside(clause, candidates, 0));
    if (!xq_emql_run_fetch(plan, page, clause, candidates)) {
        return false;
    }
    XQ_EACH (const xq_emql_candidate, candidate, candidates) {
        if (!candidate->is_dropped) {
            xq_push(left, candidate);
        }
    }
    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->clause
            && !run_inner(plan, page, part->clause, part_index, left,
                          reads_later || any_has_pages_inside(clause, left, part_index + 1))) {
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
    return sift(plan, page, clause, candidates, !is_done(root));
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
    release_unless(plan, false);
    if (!xq_emql_batches_finish(plan, arena, plan->root, XQ_LIST(arena->pool, root.batch))) {
        return NULL;
    }
    if (cursor) {
        *cursor = next_cursor(arena->pool, &root);
    }
    return root.batch->result;
}
