/* `in` and is_instance. Each gives True or False, and never None. */
#include "lang/comprehension/collection.h"

#include "lang/entity/entity.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"

static const xq_expr *is_ordered(xq_py_lowering *l, const char *sign, const xq_py_value *left,
                                 const xq_py_value *right)
{
    return xq_py_truth(l, XQ_PY_APPLY(l, xq_py_order, sign, left, right));
}

/* The literals of the item's own kind go as one array, so that a list of any length has one plan. */
static const xq_expr *in_tuple(xq_py_lowering *l, const xq_py_value *item, const xq_list *candidates)
{
    xq_list *literals = xq_list_new(l->pool);
    xq_list *tests = xq_list_new(l->pool);
    bool is_plain = item->kind != XQ_PY_NONE && item->kind <= XQ_PY_TIME && !xq_py_is_bool(item);

    XQ_EACH (const xq_py_value, candidate, candidates) {
        const xq_py_value *read = xq_py_spend(l, 1) ? xq_py_beside(l, candidate, item) : NULL;

        if (!read) {
            return NULL;
        }
        if (is_plain && read->kind == item->kind && read->expr->kind == XQ_EXPR_LITERAL) {
            xq_push(literals, read->expr);
        }
        else {
            xq_push(tests, xq_py_are_equal(l, item, candidate));
        }
    }
    if (xq_count(literals) > 0) {
        xq_push(tests, xq_definite(l->b, xq_entity_in(l->b, item->expr, literals)));
    }
    return xq_any(l->b, tests);
}

/* None is looked for apart, which leaves a plain equality that PostgreSQL can hash or find by an index. */
static const xq_expr *in_collection(xq_py_lowering *l, const xq_py_value *item, const xq_py_value *collection)
{
    xq_py_value *present;
    const xq_expr *found;

    if (item->kind == XQ_PY_NONE || item->kind > XQ_PY_ROW || !item->expr->nullable) {
        return xq_py_exists(l, collection, xq_py_equals_item, item);
    }
    present = xq_py_new(l, *item);
    present->is_present = true;
    found = xq_py_exists(l, collection, xq_py_equals_item, present);
    if (!found || collection->kind == XQ_PY_ENTITY || collection->kind == XQ_PY_LINK) {
        return found;
    }
    return xq_or(
        l->b, found,
        xq_and(l->b, xq_py_is_none(l, item), xq_py_exists(l, collection, xq_py_equals_item, xq_py_none(l))));
}

/* By arithmetic, so that the range may be of any length. */
static const xq_expr *in_range(xq_py_lowering *l, const xq_py_value *item, const xq_list *bounds)
{
    const xq_py_value *start = xq_at(bounds, 0);
    const xq_py_value *stop = xq_at(bounds, 1);
    const xq_py_value *step = xq_at(bounds, 2);
    const xq_py_value *zero = xq_py_number(l, 0);
    const xq_expr *is_rising = xq_and(l->b, is_ordered(l, ">=", item, start), is_ordered(l, "<", item, stop));
    const xq_expr *is_falling =
        xq_and(l->b, is_ordered(l, "<=", item, start), is_ordered(l, ">", item, stop));
    const xq_py_value *rest =
        XQ_PY_APPLY(l, xq_py_divide, "modulo", XQ_PY_APPLY(l, xq_py_exactly, "subtract", item, start), step);
    apr_int64_t stride = 0;

    if (!xq_py_is_literal_integer(step, &stride)) {
        is_rising = xq_if(l->b, is_ordered(l, ">", step, zero), is_rising, is_falling);
    }
    if (stride == 1 && xq_py_is_index(item)) {
        return is_rising;
    }
    return xq_and(l->b, stride < 0 ? is_falling : is_rising, xq_py_are_equal(l, rest, zero));
}

/* The elements of an array with several dimensions are lists. */
static const xq_expr *in_array(xq_py_lowering *l, const xq_py_value *item, const xq_py_value *array)
{
    const xq_expr *is_flat = xq_py_is_flat(l, array);
    const xq_expr *found = in_collection(l, item, xq_py_flattened(l, array));

    if (item->kind <= XQ_PY_DURATION) {
        return xq_and(l->b, found, is_flat);
    }
    return xq_if(l->b, is_flat, found, xq_py_json_contains(l, xq_py_as_document(l, array), item));
}

const xq_py_value *xq_py_contains(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *item = xq_py_arg(call, call->variant ? 0 : 1);
    const xq_py_value *container = xq_py_arg(call, call->variant ? 1 : 0);

    if (xq_py_is_json(container)) {
        return xq_py_scalar(l, xq_py_json_contains(l, xq_py_json_holder(container), item));
    }
    if (container->kind == XQ_PY_STRING && xq_is_range(container->expr->type)) {
        return xq_py_scalar(l, xq_py_range_holds(l, container, item));
    }
    if (container->kind == XQ_PY_NONE || container->kind == XQ_PY_STRING) {
        xq_py_call substring = {.variant = "contains", .args = XQ_LIST(l->pool, container, item)};

        return xq_py_scalar(l, container->kind == XQ_PY_NONE ? xq_boolean(false)
                                                             : xq_py_truth(l, xq_py_compute(l, &substring)));
    }
    if (!(container = xq_py_iterable(l, container))) {
        return NULL;
    }
    while (container->kind == XQ_PY_DERIVED && container->inner) {
        container = container->inner;
    }
    if (container->kind == XQ_PY_TUPLE) {
        return xq_py_scalar(l, in_tuple(l, item, container->items));
    }
    if (container->kind == XQ_PY_ARRAY && container->items && item->kind == XQ_PY_NUMBER) {
        return xq_py_scalar(l, in_range(l, item, container->items));
    }
    if (container->kind == XQ_PY_ARRAY && !container->is_flat) {
        return xq_py_scalar(l, in_array(l, item, container));
    }
    return xq_py_scalar(l, in_collection(l, item, container));
}

/* Whether a value that is not None is of the type. Sets the error if `type` is no type. */
static bool is_of_type(xq_py_lowering *l, const xq_py_value *value, const xq_py_value *type)
{
    bool found = false;

    switch (type->kind) {
    case XQ_PY_TUPLE:
        XQ_EACH (const xq_py_value, item, type->items) {
            found |= is_of_type(l, value, item);
        }
        return found;
    case XQ_PY_ENTITY:
        return value->kind == XQ_PY_ROW && value->expr->type->table == type->table;
    case XQ_PY_CLASS:
        return value->kind != XQ_PY_ROW
               && (strcmp(type->node->text, xq_py_kind_name(value)) == 0
                   || (strcmp(type->node->text, "int") == 0 && xq_py_is_bool(value)));
    default:
        return xq_py_refuse(l, "the type to test for", type);
    }
}

const xq_py_value *xq_py_is_instance(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    const xq_py_value *type = xq_py_arg(call, 1);
    const xq_expr *is_one = xq_boolean(is_of_type(l, value, type));

    if (xq_py_is_json(value) && !xq_failed(l->b->error)) {
        return xq_py_apply_by_kind(l, call, 0, xq_py_scalar(l, xq_boolean(false)));
    }
    if (value->conditions) {
        return xq_py_apply_as_written(l, call);
    }
    if (value->is_whole) {
        is_one = xq_if(l->b, value->is_whole, xq_boolean(is_of_type(l, xq_py_number(l, 0), type)), is_one);
    }
    return xq_py_scalar(l, is_one == xq_boolean(false)
                               ? is_one
                               : xq_and(l->b, is_one, xq_not(l->b, xq_py_is_none(l, value))));
}
