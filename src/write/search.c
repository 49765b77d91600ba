/* Finding the rows that a merge is about, and locking them. */
#include "write/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

/* One try at a search. */
typedef struct {
    xq_search *search;
    xq_list *locked; /* NULL if no lock is taken */
    xq_list *seen;
} attempt;

const xq_list *xq_key_literals(xq_binder *b, const xq_table *table, const xq_list *key)
{
    xq_list *literals = xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, table->key) {
        const char *label = xq_at(key, column_index);

        /* A label may be too large for its column, and then names no row. */
        xq_push(literals, column->type->kind == XQ_INTEGER ? xq_read_literal(b, column->type, label)
                                                           : xq_literal(b, column->type, label));
    }
    return xq_index_of(literals, NULL) < 0 ? literals : NULL;
}

static const char *key_text(apr_pool_t *pool, const xq_table *table, const xq_list *key)
{
    xq_buffer text = xq_buffer_make(pool);

    for (int i = 0; i < xq_count(table->key); i++) {
        const char *label = xq_at(key, i);

        if (label) {
            xq_put_quoted(&text, label, strlen(label), '\'');
        }
        xq_put_char(&text, ',');
    }
    return xq_buffer_text(&text);
}

apr_hash_t *xq_index_keys(const xq_table *table, const xq_list *keys)
{
    apr_hash_t *index = apr_hash_make(keys->pool);

    XQ_EACH (const xq_list, key, keys) {
        apr_hash_set(index, key_text(keys->pool, table, key), APR_HASH_KEY_STRING, key);
    }
    return index;
}

bool xq_has_key(apr_hash_t *index, const xq_table *table, const xq_list *key)
{
    return apr_hash_get(index, key_text(apr_hash_pool_get(index), table, key), APR_HASH_KEY_STRING) != NULL;
}

const xq_expr *xq_from_key(xq_binder *b, xq_select *select, const xq_table *table, const xq_list *key)
{
    const xq_expr *row = xq_from_table(b, select, table);

    xq_where(b, select,
             xq_has_identity(b, row, xq_row_identified_by(b, table, xq_key_literals(b, table, key))));
    return row;
}

static void queue(xq_batch *batch, const xq_search *search, xq_action action, xq_list *rows)
{
    xq_binder *b = &batch->b;
    xq_change *change = xq_change_new(b, action, NULL);

    change->select = xq_select_copy(b->pool, search->select);
    change->row = search->row;
    xq_give_back(b, change, search->row);
    XQ_EACH (const xq_expr, value, action == XQ_LOOK ? search->values : NULL) {
        xq_give_back(b, change, value);
    }
    /* Every write takes its locks in the same order, so that two do not deadlock. */
    xq_order_by_default(b, change->select->order, search->row);
    xq_slice(b, change->select, 0, XQ_MAX_RECORDS + 1);
    xq_batch_add(batch, change, xq_keep_rows, rows);
}

/* A statement that has waited for a lock sees other tables as they were before, so a second one judges. */
static bool begin(xq_merge *merge, attempt *a, apr_pool_t *pool)
{
    xq_batch *batch = merge->set->batch;
    const xq_table *table = a->search->row->type->table;

    a->seen = xq_list_new(pool);
    if (a->search->locks && xq_traits_of(merge->set, table)->refuses_locks) {
        if (!xq_batch_flush(batch) || !xq_take_turn(batch, table)) {
            return false;
        }
    }
    else if (a->search->locks) {
        queue(batch, a->search, XQ_LOCK, a->locked = xq_list_new(pool));
    }
    queue(batch, a->search, XQ_LOOK, a->seen);
    return !xq_failed(batch->b.error);
}

static bool has_all_locks(const attempt *a, const xq_table *table)
{
    apr_hash_t *locked = a->locked ? xq_index_keys(table, a->locked) : NULL;

    XQ_EACH (const xq_list, row, locked ? a->seen : NULL) {
        if (!xq_has_key(locked, table, row)) {
            return false;
        }
    }
    return true;
}

/*
 * A row that is seen and not locked has either just come, or is kept from the lock by a policy. Only one of
 * the second kind is so twice.
 */
