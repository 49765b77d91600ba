/* The steps of xq_catalog_build that have files of their own. */
#ifndef XQ_CATALOG_INTERNAL_H
#define XQ_CATALOG_INTERNAL_H

#include "catalog/catalog.h"

/*
 * The steps of xq_catalog_build that have files of their own.
 */

/* Add to the catalog's findings. */
void xq_add_finding(xq_catalog *catalog, int severity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Take the label from columns and tables that share one, and give tables their `entity`. */
void xq_name_tables(apr_pool_t *pool, xq_catalog *catalog);

/* Name the links of every table, once all exist. */
void xq_name_links(apr_pool_t *pool, const xq_catalog *catalog);

/* Give each table that has a key its identity, once all links exist. */
void xq_build_identities(apr_pool_t *pool, const xq_catalog *catalog);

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

/* Make a finding of each pattern that exposes nothing. */
void xq_check_exposed(xq_catalog *catalog, const xq_list *exposed);

#endif
