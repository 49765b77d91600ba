/* The formats that a port answers in, and its error text. */
#include "lang/port/format.h"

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

const xq_port_format *xq_port_format_accepted(apr_pool_t *pool, const char *accept)
{
    const xq_list *ranges = accept ? xq_split(pool, accept, ',') : NULL;
    const xq_port_format *best = formats;
    double best_quality = 0;

    XQ_EACH (const char, range, ranges) {
        const xq_list *parts = xq_split(pool, range, ';');
        const char *type = xq_trim(pool, xq_at(parts, 0));
        const xq_port_format *format = strcmp(type, "*/*") == 0 ? formats : xq_port_format_named(type);
        double quality = quality_of(pool, parts);

        if (format && quality > best_quality) {
            best = format;
            best_quality = quality;
        }
    }
    return best;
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
