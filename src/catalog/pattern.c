/* The patterns of XQueryExpose and XQueryHide. */
#include "catalog/pattern.h"

#include "base/text.h"
#include "catalog/build.h"

#include <apr_strings.h>

xq_pattern *xq_pattern_parse(apr_pool_t *pool, const char *text)
{
    xq_pattern *pattern = XQ_NEW(pool, xq_pattern);
    const char **parts[] = {&pattern->schema, &pattern->table, &pattern->column};

    for (int i = 0; i < XQ_LENGTH(parts); i++) {
        bool quoted = *text == '"';
        apr_size_t length = strcspn(text + quoted, quoted ? "\"" : ".");

        if (length == 0 || (quoted && text[length + 1] != '"')) {
            return NULL;
        }
        *parts[i] = apr_pstrmemdup(pool, text + quoted, length);
        text += length + (quoted ? 2 : 0);
        if (*text == '\0') {
            return i > 0 ? pattern : NULL;
        }
        if (*text++ != '.') {
            return NULL;
        }
    }
    return NULL;
}

static bool name_matches(const char *pattern, const xq_name *name)
{
    return xq_wildcard_match(pattern, name->exact) || xq_wildcard_match(pattern, name->label);
}

bool xq_is_listed(const xq_list *patterns, const xq_table *table, const xq_name *column)
{
    XQ_EACH (const xq_pattern, pattern, patterns) {
        if (name_matches(pattern->schema, &table->schema) && name_matches(pattern->table, &table->name)
            && (pattern->column ? column && name_matches(pattern->column, column) : !column)) {
            return true;
        }
    }
    return false;
}

const xq_list *xq_patterns_in_any_case(apr_pool_t *pool, const xq_list *patterns)
{
    xq_list *both = xq_list_copy(pool, patterns);

    XQ_EACH (const xq_pattern, pattern, patterns) {
        xq_pattern lower = {xq_lower(pool, pattern->schema), xq_lower(pool, pattern->table),
                            pattern->column ? xq_lower(pool, pattern->column) : NULL};

        xq_push(both, apr_pmemdup(pool, &lower, sizeof lower));
    }
    return both;
}

static bool hides_something(apr_pool_t *pool, const xq_pattern *pattern, const xq_schema *schema)
{
    const xq_list *patterns = xq_patterns_in_any_case(pool, XQ_LIST(pool, pattern));

    XQ_EACH (const xq_relation, relation, schema->relations) {
        xq_table table = {.schema = xq_name_make(pool, relation->schema),
                          .name = xq_name_make(pool, relation->name)};
        const xq_list *attributes = pattern->column ? relation->attributes : NULL;

        XQ_EACH (const xq_attribute, attribute, attributes) {
            xq_name column = xq_name_make(pool, attribute->name);

            if (xq_is_listed(patterns, &table, &column)) {
                return true;
            }
        }
        if (xq_is_listed(patterns, &table, NULL)) {
            return true;
        }
    }
    return false;
}

void xq_check_hidden(xq_catalog *catalog, const xq_list *hidden)
{
    apr_pool_t *pool = catalog->warnings->pool;
    apr_pool_t *scratch;

    apr_pool_create(&scratch, pool);
    XQ_EACH (const xq_pattern, pattern, hidden) {
        const char *text = apr_pstrcat(scratch, pattern->schema, ".", pattern->table,
                                       pattern->column ? "." : NULL, pattern->column, NULL);

        if (!strchr(text, '*') && !hides_something(scratch, pattern, catalog->schema)) {
            xq_push(catalog->warnings, apr_psprintf(pool, "XQueryHide %s matches nothing", text));
        }
        apr_pool_clear(scratch);
    }
    apr_pool_destroy(scratch);
}
