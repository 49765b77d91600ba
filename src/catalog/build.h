/* The steps of xq_catalog_build that have files of their own. */
#ifndef XQ_CATALOG_BUILD_H
#define XQ_CATALOG_BUILD_H

#include "catalog/catalog.h"

/* Add to the catalog's findings. */
void xq_add_finding(xq_catalog *catalog, int severity, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Take the label from columns and tables that share one, and give tables their `entity`. */
void xq_name_tables(apr_pool_t *pool, xq_catalog *catalog);

/* Name the links of every table, once all exist. */
void xq_name_links(apr_pool_t *pool, const xq_catalog *catalog);

/* Give each table that has a key its identity, once all links exist. */
void xq_build_identities(apr_pool_t *pool, const xq_catalog *catalog);

#endif
