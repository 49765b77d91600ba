/* One request of a batch: its call, what it takes from earlier requests, and inserts that go together. */
#include "lang/service/writing.h"

#include "base/form.h"
#include "base/text.h"

static bool keep(xq_output *output)
{
    (void)output;
    return true;
}

xq_output *xq_odata_aside(apr_pool_t *pool, xq_error *error)
{
    xq_output *output = XQ_NEW(pool, xq_output);

    *output = (xq_output){.buffer = xq_buffer_make(pool), .drain = keep, .error = error};
    xq_output_hold(output);
    return output;
}

static bool pass_on(xq_output *from)
{
    xq_output *to = from->context;

    xq_put_bytes(&to->buffer, from->buffer.data, from->buffer.length);
    from->buffer.length = 0;
    return xq_output_offer(to);
}

bool xq_odata_pour(xq_output *from, xq_output *to)
{
    from->drain = pass_on;
    from->context = to;
    return xq_output_release(from) && pass_on(from);
}

/* The earlier request that `$ID` names, if `text` starts so. */
static const xq_odata_part *named_by(const xq_odata_writer *writer, const char *text, apr_size_t length)
{
    return writer->earlier && *text == '$' ? apr_hash_get(writer->earlier, text + 1, (apr_ssize_t)length - 1)
                                           : NULL;
}

static const char *from_earlier(const xq_odata_call *call, const xq_odata_part *earlier, const char *wanted)
{
    if (!earlier->has_succeeded) {
        return xq_fail_code(call->b->error, XQ_ERR_PRECONDITION, XQ_CODE_FAILED_DEPENDENCY,
                            "Failed dependency: the request %s has failed", earlier->id);
    }
    return wanted ? wanted
                  : xq_fail(call->b->error, XQ_ERR_INPUT,
                            "Got unknown reference: the request %s has no entity", earlier->id);
}

const char *xq_odata_follow_id(const xq_odata_call *call, const char *url)
{
    apr_size_t length = strcspn(url, "/?");
    const xq_odata_part *earlier = named_by(call->host->writer, url, length);
    const char *start = earlier ? from_earlier(call, earlier, earlier->entity_url) : NULL;

    if (!earlier) {
        return url;
    }
    return start ? apr_pstrcat(call->b->pool, start, url + length, NULL) : NULL;
}

/* What the client is, and the versions that it speaks, hold for the whole batch. */
static const apr_table_t *headers_of(const xq_odata_call *call, const xq_odata_call *batch,
                                     const xq_odata_part *part)
{
    static const char *const inherited[] = {"OData-Version", "OData-MaxVersion", "User-Agent"};
    apr_table_t *headers = apr_table_copy(call->b->pool, part->headers);
    const char *match = apr_table_get(headers, "If-Match");
    const xq_odata_part *earlier = match ? named_by(call->host->writer, match, strlen(match)) : NULL;

    for (int i = 0; i < XQ_LENGTH(inherited); i++) {
        const char *value = apr_table_get(batch->request.headers, inherited[i]);

        if (value && !apr_table_get(headers, inherited[i])) {
            apr_table_setn(headers, inherited[i], value);
        }
    }
    if (earlier && (match = from_earlier(call, earlier, earlier->etag))) {
        apr_table_setn(headers, "If-Match", match);
    }
    return headers;
}

bool xq_odata_open_part(const xq_odata_call *batch, xq_odata_part *part, xq_odata_call **made)
{
    apr_pool_t *pool;
    xq_odata_call *call;
    const char *url;

    apr_pool_create(&pool, batch->b->pool);
    *made = call = XQ_NEW(pool, xq_odata_call);
    call->host = batch->host;
    call->b = apr_pmemdup(pool, batch->b, sizeof *batch->b);
    call->engine = apr_pmemdup(pool, batch->engine, sizeof *batch->engine);
    call->b->pool = call->engine->pool = pool;
    call->response = (xq_odata_response){.headers = apr_table_make(pool, 4),
                                         .output = xq_odata_aside(pool, call->b->error)};
    call->host->writer->part = part;
    call->request = (xq_odata_request){.method = part->method,
                                       .headers = headers_of(call, batch, part),
                                       .body = part->body,
                                       .length = part->length};
    if (xq_failed(call->b->error) || !(url = xq_odata_follow_id(call, part->url))
        || !(call->request.segments = xq_odata_split_url(call, url, &call->request.query))) {
        return false;
    }
    return xq_count(call->request.segments) == 0 || !xq_text_is(xq_at(call->request.segments, 0), "$batch")
           || xq_fail(call->b->error, XQ_ERR_INPUT, "Got ill-formed input: a batch cannot hold a batch");
}

