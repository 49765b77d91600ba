/* Multipart bodies (RFC 2046), and forms sent as multipart/form-data (RFC 7578). */
#ifndef XQ_BASE_MULTIPART_H
#define XQ_BASE_MULTIPART_H

#include "base/form.h"

/*
 * The xq_form_fields of a terminated `body`, whose Content-Type header is `type`. A file is a field like any
 * other. Fails with XQ_ERR_INPUT if the form is malformed, and with XQ_ERR_LIMIT past XQ_MAX_LIST fields.
 */
xq_list *xq_multipart_parse(apr_pool_t *pool, const char *type, const char *body, xq_error *error);

/* Some headers and what follows them: a part of a multipart body, or an HTTP message after its first line. */
typedef struct {
    apr_table_t *headers;
    const char *body; /* not terminated; it points into the text that was read */
    apr_size_t length;
} xq_part;

/*
 * Read a part from `length` bytes, whose lines may end in a bare LF. Fails with XQ_ERR_INPUT for a header
 * that is malformed or no UTF-8, and with XQ_ERR_LIMIT past 100 headers.
 */
xq_part *xq_read_part(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error);

/* The xq_parts of a body whose Content-Type is `type`. Fails likewise, and past `most` parts. */
xq_list *xq_multipart_split(apr_pool_t *pool, const char *type, const char *body, apr_size_t length, int most,
                            xq_error *error);

/* The length of the line at `text`, without its ending; and in `*next`, where the next begins. */
apr_size_t xq_line_length(const char *text, const char *end, const char **next);

/* Whether a Content-Type header, which may be NULL, is `type` with any parameters. */
bool xq_is_media_type(const char *header, const char *type);

/* Whether a text is an HTTP token, such as a method or the name of a header. */
bool xq_is_token(const char *text);

#endif
