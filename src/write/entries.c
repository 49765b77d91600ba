/* The entries of one table, as the records of a changeset. */
#include "write/internal.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

#include <assert.h>

/* The `value` of a link is a key. That of a column is NULL, or the address of one of these. */
static const char by_default;
static const char if_new;

static const xq_expr *value_of(xq_binder *b, const xq_given *given)
{
    const xq_input *input = given->input;

    if (input->link) {
        return xq_row_identified_by(b, input->link->target,
                                    xq_key_literals(b, input->link->target, given->value));
    }
    return given->value == &by_default ? xq_default(b, input->column->type)
                                       : xq_literal(b, input->column->type, given->text);
}

/* No entry is compared with an older one. */
const xq_dialect xq_entry_dialect = {value_of, NULL, NULL};

/* `path` is a link, or a column and any of its fields. */
static const xq_input *input_for(xq_merge *merge, const void *const *path, int length, bool is_link)
{
    apr_pool_t *pool = apr_hash_pool_get(merge->inputs);
    apr_ssize_t size = length * (apr_ssize_t)sizeof *path;
    xq_input *input = apr_hash_get(merge->inputs, path, size);

    if (input) {
        return input;
    }
    input = XQ_NEW(pool, xq_input);
    if (is_link) {
        input->link = path[0];
        input->name = xq_name_word(xq_link_name(input->link));
    }
    else {
        input->column = path[0];
        input->name = input->column->name.exact;
    }
    for (int i = 1; i < length; i++) {
        input->column = xq_field_to_assign(pool, input->column, path[i]);
    }
    apr_hash_set(merge->inputs, apr_pmemdup(pool, path, (apr_size_t)size), size, input);
    return input;
}

static void add_given(apr_pool_t *pool, xq_list **fields, xq_given given)
{
    *fields = *fields ? *fields : xq_list_new(pool);
    xq_push(*fields, apr_pmemdup(pool, &given, sizeof given));
}

void xq_set_value(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_column *column,
                  const char *text)
{
    add_given(pool, &entry->values,
              (xq_given){input_for(merge, &(const void *){column}, 1, false), NULL, text});
}

void xq_set_initial_value(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_column *column,
                          const char *text)
{
    add_given(pool, &entry->values,
              (xq_given){input_for(merge, &(const void *){column}, 1, false), &if_new, text});
}

void xq_set_field(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_list *path, const char *text)
{
    add_given(
        pool, &entry->fields,
        (xq_given){input_for(merge, (const void *const *)path->elts, xq_count(path), false), NULL, text});
}

bool xq_set_link(xq_merge *merge, apr_pool_t *pool, xq_entry *entry, const xq_link *link, const xq_list *key)
{
    const char *text = key ? xq_join(pool, key, ",") : NULL;

    assert(link->forward);
    XQ_EACH (const xq_given, earlier, entry->values) {
        if (earlier->input->link == link) {
            return earlier->text == text || xq_text_is(earlier->text, text)
                   || xq_fail_detail(merge->set->batch->b.error, XQ_ERR_INPUT, "Got fields that disagree",
                                     "%s is given twice at %s", earlier->input->name, entry->place);
        }
    }
    add_given(pool, &entry->values, (xq_given){input_for(merge, &(const void *){link}, 1, true), key, text});
    return true;
}

/* A changeset of its own for all the rows of a table. */
static const xq_target *begin_step(xq_merge *merge, const xq_table *table)
{
    xq_binder b = merge->set->batch->b;
    xq_select *select;

    xq_clear_changeset(merge->set);
    b.pool = merge->set->pool;
    select = xq_select_new(b.pool);
    return xq_add_target(
        merge->set,
        &(xq_target){.name = table->name.exact, .row = xq_from_table(&b, select, table), .select = select});
}

