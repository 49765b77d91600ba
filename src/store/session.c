/* Transactions: how a batch opens and closes, and how one ends. */
#include "store/internal.h"

#include "base/log.h"

#include <apr_strings.h>
#include <http_log.h>

APLOG_USE_MODULE(xquery);

/* A long write outgrows the plans that were made while its tables were small, foreign keys' own among them.
 */
enum {
    STATEMENTS_BETWEEN_PLANS = 500
};

static apr_status_t release_at_last(void *session)
{
    xq_session_release(session);
    return APR_SUCCESS;
}

xq_session *xq_session_open(request_rec *r, const xq_session_options *options, xq_error *error)
{
    xq_session *session = XQ_NEW(r->pool, xq_session);

    session->r = r;
    session->error = error;
    session->options = *options;
    session->database = xq_database_of(r->server);
    session->steps = apr_array_make(r->pool, 8, sizeof(xq_message));
    apr_pool_pre_cleanup_register(r->pool, session, release_at_last);
    return session;
}

xq_session_options *xq_session_options_of(xq_session *session)
{
    return &session->options;
}

const apr_int64_t *xq_session_tallies(const xq_session *session)
{
    return session->tallies;
}

void xq_session_begin(xq_session *session, xq_transaction transaction)
{
    session->transaction = transaction;
    session->undone = false;
}

static bool queue_plain(xq_session *session, int kind, const char *sql)
{
    return xq_queue(session, kind, &(xq_command){.sql = sql}, NULL, NULL);
}

/* Run a statement that ends a transaction, as a batch of its own. */
static bool conclude(xq_session *session, int kind, const char *sql)
{
    session->has_savepoint = false;
    return queue_plain(session, kind, sql) && xq_flush_batch(session) && xq_finish_batch(session);
}

/* Undo the open transaction, if any, even when the request has failed or run out of time. */
static void roll_back(xq_session *session)
{
    xq_session_abandon(session);
    if (PQtransactionStatus(session->connection) != PQTRANS_IDLE
        && PQstatus(session->connection) == CONNECTION_OK) {
        xq_error *error = session->error;
        xq_error ignored = {.pool = session->r->pool};
        apr_time_t deadline = session->deadline;
        apr_time_t next_look = session->next_look;

        session->error = &ignored;
        session->deadline = session->next_look = apr_time_now() + apr_time_from_sec(XQ_POOL_WAIT);
        if (!conclude(session, XQ_MESSAGE_RECOVERY, "ROLLBACK")) {
            session->must_reset = true;
            xq_session_abandon(session);
        }
        session->error = error;
        session->deadline = deadline;
        session->next_look = next_look;
    }
}

/* Queue what must precede a batch's commands. A lone read needs no BEGIN: a batch is a transaction. */
static bool queue_opening(xq_session *session, bool is_lone_read, bool is_brief)
{
    PGTransactionStatusType status = PQtransactionStatus(session->connection);

    if (status == PQTRANS_INERROR && session->has_savepoint) {
        return queue_plain(session, XQ_MESSAGE_RECOVERY, "ROLLBACK TO xquery");
    }
    if (status == PQTRANS_INTRANS && session->transaction != XQ_EACH_BATCH) {
        return true;
    }
    roll_back(session);
    return xq_borrow_connection(session)
           && (is_lone_read
               || queue_plain(session, XQ_MESSAGE_CONTROL,
                              session->transaction == XQ_WRITING ? "BEGIN ISOLATION LEVEL READ COMMITTED"
                                                                 : "BEGIN ISOLATION LEVEL REPEATABLE READ"))
           && xq_queue_settings(session, is_brief)
           && (session->transaction != XQ_READING
               || queue_plain(session, XQ_MESSAGE_SAVEPOINT, "SAVEPOINT xquery"));
}

/* To run without a setting might show more than to run with it. */
static bool check_settings(xq_session *session)
{
    XQ_EACH (const xq_session_setting, setting, session->options.settings) {
        if (!setting->value) {
            return xq_fail_code(session->error, XQ_ERR_DENIED, XQ_CODE_BAD_ROLE,
                                "Permission denied: a setting could not be evaluated for this request");
        }
    }
    return true;
}

/* An older server would fail on the schema's queries, with nothing to say why. libpq gives 0 if it is lost.
 */
static bool check_version(xq_session *session)
{
    int version = PQserverVersion(session->connection);

    if (version == 0 || version >= XQ_OLDEST_MAJOR_VERSION * 10000) {
        return true;
    }
    if (xq_error_set(session->error, XQ_ERR_UNAVAILABLE,
                     "The database is too old: mod_xquery needs PostgreSQL %d or later",
                     XQ_OLDEST_MAJOR_VERSION)) {
        session->error->cause = apr_pstrcat(session->error->pool, "the server is version ",
                                            PQparameterStatus(session->connection, "server_version"), NULL);
    }
    return false;
}

