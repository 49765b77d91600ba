/* The handler xquery-port. */
#include "http/service/services.h"

#include "base/escape.h"
#include "base/form.h"
#include "base/text.h"
#include "http/access.h"
#include "http/format.h"
#include "http/location.h"
#include "http/request.h"
#include "http/url.h"
#include "lang/port/port.h"

#include <apr_strings.h>
#include <http_protocol.h>

static const char writes_are_off[] = "Writes are not enabled";

/* What a request asks of one port. */
typedef struct {
    const char *name;
    const xq_json *body; /* of a POST; a form's has only `old` and `new` */
    bool is_write;
    xq_port_request *request;
} port_call;

static bool list_ports(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const xq_list *names = xq_port_names(pool, x->config->ports->directory, NULL, x->error);
    const char *location = xq_public_path(x->r, x->location);
    xq_buffer *out = &x->output.buffer;

    ap_set_content_type(x->r, "application/json");
    xq_put(out, "{\"ports\":[");
    XQ_EACH (const char, name, names) {
        xq_put(out, name_index ? ",{\"name\":" : "{\"name\":");
        xq_put_json_string(out, name, strlen(name));
        xq_put(out, ",\"path\":\"");
        xq_put(out, location);
        xq_put_char(out, '/');
        xq_put_percent(out, name, strlen(name), "-._~");
        xq_put(out, "\"}");
    }
    xq_put(out, "]}");
    return names != NULL;
}

static bool is_strict(const xq_exchange *x)
{
    return xq_request_prefers(x->r, "handling", "strict");
}

/* A button's field or another module's token is no concern of ours, unless it looks like one of ours. */
static bool check_other_field(xq_exchange *x, const xq_form_field *field, bool may_delete)
{
    const char *meant = xq_port_body_key(x->r->pool, field->name);
    const char *value = field->value ? field->value + strspn(field->value, " \t\r\n") : "";
    const char *complaint = NULL;

    if (*field->name == '{') {
        return xq_fail_detail(x->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                              "expected a form; for JSON, send Content-Type: application/json");
    }
    if (xq_text_is(meant, "old") || xq_text_is(meant, "new")) {
        complaint = apr_psprintf(x->r->pool, "; did you mean %s?", meant);
    }
    else if (meant) {
        complaint = apr_psprintf(x->r->pool, "; put %s in the query string, or send JSON", meant);
    }
    else if (is_strict(x)) {
        complaint = ", under Prefer: handling=strict";
    }
    else if ((*value == '{' || *value == '[') && may_delete) {
        complaint = ", and no new, so that the records of old would be deleted";
    }
    return !complaint
           || xq_fail_detail(x->error, XQ_ERR_INPUT, "Got ill-formed input",
                             "the form has the unknown field %s%s", field->name, complaint);
}

static bool add_slice(xq_exchange *x, xq_json *body, const xq_form_field *field)
{
    const char *text = field->value && *field->value ? field->value : "null";
    const xq_json *slice;

    if (xq_json_get(body, field->name)) {
        return xq_fail_detail(x->error, XQ_ERR_INPUT, "Got ill-formed input", "the form has %s twice",
                              field->name);
    }
    if ((slice = xq_json_parse_unique(x->r->pool, text, strlen(text), x->error))) {
        xq_json_set(body, field->name, slice);
    }
    return slice != NULL;
}

static const xq_json *read_form(xq_exchange *x)
{
    const xq_list *fields = xq_request_form(x);
    const xq_list *own = XQ_LIST(x->r->pool, "old", "new");
    xq_json *body = xq_json_new(x->r->pool, XQ_JSON_OBJECT, NULL);
    bool may_delete = xq_form_last(fields, "old") && !xq_form_last(fields, "new");

    XQ_EACH (const xq_form_field, field, fields) {
        if (xq_index_of_text(own, field->name) >= 0 ? !add_slice(x, body, field)
                                                    : !check_other_field(x, field, may_delete)) {
            return NULL;
        }
    }
    if (xq_count(fields) > 0 && xq_count(body->keys) == 0) {
        return xq_fail_detail(
            x->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
            "the form has neither old nor new; send a record as new={\"field\": \"value\"}");
    }
    return fields ? body : NULL;
}

/* Read a POST's body, and refuse a write that is not allowed. */
static bool read_body(xq_exchange *x, port_call *call)
{
    if (xq_request_has_type(x->r, "application/x-www-form-urlencoded")
        || xq_request_has_type(x->r, "multipart/form-data")) {
        call->is_write = true;
        return xq_access_may_write(x, writes_are_off) && (call->body = read_form(x));
    }
    if (!xq_request_has_type(x->r, "application/json")) {
        return xq_fail(x->error, XQ_ERR_MEDIA_TYPE, "A body must be application/json or a form");
    }
    call->body = xq_request_json(x, xq_json_parse_unique);
    call->is_write = xq_json_get(call->body, "old") || xq_json_get(call->body, "new");
    return call->body && (!call->is_write || xq_access_may_write(x, writes_are_off));
}

