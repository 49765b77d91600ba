/* Turning one record of `new` into an insert or an update. */
#include "write/internal.h"

#include "base/text.h"

#include <apr_strings.h>

static const xq_record *pointed_to(const xq_record *record, const xq_given *given)
{
    return apr_hash_get(record->target->set->places, given->text, APR_HASH_KEY_STRING);
}

/* Whether a field is a value, or points to a record of its link's table that has been written. */
static bool is_settled(const xq_record *record, const xq_given *given)
{
    const xq_record *target = given->input->is_pointer ? pointed_to(record, given) : NULL;

    return !given->input->is_pointer
           || (target && target->is_written && target->target->table == given->input->link->target);
}

/* A record that this one points to may still be waiting in the batch. */
static bool settle_pointers(const xq_record *record)
{
    xq_changeset *set = record->target->set;

    XQ_EACH (const xq_given, given, record->fields) {
        if (!is_settled(record, given) && !(xq_finish_saves(set) && is_settled(record, given))) {
            return xq_fail_detail(set->batch->b.error, XQ_ERR_INPUT, "Got unknown reference", "%s",
                                  given->text);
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
    const xq_name *name = &search->given->input->link->target->name;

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
        if (old->input->column == given->input->column && old->input->link == given->input->link
            && strcmp(old->input->name, given->input->name) == 0) {
            return record->target->set->dialect->are_alike(pool, old, given);
        }
    }
    return false;
}

static void add_aim(xq_edit *edit, xq_aim aim)
{
    xq_push(edit->aims, apr_pmemdup(edit->aims->pool, &aim, sizeof aim));
}

static void add_field(xq_edit *edit, const xq_given *given)
{
    const xq_record *record = edit->record;
    xq_binder *b = &record->target->set->batch->b;
    const xq_link *link = given->input->link;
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
    else if (!given->input->is_pointer) {
        add_aim(edit,
                (xq_aim){link, record->target->set->dialect->value_of(b, given), given->input->name, given});
    }
    else {
        add_aim(edit, (xq_aim){link, xq_known_identity(b, pointed_to(record, given)->row), given->input->name,
                               NULL});
    }
}

xq_edit xq_edit_of(const xq_record *record)
{
    xq_binder *b = &record->target->set->batch->b;
    xq_edit edit = {record, xq_list_new(b->pool), xq_list_new(b->pool), xq_list_new(b->pool),
                    xq_list_new(b->pool)};

    XQ_EACH (const xq_given, given, record->fields) {
        add_field(&edit, given);
    }
    if (!record->id && record->parent) {
        add_aim(&edit, (xq_aim){record->target->link->reverse, xq_known_identity(b, record->parent->row),
                                record->parent->target->name, NULL});
    }
    return edit;
}

static void assign_fields(const xq_record *record, xq_change *change)
{
    xq_edit edit = xq_edit_of(record);

    XQ_EACH (const xq_aim, aim, edit.aims) {
        if (aim->given) {
            resolve(record, aim->given, aim->identity);
        }
    }
    xq_check_edit(&edit);
    xq_apply_edit(&edit, change);
}

/* An INSTEAD OF trigger may give back a row without the key that it stored. */
static bool saved(void *item, const xq_list *rows)
{
    xq_record *record = item;

    if (xq_count(rows) > 0 && (!record->target->table->is_view || xq_index_of(xq_at(rows, 0), NULL) < 0)) {
        return xq_check_one_row(record, rows) && xq_place_record(record, xq_at(rows, 0));
    }
    xq_push(record->target->set->unheard, record);
    return xq_check_one_row(record, rows);
}

bool xq_finish_saves(xq_changeset *set)
{
    bool done = xq_batch_flush(set->batch);

    XQ_EACH (xq_record, record, set->unheard) {
        done = done && xq_locate_record(record);
    }
    apr_array_clear(set->unheard);
    return done;
}

/* Whether a change's row must be found before the next change runs, which could be confused with it. */
static bool is_urgent(const xq_record *record, const xq_change *change)
{
    const xq_table *table = record->target->table;
    const xq_traits *traits = record->target->traits;
    bool is_mute = traits->is_mute[change->action];

    if (record->id) {
        return (is_mute || table->heir || table->is_view || traits->has_swaps)
               && xq_sets_key(record, change->assignments);
    }
    return is_mute || ((table->heir || traits->has_stand_in) && !xq_sets_key(record, change->assignments));
}

bool xq_save_record(xq_record *record)
{
    xq_changeset *set = record->target->set;
    xq_binder *b = &set->batch->b;
    xq_change *change;
    bool must_finish;

    if (record->parent && !record->parent->row) {
        return xq_refuse_record(record->parent, "Failed to fetch");
    }
    set->is_all_bulk = false;
    if (!settle_pointers(record)) {
        return false;
    }
    change = xq_change_new(b, record->id ? XQ_UPDATE : XQ_INSERT, record->target->table);
    change->context = &record->place;
    assign_fields(record, change);
    if (record->id && xq_count(change->assignments) == 0) {
        record->is_written = true;
        record->row->is_awaited = false;
        return !xq_failed(b->error);
    }
    must_finish = is_urgent(record, change);
    if (!record->target->traits->is_mute[change->action]) {
        xq_give_back_place(record, change);
    }
    if (must_finish && record->target->table->is_view && !record->id
        && !xq_sets_key(record, change->assignments)) {
        xq_rule_out_rows(record);
    }
    return (record->id ? xq_queue_for_row(record, change, saved)
                       : xq_batch_add(set->batch, change, saved, record))
           && (must_finish ? xq_finish_saves(set) : xq_batch_offer(set->batch));
}
