/* What a path leads to. Each segment makes a new resource from the one before. */
#include "lang/service/internal.h"

#include "base/form.h"
#include "base/text.h"
#include "lang/service/writing.h"
#include "query/inside.h"
#include "query/select.h"

#include <apr_cstr.h>

static xq_odata_resource *new_resource(xq_binder *b, xq_odata_resource resource)
{
    return apr_pmemdup(b->pool, &resource, sizeof resource);
}

/* A copy that can be narrowed. */
static xq_odata_resource *copy_of(xq_binder *b, const xq_odata_resource *resource)
{
    xq_odata_resource *copy = new_resource(b, *resource);

    copy->select = xq_select_copy(b->pool, resource->select);
    return copy;
}

xq_odata_resource *xq_odata_entities(xq_binder *b, const xq_edm_set *set)
{
    xq_select *select = xq_select_new(b->pool);

    return new_resource(
        b, (xq_odata_resource){.kind = XQ_RESOURCE_MANY,
                               .set = set,
                               .select = select,
                               .item = xq_odata_item_of(b->pool, xq_from_table(b, select, set->table))});
}

xq_odata_resource *xq_odata_entity(xq_binder *b, const xq_odata_resource *entities, const xq_list *key)
{
    xq_odata_resource *entity = key ? copy_of(b, entities) : NULL;

    if (!entity || !xq_where(b, entity->select, xq_odata_has_key(b, entity->set, entity->item->value, key))) {
        return NULL;
    }
    entity->kind = XQ_RESOURCE_ONE;
    entity->key = key;
    return entity;
}

static void *refuse_segment(xq_binder *b, const char *segment, const char *why)
{
    return xq_fail(b->error, XQ_ERR_NOT_FOUND, "'%s' %s", xq_excerpt(b->pool, segment), why);
}

static bool is_filter(const char *segment)
{
    return strncmp(segment, "$filter(", strlen("$filter(")) == 0;
}

/* Only a segment with brackets needs the parser. */
static const xq_node *parse_segment(xq_odata_call *call, const char *segment)
{
    xq_binder *b = call->b;

    xq_entity_enter(
        b, apr_pmemdup(b->pool, &(xq_context){"a segment of the path", segment}, sizeof(xq_context)));
    return strchr(segment, '(')
               ? xq_odata_parse_in(&call->context, b->context, XQ_ODATA_SEGMENT)
               : apr_pmemdup(b->pool, &(xq_node){XQ_NODE_NAME, segment, .offset = -1}, sizeof(xq_node));
}

/* The parts of a key that the link to `at` settles. A write needs literals, so take any that the path has. */
static xq_list *implied_key(xq_binder *b, const xq_odata_resource *at)
{
    const xq_odata_resource *parent = at->parent;
    xq_list *key = xq_odata_implied_key(b, at->set, at->link ? at->link->link : NULL,
                                        parent ? parent->item->value : NULL);

    XQ_EACH (const xq_expr, part, parent && parent->key ? key : NULL) {
        int place = part ? xq_index_of(parent->set->key, xq_edm_property_of(parent->set, part->column)) : -1;
        const xq_edm_property *own = xq_at(at->set->key, part_index);

        if (place >= 0 && own->type == part->type) {
            xq_set(key, part_index, xq_at(parent->key, place));
        }
    }
    return key;
}

/* Address one of `at` by each of the segment's brackets from number `from` on. */
static xq_odata_resource *take_keys(xq_odata_call *call, xq_odata_resource *at, const xq_node *segment,
                                    int from)
{
    for (int i = from; at && i < xq_count(segment->children); i++) {
        at = at->kind == XQ_RESOURCE_MANY && at->set
                 ? xq_odata_entity(
                     call->b, at,
                     xq_odata_key(&call->context, at->set, xq_child(segment, i), implied_key(call->b, at)))
                 : xq_fail(call->b->error, XQ_ERR_TYPE, "only a collection of entities takes a key");
    }
    return at;
}

