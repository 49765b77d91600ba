/* The handler xquery-status: health for balancers, and metrics for Prometheus. */
#include "http/service/services.h"

#include "base/escape.h"
#include "base/text.h"
#include "http/admin/metrics.h"
#include "http/location.h"
#include "http/response.h"
#include "store/health.h"

#include <http_protocol.h>

static bool serve_health(xq_exchange *x)
{
    apr_interval_time_t longest = apr_time_from_sec(XQ_HEALTH_WAIT);
    apr_interval_time_t timeout = xq_session_options_of(x->engine.session)->timeout;

    ap_set_content_type(x->r, "application/json");
    xq_put(&x->output.buffer, "{\"status\":\"ok\"}");
    return xq_check_health(x->r, timeout < longest ? timeout : longest, x->error);
}

static bool serve(xq_exchange *x)
{
    const xq_list *segments = xq_request_segments(x);
    const char *name = xq_count(segments) == 1 ? xq_at(segments, 0) : NULL;

    xq_response_forbid_storing(x);
    if (!segments) {
        return false;
    }
    if (!xq_text_is(name, "health") && !xq_text_is(name, "metrics")) {
        return xq_fail(x->error, XQ_ERR_NOT_FOUND, "Not found: below this location are health and metrics");
    }
    if (!xq_check_spelling(x, segments, "")) {
        return false;
    }
    if (xq_text_is(name, "health")) {
        return serve_health(x);
    }
    ap_set_content_type(x->r, "text/plain; version=0.0.4; charset=utf-8");
    xq_put_metrics(&x->output.buffer);
    return true;
}

static void report(xq_exchange *x)
{
    xq_buffer *out = &x->output.buffer;

    ap_set_content_type(x->r, "application/json");
    xq_printf(out, "{\"status\":\"%s\",\"message\":",
              x->error->kind == XQ_ERR_UNAVAILABLE ? "unavailable" : "error");
    xq_put_json_string(out, x->error->message, strlen(x->error->message));
    xq_put_char(out, '}');
}

const xq_service xq_status_service = {
    .handler = "xquery-status", .methods = "GET, HEAD", .depth = 1, .serve = serve, .report = report};
