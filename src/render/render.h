/*
 * The sinks that write an answer to an output. They know no language. Each drains the output between items,
 * and is complete when the root field has been given.
 */
#ifndef XQ_RENDER_RENDER_H
#define XQ_RENDER_RENDER_H

#include "query/sink.h"

/* One JSON value, with no white space. */
xq_sink *xq_render_json(apr_pool_t *pool, xq_output *output);

/* HTSQL's raw format: the types of `root`, and then the answer with each record as an array. */
xq_sink *xq_render_raw(apr_pool_t *pool, xq_output *output, const xq_field *root);

/* HTSQL's XML: an element for each field, repeated for the items of a list. The root must be a record. */
xq_sink *xq_render_xml(apr_pool_t *pool, xq_output *output);

typedef enum {
    XQ_GRID_CSV,
    XQ_GRID_TSV,
    XQ_GRID_HTML,
    XQ_GRID_TEXT
} xq_grid_format;

typedef struct {
    xq_grid_format format;
    const char *title;     /* of an HTML page */
    bool boolean_digits;   /* CSV and TSV have 1 and 0 for true and false */
    bool quote_empty_text; /* they tell empty text from null */
} xq_grid_options;

/*
 * A table with a column for each value of `root`: a list stacks its items, and a record sets its fields side
 * by side. The fields of a choice must all have one layout, and no hook may omit a field. A list that is not
 * its record's last field waits in a spool, as does all of a text table, whose widths come last.
 */
xq_sink *xq_render_grid(apr_pool_t *pool, xq_output *output, const xq_field *root,
                        const xq_grid_options *options, xq_error *error);

/*
 * Append one CSV or TSV cell, with no separator. Unless `is_number`, text that a spreadsheet would run as a
 * formula gets a `'` in front.
 */
void xq_put_csv_cell(xq_buffer *out, const char *text, apr_size_t length, bool is_number, char separator);

#endif
