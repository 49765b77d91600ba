/*
 * One request's use of the database. It borrows a connection when it first needs one, and sends each batch of
 * statements in one round trip. Failures are recorded in the error that the session was opened with.
 */
#ifndef XQ_STORE_SESSION_H
#define XQ_STORE_SESSION_H

#include "base/error.h"
#include "catalog/catalog.h"

#include <apr_strings.h>
#include <apr_time.h>

typedef struct xq_session xq_session;

/* One row, with its values in PostgreSQL's binary forms. */
typedef struct xq_row xq_row;

typedef struct {
    const char *sql;
    const xq_list *values;          /* the text of each bind parameter, NULL for null; or no list */
    const apr_array_header_t *oids; /* of xq_oid: each one's type, or 0 to infer it; or no list */
    bool is_brief;                  /* it cannot write, and only a lock can make it take long */
} xq_command;

typedef enum {
    XQ_EACH_BATCH, /* each batch is a read-only transaction of its own, with one snapshot */
    XQ_READING,    /* all batches share a read-only snapshot; one may fail without harm to the next */
    XQ_WRITING     /* all batches share a transaction, which any failure undoes */
} xq_transaction;

/* Choose how the following batches run. Call it only while no transaction is open. */
void xq_session_begin(xq_session *session, xq_transaction transaction);

/* Commit what xq_session_begin began, and return to XQ_EACH_BATCH. False if it did not, or may not have. */
bool xq_session_commit(xq_session *session);

/*
 * If `error` is a plain RAISE EXCEPTION, make it the client's, with its message. Call it only for a statement
 * that fires triggers: what a policy or a function raises in a read is not for the client.
 */
void xq_blame_change(xq_error *error);

/* Send a batch. Read each command's rows to their end with xq_session_next, or call xq_session_abandon. */
bool xq_session_send(xq_session *session, const xq_command *commands, int count);

/*
 * Wait for the current command's next row, which the caller frees. `*row` is NULL after its last, and the
 * next call moves on to the next command. A failure ends the whole batch.
 */
bool xq_session_next(xq_session *session, xq_row **row);

/* Stop the batch, if one is running, and leave the connection usable. */
void xq_session_abandon(xq_session *session);

/* The current command's rows, whose columns are all text, as lists of strings (NULL for null); or NULL. */
xq_list *xq_session_rows(xq_session *session, apr_pool_t *pool);

/* Send one command, and return its xq_session_rows. For small results of the module's own SQL. */
xq_list *xq_session_fetch(xq_session *session, apr_pool_t *pool, const char *sql, const xq_list *values);

/* From the rows of EXPLAIN, whose first ends in `(cost=0.00..1.25 rows=25 width=4)`: the estimate, or -1. */
static inline apr_int64_t xq_planned_rows(const xq_list *plan)
{
    const char *figures = xq_count(plan) > 0 ? strrchr(xq_at(xq_at(plan, 0), 0), '(') : NULL;
    const char *rows = figures ? strstr(figures, " rows=") : NULL;

    return rows ? apr_atoi64(rows + strlen(" rows=")) : -1;
}

/*
 * After a command has failed, fill in the error's `parameter` if the server is one that does not name it.
 * `values` are the command's, and `types` the xq_type of each.
 */
void xq_session_find_parameter(xq_session *session, const xq_list *values, const xq_list *types);

/*
 * Fail with XQ_ERR_DENIED if the session has a role that PostgreSQL refuses, or a setting with no value. It
 * costs a round trip only if no batch has run under that role.
 */
bool xq_session_check_role(xq_session *session);

/*
 * Move the time by which the database must have answered earlier, or later by `interval`. The first returns
 * the interval that undoes it.
 */
apr_interval_time_t xq_session_shorten(xq_session *session, apr_time_t deadline);
void xq_session_extend(xq_session *session, apr_interval_time_t interval);

/* Note that no statement will wait for the client, so that the server's own time limit need not allow for
 * that. */
void xq_session_ignore_client(xq_session *session);

/* Undo any open transaction, and return to XQ_EACH_BATCH. */
void xq_session_reset(xq_session *session);

/* The same, and give the connection back. The session may be used again. */
void xq_session_release(xq_session *session);

/* A value and its length, valid until the row is freed; NULL for null. It is also terminated. */
const char *xq_row_value(const xq_row *row, int column, int *length);
int xq_row_width(const xq_row *row);
xq_oid xq_row_type(const xq_row *row, int column);
void xq_row_free(xq_row *row);

#endif
