/* The functions of a whole collection. */
#include "lang/comprehension/internal.h"

#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

/* What a visitor makes of each item of a tuple. */
static xq_list *visit_items(xq_py_lowering *l, const xq_py_value *tuple, xq_py_visitor *visitor,
                            const void *data)
{
    xq_list *results = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, item, tuple->items) {
        xq_push(results, xq_py_spend(l, 1) ? visitor(l, item, data) : NULL);
    }
    return xq_failed(l->b->error) ? NULL : results;
}

/* The one expression for those that a visitor made in each branch. */
static const xq_expr *merged(xq_py_lowering *l, const xq_py_rows *rows)
{
    return rows->source ? xq_inner(l->b, rows->source, rows->results) : xq_at(rows->results, 0);
}

const xq_expr *xq_py_exists(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *condition,
                            const void *data)
{
    const xq_py_rows *rows;
    xq_select *select;

    if (collection->kind == XQ_PY_TUPLE) {
        const xq_list *conditions = visit_items(l, collection, condition, data);

        return conditions ? xq_any(l->b, conditions) : NULL;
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
    return xq_where(l->b, select, merged(l, rows)) ? xq_exists(l->b, select) : NULL;
}

const xq_expr *xq_py_array(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                           const void *data)
{
    const xq_py_rows *rows;

    if (collection->kind == XQ_PY_TUPLE) {
        const xq_list *items = visit_items(l, collection, visitor, data);

        return items ? xq_array_from(l->b, items) : NULL;
    }
    rows = xq_py_iterate(l, collection, visitor, data);
    return rows ? xq_array_of(l->b, rows->select, merged(l, rows)) : NULL;
}

const xq_expr *xq_py_from_list(xq_py_lowering *l, xq_select *select, xq_list *elements)
{
    const xq_expr *position = NULL;
    const xq_expr *element = xq_from_array(l->b, select, xq_array_from(l->b, elements), &position);

    return xq_order_by(l->b, select->order, position, false, XQ_NULLS_LOW) ? element : NULL;
}

/* Beside other numbers, a bool is an integer. Returns whether any of `exprs` is more than a None. */
static bool harmonize(xq_py_lowering *l, xq_list *exprs)
{
    int bools = 0;
    int others = 0;

    XQ_EACH (const xq_expr, expr, exprs) {
        bools += expr->type == &xq_type_boolean;
        others += expr->type != &xq_type_boolean && expr->type != &xq_type_untyped;
    }
    XQ_EACH (const xq_expr, expr, others > 0 ? exprs : NULL) {
        if (expr->type == &xq_type_boolean) {
            xq_set(exprs, expr_index, xq_cast(l->b, expr, &xq_type_int4));
        }
    }
    return bools + others > 0;
}

/* The visitor's expression on each row of `*select`; an untyped null if it is None for every element. */
static const xq_expr *gather(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                             const void *data, xq_select **select)
{
    const xq_py_rows *rows = NULL;
    xq_list *results;

    if (collection->kind == XQ_PY_TUPLE) {
        results = visit_items(l, collection, visitor, data);
    }
    else {
        rows = xq_py_iterate(l, collection, visitor, data);
        results = rows ? rows->results : NULL;
    }
    if (!results || !harmonize(l, results)) {
        return results ? xq_null(l->b, &xq_type_untyped) : NULL;
    }
    *select = rows ? rows->select : xq_select_new(l->pool);
    return rows ? merged(l, rows) : xq_py_from_list(l, *select, results);
}

const xq_py_value *xq_py_size(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    bool is_string = value->kind == XQ_PY_STRING;
    const xq_py_rows *rows;

    if (value->kind == XQ_PY_NONE) {
        return value;
    }
    if ((!is_string && !xq_py_is_collection(value))
        || (call->variant && is_string != (strcmp(call->variant, "string") == 0))) {
        return NULL;
    }
    switch (value->kind) {
    case XQ_PY_STRING:
        return xq_py_scalar(l, XQ_CALL(l->b, "length", xq_py_operand(l, value)));
    case XQ_PY_PARTS:
        return xq_py_scalar(l, xq_py_function(l, "cardinality", XQ_LIST(l->pool, value->expr)));
    case XQ_PY_TUPLE:
        return xq_py_scalar(l, xq_py_integer(l, xq_count(value->items)));
    default:
        rows = xq_py_iterate(l, value, xq_py_ignore, NULL);
        return rows ? xq_py_scalar(l, xq_count_of(l->b, rows->select)) : NULL;
    }
}

/* What an aggregate takes from an element: the element, or its formula with the element as `this`. */
static const xq_py_value *term_of(xq_py_lowering *l, const xq_py_call *call, const xq_py_value *element)
{
    const xq_py_value *formula = xq_count(call->args) > 1 ? xq_py_arg(call, 1) : NULL;

    return formula ? xq_py_evaluate(l, xq_py_bind(l, formula->scope, XQ_PY_THIS, element), formula->node)
                   : element;
}

/* The result for a list that is there; None for the parts of None. */
static const xq_py_value *if_present(xq_py_lowering *l, const xq_py_value *collection, const xq_expr *result)
{
    if (result && collection->kind == XQ_PY_PARTS) {
        result = xq_if(l->b, xq_py_is_none(l, collection), xq_null(l->b, result->type), result);
    }
    return xq_py_scalar(l, result);
}

/* An element that settles `any`, or `all`. */
static const void *is_decisive(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    const xq_py_call *call = data;
    const xq_expr *truth = xq_py_truth(l, term_of(l, call, element));

    return strcmp(call->variant, "all") == 0 ? xq_not(l->b, truth) : truth;
}

const xq_py_value *xq_py_quantify(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_arg(call, 0);
    const xq_expr *found;

    if (!xq_py_is_collection(collection)) {
        return collection->kind == XQ_PY_NONE ? collection : NULL;
    }
    found = xq_py_exists(l, collection, is_decisive, call);
    return if_present(l, collection, strcmp(call->variant, "all") == 0 ? xq_not(l->b, found) : found);
}

static const void *operand_of_aggregate(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    const xq_py_call *call = data;
    const xq_py_value *term = term_of(l, call, element);
    bool only_compares = strcmp(call->variant, "min") == 0 || strcmp(call->variant, "max") == 0;

    if (!term) {
        return NULL;
    }
    if (term->kind > XQ_PY_DURATION
        || (!only_compares && (term->kind == XQ_PY_STRING || term->kind == XQ_PY_TIME))) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' does not apply to elements that are %s", call->name,
                       xq_py_kind_name(term));
    }
    return only_compares && xq_py_is_bool(term) ? term->expr : xq_py_operand(l, term);
}

