/* Passing an exchange's output to httpd's filters. */
#include "http/response.h"

#include "http/caching.h"

#include <apr_portable.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>
#include <sys/socket.h>
#include <util_filter.h>

static apr_status_t pass(xq_exchange *x, apr_bucket *last)
{
    xq_buffer *buffer = &x->output.buffer;
    apr_status_t status;

    if (!x->output.started) {
        xq_caching_put_headers(x);
    }
    if (buffer->length > 0) {
        APR_BRIGADE_INSERT_TAIL(
            x->brigade, apr_bucket_transient_create(buffer->data, buffer->length, x->brigade->bucket_alloc));
    }
    if (last) {
        APR_BRIGADE_INSERT_TAIL(x->brigade, last);
    }
    status = ap_pass_brigade(x->r->output_filters, x->brigade);
    apr_brigade_cleanup(x->brigade);
    buffer->length = 0;
    x->output.started = true;
    return status;
}

/*
 * Time spent on the client is not the database's, so XQueryTimeout leaves it out. But it does hold a
 * connection, so httpd's Timeout bounds its sum, and not just each write.
 */
static bool drain(xq_output *output)
{
    xq_exchange *x = output->context;
    apr_time_t start;
    apr_status_t status;
    apr_interval_time_t taken;

    if (x->cached && !xq_session_check_role(x->engine.session)) {
        return false;
    }
    if (x->awaits_tag && !output->started && !xq_check_if_match(x)) {
        return false;
    }
    start = apr_time_now();
    if (x->may_fail_late) {
        xq_response_forbid_storing(x);
    }
    if (x->r->header_only) {
        /* Without the flush, httpd would take this first block for the whole, and state its length. */
        pass(x, apr_bucket_flush_create(x->brigade->bucket_alloc));
        return xq_fail(x->error, XQ_ANSWERED, "The head has been sent");
    }
    status = pass(x, NULL);
    taken = apr_time_now() - start;
    xq_session_extend(x->engine.session, taken);
    if (status != APR_SUCCESS || x->r->connection->aborted) {
        return xq_fail(x->error, XQ_ERR_ABORTED, "The client has left");
    }
    x->blocked += taken;
    return x->blocked <= x->r->server->timeout
           || xq_fail(x->error, XQ_ERR_ABORTED, "The client reads too slowly");
}

void xq_response_open(xq_exchange *x)
{
    x->output =
        (xq_output){.buffer = xq_buffer_make(x->r->pool), .drain = drain, .context = x, .error = x->error};
    x->brigade = apr_brigade_create(x->r->pool, x->r->connection->bucket_alloc);
    apr_table_setn(x->r->headers_out, "X-Content-Type-Options", "nosniff");
}

void xq_response_forbid_storing(xq_exchange *x)
{
    /* The flag holds for httpd's own mod_cache even where a `Header set` replaces the header. */
    if (!x->r->no_cache) {
        apr_table_mergen(x->r->headers_out, "Cache-Control", "no-store");
    }
    x->r->no_cache = 1;
}

void xq_response_restart(xq_exchange *x, int status)
{
    xq_output_discard(&x->output);
    x->r->status = status;
    apr_table_unset(x->r->headers_out, "Content-Disposition");
    if (status != HTTP_NOT_MODIFIED) {
        apr_table_unset(x->r->headers_out, "ETag");
    }
    if (status == HTTP_SERVICE_UNAVAILABLE) {
        apr_table_setn(x->r->headers_out, "Retry-After", "1");
    }
}

/*
 * HTTP/2 resets a stream whose body has not all come, and some clients then drop the answer.
 * ap_discard_request_body would read nothing, since a stream counts as a connection that is to close.
 */
static apr_status_t skip_body(xq_exchange *x)
{
    request_rec *r = x->r;
    apr_status_t status = APR_SUCCESS;
    bool is_end = !r->connection->master || r->main || x->body || r->expecting_100
                  || r->status == HTTP_REQUEST_ENTITY_TOO_LARGE;

    for (apr_off_t total = 0, length = 0; !is_end && total <= XQ_MAX_BODY; total += length) {
        status =
            ap_get_brigade(r->input_filters, x->brigade, AP_MODE_READBYTES, APR_BLOCK_READ, XQ_HOLD_BACK);
        is_end = status != APR_SUCCESS || APR_BRIGADE_EMPTY(x->brigade)
                 || APR_BUCKET_IS_EOS(APR_BRIGADE_LAST(x->brigade))
                 || apr_brigade_length(x->brigade, true, &length) != APR_SUCCESS;
        apr_brigade_cleanup(x->brigade);
    }
    return status;
}

int xq_response_finish(xq_exchange *x)
{
    /* Past LimitRequestBody, httpd has answered by itself. */
    if (!x->output.started && skip_body(x) == AP_FILTER_ERROR) {
        return AP_FILTER_ERROR;
    }
    if (!x->output.started && x->r->status != HTTP_NOT_MODIFIED) {
        ap_set_content_length(x->r, (apr_off_t)x->output.buffer.length);
    }
    return pass(x, apr_bucket_eos_create(x->brigade->bucket_alloc)) == APR_SUCCESS
                   || x->r->connection->aborted
               ? OK
               : AP_FILTER_ERROR;
}

/* Have the connection end in a reset, or an HTTP/2 stream in RST_STREAM. */
static void reset(conn_rec *client)
{
    apr_socket_t *socket = client->master ? NULL : ap_get_conn_socket(client);
    apr_os_sock_t descriptor;

    if (socket && apr_os_sock_get(&descriptor, socket) == APR_SUCCESS) {
        setsockopt(descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1}, sizeof(struct linger));
    }
    client->aborted = 1;
}

int xq_response_break(xq_exchange *x)
{
    request_rec *r = x->r;
    apr_bucket_alloc_t *allocator = x->brigade->bucket_alloc;

    x->output.buffer.length = 0;
    r->no_cache = 1;
    r->connection->keepalive = AP_CONN_CLOSE;
    /* A filter such as mod_deflate may still hold all, and has yet to settle how the answer is framed. */
    if (x->error->kind != XQ_ERR_ABORTED) {
        pass(x, apr_bucket_flush_create(allocator));
    }
    /* Without chunks, an orderly end would be the sign of a whole answer. */
    if (!r->chunked || x->error->kind == XQ_ERR_ABORTED) {
        reset(r->connection);
    }
    /* Only a 502 makes the chunking filter withhold the last chunk. */
    APR_BRIGADE_INSERT_TAIL(x->brigade, ap_bucket_error_create(HTTP_BAD_GATEWAY, NULL, r->pool, allocator));
    pass(x, apr_bucket_eos_create(allocator));
    return OK;
}
