/* What the HTTP layer needs of the store: setting it up, and opening a session for a request. */
#ifndef XQ_STORE_STORE_H
#define XQ_STORE_STORE_H

#include "base/cache.h"
#include "catalog/catalog.h"
#include "store/session.h"

#include <httpd.h>
#include <util_cfgtree.h>

/* Look up mod_dbd's functions; false if it is not loaded. */
bool xq_store_find_dbd(void);

/*
 * Note the configuration's hosts, and log a warning for each of mod_dbd's settings that passes its own checks
 * and yet cannot work. Call it before any of the functions below.
 */
void xq_store_check_settings(apr_pool_t *pool, const server_rec *servers);

/* Set up the process's gates and caches, one set for each database that `servers` use. */
void xq_store_child_init(apr_pool_t *pool, server_rec *servers);

/* The setting `xquery.NAME`. */
typedef struct {
    const char *name;  /* safe inside an SQL string */
    const char *value; /* UTF-8; or NULL if it could not be found, and the session then runs nothing */
} xq_session_setting;

typedef struct {
    apr_interval_time_t timeout;
    apr_interval_time_t
        client_wait;         /* the most that a running statement may also spend waiting for the client */
    bool refuse_policies;    /* fail a statement to which row security applies */
    bool prepare;            /* statements may be kept on the connection */
    const char *role;        /* to run as; NULL for the pool's user */
    const char *user;        /* the value of the setting `xquery.user`, or NULL */
    const xq_list *settings; /* of xq_session_setting */
} xq_session_options;

/* A session that holds nothing yet, and is released with the request's pool at the latest. */
xq_session *xq_session_open(request_rec *r, const xq_session_options *options, xq_error *error);

/* The session's options. A change holds from its next transaction. */
xq_session_options *xq_session_options_of(xq_session *session);

/* The value of one of mod_dbd's directives for a host; "" if it has none. */
const char *xq_dbd_setting(apr_pool_t *pool, const server_rec *server, const char *name);

/* The first directive inside a host's <VirtualHost> in httpd's parse tree; NULL for the main server. */
const ap_directive_t *xq_directives_of_host(const server_rec *server);

/* Give the session a connection of its own by DBDParams, for use before mod_dbd has any. */
bool xq_session_connect(xq_session *session);

/* The GRANT that would cure an error that has a `privilege`; NULL if none is found. `session` has the same
 * role. */
const char *xq_missing_grant(xq_session *session, apr_pool_t *pool, const xq_error *denial);

/* Whether the client has closed its connection. It does not wait. */
bool xq_client_has_left(conn_rec *client);

/* What a session counts. Rows and statements leave out the reading of the schema. */
enum {
    XQ_TALLY_MICROSECONDS, /* from sending a batch to its last row, less any wait for the client */
    XQ_TALLY_ROWS,
    XQ_TALLY_STATEMENTS,
    XQ_TALLY_PREPARED,
    XQ_TALLY_POOL_WAITS,
    XQ_TALLY_CANCELS,
    XQ_TALLY_CONNECTIONS_LOST,
    XQ_TALLY_SCHEMA_LOADS,
    XQ_TALLIES
};

const apr_int64_t *xq_session_tallies(const xq_session *session);

/* Whether the session has met a change to the schema since this was last asked. */
bool xq_session_schema_moved(xq_session *session);

/* What one location may see. `key` must differ between locations whose rules do. */
typedef struct {
    const char *key;
    xq_catalog_rules rules;
} xq_visibility;

typedef struct {
    const xq_catalog *catalog;
    xq_cache *derived; /* for what is made from this catalog, and is dropped with it */
} xq_cached_catalog;

/*
 * The current catalog, held until the request ends. It is read on first use, and checked against the
 * database every XQ_CATALOG_RECHECK seconds, or at once if `suspect`. Call it outside any transaction.
 */
const xq_cached_catalog *xq_session_catalog(xq_session *session, const xq_visibility *visibility,
                                            bool suspect);

/* The two questions of an xq_probe, which query/bind.h describes. Ask them outside XQ_WRITING. */
bool xq_probe_result_type(xq_session *session, const xq_cached_catalog *cached, const char *call,
                          const xq_type **type);
bool xq_probe_values(xq_session *session, const xq_type *type, xq_list *texts);

#endif
