/* A growable run of bytes in a pool. */
#include "base/buffer.h"

#include "base/digits.h"

#include <apr_strings.h>
#include <stdarg.h>

enum {
    FIRST_CAPACITY = 96
};

void xq_buffer_grow(xq_buffer *buffer, apr_size_t more)
{
    apr_size_t needed = buffer->length + more + 1;
    apr_size_t capacity = buffer->capacity ? buffer->capacity * 2 : FIRST_CAPACITY;
    char *data;

    if (capacity < needed) {
        capacity = needed;
    }
    data = apr_palloc(buffer->pool, capacity);
    if (buffer->length > 0) {
        memcpy(data, buffer->data, buffer->length);
    }
    buffer->data = data;
    buffer->capacity = capacity;
}

void xq_put_padded(xq_buffer *buffer, apr_uint64_t value, int width)
{
    int count;

    if (value >= XQ_WORD_BOUND || width > XQ_WORD_DIGITS) {
        xq_put_padded(buffer, value / XQ_WORD_BOUND, width - XQ_WORD_DIGITS);
        value %= XQ_WORD_BOUND;
        width = XQ_WORD_DIGITS;
    }
    count = xq_count_digits((apr_uint32_t)value);
    count = count < width ? width : count;
    xq_write_digits(xq_reserve(buffer, XQ_WORD_DIGITS), (apr_uint32_t)value, count);
    buffer->length += (apr_size_t)count;
}

void xq_put_integer(xq_buffer *buffer, apr_int64_t value)
{
    if (value < 0) {
        xq_put_char(buffer, '-');
    }
    xq_put_padded(buffer, value < 0 ? 0 - (apr_uint64_t)value : (apr_uint64_t)value, 1);
}

void xq_put_hex(xq_buffer *buffer, const char *bytes, apr_size_t length)
{
    static const char digits[] = "0123456789abcdef";
    char *out = xq_reserve(buffer, length * 2);

    for (apr_size_t i = 0; i < length; i++) {
        *out++ = digits[(unsigned char)bytes[i] >> 4];
        *out++ = digits[bytes[i] & 15];
    }
    buffer->length += length * 2;
}

void xq_put_quoted(xq_buffer *buffer, const char *text, apr_size_t length, char quote)
{
    const char *found;

    xq_put_char(buffer, quote);
    while (length > 0 && (found = memchr(text, quote, length))) {
        apr_size_t run = (apr_size_t)(found - text) + 1;

        xq_put_bytes(buffer, text, run);
        xq_put_char(buffer, quote);
        text += run;
        length -= run;
    }
    xq_put_bytes(buffer, text, length);
    xq_put_char(buffer, quote);
}

void xq_printf(xq_buffer *buffer, const char *format, ...)
{
    va_list arguments;
    apr_size_t length;

    va_start(arguments, format);
    length = (apr_size_t)apr_vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    va_start(arguments, format);
    apr_vsnprintf(xq_reserve(buffer, length), length + 1, format, arguments);
    va_end(arguments);
    buffer->length += length;
}
