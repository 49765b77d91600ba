/* MQL. The parts of the input are a JSON body, or `-` for none, and a query string. */
#include "harness.h"

#include "base/form.h"
#include "lang/mql/mql.h"

#include <stdlib.h>

/* A member of `queries` fails on its own, so the harness would not see it. */
static void check_member(const xq_error *error, void *context)
{
    (void)context;
    if (fuzz_is_finding(error)) {
        abort();
    }
}

static bool respond(xq_mql *m, const xq_mql_responder *responder)
{
    const xq_list *parameters = responder->request->parameters;
    const char *name = xq_form_last(parameters, "$format");
    const xq_format *format = name ? xq_bind_format("$format", name, m->error) : xq_json_format;

    if (!format || !format->gives_rows) {
        return format && xq_mql_respond(m, responder);
    }
    /* Any answerer will do to have a result converted. */
    return xq_mql_respond_in(m, responder->request, format,
                             xq_form_last(parameters, "extended") ? xq_mql_answer : NULL, responder->output);
}

void fuzz_one(fuzz_case *c)
{
    static const xq_mql_naming domain = {"registry", "public"};
    static const xq_mql_naming name = {"identity", "surname"};
    const char *body = fuzz_part(c, 0);
    xq_mql m = {.binder = c->b,
                .engine = c->engine,
                .error = c->error,
                .domains = XQ_LIST(c->pool, &domain),
                .names = XQ_LIST(c->pool, &name)};
    xq_mql_request request = {
        .body = strcmp(body, "-") == 0 ? NULL : body, .body_length = strlen(body), .transaction_id = "1"};
    const xq_mql_responder responder = {&request, c->output, xq_mql_answer, check_member, NULL};

    if (!xq_mql_add_parameters(&m, &request, fuzz_part(c, 1)) || !xq_mql_read_callback(&m, &request)
        || !xq_mql_read_envelopes(&m, &request) || !respond(&m, &responder)) {
        xq_mql_put_failure(&m, &request, "200 OK", &c->output->buffer);
    }
}
