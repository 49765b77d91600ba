/* Looking at a write's records through the port: before it changes anything, and afterwards. */
#include "lang/port/slice.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

/* The nearest trunk or branch above an arm, from whose row the arm's own are reached; or NULL. */
static const xq_arm *anchor_of(const xq_arm *arm)
{
    do {
        arm = arm->parent;
    } while (arm && !arm->select);
    return arm;
}

/* A record's ancestor in that arm. */
static const xq_record *anchor_record(const xq_record *record)
{
    do {
        record = record->parent;
    } while (record && !record->in->arm->select);
    return record;
}

/*
 * A change over the rows that an arm shows, within its mask and constraints, beside their anchors' rows.
 * Whether those are visible in turn is for their own arm to find out.
 */
static xq_change *over_visible(const xq_slice_arm *in, xq_action action)
{
    xq_binder *b = &in->write->batch->b;
    const xq_arm *arm = in->arm;
    const xq_arm *anchor = anchor_of(arm);
    xq_change *change = xq_change_new(b, action, NULL);

    if (anchor) {
        apr_array_cat(change->select->sources, anchor->select->sources);
    }
    if (arm->select) {
        const xq_select *narrowed = xq_port_request_select(in->write->request, arm);

        apr_array_cat(change->select->sources, narrowed->sources);
        apr_array_cat(change->select->filters, narrowed->filters);
        change->row = arm->expr;
    }
    else {
        /* A facet's own row is on the side of an outer join that cannot be locked. */
        change->row = xq_from_link(b, change->select, arm->parent->expr, arm->link);
        xq_where(b, change->select, xq_row_exists(b, arm->expr));
    }
    return change;
}

/* A JSON column is shown as its value, but a string may also be the text of one. */
static const xq_expr *json_is_as_given(xq_binder *b, const xq_expr *stored, const xq_given *given)
{
    const xq_json *json = given->json;
    const xq_expr *value = xq_cast(b, stored, &xq_type_jsonb);
    const xq_expr *as_shown = xq_same(b, value, xq_literal(b, &xq_type_jsonb, xq_json_text(b->pool, json)));

    if (json->kind == XQ_JSON_NULL
        || (json->kind == XQ_JSON_STRING && xq_json_is_valid(b->pool, json->text))) {
        return xq_or(b, as_shown, xq_same(b, value, xq_literal(b, &xq_type_jsonb, json->text)));
    }
    return as_shown;
}

/* A port also shows null for a number that is not finite, and for an identity that it cannot see whole. */
static const xq_expr *shows_null(xq_binder *b, const xq_expr *value)
{
    const xq_type *type = value->type;
    xq_list *signs =
        type->table ? xq_list_copy(b->pool, xq_identity_leaves(b, value)) : XQ_LIST(b->pool, value);

    XQ_EACH (const xq_expr, leaf, signs) {
        xq_set(signs, leaf_index, xq_is_null(b, leaf));
    }
    if (type->kind == XQ_DECIMAL || type->kind == XQ_FLOAT) {
        xq_push(signs, xq_in(b, value, xq_non_finite(b, type)));
    }
    return xq_any(b, signs);
}

static const xq_expr *is_as_given(xq_binder *b, const xq_expr *row, const xq_given *given)
{
    const xq_arm *arm = given->arm;
    const xq_expr *stored = arm->link ? xq_follow(b, row, arm->link) : xq_column_of(b, row, arm->column);

    const xq_expr *value;

    if (xq_is_json_type(stored->type)) {
        return json_is_as_given(b, stored, given);
    }
    if (given->json->kind == XQ_JSON_NULL) {
        return shows_null(b, arm->expr);
    }
    value = xq_given_value(b, given);
    if (stored->type->element && given->json->kind == XQ_JSON_ARRAY) {
        stored = xq_array_as_shown(b, stored);
    }
    if (stored->type->element == &xq_type_json) {
        const xq_type *type = xq_type_array(b->pool, &xq_type_jsonb);

        return xq_same(b, xq_cast(b, stored, type), xq_cast(b, value, type));
    }
    return stored->type->ordered ? xq_same(b, stored, value)
                                 : xq_same(b, xq_text_form(b, stored), xq_text_form(b, value));
}

static bool is_missing(const xq_record *record, bool is_old)
{
    return xq_refuse_record(is_old || !record->twin ? record : record->twin, "Got a missing record");
}

/* A row of the results has whether the fields are as given, and then the identity. */
static bool note_row(xq_record *record, const xq_list *rows)
{
    const xq_slice_arm *in = record->in;

    record->row = xq_count(rows) > 0 ? xq_know_row(in->write->known, in->table, xq_at(rows, 0), 1) : NULL;
    return record->row != NULL;
}

static bool found_old(void *record, const xq_list *rows)
{
    if (!note_row(record, rows)) {
        return is_missing(record, true);
    }
    return xq_check_one_row(record, rows)
           && (xq_text_is(xq_at(xq_at(rows, 0), 0), "t")
               || xq_refuse_record(record, "Got a modified record"));
}

static bool found_new(void *record, const xq_list *rows)
{
    return note_row(record, rows) ? xq_check_one_row(record, rows) : is_missing(record, false);
}

