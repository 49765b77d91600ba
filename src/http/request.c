/* Reading a request's body and path. */
#include "http/request.h"

#include "base/multipart.h"
#include "base/text.h"

#include <apr_cstr.h>
#include <apr_fnmatch.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>
#include <util_filter.h>

static bool too_large(xq_exchange *x)
{
    /* Otherwise httpd would read all the rest, to keep the connection. */
    x->r->status = HTTP_REQUEST_ENTITY_TOO_LARGE;
    x->r->connection->keepalive = AP_CONN_CLOSE;
    return xq_fail(x->error, XQ_ERR_TOO_LARGE, "A request body may have at most %d bytes", XQ_MAX_BODY);
}

/* Append what the input filters have next, and note whether that was all. */
static bool read_some(xq_exchange *x, xq_buffer *body, bool *is_end)
{
    apr_status_t status =
        ap_get_brigade(x->r->input_filters, x->brigade, AP_MODE_READBYTES, APR_BLOCK_READ, XQ_HOLD_BACK);

    for (apr_bucket *bucket = APR_BRIGADE_FIRST(x->brigade);
         status == APR_SUCCESS && bucket != APR_BRIGADE_SENTINEL(x->brigade);
         bucket = APR_BUCKET_NEXT(bucket)) {
        const char *bytes;
        apr_size_t length;

        *is_end |= APR_BUCKET_IS_EOS(bucket);
        if ((status = apr_bucket_read(bucket, &bytes, &length, APR_BLOCK_READ)) == APR_SUCCESS) {
            xq_put_bytes(body, bytes, length);
        }
    }
    apr_brigade_cleanup(x->brigade);
    if (status != APR_SUCCESS) {
        x->answered = ap_map_http_request_error(status, HTTP_BAD_REQUEST);
        return xq_fail(x->error, XQ_ERR_ABORTED, "The request's body could not be read");
    }
    return body->length <= XQ_MAX_BODY || too_large(x);
}

const xq_buffer *xq_request_body(xq_exchange *x)
{
    const char *declared = apr_table_get(x->r->headers_in, "Content-Length");
    xq_buffer *body;
    bool is_end = false;

    if (x->body) {
        return x->body;
    }
    if (declared && apr_atoi64(declared) > XQ_MAX_BODY) {
        too_large(x);
        return NULL;
    }
    body = XQ_NEW(x->r->pool, xq_buffer);
    *body = xq_buffer_make(x->r->pool);
    while (!is_end) {
        if (!read_some(x, body, &is_end)) {
            return NULL;
        }
    }
    xq_buffer_text(body);
    return x->body = body;
}

const xq_json *xq_request_json(xq_exchange *x)
{
    const xq_buffer *body = xq_request_body(x);
    apr_size_t mark = body ? xq_bom_length(body->data) : 0;

    return body ? xq_json_parse(x->r->pool, body->data + mark, body->length - mark, x->error) : NULL;
}

const xq_list *xq_request_form(xq_exchange *x)
{
    const xq_buffer *body = xq_request_body(x);

    if (!body || !xq_check_text(body->data, body->length, "the body", x->error)) {
        return NULL;
    }
    return xq_request_has_type(x->r, "multipart/form-data") ? xq_multipart_parse(
               x->r->pool, apr_table_get(x->r->headers_in, "Content-Type"), body->data, x->error)
                                                            : xq_form_parse(x->r->pool, body->data, x->error);
}

bool xq_request_has_type(const request_rec *r, const char *type)
{
    const char *header = apr_table_get(r->headers_in, "Content-Type");
    apr_size_t length = strlen(type);

    return header && apr_cstr_casecmpn(header, type, length) == 0 && strchr("; \t", header[length]);
}