static bool try_again(xq_merge *merge, const attempt *first, apr_pool_t *pool)
{
    const xq_table *table = first->search->row->type->table;
    attempt second = {first->search, NULL, NULL};
    apr_hash_t *seen_before = xq_index_keys(table, first->seen);
    apr_hash_t *locked;

    if (!begin(merge, &second, pool) || !xq_batch_flush(merge->set->batch)) {
        return false;
    }
    locked = xq_index_keys(table, second.locked);
    first->search->rows = xq_list_new(pool);
    XQ_EACH (const xq_list, row, second.seen) {
        if (xq_has_key(locked, table, row)) {
            xq_push(first->search->rows, row);
        }
        else if (xq_has_key(seen_before, table, row)) {
            return xq_fail_detail(merge->set->batch->b.error, XQ_ERR_DENIED, "Permission denied",
                                  "a row of %s may not be changed", table->name.exact);
        }
    }
    return true;
}

bool xq_run_searches(xq_merge *merge, const xq_list *searches)
{
    xq_batch *batch = merge->set->batch;
    attempt *attempts = apr_pcalloc(searches->pool, sizeof(attempt) * (apr_size_t)xq_count(searches));

    XQ_EACH (xq_search, search, searches) {
        attempts[search_index].search = search;
        if (xq_failed(batch->b.error) || !begin(merge, &attempts[search_index], searches->pool)
            || !xq_batch_offer(batch)) {
            return false;
        }
    }
    if (!xq_batch_flush(batch)) {
        return false;
    }
    XQ_EACH (xq_search, search, searches) {
        const attempt *a = &attempts[search_index];

        search->rows = a->seen;
        if (xq_count(a->seen) > XQ_MAX_RECORDS) {
            return xq_fail(batch->b.error, XQ_ERR_LIMIT, "A write may change at most %d rows",
                           XQ_MAX_RECORDS);
        }
        if (!has_all_locks(a, search->row->type->table) && !try_again(merge, a, searches->pool)) {
            return false;
        }
    }
    return true;
}

bool xq_fetch_tags(xq_merge *merge, const xq_list *entries)
{
    const xq_table *table = xq_count(entries) > 0 ? ((const xq_entry *)xq_at(entries, 0))->table : NULL;
    xq_binder b = merge->set->batch->b;
    xq_select *select = xq_select_new(entries->pool);
    xq_search search = {.select = select};
    xq_list *columns;
    apr_hash_t *rows;

    if (!table) {
        return true;
    }
    b.pool = entries->pool;
    columns = xq_list_of_lists(b.pool, xq_count(table->key));
    XQ_EACH (const xq_entry, entry, entries) {
        XQ_EACH (const char, label, entry->key) {
            xq_push(xq_at(columns, label_index), label);
        }
    }
    search.row = xq_from_table(&b, select, table);
    search.values = XQ_LIST(b.pool, xq_row_tag(&b, search.row));
    if (!xq_where(&b, select, xq_in_identities(&b, search.row, columns))
        || !xq_run_searches(merge, XQ_LIST(b.pool, &search))) {
        return false;
    }
    rows = xq_index_keys(table, search.rows);
    XQ_EACH (xq_entry, entry, entries) {
        const xq_list *row =
            entry->key ? apr_hash_get(rows, key_text(b.pool, table, entry->key), APR_HASH_KEY_STRING) : NULL;

        entry->tag = row ? xq_at(row, xq_count(table->key)) : NULL;
    }
    return true;
}

/* Whether an entry's key, with what a link from its parent adds, names one row. */
static bool is_identified(const xq_entry *entry, const xq_link *link)
{
    XQ_EACH (const xq_column, column, entry->table->key) {
        if (!(entry->key && xq_at(entry->key, column_index))
            && !(link && xq_index_of(link->target_columns, column) >= 0)) {
            return false;
        }
    }
    return true;
}