static bool find(xq_record *record, bool is_old)
{
    xq_batch *batch = record->in->write->batch;
    xq_binder *b = &batch->b;
    const xq_record *anchor = anchor_record(record);
    const xq_list *compared = is_old ? record->fields : NULL;
    xq_change *change = over_visible(record->in, XQ_LOCK);
    xq_list *matches = xq_list_new(b->pool);

    if (record->parent && !record->parent->id) {
        return xq_batch_flush(batch) && is_missing(record, is_old);
    }
    if (anchor) {
        xq_where(b, change->select,
                 xq_has_identity(b, anchor->in->arm->expr, xq_known_identity(b, anchor->row)));
    }
    xq_where(b, change->select, xq_has_identity(b, change->row, record->id));
    XQ_EACH (const xq_given, given, compared) {
        xq_push(matches, is_as_given(b, change->row, given));
    }
    xq_give_back(b, change, xq_all(b, matches));
    xq_give_back(b, change, change->row);
    change->context = &record->place;
    return xq_batch_add(batch, change, is_old ? found_old : found_new, record) && xq_batch_offer(batch);
}

/*
 * Lock all the rows first. Every write takes them in the same order, so that two do not deadlock. And a
 * statement that has waited for a lock sees other tables as they were before, so it cannot be the judge.
 */
static bool lock_all(const xq_slice_arm *in)
{
    xq_batch *batch = in->write->batch;
    xq_binder *b = &batch->b;
    const xq_list *records = apr_array_append(b->pool, in->old, in->new);
    xq_list *ids = xq_list_new(b->pool);
    xq_change *change;

    XQ_EACH (const xq_record, record, records) {
        if (record->id && (record_index < xq_count(in->old) || !record->twin)) {
            xq_push(ids, record->id);
        }
    }
    if (xq_count(ids) == 0) {
        return true;
    }
    change = over_visible(in, XQ_LOCK);
    return xq_where(b, change->select, xq_in(b, change->row, ids))
           && xq_order_by_default(b, change->select->order, change->row)
           && xq_batch_add(batch, change, NULL, NULL);
}

/* Whether finding a record of `new` would only repeat the search for its twin. */
static bool is_found_by_twin(const xq_record *record)
{
    return record->twin && (!record->parent || record->parent->twin == record->twin->parent);
}

bool xq_check_records(const xq_slice_arm *in)
{
    bool found = lock_all(in);

    XQ_EACH (xq_record, record, in->old) {
        found = found && find(record, true);
    }
    XQ_EACH (xq_record, record, in->new) {
        found = found && (!record->id || is_found_by_twin(record) || find(record, false));
    }
    if (!found || !xq_batch_flush(in->write->batch)) {
        return false;
    }
    XQ_EACH (xq_record, record, in->new) {
        record->row = record->twin ? record->twin->row : record->row;
    }
    /* Only now is it known that `7` and `007` are one row. */
    return xq_pair_records(in);
}

const xq_list *xq_identities_of(apr_pool_t *pool, const xq_slice_arm *in, const xq_list *records)
{
    const xq_list *columns = xq_list_of_lists(pool, xq_count(in->table->leaves));

    XQ_EACH (const xq_record, record, records) {
        xq_add_known_labels(columns, record->row);
    }
    return columns;
}

typedef struct {
    const xq_slice_arm *in;
    const xq_list *records;
    bool visible;
    const xq_record *first;
} search;

/* A row of the results has its own identity, and then its anchor's. */
static bool pick_record(void *item, const xq_list *rows)
{
    search *s = item;
    const xq_arm *anchor = anchor_of(s->in->arm);
    apr_hash_t *known = s->in->write->known;
    apr_hash_t *shown = apr_hash_make(rows->pool);

    XQ_EACH (const xq_list, labels, rows) {
        const xq_known_row **pair = apr_palloc(rows->pool, 2 * sizeof(void *));

        pair[0] = xq_know_row(known, s->in->table, labels, 0);
        pair[1] = anchor
                      ? xq_know_row(known, anchor->expr->type->table, labels, xq_count(s->in->table->leaves))
                      : NULL;
        apr_hash_set(shown, pair, 2 * sizeof(void *), pair);
    }
    XQ_EACH (const xq_record, record, s->records) {
        const xq_known_row *pair[] = {record->row, anchor ? anchor_record(record)->row : NULL};

        if ((apr_hash_get(shown, pair, sizeof pair) != NULL) == s->visible) {
            s->first = record;
            break;
        }
    }
    return true;
}

const xq_record *xq_first_record(const xq_slice_arm *in, const xq_list *records, bool visible)
{
    xq_batch *batch = in->write->batch;
    xq_binder *b = &batch->b;
    const xq_arm *anchor = anchor_of(in->arm);
    search s = {in, records, visible, NULL};
    xq_change *change;

    if (xq_count(records) == 0) {
        return NULL;
    }
    change = over_visible(in, XQ_LOOK);
    xq_where(b, change->select, xq_in_identities(b, change->row, xq_identities_of(b->pool, in, records)));
    xq_give_back(b, change, change->row);
    if (anchor) {
        xq_give_back(b, change, anchor->expr);
    }
    return xq_batch_add(batch, change, pick_record, &s) && xq_batch_flush(batch) ? s.first : NULL;
}
