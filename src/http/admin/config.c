/* Making and merging configurations. */
#include "http/admin/config.h"

#include <apr_strings.h>

void *xq_config_create(apr_pool_t *pool, char *section) /* NOLINT(readability-non-const-parameter) */
{
    xq_config *config = XQ_NEW(pool, xq_config);

    (void)section;
    config->exposed_key = config->rules_key = "";
    config->guess_links = XQ_UNSET;
    config->writes = XQ_UNSET;
    config->explain = XQ_UNSET;
    config->jsonp = XQ_UNSET;
    config->prepared_statements = XQ_UNSET;
    config->cache = XQ_UNSET;
    config->timeout = XQ_UNSET;
    config->max_rows = XQ_UNSET;
    return config;
}

static xq_list *merge_lists(apr_pool_t *pool, xq_list *outer, xq_list *inner)
{
    if (outer && inner) {
        return apr_array_append(pool, outer, inner);
    }
    return inner ? inner : outer;
}

#define NUMBER(field) merged->field = (own->field == XQ_UNSET ? base : own)->field
#define POINTER(field) merged->field = (own->field ? own : base)->field
#define LIST(field) merged->field = merge_lists(pool, base->field, own->field)
#define TEXT(field)                                                                                          \
    merged->field = (*own->field ? apr_pstrcat(pool, base->field, own->field, NULL) : base->field)

void *xq_config_merge(apr_pool_t *pool, void *outer, void *inner)
{
    const xq_config *base = outer;
    const xq_config *own = inner;
    xq_config *merged = XQ_NEW(pool, xq_config);

    POINTER(ports);
    LIST(exposed);
    LIST(routines);
    LIST(hidden);
    LIST(keys);
    LIST(searches);
    LIST(links);
    NUMBER(guess_links);
    TEXT(exposed_key);
    TEXT(rules_key);
    LIST(functions);
    LIST(origins);
    POINTER(role);
    LIST(settings);
    LIST(domains);
    LIST(names);
    LIST(extensions);
    LIST(adapter_prefixes);
    POINTER(adapter_ca);
    NUMBER(jsonp);
    NUMBER(writes);
    NUMBER(explain);
    NUMBER(prepared_statements);
    NUMBER(cache);
    NUMBER(timeout);
    NUMBER(max_rows);
    return merged;
}