static xq_record *add_record(const xq_target *target, bool is_new, const xq_list *key, const char *place)
{
    xq_binder b = target->set->batch->b;
    xq_record *record;

    b.pool = target->set->pool;
    if (!target->table->writable) {
        return xq_fail_detail(b.error, XQ_ERR_INPUT, "Got ill-formed input", "%s cannot be written",
                              target->name);
    }
    /* A key that is only declared may have a null. */
    if (key && xq_index_of(key, NULL) >= 0 && xq_index_of(key, NULL) < xq_count(target->table->key)) {
        return xq_fail_detail(b.error, XQ_ERR_INPUT, "Got record without identity", "%s", place);
    }
    record = xq_add_record(
        target, is_new, NULL, place,
        key ? xq_row_identified_by(&b, target->table, xq_key_literals(&b, target->table, key)) : NULL);
    if (record->row) {
        record->row->is_claimed = true;
    }
    return xq_failed(b.error) ? NULL : record;
}

static xq_list *fields_to_update(xq_merge *merge, const xq_entry *entry)
{
    xq_list *fields = xq_list_copy(merge->set->pool, entry->fields);

    XQ_EACH (const xq_given, given, entry->values) {
        if (given->input->link
            || (given->value != &if_new && xq_index_of(entry->table->key, given->input->column) < 0)) {
            xq_push(fields, given);
        }
    }
    XQ_EACH (const xq_column, column, entry->resets) {
        add_given(fields->pool, &fields,
                  (xq_given){input_for(merge, &(const void *){column}, 1, false), &by_default, NULL});
    }
    return fields;
}

/* A link is the one way in which an update could give a row another key. */
static bool keeps_key(const xq_entry *entry, const xq_list *key)
{
    bool is_same = true;

    XQ_EACH (const char, label, key) {
        is_same &= xq_text_is(label, xq_at(entry->key, label_index));
    }
    XQ_EACH (const xq_given, given, is_same ? NULL : entry->values) {
        XQ_EACH (const xq_column, column, given->input->link ? given->input->link->origin_columns : NULL) {
            if (xq_index_of(entry->table->key, column) >= 0) {
                return false;
            }
        }
    }
    return true;
}

static bool note_keys(const xq_target *target, apr_pool_t *pool)
{
    XQ_EACH (const xq_record, record, target->new) {
        xq_entry *entry = (xq_entry *)record->data;
        const xq_list *key = record->row ? xq_copy_texts(pool, record->row->parts) : NULL;

        if (entry->is_found && !keeps_key(entry, key)) {
            return xq_refuse_record(record, "Got a link that would change a key");
        }
        entry->key = key;
    }
    return true;
}

bool xq_save_entries(xq_merge *merge, const xq_list *entries)
{
    const xq_target *target;

    if (xq_count(entries) == 0) {
        return true;
    }
    target = begin_step(merge, ((const xq_entry *)xq_at(entries, 0))->table);
    XQ_EACH (const xq_entry, entry, entries) {
        xq_list *fields = entry->is_found ? fields_to_update(merge, entry) : entry->values;
        xq_record *record;

        if (entry->is_found && xq_count(fields) == 0) {
            continue;
        }
        if (!(record = add_record(target, true, entry->is_found ? entry->key : NULL, entry->place))) {
            return false;
        }
        record->fields = fields;
        record->data = entry;
        merge->has_upserted |= entry->presence == XQ_MISSING_ROW;
    }
    return xq_heed_traits(target) && xq_apply_changeset(merge->set) && note_keys(target, entries->pool);
}

bool xq_delete_rows(xq_merge *merge, const xq_table *table, const xq_list *keys, const char *place)
{
    const xq_target *target = begin_step(merge, table);

    XQ_EACH (const xq_list, key, keys) {
        if (!add_record(target, false, key, place)) {
            return false;
        }
    }
    merge->has_deleted |= xq_count(keys) > 0;
    return xq_count(keys) == 0 || (xq_heed_traits(target) && xq_delete_together(target));
}
