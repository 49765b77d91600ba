/* One row, whether libpq gave it as a result or as a message of COPY. */
#include "store/internal.h"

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

xq_row *xq_row_of_result(xq_session *session, PGresult *result)
{
    xq_row *row = xq_row_new(session, PQnfields(result));

    row->result = result;
    for (int i = 0; i < row->width; i++) {
        int length = PQgetlength(result, 0, i);

        row->cells[i] =
            (xq_cell){length == 0 && PQgetisnull(result, 0, i) ? NULL : PQgetvalue(result, 0, i), length};
    }
    return row;
}

const char *xq_row_value(const xq_row *row, int column, int *length)
{
    xq_cell cell = column >= 0 && column < row->width ? row->cells[column] : (xq_cell){NULL, 0};

    *length = cell.length;
    return cell.bytes;
}

int xq_row_width(const xq_row *row)
{
    return row->width;
}

xq_oid xq_row_type(const xq_row *row, int column)
{
    if (column >= row->width) {
        return 0;
    }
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
