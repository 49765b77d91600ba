/* A page with one HTML table. */
#include "render/internal.h"

#include "base/escape.h"

static const char page_start[] =
    "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"UTF-8\">\n"
    "<style>body{font:14px system-ui,sans-serif}table{border-collapse:collapse}"
    "th,td{border:1px solid #ccc;padding:.2em .6em;text-align:left;white-space:pre-wrap}</style>\n<title>";

static bool begin_page(xq_table_writer *table, const xq_list *headers)
{
    xq_buffer *out = &table->rendering.output->buffer;

    xq_put(out, page_start);
    xq_put_markup(out, table->rendering.title, strlen(table->rendering.title));
    xq_put(out, "</title>\n</head>\n<body>\n<table>\n<thead>\n<tr>");
    XQ_EACH (const char, header, headers) {
        xq_put(out, "<th>");
        xq_put_markup(out, header, strlen(header));
        xq_put(out, "</th>");
    }
    xq_put(out, "</tr>\n</thead>\n<tbody>\n");
    return true;
}

static void put_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value,
                     const xq_type *type)
{
    (void)table;
    (void)type;
    xq_put(line, "<td>");
    xq_put_markup(line, value->text, value->kind == XQ_VALUE_NULL ? 0 : value->length);
    xq_put(line, "</td>");
}

static bool put_line(xq_table_writer *table, const xq_buffer *line)
{
    xq_output *output = table->rendering.output;

    xq_put(&output->buffer, "<tr>");
    xq_put_bytes(&output->buffer, line->data, line->length);
    xq_put(&output->buffer, "</tr>\n");
    return xq_output_offer(output);
}

static bool end_page(xq_table_writer *table)
{
    xq_put(&table->rendering.output->buffer, "</tbody>\n</table>\n</body>\n</html>\n");
    return true;
}

xq_sink *xq_open_html(const xq_rendering *rendering)
{
    xq_table_writer *table = XQ_NEW(rendering->output->buffer.pool, xq_table_writer);

    *table = (xq_table_writer){begin_page, put_cell, put_line, end_page, *rendering};
    return xq_render_grid(table);
}
