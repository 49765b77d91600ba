/* Deleting the records that `old` has and `new` has not. */
#include "write/internal.h"

#include "query/identity.h"
#include "query/literal.h"
#include "query/select.h"

static bool deleted(void *item, const xq_list *rows)
{
    xq_record *record = item;

    record->is_written = xq_count(rows) > 0;
    return xq_check_one_row(record, rows);
}

/*
 * A delete gives no row back when a cascade was there first, or a trigger or a rule has had its way; but
 * also, in silence, when a policy forbids it.
 */
static bool confirm_deletes(const xq_target *target)
{
    xq_error *error = target->set->batch->b.error;
    xq_list *doubtful = xq_list_new(target->old->pool);
    xq_list *unexcused = xq_list_new(target->old->pool);
    const xq_record *survivor;

    XQ_EACH (const xq_record, record, target->old) {
        if (!record->twin && !record->is_written) {
            xq_push(doubtful, record);
        }
    }
    if (!xq_first_record(target, doubtful, true)) {
        return !xq_failed(error);
    }
    XQ_EACH (const xq_record, record, doubtful) {
        if (!xq_is_excused(record, XQ_DELETE)) {
            xq_push(unexcused, record);
        }
    }
    if ((survivor = xq_first_record(target, unexcused, true))) {
        xq_error_set_detail(error, XQ_ERR_DENIED, "Permission denied", "the database did not delete %s",
                            survivor->place.text);
    }
    return !xq_failed(error);
}

static bool delete_from(const xq_target *target)
{
    xq_batch *batch = target->set->batch;
    xq_binder *b = &batch->b;

    XQ_EACH (xq_record, record, target->old) {
        xq_change *change;

        if (record->twin) {
            continue;
        }
        change = xq_change_new(b, XQ_DELETE, target->table);
        change->context = &record->place;
        if (!target->traits->is_mute[XQ_DELETE]) {
            xq_give_back(b, change, xq_boolean(true));
        }
        if (!xq_queue_for_row(record, change, deleted) || !xq_batch_offer(batch)) {
            return false;
        }
    }
    return xq_batch_flush(batch) && confirm_deletes(target);
}

/* A foreign key is checked at the end of a statement, so only within one does the order not matter. */
bool xq_delete_together(const xq_target *target)
{
    xq_batch *batch = target->set->batch;
    xq_binder *b = &batch->b;
    xq_change *change;

    if (target->table->key_basis == XQ_DECLARED_KEY
        || !xq_takes_many(target, XQ_DELETE, xq_count(target->old))) {
        return !xq_failed(b->error) && delete_from(target);
    }
    change = xq_change_new(b, XQ_DELETE, target->table);
    xq_where(b, change->select,
             xq_in_identities(b, change->row, xq_identities_of(b->pool, target, target->old)));
    return xq_batch_add(batch, change, NULL, NULL) && xq_batch_flush(batch);
}

/* Whether rows of `target` may link to those of `other`, as a nested target's do to its parent's. */
static bool links_to(const xq_target *target, const xq_target *other)
{
    XQ_EACH (const xq_link, link, target->table->links) {
        if (link->forward && link->basis <= XQ_BY_PARTITION && link->target == other->table
            && target->table != other->table) {
            return true;
        }
    }
    return false;
}

static bool is_inside(const xq_target *target, const xq_target *outer)
{
    while ((target = target->parent) && target != outer) {
    }
    return target != NULL;
}

/* The first of the targets `left` that holds none of the others and, if there is one, that none links to. */
static int next_to_delete(const xq_list *left)
{
    int innermost = -1;

    XQ_EACH (const xq_target, target, left) {
        bool holds = false;
        bool is_linked = false;

        XQ_EACH (const xq_target, other, left) {
            holds |= target && other && is_inside(other, target);
            is_linked |= target && other && links_to(other, target);
        }
        if (target && !holds && !is_linked) {
            return target_index;
        }
        innermost = innermost < 0 && target && !holds ? target_index : innermost;
    }
    return innermost;
}

bool xq_delete_records(const xq_changeset *set)
{
    xq_list *left = xq_list_new(set->targets->pool);
    int next;

    XQ_EACH (const xq_target, target, set->targets) {
        if (xq_count(target->old) > 0) {
            xq_push(left, target);
        }
    }
    while ((next = next_to_delete(left)) >= 0) {
        if (!delete_from(xq_at(left, next))) {
            return false;
        }
        xq_set(left, next, NULL);
    }
    return true;
}
