/* CSV, and TSV, which differs only in its separator. */
#include "render/internal.h"

typedef struct {
    xq_table_writer table;
    char separator;
} csv_writer;

/* Text that a spreadsheet would run as a formula gets a `'` in front. */
static void put_text(xq_buffer *out, const char *text, apr_size_t length, bool is_guarded, char separator)
{
    bool is_formula = is_guarded && length > 0 && *text && strchr("=+-@\t\r", *text);
    bool needs_quotes = false;
    apr_size_t start;

    for (apr_size_t i = 0; i < length; i++) {
        needs_quotes |= text[i] == separator || text[i] == '"' || text[i] == '\r' || text[i] == '\n';
    }
    xq_put_if(out, is_formula, "'");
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

static void put_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value,
                     const xq_type *type)
{
    const xq_style *style = table->rendering.style;
    char separator = ((const csv_writer *)table)->separator;

    if (value->kind == XQ_VALUE_BOOLEAN && style->has_boolean_digits) {
        xq_put_char(line, *value->text == 't' ? '1' : '0');
    }
    else if (value->kind == XQ_VALUE_NUMBER) {
        xq_put_bytes(line, value->text, value->length);
    }
    else if (value->kind == XQ_VALUE_STRING && value->length == 0) {
        xq_put_if(line, style->quotes_empty_text, "\"\"");
    }
    else if (value->kind != XQ_VALUE_NULL) {
        bool is_guarded = !table->rendering.options.is_unguarded && !(type && xq_type_is_number(type));

        put_text(line, value->text, value->length, is_guarded, separator);
    }
    xq_put_char(line, separator);
}

static bool put_line(xq_table_writer *table, const xq_buffer *line)
{
    xq_output *output = table->rendering.output;

    if (line->length > 0) {
        /* Without the last separator. Readers would skip a line of one empty cell. */
        xq_put_bytes(&output->buffer, line->data, line->length - 1);
        xq_put(&output->buffer, line->length == 1 ? "\"\"\r\n" : "\r\n");
    }
    return xq_output_offer(output);
}

static xq_sink *open_with(const xq_rendering *rendering, char separator)
{
    csv_writer *csv = XQ_NEW(rendering->output->buffer.pool, csv_writer);

    *csv = (csv_writer){{xq_put_header_line, put_cell, put_line, NULL, *rendering}, separator};
    xq_put_if(&rendering->output->buffer, rendering->options.has_bom, "\xEF\xBB\xBF");
    return xq_render_grid(&csv->table);
}

xq_sink *xq_open_csv(const xq_rendering *rendering)
{
    return open_with(rendering, ",;\t|"[rendering->options.separator]);
}

xq_sink *xq_open_tsv(const xq_rendering *rendering)
{
    return open_with(rendering, '\t');
}