const xq_py_value *xq_py_aggregate(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_arg(call, 0);
    xq_select *select = NULL;
    const xq_expr *result;

    if (!xq_py_is_collection(collection)) {
        return collection->kind == XQ_PY_NONE ? collection : NULL;
    }
    result = gather(l, collection, operand_of_aggregate, call, &select);
    if (!result || (select && !(result = xq_aggregate_of(l->b, select, call->variant, result)))) {
        return NULL;
    }
    if (strcmp(call->variant, "sum") == 0) {
        result = xq_coalesce(l->b, result,
                             result->type->kind == XQ_DURATION ? xq_entity_duration(l->b, "0")
                                                               : xq_integer(l->b, 0));
    }
    else if (strcmp(call->variant, "avg") == 0 && result->type->kind == XQ_DECIMAL) {
        result = xq_py_function(l, "trim_scale", XQ_LIST(l->pool, result));
    }
    return if_present(l, collection, result);
}

static const void *string_to_join(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)data;
    return element->kind == XQ_PY_STRING || element->kind == XQ_PY_NONE
               ? xq_cast(l->b, xq_py_operand(l, element), &xq_type_text)
               : xq_py_refuse(l, "an element to join", element);
}

const xq_py_value *xq_py_join(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_arg(call, 1);
    const xq_expr *strings;
    const xq_expr *joined;

    if (!xq_py_is_collection(collection)) {
        return collection->kind == XQ_PY_NONE ? collection : NULL;
    }
    strings =
        collection->kind == XQ_PY_PARTS ? collection->expr : xq_py_array(l, collection, string_to_join, NULL);
    joined = xq_py_function(l, "join", XQ_LIST(l->pool, xq_py_operand(l, xq_py_arg(call, 0)), strings));
    return xq_py_scalar(l, xq_py_function(l, "not_too_long", XQ_LIST(l->pool, joined)));
}
