/* The entities of a JSON body, as entries to merge. It recurses as deep as the JSON, which is bounded. */
#include "lang/service/writing.h"

#include "base/multipart.h"
#include "base/text.h"

/* The links along which a body has entities. */
typedef struct expansion {
    const xq_edm_link *link;
    xq_list *inner; /* of expansion */
} expansion;

typedef struct {
    const xq_odata_writing *w;
    xq_binder *b;
    xq_binder scratch; /* for one entity's values */
    bool inserts;      /* an entity inside with no id is new, whatever its key */
    bool replaces;
    bool heeds_tags;
    int entities;
} reader;

/* One entity while it is read. */
typedef struct {
    const xq_edm_set *set;
    const xq_json *json;
    xq_entry *entry;
    xq_list *expansions;
    bool is_nested;
} entity;

static bool read_entity(reader *r, const entity *e);

static bool ill_formed(xq_binder *b, const char *expected, const char *place)
{
    return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got ill-formed input", "expected %s at %s", expected,
                          place);
}

const xq_json *xq_odata_json_body(xq_odata_call *call)
{
    const xq_odata_part *part = call->host->writer->part;
    const xq_odata_request *request = &call->request;
    const xq_json *json = part ? part->json : NULL;

    if (!json && request->length == 0) {
        return xq_fail_detail(call->b->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                              "the request has no body");
    }
    if (!json && !xq_is_media_type(apr_table_get(request->headers, "Content-Type"), "application/json")) {
        return xq_fail(call->b->error, XQ_ERR_MEDIA_TYPE, "Unsupported media type: send application/json");
    }
    json = json ? json : xq_json_parse_unique(call->b->pool, request->body, request->length, call->b->error);
    return json && (json->kind == XQ_JSON_OBJECT || ill_formed(call->b, "an object", "#")) ? json : NULL;
}

/* Whether what follows the `@` of a key is that control information. */
static bool is_control(const char *annotation, const char *name)
{
    static const char prefix[] = "odata.";

    return strcmp(annotation + (strncmp(annotation, prefix, strlen(prefix)) == 0 ? strlen(prefix) : 0), name)
           == 0;
}

const xq_json *xq_odata_control(const xq_json *object, const char *name)
{
    XQ_EACH (const char, key, object->keys) {
        if (*key == '@' && is_control(key + 1, name)) {
            return xq_at(object->items, key_index);
        }
    }
    return NULL;
}

static const xq_list *key_in_url(xq_odata_call *call, const xq_edm_set *set, const char *url)
{
    const char *query = NULL;
    const char *whole = xq_odata_follow_id(call, url);
    const xq_list *segments = whole ? xq_odata_split_url(call, whole, &query) : NULL;
    const xq_odata_resource *resource = segments && !query ? xq_odata_resolve(call, segments) : NULL;

    return resource && resource->set == set && resource->key && !resource->suffix && !resource->parent
                   && !resource->is_filtered && xq_odata_is_stored(resource)
               ? resource->key
               : NULL;
}

xq_entry *xq_odata_read_reference(xq_odata_call *call, const xq_edm_set *set, const char *url,
                                  const char *place)
{
    xq_binder *b = call->b;
    apr_pool_t *pool = b->pool;
    xq_entry *entry = XQ_NEW(pool, xq_entry);
    xq_list *key = xq_list_new(pool);
    xq_odata_call aside = *call;
    xq_binder scratch = *b;

    /* A body may have many, and each is a small query. */
    apr_pool_create(&scratch.pool, pool);
    aside.b = &scratch;
    aside.context =
        (xq_odata_context){.b = &scratch, .model = call->host->model, .aliases = apr_hash_make(scratch.pool)};
    XQ_EACH (const xq_expr, literal, url ? key_in_url(&aside, set, url) : NULL) {
        xq_push(key, apr_pstrdup(pool, literal->text));
    }
    if (xq_count(key) > 0 && xq_index_of(key, NULL) < 0) {
        apr_pool_destroy(scratch.pool);
        *entry = (xq_entry){.table = set->table, .place = place, .presence = XQ_OLD_ROW, .key = key};
        return entry;
    }
    if (b->error->kind == XQ_ERR_UNKNOWN_TABLE || b->error->kind == XQ_ERR_NOT_FOUND
        || b->error->kind == XQ_ERR_METHOD) {
        xq_error_clear(b->error);
    }
    ill_formed(b, apr_pstrcat(pool, "the URL of an entity of ", set->name, NULL), place);
    return NULL;
}

