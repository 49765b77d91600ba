/* The transformation `concat`: a union, whose items have the properties of their own branch. */
#include "lang/odata/internal.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

typedef struct {
    const xq_odata_context *context;
    const xq_source *source;
} merging;

/* One condition from those of the branches, where NULL means true; NULL if all are. */
static const xq_expr *merge_conditions(const merging *m, xq_list *conditions)
{
    bool is_always = true;

    XQ_EACH (const xq_expr, condition, conditions) {
        is_always &= !condition || condition == xq_boolean(true);
        xq_set(conditions, condition_index, condition ? condition : xq_boolean(true));
    }
    return is_always ? NULL : xq_inner(m->context->b, m->source, conditions);
}

/* An entity or a complex value as its properties alone. */
static const xq_odata_item *spread(const xq_odata_context *context, const xq_odata_item *item)
{
    xq_binder *b = context->b;
    const xq_list *declared = item ? xq_odata_declared_properties(context, item) : NULL;
    xq_odata_item *spread_out;

    if (!declared) {
        return item;
    }
    spread_out = xq_odata_extend(b->pool, NULL);
    spread_out->exists = xq_is_not_null(b, item->value);
    XQ_EACH (const xq_edm_property, property, declared) {
        xq_odata_add_property(spread_out, property->name,
                              xq_odata_item_of(b->pool, xq_odata_value_of(b, item, property)))
            ->is_declared = true;
    }
    XQ_EACH (const xq_odata_property, property, item->properties) {
        xq_push(spread_out->properties, property);
    }
    return spread_out;
}

static const xq_odata_item *merge(const merging *m, xq_list *items);

static bool merge_property(const merging *m, xq_odata_item *merged, const xq_list *items,
                           const xq_odata_property *model)
{
    apr_pool_t *pool = m->context->b->pool;
    xq_list *values = xq_list_new(pool);
    xq_list *conditions = xq_list_new(pool);
    xq_odata_property *property;

    XQ_EACH (const xq_odata_item, item, items) {
        const xq_odata_property *own = item ? xq_odata_made_property(item, model->name) : NULL;

        xq_push(values, own ? own->item : NULL);
        xq_push(conditions, own ? own->present : xq_boolean(false));
    }
    property = xq_odata_add_property(merged, model->name, merge(m, values));
    property->present = merge_conditions(m, conditions);
    property->is_declared = model->is_declared;
    return property->item != NULL;
}

static const xq_odata_item *merge_values(const merging *m, const xq_list *items)
{
    xq_binder *b = m->context->b;
    xq_list *values = xq_list_new(b->pool);

    XQ_EACH (const xq_odata_item, item, items) {
        if (item && !item->value) {
            return xq_fail(b->error, XQ_ERR_TYPE,
                           "a property of concat is a value in one part, and not in another");
        }
        xq_push(values, item ? xq_odata_served(m->context, item->value) : xq_null(b, &xq_type_untyped));
    }
    return xq_odata_item_of(b->pool, xq_inner(b, m->source, values));
}

/* One item from those of the branches, NULL where one has none. Entities stay so only if all are. */
static const xq_odata_item *merge(const merging *m, xq_list *items)
{
    xq_binder *b = m->context->b;
    xq_odata_item *merged = xq_odata_extend(b->pool, NULL);
    xq_list *conditions = xq_list_new(b->pool);
    bool are_entities = true;

    XQ_EACH (const xq_odata_item, item, items) {
        are_entities &= item && xq_odata_set_of(m->context, item);
    }
    XQ_EACH (const xq_odata_item, item, are_entities ? NULL : items) {
        const xq_odata_item *own = spread(m->context, item);

        if (own && own->value) {
            return merge_values(m, items);
        }
        xq_set(items, item_index, own);
        xq_push(conditions, own ? own->exists : xq_boolean(false));
    }
    merged->value = are_entities ? ((const xq_odata_item *)xq_at(items, 0))->value : NULL;
    merged->exists = merge_conditions(m, conditions);
    XQ_EACH (const xq_odata_item, item, items) {
        XQ_EACH (const xq_odata_property, property, item ? item->properties : NULL) {
            if (!xq_odata_made_property(merged, property->name)
                && !merge_property(m, merged, items, property)) {
                return NULL;
            }
        }
    }
    return merged;
}

bool xq_odata_concat(xq_odata_rows *rows, const xq_node *sequences)
{
    enum {
        SELECTS,
        ITEMS,
        PLACES,
        ALIVE,
        PARTS
    };
    xq_binder *b = rows->context->b;
    xq_list *parts = xq_list_of_lists(b->pool, PARTS);
    xq_list *keys = xq_list_of_lists(b->pool, xq_count(rows->group));
    xq_list *order = xq_list_new(b->pool);
    merging m = {.context = rows->context};

    XQ_EACH (const xq_node, sequence, sequences->children) {
        xq_odata_rows branch = *rows;

        branch.select = xq_select_copy(b->pool, rows->select);
        if (!xq_odata_apply(&branch, sequence)) {
            return false;
        }
        xq_push(xq_at(parts, SELECTS), branch.select);
        xq_push(xq_at(parts, ITEMS), branch.item);
        xq_push(xq_at(parts, PLACES), xq_place_in(b, branch.order));
        xq_push(xq_at(parts, ALIVE), branch.alive);
        XQ_EACH (const xq_odata_grouping, grouping, branch.group) {
            xq_push(xq_at(keys, grouping_index), grouping->key);
        }
    }
    rows->select = xq_select_new(b->pool);
    m.source = xq_from_selects(b, rows->select, xq_at(parts, SELECTS));
    XQ_EACH (const xq_list, values, keys) {
        xq_set(keys, values_index, xq_inner(b, m.source, values));
    }
    xq_order_by(b, order, xq_branch_of(b, m.source), false, XQ_NULLS_LOW);
    xq_order_by(b, order, xq_inner(b, m.source, xq_at(parts, PLACES)), false, XQ_NULLS_LOW);
    rows->order = order;
    rows->group = xq_odata_regroup(b->pool, rows->group, keys);
    rows->alive = merge_conditions(&m, xq_at(parts, ALIVE));
    rows->item = merge(&m, xq_at(parts, ITEMS));
    return !xq_failed(b->error);
}
