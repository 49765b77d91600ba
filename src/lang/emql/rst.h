/* The part of reStructuredText that help pages need, as HTML. */
#ifndef XQ_EMQL_RST_H
#define XQ_EMQL_RST_H

#include "base/buffer.h"

/*
 * Append titles, paragraphs, literal blocks, bullet lists and inline markup as tags with no attribute but an
 * http(s) `href`. All else is escaped text. `text` is UTF-8.
 */
void xq_put_rst(xq_buffer *out, const char *text);

#endif
