/* What surrounds a page of items: the total, and the links to other pages. */
#ifndef XQ_LANG_REST_ENVELOPE_H
#define XQ_LANG_REST_ENVELOPE_H

#include "query/query.h"

typedef struct {
    const char *url;   /* the request's, up to its query string */
    const char *query; /* as it was sent; NULL if there was no `?` */
    int skip;
    int top;
} xq_page;

/* The record around `items`, for one run. With no `total` it has only `Items` and `Self`. */
xq_field *xq_envelope(apr_pool_t *pool, const xq_page *page, const xq_expr *total, const xq_field *items);

#endif
