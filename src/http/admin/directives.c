/* The directives. Each checks its arguments here, where `httpd -t` sees the result. */
#include "http/admin/config.h"

#include "base/text.h"
#include "catalog/catalog.h"
#include "catalog/extension.h"
#include "http/origin.h"
#include "http/service/services.h"
#include "lang/emql/emql.h"
#include "lang/mql/mql.h"
#include "query/function/declared.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <http_log.h>
#include <stdlib.h>

APLOG_USE_MODULE(xquery);

enum {
    LONGEST_TIMEOUT = 7 * 86400
};

static const char *complain(const cmd_parms *cmd, const char *expected, const char *got)
{
    return apr_psprintf(cmd->pool, "%s takes %s, not '%s'", cmd->cmd->name, expected, got);
}

static void append(apr_pool_t *pool, xq_list **list, const void *item)
{
    *list = *list ? *list : xq_list_new(pool);
    xq_push(*list, item);
}

static const char *set_ports(cmd_parms *cmd, xq_config *config, xq_port_source source, const xq_error *error)
{
    xq_buffer complaint = xq_buffer_make(cmd->pool);

    if (error && xq_failed(error)) {
        xq_printf(&complaint, "%s: %s", cmd->cmd->name, xq_error_line(error));
        XQ_EACH (const xq_context, context, error->trail) {
            xq_printf(&complaint, ". %s %s", context->heading, context->text);
        }
        return xq_buffer_text(&complaint);
    }
    config->ports = apr_pmemdup(cmd->pool, &source, sizeof source);
    return NULL;
}

static const char *set_port_directory(cmd_parms *cmd, void *config, const char *argument)
{
    const char *path = ap_server_root_relative(cmd->pool, argument);

    if (!path || !ap_is_directory(cmd->temp_pool, path)) {
        return complain(cmd, "a directory", argument);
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
        return complain(cmd, "a file", argument);
    }
    return set_ports(cmd, config, (xq_port_source){.definition = xq_read_port_file(cmd->pool, path, error)},
                     error);
}

static const char *add_exposed(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_pattern *pattern = xq_pattern_parse(cmd->pool, argument);

    if (!pattern || pattern->column) {
        return complain(cmd, "SCHEMA.TABLE", argument);
    }
    append(cmd->pool, &config->exposed, pattern);
    config->exposed_key = apr_pstrcat(cmd->pool, config->exposed_key, "\n+", argument, NULL);
    return NULL;
}

static const char *add_routine(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_pattern *pattern = xq_pattern_parse(cmd->pool, argument);

    if (!pattern || pattern->column) {
        return complain(cmd, "SCHEMA.NAME", argument);
    }
    append(cmd->pool, &config->routines, pattern);
    config->exposed_key = apr_pstrcat(cmd->pool, config->exposed_key, "\n(", argument, NULL);
    return NULL;
}

static const char *add_hidden(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_pattern *pattern = xq_pattern_parse(cmd->pool, argument);

    if (!pattern) {
        return complain(cmd, "SCHEMA.TABLE or SCHEMA.TABLE.COLUMN", argument);
    }
    append(cmd->pool, &config->hidden, pattern);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\n-", argument, NULL);
    return NULL;
}

typedef const char *item_adder(cmd_parms *cmd, void *config, const char *item);

/* Add each item of an argument. People put commas between the items of a list, which httpd leaves in them. */
static const char *add_items(cmd_parms *cmd, void *config, const char *argument, const char *separators,
                             item_adder *add)
{
    const char *complaint = *argument ? NULL : add(cmd, config, argument);

    while (!complaint && *(argument += strspn(argument, separators))) {
        const char *end = argument;

        for (bool is_quoted = false; *end && (is_quoted || !strchr(separators, *end)); end++) {
            is_quoted ^= *end == '"';
        }
        complaint =
            add(cmd, config,
                xq_trim(cmd->pool, apr_pstrmemdup(cmd->pool, argument, (apr_size_t)(end - argument))));
        argument = end;
    }
    return complaint;
}

static const char *add_exposed_list(cmd_parms *cmd, void *config, const char *argument)
{
    return add_items(cmd, config, argument, ",;", add_exposed);
}

static const char *add_routine_list(cmd_parms *cmd, void *config, const char *argument)
{
    return add_items(cmd, config, argument, ",;", add_routine);
}

