/*
 * Updates and deletes that give no row back. A trigger or a rule may do so, and the write stands. Row
 * security does so too, and then the write must fail. PostgreSQL does not say which it was.
 */
#include "write/internal.h"

#include "query/select.h"

static xq_proof proof_of(const xq_traits *traits, xq_action action)
{
    xq_proof proof = traits->proofs[action];

    return proof == XQ_PROOF_LOCK && traits->refuses_locks ? XQ_PROOF_NONE : proof;
}

static bool counted(void *record, const xq_list *rows)
{
    return xq_check_one_row(record, rows);
}

static bool locked(void *item, const xq_list *rows)
{
    xq_record *record = item;

    record->is_allowed = xq_count(rows) > 0;
    return xq_check_one_row(record, rows);
}

static bool traced(void *item, const xq_list *rows)
{
    xq_record *record = item;

    record->is_allowed = xq_at(xq_at(rows, 0), 0) != NULL;
    return true;
}

bool xq_queue_for_row(xq_record *record, xq_change *change, xq_outcome_fn *outcome)
{
    const xq_target *target = record->target;
    xq_batch *batch = target->set->batch;
    xq_binder *b = &batch->b;
    xq_proof proof = target->traits->is_heeded ? proof_of(target->traits, change->action) : XQ_PROOF_NONE;
    const xq_expr *is_row = xq_is_row_of(b, change->row, record);
    xq_change *look;

    /* A change that may not tell its rows cannot count them either. The check saw only those in reach. */
    if (proof == XQ_PROOF_LOCK || target->traits->is_mute[change->action] || target->table->is_view) {
        look = xq_change_new(b, proof == XQ_PROOF_LOCK ? XQ_LOCK : XQ_LOOK, target->table);
        xq_where(b, look->select, xq_is_row_of(b, look->row, record));
        xq_batch_add(batch, look, proof == XQ_PROOF_LOCK ? locked : counted, record);
    }
    xq_where(b, change->select, is_row);
    if (proof != XQ_PROOF_TRACE) {
        return xq_batch_add(batch, change, outcome, record);
    }
    xq_where(b, change->select, xq_leave_trace(b, change->row, is_row));
    look = xq_change_new(b, XQ_LOOK, NULL);
    xq_take_trace(b, look);
    return xq_batch_add(batch, change, outcome, record) && xq_batch_add(batch, look, traced, record);
}

bool xq_is_excused(const xq_record *record, xq_action action)
{
    const xq_target *target = record->target;
    xq_proof proof = xq_read_traits(target) ? proof_of(target->traits, action) : XQ_PROOF_NONE;

    /* The proof has to be gathered as the change runs. */
    target->set->must_restart |=
        !target->traits->is_heeded && (proof == XQ_PROOF_LOCK || proof == XQ_PROOF_TRACE);
    return proof == XQ_PROOF_NEEDLESS || record->is_allowed;
}
