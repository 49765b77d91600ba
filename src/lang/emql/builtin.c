/* What the built-in adapters share. */
#include "lang/emql/emql.h"

const xq_list *xq_emql_builtins(apr_pool_t *pool)
{
    xq_list *adapters = XQ_LIST(pool, &xq_emql_search_adapter);

    for (const xquery_adapter *reducer = xq_emql_reducers; reducer->data; reducer++) {
        xq_push(adapters, reducer);
    }
    return adapters;
}

const char *xq_emql_builtin_help(const xquery_call *call)
{
    return ((const xq_emql_builtin *)call->adapter->data)->help;
}

const xq_json *xq_emql_builtin_input(const char *text, xq_error *error)
{
    return xq_json_parse(error->pool, text, strlen(text), error);
}

const char *xq_emql_builtin_reply(const xq_json *reply, const xq_error *error)
{
    xq_json *refusal;

    if (!xq_failed(error)) {
        return xq_json_text(error->pool, reply);
    }
    refusal = xq_json_new(error->pool, XQ_JSON_OBJECT, NULL);
    xq_json_set(refusal, ":error", xq_json_new(error->pool, XQ_JSON_STRING, xq_error_line(error)));
    return xq_json_text(error->pool, refusal);
}
