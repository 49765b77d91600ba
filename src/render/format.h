/* The formats of answers. They know no language, and every language chooses among them here. */
#ifndef XQ_RENDER_FORMAT_H
#define XQ_RENDER_FORMAT_H

#include "base/json.h"
#include "query/sink.h"

/* What a format's options say; see docs/formats.md. Each is the place of its value among the option's, and 0
 * is the default. */
typedef struct {
    int has_bom;
    int separator; /* comma, semicolon, tab, pipe */
    int is_unguarded;
    int has_unique_headers;
    int tabulates; /* an aggregation has a row for each group, and not for each leaf */
    int has_number_strings;
} xq_format_options;

/* What a format's sink is made from. A failure goes to the output's error. */
typedef struct {
    xq_output *output;
    const xq_field *root;
    const xq_style *style;
    const char *title;
    xq_format_options options;
    bool is_rows; /* `root` is what the query calls its rows */
} xq_rendering;

/* A row of the table of formats; or a copy of one, with options. So compare no two by their addresses. */
typedef struct {
    const char *name;     /* for a format option; NULL for those of HTSQL's that only a media type asks for */
    const char *types[4]; /* the media types that ask for it */
    const char *served_as; /* the answer's, if not the first of those */
    const char *extension; /* of a file, if it is meant to be saved */
    bool gives_rows;       /* it has a query's `rows` and nothing around them */
    bool is_table;         /* and it has them as lines of cells, in which nothing nests */
    bool is_binary;        /* it is of no use but as a file */
    unsigned takes;        /* the options that apply to it */
    xq_format_options options;
    /* A sink that drains the output between items, and is complete when the root has been given; or NULL. */
    xq_sink *(*open)(const xq_rendering *rendering);
} xq_format;

extern const xq_format *const xq_json_format;

/* The same as `json;numbers=strings`. */
extern const xq_format *const xq_json_format_with_strings;

/*
 * Read `csv;bom;separator=tab`: a format's name or media type, in any case, and then its options. Fails with
 * XQ_CODE_INVALID_OPTION if an option is wrong. Returns NULL, with no error, if there is no such format.
 */
const xq_format *xq_read_format(const char *text, xq_error *error);

/* The same for the formats that have a name. Any other fails too, naming the `option` and its choices. */
const xq_format *xq_bind_format(const char *option, const char *text, xq_error *error);

/* All the names, JSON's first. */
xq_list *xq_format_names(apr_pool_t *pool);

/* The format that a media type asks for, or NULL. */
const xq_format *xq_format_of_type(const char *type);

/*
 * The format that an Accept header, which may be NULL, prefers, with the options among its parameters. If it
 * allows none: JSON. NULL if it refuses that, or gives an option a wrong value.
 */
const xq_format *xq_format_accepted(apr_pool_t *pool, const char *accept);

/* The Content-Type of an answer. */
const char *xq_content_type(apr_pool_t *pool, const xq_format *format, const xq_style *style);

/*
 * The sink for a query's answer. For a format that `gives_rows`, the query is first cut down to its `rows`.
 * Fails with XQ_ERR_TYPE if the format cannot show an answer of that shape.
 */
xq_sink *xq_render(const xq_format *format, xq_query *query, xq_output *output, const char *title);

/* Write a parsed document in a format that `gives_rows`. Its rows are its items, or itself if it is no array.
 */
bool xq_render_document(const xq_format *format, const xq_json *json, const xq_style *style,
                        xq_output *output, const char *title);

/* Add `_2`, `_3` and so on to each of a list of strings that repeats an earlier one, in any case. */
void xq_number_repeats(xq_list *names);

#endif