/* The key that segments from `*next` on spell, which is then past them. */
static xq_odata_resource *take_key_segments(xq_binder *b, const xq_odata_resource *at,
                                            const xq_list *segments, int *next)
{
    xq_list *key = implied_key(b, at);
    bool is_all_implied = xq_index_of(key, NULL) < 0;

    if (!xq_odata_check_keyed(b, at->set)) {
        return NULL;
    }
    XQ_EACH (const xq_edm_property, property, at->set->key) {
        const char *text = *next < xq_count(segments) ? xq_at(segments, *next) : NULL;

        if (xq_at(key, property_index) && !is_all_implied) {
            continue;
        }
        xq_set(key, property_index, text ? xq_edm_read(XQ_TRIAL(b), property->type, text) : NULL);
        if (!xq_at(key, property_index)) {
            return refuse_segment(b, text ? text : xq_at(segments, *next - 1),
                                  apr_pstrcat(b->pool, "is no key of ", at->set->name, NULL));
        }
        ++*next;
    }
    return xq_odata_entity(b, at, key);
}

static xq_odata_resource *take_filter(xq_odata_call *call, const xq_odata_resource *at,
                                      const xq_node *segment)
{
    const xq_node *arguments = xq_child(segment, 0);
    xq_odata_resource *narrowed = copy_of(call->b, at);
    xq_odata_rows rows = {.context = &call->context, .select = narrowed->select, .item = at->item};

    if (at->kind != XQ_RESOURCE_MANY || xq_count(arguments->children) != 1 || *xq_child(arguments, 0)->text) {
        return xq_fail(call->b->error, XQ_ERR_SYNTAX,
                       "$filter() follows a collection, and takes one condition");
    }
    narrowed->is_filtered = true;
    return xq_odata_filter(&rows, xq_child(xq_child(arguments, 0), 0)) ? take_keys(call, narrowed, segment, 1)
                                                                       : NULL;
}

static xq_odata_resource *take_link(xq_binder *b, const xq_odata_resource *at, const xq_edm_link *link)
{
    xq_select *select = xq_select_copy(b->pool, at->select);
    const xq_expr *row = xq_from_link(b, select, at->item->value, link->link);

    return row ? new_resource(
               b, (xq_odata_resource){.kind = link->link->plural ? XQ_RESOURCE_MANY : XQ_RESOURCE_ONE,
                                      .set = link->target,
                                      .select = select,
                                      .item = xq_odata_item_of(b->pool, row),
                                      .parent = at,
                                      .link = link})
               : NULL;
}

static xq_odata_resource *take_value(xq_binder *b, const xq_odata_resource *at,
                                     const xq_edm_property *property, const xq_expr *value)
{
    xq_odata_resource *next =
        new_resource(b, (xq_odata_resource){.kind = XQ_RESOURCE_ONE,
                                            .parent = at,
                                            .property = property,
                                            .select = xq_select_copy(b->pool, at->select)});

    if (value && value->type->element) {
        xq_list *order = xq_list_new(b->pool);

        value = xq_odata_open_array(b, next->select, value, order);
        next->kind = XQ_RESOURCE_MANY;
        next->order = order;
    }
    next->item = xq_odata_item_of(b->pool, value);
    return value ? next : NULL;
}

static xq_odata_resource *take_name(xq_odata_call *call, const xq_odata_resource *at, const xq_node *name)
{
    xq_binder *b = call->b;
    const xq_odata_item *item = at->item;
    const xq_list *properties = xq_odata_declared_properties(&call->context, item);
    const xq_edm_property *property = xq_edm_property_named(properties, name->text);
    const xq_odata_property *made = xq_odata_made_property(item, name->text);
    const xq_edm_link *link = at->set ? xq_edm_link_named(at->set, name->text) : NULL;
    xq_odata_resource *next = NULL;

    if (link) {
        return take_link(b, at, link);
    }
    if (property || made) {
        return take_value(b, at, property, made ? made->item->value : xq_odata_value_of(b, item, property));
    }
    if (!properties && item->value && xq_has_members(item->value->type)) {
        next = take_value(b, at, NULL, xq_inside(b, item->value, name->text));
    }
    else {
        xq_odata_refuse_name(&call->context, item, name);
    }
    if (b->error->kind == XQ_ERR_UNKNOWN_FIELD) {
        b->error->kind = XQ_ERR_NOT_FOUND;
    }
    return next;
}

static xq_odata_suffix suffix_named(const char *segment)
{
    static const char *const names[] = {"", "$count", "$ref", "$value", "$each"};

    for (int i = 1; i < XQ_LENGTH(names); i++) {
        if (strcmp(segment, names[i]) == 0) {
            return (xq_odata_suffix)i;
        }
    }
    return XQ_SUFFIX_NONE;
}

