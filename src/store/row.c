/* One row, whether libpq gave it as a result or as a message of COPY. */
#include "store/internal.h"

#include <assert.h>

xq_row *xq_row_new(xq_session *session, int width)
{
    xq_row *row = session->spare_rows;

    /* All the spare ones have room for the widest so far. */
    if (width > session->widest_row) {
        session->widest_row = width;
        session->spare_rows = row = NULL;
    }
    if (row) {
        session->spare_rows = row->next_spare;
    }
    else {
        row = apr_palloc(session->r->pool, sizeof *row + session->widest_row * sizeof(xq_cell));
    }
    *row = (xq_row){.session = session, .room = session->widest_row, .width = width};
    return row;
}

/* A nested answer's rows are wide, and few of their columns are read. So this one has no cells. */
xq_row *xq_row_of_result(xq_session *session, PGresult *result)
{
    xq_row *row = xq_row_new(session, 0);

    row->result = result;
    return row;
}

const char *xq_row_value(const xq_row *row, int column, int *length)
{
    if (row->result) {
        *length = PQgetlength(row->result, 0, column);
        return *length == 0 && PQgetisnull(row->result, 0, column) ? NULL
                                                                   : PQgetvalue(row->result, 0, column);
    }
    assert(column >= 0 && column < row->width);
    *length = row->cells[column].length;
    return row->cells[column].bytes;
}

int xq_row_width(const xq_row *row)
{
    return row->result ? PQnfields(row->result) : row->width;
}

xq_oid xq_row_type(const xq_row *row, int column)
{
    assert(row->result || column < row->width);
    return row->result ? PQftype(row->result, column) : row->types[column];
}

void xq_row_free(xq_row *row)
{
    if (!row) {
        return;
    }
    if (row->result) {
        PQclear(row->result);
    }
    else {
        PQfreemem(row->message);
    }
    if (row->room == row->session->widest_row) {
        row->next_spare = row->session->spare_rows;
        row->session->spare_rows = row;
    }
}
