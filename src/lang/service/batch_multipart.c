/* A batch as multipart/mixed: each part is an HTTP request, or a change set of them. */
#include "lang/service/writing.h"

#include "base/multipart.h"
#include "base/text.h"

#include <apr_lib.h>

static const char media_type[] = "multipart/mixed";

static bool ill_formed(xq_error *error, const char *expected, int number)
{
    return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input",
                          "expected %s in request %d of the batch", expected, number);
}

/* METHOD URL HTTP/1.1. Some clients leave spaces in the URL. */
static bool read_first_line(char *line, xq_odata_part *part)
{
    char *first = strchr(line, ' ');
    char *last = strrchr(line, ' ');

    if (!first || last <= first + 1 || strncmp(last, " HTTP/1.", strlen(" HTTP/1.")) != 0) {
        return false;
    }
    *first = *last = '\0';
    for (char *at = line; *at; at++) {
        *at = (char)apr_toupper(*at);
    }
    part->method = line;
    part->url = first + 1;
    return xq_is_token(line);
}

/* Blank lines may come between a body and the next boundary, so a stated length counts. */
static void read_body(apr_pool_t *pool, const xq_part *message, xq_odata_part *part)
{
    const char *stated = apr_table_get(message->headers, "Content-Length");
    apr_int64_t length = stated ? apr_atoi64(stated) : -1;
    apr_size_t kept =
        length >= 0 && (apr_uint64_t)length < message->length ? (apr_size_t)length : message->length;
    const char *body = apr_pstrmemdup(pool, message->body, message->length);

    /* Some clients count characters. What they would cut off is no padding, so it is kept. */
    part->length = strspn(body + kept, "\r\n") == message->length - kept ? kept : message->length;
    part->body = apr_pstrmemdup(pool, body, part->length);
    if (!stated && !apr_table_get(message->headers, "Content-Type")
        && strspn(body, "\r\n") == message->length) {
        part->length = 0;
    }
}

static bool read_request(xq_binder *b, const xq_part *mime, const char *group, xq_list *parts)
{
    const char *encoding = apr_table_get(mime->headers, "Content-Transfer-Encoding");
    const char *end = mime->body + mime->length;
    const char *at = mime->body;
    int number = xq_count(parts) + 1;
    xq_odata_part *part = XQ_NEW(b->pool, xq_odata_part);
    const xq_part *message;
    const char *next;
    apr_size_t length;

    if (!xq_is_media_type(apr_table_get(mime->headers, "Content-Type"), "application/http")
        || (encoding && !xq_is_media_type(encoding, "binary") && !xq_is_media_type(encoding, "8bit"))) {
        return ill_formed(b->error, "application/http, with no encoding,", number);
    }
    while ((length = xq_line_length(at, end, &next)) == 0 && next < end) {
        at = next;
    }
    if (!xq_check_text(at, length, "A request line", b->error)
        || !read_first_line(apr_pstrmemdup(b->pool, at, length), part)) {
        return ill_formed(b->error, "METHOD URL HTTP/1.1", number);
    }
    if (!(message = xq_read_part(b->pool, next, (apr_size_t)(end - next), b->error))) {
        return false;
    }
    part->id = apr_table_get(mime->headers, "Content-ID");
    part->id = part->id ? part->id : apr_table_get(message->headers, "Content-ID");
    part->group = group;
    part->headers = message->headers;
    read_body(b->pool, message, part);
    xq_push(parts, part);
    return xq_odata_check_batch_size(number, b->error);
}

/* Under 4.0 an id need only be unique within its change set. */
static bool read_change_set(xq_binder *b, const xq_part *mime, xq_list *parts)
{
    const char *group = apr_itoa(b->pool, xq_count(parts));
    const xq_list *inner = xq_multipart_split(b->pool, apr_table_get(mime->headers, "Content-Type"),
                                              mime->body, mime->length, XQ_MAX_BATCH + 1, b->error);
    apr_hash_t *ids = apr_hash_make(b->pool);

    XQ_EACH (const xq_part, request, inner) {
        const xq_odata_part *part;

        if (!read_request(b, request, group, parts)) {
            return false;
        }
        part = xq_at(parts, xq_count(parts) - 1);
        if (part->id && apr_hash_get(ids, part->id, APR_HASH_KEY_STRING)) {
            return ill_formed(b->error, "a Content-ID of its own", xq_count(parts));
        }
        apr_hash_set(ids, part->id ? part->id : "", APR_HASH_KEY_STRING, part->id);
    }
    return inner != NULL;
}