int xq_location_covers(const ap_conf_vector_t *location, const char *uri)
{
    const core_dir_config *section = ap_get_core_module_config(location);
    apr_size_t length = strlen(section->d);
    ap_regmatch_t match;

    if (section->r) {
        return ap_regexec(section->r, uri, 1, &match, 0) == 0 ? match.rm_eo : -1;
    }
    if (section->d_is_fnmatch) {
        return apr_fnmatch(section->d, uri, APR_FNM_PATHNAME) == APR_SUCCESS ? (int)strlen(uri) : -1;
    }
    return length > 0 && strncmp(uri, section->d, length) == 0
                   && (uri[length - 1] == '/' || strchr("/", uri[length]))
               ? (int)length
               : -1;
}

const char *xq_handler_in(request_rec *r, const ap_conf_vector_t *section)
{
    const core_dir_config *core = ap_get_core_module_config(section);
    const char *complaint = NULL;

    return core->expr_handler ? ap_expr_str_exec(r, core->expr_handler, &complaint) : core->handler;
}

/* r->path_info would depend on what DocumentRoot holds, and a section with only SetHandler has no config of
 * ours. */
const char *xq_request_location(const request_rec *r)
{
    const core_server_config *core = ap_get_core_module_config(r->server->module_config);
    int length = -1;

    for (int i = xq_count(core->sec_url) - 1; i >= 0 && length < 0; i--) {
        const ap_conf_vector_t *location = xq_at(core->sec_url, i);
        const core_dir_config *section = ap_get_core_module_config(location);

        length = section->handler || section->expr_handler ? xq_location_covers(location, r->uri) : -1;
    }
    while (length > 0 && r->uri[length - 1] == '/') {
        length--;
    }
    return apr_pstrmemdup(r->pool, r->uri, length > 0 ? (apr_size_t)length : 0);
}

static xq_list *segments_of(apr_pool_t *pool, const char *path)
{
    const xq_list *parts = xq_split(pool, path, '/');
    xq_list *segments = xq_list_new(pool);

    XQ_EACH (const char, part, parts) {
        if (*part) {
            xq_push(segments, part);
        }
    }
    return segments;
}

/* A path less its slashes, encoded or not, which is the same under each AllowEncodedSlashes. */
static const char *less_slashes(apr_pool_t *pool, const char *path)
{
    xq_buffer rest = xq_buffer_make(pool);

    for (; *path; path++) {
        if (apr_cstr_casecmpn(path, "%2F", 3) == 0) {
            path += 2;
        }
        else if (*path != '/') {
            xq_put_char(&rest, *path);
        }
    }
    return xq_buffer_text(&rest);
}

/*
 * In r->uri a slash, `%2F` and `%252F` can look alike, so take the segments from the end of the path as it
 * was sent. If that is not what r->uri ends with, a rewrite has been at work, and r->uri is all there is.
 */
const xq_list *xq_request_segments(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const char *below = x->r->uri + strlen(xq_request_location(x->r));
    const char *sent = apr_pstrndup(pool, x->r->unparsed_uri, strcspn(x->r->unparsed_uri, "?"));
    const xq_list *raw;
    const char *wanted;
    const char *tail = "";

    if (!xq_check_text(below, strlen(below), "the path", x->error)) {
        return NULL;
    }
    raw = strchr(sent, '%') ? segments_of(pool, sent) : NULL;
    wanted = less_slashes(pool, below);
    for (int first = xq_count(raw) - 1; first >= 0 && first >= xq_count(raw) - XQ_MAX_NESTING && *wanted;
         first--) {
        const char *decoded;

        tail = apr_pstrcat(pool, "/", xq_at(raw, first), tail, NULL);
        if (!(decoded = xq_percent_decode(pool, tail, strlen(tail), false, x->error))) {
            return NULL;
        }
        if (strcmp(less_slashes(pool, decoded), wanted) == 0) {
            xq_list *segments = segments_of(pool, tail);

            XQ_EACH (const char, segment, segments) {
                xq_set(segments, segment_index,
                       xq_percent_decode(pool, segment, strlen(segment), false, x->error));
            }
            return segments;
        }
    }
    return segments_of(pool, below);
}
