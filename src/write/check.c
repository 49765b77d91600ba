/* Looking for a write's records within their targets' reach: before it changes anything, and afterwards. */
#include "write/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>
#include <assert.h>

/* The nearest target above one that has a select, from whose row the target's own are reached; or NULL. */
static const xq_target *anchor_of(const xq_target *target)
{
    do {
        target = target->parent;
    } while (target && !target->select);
    return target;
}

/* A record's ancestor in that target. */
static const xq_record *anchor_record(const xq_record *record)
{
    do {
        record = record->parent;
    } while (record && !record->target->select);
    return record;
}

/*
 * A change over the rows that are in a target's reach, beside their anchors' rows. Whether those are in reach
 * in turn is for their own target to find out.
 */
static xq_change *over_visible(const xq_target *target, xq_action action)
{
    xq_binder *b = &target->set->batch->b;
    const xq_target *anchor = anchor_of(target);
    xq_change *change = xq_change_new(b, target->traits->refuses_locks ? XQ_LOOK : action, NULL);

    if (anchor) {
        apr_array_cat(change->select->sources, anchor->select->sources);
    }
    if (target->select) {
        apr_array_cat(change->select->sources, target->select->sources);
        apr_array_cat(change->select->filters, target->select->filters);
        change->row = target->row;
    }
    else {
        /* The target's own row is on the side of an outer join that cannot be locked. */
        assert(target->parent);
        change->row = xq_from_link(b, change->select, target->parent->row, target->link);
        xq_where(b, change->select, xq_row_exists(b, target->row));
    }
    return change;
}

static bool refuse_as(const xq_record *record, xq_error_kind kind, xq_error_code code, const char *message)
{
    xq_error *error = record->target->set->batch->b.error;

    if (!xq_failed(error)) {
        xq_error_set_code(error, kind, code, "%s", message);
        error->detail = record->place.text;
    }
    return false;
}

static bool is_missing(const xq_record *record, bool is_old)
{
    return refuse_as(is_old || !record->twin ? record : record->twin, XQ_ERR_INPUT, XQ_CODE_MISSING_RECORD,
                     "Got a missing record");
}

/* A row of the results has whether the fields are as given, and then the identity. */
static bool note_row(xq_record *record, const xq_list *rows)
{
    const xq_target *target = record->target;

    record->row =
        xq_count(rows) > 0 ? xq_know_row(target->set->known, target->table, xq_at(rows, 0), 1) : NULL;
    if (record->row) {
        record->row->is_claimed = true;
    }
    return record->row != NULL;
}

static bool found_old(void *record, const xq_list *rows)
{
    if (!note_row(record, rows)) {
        return is_missing(record, true);
    }
    return xq_check_one_row(record, rows)
           && (xq_text_is(xq_at(xq_at(rows, 0), 0), "t")
               || refuse_as(record, XQ_ERR_CONFLICT, XQ_CODE_MODIFIED_RECORD, "Got a modified record"));
}

static bool found_new(void *record, const xq_list *rows)
{
    return note_row(record, rows) ? xq_check_one_row(record, rows) : is_missing(record, false);
}

static bool find(xq_record *record, bool is_old)
{
    xq_batch *batch = record->target->set->batch;
    xq_binder *b = &batch->b;
    const xq_record *anchor = anchor_record(record);
    const xq_list *compared = is_old ? record->fields : NULL;
    xq_change *change = over_visible(record->target, XQ_LOCK);
    xq_list *matches = xq_list_new(b->pool);

    if (record->parent && !record->parent->id) {
        return xq_batch_flush(batch) && is_missing(record, is_old);
    }
    if (anchor) {
        xq_where(b, change->select,
                 xq_has_identity(b, anchor->target->row, xq_known_identity(b, anchor->row)));
    }
    xq_where(b, change->select, xq_has_identity(b, change->row, record->id));
    XQ_EACH (const xq_given, given, compared) {
        const xq_expr *stored =
            xq_step(b, change->row, &(xq_member){.column = given->input->column, .link = given->input->link});

        xq_push(matches, record->target->set->dialect->is_as_given(b, stored, given));
    }
    xq_give_back(b, change, xq_all(b, matches));
    xq_give_back(b, change, change->row);
    change->context = &record->place;
    return xq_batch_add(batch, change, is_old ? found_old : found_new, record) && xq_batch_offer(batch);
}

bool xq_take_turn(xq_batch *batch, const xq_table *table)
{
    return xq_batch_fetch(batch, "SELECT pg_advisory_xact_lock(hashtext('mod_xquery'), $1::oid::int4)::text",
                          XQ_LIST(batch->b.pool, apr_psprintf(batch->b.pool, "%u", table->oid)))
           != NULL;
}

/*
 * Lock all the rows first. Every write takes them in the same order, so that two do not deadlock. And a
 * statement that has waited for a lock sees other tables as they were before, so it cannot be the judge.
 */
