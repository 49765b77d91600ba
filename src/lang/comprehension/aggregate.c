/* The functions of a whole collection: its size, tests of its elements, and joining them. */
#include "lang/comprehension/collection.h"

#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

xq_list *xq_py_visit_items(xq_py_lowering *l, const xq_py_value *tuple, xq_py_visitor *visitor,
                           const void *data)
{
    xq_list *results = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, item, tuple->items) {
        xq_push(results, xq_py_spend(l, 1) ? visitor(l, item, data) : NULL);
    }
    return xq_failed(l->b->error) ? NULL : results;
}

const xq_expr *xq_py_across(xq_py_lowering *l, const xq_py_rows *rows, const xq_list *exprs)
{
    return rows->source ? xq_inner(l->b, rows->source, exprs) : xq_at(exprs, 0);
}

const xq_expr *xq_py_exists(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *condition,
                            const void *data)
{
    const xq_py_rows *rows;
    xq_py_members members;
    xq_select *select;

    if (collection->kind == XQ_PY_TUPLE) {
        const xq_list *conditions = xq_py_visit_items(l, collection, condition, data);

        return conditions ? xq_any(l->b, conditions) : NULL;
    }
    if (xq_py_find_members(l, collection, condition, data, &members)) {
        return xq_definite(l->b, xq_py_aggregate_members(l, &members, "max", members.result));
    }
    if (!(rows = xq_py_iterate(l, collection, condition, data))) {
        return NULL;
    }
    select = rows->select;
    if (select->limit || select->offset) {
        select = xq_select_new(l->pool);
        xq_from_selects(l->b, select, XQ_LIST(l->pool, rows->select));
    }
    apr_array_clear(select->order);
    return xq_py_where(l, select, xq_py_across(l, rows, rows->results)) ? xq_exists(l->b, select) : NULL;
}

const xq_expr *xq_py_array(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                           const void *data)
{
    const xq_py_rows *rows;

    if (collection->kind == XQ_PY_TUPLE) {
        const xq_list *items = xq_py_visit_items(l, collection, visitor, data);

        return items ? xq_array_from(l->b, items) : NULL;
    }
    rows = xq_py_iterate(l, collection, visitor, data);
    return rows ? xq_array_of(l->b, rows->select, xq_py_across(l, rows, rows->results)) : NULL;
}

const xq_expr *xq_py_from_list(xq_py_lowering *l, xq_select *select, xq_list *elements)
{
    const xq_expr *position = NULL;
    const xq_expr *element = xq_from_array(l->b, select, xq_array_from(l->b, elements), &position);

    return xq_order_by(l->b, select->order, position, false, XQ_NULLS_LOW) ? element : NULL;
}

static const void *countable(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)data;
    return element->kind != XQ_PY_NONE && element->kind <= XQ_PY_DOCUMENT ? xq_py_sort_key(l, element) : NULL;
}

/* The size of a collection of a group's rows, or of a set made of one; NULL, and no error, for any other. */
static const xq_expr *size_in_group(xq_py_lowering *l, const xq_py_value *collection)
{
    xq_py_members members;
    const xq_expr *has_none;

    if (collection->as != XQ_PY_AS_SET || !collection->inner) {
        return xq_py_find_members(l, collection, xq_py_ignore, NULL, &members)
                   ? xq_py_aggregate_members(l, &members, "count", xq_boolean(true))
                   : NULL;
    }
    if (!xq_py_find_members(l, collection->inner, countable, NULL, &members)) {
        return NULL;
    }
    has_none =
        xq_definite(l->b, xq_py_aggregate_members(l, &members, "max", xq_is_null(l->b, members.result)));
    return XQ_CALL(l->b, "add", xq_py_aggregate_members(l, &members, "count_distinct", members.result),
                   xq_cast(l->b, has_none, &xq_type_int4));
}

