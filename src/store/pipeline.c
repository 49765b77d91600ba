/* One batch on libpq's pipeline: queueing it, reading its answers row by row, and giving it up. */
#include "store/internal.h"

#include <apr_strings.h>

enum {
    TEXT = 0,
    BINARY = 1,
    /* A batch that is given up gets this long to end by itself, as a cancel costs a new connection. */
    GRACE_MS = 20,
    CANCEL_DELIVERY_MS = 2000,
    CANCEL_WAIT_MS = 500,
    MOST_CANCELS = 4
};

/* Whether the commands being sent are the request's own, and not the store's. */
static bool is_counted(const xq_session *session)
{
    return !session->introspecting && !session->is_aside;
}

static bool add_step(xq_session *session, int sent, int kind, xq_prepared *slot)
{
    if (!sent) {
        return xq_record_failure(session, NULL, false);
    }
    *(xq_message *)apr_array_push(session->steps) = (xq_message){kind, slot};
    return true;
}

static const Oid *types_of(const xq_command *command)
{
    return command->oids ? (const Oid *)command->oids->elts : NULL;
}

static bool prepare(xq_session *session, xq_prepared *slot, const xq_command *command)
{
    PGconn *connection = session->connection;

    session->tallies[XQ_TALLY_PREPARED]++;
    if (slot->exists) {
        char sql[sizeof slot->name + sizeof "DEALLOCATE "];

        apr_snprintf(sql, sizeof sql, "DEALLOCATE %s", slot->name);
        if (!add_step(session, PQsendQueryParams(connection, sql, 0, NULL, NULL, NULL, NULL, 0),
                      XQ_MESSAGE_DEALLOCATE, slot)) {
            return false;
        }
    }
    return add_step(
        session, PQsendPrepare(connection, slot->name, slot->sql, xq_count(command->oids), types_of(command)),
        XQ_MESSAGE_PREPARE, slot);
}

static bool open_batch(xq_session *session)
{
    xq_statement_cache_check(session->statements, session->connection);
    session->statements->batch++;
    session->step = session->commands_left = 0;
    session->step_begun = false;
    xq_start_clock(session);
    /* A blocking connection could deadlock on a large batch, with both sides writing. */
    return (PQsetnonblocking(session->connection, 1) == 0 && PQenterPipelineMode(session->connection))
           || xq_record_failure(session, NULL, false);
}

bool xq_queue(xq_session *session, int kind, const xq_command *command, const int *lengths,
              const int *formats)
{
    PGconn *connection = session->connection;
    int count = xq_count(command->values);
    const char *const *values = count ? (const char *const *)command->values->elts : NULL;
    /* SQL has no way to cast the results of a procedure to text. */
    int format = strncmp(command->sql, "CALL ", strlen("CALL ")) == 0 ? TEXT : BINARY;
    xq_prepared *slot = NULL;
    bool is_new = false;

    if (PQpipelineStatus(connection) == PQ_PIPELINE_OFF && !open_batch(session)) {
        return false;
    }
    /*
     * In a failed transaction nothing can be prepared or deallocated, not even the way out of it. And a
     * DEALLOCATE ahead of a BEGIN would take a snapshot, after which no isolation level can be set.
     */
    if (session->options.prepare && kind != XQ_MESSAGE_RECOVERY && kind != XQ_MESSAGE_CONTROL
        && !(kind == XQ_MESSAGE_COMMAND && session->is_aside)) {
        const char *role =
            kind == XQ_MESSAGE_COMMAND && !session->introspecting ? session->options.role : NULL;

        slot = xq_statement_slot(session->statements, command->sql, role ? role : "", &is_new);
    }
    if (is_new && !prepare(session, slot, command)) {
        return false;
    }
    session->commands_left += kind == XQ_MESSAGE_COMMAND;
    session->tallies[XQ_TALLY_STATEMENTS] += kind == XQ_MESSAGE_COMMAND && is_counted(session);
    return add_step(session,
                    slot
                        ? PQsendQueryPrepared(connection, slot->name, count, values, lengths, formats, format)
                        : PQsendQueryParams(connection, command->sql, count, types_of(command), values,
                                            lengths, formats, format),
                    kind, NULL);
}

bool xq_flush_batch(xq_session *session)
{
    return PQpipelineSync(session->connection) || xq_record_failure(session, NULL, false);
}

static const xq_message *current_step(const xq_session *session)
{
    return session->step < session->steps->nelts ? &APR_ARRAY_IDX(session->steps, session->step, xq_message)
                                                 : NULL;
}

/* Keep track of what the server has done. `result` is NULL at the end of a step. */
static void note_result(xq_session *session, const PGresult *result)
{
    const xq_message *step = current_step(session);

    if (!step || !result) {
        session->step += step != NULL;
        session->step_begun = false;
    }
    else if (PQresultStatus(result) == PGRES_COMMAND_OK) {
        if (step->slot) {
            step->slot->exists = step->slot->confirmed = step->kind == XQ_MESSAGE_PREPARE;
        }
        session->has_savepoint |= step->kind == XQ_MESSAGE_SAVEPOINT;
    }
    else if (PQresultStatus(result) == PGRES_TUPLES_OK) {
        session->role_accepted |= step->kind == XQ_MESSAGE_SETTINGS && !session->introspecting;
        if (step->kind == XQ_MESSAGE_DEFAULTS) {
            xq_note_defaults(session, result);
        }
    }
}

