/* The handler xquery-mqlwrite. */
#include "http/service/services.h"

#include "http/access.h"
#include "http/request.h"
#include "lang/emql/emql.h"
#include "store/extensions.h"

/* The result is written only once its change has been committed. */
static bool answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_list *stored = xq_extensions_begin(m->engine->session, pool);
    const xq_extension *changed = NULL;
    const xq_json *result = stored ? xq_emql_write(m, envelope->query, stored, &changed) : NULL;

    if (!xq_extensions_finish(m->engine->session, pool, result ? changed : NULL) || !result) {
        return false;
    }
    xq_put_json(&reply->output.buffer, result);
    return true;
}

static bool may_write(xq_exchange *x, xq_mql *m)
{
    if (!xq_access_may_write(x, "mqlwrite is not enabled")) {
        m->fault = (xq_mql_fault){.kind = XQ_MQL_ACCESS, .status = HTTP_FORBIDDEN};
        return false;
    }
    /* Another site's page can send neither JSON nor this header without asking first. */
    return xq_request_has_type(x->r, "application/json")
           || apr_table_get(x->r->headers_in, "X-Requested-With")
           || xq_mql_fail(m, XQ_MQL_INPUT, NULL, "A form must be sent with an X-Requested-With header");
}

static bool serve(xq_exchange *x)
{
    xq_mql_exchange *state = xq_emql_open(x);

    if (!state || !may_write(x, &state->mql) || !xq_mql_read_envelopes(&state->mql, &state->request)) {
        return false;
    }
    return state->request.envelopes
               ? xq_mql_error(&state->mql, XQ_MQL_INPUT, NULL, "mqlwrite takes query=, and not queries=")
               : xq_mql_serve(x, answer);
}

const xq_service xq_mqlwrite_service = {.handler = "xquery-mqlwrite",
                                        .language = "mql",
                                        .methods = "POST",
                                        .serve = serve,
                                        .report = xq_mql_report};
