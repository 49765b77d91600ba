/* Paths: the service's exact names or the collections' loose ones, keys, and the members of values. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"
#include "query/select.h"

const xq_odata_property *xq_odata_made_property(const xq_odata_item *item, const char *name)
{
    XQ_EACH (const xq_odata_property, property, item->properties) {
        if (strcmp(property->name, name) == 0) {
            return property;
        }
    }
    return NULL;
}

const xq_edm_set *xq_odata_set_of(const xq_odata_context *context, const xq_odata_item *item)
{
    return context->model && item->value && item->value->type->table
               ? xq_edm_set_of(context->model, item->value->type->table)
               : NULL;
}

const xq_list *xq_odata_declared_properties(const xq_odata_context *context, const xq_odata_item *item)
{
    const xq_edm_set *set = xq_odata_set_of(context, item);
    const xq_edm_complex *complex =
        context->model && item->value ? xq_edm_complex_of(context->model, item->value->type) : NULL;

    return set ? set->properties : complex ? complex->properties : NULL;
}

const xq_expr *xq_odata_value_of(xq_binder *b, const xq_odata_item *item, const xq_edm_property *property)
{
    return property->column ? xq_column_of(b, item->value, property->column)
                            : xq_inside(b, item->value, property->field->name);
}

const xq_expr *xq_odata_open_array(xq_binder *b, xq_select *select, const xq_expr *array, xq_list *order)
{
    const xq_expr *position = NULL;

    do {
        /* Items that are to be served stay whole documents, and do not become members. */
        array = order ? xq_from_array(b, select, array, &position) : xq_from_elements(b, select, array, NULL);
    } while (array && (!order || xq_order_by(b, order, position, false, XQ_NULLS_LOW))
             && array->type->element);
    return array;
}

bool xq_odata_is_own_type(const xq_odata_context *context, const xq_odata_item *item, const char *name)
{
    return context->model && item->value && strchr(name, '.')
           && xq_text_is(name, xq_edm_type_name(context->b->pool, context->model, item->value->type));
}

static const xq_list *names_in(const xq_odata_context *context, const xq_odata_item *item)
{
    const xq_edm_set *set = xq_odata_set_of(context, item);
    xq_list *names = xq_list_new(context->b->pool);

    XQ_EACH (const xq_odata_property, property, item->properties) {
        xq_push(names, property->name);
    }
    XQ_EACH (const xq_edm_property, property, xq_odata_declared_properties(context, item)) {
        xq_push(names, property->name);
    }
    XQ_EACH (const xq_edm_link, link, set ? set->links : NULL) {
        xq_push(names, link->name);
    }
    return names;
}

void *xq_odata_refuse_name(const xq_odata_context *context, const xq_odata_item *item, const xq_node *name)
{
    xq_binder *b = context->b;
    const xq_edm_set *set = xq_odata_set_of(context, item);
    const char *owner = set           ? set->name
                        : item->value ? xq_edm_type_name(b->pool, context->model, item->value->type)
                                      : "the result";

    if (*name->text == '@' && strchr(name->text, '.')) {
        xq_error_set_code(b->error, XQ_ERR_INPUT, XQ_CODE_NOT_IMPLEMENTED, "annotations are not served");
    }
    else if (set && xq_text_is(name->text, set->counter)) {
        xq_error_set(b->error, XQ_ERR_TYPE,
                     "%s only numbers the rows of an answer, so it cannot be used here", name->text);
    }
    else if (xq_error_set(b->error, XQ_ERR_UNKNOWN_FIELD, "%s has no property '%s'", owner,
                          xq_excerpt(b->pool, name->text))) {
        b->error->suggestion = xq_name_nearest(b->pool, name->text, names_in(context, item));
    }
    xq_error_locate(b->error, name->offset);
    return NULL;
}

static bool arrive(xq_binder *b, xq_odata_place *place, const xq_expr *value, xq_entity_role role)
{
    place->item = xq_odata_item_of(b->pool, value);
    place->role = role;
    return value != NULL;
}

static xq_select *select_of(xq_binder *b, xq_odata_place *place)
{
    return place->select = place->select ? place->select : xq_select_new(b->pool);
}

static bool follow(xq_binder *b, xq_odata_place *place, const xq_link *link)
{
    const xq_expr *row = place->item->value;

    place->linked = link->plural ? xq_from_link(b, select_of(b, place), row, link) : xq_follow(b, row, link);
    place->link = link;
    place->origin = row;
    place->is_many |= link->plural;
    return arrive(b, place, place->linked, XQ_ROLE_LINK);
}

