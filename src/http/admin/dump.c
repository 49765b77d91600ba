/*
 * `httpd -t -D DUMP_XQUERY`. Each location is visited with a made-up request, so that it is judged by the
 * very code that would serve it.
 */
#include "http/admin/admin.h"

#include "base/text.h"
#include "catalog/index.h"
#include "engine/explain.h"
#include "http/access.h"
#include "http/service/services.h"
#include "lang/port/port.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <stdio.h>

enum {
    PATIENCE_SECONDS = 300
};

/* What a request for a section's own path would meet. */
typedef struct {
    ap_conf_vector_t *configuration;
    const char *handler; /* as it is written: SetHandler takes an expression, which only a real request can
                            evaluate */
} place;

static place place_of(apr_pool_t *pool, const server_rec *server, const xq_list *sections,
                      const xq_section *own)
{
    const char *of_host = xq_written_argument(pool, xq_directives_of_host(server), "SetHandler");
    place at = {server->lookup_defaults,
                of_host ? of_host : xq_written_argument(pool, ap_conftree, "SetHandler")};

    XQ_EACH (const xq_section, section, sections) {
        if (xq_section_applies(section, own)) {
            const char *handler = xq_written_argument(pool, section->node->first_child, "SetHandler");

            at.configuration =
                ap_merge_per_dir_configs(pool, at.configuration, (ap_conf_vector_t *)section->vector);
            at.handler = handler ? handler : at.handler;
        }
    }
    return at;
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
    options.role = x->config->role ? x->config->role->constant : NULL;
    options.settings = xq_access_constant_settings(r);
    x->engine =
        (xq_engine){.pool = pool, .error = x->error, .session = xq_session_open(r, &options, x->error)};
    return x;
}

/* Finish a line with `mark`, the exchange's failure and any cure, and forget the failure. */
static void print_error(const xq_exchange *x, const char *mark)
{
    const xq_error failure = *x->error;
    const char *grant;

    xq_error_clear(x->error);
    grant = failure.privilege ? xq_missing_grant(x->engine.session, x->r->pool, &failure) : NULL;
    printf("%s: %s%s%s\n", mark, xq_failure_line(&failure), grant ? ". Run: " : "", grant ? grant : "");
    xq_error_clear(x->error);
}

static bool print_failure(const xq_exchange *x)
{
    print_error(x, "FAILED");
    return false;
}

