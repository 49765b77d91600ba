/*
 * The transformations of $apply. Inside a groupby each works on all the groups at once: an aggregate groups
 * by what they agree on, and a slice is cut by a window over it.
 */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/odata.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <stdlib.h>

static bool read_count(xq_binder *b, const xq_node *node, const xq_node *number, int *count)
{
    *count = number->kind == XQ_NODE_NUMBER ? xq_entity_read_count(number->text) : -1;
    return *count >= 0
           || xq_entity_at(b, number->offset,
                           xq_fail(b->error, XQ_ERR_VALUE, "%s takes a whole number below 2^31", node->text));
}

/* Keep `size` items, or all if that is negative, after the first `skip` in `order`. */
static bool slice(xq_odata_rows *rows, const xq_list *order, int skip, int size)
{
    xq_binder *b = rows->context->b;
    xq_list *place;

    if (!rows->group) {
        rows->select->order = xq_list_copy(b->pool, order);
        xq_slice(b, rows->select, skip, size);
        return xq_odata_nest(rows, NULL);
    }
    place = XQ_LIST(b->pool, xq_place_within(b, xq_odata_partition(rows), order));
    return xq_odata_nest(rows, place)
           && xq_odata_narrow(
               rows, xq_compare(b, size < 0 ? XQ_GT : XQ_LE, xq_at(place, 0),
                                xq_literal(b, &xq_type_int8, apr_itoa(b->pool, size < 0 ? skip : size))));
}

static bool apply_slice(xq_odata_rows *rows, const xq_node *node)
{
    bool is_top = xq_text_is(node->text, "top");
    int count;

    return read_count(rows->context->b, node, xq_child(node, 0), &count)
           && slice(rows, rows->order, is_top ? 0 : count, is_top ? count : -1);
}

/* Take items in `order` until their sum has once reached the goal, or that percentage of the whole. */
static bool take_until(xq_odata_rows *rows, const xq_list *order, const xq_expr *amount, const xq_expr *goal,
                       bool is_percent)
{
    xq_binder *b = rows->context->b;
    const xq_list *partition = xq_odata_partition(rows);
    xq_list *first =
        XQ_LIST(b->pool, xq_running(b, "sum", amount, partition, order, false),
                xq_aggregate_within(b, "sum", amount, partition), xq_place_within(b, partition, order));
    xq_list *by_place = xq_list_new(b->pool);
    xq_list *reached;

    if (!xq_odata_nest(rows, first)) {
        return false;
    }
    xq_order_by(b, by_place, xq_at(first, 2), false, XQ_NULLS_LOW);
    reached = XQ_LIST(b->pool, xq_running(b, "max", xq_coalesce(b, xq_at(first, 0), xq_integer(b, 0)),
                                          partition, by_place, true));
    if (is_percent) {
        goal = XQ_CALL(b, "divide", XQ_CALL(b, "multiply", goal, xq_at(first, 1)), xq_integer(b, 100));
    }
    return xq_odata_nest(rows, reached)
           && xq_odata_narrow(rows, xq_compare(b, XQ_LT, xq_at(reached, 0), goal));
}

/* topcount, topsum, toppercent and their twins. The items that remain keep their order. */
static bool apply_rank(xq_odata_rows *rows, const xq_node *node)
{
    xq_binder *b = rows->context->b;
    xq_odata_scope scope = xq_odata_scope_of(rows);
    const xq_node *bound = xq_child(node, 0);
    const xq_expr *value = xq_odata_lower(&scope, xq_child(node, 1));
    bool is_percent = strstr(node->text, "percent");
    xq_list *order = xq_list_new(b->pool);
    int count;

    if (!xq_order_by(b, order, xq_odata_sort_key(rows->context, value), *node->text == 't', XQ_NULLS_LOW)) {
        return false;
    }
    apr_array_cat(order, rows->order);
    if (!xq_odata_is_literal(bound)) {
        return xq_odata_lacks(b->error, "the first parameter of %s must be a literal", node->text);
    }
    if (strstr(node->text, "count")) {
        return read_count(b, node, bound, &count) && slice(rows, order, 0, count);
    }
    if ((bound->kind != XQ_NODE_NUMBER && bound->kind != XQ_ODATA_DECIMAL)
        || (is_percent && !(strtod(bound->text, NULL) >= 0 && strtod(bound->text, NULL) <= 100))) {
        return xq_fail(b->error, XQ_ERR_VALUE, "%s takes a number%s", node->text,
                       is_percent ? " from 0 to 100" : "");
    }
    value = xq_entity_operand(b, xq_meet(b, value, &xq_type_numeric));
    return xq_type_is_number(value->type)
               ? take_until(rows, order, value, xq_odata_literal(b, bound), is_percent)
               : xq_mismatch(b, node->text, XQ_LIST(b->pool, value)) != NULL;
}

