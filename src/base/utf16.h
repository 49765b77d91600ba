/* UTF-16, in which Windows PowerShell writes files. */
#ifndef XQ_BASE_UTF16_H
#define XQ_BASE_UTF16_H

#include "base/buffer.h"

/* Whether the bytes start with a byte order mark of UTF-16, which no UTF-8 does. */
bool xq_is_utf16(const char *bytes, apr_size_t length);

/* Append such bytes as UTF-8, without the mark. False if they end in half a unit, or have half a pair. */
bool xq_put_utf16(xq_buffer *out, const char *bytes, apr_size_t length);

#endif
