/*
 * Cursors. One holds the sort keys and the identity of the last match given, so that the next page starts
 * with an index look-up and the server keeps nothing. A checksum ties it to its root type and `sort`.
 */
#ifndef XQ_QUERY_PAGE_H
#define XQ_QUERY_PAGE_H

#include "lang/mql/key.h"

typedef struct xq_mql_pager {
    apr_pool_t *pool;
    const char *signature;
    /* Where the page starts. */
    apr_int64_t before;   /* matches on earlier pages */
    const xq_list *after; /* the text of each key of the last of those; NULL if they were too long to keep */
    /* What the page has come to. */
    apr_int64_t given;
    xq_buffer keys; /* of the last match given */
    xq_list *every; /* unless NULL, gets the cursor that follows each match */
    bool has_more;
} xq_mql_pager;

/* A pager that starts at `cursor`, or at the beginning if that is NULL. Fails if the cursor is not ours. */
xq_mql_pager *xq_mql_pager_open(xq_mql *m, const char *type, const xq_list *sort, const char *cursor);

/* Fail with "Invalid cursor". Returns false. */
bool xq_mql_fail_cursor(xq_mql *m);

/* A field for the next key that a cursor holds. */
xq_field *xq_mql_pager_key(xq_binder *b, xq_mql_pager *pager, const xq_expr *key);

/* Have `list`, of records, give `size` of them and note the `keys` of each. It should select one more. */
void xq_mql_pager_watch(xq_mql_pager *pager, xq_field *list, xq_field *record, const xq_list *keys,
                        apr_int64_t size);

/* The cursor that follows the last match given. */
const char *xq_mql_pager_cursor(const xq_mql_pager *pager);

#endif
