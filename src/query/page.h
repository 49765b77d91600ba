/*
 * A list as one page of a longer order. The language says where it starts and how long it is; the reader
 * reports what it came to.
 *
 * A page starts by skipping rows, or after a cursor. A cursor holds the sort keys of the last item given, so
 * that the next page starts with an index look-up and the server keeps nothing.
 */
#ifndef XQ_QUERY_PAGE_H
#define XQ_QUERY_PAGE_H

#include "query/bind.h"

struct xq_page {
    apr_pool_t *pool;
    apr_int64_t size;
    apr_int64_t before; /* items on earlier pages */

    /* Of a page with cursors. */
    const char *signature; /* of its order: a cursor serves only pages that have the same */
    const xq_list
        *after; /* the text of each key of the last earlier item; NULL to skip `before` rows instead */
    const xq_field *keys; /* a tuple of the keys of each item */

    /* What the reader reports. */
    apr_int64_t given;
    bool has_more;       /* a row follows. Only a page with `keys` looks */
    apr_int64_t total;   /* once the field from xq_page_total has been given */
    xq_buffer last_keys; /* of the last item given */
    xq_list *cursors;    /* unless NULL, gets the cursor that follows each item */
};

xq_page *xq_page_new(apr_pool_t *pool, apr_int64_t skip, apr_int64_t size);

/* A page that starts at `cursor`, or at the beginning if that is NULL. Fails with XQ_CODE_BAD_CURSOR. */
xq_page *xq_page_at(xq_binder *b, const char *signature, const char *cursor);

/* Fail with XQ_CODE_BAD_CURSOR. Returns NULL. */
void *xq_refuse_cursor(xq_error *error);

/*
 * The condition that `order`, of xq_order, puts the current row after one whose keys have these `texts`.
 * Where all are equal it is `on_tie`. An index on the keys can serve it. It may be null for false, so use it
 * only as a filter.
 */
const xq_expr *xq_comes_after(xq_binder *b, const xq_list *order, const xq_list *texts, bool on_tie);

/* Narrow an ordered select to the rows after such a one, of which at most `most` will be read. */
bool xq_start_after(xq_binder *b, xq_select *select, const xq_list *texts, apr_int64_t most);

/* A field for one key of a cursor, and a tuple of those of an order from number `from` on. */
xq_field *xq_page_key(xq_binder *b, const xq_expr *key);
xq_field *xq_page_keys(xq_binder *b, const xq_list *order, int from);

/* Make `list` that page of its `select`, which is ordered, and narrowed by xq_comes_after if the page has
 * `after`. */
void xq_paginate(xq_binder *b, xq_field *list, xq_select *select, xq_page *page);

/* A field that gives `count`, the number of items on all pages, and reports it. */
xq_field *xq_page_total(xq_page *page, const char *name, const xq_expr *count);

/* For the reader: note the next of an item's `keys`. */
void xq_page_note_key(xq_page *page, const xq_value *key);

/* The cursor that follows the last item given. */
const char *xq_page_cursor(const xq_page *page);

#endif
