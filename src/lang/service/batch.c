/*
 * $batch: answering its requests in order, a group at a time. A request outside any group is a group of one.
 *
 * The whole answer is held, and so is each group's until it has committed.
 */
#include "lang/service/writing.h"

#include "base/multipart.h"
#include "base/text.h"

#include <apr_general.h>

typedef struct {
    xq_odata_call *call;
    xq_odata_writer *writer;
    const xq_odata_batch_format *format;
    const xq_list *parts;
    const char *boundary;
    apr_hash_t *succeeded; /* the names of the groups that have */
    bool has_written;      /* or may have, so the request must not be served again */
} batch;

typedef struct {
    batch *batch;
    apr_pool_t *pool;
    xq_list *parts;
    xq_output *replies;
    bool goes_singly;
    /* After a failure: the request at fault, and its call. Both are NULL if the commit was. */
    xq_odata_part *culprit;
    xq_odata_call *failed;
} group;

bool xq_odata_check_batch_size(int count, xq_error *error)
{
    return count <= XQ_MAX_BATCH
           || xq_fail(error, XQ_ERR_LIMIT, "A batch may have at most %d requests", XQ_MAX_BATCH);
}

static bool put_reply(const group *g, xq_output *out, const xq_odata_part *part,
                      const xq_odata_response *response, bool has_succeeded)
{
    const batch *b = g->batch;
    bool is_in_group = has_succeeded && part->group;
    xq_odata_reply reply = {.part = part,
                            .response = response,
                            .version = b->call->version,
                            .boundary = b->boundary,
                            .has_body = response->content_type && !xq_text_is(part->method, "HEAD"),
                            .is_first = part == xq_at(b->parts, 0),
                            .opens_group = is_in_group && part == xq_at(g->parts, 0),
                            .is_in_group = is_in_group,
                            .closes_group = is_in_group && part == xq_at(g->parts, xq_count(g->parts) - 1)};

    return b->format->put(out, &reply) && xq_output_offer(out);
}

static bool check_needs(const batch *b, xq_odata_part *part)
{
    XQ_EACH (const char, name, part->needs) {
        const xq_odata_part *earlier = apr_hash_get(b->writer->earlier, name, APR_HASH_KEY_STRING);

        if (earlier ? !earlier->has_succeeded : !apr_hash_get(b->succeeded, name, APR_HASH_KEY_STRING)) {
            return xq_fail_code(b->call->b->error, XQ_ERR_PRECONDITION, XQ_CODE_FAILED_DEPENDENCY,
                                "Failed dependency: %s has failed", name);
        }
    }
    return true;
}

static void remember(const batch *b, const xq_odata_part *part)
{
    if (part->id) {
        apr_hash_set(b->writer->earlier, part->id, APR_HASH_KEY_STRING, part);
    }
}

/* The pool of a call that fails is kept, as the error may point into it. */
static bool answer_part(group *g, xq_odata_part *part)
{
    const xq_odata_call *outer = g->batch->call;
    xq_odata_call *call;

    if (!xq_odata_open_part(outer, part, &call) || !check_needs(g->batch, part) || !xq_odata_answer(call)
        || !put_reply(g, g->replies, part, &call->response, true)) {
        g->culprit = part;
        g->failed = call;
        return false;
    }
    if (part->id) {
        part->entity_url = apr_pstrdup(outer->b->pool, call->entity_url);
        part->etag = apr_pstrdup(outer->b->pool, apr_table_get(call->response.headers, "ETag"));
    }
    part->has_succeeded = true;
    remember(g->batch, part);
    outer->engine->rows = call->engine->rows;
    apr_pool_destroy(call->b->pool);
    return true;
}

static void forget_outcomes(const group *g)
{
    XQ_EACH (xq_odata_part, part, g->parts) {
        part->has_succeeded = false;
        part->inserted = NULL;
    }
}

static bool answer_parts(xq_merge *merge, void *context)
{
    group *g = context;
    int tried = 0; /* the parts before this one have had their chance to go in together */

    g->batch->writer->merge = merge;
    g->replies = xq_odata_aside(g->pool, g->batch->call->b->error);
    g->culprit = NULL;
    g->failed = NULL;
    forget_outcomes(g);
    XQ_EACH (xq_odata_part, part, g->parts) {
        int count =
            merge && !g->goes_singly && part_index >= tried ? xq_odata_count_alike(g->parts, part_index) : 0;

        tried = count > 0 ? part_index + count : tried;
        if (count > 1 && !xq_odata_insert_together(g->batch->call, g->parts, part_index, count)) {
            if (xq_error_status(g->batch->call->b->error) < 500) {
                g->goes_singly = true;
                xq_ask_for_restart(merge);
            }
            return false;
        }
        if (!answer_part(g, part)) {
            return false;
        }
    }
    return xq_output_keep(g->replies);
}

static bool put_failure(const group *g, const xq_odata_part *part, const xq_error *error)
{
    xq_odata_response response = {.headers = apr_table_make(g->pool, 1),
                                  .output = xq_odata_aside(g->pool, g->batch->call->b->error)};
    const char *allowed = part == g->culprit ? apr_table_get(g->failed->response.headers, "Allow") : NULL;

    if (allowed) {
        apr_table_set(response.headers, "Allow", allowed);
    }
    xq_odata_report(&response, error);
    return put_reply(g, g->batch->call->response.output, part, &response, false);
}

