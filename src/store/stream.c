/* Choosing between a batch and COPY for an answer's statements, and running them in turn. */
#include "store/stream.h"

#include "store/internal.h"

#include <apr_strings.h>
#include <assert.h>

struct xq_stream {
    xq_session *session;
    const xq_read *reads;
    int count;
    int at;                 /* the read whose rows come next */
    apr_int64_t rows;       /* that it has given */
    const xq_copy **copies; /* for each read, NULL if it is not copied; or no array, for one batch */
    bool is_sent;           /* the current read is */
    bool owns_transaction;
};

/* Send one command that only serves another, and so is neither kept prepared nor counted. */
static xq_list *fetch_aside(xq_session *session, const char *sql, const xq_list *values)
{
    xq_list *rows;

    session->is_aside = true;
    rows = xq_session_fetch(session, session->r->pool, sql, values);
    session->is_aside = false;
    return rows;
}

/* NULL if it fails. That is left for the statement itself to report, unless it could not even try. */
static const xq_list *explain(xq_session *session, const char *sql, const xq_list *values)
{
    const xq_list *plan = fetch_aside(session, apr_pstrcat(session->r->pool, "EXPLAIN ", sql, NULL), values);
    xq_error_kind kind = session->error->kind;

    if (!plan && kind != XQ_ERR_TIMEOUT && kind != XQ_ERR_ABORTED && kind != XQ_ERR_UNAVAILABLE) {
        xq_error_clear(session->error);
    }
    return plan;
}

/* How to copy a read; NULL if it is better sent as it is, or on failure. */
static const xq_copy *choose(xq_session *session, const xq_read *read)
{
    apr_pool_t *pool = session->r->pool;
    const xq_command *command = &read->command;
    xq_size size = xq_size_of(session->database, command->sql);
    const xq_copy *copy;
    const xq_list *plan;
    const xq_list *other;

    if (size == XQ_SIZE_SMALL || (size == XQ_SIZE_UNKNOWN && !read->is_whole)
        || !(copy = xq_copy_of(pool, command, read->types))) {
        return NULL;
    }
    if (size == XQ_SIZE_LARGE && xq_count(command->values) == 0) {
        return copy;
    }
    if (!(plan = explain(session, command->sql, command->values))
        || (size == XQ_SIZE_UNKNOWN && xq_planned_rows(plan) < XQ_MANY_ROWS)) {
        return NULL;
    }
    /* The planner cannot see the values of a copy, and may do far worse without them. */
    other = xq_count(command->values) > 0 ? explain(session, copy->select, NULL) : plan;
    return other && xq_plans_match(pool, plan, other) ? copy : NULL;
}

static bool choose_all(xq_stream *stream)
{
    xq_session *session = stream->session;

    for (int i = 0; i < stream->count && session->transaction != XQ_WRITING; i++) {
        const xq_copy *copy = choose(session, &stream->reads[i]);

        if (xq_failed(session->error)) {
            return false;
        }
        if (copy && !stream->copies) {
            stream->copies = apr_pcalloc(session->r->pool, stream->count * sizeof(const xq_copy *));
        }
        if (copy) {
            stream->copies[i] = copy;
        }
    }
    if (stream->copies && session->transaction == XQ_EACH_BATCH) {
        stream->owns_transaction = true;
        xq_session_begin(session, XQ_READING);
    }
    return true;
}

static bool send_batch(const xq_stream *stream)
{
    xq_command *commands = apr_palloc(stream->session->r->pool, stream->count * sizeof *commands);

    for (int i = 0; i < stream->count; i++) {
        commands[i] = stream->reads[i].command;
    }
    return xq_session_send(stream->session, commands, stream->count);
}

/*
 * COPY does not name its columns' types, and would not say which value it refused. The statement does both,
 * with no rows, and its locks then keep the types as they are.
 */
static bool send_copy(xq_session *session, const xq_command *command, const xq_copy *copy)
{
    apr_pool_t *pool = session->r->pool;
    apr_array_header_t *types = apr_array_make(pool, 8, sizeof(xq_oid));
    bool is_described;

    session->described = types;
    is_described =
        fetch_aside(session, apr_pstrcat(pool, "SELECT * FROM (", command->sql, ") s LIMIT 0", NULL),
                    command->values)
        != NULL;
    session->described = NULL;
    return is_described && (!copy->setter || fetch_aside(session, copy->setter, command->values))
           && xq_copy_begin(session, copy->select, types);
}

xq_stream *xq_stream_open(xq_session *session, const xq_read *reads, int count)
{
    xq_stream *stream = XQ_NEW(session->r->pool, xq_stream);

    *stream = (xq_stream){.session = session, .reads = reads, .count = count};
    if (!choose_all(stream)) {
        return NULL;
    }
    stream->is_sent = !stream->copies;
    return count == 0 || stream->copies || send_batch(stream) ? stream : NULL;
}

static bool send_alone(const xq_stream *stream)
{
    const xq_command *command = &stream->reads[stream->at].command;
    const xq_copy *copy = stream->copies[stream->at];

    return copy ? send_copy(stream->session, command, copy) : xq_session_send(stream->session, command, 1);
}

bool xq_stream_next(xq_stream *stream, xq_row **row)
{
    xq_session *session = stream->session;

    assert(stream->at < stream->count);
    *row = NULL;
    if (!stream->is_sent && !(stream->is_sent = send_alone(stream))) {
        return false;
    }
    if (!(session->copied ? xq_copy_next(session, row) : xq_session_next(session, row))) {
        return false;
    }
    if (*row) {
        stream->rows++;
        return true;
    }
    xq_note_size(session->database, stream->reads[stream->at].command.sql,
                 stream->rows < XQ_MANY_ROWS ? XQ_SIZE_SMALL : XQ_SIZE_LARGE);
    stream->at++;
    stream->rows = 0;
    stream->is_sent = !stream->copies;
    return true;
}

void xq_stream_close(xq_stream *stream)
{
    xq_session_abandon(stream->session);
    if (stream->owns_transaction) {
        xq_session_reset(stream->session);
    }
}
