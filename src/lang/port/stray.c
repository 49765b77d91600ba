/*
 * Keys of a slice that are no arm. Clients add their own, so most are ignored. But a misspelt field would
 * lose its edit, and a misspelt list would have the rows of `old` deleted.
 */
#include "lang/port/internal.h"

#include "base/text.h"

#include <apr_strings.h>

static bool refuse(const xq_port_writing *write, const char *pointer, const char *key, const char *reason)
{
    return xq_fail_detail(write->request->b->error, XQ_ERR_INPUT, "Got unknown field", "%s/%s%s", pointer,
                          key, reason);
}

static const char *nearest_field(apr_pool_t *pool, const xq_arm *arm, const char *loose)
{
    if (arm->parent && xq_name_is_near(loose, "id")) {
        return "id";
    }
    XQ_EACH (const xq_arm, inner, arm->arms) {
        if (xq_name_is_near(loose, xq_name_loose(pool, inner->name))) {
            return inner->name;
        }
    }
    return NULL;
}

/* The name that `key` is a slip for, or NULL. No change is queued yet, so the batch's pool is free for
 * scratch. */
static const char *name_meant(xq_port_writing *write, const xq_arm *arm, const xq_arm *also, const char *key)
{
    apr_pool_t *pool = write->set->batch->b.pool;
    const char *loose = xq_name_loose(pool, xq_name_label(pool, key));
    const char *meant = nearest_field(pool, arm, loose);

    meant = meant || !also ? meant : nearest_field(pool, also, loose);
    apr_pool_clear(pool);
    return meant;
}

bool xq_port_check_keys(xq_port_writing *write, const xq_arm *arm, const xq_arm *also, const xq_json *object,
                        const char *pointer, const char *slice, const char **stray)
{
    apr_pool_t *pool = write->request->b->pool;

    XQ_EACH (const char, key, object->keys) {
        const char *meant;

        if (xq_arm_find(arm, key) || (arm->parent && strcmp(key, "id") == 0)) {
            continue;
        }
        if ((meant = name_meant(write, arm, also, key))) {
            return refuse(write, pointer, key, apr_psprintf(pool, " of %s; did you mean %s?", slice, meant));
        }
        if (write->is_strict) {
            return refuse(write, pointer, key,
                          apr_psprintf(pool, " of %s, under Prefer: handling=strict", slice));
        }
        *stray = *stray ? *stray : key;
    }
    return true;
}

static const xq_port_record *as_sent(const xq_record *record)
{
    return record->data;
}

static bool refuse_delete(const xq_port_writing *write, const xq_record *doomed, const char *pointer,
                          const char *key, const char *meant)
{
    return refuse(write, pointer, key,
                  apr_psprintf(write->request->b->pool,
                               " of new, which has no %s, so that %s of old would be deleted", meant,
                               doomed->place.text));
}

/* A record of `old` is deleted because the list that held it is absent. An unknown key may be that list. */
static bool check_holder(const xq_port_writing *write, const xq_record *doomed)
{
    const xq_record *holder = doomed->parent ? doomed->parent->twin : NULL;
    const xq_json *json = holder ? as_sent(holder)->json : write->new_slice;
    const char *stray = holder ? as_sent(holder)->stray : write->stray;

    if (!stray || (doomed->parent && !holder) || xq_json_get(json, doomed->target->name)) {
        return true;
    }
    return refuse_delete(write, doomed, holder ? holder->place.text : "#", stray, doomed->target->name);
}

/* A record is inserted, and an unknown key of it has the identity of one that is deleted. It may be the `id`.
 */
static bool check_insert(const xq_port_writing *write, const xq_arm *arm, const xq_record *record,
                         apr_hash_t *doomed_by_id)
{
    const xq_json *json = as_sent(record)->json;

    XQ_EACH (const char, key, as_sent(record)->stray && !record->id ? json->keys : NULL) {
        const char *text = ((const xq_json *)xq_at(json->items, key_index))->text;
        const xq_record *doomed = text ? apr_hash_get(doomed_by_id, text, APR_HASH_KEY_STRING) : NULL;

        if (doomed && !xq_arm_find(arm, key)) {
            return refuse_delete(write, doomed, record->place.text, key, "id");
        }
    }
    return true;
}

bool xq_port_check_deletes(const xq_port_writing *write)
{
    XQ_EACH (const xq_target, target, write->set->targets) {
        apr_hash_t *doomed_by_id = apr_hash_make(target->old->pool);

        XQ_EACH (const xq_record, record, target->old) {
            if (record->twin) {
                continue;
            }
            if (!check_holder(write, record)) {
                return false;
            }
            apr_hash_set(doomed_by_id, xq_json_get(as_sent(record)->json, "id")->text, APR_HASH_KEY_STRING,
                         record);
        }
        XQ_EACH (const xq_record, record, target->new) {
            if (!check_insert(write, xq_at(write->arms, target_index), record, doomed_by_id)) {
                return false;
            }
        }
    }
    return true;
}
