/* The transaction of a merge: trying it again, committing it, and telling a conflict from a fault. */
#include "write/internal.h"

#include "base/text.h"
#include "query/row.h"
#include "query/select.h"

enum {
    MOST_RACES = 5
};

/* Whether the failure came from another transaction, which has ended by now. */
static bool has_lost_race(const xq_merge *merge, const xq_error *error, int races)
{
    return xq_text_is(error->sqlstate, "40P01") || xq_text_is(error->sqlstate, "40001")
           || (races == 0 && merge->has_upserted && xq_text_is(error->sqlstate, "23505"));
}

/* Both ends of a foreign key fail alike. Where no statement is to blame, only the message can tell. */
static bool is_still_referenced(const xq_merge *merge, const xq_error *error)
{
    static const char of_referrer[] = "insert or update";
    const xq_batch *batch = merge->set->batch;

    if (!xq_text_is(error->sqlstate, "23503") && !xq_text_is(error->sqlstate, "23001")) {
        return false;
    }
    return batch->refused_table
               ? batch->refused_action == XQ_DELETE
               : merge->has_deleted && strncmp(error->cause, of_referrer, strlen(of_referrer)) != 0;
}

static void classify(const xq_merge *merge, xq_error *error)
{
    if (error->sqlstate && (error->kind == XQ_ERR_CONFLICT || error->kind == XQ_ERR_DATA)) {
        error->kind = xq_text_is(error->sqlstate, "23505") || is_still_referenced(merge, error)
                          ? XQ_ERR_CONFLICT
                          : XQ_ERR_DATA;
    }
}

void xq_ask_for_restart(xq_merge *merge)
{
    merge->set->batch->refused_table = NULL;
    merge->set->must_restart = true;
}

bool xq_takes_plain_inserts(xq_merge *merge, const xq_table *table, int count)
{
    return xq_takes_many(
        &(xq_target){.set = merge->set, .table = table, .traits = xq_traits_of(merge->set, table)}, XQ_INSERT,
        count);
}

static bool attempt(xq_merge *merge, xq_merge_fn *work, void *context)
{
    xq_changeset *set = merge->set;
    int races = 0;

    while (!work(merge, context)) {
        if (races < MOST_RACES && has_lost_race(merge, set->batch->b.error, races)) {
            races++;
            xq_ask_for_restart(merge);
        }
        classify(merge, set->batch->b.error);
        if (!xq_restart_changeset(set)) {
            return false;
        }
    }
    return true;
}

bool xq_transact(xq_engine *engine, const xq_binder *b, xq_merge_fn *work, void *context)
{
    xq_merge merge = {xq_changeset_new(engine, b, NULL, &xq_entry_dialect), apr_hash_make(b->pool), false,
                      false};
    bool is_done;

    xq_session_ignore_client(engine->session);
    xq_session_begin(engine->session, XQ_WRITING);
    is_done = attempt(&merge, work, context);
    if (is_done && !(is_done = xq_session_commit(engine->session))) {
        classify(&merge, engine->error);
    }
    xq_session_reset(engine->session);
    return is_done;
}

const xq_list *xq_invoke(xq_merge *merge, xq_binder *b, const xq_routine *routine, const xq_list *args)
{
    xq_batch *batch = merge->set->batch;
    xq_change *look = xq_change_new(b, XQ_LOOK, NULL);
    xq_list *rows = xq_list_new(b->pool);

    if (routine->stored->is_procedure) {
        look->procedure = xq_routine_call(b, routine, args);
    }
    else {
        const xq_expr *row = xq_from_routine(b, look->select, routine, args);

        XQ_EACH (const xq_column, column, routine->table->columns) {
            xq_give_back(b, look, xq_column_of(b, row, column));
        }
        xq_slice(b, look->select, 0, XQ_MAX_RECORDS + 1);
    }
    merge->has_deleted = true;
    if (!xq_batch_add(batch, look, xq_keep_rows, rows) || !xq_batch_flush(batch)) {
        xq_blame_change(b->error);
        return NULL;
    }
    if (xq_count(rows) > XQ_MAX_RECORDS) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "An action may return at most %d rows", XQ_MAX_RECORDS);
    }
    return rows;
}
