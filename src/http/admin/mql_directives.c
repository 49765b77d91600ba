/* The directives of MQL and Extended MQL. */
#include "http/admin/arguments.h"

#include "base/text.h"
#include "catalog/extension.h"
#include "lang/emql/emql.h"
#include "lang/mql/mql.h"

#include <apr_cstr.h>
#include <apr_strings.h>

static void append_naming(apr_pool_t *pool, xq_list **list, const char *name, const char *value)
{
    xq_config_append(pool, list, apr_pmemdup(pool, &(xq_mql_naming){name, value}, sizeof(xq_mql_naming)));
}

const char *xq_take_domain(cmd_parms *cmd, void *config, const char *alias, const char *schema)
{
    if (!xq_is_plain_name(cmd->temp_pool, alias) || strcmp(alias, "type") == 0) {
        return xq_complain(cmd, "an alias of letters, digits and underscores, other than 'type'", alias);
    }
    if (!*schema) {
        return xq_complain(cmd, "the name of a schema", schema);
    }
    append_naming(cmd->pool, &((xq_config *)config)->domains, alias, schema);
    return NULL;
}

const char *xq_take_name(cmd_parms *cmd, void *config, const char *table, const char *column)
{
    if (!*table || !*column) {
        return xq_complain(cmd, "TABLE or SCHEMA.TABLE, and a column", "");
    }
    append_naming(cmd->pool, &((xq_config *)config)->names, table, column);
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
const char *xq_take_extension(cmd_parms *cmd, void *data, int count, char *const arguments[])
{
    xq_config *config = data;
    xq_extension *extension;

    if (count < 2) {
        return "XQueryExtension takes a property, a URI, and any options";
    }
    if (!(extension = xq_extension_parse(cmd->pool, arguments[0], arguments[1]))) {
        return xq_complain(cmd, "a property such as /SCHEMA/TABLE/NAME, /type/object/NAME or @NAME",
                           arguments[0]);
    }
    if (!strchr(extension->uri, ':')) {
        return xq_complain(cmd, "an http or https URL, or builtin:NAME", extension->uri);
    }
    for (int i = 2; i < count; i++) {
        if (!set_extension_option(cmd->pool, extension, arguments[i])) {
            return xq_complain(cmd,
                               "the options pre=, fetch=, reduce= and help= (on or off) and api_keys=A,B",
                               arguments[i]);
        }
    }
    xq_config_append(cmd->pool, &config->extensions, extension);
    return NULL;
}

static const char *add_adapter_prefix(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_url *prefix = xq_url_parse(cmd->pool, argument);

    if (!prefix || *prefix->suffix) {
        return xq_complain(cmd, "an http or https URL with no user, dot segment, query or fragment",
                           argument);
    }
    xq_config_append(cmd->pool, &config->adapter_prefixes, prefix);
    return NULL;
}

/* A comma may also be part of a URL's path. It separates only at the end, or before another URL. */
const char *xq_take_adapter_allow(cmd_parms *cmd, void *config, const char *argument)
{
    const char *comma = strchr(argument, ',');
    bool is_list =
        comma && (comma == argument || argument[strlen(argument) - 1] == ',' || strstr(comma, "://"));

    return xq_add_items(cmd, config, argument, is_list ? "," : "", add_adapter_prefix);
}

const char *xq_take_adapter_ca(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    apr_finfo_t file;

    config->adapter_ca = ap_server_root_relative(cmd->pool, argument);
    if (!config->adapter_ca
        || apr_stat(&file, config->adapter_ca, APR_FINFO_TYPE, cmd->temp_pool) != APR_SUCCESS
        || file.filetype != APR_REG) {
        return xq_complain(cmd, "a file of PEM certificates", argument);
    }
    return NULL;
}
