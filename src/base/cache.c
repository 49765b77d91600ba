/* Read-only values that a process's threads share. */
#include "base/cache.h"

#include <apr_hash.h>
#include <apr_strings.h>
#include <apr_thread_mutex.h>

struct xq_cache {
    apr_thread_mutex_t *lock;
    apr_pool_t *pool; /* used only under the lock */
    apr_hash_t *entries;
    unsigned capacity;
};

/* With an allocator of its own, a pool may be used and destroyed on any thread. */
static apr_pool_t *independent_pool(void)
{
    apr_pool_t *pool = NULL;

    apr_pool_create_unmanaged(&pool);
    return pool;
}

static apr_status_t release(void *data)
{
    xq_shared *shared = data;

    if (!apr_atomic_dec32(&shared->holders)) {
        apr_pool_destroy(shared->pool);
    }
    return APR_SUCCESS;
}

static void hold(xq_shared *shared, apr_pool_t *holder)
{
    apr_atomic_inc32(&shared->holders);
    apr_pool_cleanup_register(holder, shared, release, apr_pool_cleanup_null);
}

xq_shared *xq_shared_new(apr_pool_t *holder)
{
    apr_pool_t *pool = independent_pool();
    xq_shared *shared = XQ_NEW(pool, xq_shared);

    shared->pool = pool;
    hold(shared, holder);
    return shared;
}

static void release_all(xq_cache *cache)
{
    for (apr_hash_index_t *at = apr_hash_first(NULL, cache->entries); at; at = apr_hash_next(at)) {
        release(apr_hash_this_val(at));
    }
    apr_pool_clear(cache->pool);
    cache->entries = apr_hash_make(cache->pool);
}

static apr_status_t destroy(void *data)
{
    xq_cache *cache = data;

    release_all(cache);
    apr_pool_destroy(cache->pool);
    return APR_SUCCESS;
}

xq_cache *xq_cache_new(apr_pool_t *pool, unsigned capacity)
{
    xq_cache *cache = XQ_NEW(pool, xq_cache);

    apr_thread_mutex_create(&cache->lock, APR_THREAD_MUTEX_DEFAULT, pool);
    cache->pool = independent_pool();
    cache->entries = apr_hash_make(cache->pool);
    cache->capacity = capacity;
    apr_pool_cleanup_register(pool, cache, destroy, apr_pool_cleanup_null);
    return cache;
}

xq_shared *xq_cache_get(xq_cache *cache, const char *key, apr_pool_t *holder)
{
    xq_shared *shared;

    apr_thread_mutex_lock(cache->lock);
    shared = apr_hash_get(cache->entries, key, APR_HASH_KEY_STRING);
    if (shared) {
        hold(shared, holder);
    }
    apr_thread_mutex_unlock(cache->lock);
    return shared;
}

void xq_cache_put(xq_cache *cache, const char *key, xq_shared *shared)
{
    xq_shared *replaced;

    key = apr_pstrdup(shared->pool, key);
    apr_atomic_inc32(&shared->holders);
    apr_thread_mutex_lock(cache->lock);
    replaced = apr_hash_get(cache->entries, key, APR_HASH_KEY_STRING);
    if (replaced) {
        /* The table would otherwise keep the old key, which dies with the old entry. */
        apr_hash_set(cache->entries, key, APR_HASH_KEY_STRING, NULL);
    }
    else if (apr_hash_count(cache->entries) >= cache->capacity) {
        release_all(cache);
    }
    apr_hash_set(cache->entries, key, APR_HASH_KEY_STRING, shared);
    apr_thread_mutex_unlock(cache->lock);
    if (replaced) {
        release(replaced);
    }
}
