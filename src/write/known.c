/*
 * The rows that a write knows of, by their current identities.
 *
 * A row's identity may hold another's, so changing one key can change many identities. Here such a part is a
 * pointer to the other row, and so follows it. Two records mean the same row if they have the same pointer.
 */
#include "write/internal.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

#include <apr_strings.h>

/* The row that `labels` describe, with its key in a buffer of the list's pool. False if a label is NULL. */
static bool describe(apr_hash_t *known, xq_known_row *row, const xq_list *labels, int at)
{
    xq_buffer key = xq_buffer_make(labels->pool);

    row->parts = xq_list_new(labels->pool);
    xq_printf(&key, "%pp", row->table);
    XQ_EACH (const xq_identity_part, part, row->table->identity) {
        const void *value =
            part->link ? xq_know_row(known, part->link->target, labels, at) : xq_at(labels, at);

        if (!value) {
            return false;
        }
        if (part->link) {
            xq_printf(&key, " %pp", value);
        }
        else {
            xq_put_char(&key, ' ');
            xq_put_quoted(&key, value, strlen(value), '\'');
        }
        xq_push(row->parts, value);
        at += part->link ? xq_count(part->link->target->leaves) : 1;
    }
    row->key = xq_buffer_text(&key);
    return true;
}

/* Make `row` a lasting copy of `described`, and enter it. */
static xq_known_row *enter(apr_hash_t *known, xq_known_row *row, const xq_known_row *described)
{
    apr_pool_t *pool = apr_hash_pool_get(known);

    row->table = described->table;
    row->parts = xq_list_copy(pool, described->parts);
    row->key = apr_pstrdup(pool, described->key);
    XQ_EACH (const xq_identity_part, part, row->table->identity) {
        if (part->column) {
            xq_set(row->parts, part_index, apr_pstrdup(pool, xq_at(row->parts, part_index)));
        }
    }
    apr_hash_set(known, row->key, APR_HASH_KEY_STRING, row);
    return row;
}

xq_known_row *xq_know_row(apr_hash_t *known, const xq_table *table, const xq_list *labels, int first)
{
    xq_known_row described = {.table = table};
    xq_known_row *row;

    if (!describe(known, &described, labels, first)) {
        return NULL;
    }
    row = apr_hash_get(known, described.key, APR_HASH_KEY_STRING);
    return row ? row : enter(known, XQ_NEW(apr_hash_pool_get(known), xq_known_row), &described);
}

const xq_known_row *xq_usurper_of(apr_hash_t *known, const xq_known_row *row)
{
    const xq_known_row *holder = apr_hash_get(known, row->key, APR_HASH_KEY_STRING);

    return holder == row ? NULL : holder;
}

const xq_known_row *xq_rename_row(apr_hash_t *known, xq_known_row *row, const xq_list *labels)
{
    xq_known_row described = {.table = row->table};
    const xq_known_row *holder;

    if (!describe(known, &described, labels, 0)) {
        return NULL;
    }
    if (strcmp(described.key, row->key) == 0) {
        return row;
    }
    holder = apr_hash_get(known, described.key, APR_HASH_KEY_STRING);
    if (!xq_usurper_of(known, row)) {
        apr_hash_set(known, row->key, APR_HASH_KEY_STRING, NULL);
    }
    enter(known, row, &described);
    return holder ? holder : row;
}

/* Returns the number of the next leaf. */
static int add_labels(const xq_list *columns, int leaf, const xq_known_row *row)
{
    XQ_EACH (const xq_identity_part, part, row->table->identity) {
        if (part->link) {
            leaf = add_labels(columns, leaf, xq_at(row->parts, part_index));
        }
        else {
            xq_push(xq_at(columns, leaf++), xq_at(row->parts, part_index));
        }
    }
    return leaf;
}

void xq_add_known_labels(const xq_list *columns, const xq_known_row *row)
{
    add_labels(columns, 0, row);
}

const xq_expr *xq_known_identity(xq_binder *b, const xq_known_row *row)
{
    xq_list *leaves = xq_list_of_lists(b->pool, xq_count(row->table->leaves));

    add_labels(leaves, 0, row);
    XQ_EACH (const xq_column, column, row->table->leaves) {
        xq_set(leaves, column_index, xq_literal(b, column->type, xq_at(xq_at(leaves, column_index), 0)));
    }
    return xq_row_identified_by(b, row->table, leaves);
}

const xq_expr *xq_is_row_of(xq_binder *b, const xq_expr *row, const xq_record *record)
{
    const xq_known_row *usurper = xq_usurper_of(record->target->set->known, record->row);
    const xq_expr *has_identity = xq_has_identity(b, row, xq_known_identity(b, record->row));

    return usurper && usurper->version
               ? xq_and(b, has_identity,
                        xq_compare(b, XQ_NE, xq_row_version(b, row, record->target->traits->is_stored),
                                   xq_literal(b, &xq_type_text, usurper->version)))
               : has_identity;
}
