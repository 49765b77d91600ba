/* Paging any ordered select by cursors, so that the last page costs what the first does. */
#ifndef XQ_QUERY_CURSOR_H
#define XQ_QUERY_CURSOR_H

#include "query/page.h"

typedef struct {
    const char *signature; /* names the rows and their order: a cursor serves only pages that have the same */
    const char *cursor;    /* from xq_page_cursor; NULL for the first page */
    apr_int64_t skip;      /* the rows before the first page; a cursor has counted them already */
    apr_int64_t size;
    bool has_ties; /* the order may not tell all rows apart, as where they have no identity */
} xq_page_request;

/*
 * Make `list` that page of `select`, which is ordered. This narrows the select, so ask
 * for its count first. Once the list has been given, the page tells whether it `has_more`, and xq_page_cursor
 * where the next one starts. Where keys could lose or repeat a row, as with ties or a key
 * that moves with the clock, the cursor only counts rows. Fails with XQ_CODE_BAD_CURSOR.
 */
xq_page *xq_page_by_keys(xq_binder *b, xq_field *list, xq_select *select, const xq_page_request *request);

#endif
