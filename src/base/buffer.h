/* A growable run of bytes in a pool. */
#ifndef XQ_BASE_BUFFER_H
#define XQ_BASE_BUFFER_H

#include "base/limits.h"
#include "base/list.h"

typedef struct {
    apr_pool_t *pool;
    char *data;
    apr_size_t length; /* may be lowered, to take bytes back */
    apr_size_t capacity;
} xq_buffer;

/* An empty buffer. It takes no memory until it is written to. */
static inline xq_buffer xq_buffer_make(apr_pool_t *pool)
{
    return (xq_buffer){.pool = pool};
}

/* Make room for `more` bytes and a terminator. Callers use xq_reserve. */
void xq_buffer_grow(xq_buffer *buffer, apr_size_t more);

/* Where up to `more` bytes may be written; the caller then adds to `length`. */
static inline char *xq_reserve(xq_buffer *buffer, apr_size_t more)
{
    if (buffer->capacity - buffer->length <= more) {
        xq_buffer_grow(buffer, more);
    }
    return buffer->data + buffer->length;
}

/* Take in what was written to reserved room, up to `end`. */
static inline void xq_commit(xq_buffer *buffer, const char *end)
{
    buffer->length = (apr_size_t)(end - buffer->data);
}

static inline void xq_put_bytes(xq_buffer *buffer, const char *bytes, apr_size_t length)
{
    if (length > 0) {
        memcpy(xq_reserve(buffer, length), bytes, length);
        buffer->length += length;
    }
}

static inline void xq_put(xq_buffer *buffer, const char *text)
{
    xq_put_bytes(buffer, text, strlen(text));
}

static inline void xq_put_if(xq_buffer *buffer, bool condition, const char *text)
{
    if (condition) {
        xq_put(buffer, text);
    }
}

static inline void xq_put_char(xq_buffer *buffer, char c)
{
    *xq_reserve(buffer, 1) = c;
    buffer->length++;
}

/* Append `value` in decimal, with leading zeros up to `width` digits. */
void xq_put_padded(xq_buffer *buffer, apr_uint64_t value, int width);

void xq_put_integer(xq_buffer *buffer, apr_int64_t value);

/* Append two lower-case hexadecimal digits for each byte. */
void xq_put_hex(xq_buffer *buffer, const char *bytes, apr_size_t length);

/* Append text between two `quote`s, with each `quote` in it doubled. */
void xq_put_quoted(xq_buffer *buffer, const char *text, apr_size_t length, char quote);

void xq_printf(xq_buffer *buffer, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The contents as a C string, valid until the next write. */
static inline char *xq_buffer_text(xq_buffer *buffer)
{
    *xq_reserve(buffer, 0) = '\0';
    return buffer->data;
}

#endif
