/* The headers that say what format an answer has. */
#ifndef XQ_HTTP_FORMAT_H
#define XQ_HTTP_FORMAT_H

#include "render/format.h"

#include <httpd.h>

/* Have a browser save the answer as `name`, with the format's extension; nothing if it has none. */
void xq_offer_as_file(request_rec *r, const xq_format *format, const char *name);

/* Set the Content-Type, and offer a binary format as a file called `name`. */
void xq_type_answer(request_rec *r, const xq_format *format, const xq_style *style, const char *name);

#endif
