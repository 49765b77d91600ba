/* The course of a write: which methods a resource takes, its transaction, its conditions and its answer. */
#include "lang/service/writing.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/odata/odata.h"
#include "query/row.h"
#include "query/select.h"

/* The entity that a property, however deep, is of; NULL if it is no property of one. */
static const xq_odata_resource *owner_of(const xq_odata_resource *resource)
{
    while (resource && !resource->set) {
        resource = resource->property ? resource->parent : NULL;
    }
    return resource;
}

static bool is_writable(const xq_odata_resource *entities)
{
    return entities && xq_odata_is_stored(entities) && xq_edm_is_writable(entities->set, XQ_ALL_WRITES);
}

static bool has_writable_link(const xq_odata_resource *resource)
{
    return resource->link && resource->set->key && resource->parent->set->key && !resource->is_filtered
           && xq_odata_is_stored(resource->parent) && xq_can_merge_along(resource->link->link);
}

/* What changes a resource, and by which methods. */
typedef struct {
    const char *methods;
    xq_odata_write_fn *work;
} capability;

static capability of_references(const xq_odata_resource *resource)
{
    if (!has_writable_link(resource)) {
        return (capability){"", NULL};
    }
    if (resource->kind == XQ_RESOURCE_MANY) {
        return (capability){"POST PUT DELETE", xq_odata_change_link};
    }
    return (capability){resource->link->link->plural ? "DELETE" : "PUT DELETE", xq_odata_change_link};
}

static capability capability_of(const xq_odata_call *call, const xq_odata_resource *resource)
{
    bool is_many = resource->kind == XQ_RESOURCE_MANY;

    if (resource->suffix == XQ_SUFFIX_REF) {
        return of_references(resource);
    }
    if (resource->suffix == XQ_SUFFIX_COUNT || !is_writable(owner_of(resource))) {
        return (capability){"", NULL};
    }
    if (!resource->set) {
        return resource->is_filtered || resource->suffix == XQ_SUFFIX_EACH
                   ? (capability){"", NULL}
                   : (capability){resource->suffix ? "PUT DELETE" : "PATCH PUT DELETE",
                                  xq_odata_change_property};
    }
    if (resource->suffix == XQ_SUFFIX_EACH) {
        return (capability){"PATCH DELETE", xq_odata_change_each};
    }
    if (resource->suffix
        || (is_many && (resource->is_filtered || (resource->link && !has_writable_link(resource))))) {
        return (capability){"", NULL};
    }
    if (is_many) {
        return (capability){"POST", xq_odata_insert};
    }
    return (capability){"PATCH PUT DELETE",
                        xq_odata_method_is(call, "DELETE") ? xq_odata_delete : xq_odata_update};
}

/* GET, HEAD, and those of the capability's methods that the relation takes: a view may take only some. */
static const xq_list *allowed_methods(apr_pool_t *pool, const xq_odata_resource *resource, capability can)
{
    xq_list *allowed = XQ_LIST(pool, "GET", "HEAD");

    XQ_EACH (const char, method, can.work ? xq_split(pool, can.methods, ' ') : NULL) {
        xq_write_kind kind = xq_text_is(method, "POST")                      ? XQ_INSERTS
                             : xq_text_is(method, "DELETE") && resource->set ? XQ_DELETES
                                                                             : XQ_UPDATES;

        if (resource->suffix == XQ_SUFFIX_REF || xq_edm_is_writable(owner_of(resource)->set, kind)) {
            xq_push(allowed, method);
        }
    }
    return allowed;
}

/* What the standard has for a collection, and this service lacks. */
static bool is_lacking(const xq_odata_call *call, const xq_odata_resource *resource)
{
    return resource->kind == XQ_RESOURCE_MANY && !resource->suffix && is_writable(owner_of(resource))
           && xq_odata_method_is(call, resource->set ? "PATCH" : "POST");
}

