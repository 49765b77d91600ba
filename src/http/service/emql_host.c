/* What httpd provides to Extended MQL. */
#include "http/service/services.h"

#include "base/log.h"
#include "lang/emql/emql.h"
#include "store/extensions.h"

#include <ap_provider.h>
#include <apr_strings.h>
#include <http_log.h>

APLOG_USE_MODULE(xquery);

static xq_client *client;

static void child_init(apr_pool_t *pool, server_rec *server)
{
    if (!(client = xq_client_new(pool))) {
        ap_log_error(APLOG_MARK, APLOG_ERR, 0, server,
                     XQ_LOGNO(0004) "libcurl did not start: no HTTP adapter can be called");
    }
}

void xq_emql_register(apr_pool_t *pool)
{
    const xq_list *builtins = xq_emql_builtins(pool);

    XQ_EACH (const xquery_adapter, adapter, builtins) {
        ap_register_provider(pool, XQUERY_ADAPTER_GROUP, ((const xq_emql_builtin *)adapter->data)->name,
                             XQUERY_ADAPTER_VERSION, adapter);
    }
    ap_hook_child_init(child_init, NULL, NULL, APR_HOOK_MIDDLE);
}

static const xquery_adapter *find_adapter(const char *name)
{
    return ap_lookup_provider(XQUERY_ADAPTER_GROUP, name, XQUERY_ADAPTER_VERSION);
}

static bool client_has_left(void *request)
{
    return xq_client_has_left(((request_rec *)request)->connection);
}

xq_mql_exchange *xq_emql_open(xq_exchange *x)
{
    xq_mql_exchange *state = xq_mql_open(x);
    xq_emql_host host = {.declared = x->config->extensions,
                         .prefixes = x->config->adapter_prefixes,
                         .authorities = x->config->adapter_ca,
                         .client = client,
                         .longest_call = x->r->server->timeout,
                         .request = x->r,
                         .client_has_left = client_has_left,
                         .find_adapter = find_adapter,
                         .load = xq_extensions_load};

    if (state) {
        xq_emql_attach(&state->mql, x->r->pool, apr_pmemdup(x->r->pool, &host, sizeof host));
    }
    return state;
}
