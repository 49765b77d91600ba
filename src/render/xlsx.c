/*
 * Excel's .xlsx: one sheet with a frozen header. The only user of libxlsxwriter.
 *
 * In its constant-memory mode the library keeps one row, and the rest in a temporary file, which it packs
 * once the last has come. So no byte leaves before the answer is whole, and a refusal is always a clean one.
 */
#include "render/internal.h"

#include "base/text.h"
#include "render/xlsx_cell.h"

#include <apr_strings.h>
#include <sys/statvfs.h>
#include <xlsxwriter.h>

enum {
    /* Excel's own limits. */
    MOST_ROWS = 1048576,
    MOST_COLUMNS = 16384,
    LONGEST_TEXT = 32767,
    /* In characters. */
    WIDEST_COLUMN = 60,
    COLUMN_MARGIN = 2,
    /* Bytes that a workbook takes besides its sheet, and more. */
    OTHER_PARTS = 1024 * 1024
};

/* Without one, an integer of twelve digits would be shown with an exponent. */
static const char *const number_formats[XQ_CELL_KINDS] = {[XQ_CELL_INTEGER] = "0",
                                                          [XQ_CELL_DATE] = "yyyy-mm-dd",
                                                          [XQ_CELL_DATETIME] = "yyyy-mm-dd hh:mm:ss",
                                                          [XQ_CELL_TIME] = "hh:mm:ss",
                                                          /* It then stays text when it is edited. */
                                                          [XQ_CELL_TEXT] = "@"};

typedef struct {
    xq_table_writer table;
    xq_error *error;
    apr_file_t *file;   /* which the library fills, by its name */
    lxw_workbook *book; /* NULL once it is closed */
    lxw_worksheet *sheet;
    lxw_format *formats[XQ_CELL_KINDS];
    lxw_format *heading;
    const xq_list *headers;
    apr_size_t *widths;
    lxw_row_t rows;
    xq_buffer text;
} xlsx_writer;

static bool fail_file(const xlsx_writer *w, const char *cause)
{
    if (xq_error_set(w->error, XQ_ERR_INTERNAL, "A temporary file failed")) {
        w->error->cause = cause;
    }
    return false;
}

static bool check_apr(const xlsx_writer *w, apr_status_t status)
{
    return status == APR_SUCCESS || fail_file(w, apr_psprintf(w->error->pool, "%pm", &status));
}

static bool check(const xlsx_writer *w, lxw_error status)
{
    return status == LXW_NO_ERROR || fail_file(w, lxw_strerror(status));
}

/* The library closes the file of rows only when it packs them. */
static apr_status_t abandon(void *writer)
{
    xlsx_writer *w = writer;

    if (w->book && w->sheet && w->sheet->optimize_tmpfile) {
        (void)fclose(w->sheet->optimize_tmpfile);
        w->sheet->optimize_tmpfile = w->sheet->file = NULL;
    }
    if (w->book) {
        lxw_workbook_free(w->book);
    }
    return APR_SUCCESS;
}

/* The title, if a sheet can have it; else NULL, for the library's default. */
static const char *sheet_name(xlsx_writer *w)
{
    const char *title = w->table.rendering.title;

    xq_put_cell_text(&w->text, title, strlen(title));
    return *title && w->text.length == strlen(title) && !strpbrk(title, "\t\n")
                   && xq_cell_text_length(title, strlen(title)) <= LXW_SHEETNAME_MAX
                   && strcmp(xq_lower_case(w->text.pool, title), "history") != 0
                   && workbook_validate_sheet_name(w->book, title) == LXW_NO_ERROR
               ? title
               : NULL;
}

static bool open_book(xlsx_writer *w)
{
    apr_pool_t *pool = w->text.pool;
    const char *directory;
    char *path;

    if (!check_apr(w, apr_temp_dir_get(&directory, pool))) {
        return false;
    }
    path = apr_pstrcat(pool, directory, "/xquery.XXXXXX", NULL);
    if (!check_apr(w, apr_file_mktemp(&w->file, path, 0, pool))) {
        return false;
    }
    w->book = workbook_new_opt(
        path, &(lxw_workbook_options){.constant_memory = LXW_TRUE, .tmpdir = (char *)directory});
    apr_pool_cleanup_register(pool, w, abandon, apr_pool_cleanup_null);
    w->sheet = w->book ? workbook_add_worksheet(w->book, sheet_name(w)) : NULL;
    if (!w->sheet || !(w->heading = workbook_add_format(w->book))) {
        return fail_file(w, "libxlsxwriter could not begin a workbook");
    }
    format_set_bold(w->heading);
    for (int i = 0; i < XQ_CELL_KINDS; i++) {
        if (number_formats[i] && (w->formats[i] = workbook_add_format(w->book))) {
            format_set_num_format(w->formats[i], number_formats[i]);
        }
    }
    worksheet_freeze_panes(w->sheet, 1, 0);
    return true;
}

static bool begin_sheet(xq_table_writer *table, const xq_list *headers)
{
    xlsx_writer *w = (xlsx_writer *)table;

    if (xq_count(headers) > MOST_COLUMNS) {
        return xq_fail(w->error, XQ_ERR_LIMIT, "A sheet may have at most %d columns", MOST_COLUMNS);
    }
    w->headers = headers;
    w->widths = apr_pcalloc(headers->pool, sizeof *w->widths * (apr_size_t)xq_count(headers));
    return open_book(w) && xq_put_header_line(table, headers);
}

