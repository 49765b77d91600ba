/* The cells and lines of CSV, TSV, HTML and text. */
#include "render/table.h"

#include "base/escape.h"
#include "base/text.h"

/* One very long value should not widen every line of a text table. */
enum {
    WIDEST_PADDING = 200
};

static const char page_start[] =
    "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"UTF-8\">\n"
    "<style>body{font:14px system-ui,sans-serif}table{border-collapse:collapse}"
    "th,td{border:1px solid #ccc;padding:.2em .6em;text-align:left;white-space:pre-wrap}</style>\n<title>";

void xq_put_csv_cell(xq_buffer *out, const char *text, apr_size_t length, bool is_number, char separator)
{
    bool is_formula = !is_number && length > 0 && *text && strchr("=+-@\t\r", *text);
    bool needs_quotes = false;
    apr_size_t start;

    for (apr_size_t i = 0; i < length; i++) {
        needs_quotes |= text[i] == separator || text[i] == '"' || text[i] == '\r' || text[i] == '\n';
    }
    xq_put_bytes(out, "'", is_formula);
    start = out->length;
    if (!needs_quotes) {
        xq_put_bytes(out, text, length);
        return;
    }
    xq_put_quoted(out, text, length, '"');
    if (is_formula) {
        /* The guard belongs inside the quotes. */
        memcpy(out->data + start - 1, "\"'", 2);
    }
}

static void put_plain(xq_buffer *line, const char *text, apr_size_t length)
{
    for (apr_size_t i = 0; i < length; i++) {
        const char *escape = text[i] ? strchr("\nn\rr\tt", text[i]) : NULL;

        if ((unsigned char)text[i] >= ' ' && text[i] != 0x7F) {
            xq_put_char(line, text[i]);
        }
        else if (escape) {
            xq_put_bytes(line, (char[]){'\\', escape[1]}, 2);
        }
        else {
            xq_put(line, "\xEF\xBF\xBD");
        }
    }
}

void xq_table_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value, bool is_number)
{
    apr_size_t length = value->kind == XQ_VALUE_NULL ? 0 : value->length;
    char separator = table->options.format == XQ_GRID_TSV ? '\t' : ',';

    if (table->options.format == XQ_GRID_HTML) {
        xq_put(line, "<td>");
        xq_put_markup(line, value->text, length);
        xq_put(line, "</td>");
        return;
    }
    if (table->options.format == XQ_GRID_TEXT) {
        put_plain(line, value->text, length);
        xq_put_char(line, '\0');
        return;
    }
    if (value->kind == XQ_VALUE_BOOLEAN && table->options.boolean_digits) {
        xq_put_char(line, *value->text == 't' ? '1' : '0');
    }
    else if (value->kind == XQ_VALUE_NUMBER) {
        xq_put_bytes(line, value->text, length);
    }
    else if (value->kind == XQ_VALUE_STRING && length == 0 && table->options.quote_empty_text) {
        xq_put(line, "\"\"");
    }
    else {
        xq_put_csv_cell(line, value->text, length, is_number, separator);
    }
    xq_put_char(line, separator);
}

static bool keep_text_line(xq_table_writer *table, const xq_buffer *line)
{
    const char *cell = line->data;

    for (int i = 0; i < table->columns; i++, cell += strlen(cell) + 1) {
        apr_size_t width = xq_utf8_width(cell);

        if (width > table->widths[i]) {
            table->widths[i] = width < WIDEST_PADDING ? width : WIDEST_PADDING;
        }
    }
    return xq_spool_write(&table->lines, line->data, line->length, table->error);
}

bool xq_table_line(xq_table_writer *table, const xq_buffer *line)
{
    xq_buffer *out = &table->output->buffer;

    if (table->columns == 0) {
        return true;
    }
    if (table->options.format == XQ_GRID_TEXT) {
        return keep_text_line(table, line);
    }
    if (table->options.format == XQ_GRID_HTML) {
        xq_put(out, "<tr>");
        xq_put_bytes(out, line->data, line->length);
        xq_put(out, "</tr>\n");
    }
    else if (line->length > 0) {
        /* Less the last separator. Readers would skip a line of one empty cell. */
        xq_put_bytes(out, line->data, line->length - 1);
        xq_put(out, line->length == 1 ? "\"\"\r\n" : "\r\n");
    }
    return xq_output_offer(table->output);
}

static void begin_page(xq_buffer *out, const char *title, const xq_list *headers)
{
    xq_put(out, page_start);
    xq_put_markup(out, title, strlen(title));
    xq_put(out, "</title>\n</head>\n<body>\n<table>\n<thead>\n<tr>");
    XQ_EACH (const char, header, headers) {
        xq_put(out, "<th>");
        xq_put_markup(out, header, strlen(header));
        xq_put(out, "</th>");
    }
    xq_put(out, "</tr>\n</thead>\n<tbody>\n");
}

void xq_table_begin(xq_table_writer *table, apr_pool_t *pool, const xq_list *headers)
{
    xq_buffer line = xq_buffer_make(pool);

    table->columns = xq_count(headers);
    table->widths = apr_pcalloc(pool, sizeof(apr_size_t) * (apr_size_t)table->columns);
    table->lines = xq_spool_make(pool);
    if (table->options.format == XQ_GRID_HTML) {
        begin_page(&table->output->buffer, table->options.title, headers);
        return;
    }
    XQ_EACH (const char, header, headers) {
        xq_table_cell(table, &line, &(xq_value){XQ_VALUE_STRING, header, strlen(header)}, false);
    }
    xq_table_line(table, &line);
}

static void put_repeated(xq_buffer *out, char c, apr_size_t from, apr_size_t to)
{
    for (; from < to; from++) {
        xq_put_char(out, c);
    }
}

static bool lay_out_text(xq_table_writer *table)
{
    xq_buffer *out = &table->output->buffer;
    xq_buffer line = xq_buffer_make(out->pool);

    for (bool is_header = true; table->lines.count > 0; is_header = false) {
        const char *cell;

        line.length = 0;
        if (!xq_spool_read(&table->lines, &line, table->error) || !xq_output_offer(table->output)) {
            return false;
        }
        cell = xq_buffer_text(&line);
        for (int i = 0; i < table->columns; i++, cell += strlen(cell) + 1) {
            xq_put(out, " | ");
            xq_put(out, cell);
            put_repeated(out, ' ', xq_utf8_width(cell), table->widths[i]);
        }
        xq_put(out, " |\n");
        for (int i = 0; is_header && i < table->columns; i++) {
            xq_put(out, "-+-");
            put_repeated(out, '-', 0, table->widths[i]);
        }
        xq_put(out, is_header ? "-+\n" : "");
    }
    return true;
}

bool xq_table_end(xq_table_writer *table)
{
    if (table->options.format == XQ_GRID_HTML) {
        xq_put(&table->output->buffer, "</tbody>\n</table>\n</body>\n</html>\n");
    }
    return table->options.format != XQ_GRID_TEXT || lay_out_text(table);
}