/* An option that would narrow a read must not seem to narrow a write. */
static bool check_options(xq_odata_call *call, const xq_odata_resource *resource)
{
    unsigned allowed =
        XQ_OPTION_BIT(FORMAT) | XQ_OPTION_BIT(SELECT) | XQ_OPTION_BIT(EXPAND) | XQ_OPTION_BIT(COMPUTE);

    if (resource->suffix == XQ_SUFFIX_REF && resource->kind == XQ_RESOURCE_MANY
        && xq_odata_method_is(call, "DELETE")) {
        allowed |= XQ_OPTION_BIT(ID);
    }
    return xq_odata_check_options(call->b->error, call->options, allowed, "a write");
}

bool xq_odata_write(xq_odata_call *call, const xq_odata_resource *resource)
{
    const xq_odata_writer *writer = call->host->writer;
    apr_pool_t *pool = call->b->pool;
    capability can = capability_of(call, resource);
    const xq_list *allowed = allowed_methods(pool, resource, can);

    if (!writer->may_write(writer->context)) {
        return false;
    }
    if (is_lacking(call, resource)) {
        return xq_odata_lacks(call->b->error, "a %s of a collection%s is not supported", call->request.method,
                              resource->set ? "" : " of values");
    }
    if (!can.work || xq_index_of_text(allowed, call->request.method) < 0) {
        return xq_odata_refuse_method(call, xq_join(pool, allowed, ", "));
    }
    return check_options(call, resource) && xq_odata_transact(call, resource, can.work, NULL);
}

typedef struct {
    xq_odata_writing w;
    xq_odata_write_fn *work;
    const void *context;
    const apr_table_t *headers; /* the response's, before the first try */
} transaction;

static bool try_work(xq_merge *merge, void *context)
{
    transaction *t = context;
    xq_odata_response *response = &t->w.call->response;

    t->w.merge = merge;
    response->status = 200;
    apr_table_clear(response->headers);
    apr_table_overlap(response->headers, t->headers, APR_OVERLAP_TABLES_SET);
    xq_output_discard(response->output);
    xq_output_hold(response->output);
    return t->work(&t->w, t->context) && xq_output_keep(response->output);
}

bool xq_odata_add_place(xq_error *error)
{
    const xq_context *step = xq_count(error->trail) > 0 ? xq_at(error->trail, 0) : NULL;
    const char **text = error->detail ? &error->detail : &error->message;

    if (step && strncmp(step->text, "#/", 2) == 0) {
        *text = apr_pstrcat(error->pool, *text, ", at ", step->text, NULL);
        error->trail = NULL;
    }
    return false;
}

bool xq_odata_transact(xq_odata_call *call, const xq_odata_resource *resource, xq_odata_write_fn *work,
                       const void *context)
{
    const xq_odata_writer *writer = call->host->writer;
    transaction t = {
        {call, resource, NULL}, work, context, apr_table_copy(call->b->pool, call->response.headers)};

    if (writer->merge ? try_work(writer->merge, &t) : xq_transact(call->engine, call->b, try_work, &t)) {
        return true;
    }
    writer->conceal(writer->context);
    return xq_odata_add_place(call->b->error);
}

static bool fail_condition(xq_odata_call *call, const char *reason)
{
    return xq_fail(call->b->error, XQ_ERR_PRECONDITION, "Precondition failed: %s", reason);
}

bool xq_odata_check_untagged(xq_odata_call *call)
{
    const char *match = apr_table_get(call->request.headers, "If-Match");

    if (match && strcmp(match, "*") != 0) {
        return fail_condition(call, "only one entity has a tag that If-Match could match");
    }
    return !xq_text_is(apr_table_get(call->request.headers, "If-None-Match"), "*")
           || fail_condition(call, "If-None-Match is *, and the resource exists");
}

/* `tag` is NULL for a missing row. */
static bool check_tag(xq_odata_call *call, const char *tag, const char *in_body)
{
    const char *match = apr_table_get(call->request.headers, "If-Match");
    const char *none = apr_table_get(call->request.headers, "If-None-Match");

    if ((match || in_body) && !tag) {
        return fail_condition(call, "there is no such entity");
    }
    if ((match && !xq_odata_etag_matches(match, tag)) || (in_body && !xq_odata_etag_matches(in_body, tag))) {
        return fail_condition(call, "the entity has changed");
    }
    return !none || !tag || !xq_odata_etag_matches(none, tag)
           || fail_condition(call, "If-None-Match matches the entity");
}

