/* Asking httpd what it would do with another path for the same client. */
#include "http/location.h"

#include "base/text.h"

#include <apr_strings.h>
#include <http_request.h>

static request_rec *subrequest(xq_exchange *x, const char *method, const char *target)
{
    xq_session_release(x->engine.session);
    return ap_sub_req_method_uri(method, target, x->r, NULL);
}

const char *xq_with_query(const request_rec *r, const char *path)
{
    return apr_pstrcat(r->pool, ap_escape_uri(r->pool, path), r->args ? "?" : NULL, r->args, NULL);
}

bool xq_is_refused(xq_exchange *x, const char *path)
{
    int status = subrequest(x, x->r->method, xq_with_query(x->r, path))->status;

    return status != HTTP_OK && status != HTTP_NOT_FOUND;
}

xq_lookup xq_look_up(xq_exchange *x, const char *path)
{
    request_rec *sub = subrequest(x, "GET", ap_escape_uri(x->r->pool, path));
    xq_lookup found = {.auth_type = ap_auth_type(sub), .needs_login = sub->user || sub->status != HTTP_OK};

    x->has_looked_up = true;
    if (sub->status == HTTP_OK) {
        found.handler = sub->handler;
        found.config = xq_config_of(sub);
    }
    else if (sub->status == HTTP_UNAUTHORIZED) {
        found.challenge = apr_table_get(sub->err_headers_out, "WWW-Authenticate");
    }
    return found;
}

const xq_list *xq_handler_locations(request_rec *r)
{
    const core_server_config *core = ap_get_core_module_config(r->server->module_config);
    xq_list *paths = xq_list_new(r->pool);

    XQ_EACH (const ap_conf_vector_t, vector, core->sec_url) {
        const core_dir_config *section = ap_get_core_module_config(vector);
        const char *handler = xq_handler_in(r, vector);
        apr_size_t length = strlen(section->d);
        const char *path =
            apr_pstrndup(r->pool, section->d, length - (length > 0 && section->d[length - 1] == '/'));

        if (handler && xq_wildcard_match("xquery-*", handler) && !section->r && !section->d_is_fnmatch
            && xq_index_of_text(paths, path) < 0) {
            xq_push(paths, path);
        }
    }
    return paths;
}
