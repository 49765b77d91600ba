/* Asking PostgreSQL about types while a query is being bound. A refusal is an answer here, and no failure. */
#include "store/internal.h"

#include "base/escape.h"

#include <apr_strings.h>

/* CASE keeps the call from running, and refuses a set; VALUES refuses an aggregate. */
#define TYPE_OF_CALL "SELECT pg_typeof(x)::oid::text FROM (VALUES (CASE WHEN false THEN %s END)) v(x)"

/* A cast from text calls the type's own reader, as a bind parameter would. */
#define READ_VALUES "SELECT count(%s)::text FROM json_array_elements_text($1::json) texts(text)"

/* Whether PostgreSQL found fault with the statement itself, rather than with the user or the connection. */
static bool is_refusal(const xq_error *error)
{
    return error->sqlstate && error->kind != XQ_ERR_DENIED && error->kind != XQ_ERR_UNAVAILABLE
           && error->kind != XQ_ERR_TIMEOUT;
}

static xq_shared *ask_for_type(xq_session *session, const xq_cached_catalog *cached, const char *sql)
{
    const xq_list *rows = xq_session_fetch(session, session->r->pool, sql, NULL);
    xq_shared *entry;

    if (!rows && !is_refusal(session->error)) {
        return NULL;
    }
    entry = xq_shared_new(session->r->pool);
    if (rows) {
        entry->value = (void *)xq_catalog_type(cached->catalog, (xq_oid)apr_atoi64(xq_at(xq_at(rows, 0), 0)));
    }
    xq_error_clear(session->error);
    xq_cache_put(cached->derived, sql, entry);
    return entry;
}

bool xq_probe_result_type(xq_session *session, const xq_cached_catalog *cached, const char *call,
                          const xq_type **type)
{
    const char *sql = apr_psprintf(session->r->pool, TYPE_OF_CALL, call);
    const xq_shared *entry = xq_cache_get(cached->derived, sql, session->r->pool);

    entry = entry ? entry : ask_for_type(session, cached, sql);
    *type = entry ? entry->value : NULL;
    return entry != NULL;
}

/* The role may be unable to name the type; see xq_type_unnamed. */
static const char *reading_sql(apr_pool_t *pool, const xq_type *type)
{
    const char *reader = type->element                ? "array_in"
                         : type->kind == XQ_COMPOSITE ? "record_in"
                         : type->kind == XQ_RANGE     ? "range_in"
                                                      : "multirange_in";

    return xq_type_unnamed(type) && (type->element ? !type->element->element : type->kind != XQ_ENUM)
               ? apr_psprintf(pool, "%s(textout(text), '%u', -1)", reader,
                              (type->element ? type->element : type)->oid)
               : apr_pstrcat(pool, "text::", type->sql, NULL);
}

/* Whether all the texts from number `from` up to `to` are values. False also if the session has failed. */
static bool are_values(xq_session *session, apr_pool_t *pool, const xq_type *type, const xq_list *texts,
                       int from, int to)
{
    xq_buffer json = xq_buffer_make(pool);

    xq_put(&json, "[null");
    for (int i = from; i < to; i++) {
        if (xq_at(texts, i)) {
            xq_put_char(&json, ',');
            xq_put_json_string(&json, xq_at(texts, i), strlen(xq_at(texts, i)));
        }
    }
    if (json.length == strlen("[null")) {
        return true;
    }
    xq_put_char(&json, ']');
    if (xq_session_fetch(session, pool, apr_psprintf(pool, READ_VALUES, reading_sql(pool, type)),
                         XQ_LIST(pool, xq_buffer_text(&json)))) {
        return true;
    }
    if (is_refusal(session->error)) {
        xq_error_clear(session->error);
    }
    if (++session->refusals > XQ_MAX_FAILED_PROBES) {
        xq_error_set(session->error, XQ_ERR_LIMIT, "Too many of the values are not of the type %s",
                     xq_type_short_name(type));
    }
    return false;
}

/* PostgreSQL stops at the first bad text and does not say which it was, so a list that fails is halved. */
static void drop_others(xq_session *session, apr_pool_t *scratch, const xq_type *type, xq_list *texts,
                        int from, int to)
{
    apr_pool_clear(scratch);
    if (xq_failed(session->error) || are_values(session, scratch, type, texts, from, to)) {
        return;
    }
    if (to - from == 1) {
        xq_set(texts, from, NULL);
        return;
    }
    drop_others(session, scratch, type, texts, from, from + (to - from) / 2);
    drop_others(session, scratch, type, texts, from + (to - from) / 2, to);
}

bool xq_probe_values(xq_session *session, const xq_type *type, xq_list *texts)
{
    apr_pool_t *pool = session->r->pool;
    /* A search asks about one text for every entity that has a column of the type. */
    const char *key = xq_count(texts) == 1 ? apr_pstrcat(pool, type->sql, " ", xq_at(texts, 0), NULL) : NULL;
    const char *verdict;
    apr_pool_t *scratch;

    session->probed = session->probed ? session->probed : apr_hash_make(pool);
    if (key && (verdict = apr_hash_get(session->probed, key, APR_HASH_KEY_STRING))) {
        xq_set(texts, 0, *verdict ? xq_at(texts, 0) : NULL);
        return true;
    }
    apr_pool_create(&scratch, pool);
    drop_others(session, scratch, type, texts, 0, xq_count(texts));
    apr_pool_destroy(scratch);
    if (key && !xq_failed(session->error)) {
        apr_hash_set(session->probed, key, APR_HASH_KEY_STRING, xq_at(texts, 0) ? "yes" : "");
    }
    return !xq_failed(session->error);
}
