/* What each kind of write means, in entries to merge. write.c has chosen the kind. */
#include "lang/service/writing.h"

#include "base/text.h"

#include <apr_encode.h>

static bool merge_one(const xq_odata_writing *w, xq_entry *entry)
{
    return xq_merge_entries(w->merge, XQ_LIST(w->call->b->pool, entry));
}

/* Read the body into `entry`, and make sure that an answer can be given before anything is changed. */
static bool read_body(const xq_odata_writing *w, xq_entry *entry)
{
    xq_odata_call *call = w->call;
    const xq_json *json = xq_odata_json_body(call);
    const char *expand;

    if (!json || !xq_odata_read_entity(w, w->resource->set, json, entry, &expand)) {
        return false;
    }
    return xq_text_is(xq_odata_preference(call, "return"), "minimal")
           || ((!expand || call->options[XQ_OPTION_EXPAND].text
                || xq_odata_set_option(call, XQ_OPTION_EXPAND, expand))
               && xq_odata_negotiate(call));
}

/* Insert an entry, under the entity from which the path's last link is taken if there is one. */
static bool insert(const xq_odata_writing *w, xq_entry *entry)
{
    const xq_odata_resource *resource = w->resource;
    xq_entry parent = {.place = "the URL"};
    xq_relation_edit *relation;

    if (!resource->link) {
        return merge_one(w, entry) && xq_odata_give_entry(w, resource->set, entry, 201);
    }
    if (!xq_odata_find_parent(w, resource->parent, &parent)
        || !(relation = xq_odata_relate(w->call->b, &parent, resource->link))) {
        return false;
    }
    xq_push(relation->entries, entry);
    return merge_one(w, &parent) && xq_odata_give_entry(w, resource->set, entry, 201);
}

bool xq_odata_insert(const xq_odata_writing *w, const void *context)
{
    const xq_odata_part *part = w->call->host->writer->part;
    xq_entry entry = {.place = "#", .presence = XQ_NEW_ROW};

    (void)context;
    if (!xq_odata_check_untagged(w->call)) {
        return false;
    }
    if (part && part->inserted) {
        return xq_odata_give_entry(w, w->resource->set, part->inserted, 201);
    }
    return read_body(w, &entry) && insert(w, &entry);
}

/* Whether a missing entity can be inserted with the key of its URL, and would then be at that URL. */
static bool may_upsert(const xq_odata_resource *entity)
{
    bool may = entity->key && !entity->is_filtered && xq_edm_is_writable(entity->set, XQ_INSERTS);

    XQ_EACH (const xq_edm_property, property, may ? entity->set->key : NULL) {
        may &= !property->column->generated && ((const xq_expr *)xq_at(entity->key, property_index))->text;
    }
    return may;
}

bool xq_odata_update(const xq_odata_writing *w, const void *context)
{
    const xq_odata_resource *resource = w->resource;
    xq_binder *b = w->call->b;
    xq_entry entry = {.place = "#", .presence = XQ_ANY_ROW};

    (void)context;
    if (!read_body(w, &entry) || !xq_odata_find(w, resource, !may_upsert(resource), &entry)) {
        return false;
    }
    if (entry.is_found) {
        return merge_one(w, &entry) && xq_odata_give_entry(w, resource->set, &entry, 200);
    }
    /* A row that is there, but not under this link, is not to be taken for a missing one. */
    if (resource->link
        && !xq_odata_find(w, xq_odata_entity(b, xq_odata_entities(b, resource->set), resource->key), false,
                          &entry)) {
        return false;
    }
    if (entry.is_found) {
        return xq_fail(b->error, XQ_ERR_NOT_FOUND, "no entity of %s is at this path", resource->set->name);
    }
    XQ_EACH (const xq_edm_property, property, resource->set->key) {
        const xq_expr *part = xq_at(resource->key, property_index);

        if (!xq_odata_check_scale(b, property->type, property->column->modifier, part->text)) {
            return false;
        }
        xq_set_value(w->merge, b->pool, &entry, property->column, part->text);
    }
    entry.presence = XQ_MISSING_ROW;
    return insert(w, &entry);
}

bool xq_odata_delete(const xq_odata_writing *w, const void *context)
{
    xq_entry entry = {0};

    (void)context;
    return xq_odata_find(w, w->resource, true, &entry)
           && xq_delete_rows(w->merge, entry.table, XQ_LIST(w->call->b->pool, entry.key),
                             w->resource->set->name)
           && xq_odata_give_nothing(w->call);
}