static const char *add_hidden_list(cmd_parms *cmd, void *config, const char *argument)
{
    return add_items(cmd, config, argument, ",;", add_hidden);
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
        return complain(cmd, "SCHEME://HOST[:PORT] or *", argument);
    }
    append(cmd->pool, &config->origins, origin);
    return NULL;
}

static const char *add_origin_list(cmd_parms *cmd, void *config, const char *argument)
{
    return add_items(cmd, config, argument, ",", add_origin);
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
        return complain(cmd, "a name of ASCII letters, digits and underscores, with no digit first", name);
    }
    if (strcmp(lower, "user") == 0) {
        return "XQuerySetting cannot set xquery.user, which is the name that httpd authenticated";
    }
    rule->name = lower;
    rule->expression = ap_expr_parse_cmd(cmd, argument, AP_EXPR_FLAG_STRING_RESULT, &complaint, NULL);
    rule->constant = constant_of(argument);
    append(cmd->pool, &((xq_config *)config)->settings, rule);
    return complaint ? apr_psprintf(cmd->pool, "%s: %s", cmd->cmd->name, complaint) : NULL;
}

static bool is_plain_name(apr_pool_t *pool, const char *name)
{
    return *name && strcmp(xq_name_label(pool, name), xq_lower_case(pool, name)) == 0;
}

static const char *add_function(cmd_parms *cmd, void *data, const char *name, const char *sql_name)
{
    xq_config *config = data;
    const xq_list *parts = xq_split(cmd->temp_pool, sql_name, '.');

    if (!is_plain_name(cmd->temp_pool, name)) {
        return complain(cmd, "a name of letters, digits and underscores", name);
    }
    XQ_EACH (const char, part, parts) {
        if (part_index > 1 || !is_plain_name(cmd->temp_pool, part)) {
            return complain(cmd, "FUNCTION or SCHEMA.FUNCTION", sql_name);
        }
    }
    append(cmd->pool, &config->functions,
           apr_pmemdup(cmd->pool, &(xq_declared){name, sql_name}, sizeof(xq_declared)));
    return NULL;
}

static const char *joined_arguments(apr_pool_t *pool, int count, char *const arguments[], const char *between)
{
    return xq_join(pool, xq_list_from(pool, (const void *const *)arguments, count), between);
}

static const char *add_key_column(cmd_parms *cmd, void *key, const char *name)
{
    xq_list *columns = ((xq_table_columns *)key)->columns;

    if (!*name || xq_index_of_text(columns, name) >= 0) {
        return complain(cmd, "each column once", name);
    }
    xq_push(columns, name);
    return NULL;
}

static const char *add_key(cmd_parms *cmd, void *data, int count, char *const arguments[])
{
    xq_config *config = data;
    xq_table_columns *key = XQ_NEW(cmd->pool, xq_table_columns);
    const char *text = joined_arguments(cmd->pool, count, arguments, " ");
    const char *complaint = NULL;

    if (count < 2 || !xq_table_columns_parse(cmd->pool, arguments[0], key) || key->columns) {
        return complain(cmd, "SCHEMA.TABLE and its key's columns", text);
    }
    key->columns = xq_list_new(cmd->pool);
    for (int i = 1; i < count && !complaint; i++) {
        complaint = add_items(cmd, key, arguments[i], ",", add_key_column);
    }
    if (complaint || xq_count(key->columns) == 0 || xq_count(key->columns) > XQ_MAX_IDENTITY_LEAVES) {
        return complaint
                   ? complaint
                   : complain(cmd, apr_psprintf(cmd->pool, "1 to %d columns", XQ_MAX_IDENTITY_LEAVES), text);
    }
    append(cmd->pool, &config->keys, key);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\nkey ",
                                    joined_arguments(cmd->pool, count, arguments, "\t"), NULL);
    return NULL;
}

/* The next word of `*line`, in which a space between brackets or quotes is no end. */
static const char *next_word(apr_pool_t *pool, const char **line)
{
    const char *start = *line + strspn(*line, " \t");
    const char *end = start;
    bool is_quoted = false;
    bool is_inside = false;

    for (; *end && (is_quoted || is_inside || !strchr(" \t", *end)); end++) {
        is_quoted ^= *end == '"';
        is_inside = is_quoted ? is_inside : *end == '(' || (is_inside && *end != ')');
    }
    *line = end;
    return apr_pstrmemdup(pool, start, (apr_size_t)(end - start));
}

