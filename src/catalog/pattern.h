/* Matching the patterns of XQueryExpose and XQueryHide, for catalog.c. */
#ifndef XQ_CATALOG_PATTERN_H
#define XQ_CATALOG_PATTERN_H

#include "catalog/catalog.h"

/* Whether one of the xq_patterns names this table or, if `column` is given, this column. */
bool xq_is_listed(const xq_list *patterns, const xq_table *table, const xq_name *column);

/* The patterns, and each in lower case too: one that hides must not miss for its capitals. */
const xq_list *xq_patterns_in_any_case(apr_pool_t *pool, const xq_list *patterns);

/* Warn of each plain pattern that matches nothing. A misspelt or renamed name leaves its data in view. */
void xq_check_hidden(xq_catalog *catalog, const xq_list *hidden);

#endif
