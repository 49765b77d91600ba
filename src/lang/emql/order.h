/* Finding values in matches, and putting them in order: what `sort` and the reducers share. */
#ifndef XQ_LANG_EMQL_ORDER_H
#define XQ_LANG_EMQL_ORDER_H

#include "base/json.h"

/*
 * What `path`, a list of keys, leads to in `json`. Of a list the first item counts. Where the way ends early,
 * at a null or an empty list, the value is null. NULL if a key is missing.
 */
const xq_json *xq_value_at(const xq_json *json, const xq_list *path);

/* The order false, true, numbers, strings by code point, and last anything else, NULL too. */
int xq_value_compare(const xq_json *left, const xq_json *right);

typedef int xq_order_fn(const void *left, const void *right, const void *context);

/* Sort a list. Items that `compare` finds equal keep their order. */
void xq_sort_stably(apr_pool_t *pool, xq_list *list, xq_order_fn *compare, const void *context);

#endif