/* Sets `*tag`, if that is given. */
static bool search_row(const xq_odata_writing *w, const xq_odata_resource *entity, bool locks,
                       xq_entry *entry, const char **tag)
{
    xq_binder *b = w->call->b;
    const xq_expr *row = entity->item->value;
    xq_search search = {entity->select, row, locks, tag ? XQ_LIST(b->pool, xq_row_tag(b, row)) : NULL, NULL};
    xq_list *key;

    entry->table = entity->set->table;
    if (!xq_run_searches(w->merge, XQ_LIST(b->pool, &search))) {
        return false;
    }
    if (xq_count(search.rows) > 1) {
        return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got an identity of several rows", "%s",
                              entity->set->name);
    }
    if ((entry->is_found = xq_count(search.rows) == 1)) {
        entry->key = key = xq_at(search.rows, 0);
        if (tag) {
            *tag = *(const char **)apr_array_pop(key);
        }
    }
    return true;
}

static bool is_there(const xq_odata_writing *w, const xq_odata_resource *entity, const xq_entry *entry)
{
    return entry->is_found
           || xq_fail(w->call->b->error, XQ_ERR_NOT_FOUND, "no entity of %s is at this path",
                      entity->set->name);
}

/* `*` asks only whether the row is there, which takes no right to read all its columns. */
static bool names_tag(const char *condition)
{
    return condition && strcmp(condition, "*") != 0;
}

bool xq_odata_find(const xq_odata_writing *w, const xq_odata_resource *entity, bool is_needed,
                   xq_entry *entry)
{
    const apr_table_t *headers = w->call->request.headers;
    bool is_tested =
        entry->tag || apr_table_get(headers, "If-Match") || apr_table_get(headers, "If-None-Match");
    /* A lock needs the right to update, which a plain delete or a change to other rows does not. */
    bool is_updated = w->resource->suffix == XQ_SUFFIX_REF
                          ? w->resource->link->link->forward && !xq_link_is_in_key(w->resource->link->link)
                          : entity != w->resource || !xq_odata_method_is(w->call, "DELETE");
    const char *tag = "";
    const char *in_body = entry->tag;
    bool needs_tag = names_tag(in_body) || names_tag(apr_table_get(headers, "If-Match"))
                     || names_tag(apr_table_get(headers, "If-None-Match"));

    entry->tag = NULL;
    return search_row(w, entity, entity->set->table->writable && (is_tested || is_updated), entry,
                      needs_tag ? &tag : NULL)
           && check_tag(w->call, entry->is_found ? tag : NULL, in_body)
           && (!is_needed || is_there(w, entity, entry));
}

bool xq_odata_find_parent(const xq_odata_writing *w, const xq_odata_resource *parent, xq_entry *entry)
{
    return search_row(w, parent, false, entry, NULL) && is_there(w, parent, entry);
}

bool xq_odata_use_stored_key(const xq_odata_writing *w, const xq_edm_set *set, xq_entry *entry)
{
    xq_binder *b = w->call->b;
    bool has_time = false;
    xq_entry stored = {0};
    const xq_odata_resource *entity;
    const xq_list *key;

    XQ_EACH (const xq_edm_property, property, set->key) {
        has_time |= property->type->kind >= XQ_DATE && property->type->kind <= XQ_DURATION;
    }
    if (!has_time || !entry->key || xq_index_of(entry->key, NULL) >= 0
        || !xq_odata_key_may_be_shared(key = xq_key_literals(b, set->table, entry->key))) {
        return !xq_failed(b->error);
    }
    if (!(entity = xq_odata_entity(b, xq_odata_entities(b, set), key))
        || !search_row(w, entity, false, &stored, NULL)) {
        return false;
    }
    entry->key = stored.is_found ? stored.key : entry->key;
    return true;
}

bool xq_odata_give_nothing(xq_odata_call *call)
{
    call->response.status = 204;
    call->response.content_type = NULL;
    return true;
}

