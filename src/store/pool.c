/*
 * Borrowing connections from mod_dbd.
 *
 * When all DBDMax connections are out, mod_dbd makes a thread wait with no time limit. So each of its pools
 * has a gate here that counts the borrowers: a request waits at the gate, where it can give up, and reaches
 * mod_dbd only when a connection is sure to be free.
 */
#include "store/internal.h"

#include "store/gauges.h"

#include <ap_mpm.h>
#include <apr_strings.h>
#include <http_config.h>
#include <sys/socket.h>

/* How long a child that is ending waits for the server to take a cancel. */
enum {
    LAST_CANCEL_MS = 500
};

static APR_OPTIONAL_FN_TYPE(ap_dbd_open) * dbd_open;
static APR_OPTIONAL_FN_TYPE(ap_dbd_close) * dbd_close;
static APR_OPTIONAL_FN_TYPE(ap_dbd_acquire) * dbd_acquire;
static const module *dbd_module;

/* A server_rec's address to its xq_database. Read-only once the child has started. */
static apr_hash_t *databases;

/* In a child with no threads: the session that has borrowed a connection, if any. */
static bool has_one_thread;
static xq_session *lone_borrower;

bool xq_store_find_dbd(void)
{
    dbd_open = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_open);
    dbd_close = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_close);
    dbd_acquire = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_acquire);
    dbd_module = ap_find_linked_module("mod_dbd.c");
    return dbd_open && dbd_close && dbd_acquire && dbd_module;
}

/*
 * When prefork stops or restarts, a signal handler destroys the child's pools in mid-request, and APR aborts
 * if mod_dbd's list lacks a connection then. The interrupted code may hold our gate, so that is left alone.
 */
static apr_status_t return_before_exit(void *unused)
{
    xq_session *session = lone_borrower;

    (void)unused;
    if (session) {
        if (session->connection && PQtransactionStatus(session->connection) == PQTRANS_ACTIVE) {
            xq_send_cancel(session->connection, LAST_CANCEL_MS);
        }
        dbd_close(session->r->server, session->borrowed);
        session->borrowed = NULL;
        session->connection = NULL;
    }
    return APR_SUCCESS;
}

static xq_database *new_database(apr_pool_t *pool, int capacity)
{
    xq_database *database = XQ_NEW(pool, xq_database);

    apr_thread_mutex_create(&database->gate, APR_THREAD_MUTEX_DEFAULT, pool);
    apr_thread_cond_create(&database->returned, pool);
    apr_thread_mutex_create(&database->opening, APR_THREAD_MUTEX_TIMED, pool);
    apr_thread_mutex_create(&database->loading, APR_THREAD_MUTEX_DEFAULT, pool);
    database->capacity = capacity;
    database->schemas = xq_cache_new(pool, 1);
    return database;
}

void xq_store_child_init(apr_pool_t *pool, server_rec *servers)
{
    apr_hash_t *by_settings = apr_hash_make(pool);
    int threaded = AP_MPMQ_STATIC;

    ap_mpm_query(AP_MPMQ_IS_THREADED, &threaded);
    has_one_thread = threaded == AP_MPMQ_NOT_SUPPORTED;
    apr_pool_pre_cleanup_register(pool, NULL, return_before_exit);
    databases = apr_hash_make(pool);
    for (const server_rec *server = servers; server; server = server->next) {
        xq_pool_sizes sizes = xq_pool_sizes_of(pool, server);
        /* These are what mod_dbd compares to see whether two hosts can share a pool. */
        const char *settings = apr_psprintf(pool, "%d %d %d %s %s %s", sizes.least, sizes.kept, sizes.most,
                                            xq_dbd_setting(pool, server, "DBDExptime"),
                                            xq_dbd_setting(pool, server, "DBDPersist"),
                                            xq_dbd_setting(pool, server, "DBDParams"));
        xq_database *database = apr_hash_get(by_settings, settings, APR_HASH_KEY_STRING);
        const void *address = server;

        if (!database) {
            database = new_database(pool, sizes.most);
            apr_hash_set(by_settings, settings, APR_HASH_KEY_STRING, database);
        }
        apr_hash_set(databases, apr_pmemdup(pool, &address, sizeof address), sizeof address, database);
    }
}

xq_database *xq_database_of(const server_rec *server)
{
    const void *address = server;

    return apr_hash_get(databases, &address, sizeof address);
}

/* Take one of the pool's places, waiting for at most `patience`. */
static bool enter_gate(xq_session *session, apr_interval_time_t patience)
{
    xq_database *database = session->database;
    apr_time_t deadline = 0;
    bool entered;

    apr_thread_mutex_lock(database->gate);
    session->tallies[XQ_TALLY_POOL_WAITS] += database->borrowers >= database->capacity;
    while (database->borrowers >= database->capacity && patience > 0) {
        deadline = deadline ? deadline : apr_time_now() + patience;
        apr_thread_cond_timedwait(database->returned, database->gate, patience);
        patience = deadline - apr_time_now();
    }
    entered = database->borrowers < database->capacity;
    database->borrowers += entered;
    apr_thread_mutex_unlock(database->gate);
    return entered;
}

