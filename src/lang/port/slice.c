/* Reading the slices `old` and `new` into records. */
#include "lang/port/slice.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_strings.h>

typedef struct {
    xq_write *write;
    xq_binder *b;
    bool is_new;
    int records;
} reader;

static bool read_arms(reader *r, const xq_list *arms, const xq_record *parent, const xq_json *json);

static const char *slice_name(const reader *r)
{
    return r->is_new ? "new" : "old";
}

/* The xq_slice_arms directly inside `parent`. They and those inside them are added to the write's. */
static xq_list *add_arms(xq_write *write, const xq_arm *parent)
{
    apr_pool_t *pool = write->arms->pool;
    xq_list *added = xq_list_new(pool);

    XQ_EACH (const xq_arm, arm, parent->arms) {
        if (xq_arm_is_entity(arm) && arm->kind != XQ_ARM_JOIN) {
            xq_slice_arm *in = XQ_NEW(pool, xq_slice_arm);

            *in = (xq_slice_arm){
                write, arm, arm->expr->type->table, NULL, xq_list_new(pool), xq_list_new(pool)};
            xq_push(added, in);
            xq_push(write->arms, in);
            in->inner = add_arms(write, arm);
        }
    }
    return added;
}

static bool ill_formed(const reader *r, const char *pointer, const char *expected, const xq_json *got)
{
    return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                          "expected %s at %s of %s; got %s", expected, pointer, slice_name(r),
                          xq_json_kind_name(got->kind));
}

/* A JSON or array column also takes its value in the form in which a port gives it. */
const xq_expr *xq_given_value(xq_binder *b, const xq_given *given)
{
    const xq_json *json = given->json;
    const xq_type *type = given->arm->expr->type;

    if (type->element && json->kind == XQ_JSON_ARRAY) {
        return xq_read_array(b, type, json);
    }
    if (xq_is_json_type(type) && json->kind != XQ_JSON_STRING && json->kind != XQ_JSON_NULL) {
        return xq_literal(b, type, xq_json_text(b->pool, json));
    }
    return xq_port_argument(b, json, type);
}

static bool read_field(const reader *r, xq_record *record, const xq_arm *arm, const xq_json *json)
{
    xq_given *given = XQ_NEW(r->b->pool, xq_given);

    *given = (xq_given){arm, json, false};
    if (arm->kind == XQ_ARM_JOIN && json->kind == XQ_JSON_OBJECT
        && !(given->json = xq_json_get(json, "id"))) {
        return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input", "expected an id in %s",
                              arm->name);
    }
    xq_push(record->fields, given);
    given->is_pointer = r->is_new && arm->link && given->json->kind == XQ_JSON_STRING
                        && strncmp(given->json->text, "#/", 2) == 0;
    return given->is_pointer || xq_given_value(&r->write->batch->b, given);
}

static bool read_id(const reader *r, xq_record *record, const xq_json *id)
{
    xq_list *labels;

    if (!id || id->kind == XQ_JSON_NULL) {
        return true;
    }
    if (!(record->id = xq_port_argument(r->b, id, &record->in->table->row_type))) {
        return false;
    }
    labels = xq_list_new(r->b->pool);
    XQ_EACH (const xq_expr, leaf, record->id->args) {
        xq_push(labels, leaf->text);
    }
    record->row = xq_know_row(r->write->known, record->in->table, labels, 0);
    return true;
}

static bool read_values(const reader *r, xq_record *record, const xq_json *json)
{
    bool is_read = read_id(r, record, xq_json_get(json, "id"));

    XQ_EACH (const xq_arm, arm, record->in->arm->arms) {
        const xq_json *value = xq_json_get(json, arm->name);

        if (is_read && value && (arm->column || (arm->link && arm->link->forward))) {
            is_read = read_field(r, record, arm, value);
        }
    }
    if (!is_read) {
        xq_error_within(r->b->error, record->place.heading, record->place.text);
        return false;
    }
    /* The values were made only to check them. No change is queued yet, so nothing else is in that pool. */
    apr_pool_clear(r->write->batch->b.pool);
    return true;
}

