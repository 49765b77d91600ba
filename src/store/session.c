/*
 * Transactions, and the settings that they run under.
 *
 * Every setting is local to the transaction. So none reaches the connection's next user, and none is lost
 * behind a pooler that hands out a new backend for each transaction.
 */
#include "store/internal.h"

#include "base/buffer.h"
#include "base/log.h"

#include <apr_strings.h>
#include <http_log.h>

APLOG_USE_MODULE(xquery);

/* A long write outgrows the plans that were made while its tables were small, foreign keys' own among them.
 */
enum {
    STATEMENTS_BETWEEN_PLANS = 500
};

enum {
    /* The server's limit is the later by this much, so that ours is the one that a client meets. */
    LIMIT_MARGIN_MS = 1000,
    /* The first version of PostgreSQL that can look for its client while a query runs. */
    CHECKS_CLIENT_FROM = 140000
};

/* Settings that the server reports, and so need setting only where they differ. */
static const struct {
    const char *name;
    const char *value;
    const char *also_fine;
} reported[] = {{"client_encoding", "UTF8", "UTF8"},
                {"TimeZone", "UTC", "Etc/UTC"},
                {"DateStyle", "ISO, MDY", "ISO, MDY"},
                {"IntervalStyle", "postgres", "postgres"}};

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

/* The value goes as bytes, since the connection's own encoding is still in force when it is read. */
static void add_setting(xq_buffer *sql, xq_list *values, int *lengths, const char *name, const char *value)
{
    if (value) {
        lengths[xq_count(values)] = (int)strlen(value);
        xq_push(values, value);
        xq_printf(sql, ", set_config('%s', convert_from($%d, 'UTF8'), true)", name, xq_count(values));
    }
}

/*
 * A child that is killed cancels nothing, so the server must end the query by itself. A lower limit that the
 * administrator has set stands. PostgreSQL refuses the check of the connection on some systems, and never on
 * Linux.
 */
static void add_limits(const xq_session *session, xq_buffer *sql)
{
    apr_int64_t limit =
        apr_time_as_msec(session->options.timeout + session->options.client_wait) + LIMIT_MARGIN_MS;

    limit = limit < APR_INT32_MAX ? limit : APR_INT32_MAX;
    xq_put(sql, ", CASE WHEN current_setting('statement_timeout')::interval NOT BETWEEN '1ms' AND '");
    xq_put_integer(sql, limit);
    xq_put(sql, "ms' THEN set_config('statement_timeout', '");
    xq_put_integer(sql, limit);
    xq_put(sql, "', true) END");
    if (PQserverVersion(session->connection) >= CHECKS_CLIENT_FROM) {
        xq_put(sql, ", CASE WHEN strpos(version(), 'linux') > 0"
                    " THEN set_config('client_connection_check_interval', '1000', true) END");
    }
}

static bool queue_settings(xq_session *session)
{
    /* The user and the role come beside the location's own. */
    int most = xq_count(session->options.settings) + 2;
    xq_buffer sql = xq_buffer_make(session->r->pool);
    xq_list *values = xq_list_new(session->r->pool);
    int *lengths = apr_palloc(session->r->pool, most * sizeof *lengths);
    int *binary = apr_palloc(session->r->pool, most * sizeof *binary);

    for (int i = 0; i < most; i++) {
        binary[i] = 1;
    }
    /* JIT compiles for far longer than most of these queries run. */
    xq_put(&sql, "SELECT set_config('jit', 'off', true), set_config('extra_float_digits', '1', true), "
                 "set_config('bytea_output', 'hex', true), set_config('array_nulls', 'on', true), "
                 "set_config('xmloption', 'content', true)");
    for (int i = 0; i < XQ_LENGTH(reported); i++) {
        const char *now = PQparameterStatus(session->connection, reported[i].name);

        if (!now || (strcmp(now, reported[i].value) != 0 && strcmp(now, reported[i].also_fine) != 0)) {
            xq_printf(&sql, ", set_config('%s', '%s', true)", reported[i].name, reported[i].value);
        }
    }
    if (session->transaction != XQ_WRITING) {
        xq_put(&sql, ", set_config('transaction_read_only', 'on', true)");
    }
    add_limits(session, &sql);
    if (session->options.refuse_policies) {
        xq_put(&sql, ", set_config('row_security', 'off', true)");
    }
    if (session->introspecting) {
        /* To plan the routine check anew for its values would add a fifth to its cost. */
        xq_put(&sql, ", set_config('plan_cache_mode', 'force_generic_plan', true)");
    }
    else {
        /* Left unset it would be null on a new connection, but empty on a used one. */
        add_setting(&sql, values, lengths, "xquery.user", session->options.user ? session->options.user : "");
        XQ_EACH (const xq_session_setting, setting, session->options.settings) {
            add_setting(&sql, values, lengths, apr_pstrcat(session->r->pool, "xquery.", setting->name, NULL),
                        setting->value);
        }
        add_setting(&sql, values, lengths, "role", session->options.role);
    }
    return xq_queue(session, XQ_MESSAGE_SETTINGS, &(xq_command){xq_buffer_text(&sql), values, NULL}, lengths,
                    binary);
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
static bool queue_opening(xq_session *session, bool is_lone_read)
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
           && queue_settings(session)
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
    bool sent = may_send(session) && queue_opening(session, is_lone_read);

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
    return xq_session_send(session, &(xq_command){sql, values, NULL}, 1) ? xq_session_rows(session, pool)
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