static void leave_gate(xq_database *database)
{
    apr_thread_mutex_lock(database->gate);
    database->borrowers--;
    apr_thread_cond_signal(database->returned);
    apr_thread_mutex_unlock(database->gate);
}

/* Whether another module has a connection for this request. Waiting for a second one could deadlock. */
static bool has_shared_connection(const request_rec *r)
{
    while (r->prev || r->main) {
        r = r->prev ? r->prev : r->main;
    }
    return ap_get_module_config(r->request_config, dbd_module) != NULL;
}

static bool unavailable(xq_session *session, const char *cause)
{
    if (xq_error_set(session->error, XQ_ERR_UNAVAILABLE, "Database unavailable")) {
        session->error->cause = apr_pstrndup(session->error->pool, cause, strcspn(cause, "\n"));
    }
    return false;
}

/*
 * mod_dbd connects with its pool locked. If connects hang, each request would wait out the connect_timeout of
 * every one ahead of it, so they queue here, where they can give up.
 */
static ap_dbd_t *open_in_turn(xq_session *session, apr_interval_time_t patience)
{
    apr_thread_mutex_t *opening = session->database->opening;
    ap_dbd_t *dbd;

    if (apr_thread_mutex_trylock(opening) != APR_SUCCESS
        && apr_thread_mutex_timedlock(opening, patience) != APR_SUCCESS) {
        unavailable(session, "another request's attempt to connect has not ended");
        return NULL;
    }
    dbd = dbd_open(session->r->pool, session->r->server);
    apr_thread_mutex_unlock(opening);
    return dbd;
}

/* The connection that the request's other modules share, if they have one; else one of our own, to give back.
 */
static ap_dbd_t *obtain(xq_session *session)
{
    apr_interval_time_t longest = apr_time_from_sec(XQ_POOL_WAIT);
    apr_interval_time_t patience = session->options.timeout < longest ? session->options.timeout : longest;
    request_rec *r = session->r;

    if (has_shared_connection(r)) {
        return dbd_acquire(r);
    }
    if (!enter_gate(session, patience)) {
        unavailable(session, "all DBDMax connections stayed in use");
        return NULL;
    }
    if (!(session->borrowed = open_in_turn(session, patience))) {
        leave_gate(session->database);
        return NULL;
    }
    xq_gauge_borrowed(1);
    if (has_one_thread) {
        lone_borrower = session;
    }
    return session->borrowed;
}

static bool is_connected(xq_session *session)
{
    return PQstatus(session->connection) == CONNECTION_OK
           || unavailable(session, PQerrorMessage(session->connection));
}

/* Open a dropped connection again. The pool's others may have died with it, and would not show it. */
static bool reconnect(xq_session *session)
{
    if (PQstatus(session->connection) != CONNECTION_OK) {
        PQreset(session->connection);
    }
    session->dropped = !is_connected(session);
    return !session->dropped;
}

bool xq_borrow_connection(xq_session *session)
{
    ap_dbd_t *dbd;

    if (session->connection) {
        return !session->dropped || reconnect(session);
    }
    if (!(dbd = obtain(session))) {
        return unavailable(session, "mod_dbd could not connect");
    }
    if (strcmp(apr_dbd_name(dbd->driver), "pgsql") != 0) {
        xq_return_connection(session);
        return unavailable(session, "DBDriver must be pgsql");
    }
    session->connection = apr_dbd_native_handle(dbd->driver, dbd->handle);
    session->statements = xq_statement_cache_of(dbd->pool, session->connection);
    if (PQtransactionStatus(session->connection) == PQTRANS_IDLE) {
        return true;
    }
    /* Another module has left a transaction open, whose settings and snapshot are not ours. */
    xq_drop_connection(session);
    return reconnect(session);
}

void xq_return_connection(xq_session *session)
{
    if (session->borrowed) {
        if (has_one_thread) {
            lone_borrower = NULL;
        }
        xq_gauge_borrowed(-1);
        dbd_close(session->r->server, session->borrowed);
        leave_gate(session->database);
    }
    session->borrowed = NULL;
    session->connection = NULL;
    session->dropped = false;
}

void xq_drop_connection(xq_session *session)
{
    PGconn *connection = session->connection;

    /* Once libpq has read to the end it marks the connection as bad, which is what mod_dbd looks for. */
    if (PQstatus(connection) == CONNECTION_OK && shutdown(PQsocket(connection), SHUT_RDWR) == 0) {
        while (PQconsumeInput(connection)) {
        }
    }
    /* mod_dbd does not look again at a connection that the request's modules share. */
    if (PQstatus(connection) == CONNECTION_OK || !session->borrowed) {
        PQreset(connection);
    }
    xq_statement_cache_check(session->statements, NULL);
    session->dropped = true;
    session->tallies[XQ_TALLY_CONNECTIONS_LOST]++;
}

static apr_status_t finish(void *connection)
{
    PQfinish(connection);
    return APR_SUCCESS;
}

bool xq_session_connect(xq_session *session)
{
    apr_pool_t *pool = session->r->pool;

    session->connection = PQconnectdb(xq_dbd_setting(pool, session->r->server, "DBDParams"));
    apr_pool_cleanup_register(pool, session->connection, finish, apr_pool_cleanup_null);
    session->statements = xq_statement_cache_of(pool, session->connection);
    return is_connected(session);
}
