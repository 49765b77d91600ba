/* The formats of answers. They know no language, and every language chooses among them here. */
#ifndef XQ_RENDER_FORMAT_H
#define XQ_RENDER_FORMAT_H

#include "query/sink.h"

/* What a format's sink is made from. A failure goes to the output's error. */
typedef struct {
    xq_output *output;
    const xq_field *root;
    const xq_style *style;
    const char *title;
} xq_rendering;

typedef struct {
    const char *name;     /* for a format option; NULL for those of HTSQL's that only a media type asks for */
    const char *types[4]; /* the media types that ask for it */
    const char *served_as; /* the answer's, if not the first of those */
    const char *extension; /* of a file, if it is meant to be saved */
    bool gives_rows;       /* it has a query's `rows` and nothing around them */
    /* A sink that drains the output between items, and is complete when the root has been given; or NULL. */
    xq_sink *(*open)(const xq_rendering *rendering);
} xq_format;

extern const xq_format *const xq_json_format;

/* The format with that name, in any case. Fails with XQ_CODE_INVALID_OPTION, naming the `option` and its
 * choices. */
const xq_format *xq_bind_format(const char *option, const char *name, xq_error *error);

/* All the names, JSON's first. */
xq_list *xq_format_names(apr_pool_t *pool);

/* The format that a media type asks for, or NULL. */
const xq_format *xq_format_of_type(const char *type);

/* The format that an Accept header, which may be NULL, prefers. If it allows none: JSON, or NULL if it
 * refuses that. */
const xq_format *xq_format_accepted(apr_pool_t *pool, const char *accept);

/* The Content-Type of an answer. */
const char *xq_content_type(apr_pool_t *pool, const xq_format *format, const xq_style *style);

/*
 * The sink for a query's answer. For a format that `gives_rows`, the query is first cut down to its `rows`.
 * Fails with XQ_ERR_TYPE if the format cannot show an answer of that shape.
 */
xq_sink *xq_render(const xq_format *format, xq_query *query, xq_output *output, const char *title);

#endif