/* In a line, a cell is an xq_cell; and then its text, if it is of that kind. */
static void put_cell(const xq_table_writer *table, xq_buffer *line, const xq_value *value,
                     const xq_type *type)
{
    xq_cell cell = xq_cell_of(value, type);

    if (value->kind == XQ_VALUE_NUMBER && table->rendering.options.has_number_strings && type
        && xq_has_long_numbers(type)) {
        cell.kind = XQ_CELL_TEXT;
    }
    xq_put_bytes(line, (const char *)&cell, sizeof cell);
    xq_put_bytes(line, value->text, cell.kind == XQ_CELL_TEXT ? cell.length : 0);
}

static bool write_text(xlsx_writer *w, lxw_col_t column, const char *text, apr_size_t length)
{
    /* Some versions of Excel show a long text as #### under the format for text. */
    lxw_format *format = length <= UCHAR_MAX ? w->formats[XQ_CELL_TEXT] : NULL;

    w->text.length = 0;
    xq_put_cell_text(&w->text, text, length);
    if (w->text.length > LONGEST_TEXT && xq_cell_text_length(w->text.data, w->text.length) > LONGEST_TEXT) {
        return xq_fail(
            w->error, XQ_ERR_LIMIT,
            "A sheet's cell may have at most %d characters, and %s has more in row %u: leave it out, "
            "or ask for CSV",
            LONGEST_TEXT, xq_excerpt(w->text.pool, xq_at(w->headers, column)), w->rows + 1);
    }
    return check(w, worksheet_write_string(w->sheet, w->rows, column, xq_buffer_text(&w->text),
                                           w->rows == 0 ? w->heading : format));
}

static bool write_cell(xlsx_writer *w, lxw_col_t column, const xq_cell *cell, const char *text)
{
    switch (cell->kind) {
    case XQ_CELL_EMPTY:
        return true;
    case XQ_CELL_TEXT:
        return write_text(w, column, text, cell->length);
    case XQ_CELL_BOOLEAN:
        return check(w, worksheet_write_boolean(w->sheet, w->rows, column, cell->number != 0, NULL));
    default:
        return check(w,
                     worksheet_write_number(w->sheet, w->rows, column, cell->number, w->formats[cell->kind]));
    }
}

static bool put_row(xq_table_writer *table, const xq_buffer *line)
{
    xlsx_writer *w = (xlsx_writer *)table;
    lxw_col_t column = 0;

    if (w->rows == MOST_ROWS) {
        return xq_fail(w->error, XQ_ERR_LIMIT,
                       "A sheet may have at most %d rows below its header: narrow the query, or ask for CSV",
                       MOST_ROWS - 1);
    }
    for (apr_size_t at = 0; at < line->length; column++) {
        xq_cell cell;

        memcpy(&cell, line->data + at, sizeof cell);
        at += sizeof cell;
        if (!write_cell(w, column, &cell, line->data + at)) {
            return false;
        }
        w->widths[column] = cell.length > w->widths[column] ? cell.length : w->widths[column];
        at += cell.kind == XQ_CELL_TEXT ? cell.length : 0;
    }
    w->rows++;
    return ftell(w->sheet->optimize_tmpfile) <= XQ_MAX_SPOOL
           || xq_fail(
               w->error, XQ_ERR_LIMIT,
               "A sheet may have at most %d bytes before it is packed: narrow the query, or ask for CSV",
               XQ_MAX_SPOOL);
}

/* The library copies the rows once more, and looks at no write's result. A full disk would lose rows unseen.
 */
static bool check_disk(const xlsx_writer *w)
{
    FILE *rows = w->sheet->optimize_tmpfile;
    struct statvfs disk;

    if (fflush(rows) != 0 || ferror(rows) || fstatvfs(fileno(rows), &disk) != 0) {
        return fail_file(w, "the rows of a sheet could not be written");
    }
    return disk.f_blocks == 0
           || (double)disk.f_bavail * (double)disk.f_frsize > (double)ftell(rows) + OTHER_PARTS
           || fail_file(w, "there is no room to pack a sheet");
}

static bool send_file(const xlsx_writer *w)
{
    xq_output *output = w->table.rendering.output;

    for (;;) {
        apr_size_t length = XQ_HOLD_BACK;
        apr_status_t status = apr_file_read(w->file, xq_reserve(&output->buffer, length), &length);

        if (APR_STATUS_IS_EOF(status)) {
            return true;
        }
        output->buffer.length += length;
        if (!check_apr(w, status) || !xq_output_offer(output)) {
            return false;
        }
    }
}

static bool end_sheet(xq_table_writer *table)
{
    xlsx_writer *w = (xlsx_writer *)table;
    lxw_workbook *book = w->book;

    /* A date or number that is wider than its column is shown as ####. */
    for (int i = 0; i < xq_count(w->headers); i++) {
        apr_size_t width = w->widths[i] < WIDEST_COLUMN ? w->widths[i] : WIDEST_COLUMN;

        worksheet_set_column(w->sheet, (lxw_col_t)i, (lxw_col_t)i, (double)(width + COLUMN_MARGIN), NULL);
    }
    if (!check_disk(w)) {
        return false;
    }
    /* So that the connection to the database need not wait for the client. */
    xq_output_hold(table->rendering.output);
    w->book = NULL;
    return check(w, workbook_close(book)) && send_file(w);
}

xq_sink *xq_open_xlsx(const xq_rendering *rendering)
{
    apr_pool_t *pool = rendering->output->buffer.pool;
    xlsx_writer *w = XQ_NEW(pool, xlsx_writer);

    w->table = (xq_table_writer){begin_sheet, put_cell, put_row, end_sheet, *rendering};
    w->error = rendering->output->error;
    w->text = xq_buffer_make(pool);
    return xq_render_grid(&w->table);
}
