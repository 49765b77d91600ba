/* Reading the arguments of directives. As httpd has it, each reader returns NULL or a complaint. */
#ifndef XQ_HTTP_ADMIN_ARGUMENTS_H
#define XQ_HTTP_ADMIN_ARGUMENTS_H

#include "http/admin/config.h"

/* "NAME takes EXPECTED, not 'GOT'". */
const char *xq_complain(const cmd_parms *cmd, const char *expected, const char *got);

/* Add to one of xq_config's lists, which is NULL while it is empty. */
void xq_config_append(apr_pool_t *pool, xq_list **list, const void *item);

typedef const char *xq_item_adder(cmd_parms *cmd, void *config, const char *item);

/* Add each item of an argument. People put commas between the items of a list, which httpd leaves in them. */
const char *xq_add_items(cmd_parms *cmd, void *config, const char *argument, const char *separators,
                         xq_item_adder *add);

/* Whether a name has only letters, digits and underscores. */
bool xq_is_plain_name(apr_pool_t *pool, const char *name);

/* catalog_directives.c: the readers of XQueryExpose and so on; docs/configuration.md has their syntax. */
const char *xq_take_expose(cmd_parms *cmd, void *config, const char *argument);
const char *xq_take_routine(cmd_parms *cmd, void *config, const char *argument);
const char *xq_take_hide(cmd_parms *cmd, void *config, const char *argument);
const char *xq_take_key(cmd_parms *cmd, void *data, int count, char *const arguments[]);
const char *xq_take_link(cmd_parms *cmd, void *data, const char *arguments);
const char *xq_take_search(cmd_parms *cmd, void *data, const char *table, const char *column,
                           const char *search_config);

/* mql_directives.c: likewise. */
const char *xq_take_domain(cmd_parms *cmd, void *config, const char *alias, const char *schema);
const char *xq_take_name(cmd_parms *cmd, void *config, const char *table, const char *column);
const char *xq_take_extension(cmd_parms *cmd, void *data, int count, char *const arguments[]);
const char *xq_take_adapter_allow(cmd_parms *cmd, void *config, const char *argument);
const char *xq_take_adapter_ca(cmd_parms *cmd, void *data, const char *argument);

#endif
