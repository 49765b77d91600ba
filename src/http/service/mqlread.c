/* The handler xquery-mqlread. */
#include "http/service/services.h"

#include "base/form.h"
#include "http/service/emql_host.h"
#include "lang/emql/help.h"

#include <http_protocol.h>

static bool serve_help(xq_exchange *x, xq_mql_exchange *state, const char *topic)
{
    const char *type;

    /* An adapter's page must not act as this site. */
    apr_table_setn(x->r->err_headers_out, "Content-Security-Policy", "sandbox");
    type = xq_mql_see_catalog(x)
               ? xq_put_help(&state->mql, state->request.transaction_id, topic,
                             xq_form_last(state->request.parameters, "format"), &x->output.buffer)
               : NULL;
    if (type) {
        ap_set_content_type(x->r, type);
    }
    return type != NULL;
}

static bool serve(xq_exchange *x)
{
    xq_mql_exchange *state = xq_emql_open(x);
    const char *topic = state ? xq_form_last(state->request.parameters, "help") : NULL;

    return topic ? serve_help(x, state, topic) : state && xq_mql_serve(x, xq_emql_answer);
}

const xq_service xq_mqlread_service = {"xquery-mqlread", "mql", "GET, HEAD, POST", 0, serve, xq_mql_report};
