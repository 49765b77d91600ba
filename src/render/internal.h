/* What the formats share. */
#ifndef XQ_RENDER_INTERNAL_H
#define XQ_RENDER_INTERNAL_H

#include "render/format.h"

/* The `open` of each format, which has a file of that name. TSV is in csv.c. */
xq_sink *xq_open_json(const xq_rendering *rendering);
xq_sink *xq_open_raw(const xq_rendering *rendering);
xq_sink *xq_open_xml(const xq_rendering *rendering);
xq_sink *xq_open_csv(const xq_rendering *rendering);
xq_sink *xq_open_tsv(const xq_rendering *rendering);
xq_sink *xq_open_html(const xq_rendering *rendering);
xq_sink *xq_open_text(const xq_rendering *rendering);

/* JSON. If `is_raw`, each record is an array, and a `}` follows the whole. */
xq_sink *xq_render_json(xq_output *output, bool is_raw);

/* A format of lines and cells. It embeds this as its first member. A line is made of its cells, one after
 * another. */
typedef struct xq_table_writer xq_table_writer;

struct xq_table_writer {
    /* Write what precedes the first line, with a string for each column's heading. */
    bool (*begin)(xq_table_writer *table, const xq_list *headers);
    /* Append one cell to a line. `type` is NULL unless the value is as its column gave it. */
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
