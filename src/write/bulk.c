/*
 * Inserting many records by one statement, whose values travel as an array for each column.
 *
 * It is done only where nothing could tell the difference: no trigger, rule or policy sees the rows. If it
 * fails, the write starts again with a statement for each record, to say which one is at fault.
 */
#include "write/internal.h"

#include "query/literal.h"
#include "query/routine.h"
#include "query/row.h"

#include <apr_strings.h>
#include <assert.h>

enum {
    /* Fewer do not repay a look at the table's traits. */
    FEWEST_INSERTS = 8,
    MOST_INSERTS = 5000
};

/* Values of one type, one for each record or row. */
typedef struct {
    const xq_type *type; /* NULL while all are null */
    xq_list *texts;
} series;

/* What the records give for one field, or for the link to their parents. */
typedef struct {
    const xq_column *column;
    const xq_link *link;
    series *values; /* the column's; or for each leaf of a link's target, those of the distinct identities */
    apr_hash_t *numbers;        /* the text of each such identity to its number, from 1 */
    apr_array_header_t *chosen; /* of int: that number for each record, or 0 for null */
    const xq_list **referenced; /* for each identity: its number, and the columns that the link refers to */
    int found;
} slot;

/* Records that are alike. */
typedef struct {
    const xq_target *target;
    xq_binder b;
    xq_list *records;
    xq_list *slots;
} run;

bool xq_takes_many(const xq_target *target, xq_action action, int count)
{
    const xq_traits *traits = target->traits;

    if (count < (action == XQ_INSERT ? FEWEST_INSERTS : 2) || traits->goes_singly
        || traits->is_mute[action]) {
        return false;
    }
    return (traits->is_read || (xq_finish_saves(target->set) && xq_read_traits(target)))
           && traits->takes_many[action];
}

static bool have_same_fields(const xq_record *one, const xq_record *other)
{
    bool same = xq_count(one->fields) == xq_count(other->fields);

    XQ_EACH (const xq_given, given, same ? one->fields : NULL) {
        same &= given->input == ((const xq_given *)xq_at(other->fields, given_index))->input;
    }
    return same;
}

static void add_slot(run *r, const xq_column *column, const xq_link *link)
{
    apr_pool_t *pool = r->b.pool;
    int width = link ? xq_count(link->target->leaves) : 1;
    slot *s = XQ_NEW(pool, slot);

    *s = (slot){.column = column,
                .link = link,
                .values = apr_pcalloc(pool, sizeof(series) * (apr_size_t)width),
                .numbers = apr_hash_make(pool),
                .chosen = apr_array_make(pool, xq_count(r->records), sizeof(int))};
    for (int i = 0; i < width; i++) {
        s->values[i].texts = xq_list_new(pool);
    }
    xq_push(r->slots, s);
}

/* Make a slot for each field, and the last for the parent. False unless each has columns of its own. */
static bool make_slots(run *r)
{
    const xq_record *first = xq_at(r->records, 0);
    xq_edit edit = {.record = first};
    xq_list *taken = xq_list_new(r->b.pool);
    bool are_plain = true;

    XQ_EACH (const xq_given, given, first->fields) {
        are_plain &= !given->input->is_pointer;
        add_slot(r, given->input->link ? NULL : given->input->column, given->input->link);
    }
    if (first->parent) {
        add_slot(r, NULL, r->target->link->reverse);
    }
    XQ_EACH (const slot, s, r->slots) {
        XQ_EACH (const xq_column, column, s->link ? s->link->origin_columns : XQ_LIST(r->b.pool, s->column)) {
            are_plain &= xq_index_of(taken, column) < 0;
            xq_push(taken, column);
        }
        are_plain &= !s->link || !xq_link_is_doubtful(&edit, s->link);
    }
    return are_plain && xq_count(taken) > 0;
}

static bool add_value(series *values, const xq_expr *value)
{
    if (!value || (value->kind != XQ_EXPR_NULL && value->kind != XQ_EXPR_LITERAL)) {
        return false;
    }
    xq_push(values->texts, value->text);
    values->type = values->type || !value->text ? values->type : value->type;
    return !value->text || xq_type_is(values->type, value->type);
}

