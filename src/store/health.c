/*
 * The check of the database's health.
 *
 * It borrows nothing from mod_dbd, whose connects cannot be interrupted, and whose pool may be busy when all
 * is well. It opens a connection of its own to each host at once, so that one that hangs hides no other.
 */
#include "store/health.h"

#include "base/text.h"
#include "store/internal.h"

#include <apr_strings.h>
#include <http_config.h>
#include <poll.h>

/* A child makes one check of a database at a time, and the requests that wait for it share its verdict. */
typedef struct {
    apr_thread_mutex_t *turn;
    apr_time_t ended;
    bool is_healthy;
    char cause[256];
} checker;

typedef enum {
    CONNECTING,
    ASKING,
    ANSWERED,
    FAILED
} stage;

typedef struct {
    PGconn *connection;
    stage stage;
    const char *cause;
} attempt;

/* An xq_database's address to its checker. Read-only once the child has started. */
static apr_hash_t *checkers;

static checker *checker_of(const server_rec *server)
{
    const void *address = xq_database_of(server);

    return apr_hash_get(checkers, &address, sizeof address);
}

static void make_checkers(apr_pool_t *pool, server_rec *servers)
{
    checkers = apr_hash_make(pool);
    for (const server_rec *server = servers; server; server = server->next) {
        const void *address = xq_database_of(server);

        if (!checker_of(server)) {
            checker *made = XQ_NEW(pool, checker);

            apr_thread_mutex_create(&made->turn, APR_THREAD_MUTEX_TIMED, pool);
            apr_hash_set(checkers, apr_pmemdup(pool, &address, sizeof address), sizeof address, made);
        }
    }
}

void xq_health_register(void)
{
    /* After xq_store_child_init. */
    ap_hook_child_init(make_checkers, NULL, NULL, APR_HOOK_LAST);
}

/* The items of an option that has one for each host; NULL for any other option, or one that is not set. */
static const xq_list *items_of(apr_pool_t *pool, const PQconninfoOption *option)
{
    return option->val && xq_index_of_text(XQ_LIST(pool, "host", "hostaddr", "port"), option->keyword) >= 0
               ? xq_split(pool, option->val, ',')
               : NULL;
}

static attempt start(apr_pool_t *pool, const PQconninfoOption *options, int host)
{
    xq_list *keywords = xq_list_new(pool);
    xq_list *values = xq_list_new(pool);
    PGconn *connection;

    for (const PQconninfoOption *option = options; option->keyword; option++) {
        const xq_list *items = items_of(pool, option);

        xq_push(keywords, option->keyword);
        xq_push(values, host < xq_count(items) ? xq_at(items, host) : option->val);
    }
    xq_push(keywords, NULL);
    connection = PQconnectStartParams((const char **)keywords->elts, (const char **)values->elts, false);
    /* This puts the SQLSTATE in the message, which is the only place that libpq has for a login's. */
    PQsetErrorVerbosity(connection, PQERRORS_VERBOSE);
    return (attempt){connection, CONNECTING, NULL};
}

static void give_up(attempt *a, const char *cause)
{
    a->stage = FAILED;
    a->cause = cause;
}

static void go_on_connecting(attempt *a, struct pollfd *socket)
{
    PostgresPollingStatusType status = PQconnectPoll(a->connection);

    socket->events = status == PGRES_POLLING_WRITING ? POLLOUT : POLLIN;
    if (status == PGRES_POLLING_FAILED && strstr(PQerrorMessage(a->connection), " 53300: ")) {
        /* There is no room for one more connection, which does no harm to those in the pool. */
        a->stage = ANSWERED;
    }
    else if (status == PGRES_POLLING_OK && PQserverVersion(a->connection) < XQ_OLDEST_MAJOR_VERSION * 10000) {
        give_up(a, "the server is too old");
    }
    /* A pooler takes a login even when its database is down. */
    else if (status == PGRES_POLLING_OK && PQsendQuery(a->connection, "SELECT")) {
        a->stage = ASKING;
    }
    else if (status == PGRES_POLLING_OK || status == PGRES_POLLING_FAILED) {
        give_up(a, PQerrorMessage(a->connection));
    }
}

static void go_on_asking(attempt *a)
{
    if (!PQconsumeInput(a->connection)) {
        give_up(a, PQerrorMessage(a->connection));
    }
    else if (!PQisBusy(a->connection)) {
        PGresult *result = PQgetResult(a->connection);

        a->stage = PQresultStatus(result) == PGRES_TUPLES_OK ? ANSWERED : FAILED;
        a->cause = PQerrorMessage(a->connection);
        PQclear(result);
    }
}