static bool ends_with(const char *path, const char *segment)
{
    const char *slash = strrchr(path, '/');

    return strcmp(slash ? slash + 1 : path, segment) == 0;
}

/* This only decides how the batch is run. Each write asks for itself whether it may. */
bool xq_odata_part_writes(apr_pool_t *pool, const xq_odata_part *part)
{
    const char *path;

    if (xq_text_is(part->method, "GET") || xq_text_is(part->method, "HEAD")) {
        return false;
    }
    path = xq_percent_decode(pool, part->url, strcspn(part->url, "?"), false, xq_error_new(pool));
    return !path || !xq_text_is(part->method, "POST") || apr_table_get(part->headers, "X-HTTP-Method")
           || !(ends_with(path, "$query") || ends_with(path, "$batch"));
}

static bool is_plain_post(const xq_odata_part *part)
{
    return xq_text_is(part->method, "POST") && *part->url != '$' && !part->needs
           && !apr_table_get(part->headers, "X-HTTP-Method");
}

int xq_odata_count_alike(const xq_list *parts, int first)
{
    const xq_odata_part *model = xq_at(parts, first);
    int end = first;

    while (end < xq_count(parts) && is_plain_post(xq_at(parts, end))
           && strcmp(((const xq_odata_part *)xq_at(parts, end))->url, model->url) == 0) {
        end++;
    }
    return end - first;
}

static bool is_flat(const xq_entry *entry)
{
    XQ_EACH (const xq_relation_edit, relation, entry->relations) {
        XQ_EACH (const xq_entry, target, relation->entries) {
            if (!relation->link->forward || !xq_is_only_named(target)) {
                return false;
            }
        }
    }
    return true;
}

/* The set that a part adds to; NULL if it is anything but a POST to a whole set. */
static const xq_odata_resource *whole_set(xq_odata_call *call)
{
    const xq_odata_resource *resource = xq_odata_open(call) && !xq_odata_action_of(call)
                                            ? xq_odata_resolve(call, call->request.segments)
                                            : NULL;

    return resource && resource->kind == XQ_RESOURCE_MANY && xq_odata_is_stored(resource)
                   && xq_edm_is_writable(resource->set, XQ_INSERTS) && !resource->suffix && !resource->link
                   && !resource->is_filtered
               ? resource
               : NULL;
}

/* A row may refer to one of the same table only if that came before it, so then the order would show. */
static bool refers_to_itself(const xq_table *table)
{
    XQ_EACH (const xq_link, link, table->links) {
        if (link->enforced && link->target == table) {
            return true;
        }
    }
    return false;
}

/* The entries of the parts' bodies, as far as they are sound and have nothing nested in them. */
static xq_list *read_entries(const xq_odata_writing *w, const xq_list *parts, int first, int count)
{
    xq_odata_call *call = w->call;
    xq_list *entries = xq_list_new(call->b->pool);

    for (int i = first; i < first + count; i++) {
        xq_odata_part *part = xq_at(parts, i);
        xq_entry *entry = XQ_NEW(call->b->pool, xq_entry);
        const char *expand = NULL;
        const xq_json *json;

        call->host->writer->part = part;
        call->request.headers = part->headers;
        call->request.body = part->body;
        call->request.length = part->length;
        *entry = (xq_entry){.place = "#", .presence = XQ_NEW_ROW};
        if (!(json = xq_odata_json_body(call))
            || !xq_odata_read_entity(w, w->resource->set, json, entry, &expand) || expand
            || !is_flat(entry)) {
            break;
        }
        xq_push(entries, entry);
    }
    return entries;
}

bool xq_odata_insert_together(const xq_odata_call *batch, const xq_list *parts, int first, int count)
{
    xq_error *error = batch->b->error;
    xq_odata_writing w = {.merge = batch->host->writer->merge};
    const xq_list *entries;

    /* An answer that holds more than its own row could show those of later requests. */
    if (!xq_odata_open_part(batch, xq_at(parts, first), &w.call) || !(w.resource = whole_set(w.call))
        || xq_odata_is_tag_partial(w.call) || refers_to_itself(w.resource->set->table)
        || w.resource->set->table->has_column_grants
        || !xq_takes_plain_inserts(w.merge, w.resource->set->table, count)) {
        return !xq_failed(error);
    }
    entries = read_entries(&w, parts, first, count);
    /* The request whose body is at fault will say so in its turn. */
    if (!error->sqlstate && xq_error_status(error) < 500) {
        xq_error_clear(error);
    }
    if (xq_failed(error) || !xq_merge_entries(w.merge, entries) || !xq_fetch_tags(w.merge, entries)) {
        return false;
    }
    XQ_EACH (const xq_entry, entry, entries) {
        ((xq_odata_part *)xq_at(parts, first + entry_index))->inserted = entry;
    }
    return true;
}
