/* Reading a SELECT's rows by binary COPY. libpq allows that only outside a pipeline. */
#include "store/internal.h"

#include <apr_strings.h>
#include <arpa/inet.h>
#include <assert.h>

/* What precedes the first row: a signature, no flags, and an empty extension. */
static const char header[] = "PGCOPY\n\377\r\n\0"
                             "\0\0\0\0"
                             "\0\0\0\0";
/* What stands in place of a row at the end. */
static const char trailer[] = "\377\377";

static bool fail_form(xq_session *session)
{
    return xq_fail(session->error, XQ_ERR_INTERNAL, "COPY gave a row in an unknown form");
}

/* Wait for the next result, and fail unless it has that status. */
static bool expect(xq_session *session, ExecStatusType status)
{
    PGresult *result;
    bool is_expected;

    if (!xq_await_result(session)) {
        return false;
    }
    result = PQgetResult(session->connection);
    is_expected = PQresultStatus(result) == status || xq_record_failure(session, result, false);
    PQclear(result);
    return is_expected;
}

bool xq_copy_begin(xq_session *session, const char *select, const apr_array_header_t *types)
{
    const char *sql = apr_pstrcat(session->r->pool, "COPY (", select, ") TO STDOUT (FORMAT binary)", NULL);

    /* The transaction holds the role and the settings. */
    assert(session->transaction == XQ_READING);
    xq_log_sql(session, sql);
    if (PQtransactionStatus(session->connection) != PQTRANS_INTRANS
        || !PQsendQueryParams(session->connection, sql, 0, NULL, NULL, NULL, NULL, 0)) {
        return xq_record_failure(session, NULL, false);
    }
    xq_start_clock(session);
    session->tallies[XQ_TALLY_STATEMENTS]++;
    session->copied = types;
    session->awaits_header = true;
    return expect(session, PGRES_COPY_OUT);
}

/* Find the values of a row, each of which follows its length. False if they do not fill it. */
static bool split(xq_row *row, char *at, const char *end)
{
    apr_uint16_t width;

    if (end - at < (int)sizeof width) {
        return false;
    }
    memcpy(&width, at, sizeof width);
    at += sizeof width;
    for (xq_cell *cell = row->cells; cell < row->cells + row->width; cell++) {
        apr_uint32_t word;
        int length;

        if (end - at < (int)sizeof word) {
            return false;
        }
        memcpy(&word, at, sizeof word);
        length = (apr_int32_t)ntohl(word);
        /* This ends the value before. libpq has ended the last. */
        *at = '\0';
        at += sizeof word;
        if (length > end - at) {
            return false;
        }
        *cell = length < 0 ? (xq_cell){NULL, 0} : (xq_cell){at, length};
        at += cell->length;
    }
    return at == end && ntohs(width) == row->width;
}

/* Make a row of one message, and take over its memory. `*row` stays NULL for the trailer. */
static bool take(xq_session *session, char *message, int length, xq_row **row)
{
    char *at = message;
    const char *end = message + length;
    xq_row *made = xq_row_new(session, session->copied->nelts);
    bool is_trailer;

    made->message = message;
    made->types = (const xq_oid *)session->copied->elts;
    if (session->awaits_header && length >= (int)sizeof header - 1
        && memcmp(at, header, sizeof header - 1) == 0) {
        session->awaits_header = false;
        at += sizeof header - 1;
    }
    if (!session->awaits_header && split(made, at, end)) {
        session->tallies[XQ_TALLY_ROWS]++;
        *row = made;
        return true;
    }
    is_trailer = end - at == sizeof trailer - 1 && memcmp(at, trailer, sizeof trailer - 1) == 0;
    xq_row_free(made);
    return is_trailer || fail_form(session);
}

static bool finish(xq_session *session)
{
    if (!expect(session, PGRES_COMMAND_OK) || !xq_await_result(session)) {
        return false;
    }
    PQclear(PQgetResult(session->connection));
    session->copied = NULL;
    xq_stop_clock(session);
    return true;
}

bool xq_copy_next(xq_session *session, xq_row **row)
{
    for (*row = NULL; !*row;) {
        char *message;
        int length = PQgetCopyData(session->connection, &message, true);

        if (length == -1) {
            return finish(session);
        }
        if (length < 0) {
            return xq_record_failure(session, NULL, false);
        }
        if (length == 0 ? !xq_await_much_input(session) : !take(session, message, length, row)) {
            return false;
        }
    }
    return true;
}

bool xq_copy_drain(xq_session *session, apr_time_t deadline)
{
    PGconn *connection = session->connection;

    while (PQstatus(connection) == CONNECTION_OK && apr_time_now() < deadline
           && xq_await_quietly(connection, deadline)) {
        PGresult *result = PQgetResult(connection);
        int length = -1;
        char *message;

        if (!result) {
            return true;
        }
        /* libpq gives this result again and again, until the rows have been read. */
        while (PQresultStatus(result) == PGRES_COPY_OUT
               && (length = PQgetCopyData(connection, &message, true)) > 0) {
            PQfreemem(message);
        }
        PQclear(result);
        if (length == 0 && !xq_pump(connection, deadline - apr_time_now())) {
            break;
        }
    }
    return false;
}
