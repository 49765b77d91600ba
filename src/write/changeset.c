/* The steps of a write, each taken for all arms before the next. */
#include "lang/port/write.h"

#include "lang/port/slice.h"
#include "query/compare.h"
#include "query/select.h"

/* Up to this many identities cost little to search anew for each parent of a branch. */
enum {
    FEW_RECORDS = 100
};

static bool for_each_arm(const xq_write *write, bool (*step)(const xq_slice_arm *in))
{
    XQ_EACH (const xq_slice_arm, in, write->arms) {
        if (!step(in)) {
            return false;
        }
    }
    return true;
}

static bool deleted(void *item, const xq_list *rows)
{
    xq_record *record = item;

    record->is_written = xq_count(rows) > 0;
    return xq_check_one_row(record, rows);
}

/* A delete finds no row when a cascade was there first; but also, in silence, when a policy forbids it. */
static bool confirm_deletes(const xq_slice_arm *in)
{
    xq_error *error = in->write->batch->b.error;
    xq_list *doubtful = xq_list_new(in->old->pool);
    const xq_record *survivor;

    XQ_EACH (const xq_record, record, in->old) {
        if (!record->twin && !record->is_written) {
            xq_push(doubtful, record);
        }
    }
    if ((survivor = xq_first_record(in, doubtful, true))) {
        xq_error_set_detail(error, XQ_ERR_DENIED, "Permission denied", "the database did not delete %s",
                            survivor->place.text);
    }
    return !xq_failed(error);
}

static bool delete_records(const xq_slice_arm *in)
{
    xq_batch *batch = in->write->batch;
    xq_binder *b = &batch->b;

    XQ_EACH (xq_record, record, in->old) {
        xq_change *change;

        if (record->twin) {
            continue;
        }
        change = xq_change_new(b, XQ_DELETE, in->table);
        change->context = &record->place;
        xq_where(b, change->select, xq_has_identity(b, change->row, xq_known_identity(b, record->row)));
        if (!xq_batch_add(batch, change, deleted, record) || !xq_batch_offer(batch)) {
            return false;
        }
    }
    return xq_batch_flush(batch) && confirm_deletes(in);
}

/* Whether rows of `in` may link to those of `other`, as a nested arm's do to its parent's. */
static bool links_to(const xq_slice_arm *in, const xq_slice_arm *other)
{
    XQ_EACH (const xq_link, link, in->table->links) {
        if (link->forward && link->target == other->table && in->table != other->table) {
            return true;
        }
    }
    return false;
}

static bool is_inside(const xq_arm *arm, const xq_arm *outer)
{
    while ((arm = arm->parent) && arm != outer) {
    }
    return arm != NULL;
}

/* The first of the arms `left` that holds none of the others and, if there is one, that none links to. */
static int next_to_delete(const xq_list *left)
{
    int innermost = -1;

    XQ_EACH (const xq_slice_arm, in, left) {
        bool holds = false;
        bool is_linked = false;

        XQ_EACH (const xq_slice_arm, other, left) {
            holds |= in && other && is_inside(other->arm, in->arm);
            is_linked |= in && other && links_to(other, in);
        }
        if (in && !holds && !is_linked) {
            return in_index;
        }
        innermost = innermost < 0 && in && !holds ? in_index : innermost;
    }
    return innermost;
}

static bool delete_all(const xq_write *write)
{
    xq_list *left = xq_list_new(write->arms->pool);
    int next;

    XQ_EACH (const xq_slice_arm, in, write->arms) {
        if (xq_count(in->old) > 0) {
            xq_push(left, in);
        }
    }
    while ((next = next_to_delete(left)) >= 0) {
        if (!delete_records(xq_at(left, next))) {
            return false;
        }
        xq_set(left, next, NULL);
    }
    return true;
}

static bool save_some(const xq_slice_arm *in, bool updates)
{
    XQ_EACH (xq_record, record, in->new) {
        if ((record->id != NULL) == updates && !xq_save_record(record)) {
            return false;
        }
    }
    return true;
}

static bool save_records(const xq_slice_arm *in)
{
    return save_some(in, true) && save_some(in, false) && xq_batch_flush(in->write->batch);
}

static bool read_back(const xq_slice_arm *in)
{
    const xq_record *lost = xq_first_record(in, in->new, false);

    return lost ? xq_refuse_record(lost, "Failed to fetch") : !xq_failed(in->write->batch->b.error);
}

static bool narrow_answer(const xq_slice_arm *in)
{
    xq_binder *b = in->write->request->b;
    const xq_list *identities;
    xq_select *select;

    if (!in->arm->select) {
        return true;
    }
    select = xq_port_request_select(in->write->request, in->arm);
    identities = xq_identities_of(b->pool, in, in->new);
    select->limit = select->offset = NULL;
    return xq_where(b, select,
                    in->arm->kind == XQ_ARM_BRANCH && xq_count(in->new) > FEW_RECORDS
                        ? xq_is_among(b, in->arm->expr, identities)
                        : xq_in_identities(b, in->arm->expr, identities));
}

bool xq_port_write(xq_engine *engine, xq_port_request *request, const xq_json *old, const xq_json *new,
                   bool is_strict)
{
    apr_pool_t *pool = request->b->pool;
    xq_write write = {.request = request,
                      .batch = xq_batch_new(engine, request->b, request->parameters),
                      .arms = xq_list_new(pool),
                      .pointers = apr_hash_make(pool),
                      .known = apr_hash_make(pool),
                      .is_strict = is_strict,
                      .new_slice = new};

    return xq_read_slices(&write, old, new) && for_each_arm(&write, xq_pair_records)
           && for_each_arm(&write, xq_check_records) && for_each_arm(&write, xq_check_deletes)
           && delete_all(&write) && for_each_arm(&write, save_records) && for_each_arm(&write, read_back)
           && for_each_arm(&write, narrow_answer);
}