static xq_odata_resource *take_suffix(xq_odata_call *call, xq_odata_resource *at, const char *segment)
{
    bool is_many = at->kind == XQ_RESOURCE_MANY;
    bool suits[] = {[XQ_SUFFIX_COUNT] = is_many,
                    [XQ_SUFFIX_REF] = at->set != NULL,
                    [XQ_SUFFIX_VALUE] = !is_many && at->item->value
                                        && !xq_odata_declared_properties(&call->context, at->item),
                    [XQ_SUFFIX_EACH] = is_many && at->set};

    at->suffix = suffix_named(segment);
    if (!suits[at->suffix]) {
        return xq_fail(call->b->error, XQ_ERR_TYPE, "%s cannot follow %s", segment,
                       is_many   ? "this collection"
                       : at->set ? "an entity"
                                 : "this value");
    }
    return at->suffix != XQ_SUFFIX_REF || xq_odata_check_keyed(call->b, at->set) ? at : NULL;
}

/* Take the segment at `*next`, and with a key perhaps more. */
static xq_odata_resource *take_segment(xq_odata_call *call, xq_odata_resource *at, const xq_list *segments,
                                       int *next)
{
    const char *text = xq_at(segments, *next);
    bool is_cast = at->item
                   && xq_odata_is_own_type(&call->context, at->item,
                                           apr_pstrndup(call->b->pool, text, strcspn(text, "(")));
    const xq_node *segment;

    if (!at->item || at->suffix != XQ_SUFFIX_NONE) {
        return refuse_segment(call->b, text, "follows what must end a path");
    }
    if (at->kind == XQ_RESOURCE_MANY && !is_filter(text) && !is_cast
        && suffix_named(text) == XQ_SUFFIX_NONE) {
        return at->set ? take_key_segments(call->b, at, segments, next)
                       : refuse_segment(call->b, text, "cannot follow a collection of values");
    }
    ++*next;
    if (suffix_named(text) != XQ_SUFFIX_NONE) {
        return take_suffix(call, at, text);
    }
    if (!(segment = parse_segment(call, text))) {
        return NULL;
    }
    return is_filter(text) ? take_filter(call, at, segment)
                           : take_keys(call, is_cast ? at : take_name(call, at, segment), segment, 0);
}

static xq_odata_resource *refuse_set(xq_odata_call *call, const char *name)
{
    xq_binder *b = call->b;
    xq_list *names = xq_list_new(b->pool);

    XQ_EACH (const xq_edm_set, set, call->host->model->sets) {
        xq_push(names, set->name);
    }
    if (xq_error_set(b->error, XQ_ERR_UNKNOWN_TABLE, "there is no entity set '%s'",
                     xq_excerpt(b->pool, name))) {
        b->error->suggestion = xq_name_nearest(b->pool, name, names);
    }
    return NULL;
}

/* The entity that the option $id names. The option is used up, so it cannot name `$entity` again. */
static xq_odata_resource *take_id(xq_odata_call *call)
{
    const char *id = call->options[XQ_OPTION_ID].text;
    const xq_list *segments = id ? xq_odata_split_url(call, id, NULL) : NULL;
    const xq_odata_resource *entity;

    call->options[XQ_OPTION_ID] = (xq_odata_option){0};
    entity = segments ? xq_odata_resolve(call, segments) : NULL;
    return entity && entity->kind == XQ_RESOURCE_ONE && entity->set && entity->suffix == XQ_SUFFIX_NONE
               ? new_resource(call->b, *entity)
               : xq_invalid_option(call->b->error, "$entity needs $id, with the URL of one entity");
}

