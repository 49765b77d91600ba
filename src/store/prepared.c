/* Remembering which statements a connection has prepared. The least recently used gives way. */
#include "store/internal.h"

#include <apr_strings.h>
#include <stdlib.h>

static const char cache_key[] = "xquery-statements";

static void forget(xq_prepared *slot)
{
    free(slot->sql);
    slot->sql = NULL;
    slot->last_batch = 0;
}

void xq_statement_cache_forget(xq_statement_cache *cache, bool all)
{
    for (int i = 0; i < XQ_MAX_PREPARED; i++) {
        if (all || !cache->slots[i].confirmed) {
            forget(&cache->slots[i]);
        }
    }
}

static apr_status_t free_cache(void *cache)
{
    xq_statement_cache_forget(cache, true);
    return APR_SUCCESS;
}

/* libpq would print notices, which can hold users' text, to the error log unescaped. */
static void drop_notice(void *context, const char *message)
{
    (void)context;
    (void)message;
}

xq_statement_cache *xq_statement_cache_of(apr_pool_t *pool, PGconn *connection)
{
    void *found = NULL;
    xq_statement_cache *cache;

    apr_pool_userdata_get(&found, cache_key, pool);
    if (found) {
        return found;
    }
    cache = XQ_NEW(pool, xq_statement_cache);
    for (int i = 0; i < XQ_MAX_PREPARED; i++) {
        apr_snprintf(cache->slots[i].name, sizeof cache->slots[i].name, "xquery_%d", i);
    }
    apr_pool_userdata_setn(cache, cache_key, free_cache, pool);
    PQsetNoticeProcessor(connection, drop_notice, NULL);
    return cache;
}

void xq_statement_cache_check(xq_statement_cache *cache, const PGconn *connection)
{
    int backend = PQbackendPID(connection);

    if (cache->backend != backend) {
        cache->backend = backend;
        for (int i = 0; i < XQ_MAX_PREPARED; i++) {
            forget(&cache->slots[i]);
            cache->slots[i].exists = false;
        }
    }
}

xq_prepared *xq_statement_slot(xq_statement_cache *cache, const char *sql, bool *is_new)
{
    apr_ssize_t length = APR_HASH_KEY_STRING;
    unsigned hash = apr_hashfunc_default(sql, &length);
    xq_prepared *oldest = &cache->slots[0];

    *is_new = false;
    for (xq_prepared *slot = cache->slots; slot < cache->slots + XQ_MAX_PREPARED; slot++) {
        if (slot->hash == hash && slot->sql && strcmp(slot->sql, sql) == 0) {
            slot->last_batch = cache->batch;
            return slot;
        }
        oldest = slot->last_batch < oldest->last_batch ? slot : oldest;
    }
    if (length > XQ_MAX_PREPARED_SQL || oldest->last_batch == cache->batch) {
        return NULL;
    }
    forget(oldest);
    if (!(oldest->sql = strdup(sql))) {
        return NULL;
    }
    oldest->hash = hash;
    oldest->confirmed = false;
    oldest->last_batch = cache->batch;
    *is_new = true;
    return oldest;
}
