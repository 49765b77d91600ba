/* The handler xquery-mqlread. */
#include "http/service/services.h"

#include "base/form.h"
#include "http/format.h"
#include "http/service/openapi.h"
#include "lang/emql/emql.h"

#include <apr_cstr.h>
#include <apr_strings.h>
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

/* `$format`, in any case. Clients of old may send a `format` of their own, which counts only if it is ours.
 */
static const char *format_asked(apr_pool_t *pool, const xq_mql_request *request)
{
    const xq_json *own = xq_json_get(request->envelope, "$format");
    const char *asked = NULL;

    XQ_EACH (const xq_form_field, field, request->parameters) {
        const char *text = field->value ? field->value : "";

        if (apr_cstr_casecmp(field->name, "$format") == 0
            || (apr_cstr_casecmp(field->name, "format") == 0
                && xq_bind_format("", apr_pstrndup(pool, text, strcspn(text, ";")),
                                  &(xq_error){.pool = pool}))) {
            asked = text;
        }
    }
    if (own) {
        return own->text ? own->text : "";
    }
    return asked;
}

static const xq_format *read_format(xq_mql *m, const xq_mql_request *request)
{
    const char *text = format_asked(m->binder->pool, request);

    return text ? xq_bind_format("$format", text, m->error) : xq_json_format;
}

/* Whether an envelope asks for Extended MQL, whose values have no types to say which are long numbers. */
static bool read_extended(xq_mql *m, const xq_mql_envelope *envelope, const xq_format *format,
                          bool *is_extended)
{
    return xq_emql_is_asked_for(m, envelope, is_extended)
           && (!*is_extended || !format->options.has_number_strings
               || xq_mql_fail(m, XQ_MQL_INPUT, NULL, "numbers=strings does not go with extended"));
}

static bool answer(xq_mql *m, const xq_mql_envelope *sent, xq_mql_reply *reply)
{
    xq_mql_envelope envelope = *sent;
    bool is_extended;

    envelope.options.format = read_format(m, sent->request);
    if (!envelope.options.format || !read_extended(m, sent, envelope.options.format, &is_extended)) {
        return false;
    }
    return is_extended ? xq_emql_answer(m, &envelope, reply) : xq_mql_answer(m, &envelope, reply);
}

static bool serve_query(xq_exchange *x, xq_mql_exchange *state)
{
    xq_mql *m = &state->mql;
    const xq_mql_request *request = &state->request;
    const xq_format *format = xq_mql_read_envelopes(m, &state->request) ? read_format(m, request) : NULL;
    bool is_extended;

    if (!format || !format->gives_rows) {
        return format && xq_mql_serve(x, answer);
    }
    xq_type_answer(x->r, format, &xq_mql_style, "result");
    return read_extended(m, &(xq_mql_envelope){.request = request, .json = request->envelope}, format,
                         &is_extended)
           && xq_mql_see_catalog(x)
           && xq_mql_respond_in(m, request, format, is_extended ? xq_emql_answer : NULL, &x->output);
}

static bool serve(xq_exchange *x)
{
    xq_mql_exchange *state = xq_emql_open(x);
    const char *topic = state ? xq_form_last(state->request.parameters, "help") : NULL;

    if (state && xq_asks_for_service_openapi(x)) {
        return xq_serve_service_openapi(x);
    }
    return topic ? serve_help(x, state, topic) : state && serve_query(x, state);
}

const xq_service xq_mqlread_service = {.handler = "xquery-mqlread",
                                       .language = "mql",
                                       .methods = "GET, HEAD, POST",
                                       .serve = serve,
                                       .report = xq_mql_report};
