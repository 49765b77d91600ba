/* A session with no database behind it: every statement gives no rows. The handle is the request's error. */
#include "store/session.h"

#include "base/text.h"

#include <stdlib.h>

/* NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic ignored "-Wunused-parameter"

/* The fuzz targets' catalog hides a column of this name. */
static const char hidden[] = "\"secret\"";

bool xq_session_send(xq_session *session, const xq_command *commands, int count)
{
    for (int i = 0; i < count; i++) {
        if (strstr(commands[i].sql, hidden)) {
            return xq_fail((xq_error *)session, XQ_ERR_INTERNAL, "A hidden column in: %s", commands[i].sql);
        }
        XQ_EACH (const char, value, commands[i].values) {
            if (value && xq_utf8_span(value, strlen(value)) < strlen(value)) {
                return xq_fail((xq_error *)session, XQ_ERR_INTERNAL, "A parameter is not UTF-8: %s", value);
            }
        }
    }
    return true;
}

bool xq_session_next(xq_session *session, xq_row **row)
{
    *row = NULL;
    return true;
}

xq_list *xq_session_rows(xq_session *session, apr_pool_t *pool)
{
    return xq_list_new(pool);
}

xq_list *xq_session_fetch(xq_session *session, apr_pool_t *pool, const char *sql, const xq_list *values)
{
    return xq_session_send(session, &(xq_command){sql, values}, 1) ? xq_list_new(pool) : NULL;
}

void xq_session_begin(xq_session *session, xq_transaction transaction)
{
}

bool xq_session_commit(xq_session *session)
{
    return true;
}

bool xq_session_check_role(xq_session *session)
{
    return true;
}

void xq_session_abandon(xq_session *session)
{
}

apr_interval_time_t xq_session_shorten(xq_session *session, apr_time_t deadline)
{
    return 0;
}

void xq_session_extend(xq_session *session, apr_interval_time_t interval)
{
}

void xq_session_reset(xq_session *session)
{
}

void xq_session_release(xq_session *session)
{
}

/* There are no rows to ask about. */

const char *xq_row_value(const xq_row *row, int column, int *length)
{
    abort();
}

int xq_row_width(const xq_row *row)
{
    abort();
}

xq_oid xq_row_type(const xq_row *row, int column)
{
    abort();
}

void xq_row_free(xq_row *row)
{
}
/* NOLINTEND(misc-unused-parameters) */
