/* The URLs by which the client knows this server. */
#include "http/url.h"

#include "base/escape.h"
#include "base/text.h"
#include "http/request.h"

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

static const char *origin_by_proxy(const request_rec *r, const char *own)
{
    const char *proto = forwarded(r, "proto=", "X-Forwarded-Proto");
    const char *host = made_of(forwarded(r, "host=", "X-Forwarded-Host"), "-._:[]");
    const char *port = first_element(r, "X-Forwarded-Port");
    const char *prefix = made_of(first_element(r, "X-Forwarded-Prefix"), "-._~/%");
    const char *scheme = ap_http_scheme(r);
    apr_int64_t number = port ? apr_atoi64(port) : 0;
    xq_buffer url = xq_buffer_make(r->pool);

    if (proto && (apr_cstr_casecmp(proto, "https") == 0 || apr_cstr_casecmp(proto, "http") == 0)) {
        scheme = xq_lower(r->pool, proto);
    }
    host = host ? host : strstr(own, "://") + strlen("://");
    xq_printf(&url, "%s://%s", scheme, host);
    if (number > 0 && number <= APR_UINT16_MAX && number != apr_uri_port_of_scheme(scheme)
        && !strchr(strchr(host, ']') ? strchr(host, ']') : host, ':')) {
        xq_printf(&url, ":%d", (int)number);
    }
    xq_put(&url, prefix && *prefix == '/' ? prefix : "");
    while (url.data[url.length - 1] == '/') {
        url.length--;
    }
    return xq_buffer_text(&url);
}

static bool names_a_proxy(const request_rec *r)
{
    const apr_array_header_t *headers = apr_table_elts(r->headers_in);

    for (int i = 0; i < headers->nelts; i++) {
        if (ap_strcasestr(APR_ARRAY_IDX(headers, i, apr_table_entry_t).key, "Forwarded")) {
            return true;
        }
    }
    return false;
}

/* The scheme, host, port and any proxy's prefix, with no final slash. Adds to the answer's Vary header. */
static const char *origin_of(request_rec *r)
{
    const char *own = ap_construct_url(r->pool, "", r);

    if (!names_a_proxy(r) || !believes_proxy(r)) {
        return own;
    }
    /* A cache must not give one client the links that another's headers chose. */
    if (!ap_find_token(r->pool, apr_table_get(r->headers_out, "Vary"), "Forwarded")) {
        apr_table_mergen(r->headers_out, "Vary", proxy_headers);
    }
    return origin_by_proxy(r, own);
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

const char *xq_url_of_collections(request_rec *r)
{
    const char *path =
        xq_text_is(r->handler, rest_handler) ? xq_request_location(r) : nearest_rest_location(r);
    apr_size_t length = strlen(path);
    xq_buffer url = xq_buffer_make(r->pool);

    xq_put(&url, origin_of(r));
    xq_put_percent(&url, path, length - (length > 0 && path[length - 1] == '/'), "/-._~");
    return xq_buffer_text(&url);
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

const char *xq_url_of_request(request_rec *r)
{
    const char *path = sent_target(r);

    if (*path != '/' && strstr(path, "://")) {
        path = strstr(path, "://") + strlen("://");
        path += strcspn(path, "/?");
    }
    return apr_pstrcat(r->pool, origin_of(r), apr_pstrndup(r->pool, path, strcspn(path, "?")), NULL);
}
