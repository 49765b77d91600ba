/* Writing the cells and lines of a grid in each of its formats. A line is its cells, one after another. */
#ifndef XQ_RENDER_TABLE_H
#define XQ_RENDER_TABLE_H

#include "base/spool.h"
#include "render/render.h"

typedef struct {
    xq_grid_options options;
    xq_output *output;
    xq_error *error;
    int columns;
    /* A text table can be laid out only when every line has been measured. */
    apr_size_t *widths;
    xq_spool lines;
} xq_table_writer;

/* Write what precedes the first line, and the line of `headers`. */
void xq_table_begin(xq_table_writer *table, apr_pool_t *pool, const xq_list *headers);

/* Append one cell to a line that is being made. */
void xq_table_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value, bool is_number);

/* Write a line that has a cell for each column. */
bool xq_table_line(xq_table_writer *table, const xq_buffer *line);

bool xq_table_end(xq_table_writer *table);

#endif
