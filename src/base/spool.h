/* A queue of byte strings that is written whole and then read, and moves to a temporary file when large. */
#ifndef XQ_BASE_SPOOL_H
#define XQ_BASE_SPOOL_H

#include "base/buffer.h"
#include "base/error.h"

#include <apr_file_io.h>

typedef struct {
    xq_buffer memory;
    apr_size_t read_at;
    apr_file_t *file; /* holds the entries that came after `memory` was full */
    apr_size_t in_file;
    apr_size_t file_bytes;
    apr_size_t count; /* entries not yet read */
    bool reading_file;
} xq_spool;

static inline xq_spool xq_spool_make(apr_pool_t *pool)
{
    return (xq_spool){.memory = xq_buffer_make(pool)};
}

/* Add an entry. Once reading has begun, the spool must be read to its end first. Fails if the disk does, and
 * with XQ_ERR_LIMIT past XQ_MAX_SPOOL. */
bool xq_spool_write(xq_spool *spool, const char *bytes, apr_size_t length, xq_error *error);

/* Append the oldest entry, which must exist, to `to`. Fails if the disk does. */
bool xq_spool_read(xq_spool *spool, xq_buffer *to, xq_error *error);

#endif