static void add_grouping(xq_list *group, xq_odata_grouping grouping)
{
    xq_push(group, apr_pmemdup(group->pool, &grouping, sizeof grouping));
}

static const xq_list *longer(apr_pool_t *pool, const xq_list *names, const char *name)
{
    xq_list *path = xq_list_copy(pool, names);

    xq_push(path, name);
    return path;
}

/* Items whose path ends early are a group apart from those that have a null at its end. */
static void group_by_existence(xq_binder *b, xq_list *group, const xq_list *names, const xq_odata_item *item)
{
    const xq_expr *exists = item->value ? xq_is_not_null(b, item->value) : item->exists;

    add_grouping(group, (xq_odata_grouping){names, exists ? exists : xq_boolean(true), true, true});
}

static bool group_by_item(const xq_odata_context *context, xq_list *group, const xq_list *names,
                          const xq_odata_item *item, bool is_declared)
{
    xq_binder *b = context->b;
    const xq_edm_set *set = xq_odata_set_of(context, item);
    const xq_list *properties = xq_odata_declared_properties(context, item);

    if (!xq_odata_is_structured(context, item)) {
        const xq_expr *key = xq_odata_sort_key(context, item->value);

        /* A null array is served as an empty one. */
        key = key && key->type->element ? xq_coalesce(b, key, xq_literal(b, key->type, "{}")) : key;
        add_grouping(group, (xq_odata_grouping){names, key, false, is_declared});
        return !xq_failed(b->error);
    }
    group_by_existence(b, group, names, item);
    XQ_EACH (const xq_edm_property, property,
             set && set->key ? apr_array_append(b->pool, set->key, properties) : properties) {
        group_by_item(context, group, longer(b->pool, names, property->name),
                      xq_odata_item_of(b->pool, xq_odata_value_of(b, item, property)), true);
    }
    XQ_EACH (const xq_odata_property, property, item->properties) {
        group_by_item(context, group, longer(b->pool, names, property->name), property->item,
                      property->is_declared);
    }
    return !xq_failed(b->error);
}

static bool group_by_path(const xq_odata_scope *scope, xq_list *group, const xq_node *path)
{
    xq_binder *b = scope->context->b;
    xq_odata_place place = {.item = scope->item};
    const xq_list *names = NULL;

    XQ_EACH (const xq_node, name, path->kind == XQ_ODATA_PATH ? path->children : NULL) {
        if (names && xq_odata_is_structured(scope->context, place.item)) {
            group_by_existence(b, group, names, place.item);
        }
        if (!xq_odata_step(scope, &place, name, false)) {
            return false;
        }
        names = strchr(name->text, '.') ? names : longer(b->pool, names, name->text);
    }
    if (!names || place.select || xq_count(group) > XQ_MAX_RESULTS) {
        xq_error_set(b->error, XQ_ERR_TYPE, "groupby takes at most %d properties, each with one value",
                     XQ_MAX_RESULTS);
    }
    else if (group_by_item(scope->context, group, names, place.item, place.is_declared)) {
        return true;
    }
    xq_error_locate(b->error, path->offset);
    return false;
}