/* Under a role that varies, the pool's own user need have no privileges. */
static bool check_query(xq_exchange *x, const xq_query *query)
{
    if (query && !xq_check_plans(&x->engine, query) && x->error->kind == XQ_ERR_DENIED && x->config->role
        && !x->config->role->constant) {
        xq_error_clear(x->error);
    }
    /* The planner may run a policy's cast on the empty text that stands for a request's setting. */
    if (x->error->kind == XQ_ERR_DATA && !x->error->parameter && xq_access_settings_vary(x->r)) {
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

static void print_missing_indexes(apr_pool_t *pool, const xq_query *query)
{
    xq_list *indexes = xq_list_new(pool);

    xq_name_missing_indexes(query, indexes);
    XQ_EACH (const char, index, indexes) {
        printf("      hint: %s\n", index);
    }
}

static bool dump_port(xq_exchange *x, const char *name)
{
    xq_binder *b = NULL;
    const xq_port *port = xq_find_port(x, name, &b);
    xq_port_request *request = port ? xq_port_request_make(b, port, NULL, NULL) : NULL;
    const xq_query *query = request ? xq_port_request_query(request) : NULL;

    printf("    port%s%s:", *name ? " " : "", name);
    if (!query || !check_query(x, query)) {
        printf(" ");
        return print_failure(x);
    }
    print_arms(port->root, 6);
    print_missing_indexes(x->r->pool, query);
    return true;
}

static bool dump_ports(xq_exchange *x)
{
    const char *directory = x->config->ports ? x->config->ports->directory : NULL;
    xq_list *others = xq_list_new(x->r->pool);
    const xq_list *names = directory ? xq_port_names(x->r->pool, directory, others, x->error) : NULL;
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
    XQ_EACH (const char, other, others) {
        printf("    passed over: %s. A port is the file NAME.yaml or, without that, NAME.yml\n", other);
    }
    return directory ? sound : dump_port(x, "");
}

/* A query for all that the catalog has of a table. */
static const xq_query *query_of_table(xq_binder *b, const xq_table *table)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *row = xq_from_table(b, select, table);
    xq_field *record = xq_field_new(b->pool, XQ_FIELD_TUPLE, NULL);
    xq_query *query = XQ_NEW(b->pool, xq_query);

    XQ_EACH (const xq_column, column, table->columns) {
        xq_field_add(record, xq_field_value(b->pool, NULL, xq_column_of(b, row, column)));
    }
    query->root = xq_field_list(b->pool, NULL, select, record);
    return query;
}

static void print_link(apr_pool_t *pool, const xq_link *link)
{
    static const char *const bases[] = {[XQ_BY_FOREIGN_KEY] = "foreign key",
                                        [XQ_BY_DIRECTIVE] = "XQueryLink",
                                        [XQ_BY_PARTITION] = "a partition's foreign key",
                                        [XQ_BY_VIEW] = "a view's column",
                                        [XQ_BY_GUESS] = "guessed",
                                        [XQ_BY_JOIN_TABLE] = "across"};
    const char *detail = link->steps[0]              ? link->steps[0]->target->name.exact
                         : link->basis == XQ_BY_VIEW ? NULL
                                                     : link->constraint;
    xq_list *names = xq_list_new(pool);

    for (int i = 0; i < XQ_LINK_NAMES; i++) {
        if (link->holds[i] != XQ_NOT_HELD && xq_index_of_text(names, xq_name_word(&link->names[i])) < 0) {
            xq_push(names, xq_name_word(&link->names[i]));
        }
    }
    printf("      link %s: to %s %s.%s (%s%s%s)\n", xq_join(pool, names, ", "), link->plural ? "many" : "one",
           link->target->schema.exact, link->target->name.exact, bases[link->basis], detail ? " " : "",
           detail ? detail : "");
    if (!link->steps[0] && !link->by_period && !xq_index_finds(link->target_columns, NULL, false)) {
        printf("        hint: %s\n", xq_index_statement(pool, link->target_columns));
    }
}

static bool dump_tables(xq_exchange *x, xq_binder *b)
{
    bool sound = true;

    XQ_EACH (const xq_table, table, b->catalog->tables) {
        printf("    table %s.%s:", table->schema.exact, table->name.exact);
        XQ_EACH (const xq_column, column, table->columns) {
            printf("%s%s", column_index ? ", " : " ", column->name.exact);
        }
        printf("\n");
        XQ_EACH (const xq_link, link, table->links) {
            print_link(b->pool, link);
        }
        /*
         * Only a privilege is the configuration's concern. With no role it is a warning: `public.*` and a
         * user who may read some of that is a usual way to choose the tables.
         */
        if (!check_query(x, query_of_table(b, table)) && x->error->kind == XQ_ERR_DENIED) {
            printf("      ");
            print_error(x, x->config->role ? "FAILED" : "warning");
            sound &= !x->config->role;
        }
        xq_error_clear(x->error);
    }
    if (xq_count(b->catalog->tables) == 0) {
        printf("    no table is exposed\n");
    }
    return sound;
}

static bool dump_findings(const xq_catalog *catalog)
{
    bool sound = true;

    XQ_EACH (const xq_finding, finding, catalog->findings) {
        printf("    %s: %s\n", finding->severity == XQ_FINDING_FAULT ? "FAILED" : "warning", finding->text);
        sound &= finding->severity != XQ_FINDING_FAULT;
    }
    return sound;
}

static bool check_database(xq_exchange *x)
{
    const char *driver = xq_dbd_setting(x->r->pool, x->r->server, "DBDriver");

    if (strcmp(driver, "pgsql") != 0) {
        return xq_fail(x->error, XQ_ERR_DEFINITION, "This host needs the directive: DBDriver pgsql");
    }
    return xq_session_connect(x->engine.session) && xq_session_check_role(x->engine.session);
}

static bool dump_location(xq_exchange *x, const xq_service *service)
{
    bool is_port = service == &xq_port_service;
    xq_binder *b = NULL;
    bool sound;

    if (!check_database(x) || !(b = xq_exchange_binder(x, is_port ? XQ_SEE_ALL : XQ_SEE_EXPOSED))) {
        printf("    ");
        return print_failure(x);
    }
    sound = dump_findings(b->catalog);
    return (is_port ? dump_ports(x) : dump_tables(x, b)) && sound;
}

static bool is_meant_for_us(const char *handler)
{
    return handler && apr_cstr_casecmpn(handler, "xquery", strlen("xquery")) == 0 && !strpbrk(handler, "%$");
}

/* The first section for a path stands for all of them. */
static bool is_first_for_path(const xq_list *sections, const xq_section *section)
{
    const xq_section *first = xq_at(sections, 0);

    for (int i = 1; strcmp(first->path, section->path) != 0; i++) {
        first = xq_at(sections, i);
    }
    return first == section;
}

static bool dump_section(apr_pool_t *pool, server_rec *server, const xq_list *sections, int index,
                         xq_service_finder *service_named)
{
    const xq_section *section = xq_at(sections, index);
    place at = place_of(pool, server, sections, section);
    const xq_service *service = service_named(at.handler);
    const char *shadow = xq_find_shadow(pool, sections, index);
    xq_exchange *x;

    if (shadow
        && (service
            || is_meant_for_us(xq_written_argument(pool, section->node->first_child, "SetHandler")))) {
        printf("  %s: FAILED: %s\n", section->path, shadow);
        return false;
    }
    if (!is_first_for_path(sections, section) || (!service && !is_meant_for_us(at.handler))) {
        return true;
    }
    if (!service) {
        printf("  %s: FAILED: There is no handler %s\n", section->path, at.handler);
        return false;
    }
    x = made_up_exchange(pool, server, at.configuration);
    printf("  %s: %s%s%s\n", section->path, service->handler,
           x->config->writes == 1 ? ", XQueryWrites On" : "", x->config->role ? ", XQueryRole" : "");
    /* A service with no language, as the console is, never reaches the database. */
    return !service->language || dump_location(x, service);
}

bool xq_dump(apr_pool_t *pool, server_rec *servers, xq_service_finder *service_named)
{
    apr_pool_t *scratch;
    bool sound = true;

    xq_store_child_init(pool, servers);
    apr_pool_create(&scratch, pool);
    for (server_rec *server = servers; server; server = server->next) {
        const xq_list *sections = xq_written_sections(pool, server);

        if (server->is_virtual) {
            printf("Virtual host %s (%s:%u)\n", server->server_hostname, server->defn_name,
                   server->defn_line_number);
        }
        else {
            printf("Main server\n");
        }
        for (int i = 0; i < xq_count(sections); i++) {
            sound &= dump_section(scratch, server, sections, i, service_named);
            apr_pool_clear(scratch);
        }
    }
    apr_pool_destroy(scratch);
    return fflush(stdout) == 0 && sound;
}