/* Every row can be given the same link to a row that is there, but not the same nested entities. */
static bool check_shared(const xq_odata_writing *w, const xq_entry *model)
{
    XQ_EACH (const xq_relation_edit, relation, model->relations) {
        const xq_entry *target = xq_count(relation->entries) > 0 ? xq_at(relation->entries, 0) : NULL;

        if (!relation->link->forward || (target && !xq_is_only_named(target))) {
            return xq_fail_detail(w->call->b->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                                  "$each takes properties and links to one entity, and no nested entities");
        }
    }
    return true;
}

bool xq_odata_change_each(const xq_odata_writing *w, const void *context)
{
    const xq_odata_resource *resource = w->resource;
    apr_pool_t *pool = w->call->b->pool;
    bool deletes = xq_odata_method_is(w->call, "DELETE");
    xq_entry model = {.place = resource->set->name, .presence = XQ_OLD_ROW, .is_found = true};
    xq_search search = {resource->select, resource->item->value, true, NULL, NULL};
    const xq_json *json = deletes ? NULL : xq_odata_json_body(w->call);
    xq_list *entries = xq_list_new(pool);
    const char *expand;

    (void)context;
    if (!deletes
        && !(json && xq_odata_read_entity(w, resource->set, json, &model, &expand)
             && check_shared(w, &model))) {
        return false;
    }
    if (!xq_odata_check_untagged(w->call)
        || (resource->link && !xq_odata_find_parent(w, resource->parent, &(xq_entry){0}))
        || !xq_run_searches(w->merge, XQ_LIST(pool, &search))) {
        return false;
    }
    XQ_EACH (const xq_list, key, deletes ? NULL : search.rows) {
        xq_entry *entry = apr_pmemdup(pool, &model, sizeof model);

        entry->key = key;
        /* Setting a link adds to them. */
        entry->values = model.relations ? xq_list_copy(pool, model.values) : model.values;
        xq_push(entries, entry);
    }
    return (deletes ? xq_delete_rows(w->merge, resource->set->table, search.rows, model.place)
                    : xq_merge_entries(w->merge, entries))
           && xq_odata_give_nothing(w->call);
}

/* The raw body of a PUT of `$value`, as the JSON that means the same. */
static const xq_json *raw_value(xq_odata_call *call, const xq_type *type)
{
    const xq_odata_request *request = &call->request;
    const xq_odata_part *part = call->host->writer->part;
    apr_pool_t *pool = call->b->pool;
    const char *body = request->body ? request->body : "";
    xq_edm_primitive primitive = xq_edm_primitive_of(type);

    if (part && part->json) {
        return xq_fail(call->b->error, XQ_ERR_MEDIA_TYPE, "Unsupported media type: send the raw value");
    }
    if (primitive == XQ_EDM_BINARY) {
        return xq_json_new(
            pool, XQ_JSON_STRING,
            apr_pencode_base64(pool, body, (apr_ssize_t)request->length, APR_ENCODE_NONE, NULL));
    }
    if (!xq_check_text(body, request->length, "The body", call->b->error)) {
        return NULL;
    }
    return xq_json_new(pool,
                       primitive == XQ_EDM_BOOLEAN ? XQ_JSON_BOOLEAN
                       : xq_type_is_number(type)   ? XQ_JSON_NUMBER
                                                   : XQ_JSON_STRING,
                       body);
}

static const xq_json *new_value(xq_odata_call *call, const xq_odata_resource *resource)
{
    const xq_type *type = resource->property->type;
    const xq_json *json;

    if (xq_odata_method_is(call, "DELETE")) {
        return type->element ? xq_json_new(call->b->pool, XQ_JSON_ARRAY, NULL) : &xq_json_null;
    }
    if (resource->suffix == XQ_SUFFIX_VALUE) {
        return raw_value(call, type);
    }
    if (!(json = xq_odata_json_body(call)) || xq_edm_complex_of(call->host->model, type)) {
        return json;
    }
    XQ_EACH (const char, key, json->keys) {
        json = strchr(key, '@') || strcmp(key, "value") == 0 ? json : NULL;
    }
    return xq_json_get(json, "value") ? xq_json_get(json, "value")
                                      : xq_fail_detail(call->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                                                       "%s", "expected {\"value\": ...}");
}

/* Add the column and the fields that lead to a property. Returns its entity. */
static const xq_odata_resource *trace(const xq_odata_resource *resource, xq_list *path)
{
    const xq_odata_resource *entity =
        resource->parent->set ? resource->parent : trace(resource->parent, path);

    xq_push(path,
            resource->parent->set ? (const void *)resource->property->column : resource->property->field);
    return entity;
}

