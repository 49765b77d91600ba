/*
 * mod_xquery: a PostgreSQL database as a query API.
 *
 * Licensed under the Apache License, Version 2.0; see LICENSE. docs/architecture.md is the map of the source.
 */
#include "http/admin/admin.h"
#include "http/location.h"
#include "http/origin.h"
#include "http/service/services.h"
#include "store/health.h"

#include "base/log.h"

#include <http_core.h>
#include <http_log.h>
#include <http_request.h>

/* Everything else is compiled as hidden. */
extern __attribute__((visibility("default"))) module xquery_module;

APLOG_USE_MODULE(xquery);

static const xq_service *const services[] = {
    &xq_port_service,          &xq_console_service,  &xq_rest_service,  &xq_mqlread_service,
    &xq_comprehension_service, &xq_mqlwrite_service, &xq_odata_service, &xq_status_service,
};

static const xq_service *service_named(const char *name)
{
    for (int i = 0; name && i < XQ_LENGTH(services); i++) {
        if (strcmp(name, services[i]->handler) == 0) {
            return services[i];
        }
    }
    return NULL;
}

static int handler(request_rec *r)
{
    const xq_service *service = service_named(r->handler);

    return service ? xq_exchange_run(r, service) : DECLINED;
}

/* The service that SetHandler names, for the phases before r->handler is set. */
static const xq_service *configured_service(request_rec *r)
{
    return service_named(xq_handler_in(r, r->per_dir_config));
}

/* httpd sets the <Location> sections aside for this phase, but has kept the result of matching them. */
static int map_to_storage(request_rec *r)
{
    ap_conf_vector_t *defaults = r->per_dir_config;
    bool is_ours = r->uri && *r->uri == '/' && ap_location_walk(r) == OK && configured_service(r);

    r->per_dir_config = defaults;
    return is_ours ? xq_map_to_storage(r) : DECLINED;
}

/* A preflight never has credentials, so CORS comes before authentication. */
static int answer_cors(request_rec *r)
{
    const xq_service *service = xq_config_of(r)->origins ? configured_service(r) : NULL;

    return service && xq_cors_answer(r, service->methods) ? DONE : DECLINED;
}

/* The handler adds those headers again. mod_cache would add its copy, and a browser refuses two. */
static int withdraw_cors(request_rec *r)
{
    if (xq_config_of(r)->origins && configured_service(r)) {
        xq_cors_withdraw(r);
    }
    return DECLINED;
}

/* Unlike post_config, this also runs under `httpd -t`. */
static int check_config(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    (void)pconf;
    (void)plog;
    if (!xq_store_find_dbd()) {
        ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_CRIT, 0, server,
                     XQ_LOGNO(0001) "mod_xquery needs mod_dbd, which is not loaded");
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    xq_store_check_settings(ptemp, server);
    if (ap_state_query(AP_SQ_RUN_MODE) != AP_SQ_RM_NORMAL && ap_exists_config_define("DUMP_XQUERY")
        && !xq_dump(ptemp, server, service_named)) {
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    return OK;
}

static void register_hooks(apr_pool_t *pool)
{
    ap_hook_check_config(check_config, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_child_init(xq_store_child_init, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_map_to_storage(map_to_storage, NULL, NULL, APR_HOOK_LAST);
    ap_hook_header_parser(answer_cors, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_fixups(withdraw_cors, NULL, NULL, APR_HOOK_REALLY_LAST);
    ap_hook_handler(handler, NULL, NULL, APR_HOOK_MIDDLE);
    xq_accounting_register();
    xq_health_register();
    xq_emql_register(pool);
}

module AP_MODULE_DECLARE_DATA xquery_module = {
    STANDARD20_MODULE_STUFF, .create_dir_config = xq_config_create, .merge_dir_config = xq_config_merge,
    .cmds = xq_directives,   .register_hooks = register_hooks,
};
