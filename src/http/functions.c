/* A location's XQueryFunction directives, as a binder needs them. */
#include "http/functions.h"

#include "query/function/declared.h"

#include <apr_strings.h>

/* CASE keeps the call from running, and refuses a set; VALUES refuses an aggregate. */
#define TYPE_OF_CALL "SELECT pg_typeof(x)::oid::text FROM (VALUES (CASE WHEN false THEN %s END)) v(x)"

/* Whether PostgreSQL found fault with the call itself, rather than with the user or the connection. */
static bool is_unresolved(const xq_error *error)
{
    return error->sqlstate && error->kind != XQ_ERR_DENIED
           && (strncmp(error->sqlstate, "42", 2) == 0 || strcmp(error->sqlstate, "0A000") == 0
               || strcmp(error->sqlstate, "3F000") == 0);
}

static xq_shared *ask_for_type(xq_exchange *x, const char *sql)
{
    const xq_list *rows = xq_session_fetch(x->engine.session, x->r->pool, sql, NULL);
    xq_shared *entry;

    if (!rows && !is_unresolved(x->error)) {
        return NULL;
    }
    entry = xq_shared_new(x->r->pool);
    if (rows) {
        const char *oid = xq_at(xq_at(rows, 0), 0);

        entry->value = (void *)xq_catalog_type(x->view->catalog, (xq_oid)apr_atoi64(oid));
    }
    xq_error_clear(x->error);
    xq_cache_put(x->view->derived, sql, entry);
    return entry;
}

static bool result_type(void *exchange, const char *call, const xq_type **type)
{
    xq_exchange *x = exchange;
    const char *sql = apr_psprintf(x->r->pool, TYPE_OF_CALL, call);
    const xq_shared *entry = xq_cache_get(x->view->derived, sql, x->r->pool);

    entry = entry ? entry : ask_for_type(x, sql);
    *type = entry ? entry->value : NULL;
    return entry != NULL;
}

const xq_declarations *xq_declarations_of(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    xq_declarations *declarations;

    if (!x->config->functions) {
        return NULL;
    }
    declarations = XQ_NEW(pool, xq_declarations);
    *declarations = (xq_declarations){xq_list_new(pool), result_type, x};
    XQ_EACH (const xq_setting, setting, x->config->functions) {
        xq_push(declarations->functions,
                apr_pmemdup(pool, &(xq_declared){setting->name, setting->value}, sizeof(xq_declared)));
    }
    return declarations;
}

const char *xq_key_with_functions(const xq_exchange *x, const char *key)
{
    XQ_EACH (const xq_setting, setting, x->config->functions) {
        key = apr_pstrcat(x->r->pool, key, "\n", setting->name, "=", setting->value, NULL);
    }
    return key;
}