static xq_odata_resource *take_first(xq_odata_call *call, const char *text)
{
    const xq_node *segment;
    const xq_edm_set *set;
    apr_hash_t *aliases = call->context.aliases;
    xq_odata_resource *result;

    if (xq_text_is(text, "$metadata") || xq_text_is(text, "$batch")) {
        return new_resource(
            call->b, (xq_odata_resource){.kind = text[1] == 'm' ? XQ_RESOURCE_METADATA : XQ_RESOURCE_BATCH});
    }
    if (xq_text_is(text, "$entity")) {
        return take_id(call);
    }
    if (xq_text_is(text, "$all") || strncmp(text, "$crossjoin(", strlen("$crossjoin(")) == 0) {
        return xq_odata_lacks(call->b->error, "$all and $crossjoin are not supported");
    }
    segment = parse_segment(call, xq_odata_prepare_call(call, text));
    call->context.aliases = aliases;
    if (!segment) {
        return NULL;
    }
    set = xq_edm_set_named(call->host->model, segment->text);
    if (set) {
        return take_keys(call, xq_odata_entities(call->b, set), segment, 0);
    }
    result = xq_odata_routine(call, segment);
    return result ? take_keys(call, result, segment, 1) : refuse_set(call, segment->text);
}

/* Whether a `$filter(` segment has a bracket that it does not close. */
static bool is_unfinished(const char *segment)
{
    bool is_quoted = false;
    int depth = 0;

    for (const char *at = is_filter(segment) ? segment : ""; *at; at++) {
        is_quoted ^= *at == '\'';
        depth += is_quoted ? 0 : (*at == '(') - (*at == ')');
    }
    return depth > 0;
}

/* A slash inside the condition of a `$filter()` parts nothing. */
static const xq_list *join_filters(apr_pool_t *pool, const xq_list *segments)
{
    xq_list *joined = xq_list_new(pool);

    XQ_EACH (const char, segment, segments) {
        int last = xq_count(joined) - 1;

        if (last >= 0 && is_unfinished(xq_at(joined, last))) {
            xq_set(joined, last, apr_pstrcat(pool, xq_at(joined, last), "/", segment, NULL));
        }
        else {
            xq_push(joined, segment);
        }
    }
    return joined;
}

const xq_odata_resource *xq_odata_resolve(xq_odata_call *call, const xq_list *segments)
{
    xq_binder *b = call->b;
    xq_odata_resource *at;

    if (xq_count(segments) > XQ_MAX_NESTING) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "a path may have at most %d segments", XQ_MAX_NESTING);
    }
    segments = join_filters(b->pool, segments);
    at = xq_count(segments) > 0 ? take_first(call, xq_at(segments, 0))
                                : new_resource(b, (xq_odata_resource){.kind = XQ_RESOURCE_ROOT});
    for (int next = 1; at && next < xq_count(segments);) {
        at = take_segment(call, at, segments, &next);
    }
    xq_entity_blame(b);
    xq_entity_enter(b, NULL);
    return at;
}

/* What follows `start` in `url`, if that is all of it, a path or a query; else NULL. */
static const char *after(const char *url, const char *start)
{
    apr_size_t length = strlen(start);

    return strncmp(url, start, length) == 0 && strchr("/?", url[length]) ? url + length : NULL;
}

static const char *below_root(const char *root, const char *url)
{
    const char *host = strstr(root, "://") + strlen("://");
    const char *path = host + strcspn(host, "/");
    apr_size_t scheme = strspn(url, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ");

    if (url[scheme] == ':') {
        return apr_cstr_casecmpn(url, root, (apr_size_t)(path - root)) == 0 ? after(url + (path - root), path)
                                                                            : NULL;
    }
    return *url != '/' ? url : url[1] == '/' ? NULL : after(url, path);
}

const xq_list *xq_odata_split_url(xq_odata_call *call, const char *url, const char **query)
{
    xq_binder *b = call->b;
    const char *below = below_root(call->host->root, url);
    apr_size_t length = below ? strcspn(below, "?") : 0;
    xq_list *segments = xq_list_new(b->pool);

    XQ_EACH (const char, raw, below ? xq_split(b->pool, apr_pstrmemdup(b->pool, below, length), '/') : NULL) {
        const char *segment = xq_percent_decode(b->pool, raw, strlen(raw), false, b->error);

        below = !segment || xq_text_is(segment, "..") ? NULL : below;
        if (below && *segment && !xq_text_is(segment, ".")) {
            xq_push(segments, segment);
        }
    }
    if (!below) {
        return xq_fail(b->error, XQ_ERR_INPUT, "The URL '%s' is outside this service",
                       xq_excerpt(b->pool, url));
    }
    if (query) {
        *query = below[length] ? below + length + 1 : NULL;
    }
    return segments;
}
