/* What the formats share. */
#ifndef XQ_RENDER_INTERNAL_H
#define XQ_RENDER_INTERNAL_H

#include "render/format.h"

/* The bits of a format's `takes`. */
enum {
    XQ_TAKES_TEXT_OPTIONS = 1,
    XQ_TAKES_SEPARATOR = 2,
    XQ_TAKES_HEADERS = 4,
    XQ_TAKES_AGGREGATION = 8,
    XQ_TAKES_NUMBERS = 16
};

/*
 * `format` with the options in `text`, which is empty or starts with `;`. Fails with XQ_CODE_INVALID_OPTION.
 * If `is_lenient`, a parameter that is no option of this format is passed over.
 */
const xq_format *xq_with_options(const xq_format *format, const char *text, bool is_lenient, xq_error *error);

/* Strings as `a, b or c`. */
const char *xq_either(const xq_list *choices);

/* The `open` of each format, which has a file of that name. TSV is in csv.c. */
xq_sink *xq_open_json(const xq_rendering *rendering);
xq_sink *xq_open_ndjson(const xq_rendering *rendering);
xq_sink *xq_open_xlsx(const xq_rendering *rendering);
xq_sink *xq_open_raw(const xq_rendering *rendering);
xq_sink *xq_open_xml(const xq_rendering *rendering);
xq_sink *xq_open_csv(const xq_rendering *rendering);
xq_sink *xq_open_tsv(const xq_rendering *rendering);
xq_sink *xq_open_html(const xq_rendering *rendering);
xq_sink *xq_open_text(const xq_rendering *rendering);

/* JSON. If `is_raw`, each record is an array, and a `}` follows the whole. */
xq_sink *xq_render_json(const xq_rendering *rendering, bool is_raw);

/* Let such a sink, which has been given a whole root, take another. */
void xq_restart_json(xq_sink *sink);

/* Whether a type's numbers may have more digits than a double keeps. */
static inline bool xq_has_long_numbers(const xq_type *type)
{
    return type->oid == XQ_OID_INT8 || type->oid == XQ_OID_NUMERIC;
}

/* The heading of each column of a table's root. */
xq_list *xq_headers_of(const xq_rendering *rendering);

/* The field that gives this one its layout in a table. */
static inline const xq_field *xq_model_of(const xq_field *field)
{
    while (field->kind == XQ_FIELD_CHOICE || field->single) {
        field = field->single ? field->item : xq_at(field->fields, 0);
    }
    return field;
}

/* A format of lines and cells. It embeds this as its first member. A line is made of its cells, one after
 * another. */
typedef struct xq_table_writer xq_table_writer;

struct xq_table_writer {
    /* Write what precedes the first line, with a string for each column's heading. */
    bool (*begin)(xq_table_writer *table, const xq_list *headers);
    /* Append one cell to a line. `type` is that of the value's expression, or NULL. */
    void (*cell)(const xq_table_writer *table, xq_buffer *line, const xq_value *value, const xq_type *type);
    bool (*line)(xq_table_writer *table, const xq_buffer *line);
    bool (*end)(xq_table_writer *table); /* may be NULL */
    xq_rendering rendering;
};

/* A `begin` that writes the headings as any other line. */
bool xq_put_header_line(xq_table_writer *table, const xq_list *headers);

/*
 * A sink that lays the root out with a column for each value: a list stacks its items, and a record sets its
 * fields side by side. No hook may omit a field. A list that is not its record's last field waits in a spool.
 * Fails if the fields of a choice differ in their columns.
 */
xq_sink *xq_render_grid(xq_table_writer *table);

#endif
