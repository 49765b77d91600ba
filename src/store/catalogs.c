/* Keeping each database's schema current, and the catalogs that locations see of it. */
#include "store/internal.h"

#include "base/log.h"

#include <apr_strings.h>
#include <http_log.h>

APLOG_USE_MODULE(xquery);

/* Far more than a configuration has; they only bound the memory of a strange one. */
enum {
    MOST_CATALOGS = 256,
    MOST_DERIVED = 4096,
    MOST_STAMPS = 2
};

typedef struct {
    const xq_schema *schema;
    const char *fingerprint;
    xq_cache *catalogs;
    xq_cache *stamps; /* holds the last xq_stamp under which the fingerprint was found to be this one */
} snapshot;

static const snapshot *cached_snapshot(xq_session *session)
{
    const xq_shared *entry = xq_cache_get(session->database->schemas, "", session->r->pool);

    return entry ? entry->value : NULL;
}

static const snapshot *load_snapshot(xq_session *session, const char *fingerprint, const char *unreadable)
{
    xq_shared *entry = xq_shared_new(session->r->pool);
    snapshot *loaded = XQ_NEW(entry->pool, snapshot);

    if (!(loaded->schema = xq_schema_load(session, entry->pool))) {
        return NULL;
    }
    xq_mark_unreadable(loaded->schema, unreadable);
    session->tallies[XQ_TALLY_SCHEMA_LOADS]++;
    loaded->fingerprint = apr_pstrdup(entry->pool, fingerprint);
    loaded->catalogs = xq_cache_new(entry->pool, MOST_CATALOGS);
    loaded->stamps = xq_cache_new(entry->pool, MOST_STAMPS);
    entry->value = loaded;
    xq_cache_put(session->database->schemas, "", entry);
    return loaded;
}

/* The fingerprint is taken first, so a change during the load shows at the next check. */
static const snapshot *fingerprinted_snapshot(xq_session *session)
{
    apr_pool_t *pool = session->r->pool;
    const char *fingerprint = xq_schema_fingerprint(session, pool);
    const char *unreadable = fingerprint ? xq_unreadable_relations(session, pool) : NULL;
    const snapshot *current;

    if (!unreadable) {
        return NULL;
    }
    fingerprint = apr_pstrcat(pool, fingerprint, "\n", unreadable, NULL);
    apr_thread_mutex_lock(session->database->loading);
    current = cached_snapshot(session);
    if (!current || strcmp(current->fingerprint, fingerprint) != 0) {
        current = load_snapshot(session, fingerprint, unreadable);
    }
    apr_thread_mutex_unlock(session->database->loading);
    return current;
}

static void keep_stamp(xq_session *session, const snapshot *current, const xq_stamp *stamp)
{
    xq_shared *entry = xq_shared_new(session->r->pool);
    xq_stamp *kept = XQ_NEW(entry->pool, xq_stamp);

    *kept = (xq_stamp){apr_pstrdup(entry->pool, stamp->moment), apr_pstrdup(entry->pool, stamp->horizon),
                       apr_pstrdup(entry->pool, stamp->versions), stamp->is_standby};
    entry->value = kept;
    xq_cache_put(current->stamps, "", entry);
}

/* Likewise the stamp is taken before the fingerprint. A suspect schema gets no benefit from it. */
static const snapshot *checked_snapshot(xq_session *session, bool suspect)
{
    const snapshot *current = cached_snapshot(session);
    const xq_shared *entry = current && !suspect ? xq_cache_get(current->stamps, "", session->r->pool) : NULL;
    const xq_stamp *last = entry ? entry->value : NULL;
    xq_stamp now;
    bool is_same;

    session->introspecting = true;
    if (!xq_take_stamp(session, last, &now, &is_same)) {
        current = NULL;
    }
    else if (!is_same) {
        current = fingerprinted_snapshot(session);
    }
    session->introspecting = false;
    if (current) {
        keep_stamp(session, current, &now);
    }
    return current;
}

/* One request makes the routine check, and the others go on, unless the last one is long past. */
static const snapshot *current_snapshot(xq_session *session, bool suspect)
{
    xq_database *database = session->database;
    apr_uint32_t before = apr_atomic_read32(&database->checked_at);
    apr_uint32_t now = (apr_uint32_t)apr_time_sec(session->r->request_time);
    /* A request may be older than the last check; a clock that was set back makes it much older. */
    bool is_overdue = now >= before + 2 * XQ_CATALOG_RECHECK || now + 3600 < before;
    bool is_checker = now >= before + XQ_CATALOG_RECHECK && apr_atomic_cas32(&database->checking, 1, 0) == 0;
    const snapshot *current = suspect || is_overdue || is_checker ? NULL : cached_snapshot(session);

    if (!current && (current = checked_snapshot(session, suspect)) && (is_overdue || is_checker)) {
        apr_atomic_set32(&database->checked_at, now);
    }
    if (is_checker) {
        apr_atomic_set32(&database->checking, 0);
    }
    if (current) {
        session->schema_moved |= session->schema && session->schema != current->schema;
        session->schema = current->schema;
    }
    return current;
}

bool xq_session_schema_moved(xq_session *session)
{
    bool moved = session->schema_moved;

    session->schema_moved = false;
    return moved;
}

const xq_cached_catalog *xq_session_catalog(xq_session *session, const xq_visibility *visibility,
                                            bool suspect)
{
    const snapshot *current = current_snapshot(session, suspect);
    xq_shared *entry = current ? xq_cache_get(current->catalogs, visibility->key, session->r->pool) : NULL;
    xq_cached_catalog *cached;

    if (!current || entry) {
        return entry ? entry->value : NULL;
    }
    entry = xq_shared_new(session->r->pool);
    entry->value = cached = XQ_NEW(entry->pool, xq_cached_catalog);
    cached->catalog = xq_catalog_build(entry->pool, current->schema, &visibility->rules);
    cached->derived = xq_cache_new(entry->pool, MOST_DERIVED);
    XQ_EACH (const xq_finding, finding, cached->catalog->findings) {
        if (finding->severity != XQ_FINDING_REMARK) {
            ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, session->r, XQ_LOGNO(0005) "%s", finding->text);
        }
    }
    xq_cache_put(current->catalogs, visibility->key, entry);
    return cached;
}