const xq_py_value *xq_py_size(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    bool is_string = value->kind == XQ_PY_STRING;
    const xq_expr *size;
    const xq_py_rows *rows;

    if (value->kind == XQ_PY_NONE) {
        return value;
    }
    if (value->kind == XQ_PY_DOCUMENT && !xq_py_is_json(value)) {
        return xq_py_scalar(l, XQ_PY_CALL(l, "octet_length", value->expr));
    }
    if (value->kind == XQ_PY_MAPPING) {
        value = XQ_PY_APPLY(l, xq_py_set, "set", xq_py_iterable(l, value)->inner);
    }
    if (!value || (!is_string && !xq_py_is_collection(value) && value->kind != XQ_PY_DICT)
        || (call->variant && is_string != (strcmp(call->variant, "string") == 0))) {
        return NULL;
    }
    switch (value->kind) {
    case XQ_PY_STRING:
        return xq_py_scalar(l, XQ_CALL(l->b, "length", xq_py_operand(l, value)));
    case XQ_PY_ARRAY:
        return xq_py_scalar(l, xq_py_function(l, "cardinality", XQ_LIST(l->pool, value->expr)));
    case XQ_PY_TUPLE:
    case XQ_PY_DICT:
        return xq_py_scalar(l, xq_py_integer(l, xq_count(value->items)));
    default:
        if ((size = size_in_group(l, value))) {
            return xq_py_scalar(l, size);
        }
        rows = xq_py_iterate(l, value, xq_py_ignore, NULL);
        return rows ? xq_py_scalar(l, xq_count_of(l->b, rows->select)) : NULL;
    }
}

static const xq_py_value *formula_of(const xq_py_call *call)
{
    const xq_py_value *second = xq_py_option(call, 1, "");

    return second && second->kind == XQ_PY_FORMULA ? second : NULL;
}

const xq_py_value *xq_py_term(xq_py_lowering *l, const xq_py_call *call, const xq_py_value *element)
{
    const xq_py_value *formula = formula_of(call);

    return formula ? xq_py_evaluate(l, xq_py_bind(l, formula->scope, XQ_PY_THIS, element), formula->node)
                   : element;
}

const xq_py_value *xq_py_aggregated(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);

    if (xq_count(call->args) == 1 || (xq_count(call->args) == 2 && formula_of(call))) {
        return first->kind == XQ_PY_NONE ? first : xq_py_iterable(l, first);
    }
    if (xq_py_is_collection(first) && first->as != XQ_PY_AS_TUPLE) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "after a collection, %s() takes only an expression of 'this'%s", call->name,
                       call->operation == xq_py_extreme ? ", key= or default=" : "");
    }
    return xq_py_tuple(l, XQ_PY_AS_TUPLE, xq_list_copy(l->pool, call->args));
}

const xq_py_value *xq_py_if_present(xq_py_lowering *l, const xq_py_value *collection,
                                    const xq_py_value *result)
{
    return result && collection->kind == XQ_PY_ARRAY
               ? xq_py_if(l, xq_py_is_none(l, collection), xq_py_none(l), result)
               : result;
}

/* An element that settles `any`, or `all`. */
static const void *is_decisive(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    const xq_py_call *call = data;
    const xq_expr *truth = xq_py_truth(l, xq_py_term(l, call, element));

    return strcmp(call->variant, "all") == 0 ? xq_not(l->b, truth) : truth;
}

const xq_py_value *xq_py_quantify(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_aggregated(l, call);
    const xq_expr *found;

    if (!collection || collection->kind == XQ_PY_NONE) {
        return collection;
    }
    found = xq_py_exists(l, collection, is_decisive, call);
    return xq_py_if_present(l, collection,
                            xq_py_scalar(l, strcmp(call->variant, "all") == 0 ? xq_not(l->b, found) : found));
}

static const void *string_to_join(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)data;
    element = xq_py_is_json(element) ? xq_py_read_as(l, element, XQ_PY_JSON_STRING) : element;
    return element->kind == XQ_PY_STRING || element->kind == XQ_PY_NONE
               ? xq_cast(l->b, xq_py_operand(l, element), &xq_type_text)
               : xq_py_refuse(l, "an element to join", element);
}

const xq_py_value *xq_py_join(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_arg(call, 1);
    const xq_expr *strings;
    const xq_expr *joined;

    if (collection->kind == XQ_PY_NONE || !(collection = xq_py_iterable(l, collection))) {
        return collection;
    }
    strings = collection->kind == XQ_PY_ARRAY && collection->expr->type->element == &xq_type_text
                  ? xq_py_flat_array(l, collection)
                  : xq_py_array(l, collection, string_to_join, NULL);
    joined = xq_py_function(l, "join", XQ_LIST(l->pool, xq_py_operand(l, xq_py_arg(call, 0)), strings));
    return xq_py_if_present(l, collection, xq_py_scalar(l, XQ_PY_CALL(l, "not_too_long", joined)));
}
