/*
 * Telling cheaply that the schema cannot have changed.
 *
 * If no transaction has ended, nothing has changed; a standby's snapshot does not list the open ones, and so
 * cannot tell. Otherwise, any change leaves a row of pg_catalog with a new xmin, or takes one away.
 */
#include "store/introspect.h"

/* Rows from PostgreSQL's bootstrap have an xmin with no age. Where most rows are its own, an index skips
 * them. */
#define ALL(table) "SELECT xmin FROM pg_catalog." table " WHERE xmin <> '1'::xid"
#define ADDED(table, id) "SELECT xmin FROM pg_catalog." table " WHERE " id " >= 16384"

/* Every table that a fingerprint or the list of unreadable relations rests on. */
/* clang-format off */
#define VERSIONS \
    ALL("pg_attribute") " AND attnum > 0" \
    " UNION ALL " ALL("pg_class") \
    " UNION ALL " ALL("pg_constraint") \
    " UNION ALL " ALL("pg_enum") \
    " UNION ALL " ALL("pg_extension") \
    " UNION ALL " ALL("pg_index") \
    " UNION ALL " ALL("pg_inherits") \
    " UNION ALL " ALL("pg_namespace") \
    " UNION ALL " ALL("pg_type") \
    " UNION ALL " ADDED("pg_collation", "oid") \
    " UNION ALL " ADDED("pg_description", "objoid") \
    " UNION ALL " ADDED("pg_proc", "oid") \
    " UNION ALL " ADDED("pg_rewrite", "oid")
/* clang-format on */

/* A difference of ages is the cheapest way to make a number of an xid. */
static const char stamp_sql[] =
    "SELECT moment, CASE WHEN moment = $1::text AND NOT pg_is_in_recovery() THEN $2::text"
    " ELSE concat_ws(' ', current_schemas(false), pg_is_in_recovery(),"
    "  (SELECT sum(hashint8((SELECT age('3'::xid)::int8) - age(xmin))) FROM (" VERSIONS ") v)) END"
    " FROM concat_ws(' ', pg_current_snapshot(), pg_postmaster_start_time(), pg_is_in_recovery(),"
    "  current_schemas(false)) moment";

bool xq_take_stamp(xq_session *session, const xq_stamp *last, xq_stamp *now)
{
    apr_pool_t *pool = session->r->pool;
    const xq_list *rows = xq_session_fetch(
        session, pool, stamp_sql, XQ_LIST(pool, last ? last->moment : "", last ? last->versions : ""));

    if (rows) {
        *now = (xq_stamp){cell(xq_at(rows, 0), 0), cell(xq_at(rows, 0), 1)};
    }
    return rows != NULL;
}
