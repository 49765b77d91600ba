/* What the readers of directives share. */
#include "http/admin/arguments.h"

#include "base/text.h"

#include <apr_strings.h>

const char *xq_complain(const cmd_parms *cmd, const char *expected, const char *got)
{
    return apr_psprintf(cmd->pool, "%s takes %s, not '%s'", cmd->cmd->name, expected, got);
}

void xq_config_append(apr_pool_t *pool, xq_list **list, const void *item)
{
    *list = *list ? *list : xq_list_new(pool);
    xq_push(*list, item);
}

const char *xq_add_items(cmd_parms *cmd, void *config, const char *argument, const char *separators,
                         xq_item_adder *add)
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

bool xq_is_plain_name(apr_pool_t *pool, const char *name)
{
    return *name && strcmp(xq_name_label(pool, name), xq_lower_case(pool, name)) == 0;
}
