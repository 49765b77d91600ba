/* A sequence of items, and the options that narrow, extend and sort it. */
#include "lang/odata/internal.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

xq_list *xq_odata_default_order(xq_binder *b, const xq_edm_set *set, const xq_expr *row)
{
    xq_list *order = xq_list_new(b->pool);

    XQ_EACH (const xq_edm_property, property, set->key) {
        xq_order_by(b, order, xq_column_of(b, row, property->column), false, XQ_NULLS_HIGH);
    }
    if (!set->key) {
        xq_order_by_default(b, order, row);
    }
    else if (set->table->heir) {
        xq_break_ties(b, order, row, false);
    }
    return order;
}

/* A group outlasts its items, as an aggregate of none still has a value. So there they are only marked. */
bool xq_odata_narrow(xq_odata_rows *rows, const xq_expr *condition)
{
    xq_binder *b = rows->context->b;

    if (!rows->group) {
        return xq_where(b, rows->select, condition);
    }
    condition = xq_definite(b, condition);
    rows->alive = rows->alive ? xq_and(b, rows->alive, condition) : condition;
    return rows->alive != NULL;
}

xq_list *xq_odata_partition(const xq_odata_rows *rows)
{
    xq_list *keys = xq_list_new(rows->context->b->pool);

    XQ_EACH (const xq_odata_grouping, grouping, rows->group) {
        xq_push(keys, grouping->key);
    }
    if (rows->alive) {
        xq_push(keys, rows->alive);
    }
    return keys;
}

bool xq_odata_nest(xq_odata_rows *rows, xq_list *values)
{
    xq_binder *b = rows->context->b;
    xq_select *outer = xq_select_new(b->pool);
    const xq_source *source = xq_from_selects(b, outer, XQ_LIST(b->pool, rows->select));

    XQ_EACH (const xq_expr, value, values) {
        xq_set(values, value_index, value ? xq_inner(b, source, XQ_LIST(b->pool, value)) : NULL);
    }
    rows->select = outer;
    return !xq_failed(b->error);
}

const xq_list *xq_odata_regroup(apr_pool_t *pool, const xq_list *group, const xq_list *keys)
{
    xq_list *regrouped = group ? xq_list_new(pool) : NULL;

    XQ_EACH (const xq_odata_grouping, grouping, group) {
        xq_odata_grouping *copy = apr_pmemdup(pool, grouping, sizeof *grouping);

        copy->key = xq_at(keys, grouping_index);
        xq_push(regrouped, copy);
    }
    return regrouped;
}

xq_odata_item *xq_odata_extend(apr_pool_t *pool, const xq_odata_item *item)
{
    xq_odata_item *copy = item ? apr_pmemdup(pool, item, sizeof *item) : XQ_NEW(pool, xq_odata_item);

    copy->properties = xq_list_copy(pool, copy->properties);
    return copy;
}

xq_odata_property *xq_odata_add_property(xq_odata_item *to, const char *name, const xq_odata_item *item)
{
    xq_odata_property *property = XQ_NEW(to->properties->pool, xq_odata_property);

    *property = (xq_odata_property){.name = name, .item = item};
    xq_push(to->properties, property);
    return property;
}

bool xq_odata_check_alias(const xq_odata_context *context, const xq_odata_item *item, const xq_node *as)
{
    xq_error *error = context->b->error;
    const xq_edm_set *set = xq_odata_set_of(context, item);

    if (xq_count(item->properties) >= XQ_MAX_RESULTS) {
        xq_error_set(error, XQ_ERR_LIMIT, "an item may have at most %d computed properties", XQ_MAX_RESULTS);
        return false;
    }
    if (xq_odata_made_property(item, as->text)
        || xq_edm_property_named(xq_odata_declared_properties(context, item), as->text)
        || (set
            && (xq_edm_link_named(set, as->text) || (set->counter && strcmp(set->counter, as->text) == 0)))) {
        xq_error_set_code(error, XQ_ERR_INPUT, XQ_CODE_DUPLICATE_NAME, "there is already a property '%s'",
                          as->text);
        xq_error_locate(error, as->offset);
        return false;
    }
    return true;
}

bool xq_odata_filter(xq_odata_rows *rows, const xq_node *condition)
{
    xq_odata_scope scope = xq_odata_scope_of(rows);

    return xq_odata_narrow(rows, xq_odata_lower_condition(&scope, condition));
}

bool xq_odata_search(xq_odata_rows *rows, const xq_node *search)
{
    xq_odata_scope scope = xq_odata_scope_of(rows);

    return xq_odata_narrow(rows, xq_odata_lower_search(&scope, search));
}

static const xq_expr *lower_computed(const xq_odata_scope *scope, const xq_node *node)
{
    xq_binder *b = scope->context->b;
    const xq_expr *value = xq_adopt(b, xq_odata_lower(scope, node), &xq_type_text);

    if (value && value->type->table) {
        return xq_entity_at(b, node->offset,
                            xq_odata_lacks(b->error, "a computed property cannot be an entity"));
    }
    return value && value->type == &xq_type_int8 && xq_odata_gives_int32(node)
               ? xq_cast(b, value, &xq_type_int4)
               : value;
}

bool xq_odata_compute(xq_odata_rows *rows, const xq_node *list)
{
    xq_binder *b = rows->context->b;
    xq_odata_scope scope = xq_odata_scope_of(rows);
    xq_odata_item *item = xq_odata_extend(b->pool, rows->item);

    if (item->value && !xq_odata_declared_properties(rows->context, item)) {
        return xq_fail(b->error, XQ_ERR_TYPE, "a primitive value cannot be given properties");
    }
    XQ_EACH (const xq_node, as, list->children) {
        const xq_expr *value = lower_computed(&scope, xq_child(as, 0));

        if (!value || !xq_odata_check_alias(rows->context, item, as)) {
            return false;
        }
        xq_odata_add_property(item, as->text, xq_odata_item_of(b->pool, value));
    }
    rows->item = item;
    return true;
}

bool xq_odata_sort(xq_odata_rows *rows, const xq_node *keys)
{
    xq_odata_scope scope = xq_odata_scope_of(rows);
    xq_list *order = xq_list_new(rows->context->b->pool);

    XQ_EACH (const xq_node, key, keys->children) {
        if (xq_child(key, 0)->kind == XQ_NODE_NUMBER || xq_child(key, 0)->kind == XQ_NODE_STRING) {
            return xq_entity_at(scope.context->b, key->offset,
                                xq_fail(scope.context->b->error, XQ_ERR_TYPE,
                                        "a literal sorts nothing; write a property's name, without quotes"));
        }
    }
    if (!xq_odata_lower_keys(&scope, keys, order)) {
        return false;
    }
    apr_array_cat(order, rows->order);
    rows->order = order;
    return true;
}
