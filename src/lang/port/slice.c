/* A port's write: its arms become targets, and the slices `old` and `new` become records. */
#include "lang/port/internal.h"

#include "base/text.h"
#include "lang/port/port.h"
#include "query/select.h"

#include <apr_strings.h>

typedef struct {
    xq_port_writing *write;
    xq_binder *b;
    bool is_new;
    int records;
    apr_hash_t *inputs; /* the xq_inputs made so far */
} reader;

static bool read_arms(reader *r, const xq_record *parent, const xq_json *json);

static const char *slice_name(const reader *r)
{
    return r->is_new ? "new" : "old";
}

/* Every trunk, branch and facet can be written, unless a join entity holds it. */
static void add_targets(xq_port_writing *write, const xq_arm *outer, const xq_target *parent)
{
    XQ_EACH (const xq_arm, arm, outer->arms) {
        if (xq_arm_is_entity(arm) && arm->kind != XQ_ARM_JOIN) {
            xq_target model = {.parent = parent,
                               .name = arm->name,
                               .link = arm->link,
                               .row = arm->expr,
                               .select = arm->select ? xq_port_request_select(write->request, arm) : NULL};

            xq_push(write->arms, arm);
            add_targets(write, arm, xq_add_target(write->set, &model));
        }
    }
}

static bool ill_formed(const reader *r, const char *pointer, const char *expected, const xq_json *got)
{
    return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                          "expected %s at %s of %s; got %s", expected, pointer, slice_name(r),
                          xq_json_kind_name(got->kind));
}

static const xq_input *input_of(const reader *r, const xq_arm *arm, bool is_pointer)
{
    const void *key[] = {arm, is_pointer ? arm : NULL};
    xq_input *input = apr_hash_get(r->inputs, key, sizeof key);

    if (!input) {
        input = XQ_NEW(r->b->pool, xq_input);
        *input = (xq_input){arm->name, arm->column, arm->link, arm->expr, is_pointer};
        apr_hash_set(r->inputs, apr_pmemdup(r->b->pool, key, sizeof key), sizeof key, input);
    }
    return input;
}

static bool read_field(const reader *r, xq_record *record, const xq_arm *arm, const xq_json *json)
{
    xq_given *given = XQ_NEW(r->b->pool, xq_given);
    bool is_pointer;

    if (arm->kind == XQ_ARM_JOIN && json->kind == XQ_JSON_OBJECT && !(json = xq_json_get(json, "id"))) {
        return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input", "expected an id in %s",
                              arm->name);
    }
    is_pointer = r->is_new && arm->link && json->kind == XQ_JSON_STRING && strncmp(json->text, "#/", 2) == 0;
    *given = (xq_given){input_of(r, arm, is_pointer), json, json->text};
    xq_push(record->fields, given);
    return given->input->is_pointer || xq_port_dialect.value_of(&r->write->set->batch->b, given);
}

/* The record with its fields, or NULL. */
static xq_record *read_values(const reader *r, int index, const xq_record *parent, const char *pointer,
                              const xq_json *json)
{
    const xq_target *target = xq_at(r->write->set->targets, index);
    const xq_arm *entity = xq_at(r->write->arms, index);
    const xq_json *id = xq_json_get(json, "id");
    xq_record *record = xq_add_record(
        target, r->is_new, parent, pointer,
        id && id->kind != XQ_JSON_NULL ? xq_port_argument(r->b, id, &target->table->row_type) : NULL);

    record->fields = apr_array_make(r->b->pool, xq_count(json->keys), sizeof(void *));
    XQ_EACH (const xq_arm, arm, entity->arms) {
        const xq_json *value = xq_json_get(json, arm->name);

        if (!xq_failed(r->b->error) && value && (arm->column || (arm->link && arm->link->forward))) {
            read_field(r, record, arm, value);
        }
    }
    if (xq_failed(r->b->error)) {
        xq_error_within(r->b->error, record->place.heading, record->place.text);
        return NULL;
    }
    /* The values were made only to check them. No change is queued yet, so nothing else is in that pool. */
    apr_pool_clear(r->write->set->batch->b.pool);
    return record;
}

/* Read a record of the target, and the arm, number `index`. */
static bool read_record(reader *r, int index, const xq_record *parent, const char *pointer,
                        const xq_json *json)
{
    const xq_arm *arm = xq_at(r->write->arms, index);
    const xq_table *table = arm->expr->type->table;
    xq_port_record sent = {json, NULL};
    xq_record *record;

    if (json->kind != XQ_JSON_OBJECT) {
        return json->kind == XQ_JSON_NULL || ill_formed(r, pointer, "an object", json);
    }
    if (!table->writable) {
        return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                              "%s is %s, and cannot be written", arm->name,
                              table->identity ? "a materialized view" : "an entity without identity");
    }
    if (arm->link && !xq_link_is_writable(arm->link)) {
        return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                              "%s is a link from many rows to many, and cannot be written", arm->name);
    }
    if (++r->records > XQ_MAX_RECORDS) {
        return xq_fail(r->b->error, XQ_ERR_LIMIT, "A slice may have at most %d records", XQ_MAX_RECORDS);
    }
    if (!xq_port_check_keys(r->write, arm, NULL, json, pointer, slice_name(r), &sent.stray)
        || !(record = read_values(r, index, parent, pointer, json))) {
        return false;
    }
    record->data = apr_pmemdup(r->b->pool, &sent, sizeof sent);
    return (r->is_new || record->id || xq_refuse_record(record, "Got record without identity"))
           && read_arms(r, record, json);
}

