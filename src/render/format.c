/* The table of formats, and choosing from it. */
#include "render/internal.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <stdlib.h>

enum {
    OF_TABLES = XQ_TAKES_HEADERS | XQ_TAKES_AGGREGATION
};

/* Where Accept allows several alike, the first is chosen. */
static const xq_format formats[] = {
    {.name = "json",
     .types = {"application/json", "application/javascript", "x-htsql/json"},
     .takes = XQ_TAKES_NUMBERS,
     .open = xq_open_json},
    {.name = "csv",
     .types = {"text/csv", "x-htsql/csv"},
     .extension = "csv",
     .gives_rows = true,
     .is_table = true,
     .takes = OF_TABLES | XQ_TAKES_TEXT_OPTIONS | XQ_TAKES_SEPARATOR,
     .open = xq_open_csv},
    {.types = {"text/tab-separated-values", "x-htsql/tsv"},
     .extension = "tsv",
     .gives_rows = true,
     .is_table = true,
     .takes = OF_TABLES | XQ_TAKES_TEXT_OPTIONS,
     .open = xq_open_tsv},
    {.types = {"application/xml", "x-htsql/xml"}, .open = xq_open_xml},
    {.types = {"text/html", "x-htsql/html"},
     .gives_rows = true,
     .is_table = true,
     .takes = OF_TABLES,
     .open = xq_open_html},
    {.types = {"text/plain", "x-htsql/txt"},
     .gives_rows = true,
     .is_table = true,
     .takes = OF_TABLES,
     .open = xq_open_text},
    {.types = {"x-htsql/raw"},
     .served_as = "application/json",
     .takes = XQ_TAKES_NUMBERS,
     .open = xq_open_raw},
    {.name = "ndjson",
     .types = {"application/x-ndjson", "application/ndjson", "application/jsonl"},
     .gives_rows = true,
     .takes = XQ_TAKES_NUMBERS | XQ_TAKES_AGGREGATION,
     .open = xq_open_ndjson},
    {.name = "xlsx",
     .types = {"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"},
     .extension = "xlsx",
     .gives_rows = true,
     .is_table = true,
     .is_binary = true,
     .takes = OF_TABLES | XQ_TAKES_NUMBERS,
     .open = xq_open_xlsx}};

const xq_format *const xq_json_format = formats;

const xq_format *const xq_json_format_with_strings = &(const xq_format){
    .name = "json", .types = {"application/json"}, .options.has_number_strings = true, .open = xq_open_json};

/* The format that `text` names before its options, or NULL. */
static const xq_format *format_in(apr_pool_t *pool, const char *text)
{
    const char *name = xq_trim(pool, apr_pstrndup(pool, text, strcspn(text, ";")));

    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        if (formats[i].name && apr_cstr_casecmp(formats[i].name, name) == 0) {
            return &formats[i];
        }
    }
    return xq_format_of_type(name);
}

const xq_format *xq_read_format(const char *text, xq_error *error)
{
    const xq_format *format = format_in(error->pool, text);

    return format ? xq_with_options(format, text + strcspn(text, ";"), false, error) : NULL;
}

const xq_format *xq_bind_format(const char *option, const char *text, xq_error *error)
{
    const xq_format *format = format_in(error->pool, text);

    if (format && format->name) {
        return xq_read_format(text, error);
    }
    return xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION, "%s takes %s, not '%s'", option,
                        xq_either(xq_format_names(error->pool)), xq_excerpt(error->pool, text));
}

xq_list *xq_format_names(apr_pool_t *pool)
{
    xq_list *names = xq_list_new(pool);

    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        if (formats[i].name) {
            xq_push(names, formats[i].name);
        }
    }
    return names;
}

const xq_format *xq_format_of_type(const char *type)
{
    for (int i = 0; i < XQ_LENGTH(formats); i++) {
        for (const char *const *own = formats[i].types; *own; own++) {
            if (apr_cstr_casecmp(*own, type) == 0) {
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
static int closeness(const char *range, const xq_format *format)
{
    apr_size_t kind = strcspn(range, "/");

    if (xq_format_of_type(range) == format) {
        return 3;
    }
    if (strcmp(range + kind, "/*") != 0 || format->open == xq_open_raw) {
        return 0;
    }
    if (strcmp(range, "*/*") == 0) {
        return 1;
    }
    return apr_cstr_casecmpn(range, format->types[0], kind + 1) == 0 ? 2 : 0;
}

typedef struct {
    int closeness;
    double quality;
    int place; /* of the range in the header */
} rating;

/* By RFC 9110, the range that fits closest gives a format its quality. */
static rating rate(apr_pool_t *pool, const xq_list *ranges, const xq_format *format)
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

const xq_format *xq_format_accepted(apr_pool_t *pool, const char *accept)
{
    const xq_format *chosen = NULL;
    xq_list *ranges;
    rating best = {0};

    if (!accept || strcmp(accept, "*/*") == 0 || strcmp(accept, formats->types[0]) == 0) {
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
    if (!chosen) {
        return rate(pool, ranges, formats).closeness > 0 ? NULL : formats;
    }
    /* The range's parameters, less the range. */
    xq_set(xq_at(ranges, best.place), 0, "");
    return xq_with_options(chosen, xq_join(pool, xq_at(ranges, best.place), ";"), true,
                           &(xq_error){.pool = pool});
}

const char *xq_content_type(apr_pool_t *pool, const xq_format *format, const xq_style *style)
{
    const char *type = format->served_as ? format->served_as : format->types[0];

    return xq_wildcard_match("text/*", type) ? apr_pstrcat(pool, type, "; charset=", style->charset, NULL)
                                             : type;
}

xq_sink *xq_render(const xq_format *format, xq_query *query, xq_output *output, const char *title)
{
    bool is_rows = format->gives_rows && query->rows;

    if (is_rows) {
        query->root = query->rows;
    }
    return format->open(&(xq_rendering){output, query->root, query->style, title, format->options, is_rows});
}
