/*
 * An Extended MQL adapter in a module of its own, which gives the request's HTTP method. Copy it to start
 * yours.
 *
 *     apxs -cia mod_method.c
 *
 *     XQueryExtension @method builtin:method pre=off fetch=off reduce=on help=on
 */
#include <httpd.h>

#include <ap_provider.h>
#include <apr_strings.h>
#include <http_config.h>
#include <xquery_adapter.h>

static const char *reduce(const xquery_call *call)
{
    /* A method's name needs no escaping in JSON. */
    return apr_psprintf(call->pool, "{\"value\": \"%s\"}", call->request->method);
}

static const char *help(const xquery_call *call)
{
    (void)call;
    return "method\n======\n\nThe HTTP method that the query was sent with.\n";
}

static void register_hooks(apr_pool_t *pool)
{
    static const xquery_adapter adapter = {.reduce = reduce, .help = help};

    ap_register_provider(pool, XQUERY_ADAPTER_GROUP, "method", XQUERY_ADAPTER_VERSION, &adapter);
}

AP_DECLARE_MODULE(method) = {STANDARD20_MODULE_STUFF, .register_hooks = register_hooks};