static const char *add_link(cmd_parms *cmd, void *data, const char *arguments)
{
    xq_config *config = data;
    xq_declared_link *link = XQ_NEW(cmd->pool, xq_declared_link);
    const char *rest = arguments;
    const char *option;

    if (!xq_table_columns_parse(cmd->pool, next_word(cmd->pool, &rest), &link->from) || !link->from.columns
        || !xq_table_columns_parse(cmd->pool, next_word(cmd->pool, &rest), &link->to)) {
        return complain(cmd, "SCHEMA.TABLE(COLUMN,...) and SCHEMA.TABLE[(COLUMN,...)]", arguments);
    }
    while (*(option = next_word(cmd->pool, &rest))) {
        const char *equals = strchr(option, '=');
        const char **name = apr_cstr_casecmpn(option, "name=", strlen("name=")) == 0         ? &link->name
                            : apr_cstr_casecmpn(option, "reverse=", strlen("reverse=")) == 0 ? &link->reverse
                                                                                             : NULL;

        if (!name || *name || !equals || !is_plain_name(cmd->temp_pool, equals + 1)) {
            return complain(cmd, "name= and reverse=, each once and with letters, digits and underscores",
                            option);
        }
        *name = equals + 1;
    }
    append(cmd->pool, &config->links, link);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\nlink ", arguments, NULL);
    return NULL;
}

static const char *add_search(cmd_parms *cmd, void *data, const char *table, const char *column,
                              const char *search_config)
{
    xq_config *config = data;
    xq_declared_search *search = XQ_NEW(cmd->pool, xq_declared_search);

    if (!xq_table_columns_parse(cmd->pool, table, &search->column) || search->column.columns) {
        return complain(cmd, "SCHEMA.TABLE", table);
    }
    search->column.columns = XQ_LIST(cmd->pool, column);
    search->config = search_config;
    append(cmd->pool, &config->searches, search);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\nsearch ", table, "\t", column, "\t",
                                    search_config, NULL);
    return NULL;
}

static void append_naming(apr_pool_t *pool, xq_list **list, const char *name, const char *value)
{
    append(pool, list, apr_pmemdup(pool, &(xq_mql_naming){name, value}, sizeof(xq_mql_naming)));
}

static const char *add_domain(cmd_parms *cmd, void *config, const char *alias, const char *schema)
{
    if (!is_plain_name(cmd->temp_pool, alias) || strcmp(alias, "type") == 0) {
        return complain(cmd, "an alias of letters, digits and underscores, other than 'type'", alias);
    }
    if (!*schema) {
        return complain(cmd, "the name of a schema", schema);
    }
    append_naming(cmd->pool, &((xq_config *)config)->domains, alias, schema);
    return NULL;
}

static const char *add_name(cmd_parms *cmd, void *config, const char *table, const char *column)
{
    if (!*table || !*column) {
        return complain(cmd, "TABLE or SCHEMA.TABLE, and a column", "");
    }
    append_naming(cmd->pool, &((xq_config *)config)->names, table, column);
    return NULL;
}

static const char *set_timeout(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    char *end;
    double seconds = strtod(argument, &end);

    if (*end || !(seconds >= 0.001 && seconds <= LONGEST_TIMEOUT)) {
        return complain(cmd, apr_psprintf(cmd->pool, "a number of seconds from 0.001 to %d", LONGEST_TIMEOUT),
                        argument);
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
        return complain(cmd, "a whole number of seconds, or Off", argument);
    }
    config->cache = (int)seconds;
    return NULL;
}

static const char *set_max_rows(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;

    if (apr_cstr_strtoi64(&config->max_rows, argument, 0, APR_INT32_MAX, 10) != APR_SUCCESS) {
        return complain(cmd, "a number of records, or 0 for no limit", argument);
    }
    return NULL;
}

static bool set_extension_option(apr_pool_t *pool, xq_extension *extension, const char *option)
{
    const xq_list *parts = xq_split(pool, option, '=');
    const char *name = xq_lower_case(pool, xq_at(parts, 0));
    const char *value = xq_count(parts) == 2 ? xq_at(parts, 1) : NULL;
    xq_phase phase = xq_phase_named(name);

    if (value && strcmp(name, "api_keys") == 0) {
        extension->api_key_names = *value ? xq_split(pool, value, ',') : NULL;
        return xq_index_of_text(extension->api_key_names, "") < 0;
    }
    if (!value || phase == XQ_PHASES) {
        return false;
    }
    extension->phases[phase] = apr_cstr_casecmp(value, "on") == 0;
    return extension->phases[phase] || apr_cstr_casecmp(value, "off") == 0;
}