/* Entities that were grouped through a link show where it leads. */
static const xq_odata_item *with_links(const xq_odata_rows *rows, const xq_list *group)
{
    xq_binder *b = rows->context->b;
    const xq_edm_set *set = xq_odata_set_of(rows->context, rows->item);
    xq_odata_item *item = xq_odata_extend(b->pool, rows->item);

    XQ_EACH (const xq_odata_grouping, grouping, set ? group : NULL) {
        const xq_edm_link *link = grouping->names ? xq_edm_link_named(set, xq_at(grouping->names, 0)) : NULL;

        if (link && !xq_odata_made_property(item, link->name)) {
            xq_odata_add_property(item, link->name,
                                  xq_odata_item_of(b->pool, xq_follow(b, item->value, link->link)))
                ->is_declared = true;
        }
    }
    return item;
}

static bool apply_groupby(xq_odata_rows *rows, const xq_node *node)
{
    xq_binder *b = rows->context->b;
    xq_odata_scope scope = xq_odata_scope_of(rows);
    xq_list *group = xq_list_copy(b->pool, rows->group);
    xq_list *order = xq_list_new(b->pool);
    int outer_count = xq_count(rows->group);
    xq_odata_rows inner = *rows;
    const xq_list *keys;

    if (rows->alive) {
        add_grouping(group, (xq_odata_grouping){.key = rows->alive});
    }
    XQ_EACH (const xq_node, path, xq_child(node, 0)->children) {
        if (!group_by_path(&scope, group, path)) {
            return false;
        }
    }
    inner.group = group;
    inner.alive = NULL;
    if (xq_count(node->children) > 1 ? !xq_odata_apply(&inner, xq_child(node, 1))
                                     : !xq_odata_aggregate(&inner, NULL)) {
        return false;
    }
    keys = xq_odata_partition(&inner);
    for (int i = outer_count; i < xq_count(group); i++) {
        xq_order_by(b, order, xq_at(keys, i), false, XQ_NULLS_LOW);
    }
    rows->select = inner.select;
    rows->item = with_links(&inner, group);
    rows->order = apr_array_append(b->pool, order, inner.order);
    rows->group = xq_odata_regroup(b->pool, rows->group, keys);
    rows->alive = rows->alive ? xq_at(keys, outer_count) : NULL;
    return !xq_failed(b->error) && (!inner.alive || xq_odata_narrow(rows, inner.alive));
}

static bool transform(xq_odata_rows *rows, const xq_node *node)
{
    static const struct {
        const char *name;
        bool (*apply)(xq_odata_rows *rows, const xq_node *node);
        bool takes_one; /* it is given its one parameter, and not the whole node */
    } transformations[] = {{"compute", xq_odata_compute, false}, {"concat", xq_odata_concat, false},
                           {"filter", xq_odata_filter, true},    {"groupby", apply_groupby, false},
                           {"orderby", xq_odata_sort, false},    {"search", xq_odata_search, true},
                           {"skip", apply_slice, false},         {"top", apply_slice, false}};

    if (++rows->context->transformations > XQ_MAX_NESTING) {
        return xq_fail(rows->context->b->error, XQ_ERR_LIMIT, "more than %d transformations", XQ_MAX_NESTING);
    }
    for (int i = 0; i < XQ_LENGTH(transformations); i++) {
        if (xq_text_is(node->text, transformations[i].name)) {
            return transformations[i].apply(rows, transformations[i].takes_one ? xq_child(node, 0) : node);
        }
    }
    if (xq_text_is(node->text, "aggregate")) {
        return xq_odata_aggregate(rows, node->children);
    }
    return xq_text_is(node->text, "identity") || apply_rank(rows, node);
}

bool xq_odata_apply(xq_odata_rows *rows, const xq_node *sequence)
{
    XQ_EACH (const xq_node, node, sequence->children) {
        if (!transform(rows, node)) {
            xq_error_locate(rows->context->b->error, node->offset);
            return false;
        }
    }
    return true;
}
