/* The handler xquery-mqlread. */
#include "http/service/services.h"

#include "base/form.h"
#include "lang/emql/emql.h"

#include <http_protocol.h>

static bool serve_help(xq_exchange *x, xq_mql_exchange *state, const char *topic)
{
    const char *type;

    /* An adapter's page must not act as this site. */
    apr_table_setn(x->r->err_headers_out, "Content-Security-Policy", "sandbox");
    type = xq_mql_see_catalog(x)
               ? xq_emql_put_help(&state->mql, state->request.transaction_id, topic,
                                  xq_form_last(state->request.parameters, "format"), &x->output.buffer)
               : NULL;
    if (type) {
        ap_set_content_type(x->r, type);
    }
    return type != NULL;
}

static bool answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply)
{
    bool is_extended;

    if (!xq_emql_is_asked_for(m, envelope, &is_extended)) {
        return false;
    }
    return is_extended ? xq_emql_answer(m, envelope, reply) : xq_mql_answer(m, envelope, reply);
}

static bool serve_query(xq_exchange *x, xq_mql_exchange *state)
{
    const char *name = xq_form_last(state->request.parameters, "$format");
    const xq_format *format = name ? xq_bind_format("$format", name, x->error) : xq_json_format;

    if (!format || !format->gives_rows) {
        return format && xq_mql_serve(x, answer);
    }
    ap_set_content_type(x->r, xq_content_type(x->r->pool, format, &xq_mql_style));
    return xq_mql_read_envelopes(&state->mql, &state->request) && xq_mql_see_catalog(x)
           && xq_mql_respond_in(&state->mql, &state->request, format, &x->output);
}

static bool serve(xq_exchange *x)
{
    xq_mql_exchange *state = xq_emql_open(x);
    const char *topic = state ? xq_form_last(state->request.parameters, "help") : NULL;

    return topic ? serve_help(x, state, topic) : state && serve_query(x, state);
}

const xq_service xq_mqlread_service = {"xquery-mqlread", "mql", "GET, HEAD, POST", 0, serve, xq_mql_report};
