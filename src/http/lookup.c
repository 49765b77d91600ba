/* Asking httpd what it would do with another path for the same client. */
#include "http/location.h"

#include <apr_strings.h>
#include <http_request.h>

static const request_rec *subrequest(xq_exchange *x, const char *method, const char *target)
{
    xq_session_release(x->engine.session);
    return ap_sub_req_method_uri(method, target, x->r, NULL);
}

const char *xq_with_query(const request_rec *r, const char *path)
{
    return apr_pstrcat(r->pool, ap_escape_uri(r->pool, path), r->args ? "?" : NULL, r->args, NULL);
}

bool xq_is_refused(xq_exchange *x, const char *path)
{
    int status = subrequest(x, x->r->method, xq_with_query(x->r, path))->status;

    return status != HTTP_OK && status != HTTP_NOT_FOUND;
}

xq_lookup xq_look_up(xq_exchange *x, const char *path)
{
    const request_rec *sub = subrequest(x, "GET", ap_escape_uri(x->r->pool, path));

    if (sub->status == HTTP_OK) {
        return (xq_lookup){.handler = sub->handler, .config = xq_config_of(sub)};
    }
    return (xq_lookup){.challenge = sub->status == HTTP_UNAUTHORIZED
                                        ? apr_table_get(sub->err_headers_out, "WWW-Authenticate")
                                        : NULL};
}
