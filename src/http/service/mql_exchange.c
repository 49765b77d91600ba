/* What the MQL handlers share. */
#include "http/service/services.h"

#include "base/text.h"
#include "http/access.h"
#include "http/location.h"
#include "http/request.h"
#include "http/response.h"

#include <apr_atomic.h>
#include <apr_strings.h>
#include <http_protocol.h>
#include <unistd.h>

/* The id that the error log has for the request already, as from mod_unique_id; or else one of our own. */
static const char *new_transaction_id(const request_rec *r)
{
    static apr_uint32_t serial;

    return r->log_id ? r->log_id
                     : apr_psprintf(r->pool, "%" APR_UINT64_T_HEX_FMT "-%x-%x", (apr_uint64_t)r->request_time,
                                    (unsigned)getpid(), apr_atomic_inc32(&serial));
}

static xq_mql_exchange *new_state(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    xq_mql_exchange *state = XQ_NEW(pool, xq_mql_exchange);

    state->mql = (xq_mql){.binder = XQ_NEW(pool, xq_binder),
                          .engine = &x->engine,
                          .error = x->error,
                          .domains = x->config->domains,
                          .names = x->config->names};
    *state->mql.binder = xq_binder_make(pool, NULL, x->error);
    state->request.transaction_id = x->log_tag = x->log_tag ? x->log_tag : new_transaction_id(x->r);
    return x->state = state;
}

static bool read_body(xq_exchange *x, xq_mql_exchange *state)
{
    const xq_buffer *body = xq_request_body(x);
    apr_size_t skipped = body ? xq_bom_length(body->data) : 0;

    if (!body || body->length == 0) {
        return body != NULL;
    }
    if (xq_request_has_json(x)) {
        state->request.body = body->data + skipped;
        state->request.body_length = body->length - skipped;
        return true;
    }
    return strlen(body->data) == body->length
               ? xq_mql_add_parameters(&state->mql, &state->request, body->data)
               : xq_mql_error(&state->mql, XQ_MQL_INPUT, NULL, "The form is not valid JSON: it has a NUL");
}

static bool read_callback(xq_exchange *x, xq_mql_exchange *state)
{
    if (!xq_mql_read_callback(&state->mql, &state->request)) {
        return false;
    }
    if (state->request.callback && !xq_access_may_call_back(x)) {
        state->request.callback = NULL;
        state->mql.fault = (xq_mql_fault){.kind = XQ_MQL_ACCESS, .status = HTTP_FORBIDDEN};
        return false;
    }
    return true;
}

xq_mql_exchange *xq_mql_open(xq_exchange *x)
{
    xq_mql_exchange *state = new_state(x);

    return xq_check_spelling(x, NULL, "") && xq_mql_add_parameters(&state->mql, &state->request, x->r->args)
                   && (x->r->method_number != M_POST || read_body(x, state)) && read_callback(x, state)
               ? state
               : NULL;
}

bool xq_mql_see_catalog(xq_exchange *x)
{
    xq_binder *own = ((xq_mql_exchange *)x->state)->mql.binder;
    const xq_binder *seeing = own->catalog ? own : xq_exchange_binder(x, XQ_SEE_EXPOSED);

    if (seeing) {
        *own = *seeing;
    }
    return seeing != NULL;
}

static void set_content_type(const xq_exchange *x, const xq_mql_request *request)
{
    ap_set_content_type(x->r, request->callback ? "text/javascript; charset=UTF-8" : "application/json");
}

static void log_member(const xq_error *error, void *context)
{
    xq_exchange *x = context;

    if (error->kind != XQ_ANSWERED) {
        xq_response_forbid_storing(x);
        xq_log_failure(x, error, x->log_tag);
    }
}

bool xq_mql_serve(xq_exchange *x, xq_mql_answerer *answer)
{
    xq_mql_exchange *state = x->state;
    xq_mql_request *request = &state->request;

    set_content_type(x, request);
    if (!request->envelope && !request->envelopes && !xq_mql_read_envelopes(&state->mql, request)) {
        return false;
    }
    x->may_fail_late = request->envelopes != NULL;
    return xq_mql_see_catalog(x)
           && xq_mql_respond(&state->mql, &(xq_mql_responder){request, &x->output, answer, log_member, x});
}

/* The state of a request that was refused before any handler saw it. Its callback still counts. */
static xq_mql_exchange *open_late(xq_exchange *x)
{
    xq_mql_exchange *state = new_state(x);

    xq_log_failure(x, x->error, x->log_tag);
    if (xq_mql_add_parameters(&state->mql, &state->request, x->r->args)) {
        read_callback(x, state);
    }
    return state;
}

void xq_mql_report(xq_exchange *x)
{
    const xq_mql_exchange *state = x->state ? x->state : open_late(x);
    int status = xq_mql_failure_status(&state->mql);

    xq_response_forbid_storing(x);
    x->r->status = state->request.callback ? HTTP_OK : status;
    set_content_type(x, &state->request);
    xq_mql_put_failure(&state->mql, &state->request, ap_get_status_line(status), &x->output.buffer);
}
