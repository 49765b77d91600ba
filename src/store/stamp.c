/*
 * Telling cheaply that the schema cannot have changed.
 *
 * If no transaction has ended, nothing has changed; a standby's snapshot does not list the open ones, and so
 * cannot tell. Otherwise, any change takes a row of pg_catalog away, or leaves one whose xmin is at least the
 * last stamp's horizon. So it is enough to count the rows, and to sum a hash of those few xmins.
 */
#include "store/introspect.h"

/* Past this many transactions, the age of a horizon might have wrapped around. */
static const apr_int64_t oldest_horizon = 1 << 30;

static const char moment_sql[] =
    "SELECT concat_ws(' ', pg_current_snapshot(), pg_postmaster_start_time(), current_schemas(false)),"
    " pg_snapshot_xmin(pg_current_snapshot())::text, pg_is_in_recovery()::text";

#define SINCE(horizon) " <= (SELECT age(" horizon "::xid8::xid))"

#define ALL(table) "SELECT age(xmin), true AS counts FROM pg_catalog." table
/* Where most rows are PostgreSQL's own, an index skips them. */
#define ADDED(table, id) ALL(table) " WHERE " id " >= 16384"
/* When a row of these that matters is deleted, so is one that is counted. */
#define RECENT(table) "SELECT age(xmin), false FROM pg_catalog." table " WHERE age(xmin)" SINCE("$1")

/* Foreign keys have many triggers, which an index skips: only a view's matter, and each view has a rule. */
#define OF_VIEWS " WHERE tgrelid = ANY (ARRAY(SELECT ev_class FROM pg_catalog.pg_rewrite WHERE oid >= 16384))"

/* A difference of ages is the cheapest way to make a number of an xid. */
#define VERSIONS(horizon)                                                                                    \
    "concat_ws(' ', current_schemas(false), pg_is_in_recovery(), count(*) FILTER (WHERE counts),"            \
    " sum(hashint8((SELECT age('3'::xid)::int8) - age)) FILTER (WHERE age" SINCE(horizon) "))"

/* Every table that a fingerprint or the list of unreadable relations rests on. */
/* clang-format off */
static const char versions_sql[] =
    "SELECT " VERSIONS("$1") ", " VERSIONS("$2") " FROM ("
    ALL("pg_class")
    " UNION ALL " ALL("pg_constraint")
    " UNION ALL " ALL("pg_enum")
    " UNION ALL " ALL("pg_extension")
    " UNION ALL " ALL("pg_inherits")
    " UNION ALL " ALL("pg_namespace")
    " UNION ALL " ALL("pg_trigger") OF_VIEWS
    " UNION ALL " ALL("pg_ts_config")
    " UNION ALL " RECENT("pg_attribute")
    " UNION ALL " RECENT("pg_index")
    " UNION ALL " RECENT("pg_type")
    " UNION ALL " ADDED("pg_collation", "oid")
    " UNION ALL " ADDED("pg_description", "objoid")
    " UNION ALL " ADDED("pg_proc", "oid")
    " UNION ALL " ADDED("pg_rewrite", "oid")
    ") versions";
/* clang-format on */

/* A horizon goes back when another server answers, such as a replica that lags. */
static bool are_comparable(const xq_stamp *last, const xq_stamp *now)
{
    apr_int64_t distance = apr_atoi64(now->horizon) - apr_atoi64(last->horizon);

    return distance >= 0 && distance < oldest_horizon;
}

bool xq_take_stamp(xq_session *session, const xq_stamp *last, xq_stamp *now, bool *is_same)
{
    apr_pool_t *pool = session->r->pool;
    const xq_list *rows = xq_session_fetch(session, pool, moment_sql, NULL);

    if (!rows) {
        return false;
    }
    *now = (xq_stamp){cell(xq_at(rows, 0), 0), cell(xq_at(rows, 0), 1), NULL, is_true(xq_at(rows, 0), 2)};
    *is_same = last && !last->is_standby && !now->is_standby && strcmp(last->moment, now->moment) == 0;
    if (*is_same) {
        *now = *last;
        return true;
    }
    last = last && are_comparable(last, now) ? last : NULL;
    rows = xq_session_fetch(session, pool, versions_sql,
                            XQ_LIST(pool, last ? last->horizon : now->horizon, now->horizon));
    if (!rows) {
        return false;
    }
    *is_same = last && strcmp(last->versions, cell(xq_at(rows, 0), 0)) == 0;
    now->versions = cell(xq_at(rows, 0), 1);
    return true;
}
