/* What surrounds a page of items: the total, and the links to other pages. */
#ifndef XQ_LANG_REST_ENVELOPE_H
#define XQ_LANG_REST_ENVELOPE_H

#include "query/page.h"

/*
 * The record around `items`, which has a page, for one run. With no `total` it has only `Items` and `Self`.
 * `url` is the request's, up to its `query` string; that is as it was sent, or NULL if there was no `?`.
 */
xq_field *xq_envelope(const xq_field *items, const xq_expr *total, const char *url, const char *query);

#endif
