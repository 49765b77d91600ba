/*
 * Pools for the unit tests and fuzz targets, in which each allocation is a malloc of its own.
 *
 * APR carves allocations out of large blocks and recycles them, so AddressSanitizer would see neither an
 * overrun nor a use after a pool's end. These definitions take the place of APR's, also within APR itself.
 */
#include <apr_strings.h>

#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define EXPORTED __attribute__((visibility("default")))

typedef struct {
    void **blocks;
    size_t count;
    size_t capacity;
} ledger;

static const char ledger_key[] = "ledger";

/* Set while APR allocates what ties a ledger to its pool. */
static _Thread_local bool is_attaching;

static apr_status_t free_ledger(void *data)
{
    ledger *owned = data;

    for (size_t i = 0; i < owned->count; i++) {
        free(owned->blocks[i]);
    }
    free(owned->blocks);
    free(owned);
    return APR_SUCCESS;
}

static void *must(void *memory)
{
    if (!memory) {
        abort();
    }
    return memory;
}

/* Registering a cleanup allocates, so the ledger's is always a pool's first, and the last to run. */
static ledger *ledger_of(apr_pool_t *pool)
{
    void *found = NULL;

    apr_pool_userdata_get(&found, ledger_key, pool);
    if (!found) {
        found = must(calloc(1, sizeof(ledger)));
        is_attaching = true;
        apr_pool_userdata_setn(found, ledger_key, free_ledger, pool);
        is_attaching = false;
    }
    return found;
}

EXPORTED void *apr_palloc(apr_pool_t *pool, apr_size_t size)
{
    static void *(*pooled)(apr_pool_t *, apr_size_t);
    ledger *owned;

    if (is_attaching) {
        if (!pooled) {
            pooled = dlsym(RTLD_NEXT, "apr_palloc");
        }
        return pooled(pool, size);
    }
    owned = ledger_of(pool);
    if (owned->count == owned->capacity) {
        owned->capacity = owned->capacity * 2 + 64;
        owned->blocks = must(realloc(owned->blocks, owned->capacity * sizeof(void *)));
    }
    return owned->blocks[owned->count++] = must(malloc(size));
}

/* APR formats straight into a pool's block. */
EXPORTED char *apr_pvsprintf(apr_pool_t *pool, const char *format, va_list arguments)
{
    static char *(*pooled)(apr_pool_t *, const char *, va_list);

    if (!pooled) {
        pooled = dlsym(RTLD_NEXT, "apr_pvsprintf");
    }
    return apr_pstrdup(pool, pooled(pool, format, arguments));
}
