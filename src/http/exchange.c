/* The course of a request: serve, try again if that may help, and then answer or report. */
#include "http/exchange.h"

#include "base/log.h"
#include "base/text.h"
#include "http/access.h"
#include "http/admin/admin.h"
#include "http/caching.h"
#include "http/location.h"
#include "http/origin.h"
#include "http/request.h"
#include "http/response.h"
#include "http/service/services.h"
#include "query/function/declared.h"

#include <apr_strings.h>
#include <http_log.h>
#include <http_protocol.h>
#include <http_request.h>

APLOG_USE_MODULE(xquery);

enum {
    DEFAULT_SECONDS = 30,
    /* An attempt that met a change to the schema counts only towards the second of these. */
    MOST_FRUITLESS_ATTEMPTS = 3,
    MOST_ATTEMPTS = 12
};

static xq_session *open_session(const xq_exchange *x)
{
    xq_session_options options = {
        .timeout = x->config->timeout == XQ_UNSET ? apr_time_from_sec(DEFAULT_SECONDS) : x->config->timeout,
        .client_wait = x->r->server->timeout,
        .prepare = x->config->prepared_statements != 0,
        .role = xq_access_role(x->r),
        .settings = xq_access_settings(x->r),
        .user = x->r->user};

    return xq_session_open(x->r, &options, x->error);
}

static bool result_type(void *exchange, const char *call, const xq_type **type)
{
    const xq_exchange *x = exchange;

    return xq_probe_result_type(x->engine.session, x->cached, call, type);
}

static bool keep_values(void *exchange, const xq_type *type, xq_list *texts)
{
    return xq_probe_values(((const xq_exchange *)exchange)->engine.session, type, texts);
}

const char *xq_key_with_functions(const xq_exchange *x, const char *key)
{
    XQ_EACH (const xq_declared, function, x->config->functions) {
        key = apr_pstrcat(x->r->pool, key, "\n", function->name, "=", function->sql, NULL);
    }
    return key;
}

xq_binder *xq_exchange_binder(xq_exchange *x, xq_exposure exposure)
{
    apr_pool_t *pool = x->r->pool;
    const xq_config *config = x->config;
    /* A port shows a row's identity as `id`, in place of a column of that name. */
    xq_visibility visibility = {config->guess_links == 1 ? apr_pstrcat(pool, "guess", config->rules_key, NULL)
                                                         : config->rules_key,
                                {.hidden = config->hidden,
                                 .keys = config->keys,
                                 .links = config->links,
                                 .searches = config->searches,
                                 .guesses_links = config->guess_links == 1,
                                 .keeps_id_columns = exposure == XQ_SEE_ALL}};
    xq_binder *b = XQ_NEW(pool, xq_binder);

    if (exposure == XQ_SEE_SERVICE) {
        visibility.key = apr_pstrcat(pool, "service", visibility.key, NULL);
        visibility.rules.routines = config->routines;
        visibility.rules.has_flat_identities = true;
    }
    if (exposure != XQ_SEE_ALL) {
        visibility.key = apr_pstrcat(pool, "only", config->exposed_key, "\n", visibility.key, NULL);
        visibility.rules.exposed = config->exposed ? config->exposed : xq_list_new(pool);
    }
    if (!(x->cached = xq_session_catalog(x->engine.session, &visibility, x->attempt > 1))) {
        return NULL;
    }
    *b = xq_binder_make(pool, x->cached->catalog, x->error);
    b->functions = x->config->functions;
    b->probe = apr_pmemdup(pool, &(xq_probe){result_type, keep_values, x}, sizeof(xq_probe));
    b->cap = x->config->max_rows > 0 ? x->config->max_rows : 0;
    return b;
}

const char *xq_failure_line(const xq_error *error)
{
    xq_buffer line = xq_buffer_make(error->pool);

    xq_put(&line, xq_error_line(error));
    XQ_EACH (const xq_context, context, error->trail) {
        xq_put_if(&line, line.length > 0 && line.data[line.length - 1] != '?', ".");
        xq_printf(&line, " %s %s", context->heading, context->text);
    }
    if (error->cause && !error->detail) {
        xq_printf(&line, " (%s)", error->cause);
    }
    return xq_buffer_text(&line);
}

void xq_log_failure(xq_exchange *x, const xq_error *error, const char *tag)
{
    /* A tag is to be found under the default LogLevel. httpd logs a notice under any, so test that here. */
    int level = tag && ap_get_request_module_loglevel(x->r, APLOG_MODULE_INDEX) >= APLOG_WARNING
                    ? APLOG_NOTICE
                    : APLOG_INFO;

    if (error->privilege) {
        x->denials = x->denials ? x->denials : xq_list_new(x->r->pool);
        xq_push(x->denials, apr_pmemdup(x->r->pool, error, sizeof *error));
    }
    if (!xq_failed(x->first_failure)) {
        x->first_failure->kind = error->kind;
    }
    ap_log_rerror(APLOG_MARK, xq_error_status(error) >= HTTP_INTERNAL_SERVER_ERROR ? APLOG_ERR : level, 0,
                  x->r, XQ_LOGNO(0006) "%s%s%s", tag ? tag : "", tag ? ": " : "", xq_failure_line(error));
}

