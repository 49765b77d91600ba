/* The URLs by which the client knows this server. */
#include "http/url.h"

#include "base/escape.h"
#include "base/text.h"
#include "http/location.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>

static const char rest_handler[] = "xquery-rest";
static const char proxy_headers[] =
    "Forwarded, X-Forwarded-Proto, X-Forwarded-Host, X-Forwarded-Port, X-Forwarded-Prefix";

static bool is_private(apr_pool_t *pool, apr_sockaddr_t *address)
{
    static const char *const networks[][2] = {{"127.0.0.0", "8"},    {"10.0.0.0", "8"}, {"172.16.0.0", "12"},
                                              {"192.168.0.0", "16"}, {"::1", "128"},    {"fc00::", "7"}};
    apr_ipsubnet_t *network;

    for (int i = 0; i < XQ_LENGTH(networks); i++) {
        if (apr_ipsubnet_create(&network, networks[i][0], networks[i][1], pool) == APR_SUCCESS
            && apr_ipsubnet_test(network, address)) {
            return true;
        }
    }
    return false;
}

static bool believes_proxy(const request_rec *r)
{
    const core_dir_config *core = ap_get_core_module_config(r->per_dir_config);

    return core->use_canonical_name != USE_CANONICAL_NAME_ON
           && is_private(r->pool, r->connection->client_addr);
}

/* A header's first element, which is that of the proxy nearest the client; or NULL. */
static const char *first_element(const request_rec *r, const char *header)
{
    const char *value = apr_table_get(r->headers_in, header);

    return value ? xq_trim(r->pool, apr_pstrndup(r->pool, value, strcspn(value, ","))) : NULL;
}

/* `text`, if it has only letters, digits and `others`; else NULL. */
static const char *made_of(const char *text, const char *others)
{
    for (const char *at = text; at && *at; at++) {
        if (!apr_isalnum(*at) && !strchr(others, *at)) {
            return NULL;
        }
    }
    return text && *text ? text : NULL;
}

/* What Forwarded says after `parameter`, or else what the older `header` says. */
static const char *forwarded(const request_rec *r, const char *parameter, const char *header)
{
    const char *element = first_element(r, "Forwarded");
    const xq_list *pairs = element ? xq_split(r->pool, element, ';') : NULL;

    XQ_EACH (const char, pair, pairs) {
        const char *value = xq_trim(r->pool, pair);

        if (apr_cstr_casecmpn(value, parameter, strlen(parameter)) == 0) {
            value += strlen(parameter);
            value += *value == '"';
            return apr_pstrndup(r->pool, value, strcspn(value, "\""));
        }
    }
    return first_element(r, header);
}

static const char *origin_by_proxy(request_rec *r, const char *own)
{
    static const char host_characters[] = "-._:[]";
    const char *proto = forwarded(r, "proto=", "X-Forwarded-Proto");
    const char *host = made_of(forwarded(r, "host=", "X-Forwarded-Host"), host_characters);
    const char *port = first_element(r, "X-Forwarded-Port");
    const char *scheme = ap_http_scheme(r);
    apr_int64_t number = port ? apr_atoi64(port) : 0;
    bool is_forwarded = host != NULL;
    const char *colon;

    if (proto && (apr_cstr_casecmp(proto, "https") == 0 || apr_cstr_casecmp(proto, "http") == 0)) {
        scheme = xq_lower_case(r->pool, proto);
    }
    /* To a Host with no port httpd would add its own, which the proxy's clients do not use. */
    host = host ? host : made_of(apr_table_get(r->headers_in, "Host"), host_characters);
    host = host ? host : strstr(own, "://") + strlen("://");
    colon = strchr(strchr(host, ']') ? strchr(host, ']') : host, ':');
    if (number > 0 && number <= APR_UINT16_MAX && !(is_forwarded && colon)) {
        host = colon ? apr_pstrmemdup(r->pool, host, (apr_size_t)(colon - host)) : host;
        if (number != apr_uri_port_of_scheme(scheme)) {
            host = apr_psprintf(r->pool, "%s:%d", host, (int)number);
        }
    }
    return apr_pstrcat(r->pool, scheme, "://", host, NULL);
}

