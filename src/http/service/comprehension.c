/* The handler xquery-comprehension. */
#include "http/service/services.h"

#include "base/form.h"
#include "http/format.h"
#include "http/location.h"
#include "http/request.h"
#include "http/service/openapi.h"
#include "http/url.h"
#include "lang/comprehension/comprehension.h"

#include <http_protocol.h>

static bool add_form(xq_py_request *request, const xq_list *fields)
{
    xq_py_request_add_form(request, fields);
    return fields != NULL;
}

static bool add_body(xq_exchange *x, xq_py_request *request)
{
    const xq_buffer *body = xq_request_body(x);
    const xq_json *json;

    if (!body || body->length == 0) {
        return body != NULL;
    }
    if (!xq_request_has_json(x)) {
        if (!xq_request_has_type(x->r, "application/x-www-form-urlencoded")) {
            return xq_fail(x->error, XQ_ERR_MEDIA_TYPE,
                           "a body must be application/json or a URL-encoded form");
        }
        return add_form(request, xq_request_form(x));
    }
    if ((json = xq_request_json(x, xq_json_parse))) {
        return xq_py_request_add_json(request, json, x->error);
    }
    /* A SyntaxError would be about the query. */
    x->error->kind = XQ_ERR_VALUE;
    return false;
}

static bool serve(xq_exchange *x)
{
    request_rec *r = x->r;
    xq_py_request *request = x->state = xq_py_request_new(r->pool);
    xq_query *query;
    xq_sink *sink;
    xq_binder *b;

    if (xq_asks_for_service_openapi(x)) {
        return xq_check_spelling(x, NULL, "") && xq_serve_service_openapi(x);
    }
    if (!xq_check_spelling(x, NULL, "") || !add_form(request, xq_form_parse(r->pool, r->args, x->error))
        || (r->method_number == M_POST && !add_body(x, request)) || !xq_py_request_parse(request, x->error)) {
        return false;
    }
    ap_set_content_type(r, "application/json");
    if (request->describe) {
        return xq_py_describe(&x->output.buffer, request, x->error);
    }
    b = xq_exchange_binder(x, XQ_SEE_EXPOSED);
    query = b ? xq_py_request_query(b, request, xq_url_of_collections(x)) : NULL;
    if (!query || !(sink = xq_py_render(request, query, &x->output))) {
        return false;
    }
    xq_type_answer(r, request->format, query->style, "result");
    return xq_run(&x->engine, query, sink);
}

static void report(xq_exchange *x)
{
    ap_set_content_type(x->r, "application/json");
    xq_py_put_error(&x->output.buffer, x->state, x->error);
}

const xq_service xq_comprehension_service = {.handler = "xquery-comprehension",
                                             .language = "comprehension",
                                             .methods = "GET, HEAD, POST",
                                             .serve = serve,
                                             .report = report};
