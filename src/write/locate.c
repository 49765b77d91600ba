/*
 * Which row a record became. RETURNING tells that, unless a trigger or a rule has skipped the change or sent
 * the row elsewhere, or a policy does not show the row yet. Then it is looked for: by its key, or else by its
 * values.
 */
#include "write/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

/* A new row is among the last that were written, unless its triggers went on to write more of its table. */
enum {
    MOST_CANDIDATES = 1000
};

bool xq_sets_key(const xq_record *record, const xq_list *assignments)
{
    bool sets_all = true;
    bool changes_any = false;

    XQ_EACH (const xq_identity_part, part, record->target->table->identity) {
        const xq_list *columns =
            part->link ? part->link->origin_columns : XQ_LIST(assignments->pool, part->column);
        const char *label = record->id && part->column ? xq_at(record->row->parts, part_index) : NULL;

        XQ_EACH (const xq_column, column, columns) {
            const xq_expr *value = xq_assigned(assignments, column);

            sets_all &= value && value->kind != XQ_EXPR_NULL;
            changes_any |=
                value && !(label && value->kind == XQ_EXPR_LITERAL && xq_text_is(value->text, label));
        }
    }
    return record->id ? changes_any : sets_all;
}

void xq_give_back_place(const xq_record *record, xq_change *change)
{
    xq_binder *b = &record->target->set->batch->b;
    const xq_traits *traits = record->target->traits;

    xq_give_back(b, change, xq_own_identity(b, change->row));
    if (traits->has_swaps) {
        xq_give_back(b, change, xq_row_version(b, change->row, traits->is_stored));
    }
}

static bool is_lost(const xq_record *record)
{
    xq_error *error = record->target->set->batch->b.error;

    if (!record->id && record->target->traits->denial && !xq_failed(error)) {
        xq_error_copy(error, record->target->traits->denial);
        error->trail = NULL;
        xq_error_within(error, record->place.heading, record->place.text);
    }
    return xq_refuse_record(record, "Failed to fetch");
}

static bool settle(xq_record *record)
{
    record->is_written = record->row->is_claimed = true;
    record->row->is_awaited = false;
    return true;
}

bool xq_place_record(xq_record *record, const xq_list *labels)
{
    const xq_target *target = record->target;
    const xq_known_row *holder;

    if (!record->id) {
        record->row = xq_know_row(target->set->known, target->table, labels, 0);
        return record->row && !record->row->is_awaited ? settle(record) : is_lost(record);
    }
    if (!(holder = xq_rename_row(target->set->known, record->row, labels))) {
        return is_lost(record);
    }
    if (target->traits->has_swaps) {
        record->row->version = apr_pstrdup(target->new->pool, xq_at(labels, xq_count(target->table->leaves)));
    }
    else if (holder != record->row && holder->is_awaited) {
        /* The update of the holder, which may have run by now, would take both rows for its own. */
        target->traits->has_swaps = target->set->must_restart = true;
        return is_lost(record);
    }
    return settle(record);
}

/* One look for a record's row. */
typedef struct {
    xq_record *record;
    xq_binder *b;
    xq_change *look;            /* over the rows that the record's links lead to */
    const xq_list *assignments; /* of its change, in terms of those */
} search;

static search begin_search(xq_record *record)
{
    xq_binder *b = &record->target->set->batch->b;
    xq_edit edit = xq_edit_of(record);
    search s = {record, b, xq_change_new(b, XQ_LOOK, NULL), NULL};

    xq_apply_edit(&edit, s.look);
    s.assignments = s.look->assignments;
    s.look->assignments = xq_list_new(b->pool);
    s.look->context = &record->place;
    return s;
}

/* The same, over the table's rows too. The results begin as xq_place_record takes them. */
static search begin_row_search(xq_record *record)
{
    search s = begin_search(record);

    s.look->row = xq_from_table(s.b, s.look->select, record->target->table);
    xq_give_back_place(record, s.look);
    return s;
}

bool xq_keep_rows(void *item, const xq_list *rows)
{
    const xq_list *kept = item;

    XQ_EACH (const xq_list, row, rows) {
        xq_push(item, xq_copy_texts(kept->pool, row));
    }
    return true;
}

/* The rows that it finds, in `pool`. There are none if it fails. */
static const xq_list *run(const search *s, apr_pool_t *pool)
{
    xq_batch *batch = s->record->target->set->batch;
    xq_list *rows = xq_list_new(pool);

    if (!xq_batch_add(batch, s->look, xq_keep_rows, rows) || !xq_batch_flush(batch)) {
        apr_array_clear(rows);
    }
    return rows;
}

/* For each value that the record gives, whether the row has it. */
static const xq_list *likenesses(const search *s)
{
    xq_binder *b = s->b;
    xq_list *tests = xq_list_new(b->pool);

    XQ_EACH (const xq_assignment, assignment, s->assignments) {
        const xq_expr *stored = xq_column_of(b, s->look->row, assignment->column);
        const xq_expr *value = xq_cast(b, assignment->value, stored->type);

        if (assignment->value->kind != XQ_EXPR_NULL) {
            xq_push(tests, stored->type->ordered
                               ? xq_same(b, stored, value)
                               : xq_same(b, xq_text_form(b, stored), xq_text_form(b, value)));
        }
    }
    return tests;
}

/* A view does not say when a row was written, so the new one is that which was not there before. */
static search search_view(xq_record *record)
{
    search s = begin_row_search(record);
    const xq_list *tests = likenesses(&s);

    XQ_EACH (const xq_expr, test, tests) {
        xq_where(s.b, s.look->select, test);
    }
    return s;
}