xq_relation_edit *xq_odata_relate(xq_binder *b, xq_entry *entry, const xq_edm_link *link)
{
    xq_relation_edit *relation;

    XQ_EACH (xq_relation_edit, earlier, entry->relations) {
        if (earlier->link == link->link) {
            return link->link->plural ? earlier
                                      : xq_fail_detail(b->error, XQ_ERR_INPUT, "Got ill-formed input",
                                                       "%s is given twice at %s", link->name, entry->place);
        }
    }
    if (!link->target->key || !xq_can_merge_along(link->link)) {
        return xq_fail_detail(b->error, XQ_ERR_INPUT, "Got ill-formed input", "the link %s cannot be written",
                              link->name);
    }
    relation = XQ_NEW(b->pool, xq_relation_edit);
    *relation = (xq_relation_edit){link->link, xq_list_new(b->pool), !link->link->plural};
    entry->relations = entry->relations ? entry->relations : xq_list_new(b->pool);
    xq_push(entry->relations, relation);
    return relation;
}

static bool count_entity(reader *r)
{
    return ++r->entities <= XQ_MAX_RECORDS
           || xq_fail(r->b->error, XQ_ERR_LIMIT, "A body may have at most %d entities", XQ_MAX_RECORDS);
}

static xq_entry *read_reference(reader *r, const xq_edm_set *set, const xq_json *url, const char *place)
{
    return xq_odata_read_reference(r->w->call, set, url->kind == XQ_JSON_STRING ? url->text : NULL, place);
}

static xq_fate fate_of(const xq_json *removed)
{
    const xq_json *reason = xq_json_get(removed, "reason");

    return reason && xq_text_is(reason->text, "deleted") ? XQ_DELETED : XQ_UNLINKED;
}

static xq_entry *read_nested(reader *r, entity e, const char *place, bool is_delta)
{
    const xq_json *id = xq_odata_control(e.json, "id");
    const xq_json *removed = xq_odata_control(e.json, "removed");

    if (e.json->kind != XQ_JSON_OBJECT || (removed && !is_delta)) {
        ill_formed(r->b, removed ? "no @removed outside a delta" : "an object", place);
        return NULL;
    }
    if (id && id->kind != XQ_JSON_NULL) {
        e.entry = read_reference(r, e.set, id, place);
    }
    else {
        e.entry = XQ_NEW(r->b->pool, xq_entry);
        *e.entry = (xq_entry){.place = place, .presence = r->inserts ? XQ_NEW_ROW : XQ_ANY_ROW};
    }
    if (e.entry && removed) {
        e.entry->presence = XQ_OLD_ROW;
        e.entry->fate = fate_of(removed);
    }
    return e.entry && read_entity(r, &e) ? e.entry : NULL;
}

static xq_list *expansions_along(xq_list *expansions, const xq_edm_link *link)
{
    expansion *added;

    XQ_EACH (const expansion, earlier, expansions) {
        if (earlier->link == link) {
            return earlier->inner;
        }
    }
    added = XQ_NEW(expansions->pool, expansion);
    *added = (expansion){link, xq_list_new(expansions->pool)};
    xq_push(expansions, added);
    return added->inner;
}

typedef enum {
    ENTITIES,
    BINDINGS,
    DELTA
} listing;

