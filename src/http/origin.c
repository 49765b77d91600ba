/* Which site a browser's request comes from, and CORS. */
#include "http/origin.h"

#include "base/text.h"
#include "http/url.h"

#include <apr_strings.h>
#include <apr_uri.h>
#include <http_core.h>
#include <http_protocol.h>

static const char exposed_headers[] = "Content-Disposition, ETag, Link, Location, OData-EntityId, "
                                      "OData-Version, Preference-Applied, Retry-After, X-Total-Count";
static const char preflight_seconds[] = "600";

const char *xq_origin_of(apr_pool_t *pool, const char *url)
{
    apr_uri_t uri;
    char *origin;

    if (!url || apr_uri_parse(pool, url, &uri) != APR_SUCCESS || !uri.scheme || !uri.hostname
        || !*uri.hostname || uri.user) {
        return NULL;
    }
    origin = apr_uri_unparse(pool, &uri, APR_URI_UNP_OMITPATHINFO);
    ap_str_tolower(origin);
    return origin;
}

static bool is_listed(const request_rec *r, const char *origin)
{
    return origin && xq_index_of_text(xq_config_of(r)->origins, origin) >= 0;
}

bool xq_origin_is_allowed(request_rec *r, const char *url)
{
    return is_listed(r, xq_origin_of(r->pool, url));
}

/* The server is known by the name that the client used, by its configured one, and by its proxy's. */
static bool is_own(request_rec *r, const char *origin)
{
    const char *host = apr_table_get(r->headers_in, "Host");
    const char *asked = host ? apr_pstrcat(r->pool, ap_http_scheme(r), "://", host, NULL) : NULL;

    return xq_text_is(origin, xq_origin_of(r->pool, asked))
           || xq_text_is(origin, xq_origin_of(r->pool, ap_construct_url(r->pool, "/", r)))
           || xq_text_is(origin, xq_origin_of(r->pool, xq_public_base_of(r).origin));
}

bool xq_is_from_elsewhere(request_rec *r, const char *url)
{
    const char *site = apr_table_get(r->headers_in, "Sec-Fetch-Site");

    if (site) {
        return strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0;
    }
    return url && !is_own(r, xq_origin_of(r->pool, url));
}

static void answer_preflight(request_rec *r, const char *methods, bool is_named)
{
    const char *headers = apr_table_get(r->headers_in, "Access-Control-Request-Headers");

    r->status = HTTP_NO_CONTENT;
    apr_table_setn(r->headers_out, "X-Content-Type-Options", "nosniff");
    apr_table_setn(r->headers_out, "Access-Control-Allow-Methods", methods);
    apr_table_setn(r->headers_out, "Access-Control-Max-Age", preflight_seconds);
    /* A page that could send a proxy's headers could pass for one of this server's, and write. */
    if (headers && (is_named || !ap_strcasestr(headers, "forwarded"))) {
        apr_table_setn(r->headers_out, "Access-Control-Allow-Headers", headers);
    }
}

bool xq_cors_answer(request_rec *r, const char *methods)
{
    const char *origin = apr_table_get(r->headers_in, "Origin");
    apr_table_t *out = r->err_headers_out;
    bool is_named;

    if (!xq_config_of(r)->origins) {
        return false;
    }
    apr_table_mergen(out, "Vary", "Origin");
    is_named = xq_origin_is_allowed(r, origin);
    if (!is_named && !(origin && is_listed(r, XQ_ANY_ORIGIN))) {
        return false;
    }
    apr_table_setn(out, "Access-Control-Allow-Origin", is_named ? origin : XQ_ANY_ORIGIN);
    apr_table_setn(out, "Access-Control-Expose-Headers", exposed_headers);
    if (is_named) {
        apr_table_setn(out, "Access-Control-Allow-Credentials", "true");
    }
    if (r->method_number != M_OPTIONS || !apr_table_get(r->headers_in, "Access-Control-Request-Method")) {
        return false;
    }
    answer_preflight(r, methods, is_named);
    return true;
}

void xq_cors_withdraw(request_rec *r)
{
    apr_table_unset(r->err_headers_out, "Access-Control-Allow-Origin");
    apr_table_unset(r->err_headers_out, "Access-Control-Expose-Headers");
    apr_table_unset(r->err_headers_out, "Access-Control-Allow-Credentials");
}