static search search_table(xq_record *record)
{
    search s = begin_row_search(record);
    const xq_list *tests = likenesses(&s);

    XQ_EACH (const xq_expr, test, tests) {
        xq_give_back(s.b, s.look, test);
    }
    xq_where(s.b, s.look->select, xq_is_fresh(s.b, s.look->row));
    xq_order_by(s.b, s.look->select->order, xq_written_at(s.b, s.look->row), true, XQ_NULLS_HIGH);
    xq_slice(s.b, s.look->select, 0, MOST_CANDIDATES);
    return s;
}

/* Whether nothing had claimed the row that some results describe. */
static bool claim(const xq_target *target, const xq_list *labels)
{
    xq_known_row *row = xq_know_row(target->set->known, target->table, labels, 0);
    bool was_free = row && !row->is_claimed;

    if (row) {
        row->is_claimed = true;
    }
    return was_free;
}

static bool claim_all(void *item, const xq_list *rows)
{
    const xq_record *record = item;

    XQ_EACH (const xq_list, labels, rows) {
        claim(record->target, labels);
    }
    return true;
}

void xq_rule_out_rows(xq_record *record)
{
    xq_batch_add(record->target->set->batch, search_view(record).look, claim_all, record);
}

/* How many of the tests after a row's place hold; 1 if there are none. */
static int score_of(const xq_target *target, const xq_list *row)
{
    int first = xq_count(target->table->leaves) + target->traits->has_swaps;
    int score = first == xq_count(row);

    for (int i = first; i < xq_count(row); i++) {
        score += xq_text_is(xq_at(row, i), "t");
    }
    return score;
}

/* The one row that scores highest, and above nothing; or NULL. */
static const xq_list *best_of(const xq_target *target, const xq_list *rows)
{
    const xq_list *best = NULL;
    int highest = 0;

    XQ_EACH (const xq_list, row, rows) {
        int score = score_of(target, row);

        if (score >= highest) {
            best = score > highest ? row : NULL;
            highest = score;
        }
    }
    return best;
}

/* The rows with the key that the record asks for. Those of a table score if this transaction wrote them. */
static const xq_list *find_by_key(xq_record *record, apr_pool_t *pool)
{
    search s = begin_row_search(record);
    const xq_expr *identity = record->id ? xq_known_identity(s.b, record->row) : NULL;

    xq_where(s.b, s.look->select, xq_has_key_after(s.b, s.look->row, identity, s.assignments));
    if (record->target->traits->is_stored) {
        xq_give_back(s.b, s.look, xq_is_fresh(s.b, s.look->row));
    }
    return run(&s, pool);
}

static bool locate_update(xq_record *record, bool sets_key, apr_pool_t *pool)
{
    const xq_target *target = record->target;
    const xq_list *moved;
    search s;

    if (!xq_is_excused(record, XQ_UPDATE)) {
        return is_lost(record);
    }
    /* Whether a cascade has deleted the row shows when it is read back. */
    if (!sets_key) {
        return xq_usurper_of(target->set->known, record->row) ? is_lost(record) : settle(record);
    }
    s = begin_row_search(record);
    xq_where(s.b, s.look->select, xq_is_row_of(s.b, s.look->row, record));
    if (xq_count(run(&s, pool)) > 0) {
        return xq_usurper_of(target->set->known, record->row) ? is_lost(record) : settle(record);
    }
    moved = best_of(target, find_by_key(record, pool));
    return moved ? xq_place_record(record, moved) : is_lost(record);
}

/* A mask could not be checked on a row that went elsewhere, and a policy may only be hiding it. */
static bool may_drop_inserts(const xq_target *target)
{
    return target->traits->is_stored && !target->traits->is_guarded && !target->traits->denial
           && target->select && xq_count(target->select->filters) == (target->parent ? 1 : 0);
}

static bool locate_insert(xq_record *record, bool sets_key, apr_pool_t *pool)
{
    const xq_target *target = record->target;
    const xq_traits *traits = target->traits;
    const xq_list *keyed = sets_key ? find_by_key(record, pool) : NULL;
    const xq_list *best = best_of(target, keyed);
    xq_list *candidates = xq_list_new(pool);
    bool is_ruled_out =
        target->table->is_view && !sets_key && (traits->has_stand_in || traits->is_mute[XQ_INSERT]);

    if (!best && (traits->is_stored || is_ruled_out)) {
        search s = traits->is_stored ? search_table(record) : search_view(record);
        const xq_list *rows = run(&s, pool);

        XQ_EACH (const xq_list, row, rows) {
            if (claim(target, row)) {
                xq_push(candidates, row);
            }
        }
        best = best_of(target, candidates);
    }
    /* The insert was skipped, as the row is there already. */
    if (!best && xq_count(keyed) > 0 && !traits->denial) {
        return xq_check_one_row(record, keyed) && xq_place_record(record, xq_at(keyed, 0));
    }
    return best ? xq_place_record(record, best)
                : (xq_count(candidates) == 0 && may_drop_inserts(target)) || is_lost(record);
}

static bool locate(xq_record *record, apr_pool_t *pool)
{
    search s = begin_search(record);
    bool sets_key = xq_sets_key(record, s.assignments);

    /* A change also does nothing if a row that it links to is not there. */
    if (xq_count(s.look->select->sources) > 0 && xq_count(run(&s, pool)) == 0) {
        return is_lost(record);
    }
    return record->id ? locate_update(record, sets_key, pool) : locate_insert(record, sets_key, pool);
}

bool xq_locate_record(xq_record *record)
{
    xq_batch *batch = record->target->set->batch;
    apr_pool_t *pool;
    bool found;

    apr_pool_create(&pool, record->target->new->pool);
    found = xq_read_traits(record->target) && locate(record, pool);
    apr_pool_destroy(pool);
    apr_pool_clear(batch->b.pool);
    return found && !xq_failed(batch->b.error);
}
