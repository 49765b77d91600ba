/* Loops over what is written out in the query, or given as a named value. */
#include "lang/comprehension/collection.h"

#include "query/literal.h"

#include <math.h>

/* The items' expressions, if they are literals and one array can hold them all; else NULL. */
static xq_list *of_one_type(xq_py_lowering *l, const xq_list *items)
{
    /* Integers among decimals behave the same but for is_instance and str, which is worth a few branches. */
    bool numbers_mix = xq_count(items) > XQ_MAX_NESTING;
    xq_list *exprs = xq_list_new(l->pool);
    const xq_type *type = NULL;

    XQ_EACH (const xq_py_value, item, items) {
        const xq_type *next = item->is_literal && item->kind < XQ_PY_DOCUMENT ? item->expr->type : NULL;

        if (!next
            || (type && next->kind != XQ_UNTYPED && next->kind != type->kind
                && !(numbers_mix && xq_type_is_number(next) && xq_type_is_number(type)))) {
            return NULL;
        }
        type = next->kind == XQ_UNTYPED ? type : next;
        xq_push(exprs, item->expr);
    }
    return type ? exprs : NULL;
}

const xq_py_value *xq_py_from_literals(xq_py_lowering *l, xq_select *select, const xq_list *items)
{
    xq_list *exprs = of_one_type(l, items);
    xq_py_value *element = exprs ? xq_py_scalar(l, xq_py_from_list(l, select, exprs)) : NULL;
    xq_list *wholes = xq_list_new(l->pool);
    bool has_integer = false;
    const xq_order *position;

    if (!element || element->expr->type->kind != XQ_DECIMAL) {
        return element;
    }
    XQ_EACH (const xq_py_value, item, items) {
        xq_push(wholes, xq_py_is_whole(item) == xq_boolean(true) ? "t" : "f");
        has_integer |= item->expr->type->kind == XQ_INTEGER;
    }
    position = xq_at(select->order, xq_count(select->order) - 1);
    return !has_integer
               ? element
               : xq_py_whole_if(element,
                                XQ_PY_CALL(l, "item", xq_array_of_texts(l->b, &xq_type_boolean, wholes),
                                           XQ_PY_CALL(l, "subtract", position->key, xq_integer(l->b, 1))));
}

const xq_py_value *xq_py_as_columns(xq_py_lowering *l, const xq_list *items)
{
    const xq_py_value *first = xq_at(items, 0);
    xq_list *columns = xq_list_of_lists(l->pool, xq_count(first->items));

    XQ_EACH (const xq_py_value, item, items) {
        if (item->kind != XQ_PY_TUPLE || item->as != first->as
            || xq_count(item->items) != xq_count(columns)) {
            return NULL;
        }
        XQ_EACH (xq_list, column, columns) {
            xq_push(column, xq_at(item->items, column_index));
        }
    }
    XQ_EACH (const xq_list, column, columns) {
        if (!of_one_type(l, column)) {
            return NULL;
        }
        xq_set(columns, column_index, xq_py_tuple(l, XQ_PY_AS_LIST, column));
    }
    return xq_count(columns) > 0 ? xq_py_zip(l, &(xq_py_call){.args = columns, .offset = -1}) : NULL;
}

double xq_py_turns(const xq_py_value *array)
{
    apr_int64_t bounds[3] = {0, 1, 1};

    XQ_EACH (const xq_py_value, bound, array->items) {
        if (!xq_py_is_literal_integer(bound, &bounds[bound_index])) {
            return 1;
        }
    }
    return fmin(XQ_MAX_RANGE, fmax(1, ceil(((double)bounds[1] - (double)bounds[0]) / (double)bounds[2])));
}