bool xq_odata_change_property(const xq_odata_writing *w, const void *context)
{
    xq_odata_call *call = w->call;
    xq_list *path = xq_list_new(call->b->pool);
    const xq_odata_resource *entity = trace(w->resource, path);
    const xq_column *column = xq_at(path, 0);
    const xq_json *json = new_value(call, w->resource);
    xq_entry entry = {.place = w->resource->property->name, .presence = XQ_OLD_ROW};
    bool is_wanted = !xq_odata_method_is(call, "DELETE")
                     && xq_text_is(xq_odata_preference(call, "return"), "representation");

    (void)context;
    if (column->generated || xq_index_of(column->table->key, column) >= 0) {
        return xq_fail_detail(call->b->error, XQ_ERR_INPUT, "Got ill-formed input",
                              "%s is %s, and cannot be changed", entry.place,
                              column->generated ? "computed" : "part of the key");
    }
    if (!json || !xq_odata_set_value(w, call->b, &entry, path, json, xq_odata_method_is(call, "PATCH"))
        || !xq_odata_find(w, entity, true, &entry) || !merge_one(w, &entry)
        || !xq_odata_give_entry(w, entity->set, &entry, 204)) {
        return false;
    }
    if (is_wanted) {
        xq_odata_apply_preference(call, "return", "representation");
        call->response.status = 200;
    }
    return !is_wanted || xq_odata_read(call, w->resource);
}

static bool add_reference(const xq_odata_writing *w, xq_relation_edit *relation, const char *url,
                          xq_fate fate)
{
    xq_entry *entry =
        xq_odata_read_reference(w->call, w->resource->set, url, fate == XQ_LINKED ? "@odata.id" : "$id");

    if (entry) {
        entry->fate = fate;
        xq_push(relation->entries, entry);
    }
    return entry && xq_odata_use_stored_key(w, w->resource->set, entry);
}

static bool read_references(const xq_odata_writing *w, xq_relation_edit *relation)
{
    xq_binder *b = w->call->b;
    const xq_json *json = xq_odata_json_body(w->call);
    const xq_json *list = xq_json_get(json, "value");
    bool is_list = w->resource->kind == XQ_RESOURCE_MANY && xq_odata_method_is(w->call, "PUT");

    if (json && is_list && (!xq_json_is(list, XQ_JSON_ARRAY) || xq_count(list->items) > XQ_MAX_RECORDS)) {
        return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got ill-formed input",
                              "expected {\"value\": [...]}, with at most %d references", XQ_MAX_RECORDS);
    }
    relation->is_whole |= is_list;
    XQ_EACH (const xq_json, item, !json ? NULL : is_list ? list->items : XQ_LIST(b->pool, json)) {
        const xq_json *id = xq_odata_control(item, "id");

        if (!add_reference(w, relation, xq_json_is(id, XQ_JSON_STRING) ? id->text : NULL, XQ_LINKED)) {
            return false;
        }
    }
    return json != NULL;
}

/* Which of a link's rows a DELETE is of: that of the path's last key, that of $id, or all. */
static bool read_leavers(const xq_odata_writing *w, xq_relation_edit *relation)
{
    const char *id = w->call->options[XQ_OPTION_ID].text;
    xq_entry *entry = XQ_NEW(w->call->b->pool, xq_entry);

    if (id) {
        return add_reference(w, relation, id, XQ_UNLINKED);
    }
    if (w->resource->kind == XQ_RESOURCE_MANY || !relation->link->plural) {
        relation->is_whole = true;
        return true;
    }
    *entry = (xq_entry){.place = "the URL", .fate = XQ_UNLINKED, .is_linked = true};
    xq_push(relation->entries, entry);
    return xq_odata_find_parent(w, w->resource, entry);
}

bool xq_odata_change_link(const xq_odata_writing *w, const void *context)
{
    const xq_odata_resource *resource = w->resource;
    const xq_link *link = resource->link->link;
    bool deletes = xq_odata_method_is(w->call, "DELETE");
    xq_entry entry = {.place = resource->parent->set->name, .presence = XQ_OLD_ROW};
    xq_relation_edit *relation = xq_odata_relate(w->call->b, &entry, resource->link);

    (void)context;
    if (!relation || !xq_odata_find(w, resource->parent, true, &entry)
        || !(deletes ? read_leavers(w, relation) : read_references(w, relation))) {
        return false;
    }
    return (deletes && link->forward && xq_link_is_in_key(link)
                ? xq_delete_rows(w->merge, entry.table, XQ_LIST(w->call->b->pool, entry.key), entry.place)
                : merge_one(w, &entry))
           && xq_odata_give_nothing(w->call);
}
