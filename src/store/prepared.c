/* Remembering which statements a connection has prepared. The least recently used gives way. */
#include "store/internal.h"

#include <apr_general.h>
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
    apr_pool_userdata_setn(cache, cache_key, free_cache, pool);
    PQsetNoticeProcessor(connection, drop_notice, NULL);
    return cache;
}

/*
 * Names are random. Behind a pooler that nobody told us of, a name that another connection had given to other
 * SQL would run the wrong query.
 */
void xq_statement_cache_check(xq_statement_cache *cache, const PGconn *connection)
{
    int backend = PQbackendPID(connection);
    apr_uint64_t tag = 0;

    if (cache->backend == backend) {
        return;
    }
    cache->backend = backend;
    cache->defaults = (xq_defaults){0};
    apr_generate_random_bytes((unsigned char *)&tag, sizeof tag);
    for (int i = 0; i < XQ_MAX_PREPARED; i++) {
        xq_prepared *slot = &cache->slots[i];

        forget(slot);
        slot->exists = false;
        apr_snprintf(slot->name, sizeof slot->name, "xquery_%" APR_UINT64_T_HEX_FMT "_%d", tag, i);
    }
}

/* Every request hashes its SQL several times, and APR's hash takes a byte at a time. */
apr_uint32_t xq_hash_sql(const char *sql, apr_size_t length)
{
    apr_uint64_t hash = length;

    for (apr_size_t at = 0; at < length; at += sizeof hash) {
        apr_uint64_t word = 0;

        if (length - at >= sizeof word) {
            memcpy(&word, sql + at, sizeof word);
        }
        else {
            memcpy(&word, sql + at, length - at);
        }
        hash = (hash ^ word ^ hash >> 32) * APR_UINT64_C(0x9E3779B97F4A7C15);
    }
    return (apr_uint32_t)(hash >> 32);
}

xq_prepared *xq_statement_slot(xq_statement_cache *cache, const char *sql, const char *role, bool *is_new)
{
    apr_size_t length = strlen(sql);
    unsigned hash = xq_hash_sql(sql, length);
    xq_prepared *oldest = &cache->slots[0];

    *is_new = false;
    for (xq_prepared *slot = cache->slots; slot < cache->slots + XQ_MAX_PREPARED; slot++) {
        if (slot->hash == hash && slot->sql && strcmp(slot->role, role) == 0 && strcmp(slot->sql, sql) == 0) {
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
    apr_cpystrn(oldest->role, role, sizeof oldest->role);
    oldest->hash = hash;
    oldest->confirmed = false;
    oldest->last_batch = cache->batch;
    *is_new = true;
    return oldest;
}