static bool add_identity(run *r, slot *s, const xq_expr *identity)
{
    xq_buffer key = xq_buffer_make(r->b.pool);
    int *number;

    XQ_EACH (const xq_expr, leaf, identity->args) {
        if (leaf->kind != XQ_EXPR_LITERAL) {
            return false;
        }
        xq_put_bytes(&key, leaf->text, strlen(leaf->text) + 1);
    }
    if (!(number = apr_hash_get(s->numbers, key.data, (apr_ssize_t)key.length))) {
        number = XQ_NEW(r->b.pool, int);
        *number = (int)apr_hash_count(s->numbers) + 1;
        apr_hash_set(s->numbers, key.data, (apr_ssize_t)key.length, number);
        XQ_EACH (const xq_expr, leaf, identity->args) {
            if (!add_value(&s->values[leaf_index], leaf)) {
                return false;
            }
        }
    }
    APR_ARRAY_PUSH(s->chosen, int) = *number;
    return true;
}

static bool add_field(run *r, slot *s, const xq_record *record, const xq_given *given)
{
    const xq_expr *value;

    if (!s->link) {
        return add_value(s->values, xq_value_to_store(&r->b, record, given));
    }
    /* Which of several columns a null clears is for links.c to say. */
    if (!given->text) {
        APR_ARRAY_PUSH(s->chosen, int) = 0;
        return xq_count(s->link->origin_columns) == 1;
    }
    value = r->target->set->dialect->value_of(&r->b, given);
    return value && add_identity(r, s, value);
}

static bool gather(run *r)
{
    XQ_EACH (const xq_record, record, r->records) {
        XQ_EACH (const xq_given, given, record->fields) {
            if (!add_field(r, xq_at(r->slots, given_index), record, given)) {
                return false;
            }
        }
        if (record->parent
            && !(record->parent->row
                 && add_identity(r, xq_at(r->slots, xq_count(record->fields)),
                                 xq_known_identity(&r->b, record->parent->row)))) {
            return false;
        }
    }
    return true;
}

static bool note_referenced(void *item, const xq_list *rows)
{
    slot *s = item;
    apr_pool_t *pool = s->chosen->pool;
    int count = (int)apr_hash_count(s->numbers);

    s->referenced = apr_pcalloc(pool, sizeof(void *) * ((apr_size_t)count + 1));
    XQ_EACH (const xq_list, row, xq_count(rows) == count ? rows : NULL) {
        apr_int64_t number = apr_atoi64(xq_at(row, 0));

        if (number >= 1 && number <= count && !s->referenced[number]) {
            s->referenced[number] = xq_copy_texts(pool, row);
            s->found++;
        }
    }
    return true;
}

static void queue_look(run *r, slot *s)
{
    xq_binder *b = &r->b;
    const xq_table *table = s->link->target;
    xq_change *look = xq_change_new(b, XQ_LOOK, NULL);
    xq_list *types = xq_list_new(b->pool);
    xq_list *columns = xq_list_new(b->pool);
    xq_list *leaves;
    const xq_expr *row;

    for (int i = 0; i < xq_count(table->leaves); i++) {
        xq_push(types, s->values[i].type);
        xq_push(columns, s->values[i].texts);
    }
    leaves = xq_list_copy(b->pool, xq_from_texts(b, look->select, types, columns));
    xq_give_back(b, look, *(const xq_expr **)apr_array_pop(leaves));
    row = xq_from_identity(b, look, xq_row_identified_by(b, table, leaves));
    XQ_EACH (const xq_column, column, s->link->target_columns) {
        xq_give_back(b, look, xq_column_of(b, row, column));
    }
    xq_batch_add(r->target->set->batch, look, note_referenced, s);
}

/* Whether each link leads to one row. One that does not may be meant for an earlier record of the run. */
static bool resolve_links(run *r)
{
    bool are_found = true;

    XQ_EACH (slot, s, r->slots) {
        if (apr_hash_count(s->numbers) > 0) {
            queue_look(r, s);
        }
    }
    if (xq_failed(r->b.error) || !xq_finish_saves(r->target->set)) {
        return false;
    }
    XQ_EACH (const slot, s, r->slots) {
        are_found &= s->found == (int)apr_hash_count(s->numbers);
    }
    return are_found;
}

