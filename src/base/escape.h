/* Keeping a user's text as text in JSON, markup and URLs. */
#ifndef XQ_BASE_ESCAPE_H
#define XQ_BASE_ESCAPE_H

#include "base/buffer.h"

/* Append UTF-8 text as a JSON string, quotes included. */
void xq_put_json_string(xq_buffer *buffer, const char *text, apr_size_t length);

/* Append UTF-8 text as XML or HTML content or a double-quoted attribute. What XML forbids becomes U+FFFD. */
void xq_put_markup(xq_buffer *buffer, const char *text, apr_size_t length);

/* Append text percent-encoded, but for ASCII letters, digits and the characters of `safe`. */
void xq_put_percent(xq_buffer *buffer, const char *text, apr_size_t length, const char *safe);

#endif
