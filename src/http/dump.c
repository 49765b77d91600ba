/*
 * `httpd -t -D DUMP_XQUERY`. Each location is visited with a made-up request, so that it is judged by the
 * very code that would serve it.
 */
#include "http/dump.h"

#include "http/location.h"
#include "http/port_files.h"
#include "http/services.h"
#include "lang/port/request.h"

#include <apr_strings.h>
#include <http_core.h>
#include <stdio.h>

enum {
    PATIENCE_SECONDS = 300
};

static core_dir_config *core_of(const ap_conf_vector_t *section)
{
    return ap_get_core_module_config(section);
}

/* The configuration that a request for the section's own path would get. */
static ap_conf_vector_t *configuration_at(apr_pool_t *pool, const server_rec *server,
                                          const ap_conf_vector_t *location)
{
    const core_server_config *core = ap_get_core_module_config(server->module_config);
    const char *path = core_of(location)->d;
    ap_conf_vector_t *merged = server->lookup_defaults;

    XQ_EACH (ap_conf_vector_t, section, core->sec_url) {
        if (strcmp(core_of(section)->d, path) == 0
            || xq_location_covers(section, path + (*path == '^')) >= 0) {
            merged = ap_merge_per_dir_configs(pool, merged, section);
        }
    }
    return merged;
}

/* The directive that an expression was read from, among `first`, its siblings and their descendants. */
static const ap_directive_t *source_of(const ap_expr_info_t *expression, const ap_directive_t *first)
{
    const ap_directive_t *found = NULL;

    for (const ap_directive_t *directive = first; directive && !found; directive = directive->next) {
        found = directive->line_num == (int)expression->line_number
                        && strcmp(directive->filename, expression->filename) == 0
                    ? directive
                    : source_of(expression, directive->first_child);
    }
    return found;
}

/* SetHandler's argument as it was written. It is an expression, which only a real request can evaluate. */
static const char *handler_in(apr_pool_t *pool, const ap_conf_vector_t *configuration)
{
    const core_dir_config *core = core_of(configuration);
    const ap_directive_t *directive = core->expr_handler ? source_of(core->expr_handler, ap_conftree) : NULL;
    const char *arguments = directive ? directive->args : NULL;

    return arguments ? ap_getword_conf(pool, &arguments) : core->handler;
}

static xq_exchange *made_up_exchange(apr_pool_t *pool, server_rec *server, ap_conf_vector_t *configuration)
{
    xq_session_options options = {.timeout = apr_time_from_sec(PATIENCE_SECONDS)};
    xq_exchange *x = XQ_NEW(pool, xq_exchange);
    request_rec *r = XQ_NEW(pool, request_rec);
    conn_rec *c = XQ_NEW(pool, conn_rec);

    /* A connection with a master is known to have no socket. */
    *c = (conn_rec){.pool = pool, .base_server = server, .master = c};
    *r = (request_rec){.pool = pool,
                       .server = server,
                       .connection = c,
                       .per_dir_config = configuration,
                       .request_time = apr_time_now(),
                       .headers_in = apr_table_make(pool, 1),
                       .notes = apr_table_make(pool, 1)};
    *x = (xq_exchange){.r = r, .config = xq_config_of(r), .error = xq_error_new(pool), .attempt = 1};
    x->engine =
        (xq_engine){.pool = pool, .error = x->error, .session = xq_session_open(r, &options, x->error)};
    return x;
}

/* Finish a line with the exchange's failure, and forget that. Returns false. */
static bool print_failure(const xq_exchange *x)
{
    printf("FAILED: %s\n", xq_failure_line(x->error));
    xq_error_clear(x->error);
    return false;
}

static bool check_statements(xq_exchange *x, xq_binder *b, const xq_port *port)
{
    xq_port_request *request = xq_port_request_make(b, port, NULL, NULL);
    const xq_query *query = request ? xq_port_request_query(request) : NULL;

    if (query && xq_check_plans(&x->engine, query)) {
        return true;
    }
    /* Under XQueryRole the pool's own user need have no privileges. */
    if (x->error->kind == XQ_ERR_DENIED && x->config->role) {
        xq_error_clear(x->error);
    }
    return !xq_failed(x->error);
}

