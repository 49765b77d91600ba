/* Finding the bind parameter that PostgreSQL 13 could not read. Later versions say so themselves. */
#include "store/internal.h"

#include "base/text.h"

#include <apr_strings.h>

enum {
    NAMES_PARAMETERS_FROM = 140000
};

/* The number of the first value that cannot be read alone, from 1; or 0. */
static int first_unreadable(xq_session *session, apr_pool_t *pool, const xq_list *values,
                            const xq_list *types)
{
    xq_command *commands = apr_palloc(pool, sizeof(xq_command) * (apr_size_t)xq_count(values));

    XQ_EACH (const xq_type, type, types) {
        apr_array_header_t *oids = apr_array_make(pool, 1, sizeof(xq_oid));

        APR_ARRAY_PUSH(oids, xq_oid) = xq_type_unnamed(type);
        commands[type_index] = (xq_command){
            .sql = xq_type_unnamed(type) ? "SELECT $1 WHERE false"
                                         : apr_psprintf(pool, "SELECT $1::%s WHERE false", type->sql),
            .values = XQ_LIST(pool, xq_at(values, type_index)),
            .oids = oids};
    }
    if (!xq_session_send(session, commands, xq_count(values))) {
        return 0;
    }
    for (int i = 0; i < xq_count(values); i++) {
        if (!xq_session_rows(session, pool)) {
            return i + 1;
        }
    }
    return 0;
}

void xq_session_find_parameter(xq_session *session, const xq_list *values, const xq_list *types)
{
    xq_error *error = session->error;
    bool was_writing = session->transaction == XQ_WRITING;
    bool prepare = session->options.prepare;
    apr_pool_t *scratch;
    int number;

    if (!session->connection || session->dropped
        || PQserverVersion(session->connection) >= NAMES_PARAMETERS_FROM || !error->sqlstate
        || (error->kind != XQ_ERR_DATA && error->kind != XQ_ERR_INTERNAL) || xq_count(values) == 0) {
        return;
    }
    /* A type that was dropped fails the lookup of its object id, which is no fault of the value's. */
    if (error->transient && xq_text_is(error->sqlstate, "XX000")) {
        return;
    }
    /* The failure has undone the write already. */
    if (was_writing) {
        xq_session_reset(session);
    }
    apr_pool_create(&scratch, session->r->pool);
    session->error = xq_error_new(scratch);
    session->options.prepare = false;
    number = first_unreadable(session, scratch, values, types);
    if (xq_text_is(session->error->sqlstate, error->sqlstate)
        && xq_text_is(session->error->cause, error->cause)) {
        error->parameter = number;
    }
    session->options.prepare = prepare;
    session->error = error;
    apr_pool_destroy(scratch);
    if (was_writing) {
        xq_session_begin(session, XQ_WRITING);
        session->undone = true;
    }
}
