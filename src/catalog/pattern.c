/* The patterns of XQueryExpose and XQueryHide. */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>

const char *xq_read_directive_name(apr_pool_t *pool, const char **at, const char *stops)
{
    const char *start = *at + strspn(*at, " ");
    bool is_quoted = *start == '"';
    apr_size_t length = strcspn(start + is_quoted, is_quoted ? "\"" : stops);
    const char *name = apr_pstrmemdup(pool, start + is_quoted, length);

    if (length == 0 || (is_quoted && start[length + 1] != '"')) {
        return NULL;
    }
    *at = start + length + (is_quoted ? 2 : 0);
    *at += strspn(*at, " ");
    return is_quoted ? name : xq_trim(pool, name);
}

xq_pattern *xq_pattern_parse(apr_pool_t *pool, const char *text)
{
    xq_pattern *pattern = XQ_NEW(pool, xq_pattern);
    const char **parts[] = {&pattern->schema, &pattern->table, &pattern->column};

    for (int i = 0; i < XQ_LENGTH(parts); i++) {
        if (!(*parts[i] = xq_read_directive_name(pool, &text, "."))) {
            return NULL;
        }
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

/* The pattern as it is, and in lower case. */
static const xq_list *in_any_case(apr_pool_t *pool, xq_pattern pattern)
{
    xq_pattern lower = {xq_lower_case(pool, pattern.schema), xq_lower_case(pool, pattern.table),
                        pattern.column ? xq_lower_case(pool, pattern.column) : NULL};

    return XQ_LIST(pool, apr_pmemdup(pool, &pattern, sizeof pattern),
                   apr_pmemdup(pool, &lower, sizeof lower));
}

static bool matches_in(apr_pool_t *pool, const xq_list *patterns, const xq_relation *relation)
{
    xq_table table = {.schema = xq_name_make(pool, relation->schema),
                      .name = xq_name_make(pool, relation->name)};

    if (!((const xq_pattern *)xq_at(patterns, 0))->column) {
        return xq_is_listed(patterns, &table, NULL);
    }
    XQ_EACH (const xq_attribute, attribute, relation->attributes) {
        xq_name column = xq_name_make(pool, attribute->name);

        if (xq_is_listed(patterns, &table, &column)) {
            return true;
        }
    }
    return false;
}

/* The first relation in which the spellings of one pattern match something, or NULL. */
static const xq_relation *first_match(const xq_catalog *catalog, const xq_list *patterns)
{
    const xq_relation *found = NULL;
    apr_pool_t *scratch;

    apr_pool_create(&scratch, patterns->pool);
    for (int i = 0; !found && i < xq_count(catalog->schema->relations); i++) {
        const xq_relation *relation = xq_at(catalog->schema->relations, i);

        found = matches_in(scratch, patterns, relation) ? relation : NULL;
        apr_pool_clear(scratch);
    }
    apr_pool_destroy(scratch);
    return found;
}

void xq_note_idle_pattern(xq_catalog *catalog, const char *directive, const xq_pattern *pattern)
{
    const char *text = apr_pstrcat(catalog->findings->pool, pattern->schema, ".", pattern->table,
                                   pattern->column ? "." : NULL, pattern->column, NULL);

    xq_add_finding(catalog, strchr(text, '*') ? XQ_FINDING_REMARK : XQ_FINDING_FAULT, "%s %s matches nothing",
                   directive, text);
}

static const xq_list *resolve(xq_catalog *catalog, const xq_pattern *pattern)
{
    apr_pool_t *pool = catalog->findings->pool;
    const xq_list *as_written = in_any_case(pool, *pattern);
    const xq_list *as_column = in_any_case(pool, (xq_pattern){"*", pattern->schema, pattern->table});
    const xq_relation *holder;

    if (first_match(catalog, as_written)) {
        return as_written;
    }
    if (pattern->column || !(holder = first_match(catalog, as_column))) {
        xq_note_idle_pattern(catalog, "XQueryHide", pattern);
        return as_written;
    }
    xq_add_finding(catalog, XQ_FINDING_WARNING,
                   "XQueryHide %s.%s names no table, so it hides the column: write it as %s.%s.%s",
                   pattern->schema, pattern->table, strchr(pattern->schema, '*') ? "*" : holder->schema,
                   pattern->schema, pattern->table);
    return as_column;
}

const xq_list *xq_resolve_hidden(xq_catalog *catalog, const xq_list *hidden)
{
    xq_list *resolved = xq_list_new(catalog->findings->pool);

    XQ_EACH (const xq_pattern, pattern, hidden) {
        apr_array_cat(resolved, resolve(catalog, pattern));
    }
    return resolved;
}

void xq_check_exposed(xq_catalog *catalog, const xq_list *exposed)
{
    XQ_EACH (const xq_pattern, pattern, exposed) {
        if (!first_match(catalog, XQ_LIST(catalog->findings->pool, pattern))) {
            xq_note_idle_pattern(catalog, "XQueryExpose", pattern);
        }
    }
}
