/* Who a request runs as, and what it may do. */
#include "http/access.h"

#include "base/log.h"
#include "base/text.h"
#include "http/origin.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <http_log.h>
#include <http_ssl.h>

APLOG_USE_MODULE(xquery);

/*
 * An internal redirect renames the environment's variables, and an authentication module that has passed the
 * request does not set its claims again. To go on without one would answer as if the user had no rows.
 */
static bool was_lost(const request_rec *r, const ap_expr_info_t *expression)
{
    for (request_rec *before = r->prev; before; before = before->prev) {
        const char *complaint = NULL;
        const char *value = ap_expr_str_exec(before, expression, &complaint);

        if (!complaint && value && *value) {
            return true;
        }
    }
    return false;
}

/* NULL if it fails, which is logged under `what`. */
static const char *evaluate(request_rec *r, const ap_expr_info_t *expression, const char *what)
{
    const char *complaint = NULL;
    const char *value = ap_expr_str_exec(r, expression, &complaint);
    int level = APLOG_ERR;

    value = value ? value : "";
    if (!complaint && !*value && was_lost(r, expression)) {
        complaint = "its value was lost in an internal redirect";
    }
    if (!complaint && xq_utf8_span(value, strlen(value)) < strlen(value)) {
        complaint = "its value is not UTF-8";
        level = APLOG_INFO; /* that is the client's doing */
    }
    if (complaint) {
        ap_log_rerror(APLOG_MARK, level, 0, r, XQ_LOGNO(0008) "%s could not be evaluated: %s", what,
                      complaint);
        return NULL;
    }
    return value;
}

const char *xq_access_role(request_rec *r)
{
    const xq_role *role = xq_config_of(r)->role;
    const char *name;

    if (!role) {
        return NULL;
    }
    name = evaluate(r, role->expression, "XQueryRole");
    return name ? name : "";
}

static bool is_replaced(const xq_list *rules, int index)
{
    const xq_setting_rule *rule = xq_at(rules, index);

    XQ_EACH (const xq_setting_rule, other, rules) {
        if (other_index > index && strcmp(other->name, rule->name) == 0) {
            return true;
        }
    }
    return false;
}

static const xq_list *settings_of(request_rec *r, bool is_made_up)
{
    const xq_list *rules = xq_config_of(r)->settings;
    xq_list *settings = rules ? xq_list_new(r->pool) : NULL;

    XQ_EACH (const xq_setting_rule, rule, rules) {
        xq_session_setting setting = {rule->name, rule->constant ? rule->constant : ""};

        if (is_replaced(rules, rule_index)) {
            continue;
        }
        if (!is_made_up) {
            setting.value =
                evaluate(r, rule->expression, apr_pstrcat(r->pool, "XQuerySetting ", rule->name, NULL));
        }
        xq_push(settings, apr_pmemdup(r->pool, &setting, sizeof setting));
    }
    return settings;
}

const xq_list *xq_access_settings(request_rec *r)
{
    return settings_of(r, false);
}

const xq_list *xq_access_constant_settings(request_rec *r)
{
    return settings_of(r, true);
}

bool xq_access_settings_vary(const request_rec *r)
{
    const xq_list *rules = xq_config_of(r)->settings;

    XQ_EACH (const xq_setting_rule, rule, rules) {
        if (!rule->constant && !is_replaced(rules, rule_index)) {
            return true;
        }
    }
    return false;
}

/* A browser presents its certificate as it does a cookie, and `Require expr` can let it in with no user name.
 */
static bool has_certificate(request_rec *r)
{
    const char *verdict = ap_ssl_conn_is_ssl(r->connection)
                              ? ap_ssl_var_lookup(r->pool, r->server, r->connection, r, "SSL_CLIENT_VERIFY")
                              : NULL;

    return verdict && *verdict && strcmp(verdict, "NONE") != 0;
}

static bool depends_on_user(request_rec *r)
{
    const xq_role *role = xq_config_of(r)->role;

    return r->user || (role && !role->constant) || xq_access_settings_vary(r) || has_certificate(r);
}

/* A <script> element sends no Origin, so there only the Referer tells whose page it is on. */
static const char *page_of(const request_rec *r)
{
    const char *origin = apr_table_get(r->headers_in, "Origin");

    return origin ? origin : apr_table_get(r->headers_in, "Referer");
}

