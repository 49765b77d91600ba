/* What the HTTP layer needs of the store: setting it up, and opening a session for a request. */
#ifndef XQ_STORE_STORE_H
#define XQ_STORE_STORE_H

#include "base/cache.h"
#include "catalog/catalog.h"
#include "store/session.h"

#include <httpd.h>

/* Look up mod_dbd's functions; false if it is not loaded. */
bool xq_store_find_dbd(void);

/* Set up the process's gates and caches, one set for each database that `servers` use. */
void xq_store_child_init(apr_pool_t *pool, server_rec *servers);

typedef struct {
    apr_interval_time_t timeout;
    bool prepare;     /* statements may be kept on the connection */
    const char *role; /* to run as; NULL for the pool's user */
    const char *user; /* the value of the setting `xquery.user`, or NULL */
} xq_session_options;

/* A session that holds nothing yet, and is released with the request's pool at the latest. */
xq_session *xq_session_open(request_rec *r, const xq_session_options *options, xq_error *error);

/* What one location may see. `key` must differ between locations whose lists do. */
typedef struct {
    const char *key;
    const xq_list *exposed; /* as for xq_catalog_build */
    const xq_list *hidden;
} xq_visibility;

typedef struct {
    const xq_catalog *catalog;
    xq_cache *derived; /* for what is made from this catalog, and is dropped with it */
} xq_view;

/*
 * The current catalog, held until the request ends. It is read on first use, and checked against the
 * database every XQ_CATALOG_RECHECK seconds, or at once if `suspect`. Call it outside any transaction.
 */
const xq_view *xq_session_view(xq_session *session, const xq_visibility *visibility, bool suspect);

#endif