/* The arms inside `parent`, but for its plain fields, which share one line. */
static void print_arms(const xq_arm *parent, int indent)
{
    int fields = 0;

    XQ_EACH (const xq_arm, arm, parent->arms) {
        if (!xq_arm_is_entity(arm)) {
            printf("%s%s", fields++ ? ", " : " ", arm->name);
        }
    }
    printf("\n");
    XQ_EACH (const xq_arm, arm, parent->arms) {
        if (xq_arm_is_entity(arm)) {
            const xq_table *table = arm->expr->type->table;

            printf("%*s%s (%s.%s):", indent, "", arm->name, table->schema.exact, table->name.exact);
            print_arms(arm, indent + 2);
        }
    }
}

static bool dump_port(xq_exchange *x, const char *name)
{
    xq_binder *b = NULL;
    const xq_port *port = xq_find_port(x, name, &b);

    printf("    port%s%s:", *name ? " " : "", name);
    if (!port || !check_statements(x, b, port)) {
        printf(" ");
        return print_failure(x);
    }
    print_arms(port->root, 6);
    return true;
}

static bool dump_ports(xq_exchange *x)
{
    const char *directory = x->config->ports ? x->config->ports->directory : NULL;
    const xq_list *names = directory ? xq_port_names(x->r->pool, directory, x->error) : NULL;
    bool sound = true;

    if (!x->config->ports) {
        xq_error_set(x->error, XQ_ERR_DEFINITION, "No XQueryPortDirectory, XQueryPort or XQueryPortFile");
    }
    if (xq_failed(x->error)) {
        printf("    ");
        return print_failure(x);
    }
    XQ_EACH (const char, name, names) {
        sound &= dump_port(x, name);
    }
    return directory ? sound : dump_port(x, "");
}

static void dump_tables(const xq_catalog *catalog)
{
    XQ_EACH (const xq_table, table, catalog->tables) {
        printf("    table %s.%s:", table->schema.exact, table->name.exact);
        XQ_EACH (const xq_column, column, table->columns) {
            printf("%s%s", column_index ? ", " : " ", column->name.exact);
        }
        printf("\n");
    }
    if (xq_count(catalog->tables) == 0) {
        printf("    no table is exposed\n");
    }
}

static bool dump_location(xq_exchange *x, const char *path, const xq_service *service)
{
    bool is_port = service == &xq_port_service;
    const xq_binder *b = NULL;

    printf("  %s: %s%s%s\n", path, service->handler, x->config->writes == 1 ? ", XQueryWrites On" : "",
           x->config->role ? ", XQueryRole" : "");
    /* A service with no language, as the console is, never reaches the database. */
    if (!service->language) {
        return true;
    }
    if (!xq_session_connect(x->engine.session)
        || !(b = xq_exchange_binder(x, is_port ? XQ_SEE_ALL : XQ_SEE_EXPOSED))) {
        printf("    ");
        return print_failure(x);
    }
    if (!is_port) {
        dump_tables(b->catalog);
    }
    return !is_port || dump_ports(x);
}

/* Whether the section is the first for its path, and so stands for all of them. */
static bool is_first_for_path(const xq_list *sections, int index)
{
    for (int i = 0; i < index; i++) {
        if (strcmp(core_of(xq_at(sections, i))->d, core_of(xq_at(sections, index))->d) == 0) {
            return false;
        }
    }
    return true;
}

static bool dump_server(apr_pool_t *scratch, server_rec *server, xq_service_finder *service_named)
{
    const core_server_config *core = ap_get_core_module_config(server->module_config);
    bool sound = true;

    if (server->is_virtual) {
        printf("Virtual host %s (%s:%u)\n", server->server_hostname, server->defn_name,
               server->defn_line_number);
    }
    else {
        printf("Main server\n");
    }
    XQ_EACH (const ap_conf_vector_t, section, core->sec_url) {
        ap_conf_vector_t *configuration = configuration_at(scratch, server, section);
        const xq_service *service = service_named(handler_in(scratch, configuration));

        if (service && is_first_for_path(core->sec_url, section_index)) {
            sound &=
                dump_location(made_up_exchange(scratch, server, configuration), core_of(section)->d, service);
        }
        apr_pool_clear(scratch);
    }
    return sound;
}

bool xq_dump(apr_pool_t *pool, server_rec *servers, xq_service_finder *service_named)
{
    apr_pool_t *scratch;
    bool sound = true;

    xq_store_child_init(pool, servers);
    apr_pool_create(&scratch, pool);
    for (server_rec *server = servers; server; server = server->next) {
        sound &= dump_server(scratch, server, service_named);
    }
    apr_pool_destroy(scratch);
    return fflush(stdout) == 0 && sound;
}
