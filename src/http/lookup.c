/* Asking httpd what it would do with another path for the same client. */
#include "http/lookup.h"

#include <http_request.h>

xq_lookup xq_look_up(request_rec *r, const char *path)
{
    const request_rec *sub = ap_sub_req_lookup_uri(ap_escape_uri(r->pool, path), r, NULL);

    if (sub->status == HTTP_OK) {
        return (xq_lookup){.handler = sub->handler, .config = xq_config_of(sub)};
    }
    return (xq_lookup){.challenge = sub->status == HTTP_UNAUTHORIZED
                                        ? apr_table_get(sub->err_headers_out, "WWW-Authenticate")
                                        : NULL};
}
