/* The handler xquery-rest. */
#include "http/services.h"

#include "http/openapi.h"
#include "http/request.h"
#include "http/url.h"
#include "lang/rest/fault.h"
#include "lang/rest/request.h"

#include <http_protocol.h>

static bool serve_query(xq_exchange *x, const xq_list *segments)
{
    request_rec *r = x->r;
    xq_rest_request request = {.segments = segments,
                               .query = r->args,
                               .base = xq_url_of_collections(r),
                               .sent_url = xq_url_of_request(r),
                               .sent_query = xq_url_query(r)};
    xq_binder *b = xq_exchange_binder(x, XQ_SEE_EXPOSED);
    const xq_rest_answer *answer = b ? xq_rest_prepare(b, &request, x->engine.max_rows, &x->output) : NULL;

    if (!answer) {
        return false;
    }
    ap_set_content_type(r, answer->content_type);
    return xq_rest_run(&x->engine, answer);
}

static bool serve(xq_exchange *x)
{
    const xq_list *segments = xq_request_segments(x);

    return segments
           && (xq_asks_for_openapi(x->r, segments) ? xq_serve_rest_openapi(x) : serve_query(x, segments));
}

static void report(xq_exchange *x)
{
    if (x->error->kind == XQ_ERR_UNKNOWN_TABLE) {
        x->r->status = HTTP_NOT_FOUND;
    }
    ap_set_content_type(x->r, "application/json");
    xq_put_rest_error(&x->output.buffer, x->error);
}

const xq_service xq_rest_service = {"xquery-rest", "rest", "GET, HEAD", serve, report};