/* The constraints of the query string, and of a POST's body. */
static const xq_list *read_constraints(xq_exchange *x, port_call *call)
{
    xq_list *constraints = xq_list_new(x->r->pool);

    return (x->r->method_number != M_POST || read_body(x, call))
                   && xq_port_add_query_constraints(constraints, x->r->args, x->error)
                   && (!call->body || xq_port_add_body_constraints(constraints, call->body, x->error))
               ? constraints
               : NULL;
}

static bool answer(xq_exchange *x, xq_port_request *request, const char *name)
{
    request_rec *r = x->r;
    const xq_format *format = request->format
                                  ? request->format
                                  : xq_format_accepted(r->pool, apr_table_get(r->headers_in, "Accept"));
    xq_query *query = xq_port_request_query(request);
    xq_sink *sink;

    if (!query) {
        return false;
    }
    if (!format) {
        return xq_fail(x->error, XQ_ERR_NOT_ACCEPTABLE,
                       "Not acceptable: the Accept header allows no format of a port");
    }
    if (request->describe) {
        ap_set_content_type(r, "application/json");
        xq_port_describe(&x->output.buffer, request->port);
        /* Translating converts the parameters, as a read would. */
        return xq_check_query(&x->engine, query);
    }
    ap_set_content_type(r, xq_content_type(r->pool, format, query->style));
    xq_offer_as_file(r, format, name);
    sink = xq_render(format, query, &x->output, name);
    return sink && xq_run(&x->engine, query, sink);
}

static bool write_and_answer(xq_exchange *x, void *context)
{
    const port_call *call = context;

    if (call->request->describe) {
        return xq_fail_detail(x->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                              "a write cannot have :DESCRIBE");
    }
    return xq_port_write(&x->engine, call->request, xq_json_get(call->body, "old"),
                         xq_json_get(call->body, "new"), is_strict(x))
           && answer(x, call->request, call->name);
}

static bool serve_port(xq_exchange *x, const char *name)
{
    port_call call = {.name = name};
    const xq_list *constraints = read_constraints(x, &call);
    xq_binder *b = NULL;
    const xq_port *port = constraints ? xq_find_port(x, name, &b) : NULL;

    if (port) {
        apr_table_set(x->r->notes, "xquery-port", name);
    }
    if (!port || !(call.request = xq_port_request_make(b, port, constraints, x->r->user))) {
        return false;
    }
    return call.is_write ? xq_write_and_commit(x, write_and_answer, &call) : answer(x, call.request, name);
}

static bool serve(xq_exchange *x)
{
    const xq_port_source *source = x->config->ports;
    const xq_list *segments = xq_request_segments(x);

    if (x->attempt == 1) {
        apr_table_mergen(x->r->headers_out, "Vary", "Accept");
    }
    if (!source) {
        return xq_fail(x->error, XQ_ERR_DEFINITION,
                       "This location has no XQueryPortDirectory, XQueryPort or XQueryPortFile");
    }
    if (!segments
        || (xq_count(segments) < 2 && !xq_check_spelling(x, xq_count(segments) > 0 ? segments : NULL, ""))) {
        return false;
    }
    if (xq_asks_for_openapi(x->r, segments)) {
        return xq_serve_port_openapi(x);
    }
    if (xq_count(segments) == 1 && source->directory) {
        return serve_port(x, xq_at(segments, 0));
    }
    if (xq_count(segments) > 0 || (source->directory && x->r->method_number != M_GET)) {
        return xq_fail_detail(x->error, XQ_ERR_NOT_FOUND, "Got unknown port", "%s", x->r->uri);
    }
    return source->directory ? list_ports(x) : serve_port(x, xq_sole_port_name(x));
}

static void report(xq_exchange *x)
{
    /* HTSQL's clients know no 409. */
    if (x->error->kind == XQ_ERR_CONFLICT) {
        x->r->status = HTTP_BAD_REQUEST;
    }
    ap_set_content_type(x->r, "text/plain; charset=UTF-8");
    xq_port_put_error(&x->output.buffer, x->error);
}

const xq_service xq_port_service = {.handler = "xquery-port",
                                    .language = "port",
                                    .methods = "GET, HEAD, POST",
                                    .depth = 1,
                                    .serve = serve,
                                    .report = report};
