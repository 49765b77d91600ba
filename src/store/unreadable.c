/* The relations that exist, but that PostgreSQL would refuse to read. */
#include "store/introspect.h"

/* Parents and views fail with what they draw on. */
static const char unreadable_sql[] =
    "WITH RECURSIVE unreadable(oid) AS ("
    " SELECT oid FROM pg_catalog.pg_class WHERE NOT relispopulated"
    "  OR (relpersistence = 'u' AND relkind = 'r' AND pg_catalog.pg_is_in_recovery())"
    " UNION SELECT above.oid FROM unreadable u, LATERAL ("
    "  SELECT inhparent FROM pg_catalog.pg_inherits WHERE inhrelid = u.oid"
    "  UNION ALL SELECT c.oid FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_rewrite r ON r.oid = d.objid"
    "   JOIN pg_catalog.pg_class c ON c.oid = r.ev_class AND c.relkind = 'v' AND r.ev_type = '1'"
    "   WHERE d.classid = 'pg_catalog.pg_rewrite'::regclass AND d.refclassid = "
    "'pg_catalog.pg_class'::regclass"
    "   AND d.refobjid = u.oid) above(oid))"
    " SELECT ' ' || coalesce(string_agg(oid || ' ', '' ORDER BY oid), '') FROM unreadable";

const char *xq_unreadable_relations(xq_session *session, apr_pool_t *pool)
{
    const xq_list *rows = xq_session_fetch(session, pool, unreadable_sql, NULL);

    return rows ? cell(xq_at(rows, 0), 0) : NULL;
}

void xq_mark_unreadable(const xq_schema *schema, const char *relations)
{
    XQ_EACH (xq_relation, relation, schema->relations) {
        char word[sizeof " 4294967295 "];

        apr_snprintf(word, sizeof word, " %u ", relation->oid);
        relation->unreadable = strstr(relations, word) != NULL;
    }
}
