/* The handler xquery-port. */
#include "http/services.h"

#include "base/escape.h"
#include "http/port_files.h"
#include "http/request.h"
#include "lang/port/request.h"

#include <apr_strings.h>
#include <http_protocol.h>

static bool list_ports(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const xq_list *names = xq_port_names(pool, x->config->ports->directory, x->error);
    const char *location = xq_request_location(x->r);
    xq_buffer *out = &x->output.buffer;

    ap_set_content_type(x->r, "application/json");
    xq_put(out, "{\"ports\":[");
    XQ_EACH (const char, name, names) {
        xq_put(out, name_index ? ",{\"name\":" : "{\"name\":");
        xq_put_json_string(out, name, strlen(name));
        xq_put(out, ",\"path\":\"");
        xq_put_percent(out, location, strlen(location), "/-._~");
        xq_put_char(out, '/');
        xq_put_percent(out, name, strlen(name), "-._~");
        xq_put(out, "\"}");
    }
    xq_put(out, "]}");
    return names != NULL;
}

/* The constraints of the query string, and of a POST's body. */
static const xq_list *read_constraints(xq_exchange *x)
{
    request_rec *r = x->r;
    xq_list *constraints = xq_list_new(r->pool);
    bool is_form = xq_request_has_type(r, "application/x-www-form-urlencoded")
                   || xq_request_has_type(r, "multipart/form-data");
    const xq_json *body = NULL;

    if (r->method_number != M_POST) {
        return xq_add_query_constraints(constraints, r->args, x->error) ? constraints : NULL;
    }
    if (!is_form && !xq_request_has_type(r, "application/json")) {
        return xq_fail(x->error, XQ_ERR_MEDIA_TYPE, "A body must be application/json or a form");
    }
    if (!is_form && !(body = xq_request_json(x))) {
        return NULL;
    }
    if (is_form || xq_json_get(body, "old") || xq_json_get(body, "new")) {
        return xq_fail(x->error, XQ_ERR_DENIED, "Writes are not enabled");
    }
    return xq_add_query_constraints(constraints, r->args, x->error)
                   && xq_add_body_constraints(constraints, body, x->error)
               ? constraints
               : NULL;
}

static void offer_as_file(request_rec *r, const char *name, const char *extension)
{
    xq_buffer header = xq_buffer_make(r->pool);

    xq_put(&header, "attachment; filename=\"");
    xq_put_percent(&header, name, strlen(name), "-._~ ");
    xq_printf(&header, ".%s\"", extension);
    apr_table_setn(r->headers_out, "Content-Disposition", xq_buffer_text(&header));
}

static bool answer(xq_exchange *x, xq_port_request *request, const char *name)
{
    request_rec *r = x->r;
    const xq_port_format *format =
        request->format ? request->format
                        : xq_port_format_accepted(r->pool, apr_table_get(r->headers_in, "Accept"));
    const xq_query *query = xq_port_request_query(request);

    if (!query) {
        return false;
    }
    if (request->describe) {
        ap_set_content_type(r, "application/json");
        xq_port_describe(&x->output.buffer, request->port);
        /* Translating converts the parameters, as a read would. */
        return xq_check_query(&x->engine, query);
    }
    ap_set_content_type(r, format->content_type);
    if (format->extension) {
        offer_as_file(r, name, format->extension);
    }
    return xq_run(&x->engine, query, xq_port_sink(format, &x->output, query->root, name, x->error));
}

static bool serve_port(xq_exchange *x, const char *name)
{
    const xq_list *constraints = read_constraints(x);
    xq_binder *b = NULL;
    const xq_port *port = constraints ? xq_find_port(x, name, &b) : NULL;
    xq_port_request *request = port ? xq_port_request_make(b, port, constraints, x->r->user) : NULL;

    return request && answer(x, request, name);
}

static bool serve(xq_exchange *x)
{
    const xq_port_source *source = x->config->ports;
    const xq_list *segments = xq_request_segments(x);
    const char *last;

    if (x->attempt == 1) {
        apr_table_mergen(x->r->headers_out, "Vary", "Accept");
    }
    if (!source) {
        return xq_fail(x->error, XQ_ERR_DEFINITION,
                       "This location has no XQueryPortDirectory, XQueryPort or XQueryPortFile");
    }
    if (!segments) {
        return false;
    }
    if (xq_count(segments) == 1 && source->directory) {
        return serve_port(x, xq_at(segments, 0));
    }
    if (xq_count(segments) > 0 || (source->directory && x->r->method_number != M_GET)) {
        return xq_fail_detail(x->error, XQ_ERR_NOT_FOUND, "Got unknown port", "%s", x->r->uri);
    }
    last = strrchr(xq_request_location(x->r), '/');
    return source->directory ? list_ports(x) : serve_port(x, last ? last + 1 : "port");
}

static void report(xq_exchange *x)
{
    ap_set_content_type(x->r, "text/plain; charset=UTF-8");
    xq_put_port_error(&x->output.buffer, x->error);
}

const xq_service xq_port_service = {"xquery-port", "port", "GET, HEAD, POST", serve, report};
