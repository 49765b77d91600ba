/* Borrowing connections from mod_dbd. */
#include "store/internal.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <http_config.h>

enum {
    DEFAULT_DBD_MAX = 10
};

static APR_OPTIONAL_FN_TYPE(ap_dbd_open) * dbd_open;
static APR_OPTIONAL_FN_TYPE(ap_dbd_close) * dbd_close;
static APR_OPTIONAL_FN_TYPE(ap_dbd_acquire) * dbd_acquire;
static const module *dbd_module;

/* A server_rec's address to its xq_database. Read-only once the child has started. */
static apr_hash_t *databases;

bool xq_store_find_dbd(void)
{
    dbd_open = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_open);
    dbd_close = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_close);
    dbd_acquire = APR_RETRIEVE_OPTIONAL_FN(ap_dbd_acquire);
    dbd_module = ap_find_linked_module("mod_dbd.c");
    return dbd_open && dbd_close && dbd_acquire && dbd_module;
}

static const char *last_setting(const ap_directive_t *first, const char *name, const char *otherwise)
{
    for (const ap_directive_t *directive = first; directive; directive = directive->next) {
        if (apr_cstr_casecmp(directive->directive, name) == 0) {
            otherwise = directive->args;
        }
    }
    return otherwise;
}

/* The arguments of one of mod_dbd's directives. Its configuration is private, so read httpd's parse tree. */
static const char *dbd_setting(const server_rec *server, const char *name)
{
    const char *value = last_setting(ap_conftree, name, "");

    for (const ap_directive_t *section = ap_conftree; section && server->is_virtual;
         section = section->next) {
        if (section->line_num == (int)server->defn_line_number
            && strcmp(section->filename, server->defn_name) == 0) {
            value = last_setting(section->first_child, name, value);
        }
    }
    return value;
}

static xq_database *new_database(apr_pool_t *pool, int capacity)
{
    xq_database *database = XQ_NEW(pool, xq_database);

    apr_thread_mutex_create(&database->gate, APR_THREAD_MUTEX_DEFAULT, pool);
    apr_thread_cond_create(&database->returned, pool);
    apr_thread_mutex_create(&database->loading, APR_THREAD_MUTEX_DEFAULT, pool);
    database->capacity = capacity > 0 ? capacity : DEFAULT_DBD_MAX;
    database->schemas = xq_cache_new(pool, 1);
    return database;
}

void xq_store_child_init(apr_pool_t *pool, server_rec *servers)
{
    apr_hash_t *by_settings = apr_hash_make(pool);

    databases = apr_hash_make(pool);
    for (const server_rec *server = servers; server; server = server->next) {
        const char *most = dbd_setting(server, "DBDMax");
        const char *settings = apr_pstrcat(pool, most, " ", dbd_setting(server, "DBDParams"), NULL);
        xq_database *database = apr_hash_get(by_settings, settings, APR_HASH_KEY_STRING);
        const void *address = server;

        if (!database) {
            database = new_database(pool, (int)apr_atoi64(ap_getword_conf(pool, &most)));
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

static bool enter_gate(xq_database *database, apr_interval_time_t patience)
{
    apr_time_t deadline = 0;
    bool entered;

    apr_thread_mutex_lock(database->gate);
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
        session->error->cause = cause;
    }
    return false;
}

static ap_dbd_t *obtain(xq_session *session)
{
    apr_interval_time_t patience = apr_time_from_sec(XQ_POOL_WAIT);
    request_rec *r = session->r;

    if (has_shared_connection(r)) {
        return dbd_acquire(r);
    }
    if (!enter_gate(session->database,
                    patience < session->options.timeout ? patience : session->options.timeout)) {
        unavailable(session, "all DBDMax connections stayed in use");
        return NULL;
    }
    if (!(session->borrowed = dbd_open(r->pool, r->server))) {
        leave_gate(session->database);
    }
    return session->borrowed;
}

bool xq_borrow_connection(xq_session *session)
{
    ap_dbd_t *dbd;

    if (session->connection) {
        return true;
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
    if (PQtransactionStatus(session->connection) != PQTRANS_IDLE) {
        /* Another module has left a transaction open, whose settings and snapshot are not ours. */
        xq_reset_connection(session);
    }
    return true;
}

void xq_return_connection(xq_session *session)
{
    if (session->borrowed) {
        dbd_close(session->r->server, session->borrowed);
        leave_gate(session->database);
    }
    session->borrowed = NULL;
    session->connection = NULL;
}

void xq_reset_connection(xq_session *session)
{
    PQreset(session->connection);
    xq_statement_cache_check(session->statements, NULL);
}
