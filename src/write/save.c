/* Turning one record of `new` into an insert or an update. */
#include "write/internal.h"

#include "base/text.h"
#include "query/select.h"

#include <apr_strings.h>

static const xq_record *pointed_to(const xq_record *record, const xq_given *given)
{
    return apr_hash_get(record->target->set->places, given->text, APR_HASH_KEY_STRING);
}

/* Whether a field is a value, or points to a record of its link's table that has been written. */
static bool is_settled(const xq_record *record, const xq_given *given)
{
    const xq_record *target = given->is_pointer ? pointed_to(record, given) : NULL;

    return !given->is_pointer
           || (target && target->is_written && target->target->table == given->link->target);
}

/* A record that this one points to may still be waiting in the batch. */
static bool settle_pointers(const xq_record *record)
{
    xq_batch *batch = record->target->set->batch;

    XQ_EACH (const xq_given, given, record->fields) {
        if (!is_settled(record, given) && !(xq_batch_flush(batch) && is_settled(record, given))) {
            return xq_fail_detail(batch->b.error, XQ_ERR_INPUT, "Got unknown reference", "%s", given->text);
        }
    }
    return true;
}

typedef struct {
    const xq_given *given;
    xq_error *error;
} link_search;

static bool resolved(void *item, const xq_list *rows)
{
    const link_search *search = item;
    const xq_name *name = &search->given->link->target->name;

    return xq_count(rows) > 0
           || xq_fail_detail(search->error, XQ_ERR_INPUT, "Unable to resolve a link", "%s[%s]",
                             name->label ? name->label : name->exact, search->given->text);
}

/* Queue a look for a link's row, since the change itself could not tell which of its links has none. */
static void resolve(const xq_record *record, const xq_given *given, const xq_expr *identity)
{
    xq_batch *batch = record->target->set->batch;
    xq_change *look = xq_change_new(&batch->b, XQ_LOOK, NULL);
    link_search *search = XQ_NEW(batch->b.pool, link_search);

    *search = (link_search){given, batch->b.error};
    xq_from_identity(&batch->b, look, identity);
    look->context = &record->place;
    xq_batch_add(batch, look, resolved, search);
}

/*
 * A field that `old` gives alike is left alone. Writing it would need a privilege on its column, and could
 * change a value whose form in an answer does not tell what it is, such as NaN.
 */
static bool is_unchanged(apr_pool_t *pool, const xq_record *record, const xq_given *given)
{
    const xq_list *before = record->twin ? record->twin->fields : NULL;

    XQ_EACH (const xq_given, old, before) {
        if (old->column == given->column && old->link == given->link && strcmp(old->name, given->name) == 0) {
            return record->target->set->dialect->are_alike(pool, old, given);
        }
    }
    return false;
}

static void add_aim(xq_edit *edit, const xq_link *link, const xq_expr *identity, const char *name)
{
    xq_push(edit->aims, apr_pmemdup(edit->aims->pool, &(xq_aim){link, identity, name}, sizeof(xq_aim)));
}

static void add_field(xq_edit *edit, const xq_given *given)
{
    const xq_record *record = edit->record;
    xq_binder *b = &record->target->set->batch->b;
    const xq_link *link = given->link;
    bool is_null = !given->text;

    if (is_unchanged(b->pool, record, given)) {
        if (link && !is_null) {
            xq_push(edit->kept, link);
        }
    }
    else if (!link) {
        xq_push(edit->columns, given);
    }
    else if (is_null) {
        xq_push(edit->cleared, link);
    }
    else if (!given->is_pointer) {
        const xq_expr *identity = record->target->set->dialect->value_of(b, given);

        resolve(record, given, identity);
        add_aim(edit, link, identity, given->name);
    }
    else {
        add_aim(edit, link, xq_known_identity(b, pointed_to(record, given)->row), given->name);
    }
}

static void assign_fields(const xq_record *record, xq_change *change)
{
    xq_binder *b = &record->target->set->batch->b;
    xq_edit edit = {record, xq_list_new(b->pool), xq_list_new(b->pool), xq_list_new(b->pool),
                    xq_list_new(b->pool)};

    XQ_EACH (const xq_given, given, record->fields) {
        add_field(&edit, given);
    }
    if (!record->id && record->parent) {
        add_aim(&edit, record->target->link->reverse, xq_known_identity(b, record->parent->row),
                record->parent->target->name);
    }
    xq_apply_edit(&edit, change);
}

/* No row comes back if a cascade has deleted it, or a trigger has kept it from being written. */
static bool saved(void *item, const xq_list *rows)
{
    xq_record *record = item;
    apr_hash_t *known = record->target->set->known;
    const xq_list *labels = xq_count(rows) > 0 ? xq_at(rows, 0) : NULL;

    if (!xq_check_one_row(record, rows)) {
        return false;
    }
    if (labels && !record->id) {
        record->row = xq_know_row(known, record->target->table, labels, 0);
    }
    record->is_written = true;
    return (labels && record->row && xq_rename_row(known, record->row, labels))
           || xq_refuse_record(record, "Failed to fetch");
}

bool xq_save_record(xq_record *record)
{
    xq_batch *batch = record->target->set->batch;
    xq_binder *b = &batch->b;
    xq_change *change;

    if (!settle_pointers(record)) {
        return false;
    }
    change = xq_change_new(b, record->id ? XQ_UPDATE : XQ_INSERT, record->target->table);
    change->context = &record->place;
    assign_fields(record, change);
    if (record->id && xq_count(change->assignments) == 0) {
        record->is_written = true;
        return !xq_failed(b->error);
    }
    if (record->id) {
        xq_where(b, change->select, xq_has_identity(b, change->row, xq_known_identity(b, record->row)));
    }
    xq_give_back(b, change, xq_own_identity(b, change->row));
    return xq_batch_add(batch, change, saved, record) && xq_batch_offer(batch);
}