static const xq_list *referenced_texts(apr_pool_t *pool, const slot *s, int column)
{
    xq_list *texts = apr_array_make(pool, s->chosen->nelts, sizeof(void *));

    for (int i = 0; i < s->chosen->nelts; i++) {
        int number = APR_ARRAY_IDX(s->chosen, i, int);

        xq_push(texts, number ? xq_at(s->referenced[number], column + 1) : NULL);
    }
    return texts;
}

/* RETURNING gives the rows in the order in which they went in, which is that of the arrays. */
static bool place_records(void *item, const xq_list *rows)
{
    const run *r = item;

    if (xq_count(rows) != xq_count(r->records)) {
        return xq_refuse_record(xq_at(r->records, 0), "Failed to fetch");
    }
    XQ_EACH (xq_record, record, r->records) {
        if (!xq_place_record(record, xq_at(rows, record_index))) {
            return false;
        }
    }
    return true;
}

static bool insert(run *r)
{
    xq_binder *b = &r->b;
    xq_change *change = xq_change_new(b, XQ_INSERT, r->target->table);
    xq_list *assigned = xq_list_new(b->pool);
    xq_list *types = xq_list_new(b->pool);
    xq_list *columns = xq_list_new(b->pool);
    const xq_list *values;

    XQ_EACH (const slot, s, r->slots) {
        XQ_EACH (const xq_column, column, s->link ? s->link->target_columns : NULL) {
            xq_push(assigned, xq_at(s->link->origin_columns, column_index));
            xq_push(types, column->type);
            xq_push(columns, referenced_texts(b->pool, s, column_index));
        }
        if (!s->link) {
            xq_push(assigned, s->column);
            xq_push(types, s->values->type ? s->values->type : s->column->type);
            xq_push(columns, s->values->texts);
        }
    }
    values = xq_from_texts(b, change->select, types, columns);
    XQ_EACH (const xq_column, column, assigned) {
        xq_assign(b, change, column, xq_at(values, column_index));
    }
    xq_give_back_place(xq_at(r->records, 0), change);
    return xq_batch_add(r->target->set->batch, change, place_records, r)
           && xq_batch_flush(r->target->set->batch);
}

/* False if the run is to go record by record, or has failed. */
static bool insert_run(run *r)
{
    xq_changeset *set = r->target->set;

    if (!make_slots(r) || !gather(r) || !xq_finish_saves(set)) {
        return false;
    }
    if (resolve_links(r) && insert(r)) {
        return true;
    }
    if (xq_failed(r->b.error) && xq_error_status(r->b.error) < 500) {
        r->target->traits->goes_singly = set->must_restart = true;
        set->batch->refused_table = NULL;
    }
    return false;
}

static bool save_alike(const xq_target *target, xq_list *records)
{
    const xq_binder *b = &target->set->batch->b;

    if (xq_takes_many(target, XQ_INSERT, xq_count(records))) {
        run r = {target, *b, records, NULL};
        bool is_done;

        apr_pool_create(&r.b.pool, records->pool);
        r.slots = xq_list_new(r.b.pool);
        is_done = insert_run(&r);
        if (xq_failed(b->error)) {
            return false;
        }
        apr_pool_destroy(r.b.pool);
        if (is_done) {
            return true;
        }
    }
    XQ_EACH (xq_record, record, records) {
        if (xq_failed(b->error) || !xq_save_record(record)) {
            return false;
        }
    }
    return true;
}

bool xq_insert_records(const xq_target *target, const xq_list *records)
{
    xq_list *alike = xq_list_new(records->pool);

    XQ_EACH (const xq_record, record, records) {
        assert(!record->id);
        if (xq_count(alike) == MOST_INSERTS
            || (xq_count(alike) > 0 && !have_same_fields(xq_at(alike, 0), record))) {
            if (!save_alike(target, alike)) {
                return false;
            }
            apr_array_clear(alike);
        }
        xq_push(alike, record);
    }
    return save_alike(target, alike);
}