/* Its values are whether the row is linked to the entry's parent, and the row's tag. */
static xq_search *search_for(xq_binder *b, const xq_entry *entry, const xq_link *link)
{
    xq_select *select = xq_select_new(b->pool);
    xq_select *parents = xq_select_new(b->pool);
    const xq_expr *row = xq_from_table(b, select, entry->table);
    const xq_list *literals = entry->key ? xq_key_literals(b, entry->table, entry->key) : NULL;
    const xq_expr *is_linked = xq_boolean(false);
    xq_search search = {select, row, entry->fate == XQ_LINKED || entry->tag, NULL, NULL};

    XQ_EACH (const xq_expr, literal, literals) {
        if (literal->text) {
            xq_where(
                b, select,
                xq_compare(b, XQ_EQ, xq_column_of(b, row, xq_at(entry->table->key, literal_index)), literal));
        }
    }
    if (link) {
        xq_where(b, parents,
                 xq_linked(b, xq_from_key(b, parents, link->origin, entry->parent->key), link, row));
        is_linked = xq_exists(b, parents);
    }
    if (!is_identified(entry, NULL)) {
        xq_where(b, select, is_linked);
    }
    /* A row that is only named need not be one that the user may change. */
    search.locks &=
        entry->table->writable && (entry->values || entry->resets || entry->relations || entry->tag);
    search.values = XQ_LIST(b->pool, is_linked, entry->tag ? xq_row_tag(b, row) : xq_boolean(true));
    return apr_pmemdup(b->pool, &search, sizeof search);
}

static bool refuse(const xq_merge *merge, const xq_entry *entry, xq_error_kind kind, const char *message)
{
    return xq_fail_detail(merge->set->batch->b.error, kind, message, "%s", entry->place);
}

static bool note_row(xq_merge *merge, xq_entry *entry, const xq_list *rows, apr_pool_t *pool)
{
    int width = xq_count(entry->table->key);
    const xq_list *row = xq_count(rows) > 0 ? xq_at(rows, 0) : NULL;
    xq_list *key;

    if (xq_count(rows) > 1) {
        return refuse(merge, entry, XQ_ERR_INPUT, "Got an identity of several rows");
    }
    if (!row && entry->presence == XQ_OLD_ROW) {
        return refuse(merge, entry, XQ_ERR_INPUT, "Unable to resolve a link");
    }
    if (entry->tag
        && !(row && (xq_text_is(entry->tag, "*") || xq_text_is(entry->tag, xq_at(row, width + 1))))) {
        return refuse(merge, entry, XQ_ERR_PRECONDITION, "Precondition failed");
    }
    if (!row && entry->key) {
        entry->presence = XQ_MISSING_ROW;
    }
    if (row) {
        key = xq_copy_texts(pool, row);
        key->nelts = width;
        entry->key = key;
        entry->is_found = true;
        entry->is_linked = xq_text_is(xq_at(row, width), "t");
    }
    return true;
}

static bool look_up(xq_merge *merge, const xq_list *entries, const xq_link *link, xq_binder *b)
{
    xq_list *searches = xq_list_new(b->pool);

    XQ_EACH (const xq_entry, entry, entries) {
        xq_push(searches, search_for(b, entry, link));
    }
    if (!xq_run_searches(merge, searches)) {
        return false;
    }
    XQ_EACH (xq_entry, entry, entries) {
        if (!note_row(merge, entry, ((const xq_search *)xq_at(searches, entry_index))->rows, entries->pool)) {
            return false;
        }
    }
    apr_pool_clear(b->pool);
    return true;
}

bool xq_look_up_entries(xq_merge *merge, const xq_list *entries, const xq_link *link)
{
    xq_binder b = merge->set->batch->b;
    xq_list *some = xq_list_new(entries->pool);

    apr_pool_create(&b.pool, entries->pool);
    XQ_EACH (xq_entry, entry, entries) {
        if (entry->is_found || entry->presence == XQ_NEW_ROW || entry->presence == XQ_MISSING_ROW) {
            continue;
        }
        if (is_identified(entry, link)) {
            xq_push(some, entry);
        }
        else if (!note_row(merge, entry, NULL, entries->pool)) {
            return false;
        }
        if (xq_count(some) == XQ_BATCH_CHANGES) {
            if (!look_up(merge, some, link, &b)) {
                return false;
            }
            apr_array_clear(some);
        }
    }
    if (!look_up(merge, some, link, &b)) {
        return false;
    }
    apr_pool_destroy(b.pool);
    return true;
}
