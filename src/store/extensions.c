/*
 * The table xquery.extension.
 *
 * It is made and changed under the request's role, so PostgreSQL's privileges decide who may. Every role may
 * read it, as every client of MQL may. Its comment records its format.
 */
#include "store/extensions.h"

#include "base/json.h"
#include "base/text.h"
#include "store/internal.h"

#define FORMAT_MARK "mod_xquery format "
#define FORMAT "1"

/* Selecting from a table that is missing would fail the transaction, and fill PostgreSQL's log. */
enum {
    HAS_TABLE,
    TABLE_FORMAT
};
static const char probe_sql[] =
    "SELECT (c.oid IS NOT NULL)::text,"
    " substring(pg_catalog.obj_description(c.oid, 'pg_class') FROM '^" FORMAT_MARK "([0-9]+)')"
    " FROM pg_catalog.pg_namespace n"
    " LEFT JOIN pg_catalog.pg_class c ON c.relnamespace = n.oid AND c.relname = 'extension'"
    " WHERE n.nspname = 'xquery'";

enum {
    ID,
    URI,
    API_KEY_NAMES,
    FIRST_PHASE
};
static const char load_sql[] =
    "SELECT id, uri, to_json(api_key_names)::text, pre::text, \"fetch\"::text, reduce::text, help::text"
    " FROM xquery.extension";

static const char save_sql[] =
    "INSERT INTO xquery.extension (id, uri, api_key_names, pre, \"fetch\", reduce, help)"
    " VALUES ($1, $2, ARRAY(SELECT json_array_elements_text($3::json)), $4, $5, $6, $7)"
    " ON CONFLICT (id) DO UPDATE SET pre = $4, \"fetch\" = $5, reduce = $6, help = $7";

/* Two CREATE ... IF NOT EXISTS at once can still collide. The key spells `xquery` in ASCII. */
static const char lock_sql[] = "SELECT pg_catalog.pg_advisory_xact_lock(x'787175657279'::int8)::text";

static const char *const schema_sql[] = {"CREATE SCHEMA xquery", "GRANT USAGE ON SCHEMA xquery TO PUBLIC",
                                         NULL};

static const char *const table_sql[] = {
    "CREATE TABLE xquery.extension (id text PRIMARY KEY, uri text NOT NULL,"
    " pre boolean NOT NULL DEFAULT true, \"fetch\" boolean NOT NULL DEFAULT true,"
    " reduce boolean NOT NULL DEFAULT false, help boolean NOT NULL DEFAULT false,"
    " api_key_names text[] NOT NULL DEFAULT '{}')",
    "COMMENT ON TABLE xquery.extension IS '" FORMAT_MARK FORMAT "'",
    "GRANT SELECT ON xquery.extension TO PUBLIC", NULL};

typedef enum {
    PROBE_FAILED,
    NO_SCHEMA,
    NO_TABLE,
    READY
} presence;

static presence probe(xq_session *session, apr_pool_t *pool)
{
    const xq_list *rows = xq_session_fetch(session, pool, probe_sql, NULL);
    const xq_list *row = xq_count(rows) > 0 ? xq_at(rows, 0) : NULL;
    const char *format = row ? xq_at(row, TABLE_FORMAT) : NULL;

    if (!row) {
        return rows ? NO_SCHEMA : PROBE_FAILED;
    }
    /* A restore can leave comments out, and then the table is taken as it is. */
    if (format && strcmp(format, FORMAT) != 0) {
        xq_error_set(session->error, XQ_ERR_DEFINITION,
                     "The stored extensions have format %s, and this mod_xquery knows only format " FORMAT,
                     format);
        return PROBE_FAILED;
    }
    return xq_text_is(xq_at(row, HAS_TABLE), "true") ? READY : NO_TABLE;
}

/* NULL for a row, written by hand, that could be no property. */
static const xq_extension *read_row(apr_pool_t *pool, const xq_list *row)
{
    const char *keys = xq_at(row, API_KEY_NAMES);
    const xq_json *array = keys ? xq_json_parse(pool, keys, strlen(keys), xq_error_new(pool)) : NULL;
    xq_extension *extension = xq_extension_parse(pool, xq_at(row, ID), xq_at(row, URI));
    xq_list *names = xq_list_new(pool);

    if (!extension || !array) {
        return NULL;
    }
    XQ_EACH (const xq_json, name, array->items) {
        if (name->kind == XQ_JSON_STRING) {
            xq_push(names, name->text);
        }
    }
    for (int phase = 0; phase < XQ_PHASES; phase++) {
        extension->phases[phase] = xq_text_is(xq_at(row, FIRST_PHASE + phase), "true");
    }
    extension->api_key_names = names;
    extension->stored = true;
    return extension;
}

const xq_list *xq_extensions_load(xq_session *session, apr_pool_t *pool)
{
    presence found = probe(session, pool);
    const xq_list *rows = found == READY ? xq_session_fetch(session, pool, load_sql, NULL) : NULL;
    xq_list *extensions = xq_list_new(pool);

    XQ_EACH (const xq_list, row, rows) {
        const xq_extension *extension = read_row(pool, row);

        if (extension) {
            xq_push(extensions, extension);
        }
    }
    return found == PROBE_FAILED || (found == READY && !rows) ? NULL : extensions;
}

const xq_list *xq_extensions_begin(xq_session *session, apr_pool_t *pool)
{
    xq_session_begin(session, XQ_WRITING);
    return xq_session_fetch(session, pool, lock_sql, NULL) ? xq_extensions_load(session, pool) : NULL;
}

static bool run_all(xq_session *session, apr_pool_t *pool, const char *const *statements)
{
    while (*statements && xq_session_fetch(session, pool, *statements, NULL)) {
        statements++;
    }
    return !*statements;
}

static bool save(xq_session *session, apr_pool_t *pool, const xq_extension *extension)
{
    presence found = probe(session, pool);
    xq_list *values = XQ_LIST(pool, extension->id, extension->uri,
                              xq_json_text(pool, xq_json_strings(pool, extension->api_key_names)));

    for (int phase = 0; phase < XQ_PHASES; phase++) {
        xq_push(values, extension->phases[phase] ? "true" : "false");
    }
    return found != PROBE_FAILED && (found != NO_SCHEMA || run_all(session, pool, schema_sql))
           && (found == READY || run_all(session, pool, table_sql))
           && xq_session_fetch(session, pool, save_sql, values);
}

bool xq_extensions_finish(xq_session *session, apr_pool_t *pool, const xq_extension *changed)
{
    bool finished = !changed || (save(session, pool, changed) && xq_session_commit(session));

    xq_session_reset(session);
    return finished;
}
