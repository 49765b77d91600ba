/* The formats that a port answers in, and its error text. */
#ifndef XQ_RENDER_FORMAT_H
#define XQ_RENDER_FORMAT_H

#include "query/sink.h"

typedef struct {
    const char *names[4]; /* the media types that ask for it */
    const char *content_type;
    const char *extension; /* if it is sent as an attachment */
    int renderer;
} xq_port_format;

/* The format that a media type names, or NULL. */
const xq_port_format *xq_port_format_named(const char *type);

/* The format that an Accept header, which may be NULL, prefers. If it allows none: JSON, or NULL if it
 * refuses that. */
const xq_port_format *xq_port_format_accepted(apr_pool_t *pool, const char *accept);

/* A sink that writes `root`, the answer of the port called `name`, in that format. */
xq_sink *xq_port_sink(const xq_port_format *format, xq_output *output, const xq_field *root, const char *name,
                      xq_error *error);

/* Append an error as plain text: each message, with its detail indented on the next line. */
void xq_put_port_error(xq_buffer *out, const xq_error *error);

#endif