/* A read of its key alone finds the entity's URL and tag. */
static bool read_aside(xq_odata_call *call, const xq_odata_resource *entity)
{
    const xq_edm_property *key = xq_at(entity->set->key, 0);
    xq_odata_call aside = *call;
    apr_table_t *headers = apr_table_make(call->b->pool, 1);

    memset(aside.options, 0, sizeof aside.options);
    aside.request.headers = headers;
    aside.response.output = xq_odata_aside(call->b->pool, call->b->error);
    if (!xq_odata_set_option(&aside, XQ_OPTION_SELECT, key->name) || !xq_odata_read(&aside, entity)) {
        return false;
    }
    call->entity_url = aside.entity_url;
    return true;
}

/* The URL of a row whose key is served as PostgreSQL prints it; NULL for any other. */
static const char *plain_url(const xq_odata_call *call, const xq_edm_set *set, const xq_list *key)
{
    xq_buffer url = xq_buffer_make(call->b->pool);

    xq_printf(&url, "%s/", call->host->root);
    xq_put_percent(&url, set->name, strlen(set->name), "_");
    XQ_EACH (const xq_edm_property, property, set->key) {
        const char *label = xq_at(key, property_index);
        xq_kind kind = property->type->kind;

        if (kind != XQ_INTEGER && kind != XQ_UUID && property->type != &xq_type_text) {
            return NULL;
        }
        xq_put_char(&url, property_index ? ',' : '(');
        if (xq_count(set->key) > 1) {
            xq_put_percent(&url, property->name, strlen(property->name), "_");
            xq_put_char(&url, '=');
        }
        xq_edm_put_literal(&url, &(xq_value){XQ_VALUE_STRING, label, strlen(label)}, property->type);
    }
    xq_put_char(&url, ')');
    return xq_buffer_text(&url);
}

/* The key is PostgreSQL's own, which for an interval is not what a URL would hold. */
static const xq_odata_resource *entity_of(xq_binder *b, const xq_edm_set *set, const xq_list *key)
{
    xq_odata_resource *entity = xq_odata_entities(b, set);

    entity->kind = XQ_RESOURCE_ONE;
    entity->key = xq_key_literals(b, set->table, key);
    return xq_where(b, entity->select,
                    xq_has_identity(b, entity->item->value, xq_row_identified_by(b, set->table, entity->key)))
               ? entity
               : NULL;
}

static bool give_row(xq_odata_call *call, const xq_edm_set *set, const xq_entry *entry, bool is_minimal)
{
    xq_binder *b = call->b;
    const xq_odata_resource *entity;

    if (is_minimal && entry->tag && (call->entity_url = plain_url(call, set, entry->key))) {
        apr_table_set(call->response.headers, "ETag", entry->tag);
        return xq_odata_give_nothing(call);
    }
    if (!(entity = entity_of(b, set, entry->key))) {
        return false;
    }
    /* PostgreSQL has found the new key unique, but its URL could be another row's too. */
    if (!entry->is_found && xq_odata_key_may_be_shared(entity->key)
        && !xq_odata_check_unshared(call, xq_odata_entity(b, xq_odata_entities(b, set), entity->key),
                                    XQ_ERR_CONFLICT)) {
        return false;
    }
    return is_minimal ? read_aside(call, entity) && xq_odata_give_nothing(call) : xq_odata_read(call, entity);
}

bool xq_odata_give_entry(const xq_odata_writing *w, const xq_edm_set *set, const xq_entry *entry, int status)
{
    xq_odata_call *call = w->call;
    const char *wish = xq_odata_preference(call, "return");
    bool is_minimal = status == 204 || xq_text_is(wish, "minimal");

    /* A trigger or a rule has dropped the row, or sent it elsewhere. */
    if (!entry->key) {
        return xq_odata_give_nothing(call);
    }
    call->response.status = status;
    if (!give_row(call, set, entry, is_minimal)) {
        return false;
    }
    if (xq_text_is(wish, is_minimal ? "minimal" : "representation")) {
        xq_odata_apply_preference(call, "return", wish);
    }
    if (status == 201 && call->entity_url) {
        apr_table_set(call->response.headers, "Location", call->entity_url);
    }
    if (status == 201 && call->entity_url && is_minimal) {
        apr_table_set(call->response.headers, "OData-EntityId", call->entity_url);
    }
    return true;
}
