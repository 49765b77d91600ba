/* Waiting for the database, with an eye on the clock and on the client. */
#include "store/internal.h"

#include <apr_portable.h>
#include <http_connection.h>
#include <http_core.h>
#include <poll.h>

/* How often a long wait looks at the client. A quick query never does, so a client may half-close. */
enum {
    SLICE_MS = 250
};

/* A backend takes longer than this to fill its socket's buffer, and so is not held up. */
enum {
    GATHER_MICROSECONDS = 400
};

bool xq_pump(PGconn *connection, apr_interval_time_t left)
{
    int unsent = PQflush(connection);
    struct pollfd socket = {.fd = PQsocket(connection), .events = unsent > 0 ? POLLIN | POLLOUT : POLLIN};
    int patience = left / 1000 < SLICE_MS ? (int)(left / 1000) + 1 : SLICE_MS;

    return unsent >= 0 && socket.fd >= 0 && (poll(&socket, 1, patience) <= 0 || PQconsumeInput(connection));
}

bool xq_client_has_left(conn_rec *client)
{
    /* An HTTP/2 stream has no socket of its own, but is marked when it is reset. */
    apr_socket_t *socket = client->master ? NULL : ap_get_conn_socket(client);
    struct pollfd watched = {.events = POLLRDHUP};

    if (socket && apr_os_sock_get(&watched.fd, socket) == APR_SUCCESS && poll(&watched, 1, 0) > 0) {
        client->aborted = 1;
    }
    return client->aborted;
}

bool xq_await_input(xq_session *session)
{
    apr_time_t now = apr_time_now();

    if (now >= session->deadline) {
        return xq_fail(session->error, XQ_ERR_TIMEOUT, "The query timed out");
    }
    if (now >= session->next_look) {
        session->next_look = now + apr_time_from_msec(SLICE_MS);
        if (xq_client_has_left(session->r->connection)) {
            return xq_fail(session->error, XQ_ERR_ABORTED, "The client has left");
        }
    }
    return xq_pump(session->connection, session->deadline - now) || xq_record_failure(session, NULL, false);
}

bool xq_await_much_input(xq_session *session)
{
    struct pollfd socket = {.fd = PQsocket(session->connection), .events = POLLIN};

    if (poll(&socket, 1, 0) == 0) {
        apr_sleep(GATHER_MICROSECONDS);
    }
    return xq_await_input(session);
}

bool xq_await_result(xq_session *session)
{
    while (PQisBusy(session->connection)) {
        if (!xq_await_input(session)) {
            return false;
        }
    }
    return true;
}

static void start_limit(xq_session *session, apr_time_t now)
{
    if (session->deadline == 0) {
        session->deadline = now + session->options.timeout;
        session->next_look = now + apr_time_from_msec(SLICE_MS);
    }
}

void xq_start_clock(xq_session *session)
{
    session->batch_start = apr_time_now();
    start_limit(session, session->batch_start);
}

void xq_stop_clock(xq_session *session)
{
    if (session->batch_start) {
        session->tallies[XQ_TALLY_MICROSECONDS] += apr_time_now() - session->batch_start;
    }
    session->batch_start = 0;
}

bool xq_await_quietly(PGconn *connection, apr_time_t deadline)
{
    while (PQisBusy(connection)) {
        apr_interval_time_t left = deadline - apr_time_now();

        if (left <= 0 || !xq_pump(connection, left)) {
            return false;
        }
    }
    return true;
}

apr_interval_time_t xq_session_shorten(xq_session *session, apr_time_t deadline)
{
    apr_interval_time_t cut;

    start_limit(session, apr_time_now());
    cut = deadline < session->deadline ? session->deadline - deadline : 0;
    session->deadline -= cut;
    return cut;
}

void xq_session_extend(xq_session *session, apr_interval_time_t interval)
{
    session->deadline += session->deadline ? interval : 0;
    session->batch_start += session->batch_start ? interval : 0;
}

void xq_session_ignore_client(xq_session *session)
{
    session->options.client_wait = 0;
}