/* A failed commit is every request's failure: it may even have been made. */
static bool report_group(const group *g)
{
    const batch *b = g->batch;
    xq_error *failure = xq_error_new(g->pool);
    xq_error *undone = xq_error_new(g->pool);
    const xq_odata_part *spokesman = g->culprit ? g->culprit : xq_at(g->parts, 0);
    bool is_put = true;

    b->writer->conceal(b->writer->context);
    b->writer->log(b->writer->context);
    xq_error_copy(failure, b->call->b->error);
    xq_error_clear(b->call->b->error);
    xq_error_set_code(undone, XQ_ERR_PRECONDITION, XQ_CODE_FAILED_DEPENDENCY,
                      "Failed dependency: another request of the group has failed");
    forget_outcomes(g);
    XQ_EACH (const xq_odata_part, part, g->parts) {
        remember(b, part);
        if (part == spokesman || (!g->culprit && !b->format->has_one_fault)) {
            is_put = is_put && put_failure(g, part, failure);
        }
        else if (!b->format->has_one_fault) {
            is_put = is_put && put_failure(g, part, undone);
        }
    }
    return is_put;
}

static bool writes_any(apr_pool_t *pool, const xq_list *parts)
{
    XQ_EACH (const xq_odata_part, part, parts) {
        if (xq_odata_part_writes(pool, part)) {
            return true;
        }
    }
    return false;
}

/* Whether a failure is the whole request's, and not only that of a group. */
static bool ends_batch(const batch *b, const xq_error *error)
{
    return error->kind == XQ_ERR_ABORTED || error->kind == XQ_ANSWERED
           || (error->transient && b->writer->may_retry && !b->has_written);
}

/* Returns false only if the batch cannot go on. */
static bool answer_group(group *g, bool *has_succeeded)
{
    batch *b = g->batch;
    const char *name = ((const xq_odata_part *)xq_at(g->parts, 0))->group;
    bool writes = writes_any(g->pool, g->parts);
    xq_binder binder = *b->call->b;

    binder.pool = g->pool;
    *has_succeeded =
        name && writes ? xq_transact(b->call->engine, &binder, answer_parts, g) : answer_parts(NULL, g);
    b->writer->merge = NULL;
    if (!*has_succeeded && ends_batch(b, binder.error)) {
        return false;
    }
    b->has_written |= writes;
    if (*has_succeeded && name) {
        apr_hash_set(b->succeeded, name, APR_HASH_KEY_STRING, name);
    }
    return *has_succeeded ? xq_odata_pour(g->replies, b->call->response.output) : report_group(g);
}

static bool answer_groups(batch *b, bool goes_on)
{
    bool has_succeeded = true;

    for (int next = 0; next < xq_count(b->parts) && (has_succeeded || goes_on);) {
        const char *name = ((const xq_odata_part *)xq_at(b->parts, next))->group;
        group g = {.batch = b};

        apr_pool_create(&g.pool, b->call->b->pool);
        g.parts = xq_list_new(g.pool);
        do {
            xq_push(g.parts, xq_at(b->parts, next++));
        } while (next < xq_count(b->parts)
                 && xq_text_is(((const xq_odata_part *)xq_at(b->parts, next))->group, name));
        if (!answer_group(&g, &has_succeeded)) {
            return false;
        }
        apr_pool_destroy(g.pool);
    }
    return true;
}

static const xq_odata_batch_format *format_of(xq_odata_call *call)
{
    static const xq_odata_batch_format *const formats[] = {&xq_odata_multipart_batch, &xq_odata_json_batch};

    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        if (xq_is_media_type(apr_table_get(call->request.headers, "Content-Type"), formats[i]->media_type)) {
            return formats[i];
        }
    }
    return xq_fail(call->b->error, XQ_ERR_MEDIA_TYPE,
                   "Unsupported media type: send multipart/mixed or application/json");
}

/* A row's text must not be able to end a part, so it must not be guessed. */
static const char *make_boundary(apr_pool_t *pool)
{
    unsigned char random[16];
    xq_buffer word = xq_buffer_make(pool);

    if (apr_generate_random_bytes(random, sizeof random) != APR_SUCCESS) {
        return NULL;
    }
    xq_put_hex(&word, (const char *)random, sizeof random);
    return xq_buffer_text(&word);
}

static bool wants_to_go_on(xq_odata_call *call, bool by_default)
{
    const char *wish = xq_odata_preference(call, "continue-on-error");

    if (wish) {
        xq_odata_apply_preference(call, "continue-on-error", wish);
    }
    return wish ? strcmp(wish, "false") != 0 : by_default;
}

bool xq_odata_batch(xq_odata_call *call)
{
    apr_pool_t *pool = call->b->pool;
    xq_odata_writer *writer = call->host->writer;
    batch b = {.call = call, .writer = writer, .succeeded = apr_hash_make(pool)};
    bool is_answered;

    if (!xq_odata_method_is(call, "POST")) {
        return xq_odata_refuse_method(call, "POST");
    }
    if (!(b.format = format_of(call)) || !(b.parts = b.format->read(call))
        || (writes_any(pool, b.parts) && !writer->may_write(writer->context))) {
        return false;
    }
    if (!(b.boundary = make_boundary(pool))) {
        return xq_fail(call->b->error, XQ_ERR_UNAVAILABLE, "The server has no source of random numbers");
    }
    writer->earlier = apr_hash_make(pool);
    xq_output_hold(call->response.output);
    b.format->open(&call->response, b.boundary);
    is_answered = answer_groups(&b, wants_to_go_on(call, b.format->goes_on));
    writer->earlier = NULL;
    writer->part = NULL;
    call->b->error->transient &= !b.has_written;
    b.format->close(&call->response.output->buffer, b.boundary);
    return is_answered;
}