/* Rows must come one at a time, or libpq would hold them all. */
static void begin_step(xq_session *session)
{
    const xq_message *step = current_step(session);

    if (!session->step_begun && step && step->kind == XQ_MESSAGE_COMMAND) {
        PQsetSingleRowMode(session->connection);
    }
    session->step_begun = true;
}

static void close_batch(xq_session *session)
{
    xq_stop_clock(session);
    apr_array_clear(session->steps);
    session->must_reset |=
        !PQexitPipelineMode(session->connection) || PQsetnonblocking(session->connection, 0) != 0;
}

/* Drop answers until the batch's end, and return true; or return false at `deadline`. */
static bool drain(xq_session *session, apr_time_t deadline)
{
    if (session->copied) {
        return xq_copy_drain(session, deadline);
    }
    while (PQstatus(session->connection) == CONNECTION_OK && apr_time_now() < deadline) {
        PGresult *result;
        bool is_end;

        begin_step(session);
        if (!xq_await_quietly(session->connection, deadline)) {
            break;
        }
        result = PQgetResult(session->connection);
        is_end = result && PQresultStatus(result) == PGRES_PIPELINE_SYNC;
        note_result(session, result);
        PQclear(result);
        if (is_end) {
            return true;
        }
    }
    return false;
}

/* A cancel that arrives between two statements is lost, so it may take several. */
static bool cancel(xq_session *session)
{
    session->tallies[XQ_TALLY_CANCELS] += PQstatus(session->connection) == CONNECTION_OK;
    for (int i = 0; i < MOST_CANCELS && PQstatus(session->connection) == CONNECTION_OK; i++) {
        /* One that is still on its way could hit the connection's next query, so that must be dropped. */
        if (!xq_send_cancel(session->connection, CANCEL_DELIVERY_MS)) {
            break;
        }
        if (drain(session, apr_time_now() + apr_time_from_msec(CANCEL_WAIT_MS))) {
            return true;
        }
    }
    return false;
}

void xq_session_abandon(xq_session *session)
{
    if (!session->connection || session->dropped) {
        return;
    }
    if ((session->copied || PQpipelineStatus(session->connection) != PQ_PIPELINE_OFF)
        && !session->must_reset) {
        session->must_reset =
            !drain(session, apr_time_now() + apr_time_from_msec(GRACE_MS)) && !cancel(session);
        close_batch(session);
        xq_statement_cache_forget(session->statements, false);
    }
    session->copied = NULL;
    if (session->must_reset) {
        xq_stop_clock(session);
        xq_drop_connection(session);
        apr_array_clear(session->steps);
        session->must_reset = session->has_savepoint = false;
    }
}

static bool give_up(xq_session *session)
{
    xq_session_abandon(session);
    session->undone = session->transaction == XQ_WRITING;
    return false;
}

/* The batch's next result, which is NULL at the end of each step. */
static bool next_result(xq_session *session, PGresult **result)
{
    const xq_message *step = current_step(session);
    ExecStatusType status;

    begin_step(session);
    if (!xq_await_result(session)) {
        return give_up(session);
    }
    *result = PQgetResult(session->connection);
    status = *result ? PQresultStatus(*result) : PGRES_COMMAND_OK;
    if (status == PGRES_SINGLE_TUPLE) {
        return true;
    }
    note_result(session, *result);
    if (status != PGRES_COMMAND_OK && status != PGRES_TUPLES_OK && status != PGRES_PIPELINE_SYNC) {
        xq_record_failure(session, *result, step && step->kind == XQ_MESSAGE_SETTINGS);
    }
    else if (!step || step->kind != XQ_MESSAGE_REWRITE_CHECK || xq_judge_rewrite_check(session, *result)) {
        return true;
    }
    PQclear(*result);
    return give_up(session);
}

bool xq_finish_batch(xq_session *session)
{
    for (bool is_end = false; !is_end;) {
        PGresult *result;

        is_end = !current_step(session);
        if (!next_result(session, &result)) {
            return false;
        }
        PQclear(result);
    }
    close_batch(session);
    return true;
}

bool xq_session_next(xq_session *session, xq_row **row)
{
    *row = NULL;
    while (current_step(session)) {
        bool is_command = current_step(session)->kind == XQ_MESSAGE_COMMAND;
        PGresult *result;

        if (!next_result(session, &result)) {
            return false;
        }
        if (result && PQresultStatus(result) == PGRES_SINGLE_TUPLE) {
            session->tallies[XQ_TALLY_ROWS] += is_counted(session);
            *row = xq_row_of_result(session, result);
            return true;
        }
        if (is_command && !result) {
            return --session->commands_left > 0 || xq_finish_batch(session);
        }
        for (int i = 0; is_command && session->described && i < PQnfields(result); i++) {
            APR_ARRAY_PUSH(session->described, xq_oid) = PQftype(result, i);
        }
        PQclear(result);
    }
    return xq_fail(session->error, XQ_ERR_INTERNAL, "No query is running");
}
