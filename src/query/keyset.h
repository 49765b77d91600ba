/* Keyset paging: the rows that an order puts after a given one. */
#ifndef XQ_QUERY_KEYSET_H
#define XQ_QUERY_KEYSET_H

#include "query/bind.h"

/*
 * The condition that `order`, of xq_order, puts the current row after one whose keys are `values`: for each
 * key a literal or a null of its type. Where all are equal it is `on_tie`. An index on the keys can serve it.
 * It may be null for false, so use it only as a filter.
 */
const xq_expr *xq_comes_after(xq_binder *b, const xq_list *order, const xq_list *values, bool on_tie);

#endif
