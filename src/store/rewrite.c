/*
 * Noticing a table that was rewritten under a snapshot.
 *
 * TRUNCATE, REFRESH MATERIALIZED VIEW and an ALTER TABLE that rewrites leave a table looking empty to every
 * older snapshot. A lone statement takes its snapshot after its locks, and is safe. A REPEATABLE READ
 * transaction takes it first, so one that waited for such a command would answer with no rows and no error.
 */
#include "store/internal.h"

/* Tables that we hold locks on, whose file is no longer the one that the snapshot knows. The CASE keeps the
 * costly list of locks for the rare table that gets that far. */
#define REWRITTEN_TABLES                                                                                     \
    "SELECT FROM pg_catalog.pg_class c WHERE c.xmax <> '0'::pg_catalog.xid AND c.relkind IN ('r', 'm')"      \
    " AND CASE WHEN c.relfilenode NOT IN (0, pg_catalog.pg_relation_filenode(c.oid)) THEN c.oid IN"          \
    " (SELECT relation FROM pg_catalog.pg_lock_status() WHERE pid = pg_catalog.pg_backend_pid()) END"

/* Nothing need be read if nobody has written since the snapshot. `age` tells that once in a transaction. */
static const char first_check[] = REWRITTEN_TABLES
    " AND pg_catalog.age(pg_catalog.pg_snapshot_xmin(pg_catalog.pg_current_snapshot())::pg_catalog.xid) > 0";

bool xq_queue_rewrite_check(xq_session *session, bool is_first_batch)
{
    return xq_queue(session, XQ_MESSAGE_REWRITE_CHECK,
                    &(xq_command){.sql = is_first_batch ? first_check : REWRITTEN_TABLES}, NULL, NULL);
}

bool xq_judge_rewrite_check(xq_session *session, const PGresult *result)
{
    if (PQntuples(result) == 0) {
        return true;
    }
    if (xq_error_set(session->error, XQ_ERR_UNAVAILABLE, "Database unavailable")) {
        session->error->cause = "a table was rewritten while the query waited for it";
        session->error->transient = session->schema_moved = true;
    }
    return false;
}