void xq_access_mark_private(request_rec *r)
{
    if (!depends_on_user(r)) {
        return;
    }
    apr_table_mergen(r->headers_out, "Cache-Control", "private");
    /* Over plain HTTP a page can withhold every sign of its site. Then only the browser can refuse it. */
    if (!xq_origin_is_allowed(r, page_of(r))) {
        apr_table_setn(r->headers_out, "Cross-Origin-Resource-Policy", "same-origin");
    }
}

static bool check_site(xq_exchange *x, const char *url, const char *what)
{
    return !xq_is_from_elsewhere(x->r, url) || xq_origin_is_allowed(x->r, url)
           || xq_fail(x->error, XQ_ERR_DENIED,
                      "A cross-site %s is not allowed: XQueryAllowOrigin does not name its origin", what);
}

bool xq_access_may_write(xq_exchange *x, const char *disabled)
{
    if (x->config->writes != 1) {
        return xq_fail(x->error, XQ_ERR_DENIED, "%s", disabled);
    }
    return check_site(x, apr_table_get(x->r->headers_in, "Origin"), "write");
}

bool xq_access_may_call_back(xq_exchange *x)
{
    if (x->config->jsonp == 0) {
        return xq_fail(x->error, XQ_ERR_DENIED, "A callback is not allowed: XQueryJSONP is off");
    }
    return !depends_on_user(x->r) || check_site(x, page_of(x->r), "callback with credentials");
}

static const struct {
    const char *sqlstate; /* or its start; the first match counts */
    const char *wording;
} violations[] = {{"23502", "null value violates not-null constraint"},
                  {"23503", "the change violates foreign key constraint"},
                  {"23505", "duplicate key value violates unique constraint"},
                  {"23514", "new row violates check constraint"},
                  {"23", "the change violates a constraint"},
                  {"44", "new row violates a view's check option"},
                  {"P0001", "a trigger refused the change"},
                  {"0A", "the relation cannot be changed in this way"},
                  {"42", "the relation cannot be changed in this way"},
                  {"55", "the relation cannot be changed in this way"}};

/* An underscore ends a word, as constraints are named after their tables and columns. */
static bool mentions(const char *text, const xq_list *names)
{
    XQ_EACH (const char, name, names) {
        for (const char *at = strstr(text, name); at; at = strstr(at + 1, name)) {
            if ((at == text || !apr_isalpha(at[-1])) && !apr_isalpha(at[strlen(name)])) {
                return true;
            }
        }
    }
    return false;
}

void xq_access_conceal(xq_exchange *x)
{
    xq_error *error = x->error;

    if (!error->sqlstate || !error->detail || !x->cached
        || !mentions(error->detail, x->cached->catalog->withheld)) {
        return;
    }
    for (int i = 0; i < XQ_LENGTH(violations); i++) {
        if (strncmp(error->sqlstate, violations[i].sqlstate, strlen(violations[i].sqlstate)) == 0) {
            ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, x->r, XQ_LOGNO(0009) "Not shown to the client: %s",
                          error->detail);
            error->detail = violations[i].wording;
            return;
        }
    }
}

void xq_access_log_grants(xq_exchange *x)
{
    apr_pool_t *pool = x->r->pool;
    const xq_session_options *options = xq_session_options_of(x->engine.session);

    XQ_EACH (const xq_error, denial, x->cached ? x->denials : NULL) {
        const char *key =
            apr_pstrcat(pool, "\ngrant ", denial->privilege, " ", denial->cause, " ", options->role, NULL);
        xq_session *session;
        const char *grant;

        if (xq_cache_get(x->cached->derived, key, pool)) {
            continue;
        }
        xq_cache_put(x->cached->derived, key, xq_shared_new(pool));
        /* The exchange's own session would record a failure as the request's. */
        session = xq_session_open(x->r, options, xq_error_new(pool));

        if ((grant = xq_missing_grant(session, pool, denial))) {
            ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, x->r,
                          XQ_LOGNO(0010) "%s. If that is not meant, run: %s", denial->cause, grant);
        }
        xq_session_release(session);
    }
}