static xq_list *read_parts(xq_odata_call *call)
{
    xq_binder *b = call->b;
    const xq_odata_request *request = &call->request;
    const xq_list *outer =
        xq_multipart_split(b->pool, apr_table_get(request->headers, "Content-Type"),
                           request->body ? request->body : "", request->length, XQ_MAX_BATCH + 1, b->error);
    xq_list *parts = xq_list_new(b->pool);

    XQ_EACH (const xq_part, mime, outer) {
        if (xq_is_media_type(apr_table_get(mime->headers, "Content-Type"), media_type)
                ? !read_change_set(b, mime, parts)
                : !read_request(b, mime, NULL, parts)) {
            return NULL;
        }
    }
    return outer ? parts : NULL;
}

static void open_answer(xq_odata_response *response, const char *boundary)
{
    response->content_type =
        apr_pstrcat(response->output->buffer.pool, media_type, "; boundary=batchresponse_", boundary, NULL);
}

static const char *phrase_of(int status)
{
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {{200, "OK"},
                   {201, "Created"},
                   {204, "No Content"},
                   {304, "Not Modified"},
                   {400, "Bad Request"},
                   {403, "Forbidden"},
                   {404, "Not Found"},
                   {405, "Method Not Allowed"},
                   {406, "Not Acceptable"},
                   {409, "Conflict"},
                   {412, "Precondition Failed"},
                   {415, "Unsupported Media Type"},
                   {424, "Failed Dependency"},
                   {500, "Internal Server Error"},
                   {501, "Not Implemented"},
                   {503, "Service Unavailable"},
                   {504, "Gateway Timeout"}};

    for (int i = 0; i < XQ_LENGTH(phrases); i++) {
        if (phrases[i].status == status) {
            return phrases[i].phrase;
        }
    }
    return "Error";
}

static int put_header(void *out, const char *name, const char *value)
{
    if (value) {
        xq_put(out, name);
        xq_put(out, ": ");
        xq_put(out, value);
        xq_put(out, "\r\n");
    }
    return true;
}

static bool put_reply(xq_output *output, const xq_odata_reply *reply)
{
    const xq_odata_response *response = reply->response;
    xq_buffer *out = &output->buffer;

    if (reply->opens_group) {
        xq_printf(out, "--batchresponse_%s\r\nContent-Type: %s; boundary=changesetresponse_%s\r\n\r\n",
                  reply->boundary, media_type, reply->boundary);
    }
    xq_printf(out,
              "--%sresponse_%s\r\nContent-Type: application/http\r\nContent-Transfer-Encoding: binary\r\n",
              reply->is_in_group ? "changeset" : "batch", reply->boundary);
    put_header(out, "Content-ID", reply->part->id);
    xq_printf(out, "\r\nHTTP/1.1 %d %s\r\n", response->status, phrase_of(response->status));
    put_header(out, "Content-Type", response->content_type);
    put_header(out, "OData-Version", reply->version);
    apr_table_do(put_header, out, response->headers, NULL);
    xq_put(out, "\r\n");
    if (reply->has_body && !xq_odata_pour(response->output, output)) {
        return false;
    }
    xq_put(out, "\r\n");
    if (reply->closes_group) {
        xq_printf(out, "--changesetresponse_%s--\r\n", reply->boundary);
    }
    return true;
}

static void close_answer(xq_buffer *out, const char *boundary)
{
    xq_printf(out, "--batchresponse_%s--\r\n", boundary);
}

const xq_odata_batch_format xq_odata_multipart_batch = {.media_type = media_type,
                                                        .has_one_fault = true,
                                                        .read = read_parts,
                                                        .open = open_answer,
                                                        .put = put_reply,
                                                        .close = close_answer};