static const char *prefix_by_proxy(const request_rec *r)
{
    const char *prefix = made_of(first_element(r, "X-Forwarded-Prefix"), "-._~/%");
    /* In a link with no origin, `//name` would be another host. */
    apr_size_t length = prefix && prefix[0] == '/' && prefix[1] != '/' ? strlen(prefix) : 0;

    while (length > 0 && prefix[length - 1] == '/') {
        length--;
    }
    return length > 0 ? apr_pstrmemdup(r->pool, prefix, length) : "";
}

static bool names_a_proxy(const request_rec *r)
{
    const apr_array_header_t *headers = apr_table_elts(r->headers_in);

    for (int i = 0; i < headers->nelts; i++) {
        const char *name = APR_ARRAY_IDX(headers, i, apr_table_entry_t).key;

        /* X-Forwarded-For, which most proxies send, says nothing of the URL. */
        if (ap_strcasestr(name, "Forwarded") && ap_find_token(r->pool, proxy_headers, name)) {
            return true;
        }
    }
    return false;
}

xq_public_base xq_public_base_of(request_rec *r)
{
    const char *own = ap_construct_url(r->pool, "", r);

    if (!names_a_proxy(r) || !believes_proxy(r)) {
        return (xq_public_base){own, ""};
    }
    /* A cache must not give one client the links that another's headers chose. */
    if (!ap_find_token(r->pool, apr_table_get(r->headers_out, "Vary"), "Forwarded")) {
        apr_table_mergen(r->headers_out, "Vary", proxy_headers);
    }
    return (xq_public_base){origin_by_proxy(r, own), prefix_by_proxy(r)};
}

static const char *after(apr_pool_t *pool, const char *start, const char *path)
{
    xq_buffer url = xq_buffer_make(pool);

    xq_put(&url, start);
    xq_put_percent(&url, path, strlen(path), "/-._~");
    return xq_buffer_text(&url);
}

const char *xq_public_path(request_rec *r, const char *path)
{
    return after(r->pool, xq_public_base_of(r).prefix, path);
}

static const char *base_url(request_rec *r)
{
    xq_public_base base = xq_public_base_of(r);

    return apr_pstrcat(r->pool, base.origin, base.prefix, NULL);
}

/* Of the locations that set the handler, the one whose path starts most like the request's. */
static const char *nearest_rest_location(request_rec *r)
{
    const core_server_config *core = ap_get_core_module_config(r->server->module_config);
    const char *nearest = "/api";
    int longest = -1;

    XQ_EACH (ap_conf_vector_t, vector, core->sec_url) {
        const core_dir_config *section = ap_get_core_module_config(vector);
        int shared = 0;

        while (section->d[shared] && section->d[shared] == r->uri[shared]) {
            shared++;
        }
        if (shared > longest && !section->r && !section->d_is_fnmatch
            && xq_text_is(xq_handler_in(r, vector), rest_handler)) {
            nearest = section->d;
            longest = shared;
        }
    }
    return nearest;
}

const char *xq_url_of_collections(const xq_exchange *x)
{
    request_rec *r = x->r;
    const char *path = xq_text_is(r->handler, rest_handler) ? x->location : nearest_rest_location(r);
    apr_size_t length = strlen(path);

    return after(r->pool, base_url(r),
                 apr_pstrmemdup(r->pool, path, length - (length > 0 && path[length - 1] == '/')));
}

const char *xq_url_of_location(const xq_exchange *x)
{
    return after(x->r->pool, base_url(x->r), x->location);
}

static const char *sent_target(const request_rec *r)
{
    while (r->prev) {
        r = r->prev;
    }
    return r->unparsed_uri;
}

const char *xq_url_query(const request_rec *r)
{
    const char *mark = strchr(sent_target(r), '?');

    return mark ? mark + 1 : NULL;
}

const char *xq_sent_path(const request_rec *r)
{
    const char *path = sent_target(r);

    if (*path != '/' && strstr(path, "://")) {
        path = strstr(path, "://") + strlen("://");
        path += strcspn(path, "/?");
    }
    return apr_pstrndup(r->pool, path, strcspn(path, "?"));
}

const char *xq_url_of_request(request_rec *r)
{
    return apr_pstrcat(r->pool, base_url(r), xq_sent_path(r), NULL);
}
