/* Reading a request's body and headers. */
#include "http/request.h"

#include "base/multipart.h"
#include "base/text.h"
#include "base/typography.h"
#include "base/utf16.h"

#include <apr_cstr.h>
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

/* Ask once the body has been read: mod_deflate's input filter takes the header away as it inflates. */
static bool check_coding(xq_exchange *x, const xq_buffer *body)
{
    static const char gzip[] = "\x1F\x8B";
    const char *coding = apr_table_get(x->r->headers_in, "Content-Encoding");
    bool is_declared = false;

    /* Some clients put a character set in this header, and mean no compression by it. */
    XQ_EACH (const char, name, XQ_LIST(x->r->pool, "gzip", "x-gzip", "deflate", "compress", "br", "zstd")) {
        is_declared |= coding && ap_find_token(x->r->pool, coding, name);
    }
    if (body->length == 0 || (!is_declared && strncmp(body->data, gzip, strlen(gzip)) != 0)) {
        return true;
    }
    apr_table_setn(x->r->err_headers_out, "Accept-Encoding", "identity");
    return xq_fail(x->error, XQ_ERR_MEDIA_TYPE, "The body is compressed: send it as it is");
}

static bool decode(xq_exchange *x, xq_buffer *body)
{
    const xq_buffer sent = *body;

    if (!xq_is_utf16(sent.data, sent.length)) {
        return true;
    }
    *body = xq_buffer_make(x->r->pool);
    if (!xq_put_utf16(body, sent.data, sent.length)) {
        return xq_fail_detail(x->error, XQ_ERR_INPUT, "Got ill-formed input", "invalid UTF-16 in the body");
    }
    xq_buffer_text(body);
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
    if (declared && apr_atoi64(declared) > 0) {
        xq_reserve(body, (apr_size_t)apr_atoi64(declared));
    }
    while (!is_end) {
        if (!read_some(x, body, &is_end)) {
            return NULL;
        }
    }
    xq_buffer_text(body);
    x->body = check_coding(x, body) && decode(x, body) ? body : NULL;
    return x->body;
}

const xq_json *xq_request_json(xq_exchange *x, xq_json_parser *parse)
{
    const xq_buffer *body = xq_request_body(x);
    apr_size_t mark = body ? xq_bom_length(body->data) : 0;

    return body ? parse(x->r->pool, body->data + mark, body->length - mark, x->error) : NULL;
}

const xq_list *xq_request_form(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const xq_buffer *body = xq_request_body(x);
    const xq_list *fields;

    if (!body || !xq_check_text(body->data, body->length, "the body", x->error)) {
        return NULL;
    }
    fields =
        xq_request_has_type(x->r, "multipart/form-data")
            ? xq_multipart_parse(pool, apr_table_get(x->r->headers_in, "Content-Type"), body->data, x->error)
            : xq_form_parse(pool, body->data + xq_bom_length(body->data), x->error);
    return fields && xq_form_check_json(fields, x->error) ? fields : NULL;
}

bool xq_request_has_type(const request_rec *r, const char *type)
{
    return xq_is_media_type(apr_table_get(r->headers_in, "Content-Type"), type);
}

bool xq_request_has_json(const xq_exchange *x)
{
    const request_rec *r = x->r;
    char first = *xq_skip_spaces(x->body->data);
    bool is_untyped = !apr_table_get(r->headers_in, "Content-Type") || xq_request_has_type(r, "text/plain")
                      || xq_request_has_type(r, "application/x-www-form-urlencoded");

    return xq_request_has_type(r, "application/json") || (is_untyped && (first == '{' || first == '['));
}

/* Some clients send an empty object with every request. */
bool xq_check_no_body(xq_exchange *x)
{
    const xq_buffer *body;
    const char *text;

    if (!ap_request_has_body(x->r)) {
        return true;
    }
    if (!(body = xq_request_body(x))) {
        return false;
    }
    text = xq_trim(x->r->pool, body->data);
    return !*text || strcmp(text, "{}") == 0 || strcmp(text, "null") == 0
           || xq_fail(x->error, XQ_ERR_INPUT,
                      "A GET cannot have a body: put it in the query string, or use POST");
}

bool xq_request_prefers(const request_rec *r, const char *name, const char *value)
{
    const char *header = apr_table_get(r->headers_in, "Prefer");

    XQ_EACH (const char, preference, header ? xq_split(r->pool, header, ',') : NULL) {
        xq_buffer plain = xq_buffer_make(r->pool);

        for (const char *at = preference; *at && *at != ';'; at++) {
            if (!strchr(" \t\"", *at)) {
                xq_put_char(&plain, *at);
            }
        }
        if (apr_cstr_casecmp(xq_buffer_text(&plain), apr_pstrcat(r->pool, name, "=", value, NULL)) == 0) {
            return true;
        }
    }
    return false;
}
