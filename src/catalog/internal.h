/* The steps of xq_catalog_build that have files of their own. */
#ifndef XQ_CATALOG_INTERNAL_H
#define XQ_CATALOG_INTERNAL_H

#include "catalog/catalog.h"

typedef struct {
    apr_pool_t *pool;
    xq_catalog *catalog;
    const xq_catalog_rules *rules;
    const xq_list *hidden; /* the rules' patterns, resolved */
    apr_hash_t *made;      /* xq_relation to xq_table, and xq_attribute to xq_column, by address */
} xq_builder;

/* The table made from an xq_relation, or the column from an xq_attribute; NULL if it is not visible. */
void *xq_made_from(const xq_builder *b, const void *source);

/* The columns made from `attributes`, or NULL if any is not visible. */
xq_list *xq_visible_columns(const xq_builder *b, const xq_list *attributes);

bool xq_none_is_nullable(const xq_list *columns);

/* The column with that label, or NULL. */
const xq_column *xq_column_labelled(const xq_table *table, const char *label);

/* `name` without its ending `_id`; NULL if it has no such ending, or is NULL. */
const char *xq_without_id(apr_pool_t *pool, const char *name);

/* Whether every item of `part` is in `whole`. */
bool xq_is_within(const xq_list *part, const xq_list *whole);

/*
 * Link two lists of attributes, as `key` pairs them, and return the first direction. If they are linked
 * already, that link is returned as it is. NULL if one of them is not visible.
 */
xq_link *xq_add_link(const xq_builder *b, const xq_constraint *key, xq_link_basis basis);

/* Add the links of the foreign keys that whole tables have. */
void xq_add_foreign_keys(const xq_builder *b);

/* Apply XQueryKey, once all tables exist; and XQueryLink, once the foreign keys' links do. */
void xq_apply_declared_keys(const xq_builder *b);
void xq_apply_declared_links(const xq_builder *b);
void xq_apply_declared_searches(const xq_builder *b);

/* Whether columns of these types can be linked. */
bool xq_types_can_link(const xq_type *a, const xq_type *b);

/* Add the links that nothing states outright, once all others exist. */
void xq_discover_links(const xq_builder *b);

/* Add to the catalog's findings. */
void xq_add_finding(xq_catalog *catalog, int severity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Take the label from columns and tables that share one, and give tables their `entity`. */
void xq_name_tables(apr_pool_t *pool, xq_catalog *catalog);

/* Name the links of every table, once all exist. */
void xq_name_links(apr_pool_t *pool, xq_catalog *catalog);

/* Give each table that has a key its identity, once all links exist. */
void xq_build_identities(apr_pool_t *pool, const xq_catalog *catalog);

/* Replace each link in an identity with its columns. A table's `key` and `leaves` are then the same. */
void xq_flatten_identities(apr_pool_t *pool, const xq_catalog *catalog);

/* Add the routines that the rules name, once all tables exist. */
void xq_add_routines(const xq_builder *b);

/*
 * pattern.c: matching the patterns of XQueryExpose and XQueryHide, for catalog.c.
 */

/* Whether one of the xq_patterns names this table or, if `column` is given, this column. */
bool xq_is_listed(const xq_list *patterns, const xq_table *table, const xq_name *column);

/*
 * The patterns by which to hide, for a misspelt one leaves its data in view. Each is taken in lower case too,
 * and TABLE.COLUMN with no schema as a column where it names no table. What matches nothing becomes a
 * finding.
 */
const xq_list *xq_resolve_hidden(xq_catalog *catalog, const xq_list *hidden);

/* Make a finding of a directive's pattern that matches nothing. */
void xq_note_idle_pattern(xq_catalog *catalog, const char *directive, const xq_pattern *pattern);

/* Make a finding of each pattern that exposes nothing. */
void xq_check_exposed(xq_catalog *catalog, const xq_list *exposed);

/*
 * Read a name in double quotes, or else up to one of `stops`, and step past it and any spaces around it.
 * NULL if there is none.
 */
const char *xq_read_directive_name(apr_pool_t *pool, const char **at, const char *stops);

#endif
