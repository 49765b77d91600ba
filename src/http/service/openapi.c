/* Serving openapi.json. */
#include "http/service/openapi.h"

#include "base/text.h"
#include "http/location.h"
#include "http/service/services.h"
#include "http/url.h"
#include "lang/port/port.h"
#include "lang/rest/rest.h"

#include <apr_strings.h>
#include <http_protocol.h>

bool xq_asks_for_openapi(const request_rec *r, const xq_list *segments)
{
    return r->method_number == M_GET && xq_count(segments) == 1
           && xq_text_is(xq_at(segments, 0), "openapi.json");
}

static bool answer(xq_exchange *x, xq_openapi *api, const char *title)
{
    ap_set_content_type(x->r, "application/json");
    xq_put_openapi(&x->output.buffer, api, title, xq_public_path(x->r, x->location));
    return true;
}

static const char *security_of(xq_openapi *api, const xq_lookup *found)
{
    return xq_openapi_security(api, found->auth_type, found->needs_login);
}

/* A document whose `security` is that of the location, which openapi.json itself need not share. */
static xq_openapi *open_document(xq_exchange *x)
{
    xq_openapi *api = xq_openapi_new(x->r->pool);
    xq_lookup location = xq_look_up(x, apr_pstrcat(x->r->pool, x->location, "/", NULL));

    api->security = security_of(api, &location);
    return api;
}

/* A wrong definition spoils only its own port. */
static bool add_port(xq_exchange *x, xq_openapi *api, const char *name, const char *path,
                     const char *security)
{
    xq_binder *b;
    xq_port_listing listing = {xq_find_port(x, name, &b), name,    path, x->config->writes == 1,
                               x->config->explain == 1,   security};

    if (listing.port) {
        xq_port_openapi(api, &listing);
    }
    else if (x->error->kind == XQ_ERR_DEFINITION || x->error->kind == XQ_ERR_NOT_FOUND) {
        xq_error_clear(x->error);
    }
    return !xq_failed(x->error);
}

/* A port may have a <Location> of its own, which demands a login or hides more. */
static bool add_port_of_directory(xq_exchange *x, xq_openapi *api, const char *name)
{
    apr_pool_t *pool = x->r->pool;
    const xq_config *config = x->config;
    xq_lookup port = xq_look_up(x, apr_pstrcat(pool, x->location, "/", name, NULL));
    bool added = true;

    if (xq_text_is(port.handler, x->r->handler) && port.config->ports->directory) {
        x->config = port.config;
        added = add_port(x, api, name, apr_pstrcat(pool, "/", ap_escape_path_segment(pool, name), NULL),
                         security_of(api, &port));
        x->config = config;
    }
    return added;
}

bool xq_serve_port_openapi(xq_exchange *x)
{
    const char *directory = x->config->ports->directory;
    xq_openapi *api = open_document(x);
    const xq_list *names = directory ? xq_port_names(x->r->pool, directory, NULL, x->error) : NULL;

    if (!directory) {
        return add_port(x, api, xq_sole_port_name(x), "/", NULL) && answer(x, api, "A mod_xquery port");
    }
    XQ_EACH (const char, name, names) {
        if (!add_port_of_directory(x, api, name)) {
            return false;
        }
    }
    return names && answer(x, api, "mod_xquery ports");
}

/*
 * Fill in the `security` of the collections that a section of their own may cover. Returns what sets the
 * outcome apart from that for another client.
 */
static const char *find_own_rules(xq_exchange *x, xq_openapi *api, const xq_binder *b, apr_hash_t *security)
{
    xq_buffer outcome = xq_buffer_make(b->pool);

    XQ_EACH (const char, word, xq_words_of_other_sections(x)) {
        bool is_search = xq_text_is(word, XQ_SEARCH_SEGMENT);
        const xq_table *table = is_search ? NULL : xq_find_table(b, word, XQ_LOOSELY);

        if (table || is_search) {
            xq_lookup found = xq_look_up(x, apr_pstrcat(b->pool, x->location, "/", word, NULL));
            const char *own = security_of(api, &found);

            if (!xq_text_is(own, api->security)) {
                apr_hash_set(security, table ? table->sql : word, APR_HASH_KEY_STRING, own);
                xq_printf(&outcome, "\n%s %s", word, own);
            }
        }
    }
    return xq_buffer_text(&outcome);
}

/* `api` with the collections' part of the document, which is made once for a catalog and does not name the
 * location. */
static xq_openapi *with_collections(xq_exchange *x, xq_openapi *api, const xq_binder *b)
{
    apr_pool_t *pool = x->r->pool;
    bool explains = x->config->explain == 1;
    apr_hash_t *security = apr_hash_make(pool);
    const char *key = apr_pstrcat(pool, explains ? "openapi with $explain " : "openapi ", api->security,
                                  find_own_rules(x, api, b, security), NULL);
    xq_shared *entry = xq_cache_get(x->cached->derived, key, pool);

    if (!entry) {
        xq_rest_openapi(api, b, explains, security);
        entry = xq_shared_new(pool);
        entry->value = xq_openapi_copy(entry->pool, api);
        xq_cache_put(x->cached->derived, key, entry);
    }
    return xq_openapi_copy(pool, entry->value);
}

/* Add the handlers of queries that lie below the location, and would let this client in. */
static void add_services_below(xq_exchange *x, xq_openapi *api)
{
    apr_size_t length = strlen(x->location);

    XQ_EACH (const char, path, xq_handler_locations(x->r)) {
        if (strncmp(path, x->location, length) == 0 && path[length] == '/') {
            xq_lookup found = xq_look_up(x, path);

            if (found.handler) {
                xq_describe_service(api, &(xq_service_listing){found.handler, found.config,
                                                               ap_escape_uri(api->pool, path + length),
                                                               security_of(api, &found)});
            }
        }
    }
}

bool xq_serve_rest_openapi(xq_exchange *x)
{
    xq_openapi *api = open_document(x);
    const xq_binder *b = xq_exchange_binder(x, XQ_SEE_EXPOSED);

    if (!b) {
        return false;
    }
    api = with_collections(x, api, b);
    add_services_below(x, api);
    return answer(x, api, "mod_xquery collections");
}

bool xq_asks_for_service_openapi(const xq_exchange *x)
{
    return x->r->method_number == M_GET && !x->r->args && xq_text_is(xq_path_below(x), "/openapi.json");
}

bool xq_serve_service_openapi(xq_exchange *x)
{
    xq_openapi *api = open_document(x);

    xq_describe_service(api, &(xq_service_listing){x->r->handler, x->config, "/", NULL});
    return answer(x, api, "mod_xquery queries");
}
