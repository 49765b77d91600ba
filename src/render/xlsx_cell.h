/* What a value is in a spreadsheet. This knows Excel's rules, and nothing of the library that writes the
 * file. */
#ifndef XQ_RENDER_XLSX_CELL_H
#define XQ_RENDER_XLSX_CELL_H

#include "query/query.h"

typedef enum {
    XQ_CELL_EMPTY,
    XQ_CELL_TEXT,
    XQ_CELL_BOOLEAN,
    /* The rest are numbers, which differ in how they are shown. */
    XQ_CELL_NUMBER,
    XQ_CELL_INTEGER,
    XQ_CELL_DATE,
    XQ_CELL_DATETIME,
    XQ_CELL_TIME,
    XQ_CELL_KINDS
} xq_cell_kind;

typedef struct {
    xq_cell_kind kind;
    double number;     /* of a boolean, 1 or 0; of a date or time, Excel's count of days */
    apr_size_t length; /* of the value's text */
} xq_cell;

/* The cell for a value of `type`, which may be NULL. Whatever Excel would spoil is text. */
xq_cell xq_cell_of(const xq_value *value, const xq_type *type);

/* Append text with ECMA-376's `_xHHHH_` for what XML cannot hold, and for a `_` that would pass for such. */
void xq_put_cell_text(xq_buffer *out, const char *text, apr_size_t length);

/* The length of a text as Excel counts it, in units of UTF-16. */
apr_size_t xq_cell_text_length(const char *text, apr_size_t length);

#endif
