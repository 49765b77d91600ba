/* The directives. Each checks its arguments here, where `httpd -t` sees the result. */
#include "http/admin/arguments.h"

#include "base/text.h"
#include "http/origin.h"
#include "http/service/services.h"
#include "query/function/declared.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <http_log.h>
#include <stdlib.h>

APLOG_USE_MODULE(xquery);

enum {
    LONGEST_TIMEOUT = 7 * 86400
};

static const char *set_ports(cmd_parms *cmd, xq_config *config, xq_port_source source, const xq_error *error)
{
    if (error && xq_failed(error)) {
        return apr_psprintf(cmd->pool, "%s: %s", cmd->cmd->name, xq_failure_line(error));
    }
    config->ports = apr_pmemdup(cmd->pool, &source, sizeof source);
    return NULL;
}

static const char *set_port_directory(cmd_parms *cmd, void *config, const char *argument)
{
    const char *path = ap_server_root_relative(cmd->pool, argument);

    if (!path || !ap_is_directory(cmd->temp_pool, path)) {
        return xq_complain(cmd, "a directory", argument);
    }
    return set_ports(cmd, config, (xq_port_source){.directory = path}, NULL);
}

static const char *set_port(cmd_parms *cmd, void *config, const char *yaml)
{
    xq_error *error = xq_error_new(cmd->pool);

    return set_ports(cmd, config,
                     (xq_port_source){.definition = xq_port_parse(cmd->pool, yaml, strlen(yaml), error)},
                     error);
}

static const char *set_port_file(cmd_parms *cmd, void *config, const char *argument)
{
    const char *path = ap_server_root_relative(cmd->pool, argument);
    xq_error *error = xq_error_new(cmd->pool);

    if (!path) {
        return xq_complain(cmd, "a file", argument);
    }
    return set_ports(cmd, config, (xq_port_source){.definition = xq_read_port_file(cmd->pool, path, error)},
                     error);
}

static const char *add_origin(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const char *origin = xq_origin_of(cmd->pool, argument);
    const char *rest = origin ? strpbrk(strstr(argument, "://") + strlen("://"), "/?#*") : NULL;

    if (strcmp(argument, XQ_ANY_ORIGIN) == 0) {
        origin = XQ_ANY_ORIGIN;
    }
    if (!origin || (rest && strcmp(rest, "/") != 0)) {
        return xq_complain(cmd, "SCHEME://HOST[:PORT] or *", argument);
    }
    xq_config_append(cmd->pool, &config->origins, origin);
    return NULL;
}

static const char *add_origin_list(cmd_parms *cmd, void *config, const char *argument)
{
    return xq_add_items(cmd, config, argument, ",", add_origin);
}

/* An ap_expr string varies only by its variables, functions and back references. */
static const char *constant_of(const char *expression)
{
    return strpbrk(expression, "%$") ? NULL : expression;
}

static const char *set_role(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    xq_role *role = XQ_NEW(cmd->pool, xq_role);
    const char *complaint = NULL;

    role->expression = ap_expr_parse_cmd(cmd, argument, AP_EXPR_FLAG_STRING_RESULT, &complaint, NULL);
    role->constant = constant_of(argument);
    config->role = role;
    return complaint ? apr_psprintf(cmd->pool, "%s: %s", cmd->cmd->name, complaint) : NULL;
}

/* The name is written into SQL, and PostgreSQL ignores its case. */
static const char *add_setting(cmd_parms *cmd, void *config, const char *name, const char *argument)
{
    xq_setting_rule *rule = XQ_NEW(cmd->pool, xq_setting_rule);
    char *lower = apr_pstrdup(cmd->pool, name);
    const char *complaint = NULL;

    ap_str_tolower(lower);
    if (lower[strspn(lower, "abcdefghijklmnopqrstuvwxyz_0123456789")] || strchr("0123456789", *lower)) {
        return xq_complain(cmd, "a name of ASCII letters, digits and underscores, with no digit first", name);
    }
    if (strcmp(lower, "user") == 0) {
        return "XQuerySetting cannot set xquery.user, which is the name that httpd authenticated";
    }
    rule->name = lower;
    rule->expression = ap_expr_parse_cmd(cmd, argument, AP_EXPR_FLAG_STRING_RESULT, &complaint, NULL);
    rule->constant = constant_of(argument);
    xq_config_append(cmd->pool, &((xq_config *)config)->settings, rule);
    return complaint ? apr_psprintf(cmd->pool, "%s: %s", cmd->cmd->name, complaint) : NULL;
}

static const char *add_function(cmd_parms *cmd, void *data, const char *name, const char *sql_name)
{
    xq_config *config = data;
    const xq_list *parts = xq_split(cmd->temp_pool, sql_name, '.');

    if (!xq_is_plain_name(cmd->temp_pool, name)) {
        return xq_complain(cmd, "a name of letters, digits and underscores", name);
    }
    XQ_EACH (const char, part, parts) {
        if (part_index > 1 || !xq_is_plain_name(cmd->temp_pool, part)) {
            return xq_complain(cmd, "FUNCTION or SCHEMA.FUNCTION", sql_name);
        }
    }
    xq_config_append(cmd->pool, &config->functions,
                     apr_pmemdup(cmd->pool, &(xq_declared){name, sql_name}, sizeof(xq_declared)));
    return NULL;
}

static const char *set_timeout(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    char *end;
    double seconds = strtod(argument, &end);

    if (*end || !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT)) {
        return xq_complain(
            cmd, apr_psprintf(cmd->pool, "a number of seconds from 0.001 to %d", LONGEST_TIMEOUT), argument);
    }
    config->timeout = (apr_interval_time_t)(seconds * APR_USEC_PER_SEC);
    return NULL;
}