/* httpd applies <Limit> by the method's number. It has none for `get`, which a comparison of names would
 * pass. */
static bool check_method(xq_exchange *x, const xq_service *service)
{
    const char *method = ap_method_name_of(x->r->pool, x->r->method_number);

    if (x->r->method_number < M_INVALID && method && ap_find_token(x->r->pool, service->methods, method)) {
        return true;
    }
    apr_table_setn(x->r->err_headers_out, "Allow", service->methods);
    return xq_fail(x->error, XQ_ERR_METHOD, "Method not allowed: use one of %s", service->methods);
}

/* `*` asks only whether the resource exists. Any other condition of a read must wait for the answer's tag. */
static bool check_preconditions(xq_exchange *x, const xq_service *service)
{
    request_rec *r = x->r;

    x->awaits_tag = r->method_number == M_GET && (x->caching || service->has_entity_tags);
    if (!x->awaits_tag && !service->has_entity_tags && !xq_check_if_match(x)) {
        return false;
    }
    if (r->method_number == M_GET) {
        return r->main || r->prev || xq_check_no_body(x);
    }
    /* httpd would cut the answer of a write that has been made, or replace it with a 416. */
    apr_table_unset(r->headers_in, "Range");
    return service->has_entity_tags || !xq_text_is(apr_table_get(r->headers_in, "If-None-Match"), "*")
           || xq_fail(x->error, XQ_ERR_PRECONDITION,
                      "Precondition failed: If-None-Match is *, and the resource exists");
}

/* A location's one port has nothing below it. */
static int depth_of(const xq_exchange *x, const xq_service *service)
{
    const xq_port_source *ports = service == &xq_port_service ? x->config->ports : NULL;

    return ports && !ports->directory ? 0 : service->depth;
}

/* An answer or a complaint may come from the catalog alone, which is not for an unknown role either. */
static bool attempt(xq_exchange *x, const xq_service *service)
{
    bool served = xq_serve_or_explain(x, service);
    xq_error outcome = *x->error;

    if (!x->cached || x->output.started || (!served && xq_error_status(&outcome) > HTTP_NOT_FOUND)) {
        return served;
    }
    xq_error_clear(x->error);
    if (!xq_session_check_role(x->engine.session)) {
        return false;
    }
    *x->error = outcome;
    return served;
}

/* A pooled connection may have died, or the schema changed, since either was last used. */
static bool serve(xq_exchange *x, const xq_service *service)
{
    int fruitless = 0;

    for (x->attempt = 1; !attempt(x, service); x->attempt++) {
        fruitless += !xq_session_schema_moved(x->engine.session);
        if (!x->error->transient || x->output.started || fruitless == MOST_FRUITLESS_ATTEMPTS
            || x->attempt == MOST_ATTEMPTS) {
            return false;
        }
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, x->r, XQ_LOGNO(0007) "Trying again after: %s",
                      x->error->cause ? x->error->cause : x->error->message);
        xq_session_reset(x->engine.session);
        xq_error_clear(x->error);
        xq_error_clear(x->first_failure);
        xq_output_discard(&x->output);
        apr_table_unset(x->r->headers_out, "ETag");
    }
    return true;
}

/* Let a finished answer go, unless the conditions of the request say otherwise. */
static bool release(xq_exchange *x)
{
    if (x->awaits_tag && !x->output.started && x->r->status == HTTP_OK) {
        xq_caching_tag(x);
        if (!xq_check_if_match(x)) {
            return false;
        }
        xq_apply_if_none_match(x);
    }
    return xq_output_release(&x->output);
}

int xq_exchange_run(request_rec *r, const xq_service *service)
{
    xq_exchange *x = XQ_NEW(r->pool, xq_exchange);
    bool served;

    x->r = r;
    x->config = xq_config_of(r);
    x->location = xq_location_of(r, depth_of(x, service));
    x->error = xq_error_new(r->pool);
    x->first_failure = xq_error_new(r->pool);
    x->engine = (xq_engine){.pool = r->pool, .error = x->error, .session = open_session(x)};
    xq_response_open(x);
    xq_access_mark_private(r);
    if (service->language) {
        xq_caching_open(x);
    }

    served = xq_cors_answer(r, service->methods)
             || (check_method(x, service) && (!service->language || check_preconditions(x, service))
                 && serve(x, service));
    /* The connection goes back before the client is waited for. */
    xq_session_release(x->engine.session);
    if (x->moved_to) {
        ap_internal_redirect(xq_with_query(r, x->moved_to), r);
        return OK;
    }
    served = served && release(x);
    if (x->error->kind == XQ_ANSWERED) {
        xq_error_clear(x->error);
        served = true;
    }
    xq_account(x, service);
    if (!served) {
        xq_log_failure(x, x->error, x->log_tag);
    }
    xq_access_log_grants(x);
    if (served) {
        return xq_response_finish(x);
    }
    if (x->answered || x->output.started || x->error->kind == XQ_ERR_ABORTED) {
        return x->answered ? x->answered : xq_response_break(x);
    }
    xq_response_restart(x, xq_error_status(x->error));
    service->report(x);
    return xq_response_finish(x);
}