static bool step_loosely(xq_binder *b, xq_odata_place *place, const xq_node *name, bool is_followed)
{
    const xq_expr *row = place->item->value;
    xq_entity_field field;

    if (!(is_followed ? xq_entity_find_step : xq_entity_find)(b, row->type->table, name->text, name->offset,
                                                              &field)) {
        return false;
    }
    if (field.member.link && (is_followed || !field.member.column)) {
        return follow(b, place, field.member.link);
    }
    return arrive(b, place, xq_entity_value_of(b, row, &field), field.role);
}

static bool step_by_name(const xq_odata_context *context, xq_odata_place *place, const xq_node *name,
                         bool is_followed)
{
    xq_binder *b = context->b;
    const xq_odata_item *item = place->item;
    const xq_odata_property *made = xq_odata_made_property(item, name->text);
    const xq_list *properties = xq_odata_declared_properties(context, item);
    const xq_edm_property *property = xq_edm_property_named(properties, name->text);
    const xq_edm_set *set = xq_odata_set_of(context, item);
    const xq_edm_link *link = set ? xq_edm_link_named(set, name->text) : NULL;

    place->is_declared = made ? made->is_declared : property || link;
    if (made) {
        place->item = made->item;
        place->role = XQ_ROLE_VALUE;
        return true;
    }
    if (property) {
        return arrive(b, place, xq_odata_value_of(b, item, property), XQ_ROLE_VALUE);
    }
    if (link) {
        return follow(b, place, link->link);
    }
    if (xq_odata_is_own_type(context, item, name->text)) {
        return true;
    }
    if (!context->model && item->value->type->table) {
        return step_loosely(b, place, name, is_followed);
    }
    return properties || !item->value
               ? xq_odata_refuse_name(context, item, name) != NULL
               : arrive(b, place, xq_inside(b, item->value, name->text), XQ_ROLE_VALUE);
}

bool xq_odata_open_place(const xq_odata_context *context, xq_odata_place *place, const xq_node *path,
                         const char *user)
{
    xq_binder *b = context->b;
    const xq_node *name = xq_child(path, xq_count(path->children) - 1);
    const xq_expr *value = place->item->value;

    if (value && xq_has_elements(value->type) && (place->flattens || !place->is_many)) {
        bool is_served = context->model && value->type->element;

        place->is_many = true;
        value = xq_odata_open_array(
            b, select_of(b, place), value,
            is_served && xq_edm_item_type(value->type)->kind == XQ_DOCUMENT ? xq_list_new(b->pool) : NULL);
        return arrive(b, place, value, XQ_ROLE_VALUE);
    }
    return place->is_many
           || xq_entity_at(b, name->offset,
                           xq_fail(b->error, XQ_ERR_TYPE,
                                   "'%s' needs a to-many link or a collection, which '%s' is not", user,
                                   name->text));
}

static bool refuse_many(xq_binder *b, const xq_node *name)
{
    return xq_entity_at(
        b, name->offset,
        xq_fail(b->error, XQ_ERR_TYPE, "'%s' leads to many rows, where one is needed", name->text));
}

static bool take_key(const xq_odata_scope *scope, xq_odata_place *place, const xq_node *arguments)
{
    xq_binder *b = scope->context->b;
    const xq_edm_set *set = xq_odata_set_of(scope->context, place->item);
    const xq_list *key;

    if (!set || !place->is_many) {
        return xq_entity_at(
            b, arguments->offset,
            xq_fail(b->error, XQ_ERR_TYPE, "a key can follow only a collection of the service's entities"));
    }
    key = xq_odata_key(scope->context, set, arguments,
                       xq_odata_implied_key(b, set, place->link, place->origin));
    place->is_many = false;
    return key && xq_where(b, place->select, xq_odata_has_key(b, set, place->item->value, key));
}

static bool take_filter(const xq_odata_scope *scope, xq_odata_place *place, const xq_node *name)
{
    xq_binder *b = scope->context->b;
    const xq_node *arguments = xq_child(name, 0);
    xq_node path = {.children = XQ_LIST(b->pool, name)};
    xq_odata_scope inner = *scope;

    if (xq_count(arguments->children) != 1 || *xq_child(arguments, 0)->text) {
        return xq_fail(b->error, XQ_ERR_SYNTAX, "$filter() takes one condition");
    }
    if (!xq_odata_open_place(scope->context, place, &path, "$filter")) {
        return false;
    }
    inner.item = place->item;
    return xq_where(b, place->select, xq_odata_lower_condition(&inner, xq_child(xq_child(arguments, 0), 0)));
}