static bool read_link(reader *r, const entity *e, const xq_edm_link *link, const xq_json *json, listing how)
{
    apr_pool_t *pool = r->b->pool;
    bool is_plural = link->link->plural;
    const char *place = apr_pstrcat(pool, e->entry->place, "/", link->name, NULL);
    xq_relation_edit *relation = xq_odata_relate(r->b, e->entry, link);
    entity inner = {.set = link->target, .is_nested = true};

    if (how == DELTA && (!is_plural || r->inserts || r->replaces)) {
        return ill_formed(r->b, "a delta only for a collection, in a PATCH,", place);
    }
    if (!relation || (is_plural && json->kind != XQ_JSON_ARRAY && !ill_formed(r->b, "an array", place))) {
        return false;
    }
    relation->is_whole |= how == ENTITIES;
    inner.expansions = how == BINDINGS ? NULL : expansions_along(e->expansions, link);
    XQ_EACH (const xq_json, item,
             is_plural                    ? json->items
             : json->kind == XQ_JSON_NULL ? NULL
                                          : XQ_LIST(pool, json)) {
        const char *at = is_plural ? apr_pstrcat(pool, place, "/", apr_itoa(pool, item_index), NULL) : place;
        xq_entry *entry;

        inner.json = item;
        entry = how == BINDINGS ? read_reference(r, link->target, item, at)
                                : read_nested(r, inner, at, how == DELTA);
        if (!entry || !count_entity(r) || !xq_odata_use_stored_key(r->w, link->target, entry)) {
            return false;
        }
        xq_push(relation->entries, entry);
    }
    return true;
}

static bool refuse_name(const reader *r, const entity *e, const char *name)
{
    apr_pool_t *pool = r->b->pool;
    xq_list *names = xq_list_new(pool);

    XQ_EACH (const xq_edm_property, property, e->set->properties) {
        xq_push(names, property->name);
    }
    XQ_EACH (const xq_edm_link, link, e->set->links) {
        xq_push(names, link->name);
    }
    xq_error_set_detail(r->b->error, XQ_ERR_INPUT, "Unknown property", "%s has no %s", e->set->name,
                        xq_excerpt(pool, name));
    xq_error_within(r->b->error, "While reading", e->entry->place);
    r->b->error->suggestion = xq_name_nearest(pool, name, names);
    return false;
}

static bool read_annotation(reader *r, const entity *e, const char *key, const xq_json *json)
{
    const char *annotation = strchr(key, '@') + 1;
    const char *name = apr_pstrmemdup(r->b->pool, key, (apr_size_t)(annotation - 1 - key));
    const xq_edm_link *link = xq_edm_link_named(e->set, name);

    if (is_control(annotation, "bind") || is_control(annotation, "delta")) {
        return link ? read_link(r, e, link, json, is_control(annotation, "bind") ? BINDINGS : DELTA)
                    : refuse_name(r, e, name);
    }
    /* Such a list was read in part. As the link's whole content, it would unlink the rest. */
    return !(link && is_control(annotation, "nextLink") && xq_json_get(e->json, name))
           || ill_formed(r->b, "a whole list, with no next link,",
                         apr_pstrcat(r->b->pool, e->entry->place, "/", name, NULL));
}

static bool note_key(reader *r, const entity *e, int place, const xq_edm_property *property,
                     const xq_json *json)
{
    const xq_expr *literal = xq_odata_read_value(&r->scratch, r->w->call->host->model, property->type, json);
    xq_list *key = xq_list_copy(r->b->pool, e->entry->key);

    while (xq_count(key) < xq_count(e->set->key)) {
        xq_push(key, NULL);
    }
    if (literal && !xq_at(key, place)) {
        xq_set(key, place, apr_pstrdup(r->b->pool, literal->text));
        e->entry->key = key;
    }
    return literal != NULL;
}

static bool read_property(reader *r, const entity *e, const xq_edm_property *property, const xq_json *json)
{
    int place = xq_index_of(e->set->key, property);
    bool is_new = e->entry->presence == XQ_NEW_ROW;
    bool is_read = true;

    if (place >= 0 && !is_new && e->is_nested) {
        is_read = note_key(r, e, place, property, json);
    }
    /* The key of an entity that a URL names is the URL's. */
    if (is_read && !property->column->generated
        && (place < 0 || is_new || (e->is_nested && e->entry->presence == XQ_ANY_ROW))) {
        is_read = xq_odata_set_value(r->w, &r->scratch, e->entry, XQ_LIST(r->scratch.pool, property->column),
                                     json, !is_new && !r->replaces);
    }
    if (!is_read) {
        xq_error_within(r->b->error, "While reading",
                        apr_pstrcat(r->b->pool, e->entry->place, "/", property->name, NULL));
    }
    return is_read;
}