static bool may_send(xq_session *session)
{
    const char *role = session->introspecting ? NULL : session->options.role;

    /* To PostgreSQL the role `none` means the pool's own user. */
    if (role && (*role == '\0' || strcmp(role, "none") == 0 || strlen(role) > XQ_LONGEST_ROLE)) {
        return xq_refuse_role(session, NULL);
    }
    if (!session->introspecting && !check_settings(session)) {
        return false;
    }
    if (session->undone) {
        return xq_fail(session->error, XQ_ERR_INTERNAL, "The transaction has failed");
    }
    return xq_borrow_connection(session) && check_version(session);
}

/* Queue what must follow a batch's commands. */
static bool queue_closing(xq_session *session, int count, bool is_lone_read, bool is_first_batch)
{
    apr_int64_t sent = session->tallies[XQ_TALLY_STATEMENTS];

    if (is_lone_read) {
        return true;
    }
    if (session->transaction == XQ_WRITING) {
        return sent / STATEMENTS_BETWEEN_PLANS == (sent - count) / STATEMENTS_BETWEEN_PLANS
               || queue_plain(session, XQ_MESSAGE_CONTROL, "DISCARD PLANS");
    }
    return (session->introspecting || xq_queue_rewrite_check(session, is_first_batch))
           && (session->transaction == XQ_READING || queue_plain(session, XQ_MESSAGE_CONTROL, "COMMIT"));
}

void xq_log_sql(const xq_session *session, const char *sql)
{
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, session->r, XQ_LOGNO(0012) "SQL: %s", sql);
}

bool xq_session_send(xq_session *session, const xq_command *commands, int count)
{
    bool is_lone_read = session->transaction == XQ_EACH_BATCH && count == 1;
    bool sent = may_send(session) && queue_opening(session, is_lone_read, is_lone_read && commands->is_brief);

    for (int i = 0; sent && i < count; i++) {
        xq_log_sql(session, commands[i].sql);
        sent = xq_queue(session, XQ_MESSAGE_COMMAND, &commands[i], NULL, NULL);
    }
    sent = sent && queue_closing(session, count, is_lone_read, !session->has_savepoint)
           && xq_flush_batch(session);
    if (!sent) {
        xq_session_abandon(session);
        session->undone = session->transaction == XQ_WRITING;
    }
    return sent;
}

/* Only an error from a backend that lives on proves that a COMMIT has failed. */
static bool send_commit(xq_session *session)
{
    xq_error *error = session->error;

    session->commit_sent = true;
    if (conclude(session, XQ_MESSAGE_CONTROL, "COMMIT")) {
        return true;
    }
    xq_blame_change(error);
    if (!error->sqlstate || PQstatus(session->connection) != CONNECTION_OK || session->dropped
        || strncmp(error->sqlstate, "57P", 3) == 0) {
        error->message = apr_pstrcat(error->pool, error->message,
                                     " during the commit, so the write may or may not have been made", NULL);
    }
    return false;
}

bool xq_session_commit(xq_session *session)
{
    PGTransactionStatusType status =
        session->connection ? PQtransactionStatus(session->connection) : PQTRANS_IDLE;
    bool committed = true;

    if (session->transaction == XQ_WRITING) {
        /* PostgreSQL would answer a failed transaction's COMMIT with success, and roll back. */
        if (session->undone || (status != PQTRANS_INTRANS && status != PQTRANS_IDLE)) {
            committed = xq_fail(session->error, XQ_ERR_INTERNAL, "The transaction has failed");
        }
        else if (status == PQTRANS_INTRANS) {
            committed = send_commit(session);
        }
    }
    xq_session_reset(session);
    return committed;
}

xq_list *xq_session_rows(xq_session *session, apr_pool_t *pool)
{
    xq_list *rows = xq_list_new(pool);
    xq_row *row;

    while (xq_session_next(session, &row)) {
        xq_list *cells;

        if (!row) {
            return rows;
        }
        cells = xq_list_new(pool);
        for (int i = 0; i < xq_row_width(row); i++) {
            int length;

            xq_push(cells, apr_pstrdup(pool, xq_row_value(row, i, &length)));
        }
        xq_push(rows, cells);
        xq_row_free(row);
    }
    return NULL;
}

xq_list *xq_session_fetch(xq_session *session, apr_pool_t *pool, const char *sql, const xq_list *values)
{
    return xq_session_send(session, &(xq_command){.sql = sql, .values = values}, 1)
               ? xq_session_rows(session, pool)
               : NULL;
}

bool xq_session_check_role(xq_session *session)
{
    xq_transaction chosen = session->transaction;
    bool accepted;

    if (!check_settings(session)) {
        return false;
    }
    if (!session->options.role || session->role_accepted) {
        return true;
    }
    xq_session_reset(session);
    accepted = xq_session_fetch(session, session->r->pool, "SELECT", NULL) != NULL;
    xq_session_begin(session, chosen);
    return accepted;
}

void xq_session_reset(xq_session *session)
{
    if (session->connection) {
        roll_back(session);
    }
    xq_session_begin(session, XQ_EACH_BATCH);
}

void xq_session_release(xq_session *session)
{
    xq_session_reset(session);
    xq_return_connection(session);
}
