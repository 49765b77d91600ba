/* The extension properties that a location has. */
#include "lang/emql/internal.h"

#include "base/text.h"
#include "lang/emql/emql.h"

#include <apr_strings.h>

/* Each table goes from an id to its xq_extension, and is made when it is first needed. */
typedef struct {
    const xq_emql_host *host;
    apr_pool_t *pool;
    apr_hash_t *configured;
    apr_hash_t *stored;
} registry;

const xq_emql_host *xq_emql_host_of(const xq_mql *m)
{
    return ((const registry *)m->context)->host;
}

/* File a property under its id as the service spells it, unless its type is out of sight. */
static void add(const xq_mql *m, apr_hash_t *table, const xq_extension *extension)
{
    apr_pool_t *pool = apr_hash_pool_get(table);
    const xq_mql_type *type = xq_mql_find_type(m, extension->space);
    xq_extension *copy = apr_pmemdup(pool, extension, sizeof *extension);

    if (type) {
        copy->space = apr_pstrdup(pool, type->id);
        copy->id = apr_pstrcat(pool, type->id, "/", extension->name, NULL);
    }
    if (type || strcmp(extension->space, XQ_GLOBAL_NAMESPACE) == 0) {
        apr_hash_set(table, copy->id, APR_HASH_KEY_STRING, copy);
    }
}

static void add_builtin(apr_hash_t *table, const char *space, const xquery_adapter *adapter)
{
    apr_pool_t *pool = apr_hash_pool_get(table);
    const char *name = ((const xq_emql_builtin *)adapter->data)->name;
    xq_extension *extension = xq_extension_new(pool, space, name, apr_pstrcat(pool, "builtin:", name, NULL));

    extension->phases[XQ_PRE] = adapter->pre != NULL;
    extension->phases[XQ_FETCH] = adapter->fetch != NULL;
    extension->phases[XQ_REDUCE] = adapter->reduce != NULL;
    extension->phases[XQ_HELP] = adapter->help != NULL;
    apr_hash_set(table, extension->id, APR_HASH_KEY_STRING, extension);
}

static apr_hash_t *configured(const xq_mql *m)
{
    registry *known = m->context;

    if (!known->configured) {
        const xq_list *builtins = xq_emql_builtins(known->pool);

        known->configured = apr_hash_make(known->pool);
        XQ_EACH (const xquery_adapter, adapter, builtins) {
            add_builtin(known->configured, XQ_GLOBAL_NAMESPACE, adapter);
            add_builtin(known->configured, XQ_OBJECT_NAMESPACE, adapter);
        }
        XQ_EACH (const xq_extension, extension, known->host->declared) {
            add(m, known->configured, extension);
        }
    }
    return known->configured;
}

void xq_emql_registry_use_stored(xq_mql *m, const xq_list *stored)
{
    registry *known = m->context;

    known->stored = apr_hash_make(known->pool);
    XQ_EACH (const xq_extension, extension, stored) {
        add(m, known->stored, extension);
    }
}

/* NULL on failure. */
static apr_hash_t *stored(xq_mql *m)
{
    registry *known = m->context;

    if (!known->stored && !xq_failed(m->error)) {
        const xq_list *loaded = known->host->load(m->engine->session, known->pool);

        if (loaded) {
            xq_emql_registry_use_stored(m, loaded);
        }
    }
    return known->stored;
}

/* Version 0.1 had no `sigma`, so a site may have stored an extension of its own under that name. */
static bool yields_to_stored(const xq_extension *extension)
{
    return !extension
           || (xq_text_is(extension->name, "sigma") && xq_text_is(extension->uri, "builtin:sigma"));
}

static const xq_extension *find_in(xq_mql *m, const char *space, const char *name)
{
    const char *id = apr_pstrcat(m->binder->pool, space, "/", name, NULL);
    const xq_extension *extension = apr_hash_get(configured(m), id, APR_HASH_KEY_STRING);
    apr_hash_t *others = yields_to_stored(extension) ? stored(m) : NULL;
    const xq_extension *other = others ? apr_hash_get(others, id, APR_HASH_KEY_STRING) : NULL;

    return other ? other : extension;
}

const xq_extension *xq_emql_registry_find(xq_mql *m, const xq_mql_type *type, const char *name)
{
    const xq_extension *extension;

    if (!xq_is_extension_name(name)) {
        extension =
            xq_extension_parse(m->binder->pool, *name == '/' ? xq_mql_canonical(m, name) : name, NULL);
        return extension ? find_in(m, extension->space, extension->name) : NULL;
    }
    extension = type ? find_in(m, type->id, name) : NULL;
    return extension || xq_failed(m->error) ? extension : find_in(m, XQ_OBJECT_NAMESPACE, name);
}

xq_list *xq_emql_registry_all(xq_mql *m)
{
    apr_pool_t *pool = m->binder->pool;
    apr_hash_t *others = stored(m);
    xq_list *all = xq_list_new(pool);

    if (!others) {
        return NULL;
    }
    for (apr_hash_index_t *at = apr_hash_first(pool, apr_hash_overlay(pool, configured(m), others)); at;
         at = apr_hash_next(at)) {
        const xq_extension *extension = apr_hash_this_val(at);

        xq_push(all, find_in(m, extension->space, extension->name));
    }
    return all;
}

bool xq_emql_registry_check_uri(xq_mql *m, const xq_mql_path *path, const char *id, const char *uri)
{
    const xq_emql_host *host = xq_emql_host_of(m);
    const char *builtin = xq_emql_builtin_name(uri);

    if (builtin ? host->find_adapter(builtin) != NULL
                : xq_url_is_allowed(m->binder->pool, uri, host->prefixes)) {
        return true;
    }
    return xq_mql_fail(m, XQ_MQL_ACCESS, path, "The adapter of %s is not allowed: %s", id,
                       builtin ? "no module registers that built-in"
                               : "it is not a plain http or https URL under a prefix of XQueryAdapterAllow");
}

static const xq_list *schema_objects(xq_mql *m)
{
    const xq_list *all = xq_emql_registry_all(m);
    xq_list *objects = xq_list_new(m->binder->pool);

    XQ_EACH (const xq_extension, extension, all) {
        xq_mql_extension object = {.id = extension->id,
                                   .uri = extension->uri,
                                   .pre = extension->phases[XQ_PRE],
                                   .fetch = extension->phases[XQ_FETCH],
                                   .reduce = extension->phases[XQ_REDUCE],
                                   .help = extension->phases[XQ_HELP],
                                   .api_key_names = extension->api_key_names};

        xq_push(objects, apr_pmemdup(m->binder->pool, &object, sizeof object));
    }
    return all ? objects : NULL;
}

void xq_emql_attach(xq_mql *m, apr_pool_t *pool, const xq_emql_host *host)
{
    m->context = apr_pmemdup(pool, &(registry){.host = host, .pool = pool}, sizeof(registry));
    m->extensions = schema_objects;
}
