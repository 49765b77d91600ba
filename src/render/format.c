/* The formats that a port answers in, and its error text. */
#include "render/format.h"

#include "base/text.h"
#include "render/render.h"

#include <apr_cstr.h>
#include <stdlib.h>

/* Any other renderer is an xq_grid_format. */
enum {
    JSON = -1,
    RAW = -2,
    XML = -3
};

static const xq_port_format formats[] = {
    {{"application/json", "application/javascript", "x-htsql/json"}, "application/json", NULL, JSON},
    {{"text/csv", "x-htsql/csv"}, "text/csv; charset=UTF-8", "csv", XQ_GRID_CSV},
    {{"text/tab-separated-values", "x-htsql/tsv"},
     "text/tab-separated-values; charset=UTF-8",
     "tsv",
     XQ_GRID_TSV},
    {{"application/xml", "x-htsql/xml"}, "application/xml", NULL, XML},
    {{"text/html", "x-htsql/html"}, "text/html; charset=UTF-8", NULL, XQ_GRID_HTML},
    {{"text/plain", "x-htsql/txt"}, "text/plain; charset=UTF-8", NULL, XQ_GRID_TEXT},
    {{"x-htsql/raw"}, "application/json", NULL, RAW}};

const xq_port_format *xq_port_format_named(const char *type)
{
    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        for (const char *const *name = formats[i].names; *name; name++) {
            if (apr_cstr_casecmp(*name, type) == 0) {
                return &formats[i];
            }
        }
    }
    return NULL;
}

static double quality_of(apr_pool_t *pool, const xq_list *parts)
{
    for (int i = 1; i < xq_count(parts); i++) {
        const char *parameter = xq_trim(pool, xq_at(parts, i));

        if (apr_cstr_casecmpn(parameter, "q=", 2) == 0) {
            return strtod(parameter + 2, NULL);
        }
    }
    return 1;
}

/* How closely a media range fits a format: 3 by name, 2 by its kind, 1 as any type, and 0 not at all. */
static int closeness(const char *range, const xq_port_format *format)
{
    apr_size_t kind = strcspn(range, "/");

    if (xq_port_format_named(range) == format) {
        return 3;
    }
    if (strcmp(range + kind, "/*") != 0 || format->renderer == RAW) {
        return 0;
    }
    if (strcmp(range, "*/*") == 0) {
        return 1;
    }
    return apr_cstr_casecmpn(range, format->names[0], kind + 1) == 0 ? 2 : 0;
}

typedef struct {
    int closeness;
    double quality;
    int place; /* of the range in the header */
} rating;

/* By RFC 9110, the range that fits closest gives a format its quality. */
static rating rate(apr_pool_t *pool, const xq_list *ranges, const xq_port_format *format)
{
    rating best = {0};

    XQ_EACH (const xq_list, parts, ranges) {
        rating own = {closeness(xq_at(parts, 0), format), quality_of(pool, parts), parts_index};

        if (own.closeness > best.closeness
            || (own.closeness > 0 && own.closeness == best.closeness && own.quality > best.quality)) {
            best = own;
        }
    }
    return best;
}

const xq_port_format *xq_port_format_accepted(apr_pool_t *pool, const char *accept)
{
    const xq_port_format *chosen = NULL;
    xq_list *ranges;
    rating best = {0};

    if (!accept || strcmp(accept, "*/*") == 0 || strcmp(accept, formats->names[0]) == 0) {
        return formats;
    }
    ranges = xq_split(pool, accept, ',');
    XQ_EACH (const char, range, ranges) {
        xq_list *parts = xq_split(pool, range, ';');

        xq_set(parts, 0, xq_trim(pool, xq_at(parts, 0)));
        xq_set(ranges, range_index, parts);
    }
    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        rating own = rate(pool, ranges, &formats[i]);

        if (own.quality > best.quality || (chosen && own.quality == best.quality && own.place < best.place)) {
            chosen = &formats[i];
            best = own;
        }
    }
    return chosen || rate(pool, ranges, formats).closeness > 0 ? chosen : formats;
}

xq_sink *xq_port_sink(const xq_port_format *format, xq_output *output, const xq_field *root, const char *name,
                      xq_error *error)
{
    apr_pool_t *pool = output->buffer.pool;

    switch (format->renderer) {
    case JSON:
        return xq_render_json(pool, output);
    case RAW:
        return xq_render_raw(pool, output, root);
    case XML:
        return xq_render_xml(pool, output);
    default:
        return xq_render_grid(
            pool, output, root,
            &(xq_grid_options){.format = format->renderer, .title = name, .boolean_digits = true}, error);
    }
}

static void put_paragraph(xq_buffer *out, const char *heading, const char *text)
{
    xq_put(out, heading);
    xq_put(out, text ? ":\n    " : "");
    xq_put(out, text ? text : "");
    xq_put_char(out, '\n');
}

void xq_put_port_error(xq_buffer *out, const xq_error *error)
{
    put_paragraph(out, error->message, error->detail);
    XQ_EACH (const xq_context, context, error->trail) {
        put_paragraph(out, context->heading, context->text);
    }
}