static bool is_filter(const xq_node *name)
{
    return name->children && xq_text_is(name->text, "$filter");
}

static bool take_keys(const xq_odata_scope *scope, xq_odata_place *place, const xq_node *name)
{
    for (int i = is_filter(name); i < xq_count(name->children); i++) {
        if (!take_key(scope, place, xq_child(name, i))) {
            return false;
        }
    }
    return true;
}

bool xq_odata_step(const xq_odata_scope *scope, xq_odata_place *place, const xq_node *name, bool is_followed)
{
    bool is_taken = (is_filter(name) ? take_filter(scope, place, name)
                                     : step_by_name(scope->context, place, name, is_followed))
                    && take_keys(scope, place, name);

    if (!is_taken) {
        xq_error_locate(scope->context->b->error, name->offset);
    }
    return is_taken;
}

static bool start_at_root(const xq_odata_scope *scope, const xq_node *path, xq_odata_place *place)
{
    xq_binder *b = scope->context->b;
    const xq_node *name = xq_child(path, xq_count(path->children) > 1);
    const xq_edm_set *set = xq_edm_set_named(scope->context->model, name->text);

    if (!set) {
        xq_error_set(b->error, XQ_ERR_UNKNOWN_FIELD, "$root has no entity set '%s'", name->text);
        xq_error_locate(b->error, name->offset);
        return false;
    }
    place->is_many = true;
    return arrive(b, place, xq_from_table(b, select_of(b, place), set->table), XQ_ROLE_LINK)
           && take_keys(scope, place, name);
}

/* Set the place where the path starts, and return how many of its names that takes; -1 on failure. */
static int start(const xq_odata_scope *scope, const xq_node *path, xq_odata_place *place)
{
    const char *first = xq_child(path, 0)->text;
    const xq_odata_scope *owner = scope;

    while (owner->outer && strcmp(owner->name, first) != 0) {
        owner = owner->outer;
    }
    if (scope->context->model && xq_text_is(first, "$root")) {
        return start_at_root(scope, path, place) ? 2 : -1;
    }
    if (xq_text_is(first, "$these")) {
        xq_error_set_code(scope->context->b->error, XQ_ERR_INPUT, XQ_CODE_NOT_IMPLEMENTED,
                          "$these is not supported");
        return -1;
    }
    place->item = owner->outer ? owner->variable : xq_text_is(first, "$it") ? scope->it : scope->item;
    place->role = place->item->value && place->item->value->type->table ? XQ_ROLE_LINK : XQ_ROLE_VALUE;
    if (!owner->outer && !xq_text_is(first, "$it") && !xq_text_is(first, "$this")) {
        return 0;
    }
    return take_keys(scope, place, xq_child(path, 0)) ? 1 : -1;
}

bool xq_odata_walk(const xq_odata_scope *scope, const xq_node *path, bool is_followed, xq_odata_place *place)
{
    xq_binder *b = scope->context->b;
    int count = xq_count(path->children);
    int at;

    if (path->kind != XQ_ODATA_PATH) {
        return xq_odata_lacks(b->error, "only a path can stand for a collection here");
    }
    for (at = start(scope, path, place); at >= 0 && at < count; at++) {
        const xq_node *name = xq_child(path, at);
        const xq_expr *value = place->item->value;

        if (place->flattens && value && value->type->element) {
            break;
        }
        if (place->is_many && !place->flattens && !is_filter(name)
            && !xq_odata_is_own_type(scope->context, place->item, name->text)) {
            return refuse_many(b, xq_child(path, at - 1));
        }
        if (!xq_odata_step(scope, place, name, is_followed || at + 1 < count)) {
            return false;
        }
    }
    place->taken = at;
    return at >= 0;
}

const xq_expr *xq_odata_lower_path(const xq_odata_scope *scope, const xq_node *path, xq_entity_role *role)
{
    xq_binder *b = scope->context->b;
    const xq_node *last = xq_child(path, xq_count(path->children) - 1);
    xq_odata_place place = {0};
    const xq_expr *value;

    if (!xq_odata_walk(scope, path, false, &place) || (place.is_many && !refuse_many(b, last))) {
        return NULL;
    }
    *role = place.role;
    if (!(value = place.item->value)) {
        /* Properties alone can only be tested for null, as a link can. */
        *role = XQ_ROLE_LINK;
        return xq_if(b, place.item->exists ? place.item->exists : xq_boolean(true),
                     xq_literal(b, &xq_type_json, "{}"), xq_null(b, &xq_type_json));
    }
    return place.select ? xq_scalar(b, place.select, value) : value;
}