static bool holds_link(const xq_column *column)
{
    XQ_EACH (const xq_link, link, column->table->links) {
        if (link->is_first && xq_index_of(link->origin_columns, column) >= 0) {
            return true;
        }
    }
    return false;
}

static void reset_omitted(const reader *r, const entity *e)
{
    e->entry->resets = xq_list_new(r->b->pool);
    XQ_EACH (const xq_edm_property, property, e->set->properties) {
        if (!xq_json_get(e->json, property->name) && xq_index_of(e->set->key, property) < 0
            && !property->column->generated && !holds_link(property->column)) {
            xq_push(e->entry->resets, property->column);
        }
    }
}

static bool read_controls(const reader *r, const entity *e)
{
    const xq_json *type = xq_odata_control(e->json, "type");
    const xq_json *tag = r->heeds_tags ? xq_odata_control(e->json, "etag") : NULL;
    const char *own =
        type ? xq_edm_type_name(r->b->pool, r->w->call->host->model, &e->set->table->row_type) : NULL;
    const char *given = xq_json_is(type, XQ_JSON_STRING) ? type->text : "";

    if (xq_json_is(tag, XQ_JSON_STRING) && e->entry->presence != XQ_NEW_ROW) {
        e->entry->tag = tag->text;
    }
    return !type || xq_text_is(strchr(given, '#') ? strrchr(given, '#') + 1 : given, own)
           || ill_formed(r->b, apr_pstrcat(r->b->pool, "the type ", own, NULL), e->entry->place);
}

static bool read_member(reader *r, const entity *e, const char *key, const xq_json *value)
{
    const xq_edm_property *property = xq_edm_property_named(e->set->properties, key);
    const xq_edm_link *link = property ? NULL : xq_edm_link_named(e->set, key);

    if (property) {
        return read_property(r, e, property, value);
    }
    if (link) {
        return read_link(r, e, link, value, ENTITIES);
    }
    return strchr(key, '@') ? *key == '@' || read_annotation(r, e, key, value) : refuse_name(r, e, key);
}

static bool read_entity(reader *r, const entity *e)
{
    bool has_properties = false;

    e->entry->table = e->set->table;
    XQ_EACH (const char, key, read_controls(r, e) ? e->json->keys : NULL) {
        if (!read_member(r, e, key, xq_at(e->json->items, key_index))) {
            return false;
        }
        has_properties |= !strchr(key, '@');
    }
    /* An entity that is only named stays as it is. */
    if (r->replaces && (has_properties || !e->is_nested)) {
        reset_omitted(r, e);
    }
    apr_pool_clear(r->scratch.pool);
    return !xq_failed(r->b->error);
}

static void put_expansions(xq_buffer *out, const xq_list *expansions, int level)
{
    XQ_EACH (const expansion, one, expansions) {
        xq_put_if(out, one_index > 0, ",");
        xq_put(out, one->link->name);
        if (xq_count(one->inner) > 0 && level < XQ_MAX_EXPANSION) {
            xq_put(out, "($expand=");
            put_expansions(out, one->inner, level + 1);
            xq_put_char(out, ')');
        }
    }
}

bool xq_odata_read_entity(const xq_odata_writing *w, const xq_edm_set *set, const xq_json *json,
                          xq_entry *entry, const char **expand)
{
    xq_odata_call *call = w->call;
    reader r = {.w = w,
                .b = call->b,
                .scratch = *call->b,
                .inserts = xq_odata_method_is(call, "POST"),
                .replaces = xq_odata_method_is(call, "PUT"),
                /* In 4.0 a tag in a body means nothing. */
                .heeds_tags = xq_text_is(apr_table_get(call->request.headers, "OData-Version"), "4.01")};
    entity e = {set, json, entry, xq_list_new(call->b->pool), false};
    xq_buffer text = xq_buffer_make(call->b->pool);

    apr_pool_create(&r.scratch.pool, call->b->pool);
    if (!read_entity(&r, &e)) {
        return false;
    }
    apr_pool_destroy(r.scratch.pool);
    put_expansions(&text, e.expansions, 1);
    *expand = text.length > 0 ? xq_buffer_text(&text) : NULL;
    return true;
}
