/* Serving openapi.json. */
#include "http/service/services.h"

#include "base/text.h"
#include "http/location.h"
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

/* A wrong definition spoils only its own port. */
static bool add_port(xq_exchange *x, xq_openapi *api, const char *name, const char *path)
{
    xq_binder *b;
    xq_port_listing listing = {xq_find_port(x, name, &b), name, path, x->config->writes == 1,
                               x->config->explain == 1};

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
        added = add_port(x, api, name, apr_pstrcat(pool, "/", ap_escape_path_segment(pool, name), NULL));
        x->config = config;
    }
    return added;
}

bool xq_serve_port_openapi(xq_exchange *x)
{
    const char *directory = x->config->ports->directory;
    xq_openapi *api = xq_openapi_new(x->r->pool);
    const xq_list *names = directory ? xq_port_names(x->r->pool, directory, NULL, x->error) : NULL;

    if (!directory) {
        return add_port(x, api, xq_sole_port_name(x), "/") && answer(x, api, "A mod_xquery port");
    }
    XQ_EACH (const char, name, names) {
        if (!add_port_of_directory(x, api, name)) {
            return false;
        }
    }
    return names && answer(x, api, "mod_xquery ports");
}

/* The collections' part of the document, which is made once for a catalog. It does not name the location. */
static const xq_openapi *collections_of(xq_exchange *x, const xq_binder *b)
{
    apr_pool_t *pool = x->r->pool;
    bool explains = x->config->explain == 1;
    const char *key = explains ? "openapi with $explain" : "openapi";
    xq_shared *entry = xq_cache_get(x->cached->derived, key, pool);

    if (!entry) {
        xq_openapi *api = xq_openapi_new(pool);

        xq_rest_openapi(api, b, explains);
        entry = xq_shared_new(pool);
        entry->value = xq_openapi_copy(entry->pool, api);
        xq_cache_put(x->cached->derived, key, entry);
    }
    return entry->value;
}

bool xq_serve_rest_openapi(xq_exchange *x)
{
    const xq_binder *b = xq_exchange_binder(x, XQ_SEE_EXPOSED);

    return b && answer(x, xq_openapi_copy(x->r->pool, collections_of(x, b)), "mod_xquery collections");
}
