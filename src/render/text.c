/* A table in plain text. Its widths are known only at the end, so every line waits in a spool. */
#include "render/internal.h"

#include "base/text.h"

/* One very long value should not widen every line. */
enum {
    WIDEST_PADDING = 200
};

typedef struct {
    xq_table_writer table;
    int columns;
    apr_size_t *widths;
    xq_spool lines;
} text_writer;

/* Until it is laid out, a cell is a terminated string with no control character. */
static void put_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value,
                     const xq_type *type)
{
    (void)table;
    (void)type;
    for (apr_size_t i = 0; value->kind != XQ_VALUE_NULL && i < value->length; i++) {
        char c = value->text[i];
        const char *escape = c ? strchr("\nn\rr\tt", c) : NULL;

        if ((unsigned char)c >= ' ' && c != 0x7F) {
            xq_put_char(line, c);
        }
        else if (escape) {
            xq_put_bytes(line, (char[]){'\\', escape[1]}, 2);
        }
        else {
            xq_put(line, "\xEF\xBF\xBD");
        }
    }
    xq_put_char(line, '\0');
}

static bool keep_line(xq_table_writer *table, const xq_buffer *line)
{
    text_writer *text = (text_writer *)table;
    const char *cell = line->data;

    for (int i = 0; i < text->columns; i++, cell += strlen(cell) + 1) {
        apr_size_t width = xq_utf8_width(cell);

        if (width > text->widths[i]) {
            text->widths[i] = width < WIDEST_PADDING ? width : WIDEST_PADDING;
        }
    }
    return xq_spool_write(&text->lines, line->data, line->length, table->rendering.output->error);
}

static bool begin_text(xq_table_writer *table, const xq_list *headers)
{
    text_writer *text = (text_writer *)table;

    text->columns = xq_count(headers);
    text->widths = apr_pcalloc(headers->pool, sizeof(apr_size_t) * (apr_size_t)text->columns);
    text->lines = xq_spool_make(headers->pool);
    return xq_put_header_line(table, headers);
}

static void put_repeated(xq_buffer *out, char c, apr_size_t from, apr_size_t to)
{
    for (; from < to; from++) {
        xq_put_char(out, c);
    }
}

static bool lay_out(xq_table_writer *table)
{
    text_writer *text = (text_writer *)table;
    xq_output *output = table->rendering.output;
    xq_buffer *out = &output->buffer;
    xq_buffer line = xq_buffer_make(out->pool);

    for (bool is_header = true; text->lines.count > 0; is_header = false) {
        const char *cell;

        line.length = 0;
        if (!xq_spool_read(&text->lines, &line, output->error) || !xq_output_offer(output)) {
            return false;
        }
        cell = xq_buffer_text(&line);
        for (int i = 0; i < text->columns; i++, cell += strlen(cell) + 1) {
            xq_put(out, " | ");
            xq_put(out, cell);
            put_repeated(out, ' ', xq_utf8_width(cell), text->widths[i]);
        }
        xq_put(out, " |\n");
        for (int i = 0; is_header && i < text->columns; i++) {
            xq_put(out, "-+-");
            put_repeated(out, '-', 0, text->widths[i]);
        }
        xq_put_if(out, is_header, "-+\n");
    }
    return true;
}

xq_sink *xq_open_text(const xq_rendering *rendering)
{
    text_writer *text = XQ_NEW(rendering->output->buffer.pool, text_writer);

    text->table = (xq_table_writer){begin_text, put_cell, keep_line, lay_out, *rendering};
    return xq_render_grid(&text->table);
}
