/* The option $explain. No language has a use for that name, so one spelling serves them all. */
#include "http/exchange.h"

#include "base/form.h"
#include "base/text.h"
#include "engine/explain.h"
#include "http/response.h"

#include <apr_strings.h>
#include <http_protocol.h>

static const char option[] = "$explain";

/* The option's value, or NULL; and in `*rest`, the query string less the option. */
static const char *take_option(request_rec *r, char **rest)
{
    /* A malformed query string is for the service to refuse, in its own words. */
    const xq_list *fields = xq_form_parse(r->pool, r->args, xq_error_new(r->pool));
    xq_list *others = xq_list_new(r->pool);

    XQ_EACH (const xq_form_field, field, fields) {
        if (strcmp(field->name, option) != 0) {
            xq_push(others, field->raw);
        }
    }
    *rest = apr_pstrdup(r->pool, xq_join(r->pool, others, "&"));
    return xq_form_last(fields, option);
}

static bool check_option(xq_exchange *x, const char *value)
{
    if (x->config->explain != 1) {
        return xq_fail(x->error, XQ_ERR_DENIED, "Permission denied: $explain needs XQueryExplain On");
    }
    return !*value || xq_text_is(value, "true") || xq_text_is(value, "plan") || xq_text_is(value, "analyze")
           || xq_fail(x->error, XQ_ERR_INPUT, "Invalid option: $explain takes plan or analyze");
}

/* An answer that is to be replaced need not be kept. */
static bool discard(xq_output *output)
{
    const xq_exchange *x = output->context;

    if (x->engine.explanation->count > 0) {
        output->buffer.length = 0;
    }
    return true;
}

static bool serve_in_private(xq_exchange *x, const xq_service *service, char *args)
{
    const xq_exchange before = *x;
    char *sent_args = x->r->args;
    xq_config *read_only = apr_pmemdup(x->r->pool, x->config, sizeof *read_only);
    bool served;

    read_only->writes = 0;
    x->config = read_only;
    x->r->args = args;
    x->output.drain = discard;
    served = service->serve(x);
    x->config = before.config;
    x->r->args = sent_args;
    x->output.drain = before.output.drain;
    return served;
}

bool xq_serve_or_explain(xq_exchange *x, const xq_service *service)
{
    char *rest = NULL;
    const char *value = x->r->args && strstr(x->r->args, option + 1) ? take_option(x->r, &rest) : NULL;
    xq_explanation *explanation;
    bool served;

    if (!value) {
        return service->serve(x);
    }
    if (!check_option(x, value)) {
        return false;
    }
    explanation = x->engine.explanation = xq_explanation_new(x->r->pool, xq_text_is(value, "analyze"));
    /* The counts of an analysis include the rows that a policy then takes away. */
    xq_session_options_of(x->engine.session)->refuse_policies = explanation->analyze;
    served = serve_in_private(x, service, rest);
    if (explanation->count == 0 || (explanation->analyze && !served)) {
        return served;
    }
    xq_error_copy(x->error, explanation->failure);
    if (xq_failed(x->error)) {
        return false;
    }
    xq_response_restart(x, HTTP_OK);
    ap_set_content_type(x->r, "application/json");
    xq_put_explanation(&x->output.buffer, explanation);
    return true;
}
