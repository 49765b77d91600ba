/* Matching the patterns of XQueryExpose and XQueryHide, for catalog.c. */
#ifndef XQ_CATALOG_PATTERN_H
#define XQ_CATALOG_PATTERN_H

#include "catalog/catalog.h"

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
