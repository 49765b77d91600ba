/*
 * Read-only values that a process's threads share, and that can be replaced while requests use them.
 *
 * Each value has a pool of its own, which lives until the last pool that holds the value is destroyed.
 */
#ifndef XQ_BASE_CACHE_H
#define XQ_BASE_CACHE_H

#include "base/list.h"

#include <apr_atomic.h>

typedef struct {
    apr_pool_t *pool; /* for building `value`; nothing may be allocated here once it is shared */
    void *value;
    apr_uint32_t holders;
} xq_shared;

typedef struct xq_cache xq_cache;

/* A new entry with no value yet, held by `holder`. */
xq_shared *xq_shared_new(apr_pool_t *holder);

/* A cache that lasts as long as `pool`. When it has `capacity` entries, a new one empties it. */
xq_cache *xq_cache_new(apr_pool_t *pool, unsigned capacity);

/* The entry under `key`, now held by `holder`; or NULL. */
xq_shared *xq_cache_get(xq_cache *cache, const char *key, apr_pool_t *holder);

/* File an entry under `key` in place of any other. Call it once for an entry, before it is shared. */
void xq_cache_put(xq_cache *cache, const char *key, xq_shared *shared);

#endif
