/* What the directives say for one location. */
#ifndef XQ_HTTP_ADMIN_CONFIG_H
#define XQ_HTTP_ADMIN_CONFIG_H

#include "base/list.h"

#include <httpd.h>

#include <ap_expr.h>
#include <http_config.h>

extern module AP_MODULE_DECLARE_DATA xquery_module;

/* A number or flag that no directive has set, so that merging can tell it from a default. */
enum {
    XQ_UNSET = -1
};

enum {
    XQ_CACHE_OFF = -2
};

/* Where a location's ports come from. One of the two is set. */
typedef struct {
    const char *directory;
    const xq_list *definition; /* of xq_port_item */
} xq_port_source;

/* A directive's two arguments. */
typedef struct {
    const char *name;
    const char *value;
} xq_setting;

/* The argument of XQueryRole. */
typedef struct {
    const ap_expr_info_t *expression;
    const char
        *constant; /* the role, if it is plain text; NULL if it may differ from one request to the next */
} xq_role;

/* The arguments of XQuerySetting. */
typedef struct {
    const char *name; /* in lower case, without `xquery.` */
    const ap_expr_info_t *expression;
    const char *constant; /* as in xq_role */
} xq_setting_rule;

/* Lists are NULL until a directive adds to them. An inner section's come after those that it inherits. */
typedef struct {
    const xq_port_source *ports;
    xq_list *exposed; /* of xq_pattern */
    xq_list *routines;
    xq_list *hidden;
    xq_list *keys;     /* of xq_table_columns */
    xq_list *links;    /* of xq_declared_link */
    xq_list *searches; /* of xq_declared_search */
    int guess_links;
    /* The text of `exposed` and `routines`, and of the other lists above. They name the catalog that they
     * give. */
    const char *exposed_key;
    const char *rules_key;
    xq_list *functions; /* of xq_declared */
    xq_list *origins;   /* of text, as xq_origin_of writes it */
    const xq_role *role;
    xq_list *settings; /* of xq_setting_rule; the last of each name counts */
    xq_list *domains;  /* of xq_mql_naming */
    xq_list *names;
    xq_list *extensions;       /* of xq_extension */
    xq_list *adapter_prefixes; /* of xq_url */
    const char *adapter_ca;
    int writes;
    int explain;
    int jsonp;
    int prepared_statements;
    int cache; /* seconds; or XQ_CACHE_OFF */
    apr_interval_time_t timeout;
    apr_int64_t max_rows;
} xq_config;

void *xq_config_create(apr_pool_t *pool, char *section);
void *xq_config_merge(apr_pool_t *pool, void *outer, void *inner);

extern const command_rec xq_directives[];

/* The configuration of the request's location. */
static inline const xq_config *xq_config_of(const request_rec *r)
{
    return ap_get_module_config(r->per_dir_config, &xquery_module);
}

#endif