static bool read_arm(reader *r, int index, const xq_record *parent, const xq_json *json)
{
    apr_pool_t *pool = r->b->pool;
    const xq_arm *arm = xq_at(r->write->arms, index);
    const char *pointer = apr_pstrcat(pool, parent ? parent->place.text : "#", "/", arm->name, NULL);
    const xq_list *items = json->kind == XQ_JSON_ARRAY ? json->items : XQ_LIST(pool, json);

    if (arm->kind == XQ_ARM_FACET) {
        return read_record(r, index, parent, pointer, json);
    }
    XQ_EACH (const xq_json, item, items) {
        if (item->kind != XQ_JSON_NULL
            && !read_record(r, index, parent, apr_psprintf(pool, "%s/%d", pointer, item_index), item)) {
            return false;
        }
    }
    return true;
}

/* Read the records that `json` holds: those inside `parent` or, with none, the trunks'. */
static bool read_arms(reader *r, const xq_record *parent, const xq_json *json)
{
    XQ_EACH (const xq_target, target, r->write->set->targets) {
        const xq_json *value =
            target->parent == (parent ? parent->target : NULL) ? xq_json_get(json, target->name) : NULL;

        if (value && !read_arm(r, target_index, parent, value)) {
            return false;
        }
    }
    return true;
}

/* Whether a slice is what its port's only trunk would hold: a list, or an object with only a record's keys.
 */
static bool is_bare(const xq_arm *trunk, const xq_json *slice)
{
    bool has_field = false;

    XQ_EACH (const char, key, slice->keys) {
        if (xq_arm_find(trunk->parent, key)) {
            return false;
        }
        has_field |= xq_text_is(key, "id") || xq_arm_find(trunk, key);
    }
    return has_field || slice->kind == XQ_JSON_ARRAY;
}

/* The port's trunk, if it has just one. It is then the first target. */
static const xq_arm *only_trunk(const xq_port_writing *write)
{
    int trunks = 0;

    XQ_EACH (const xq_arm, arm, write->arms) {
        trunks += arm->kind == XQ_ARM_TRUNK;
    }
    return trunks == 1 ? xq_at(write->arms, 0) : NULL;
}

static bool read_slice(reader r, const xq_json *slice)
{
    const xq_arm *only = only_trunk(r.write);
    const char *ignored = NULL;

    if (!slice || slice->kind == XQ_JSON_NULL) {
        return true;
    }
    if (only && is_bare(only, slice)) {
        return read_arm(&r, 0, NULL, slice);
    }
    if (slice->kind != XQ_JSON_OBJECT) {
        return ill_formed(&r, "#", only ? "an object or an array" : "an object", slice);
    }
    /* With one trunk it may also be a record, all of whose keys are slips. */
    return xq_port_check_keys(r.write, r.write->request->port->root, only, slice, "#", slice_name(&r),
                              r.is_new ? &r.write->stray : &ignored)
           && read_arms(&r, NULL, slice);
}

static bool narrow_answer(const xq_port_writing *write)
{
    xq_binder *b = write->request->b;

    XQ_EACH (const xq_target, target, write->set->targets) {
        if (target->select) {
            xq_select *select = xq_port_request_select(write->request, xq_at(write->arms, target_index));

            select->limit = select->offset = NULL;
            xq_where(b, select, xq_is_written(b, target));
        }
    }
    return !xq_failed(b->error);
}

bool xq_port_write(xq_engine *engine, xq_port_request *request, const xq_json *old, const xq_json *new,
                   bool is_strict)
{
    xq_binder *b = request->b;
    xq_port_writing write = {.request = request,
                             .set = xq_changeset_new(engine, b, request->parameters, &xq_port_dialect),
                             .arms = xq_list_new(b->pool),
                             .is_strict = is_strict,
                             .new_slice = new};
    apr_hash_t *inputs = apr_hash_make(b->pool);

    add_targets(&write, request->port->root, NULL);
    do {
        if (read_slice((reader){&write, b, false, 0, inputs}, old)
            && read_slice((reader){&write, b, true, 0, inputs}, new) && xq_check_changeset(write.set)
            && xq_port_check_deletes(&write) && xq_apply_changeset(write.set)) {
            return narrow_answer(&write);
        }
    } while (xq_restart_changeset(write.set));
    return false;
}
