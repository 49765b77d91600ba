/* Stored arrays, ranges and composites. But for what is here, a range or a composite is its text. */
#include "lang/comprehension/collection.h"

#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"

const xq_expr *xq_py_is_flat(xq_py_lowering *l, const xq_py_value *array)
{
    return array->kind != XQ_PY_ARRAY || array->is_flat ? xq_boolean(true)
                                                        : XQ_PY_CALL(l, "is_flat", array->expr);
}

const xq_py_value *xq_py_flattened(xq_py_lowering *l, const xq_py_value *array)
{
    xq_py_value *flat = xq_py_new(l, *array);

    flat->is_flat = true;
    return flat;
}

const xq_expr *xq_py_flat_array(xq_py_lowering *l, const xq_py_value *array)
{
    return array->is_flat ? array->expr : XQ_PY_CALL(l, "flat", array->expr);
}

const xq_py_value *xq_py_field(xq_py_lowering *l, const xq_py_value *owner, const char *name)
{
    return xq_py_scalar(l, xq_inside(l->b, owner->expr, name));
}

const xq_expr *xq_py_range_holds(xq_py_lowering *l, const xq_py_value *range, const xq_py_value *item)
{
    const xq_expr *value;

    if (item->kind == XQ_PY_NONE || item->kind > XQ_PY_DOCUMENT) {
        return item->kind == XQ_PY_NONE ? xq_boolean(false) : NULL;
    }
    if (item->kind == XQ_PY_STRING) {
        value = item->is_literal ? xq_literal(l->b, &xq_type_untyped, item->expr->text) : item->expr;
    }
    else {
        value = xq_py_is_json(item) ? xq_py_json(l, item) : xq_py_operand(l, item);
    }
    return xq_holds(l->b, range->expr, value);
}

const xq_expr *xq_py_composite_equals(xq_py_lowering *l, const xq_py_value *composite,
                                      const xq_py_value *tuple)
{
    const xq_type *type = composite->expr->type;
    xq_list *fields = xq_list_new(l->pool);

    /* A table's row may have fields that are hidden, and a range has more to it than its bounds. */
    if (type->is_of_relation || xq_is_range(type)) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "this value cannot be compared with %s; compare its members one by one",
                       xq_py_kind_name(tuple));
    }
    XQ_EACH (const xq_type_field, field, type->fields) {
        xq_push(fields, xq_py_field(l, composite, field->name));
    }
    return xq_and(l->b, xq_not(l->b, xq_py_is_none(l, composite)),
                  xq_py_are_equal(l, xq_py_tuple(l, XQ_PY_AS_TUPLE, fields), tuple));
}
