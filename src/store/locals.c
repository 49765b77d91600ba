/*
 * The settings that a transaction runs under.
 *
 * Every one is local to the transaction. So none reaches the connection's next user, and none is lost behind
 * a pooler that hands out a new backend for each transaction.
 *
 * To make them all costs the backend as much as to read a row by its key. So a busy connection is asked what
 * its defaults are, and for a moment those that are right already are left alone. Only for a moment, since a
 * reload or another module may change them. Such a connection also leaves out the guards for a brief command,
 * which has no use for them. With no role or user to set, that then runs alone.
 */
#include "store/internal.h"

#include "base/buffer.h"
#include "base/text.h"

#include <apr_strings.h>

enum {
    /* The server's limit is the later by this much, so that ours is the one that a client meets. */
    LIMIT_MARGIN_MS = 1000,
    /* The first version of PostgreSQL that can look for its client while a query runs. */
    CHECKS_CLIENT_FROM = 140000,
    /* How long defaults are trusted; and the transactions in that time that make it worth asking for them. */
    MOMENT_MS = 100,
    BUSY_TRANSACTIONS = 8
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

/* Those that it does not. */
static const struct {
    const char *name;
    const char *value;
} unreported[] = {
    {"extra_float_digits", "1"}, {"bytea_output", "hex"}, {"array_nulls", "on"}, {"xmloption", "content"}};

/* PostgreSQL refuses the check of the connection on some systems, and never on Linux. */
#define CAN_CHECK_CLIENT "strpos(version(), 'linux') > 0"

/* The columns that tell the defaults. One follows for each of the unreported settings. */
enum {
    COLUMN_BACKEND,
    COLUMN_TIMEOUT,
    COLUMN_USER,
    COLUMN_LACKS_CHECK,
    COLUMN_JIT,
    COLUMN_UNREPORTED
};

static bool queue_question(xq_session *session)
{
    xq_buffer sql = xq_buffer_make(session->r->pool);

    xq_put(&sql, "SELECT pg_backend_pid()::text,"
                 " (extract(epoch FROM current_setting('statement_timeout')::interval) * 1000)::int8::text,"
                 " current_setting('xquery.user', true),"
                 " (" CAN_CHECK_CLIENT
                 " AND current_setting('client_connection_check_interval', true) <> '1s')::text,"
                 " current_setting('jit')");
    for (int i = 0; i < XQ_LENGTH(unreported); i++) {
        xq_printf(&sql, ", current_setting('%s')", unreported[i].name);
    }
    return xq_queue(session, XQ_MESSAGE_DEFAULTS, &(xq_command){.sql = xq_buffer_text(&sql)}, NULL, NULL);
}

static bool has_text(const PGresult *result, int column, const char *text)
{
    return !PQgetisnull(result, 0, column) && strcmp(PQgetvalue(result, 0, column), text) == 0;
}

void xq_note_defaults(xq_session *session, const PGresult *result)
{
    xq_defaults *defaults = &session->statements->defaults;

    /* A pooler makes up the process id that libpq is given. */
    defaults->are_known =
        apr_atoi64(PQgetvalue(result, 0, COLUMN_BACKEND)) == PQbackendPID(session->connection);
    defaults->timeout = apr_atoi64(PQgetvalue(result, 0, COLUMN_TIMEOUT));
    defaults->has_no_user = has_text(result, COLUMN_USER, "");
    defaults->lacks_check = has_text(result, COLUMN_LACKS_CHECK, "true");
    defaults->has_no_jit = has_text(result, COLUMN_JIT, "off");
    defaults->right = 0;
    for (int i = 0; i < XQ_LENGTH(unreported); i++) {
        defaults->right |= (unsigned)has_text(result, COLUMN_UNREPORTED + i, unreported[i].value) << i;
    }
}

/* Count a transaction, and say whether the defaults are to be asked for in it. */
static bool is_time_to_ask(xq_defaults *defaults)
{
    apr_time_t now = apr_time_now();
    bool was_busy = defaults->transactions >= BUSY_TRANSACTIONS;

    if (now >= defaults->since && now - defaults->since < apr_time_from_msec(MOMENT_MS)) {
        defaults->transactions++;
        return false;
    }
    *defaults = (xq_defaults){.since = now};
    return was_busy;
}

/* The statement that makes the settings. */
typedef struct {
    xq_buffer sql;
    xq_list *values;
    int *lengths;
} setter;

static void add(setter *s, const char *expression)
{
    xq_put(&s->sql, s->sql.length == 0 ? "SELECT " : ", ");
    xq_put(&s->sql, expression);
}

static void add_constant(setter *s, const char *name, const char *value)
{
    add(s, "set_config('");
    xq_put(&s->sql, name);
    xq_put(&s->sql, "', '");
    xq_put(&s->sql, value);
    xq_put(&s->sql, "', true)");
}

/* The value goes as bytes, since the connection's own encoding is still in force when it is read. */
static void add_value(setter *s, const char *name, const char *value)
{
    s->lengths[xq_count(s->values)] = (int)strlen(value);
    xq_push(s->values, value);
    add(s, "set_config('");
    xq_printf(&s->sql, "%s', convert_from($%d, 'UTF8'), true)", name, xq_count(s->values));
}

/* What no answer may depend on. */
static void add_forms(setter *s, const PGconn *connection, const xq_defaults *known)
{
    for (int i = 0; i < XQ_LENGTH(unreported); i++) {
        if (!known || !(known->right & 1U << i)) {
            add_constant(s, unreported[i].name, unreported[i].value);
        }
    }
    for (int i = 0; i < XQ_LENGTH(reported); i++) {
        const char *now = PQparameterStatus(connection, reported[i].name);

        if (!xq_text_is(now, reported[i].value) && !xq_text_is(now, reported[i].also_fine)) {
            add_constant(s, reported[i].name, reported[i].value);
        }
    }
}

/*
 * A child that is killed cancels nothing, so the server must end the query by itself. A lower limit that the
 * administrator has set stands.
 */
static void add_limits(setter *s, const xq_session *session, const xq_defaults *known)
{
    apr_int64_t wanted =
        apr_time_as_msec(session->options.timeout + session->options.client_wait) + LIMIT_MARGIN_MS;
    int limit = wanted < APR_INT32_MAX ? (int)wanted : APR_INT32_MAX;

    if (!known) {
        add(s, "CASE WHEN current_setting('statement_timeout')::interval NOT BETWEEN '1ms' AND ");
        xq_printf(&s->sql, "'%dms' THEN set_config('statement_timeout', '%d', true) END", limit, limit);
    }
    else if (known->timeout == 0 || known->timeout > limit) {
        add_constant(s, "statement_timeout", apr_itoa(session->r->pool, limit));
    }
    if (!known && PQserverVersion(session->connection) >= CHECKS_CLIENT_FROM) {
        add(s, "CASE WHEN " CAN_CHECK_CLIENT
               " THEN set_config('client_connection_check_interval', '1000', true) END");
    }
    else if (known && known->lacks_check) {
        add_constant(s, "client_connection_check_interval", "1000");
    }
}

/* What keeps a statement from writing, or from taking long. JIT compiles for far longer than most of them
 * run. */
static void add_guards(setter *s, const xq_session *session, const xq_defaults *known)
{
    if (!known || !known->has_no_jit) {
        add_constant(s, "jit", "off");
    }
    if (session->transaction != XQ_WRITING
        && !(known
             && xq_text_is(PQparameterStatus(session->connection, "default_transaction_read_only"), "on"))) {
        add_constant(s, "transaction_read_only", "on");
    }
    add_limits(s, session, known);
}

static void add_identity(setter *s, const xq_session *session, const xq_defaults *known)
{
    const xq_session_options *options = &session->options;

    /* Left unset it would be null on a new connection, but empty on a used one. */
    if (options->user || !known || !known->has_no_user) {
        add_value(s, "xquery.user", options->user ? options->user : "");
    }
    XQ_EACH (const xq_session_setting, setting, options->settings) {
        add_value(s, apr_pstrcat(session->r->pool, "xquery.", setting->name, NULL), setting->value);
    }
    if (options->role) {
        add_value(s, "role", options->role);
    }
}

static bool queue_setter(xq_session *session, const xq_defaults *known, bool is_brief)
{
    apr_pool_t *pool = session->r->pool;
    /* The user and the role come beside the location's own. */
    int most = xq_count(session->options.settings) + 2;
    setter s = {xq_buffer_make(pool), xq_list_new(pool), apr_palloc(pool, most * sizeof(int))};
    int *binary = apr_palloc(pool, most * sizeof *binary);

    for (int i = 0; i < most; i++) {
        binary[i] = 1;
    }
    add_forms(&s, session->connection, known);
    if (!known || !is_brief) {
        add_guards(&s, session, known);
    }
    if (session->options.refuse_policies) {
        add_constant(&s, "row_security", "off");
    }
    if (session->introspecting) {
        /* To plan the routine check anew for its values would add a fifth to its cost. */
        add_constant(&s, "plan_cache_mode", "force_generic_plan");
    }
    else {
        add_identity(&s, session, known);
    }
    return s.sql.length == 0
           || xq_queue(session, XQ_MESSAGE_SETTINGS,
                       &(xq_command){.sql = xq_buffer_text(&s.sql), .values = s.values}, s.lengths, binary);
}

bool xq_queue_settings(xq_session *session, bool is_brief)
{
    xq_defaults *defaults = &session->statements->defaults;

    xq_statement_cache_check(session->statements, session->connection);
    if (session->options.prepare && is_time_to_ask(defaults) && !queue_question(session)) {
        return false;
    }
    return queue_setter(session, session->options.prepare && defaults->are_known ? defaults : NULL, is_brief);
}