/* Whether the URI is allowed depends on the location, and is checked before each use. */
static const char *add_extension(cmd_parms *cmd, void *data, int count, char *const arguments[])
{
    xq_config *config = data;
    xq_extension *extension;

    if (count < 2) {
        return "XQueryExtension takes a property, a URI, and any options";
    }
    if (!(extension = xq_extension_parse(cmd->pool, arguments[0], arguments[1]))) {
        return complain(cmd, "a property such as /SCHEMA/TABLE/NAME, /type/object/NAME or @NAME",
                        arguments[0]);
    }
    if (!strchr(extension->uri, ':')) {
        return complain(cmd, "an http or https URL, or builtin:NAME", extension->uri);
    }
    for (int i = 2; i < count; i++) {
        if (!set_extension_option(cmd->pool, extension, arguments[i])) {
            return complain(cmd, "the options pre=, fetch=, reduce= and help= (on or off) and api_keys=A,B",
                            arguments[i]);
        }
    }
    append(cmd->pool, &config->extensions, extension);
    return NULL;
}

static const char *add_adapter_prefix(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_url *prefix = xq_url_parse(cmd->pool, argument);

    if (!prefix || *prefix->suffix) {
        return complain(cmd, "an http or https URL with no user, dot segment, query or fragment", argument);
    }
    append(cmd->pool, &config->adapter_prefixes, prefix);
    return NULL;
}

/* A comma may also be part of a URL's path. It separates only at the end, or before another URL. */
static const char *add_adapter_prefix_list(cmd_parms *cmd, void *config, const char *argument)
{
    const char *comma = strchr(argument, ',');
    bool is_list =
        comma && (comma == argument || argument[strlen(argument) - 1] == ',' || strstr(comma, "://"));

    return add_items(cmd, config, argument, is_list ? "," : "", add_adapter_prefix);
}

static const char *set_adapter_ca(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    apr_finfo_t file;

    config->adapter_ca = ap_server_root_relative(cmd->pool, argument);
    if (!config->adapter_ca
        || apr_stat(&file, config->adapter_ca, APR_FINFO_TYPE, cmd->temp_pool) != APR_SUCCESS
        || file.filetype != APR_REG) {
        return complain(cmd, "a file of PEM certificates", argument);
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
    AP_INIT_ITERATE("XQueryExpose", add_exposed_list, NULL, ANYWHERE,
                    "the SCHEMA.TABLE patterns that MQL, REST and comprehensions may see"),
    AP_INIT_ITERATE("XQueryRoutine", add_routine_list, NULL, ANYWHERE,
                    "the SCHEMA.NAME patterns of the functions and procedures that OData may call"),
    AP_INIT_ITERATE("XQueryHide", add_hidden_list, NULL, ANYWHERE,
                    "the SCHEMA.TABLE[.COLUMN] patterns that no language may see"),
    AP_INIT_TAKE_ARGV("XQueryKey", add_key, NULL, ANYWHERE,
                      "a view or keyless table, and the columns that identify its rows"),
    AP_INIT_RAW_ARGS("XQueryLink", add_link, NULL, ANYWHERE,
                     "some columns, the table that they refer to, and any names for that link"),
    AP_INIT_FLAG("XQueryGuessLinks", ap_set_flag_slot, FIELD(guess_links), ANYWHERE,
                 "whether a column X_id with no foreign key links to the table X"),
    AP_INIT_TAKE23("XQuerySearch", add_search, NULL, ANYWHERE,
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
    AP_INIT_TAKE2("XQueryDomain", add_domain, NULL, ANYWHERE,
                  "another name for a schema in MQL, and that schema"),
    AP_INIT_TAKE2("XQueryName", add_name, NULL, ANYWHERE,
                  "a table, and the column that gives its objects' names in MQL"),
    AP_INIT_TAKE_ARGV("XQueryExtension", add_extension, NULL, ANYWHERE,
                      "an Extended MQL property, its adapter's URI, and any options"),
    AP_INIT_ITERATE("XQueryAdapterAllow", add_adapter_prefix_list, NULL, ANYWHERE,
                    "the URL prefixes under which HTTP adapters may be called"),
    AP_INIT_TAKE1("XQueryAdapterCA", set_adapter_ca, NULL, ANYWHERE,
                  "a file of the authorities that vouch for https adapters"),
    {0}};
/* NOLINTEND(performance-no-int-to-ptr) */
