/* Gathering a write, and its steps, each of which is taken for all targets before the next. */
#include "write/internal.h"

#include "query/identity.h"

#include <apr_strings.h>
#include <assert.h>

/* Up to this many identities cost little to search anew for each parent row. */
enum {
    FEW_RECORDS = 100
};

xq_changeset *xq_changeset_new(xq_engine *engine, const xq_binder *b, apr_hash_t *parameters,
                               const xq_dialect *dialect)
{
    xq_changeset *set = XQ_NEW(b->pool, xq_changeset);

    *set = (xq_changeset){
        .dialect = dialect, .batch = xq_batch_new(engine, b, parameters), .traits = apr_hash_make(b->pool)};
    apr_pool_create(&set->pool, b->pool);
    xq_clear_changeset(set);
    return set;
}

void xq_clear_changeset(xq_changeset *set)
{
    apr_pool_clear(set->pool);
    set->targets = xq_list_new(set->pool);
    set->places = apr_hash_make(set->pool);
    set->known = apr_hash_make(set->pool);
    set->unheard = xq_list_new(set->pool);
    set->is_all_bulk = true;
}

xq_target *xq_add_target(xq_changeset *set, const xq_target *model)
{
    apr_pool_t *pool = set->targets->pool;
    xq_target *target = apr_pmemdup(pool, model, sizeof *model);

    assert(model->parent ? model->link && !model->link->forward : model->select != NULL);
    target->set = set;
    target->table = model->row->type->table;
    target->traits = xq_traits_of(set, target->table);
    target->old = xq_list_new(pool);
    target->new = xq_list_new(pool);
    xq_push(set->targets, target);
    return target;
}

xq_record *xq_add_record(const xq_target *target, bool is_new, const xq_record *parent, const char *place,
                         const xq_expr *id)
{
    apr_pool_t *pool = target->old->pool;
    xq_record *record = XQ_NEW(pool, xq_record);
    xq_list *labels = id ? xq_list_new(pool) : NULL;

    assert(target->table->writable && (parent ? parent->target : NULL) == target->parent);
    *record = (xq_record){
        .target = target, .parent = parent, .place = {"While processing record", place}, .id = id};
    XQ_EACH (const xq_expr, leaf, id ? id->args : NULL) {
        xq_push(labels, leaf->text);
    }
    record->row = id ? xq_know_row(target->set->known, target->table, labels, 0) : NULL;
    xq_push(is_new ? target->new : target->old, record);
    if (is_new) {
        apr_hash_set(target->set->places, place, APR_HASH_KEY_STRING, record);
    }
    return record;
}

bool xq_refuse_record(const xq_record *record, const char *message)
{
    return xq_fail_detail(record->target->set->batch->b.error, XQ_ERR_INPUT, message, "%s",
                          record->place.text);
}

/* The records that have a row, by its address. */
static apr_hash_t *by_row(const xq_list *records)
{
    apr_hash_t *index = apr_hash_make(records->pool);

    XQ_EACH (const xq_record, record, records) {
        const xq_record *first = record->row ? apr_hash_get(index, &record->row, sizeof(void *)) : NULL;

        if (first) {
            xq_refuse_record(first, "Got duplicate record");
            return NULL;
        }
        apr_hash_set(index, &record->row, sizeof(void *), record);
    }
    return index;
}

bool xq_pair_records(const xq_target *target)
{
    apr_hash_t *old = by_row(target->old);

    if (!old || !by_row(target->new)) {
        return false;
    }
    XQ_EACH (xq_record, record, target->new) {
        if ((record->twin = apr_hash_get(old, &record->row, sizeof(void *)))) {
            record->twin->twin = record;
        }
    }
    return true;
}

static bool for_each_target(const xq_changeset *set, bool (*step)(const xq_target *target))
{
    XQ_EACH (const xq_target, target, set->targets) {
        if (!step(target)) {
            return false;
        }
    }
    return true;
}

bool xq_check_changeset(const xq_changeset *set)
{
    return for_each_target(set, xq_pair_records) && for_each_target(set, xq_heed_traits)
           && for_each_target(set, xq_check_records);
}

static bool save_records(const xq_target *target)
{
    xq_list *inserts = xq_list_new(target->set->pool);

    XQ_EACH (xq_record, record, target->new) {
        if (!record->id) {
            xq_push(inserts, record);
        }
        else if (!xq_save_record(record)) {
            return false;
        }
    }
    return xq_insert_records(target, inserts) && xq_finish_saves(target->set);
}

/* No trigger has run, so a new row can leave the target's reach only by a filter or a key that is not unique.
 */
static bool is_surely_in_reach(const xq_target *target)
{
    return target->set->is_all_bulk && target->table->key_basis != XQ_DECLARED_KEY && target->select
           && xq_count(target->select->filters) == (target->parent ? 1 : 0);
}

static bool read_back(const xq_target *target)
{
    const xq_record *lost = is_surely_in_reach(target) ? NULL : xq_first_record(target, target->new, false);

    return lost ? xq_refuse_record(lost, "Failed to fetch") : !xq_failed(target->set->batch->b.error);
}

bool xq_apply_changeset(const xq_changeset *set)
{
    return xq_delete_records(set) && for_each_target(set, save_records) && for_each_target(set, read_back);
}

/* Whether PostgreSQL refused something that the write can do without. If not, the error stands. */
static bool learn_from_refusal(xq_changeset *set)
{
    const xq_table *table = set->batch->refused_table;
    xq_target target = {.set = set, .table = table, .traits = xq_traits_of(set, table)};
    xq_error *failure = xq_error_new(apr_hash_pool_get(set->traits));

    xq_error_copy(failure, set->batch->b.error);
    if (xq_learn_trait(&target, set->batch->refused_action, failure)) {
        return true;
    }
    xq_error_copy(set->batch->b.error, failure);
    return false;
}

bool xq_restart_changeset(xq_changeset *set)
{
    if (!(set->batch->refused_table ? learn_from_refusal(set) : set->must_restart)) {
        return false;
    }
    xq_batch_restart(set->batch);
    XQ_EACH (const xq_target, target, set->targets) {
        apr_array_clear(target->old);
        apr_array_clear(target->new);
    }
    apr_hash_clear(set->places);
    apr_hash_clear(set->known);
    apr_array_clear(set->unheard);
    set->is_all_bulk = true;
    set->must_restart = false;
    return true;
}

const xq_expr *xq_is_written(xq_binder *b, const xq_target *target)
{
    const xq_list *identities = xq_identities_of(b->pool, target, target->new);

    return target->parent && xq_count(target->new) > FEW_RECORDS
               ? xq_is_among(b, target->row, identities)
               : xq_in_identities(b, target->row, identities);
}