static const char *set_cache(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    apr_int64_t seconds = XQ_CACHE_OFF;

    if (apr_cstr_casecmp(argument, "Off") != 0
        && apr_cstr_strtoi64(&seconds, argument, 0, APR_INT32_MAX, 10) != APR_SUCCESS) {
        return xq_complain(cmd, "a whole number of seconds, or Off", argument);
    }
    config->cache = (int)seconds;
    return NULL;
}

static const char *set_max_rows(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;

    if (apr_cstr_strtoi64(&config->max_rows, argument, 0, APR_INT32_MAX, 10) != APR_SUCCESS) {
        return xq_complain(cmd, "a number of records, or 0 for no limit", argument);
    }
    return NULL;
}

#define ANYWHERE (RSRC_CONF | ACCESS_CONF)
#define FIELD(name) (void *)APR_OFFSETOF(xq_config, name)

/* NOLINTBEGIN(performance-no-int-to-ptr): httpd passes a field's offset as a pointer. */
const command_rec xq_directives[] = {
    AP_INIT_TAKE1("XQueryPortDirectory", set_port_directory, NULL, ANYWHERE,
                  "a directory whose NAME.yaml files are served as ports"),
    AP_INIT_TAKE1("XQueryPort", set_port, NULL, ANYWHERE, "the YAML definition of this location's one port"),
    AP_INIT_TAKE1("XQueryPortFile", set_port_file, NULL, ANYWHERE,
                  "a file with the definition of this location's one port"),
    AP_INIT_ITERATE("XQueryExpose", xq_take_expose, NULL, ANYWHERE,
                    "the SCHEMA.TABLE patterns that MQL, REST and comprehensions may see"),
    AP_INIT_ITERATE("XQueryRoutine", xq_take_routine, NULL, ANYWHERE,
                    "the SCHEMA.NAME patterns of the functions and procedures that OData may call"),
    AP_INIT_ITERATE("XQueryHide", xq_take_hide, NULL, ANYWHERE,
                    "the SCHEMA.TABLE[.COLUMN] patterns that no language may see"),
    AP_INIT_TAKE_ARGV("XQueryKey", xq_take_key, NULL, ANYWHERE,
                      "a view or keyless table, and the columns that identify its rows"),
    AP_INIT_RAW_ARGS("XQueryLink", xq_take_link, NULL, ANYWHERE,
                     "some columns, the table that they refer to, and any names for that link"),
    AP_INIT_FLAG("XQueryGuessLinks", ap_set_flag_slot, FIELD(guess_links), ANYWHERE,
                 "whether a column X_id with no foreign key links to the table X"),
    AP_INIT_TAKE23("XQuerySearch", xq_take_search, NULL, ANYWHERE,
                   "a table, its tsvector column, and perhaps a text search configuration"),
    AP_INIT_FLAG("XQueryWrites", ap_set_flag_slot, FIELD(writes), ANYWHERE,
                 "whether ports, OData and mqlwrite may change the database"),
    AP_INIT_ITERATE("XQueryAllowOrigin", add_origin_list, NULL, ANYWHERE,
                    "the other sites whose pages may read and write"),
    AP_INIT_FLAG("XQueryJSONP", ap_set_flag_slot, FIELD(jsonp), ANYWHERE, "whether MQL takes a callback"),
    AP_INIT_TAKE1("XQueryRole", set_role, NULL, ANYWHERE,
                  "an expression for the PostgreSQL role that a request runs as"),
    AP_INIT_TAKE2("XQuerySetting", add_setting, NULL, ANYWHERE,
                  "a name, and an expression for the value of PostgreSQL's setting xquery.NAME"),
    AP_INIT_TAKE1("XQueryTimeout", set_timeout, NULL, ANYWHERE,
                  "the most seconds that one request may wait on the database"),
    AP_INIT_TAKE1("XQueryCache", set_cache, NULL, ANYWHERE,
                  "the seconds for which a cache may keep a read's answer"),
    AP_INIT_TAKE1("XQueryMaxRows", set_max_rows, NULL, ANYWHERE, "the most records in one list"),
    AP_INIT_FLAG("XQueryPreparedStatements", ap_set_flag_slot, FIELD(prepared_statements), ANYWHERE,
                 "whether statements are kept prepared on each connection"),
    AP_INIT_FLAG("XQueryExplain", ap_set_flag_slot, FIELD(explain), ANYWHERE,
                 "whether a request may ask for its SQL and plan"),
    AP_INIT_TAKE2("XQueryFunction", add_function, NULL, ANYWHERE,
                  "a name for expressions, and the SQL function that it calls"),
    AP_INIT_TAKE2("XQueryDomain", xq_take_domain, NULL, ANYWHERE,
                  "another name for a schema in MQL, and that schema"),
    AP_INIT_TAKE2("XQueryName", xq_take_name, NULL, ANYWHERE,
                  "a table, and the column that gives its objects' names in MQL"),
    AP_INIT_TAKE_ARGV("XQueryExtension", xq_take_extension, NULL, ANYWHERE,
                      "an Extended MQL property, its adapter's URI, and any options"),
    AP_INIT_ITERATE("XQueryAdapterAllow", xq_take_adapter_allow, NULL, ANYWHERE,
                    "the URL prefixes under which HTTP adapters may be called"),
    AP_INIT_TAKE1("XQueryAdapterCA", xq_take_adapter_ca, NULL, ANYWHERE,
                  "a file of the authorities that vouch for https adapters"),
    {0}};
/* NOLINTEND(performance-no-int-to-ptr) */