static bool read_record(reader *r, const xq_slice_arm *in, const xq_record *parent, const char *pointer,
                        const xq_json *json)
{
    xq_record *record;

    if (json->kind != XQ_JSON_OBJECT) {
        return json->kind == XQ_JSON_NULL || ill_formed(r, pointer, "an object", json);
    }
    if (!in->table->identity) {
        return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                              "%s is an entity without identity, and cannot be written", in->arm->name);
    }
    if (++r->records > XQ_MAX_RECORDS) {
        return xq_fail(r->b->error, XQ_ERR_LIMIT, "A slice may have at most %d records", XQ_MAX_RECORDS);
    }
    record = XQ_NEW(r->b->pool, xq_record);
    *record = (xq_record){.in = in,
                          .parent = parent,
                          .json = json,
                          .place = {"While processing record", pointer},
                          .fields = apr_array_make(r->b->pool, xq_count(json->keys), sizeof(void *))};
    xq_push(r->is_new ? in->new : in->old, record);
    if (r->is_new) {
        apr_hash_set(r->write->pointers, pointer, APR_HASH_KEY_STRING, record);
    }
    return xq_check_keys(r->write, in->arm, NULL, json, pointer, slice_name(r), &record->stray)
           && read_values(r, record, json)
           && (r->is_new || record->id || xq_refuse_record(record, "Got record without identity"))
           && read_arms(r, in->inner, record, json);
}

static bool read_arm(reader *r, const xq_slice_arm *in, const xq_record *parent, const xq_json *json)
{
    apr_pool_t *pool = r->b->pool;
    const char *pointer = apr_pstrcat(pool, parent ? parent->place.text : "#", "/", in->arm->name, NULL);
    const xq_list *items = json->kind == XQ_JSON_ARRAY ? json->items : XQ_LIST(pool, json);

    if (in->arm->kind == XQ_ARM_FACET) {
        return read_record(r, in, parent, pointer, json);
    }
    XQ_EACH (const xq_json, item, items) {
        if (item->kind != XQ_JSON_NULL
            && !read_record(r, in, parent, apr_psprintf(pool, "%s/%d", pointer, item_index), item)) {
            return false;
        }
    }
    return true;
}

static bool read_arms(reader *r, const xq_list *arms, const xq_record *parent, const xq_json *json)
{
    XQ_EACH (const xq_slice_arm, in, arms) {
        const xq_json *value = xq_json_get(json, in->arm->name);

        if (value && !read_arm(r, in, parent, value)) {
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

static bool read_slice(reader r, const xq_list *trunks, const xq_json *slice)
{
    const xq_slice_arm *only = xq_count(trunks) == 1 ? xq_at(trunks, 0) : NULL;
    const char *ignored = NULL;

    if (!slice || slice->kind == XQ_JSON_NULL) {
        return true;
    }
    if (only && is_bare(only->arm, slice)) {
        return read_arm(&r, only, NULL, slice);
    }
    if (slice->kind != XQ_JSON_OBJECT) {
        return ill_formed(&r, "#", only ? "an object or an array" : "an object", slice);
    }
    /* With one trunk it may also be a record, all of whose keys are slips. */
    return xq_check_keys(r.write, r.write->request->port->root, only ? only->arm : NULL, slice, "#",
                         slice_name(&r), r.is_new ? &r.write->stray : &ignored)
           && read_arms(&r, trunks, NULL, slice);
}

bool xq_read_slices(xq_write *write, const xq_json *old, const xq_json *new)
{
    xq_binder *b = write->request->b;
    const xq_list *trunks = add_arms(write, write->request->port->root);

    return read_slice((reader){write, b, false, 0}, trunks, old)
           && read_slice((reader){write, b, true, 0}, trunks, new);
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

bool xq_pair_records(const xq_slice_arm *in)
{
    apr_hash_t *old = by_row(in->old);

    if (!old || !by_row(in->new)) {
        return false;
    }
    XQ_EACH (xq_record, record, in->new) {
        if ((record->twin = apr_hash_get(old, &record->row, sizeof(void *)))) {
            record->twin->twin = record;
        }
    }
    return true;
}
