/* The directives that say what a location sees of the database. */
#include "http/admin/arguments.h"

#include "base/text.h"
#include "catalog/catalog.h"

#include <apr_cstr.h>
#include <apr_strings.h>

/* Add a pattern to one of the config's lists. `mark` tells that list's entries apart in the catalog's key. */
static const char *add_served(cmd_parms *cmd, xq_config *config, xq_list **list, const char *mark,
                              const char *form, const char *argument)
{
    const xq_pattern *pattern = xq_pattern_parse(cmd->pool, argument);

    if (!pattern || pattern->column) {
        return xq_complain(cmd, form, argument);
    }
    xq_config_append(cmd->pool, list, pattern);
    config->exposed_key = apr_pstrcat(cmd->pool, config->exposed_key, mark, argument, NULL);
    return NULL;
}

static const char *add_exposed(cmd_parms *cmd, void *config, const char *argument)
{
    return add_served(cmd, config, &((xq_config *)config)->exposed, "\n+", "SCHEMA.TABLE", argument);
}

static const char *add_routine(cmd_parms *cmd, void *config, const char *argument)
{
    return add_served(cmd, config, &((xq_config *)config)->routines, "\n(", "SCHEMA.NAME", argument);
}

static const char *add_hidden(cmd_parms *cmd, void *data, const char *argument)
{
    xq_config *config = data;
    const xq_pattern *pattern = xq_pattern_parse(cmd->pool, argument);

    if (!pattern) {
        return xq_complain(cmd, "SCHEMA.TABLE or SCHEMA.TABLE.COLUMN", argument);
    }
    xq_config_append(cmd->pool, &config->hidden, pattern);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\n-", argument, NULL);
    return NULL;
}

const char *xq_take_expose(cmd_parms *cmd, void *config, const char *argument)
{
    return xq_add_items(cmd, config, argument, ",;", add_exposed);
}

const char *xq_take_routine(cmd_parms *cmd, void *config, const char *argument)
{
    return xq_add_items(cmd, config, argument, ",;", add_routine);
}

const char *xq_take_hide(cmd_parms *cmd, void *config, const char *argument)
{
    return xq_add_items(cmd, config, argument, ",;", add_hidden);
}

static const char *joined_arguments(apr_pool_t *pool, int count, char *const arguments[], const char *between)
{
    return xq_join(pool, xq_list_from(pool, (const void *const *)arguments, count), between);
}

static const char *add_key_column(cmd_parms *cmd, void *key, const char *name)
{
    xq_list *columns = ((xq_table_columns *)key)->columns;

    if (!*name || xq_index_of_text(columns, name) >= 0) {
        return xq_complain(cmd, "each column once", name);
    }
    xq_push(columns, name);
    return NULL;
}

const char *xq_take_key(cmd_parms *cmd, void *data, int count, char *const arguments[])
{
    xq_config *config = data;
    xq_table_columns *key = XQ_NEW(cmd->pool, xq_table_columns);
    const char *text = joined_arguments(cmd->pool, count, arguments, " ");
    const char *complaint = NULL;

    if (count < 2 || !xq_table_columns_parse(cmd->pool, arguments[0], key) || key->columns) {
        return xq_complain(cmd, "SCHEMA.TABLE and its key's columns", text);
    }
    key->columns = xq_list_new(cmd->pool);
    for (int i = 1; i < count && !complaint; i++) {
        complaint = xq_add_items(cmd, key, arguments[i], ",", add_key_column);
    }
    if (complaint || xq_count(key->columns) == 0 || xq_count(key->columns) > XQ_MAX_IDENTITY_LEAVES) {
        return complaint ? complaint
                         : xq_complain(
                             cmd, apr_psprintf(cmd->pool, "1 to %d columns", XQ_MAX_IDENTITY_LEAVES), text);
    }
    xq_config_append(cmd->pool, &config->keys, key);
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

const char *xq_take_link(cmd_parms *cmd, void *data, const char *arguments)
{
    xq_config *config = data;
    xq_declared_link *link = XQ_NEW(cmd->pool, xq_declared_link);
    const char *rest = arguments;
    const char *option;

    if (!xq_table_columns_parse(cmd->pool, next_word(cmd->pool, &rest), &link->from) || !link->from.columns
        || !xq_table_columns_parse(cmd->pool, next_word(cmd->pool, &rest), &link->to)) {
        return xq_complain(cmd, "SCHEMA.TABLE(COLUMN,...) and SCHEMA.TABLE[(COLUMN,...)]", arguments);
    }
    while (*(option = next_word(cmd->pool, &rest))) {
        const char *equals = strchr(option, '=');
        const char **name = apr_cstr_casecmpn(option, "name=", strlen("name=")) == 0         ? &link->name
                            : apr_cstr_casecmpn(option, "reverse=", strlen("reverse=")) == 0 ? &link->reverse
                                                                                             : NULL;

        if (!name || *name || !equals || !xq_is_plain_name(cmd->temp_pool, equals + 1)) {
            return xq_complain(cmd, "name= and reverse=, each once and with letters, digits and underscores",
                               option);
        }
        *name = equals + 1;
    }
    xq_config_append(cmd->pool, &config->links, link);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\nlink ", arguments, NULL);
    return NULL;
}

const char *xq_take_search(cmd_parms *cmd, void *data, const char *table, const char *column,
                           const char *search_config)
{
    xq_config *config = data;
    xq_declared_search *search = XQ_NEW(cmd->pool, xq_declared_search);

    if (!xq_table_columns_parse(cmd->pool, table, &search->column) || search->column.columns) {
        return xq_complain(cmd, "SCHEMA.TABLE", table);
    }
    search->column.columns = XQ_LIST(cmd->pool, column);
    search->config = search_config;
    xq_config_append(cmd->pool, &config->searches, search);
    config->rules_key = apr_pstrcat(cmd->pool, config->rules_key, "\nsearch ", table, "\t", column, "\t",
                                    search_config, NULL);
    return NULL;
}
