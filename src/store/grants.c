/* Finding the GRANT that a refused statement lacked. */
#include "store/internal.h"

/*
 * PostgreSQL names the object only in its message, $1, in whatever language and with no schema. So the
 * objects are those whose name is a word of it, and on which the role does lack something. $2 is what the
 * statement needed. Where a table has grants by column, a privilege that is wholly absent is the likelier
 * cause.
 */
static const char grants_sql[] =
    "WITH message AS (SELECT ' ' || translate($1, '\"', ' ') || ' ' AS words)"
    " SELECT format('GRANT %s ON %s TO %I;', privileges, object, current_user) FROM ("
    "SELECT 'USAGE', format('SCHEMA %I', nspname) FROM pg_catalog.pg_namespace, message"
    " WHERE strpos(words, ' ' || nspname || ' ') > 0 AND NOT has_schema_privilege(oid, 'USAGE')"
    " UNION ALL SELECT CASE WHEN relkind = 'S'"
    "  THEN CASE WHEN NOT has_sequence_privilege(c.oid, 'USAGE') THEN 'USAGE' END"
    "  ELSE (SELECT coalesce(string_agg(p, ', ') FILTER (WHERE CASE WHEN p = 'DELETE' THEN true"
    "    ELSE NOT has_any_column_privilege(c.oid, p) END), string_agg(p, ', '))"
    "   FROM (SELECT 'SELECT' UNION SELECT $2::text ORDER BY 1) needed(p) WHERE NOT "
    "has_table_privilege(c.oid, p)) END,"
    " format('%s%I.%I', CASE WHEN relkind = 'S' THEN 'SEQUENCE ' END, nspname, relname)"
    " FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace, message"
    " WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND strpos(words, ' ' || relname || ' ') > 0"
    " UNION ALL SELECT 'EXECUTE', 'FUNCTION ' || oid::regprocedure FROM pg_catalog.pg_proc, message"
    " WHERE strpos(words, ' ' || proname || ' ') > 0 AND NOT has_function_privilege(oid, 'EXECUTE')"
    ") lacking(privileges, object) WHERE privileges IS NOT NULL LIMIT 1";

const char *xq_missing_grant(xq_session *session, apr_pool_t *pool, const xq_error *denial)
{
    const xq_list *rows =
        xq_session_fetch(session, pool, grants_sql, XQ_LIST(pool, denial->cause, denial->privilege));

    return xq_count(rows) > 0 ? xq_at(xq_at(rows, 0), 0) : NULL;
}
