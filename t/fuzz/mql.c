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
        || !xq_mql_read_envelopes(&m, &request)
        || !(xq_form_last(request.parameters, "$format")
                 ? xq_mql_respond_in(&m, &request, xq_format_of_type("text/csv"), c->output)
                 : xq_mql_respond(&m, &responder))) {
        xq_mql_put_failure(&m, &request, "200 OK", &c->output->buffer);
    }
}
