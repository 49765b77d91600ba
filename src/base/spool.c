/* A queue of byte strings that moves to a temporary file when large. */
#include "base/spool.h"

#include <apr_strings.h>

static bool check(apr_status_t status, xq_error *error)
{
    if (status != APR_SUCCESS && xq_error_set(error, XQ_ERR_INTERNAL, "A temporary file failed")) {
        error->cause = apr_psprintf(error->pool, "%pm", &status);
    }
    return status == APR_SUCCESS;
}

static apr_status_t open_file(xq_spool *spool)
{
    apr_pool_t *pool = spool->memory.pool;
    const char *directory;
    apr_status_t status = apr_temp_dir_get(&directory, pool);

    if (status != APR_SUCCESS) {
        return status;
    }
    return apr_file_mktemp(&spool->file, apr_pstrcat(pool, directory, "/xquery.XXXXXX", NULL),
                           APR_FOPEN_CREATE | APR_FOPEN_READ | APR_FOPEN_WRITE | APR_FOPEN_EXCL
                               | APR_FOPEN_DELONCLOSE | APR_FOPEN_BUFFERED,
                           pool);
}

static bool rewind_file(xq_spool *spool, xq_error *error)
{
    apr_off_t start = 0;

    return check(apr_file_seek(spool->file, APR_SET, &start), error);
}

bool xq_spool_write(xq_spool *spool, const char *bytes, apr_size_t length, xq_error *error)
{
    if (spool->count++ == 0) {
        spool->memory.length = spool->read_at = 0;
    }
    if (spool->memory.length < XQ_SPOOL_MEMORY) {
        xq_put_bytes(&spool->memory, (const char *)&length, sizeof length);
        xq_put_bytes(&spool->memory, bytes, length);
        return true;
    }
    if (!spool->file && !check(open_file(spool), error)) {
        return false;
    }
    spool->file_bytes = (spool->in_file > 0 ? spool->file_bytes : 0) + sizeof length + length;
    if (spool->file_bytes > XQ_MAX_SPOOL) {
        return xq_fail(error, XQ_ERR_LIMIT,
                       "An answer that must be held until it is whole may have at most %d bytes: narrow it, "
                       "or ask for a page",
                       XQ_MAX_SPOOL);
    }
    if (spool->in_file++ == 0 && !rewind_file(spool, error)) {
        return false;
    }
    spool->reading_file = false;
    return check(apr_file_write_full(spool->file, &length, sizeof length, NULL), error)
           && (length == 0 || check(apr_file_write_full(spool->file, bytes, length, NULL), error));
}

bool xq_spool_read(xq_spool *spool, xq_buffer *to, xq_error *error)
{
    apr_size_t length;

    spool->count--;
    if (spool->read_at < spool->memory.length) {
        memcpy(&length, spool->memory.data + spool->read_at, sizeof length);
        xq_put_bytes(to, spool->memory.data + spool->read_at + sizeof length, length);
        spool->read_at += sizeof length + length;
        return true;
    }
    if (!spool->reading_file && !rewind_file(spool, error)) {
        return false;
    }
    spool->reading_file = true;
    spool->in_file--;
    if (!check(apr_file_read_full(spool->file, &length, sizeof length, NULL), error)
        || (length > 0
            && !check(apr_file_read_full(spool->file, xq_reserve(to, length), length, NULL), error))) {
        return false;
    }
    to->length += length;
    return true;
}