static bool lock_all(const xq_target *target)
{
    xq_batch *batch = target->set->batch;
    xq_binder *b = &batch->b;
    const xq_list *records = apr_array_append(b->pool, target->old, target->new);
    xq_list *ids = xq_list_new(b->pool);
    xq_change *change;

    XQ_EACH (const xq_record, record, records) {
        if (record->id && (record_index < xq_count(target->old) || !record->twin)) {
            xq_push(ids, record->id);
        }
    }
    if (xq_count(ids) == 0) {
        return true;
    }
    if (target->traits->refuses_locks) {
        return xq_take_turn(batch, target->table);
    }
    change = over_visible(target, XQ_LOCK);
    return xq_where(b, change->select, xq_in(b, change->row, ids))
           && xq_order_by_default(b, change->select->order, change->row)
           && xq_batch_add(batch, change, NULL, NULL);
}

/* Whether finding a record of `new` would only repeat the search for its twin. */
static bool is_found_by_twin(const xq_record *record)
{
    return record->twin && (!record->parent || record->parent->twin == record->twin->parent);
}

bool xq_check_records(const xq_target *target)
{
    bool found = lock_all(target);

    XQ_EACH (xq_record, record, target->old) {
        found = found && find(record, true);
    }
    XQ_EACH (xq_record, record, target->new) {
        found = found && (!record->id || is_found_by_twin(record) || find(record, false));
    }
    if (!found || !xq_batch_flush(target->set->batch)) {
        return false;
    }
    XQ_EACH (xq_record, record, target->new) {
        record->row = record->twin ? record->twin->row : record->row;
        if (record->row) {
            record->row->is_awaited = true;
        }
    }
    /* Only now is it known that `7` and `007` are one row. */
    return xq_pair_records(target);
}

const xq_list *xq_identities_of(apr_pool_t *pool, const xq_target *target, const xq_list *records)
{
    const xq_list *columns = xq_list_of_lists(pool, xq_count(target->table->leaves));

    XQ_EACH (const xq_record, record, records) {
        if (record->row) {
            xq_add_known_labels(columns, record->row);
        }
    }
    return columns;
}

typedef struct {
    const xq_target *target;
    const xq_list *records;
    bool visible;
    const xq_record *first;
} search;

/* Whether a write could leave two rows with one identity, and PostgreSQL not mind. */
static bool may_repeat_keys(const xq_target *target)
{
    const xq_table *table = target->table;

    return table->heir ? target->traits->has_swaps : table->key_basis == XQ_DECLARED_KEY;
}

/* A row of the results has its own identity, and then its anchor's. */
static bool pick_record(void *item, const xq_list *rows)
{
    search *s = item;
    const xq_target *anchor = anchor_of(s->target);
    apr_hash_t *known = s->target->set->known;
    apr_hash_t *shown = apr_hash_make(rows->pool);
    apr_hash_t *repeated = apr_hash_make(rows->pool);

    XQ_EACH (const xq_list, labels, rows) {
        const xq_known_row **pair = apr_palloc(rows->pool, 2 * sizeof(void *));

        pair[0] = xq_know_row(known, s->target->table, labels, 0);
        pair[1] =
            anchor ? xq_know_row(known, anchor->table, labels, xq_count(s->target->table->leaves)) : NULL;
        apr_hash_set(apr_hash_get(shown, pair, 2 * sizeof(void *)) ? repeated : shown, pair,
                     2 * sizeof(void *), pair);
    }
    XQ_EACH (const xq_record, record, s->records) {
        const xq_known_row *pair[] = {record->row, anchor ? anchor_record(record)->row : NULL};

        if (may_repeat_keys(s->target) && apr_hash_get(repeated, pair, sizeof pair)) {
            return xq_refuse_record(record, "Got an identity of several rows");
        }
        if (record->row && (apr_hash_get(shown, pair, sizeof pair) != NULL) == s->visible) {
            s->first = record;
            break;
        }
    }
    return true;
}

const xq_record *xq_first_record(const xq_target *target, const xq_list *records, bool visible)
{
    xq_batch *batch = target->set->batch;
    xq_binder *b = &batch->b;
    const xq_target *anchor = anchor_of(target);
    search s = {target, records, visible, NULL};
    xq_change *change;

    if (xq_count(records) == 0) {
        return NULL;
    }
    change = over_visible(target, XQ_LOOK);
    xq_where(b, change->select, xq_in_identities(b, change->row, xq_identities_of(b->pool, target, records)));
    xq_give_back(b, change, change->row);
    if (anchor) {
        xq_give_back(b, change, anchor->row);
    }
    return xq_batch_add(batch, change, pick_record, &s) && xq_batch_flush(batch) ? s.first : NULL;
}