/* NULL as soon as an attempt has its answer; else why none has. */
static const char *await_answer(apr_pool_t *pool, attempt *attempts, int count, apr_time_t deadline)
{
    struct pollfd *sockets = apr_palloc(pool, sizeof *sockets * (apr_size_t)count);

    for (int i = 0; i < count; i++) {
        sockets[i] = (struct pollfd){.events = POLLOUT};
    }
    for (apr_time_t now = apr_time_now(); now < deadline; now = apr_time_now()) {
        int pending = 0;

        for (int i = 0; i < count; i++) {
            if (attempts[i].stage != FAILED && PQstatus(attempts[i].connection) == CONNECTION_BAD) {
                give_up(&attempts[i], PQerrorMessage(attempts[i].connection));
            }
            sockets[i].fd = attempts[i].stage == FAILED ? -1 : PQsocket(attempts[i].connection);
            sockets[i].revents = 0;
            pending += attempts[i].stage != FAILED;
        }
        if (pending == 0) {
            return attempts[0].cause;
        }
        poll(sockets, (nfds_t)count, (int)apr_time_as_msec(deadline - now) + 1);
        for (int i = 0; i < count; i++) {
            if (sockets[i].revents && attempts[i].stage == CONNECTING) {
                go_on_connecting(&attempts[i], &sockets[i]);
            }
            else if (sockets[i].revents) {
                go_on_asking(&attempts[i]);
            }
            if (attempts[i].stage == ANSWERED) {
                return NULL;
            }
        }
    }
    return "it did not answer in time";
}

/* NULL if the database answers; else why not. */
static const char *ask(apr_pool_t *pool, const char *parameters, apr_time_t deadline)
{
    PQconninfoOption *options = PQconninfoParse(parameters, NULL);
    int count = 1;
    attempt *attempts;
    const char *cause;

    if (!options) {
        return "libpq cannot read DBDParams";
    }
    for (const PQconninfoOption *option = options; option->keyword; option++) {
        int items = xq_count(items_of(pool, option));

        count = items > count ? items : count;
    }
    attempts = apr_palloc(pool, sizeof *attempts * (apr_size_t)count);
    for (int i = 0; i < count; i++) {
        attempts[i] = start(pool, options, i);
    }
    PQconninfoFree(options);
    cause = apr_pstrdup(pool, await_answer(pool, attempts, count, deadline));
    for (int i = 0; i < count; i++) {
        PQfinish(attempts[i].connection);
    }
    return cause;
}

/* Why mod_dbd would give no connection, however well the database is; or NULL. */
static const char *fault_of_settings(const request_rec *r)
{
    xq_pool_sizes sizes = xq_pool_sizes_of(r->pool, r->server);

    if (strcmp(xq_dbd_setting(r->pool, r->server, "DBDriver"), "pgsql") != 0) {
        return "DBDriver must be pgsql";
    }
    return xq_pool_sizes_work(sizes) ? NULL : "DBDMin, DBDKeep and DBDMax cannot work together";
}

/* As `ask`, unless a check has ended since `arrival`. */
static const char *ask_in_turn(request_rec *r, apr_time_t arrival, apr_interval_time_t patience)
{
    checker *c = checker_of(r->server);
    const char *cause;

    if (apr_thread_mutex_timedlock(c->turn, patience) != APR_SUCCESS) {
        return "another request's check has not ended";
    }
    if (c->ended <= arrival || c->ended > apr_time_now()) {
        cause = ask(r->pool, xq_dbd_setting(r->pool, r->server, "DBDParams"), arrival + patience);
        c->is_healthy = !cause;
        apr_cpystrn(c->cause, cause ? cause : "", sizeof c->cause);
        c->ended = apr_time_now();
    }
    cause = c->is_healthy ? NULL : apr_pstrndup(r->pool, c->cause, strcspn(c->cause, "\n"));
    apr_thread_mutex_unlock(c->turn);
    return cause;
}

bool xq_check_health(request_rec *r, apr_interval_time_t patience, xq_error *error)
{
    const char *cause = fault_of_settings(r);

    cause = cause ? cause : ask_in_turn(r, apr_time_now(), patience);
    if (cause && xq_error_set(error, XQ_ERR_UNAVAILABLE, "Database unavailable")) {
        error->cause = cause;
    }
    return !cause;
}
