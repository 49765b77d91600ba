/* The arithmetic operators, where they need more than a function of the core. */
#include "lang/comprehension/internal.h"

#include "query/function/function.h"

enum {
    INT8_BITS = 64,
    TOO_MANY_BITS
};

/* How many bits, with its sign, a value needs at most as an integer. */
static int bits_of(const xq_py_value *value)
{
    const xq_type *type = value->kind == XQ_PY_NUMBER ? value->expr->type : NULL;
    apr_int64_t number;

    if (value->bits > 0) {
        return value->bits;
    }
    if (type == &xq_type_boolean || type == &xq_type_int2 || type == &xq_type_int4
        || (xq_py_is_literal_integer(value, &number) && number >= APR_INT32_MIN && number <= APR_INT32_MAX)) {
        return INT8_BITS / 2;
    }
    return TOO_MANY_BITS;
}

/* Integers are computed as numerics, which do not overflow; or as int8 where that is safe, for an index. */
const xq_py_value *xq_py_exactly(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    const xq_py_value *last = xq_py_arg(call, xq_count(call->args) - 1);
    int left = bits_of(first);
    int right = bits_of(last);
    int bits = strcmp(call->variant, "multiply") == 0 ? left + right : (left > right ? left : right) + 1;
    xq_list *operands = xq_list_new(l->pool);
    xq_py_value *result;

    if (first->kind == XQ_PY_TUPLE && last->kind == XQ_PY_TUPLE && strcmp(call->variant, "add") == 0) {
        xq_py_spend(l, (apr_size_t)xq_count(first->items) + (apr_size_t)xq_count(last->items));
        return xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE,
                                          .items = apr_array_append(l->pool, first->items, last->items)});
    }
    if (bits > INT8_BITS) {
        return xq_py_compute(l, call);
    }
    XQ_EACH (const xq_py_value, arg, call->args) {
        xq_push(operands, xq_py_operand(l, arg));
    }
    if ((result = xq_py_scalar(l, xq_apply(l->b, xq_common_functions, call->variant, operands)))) {
        result->bits = bits;
    }
    return result;
}

static bool is_literal_zero(const xq_py_value *value)
{
    const char *text = value->is_literal && value->kind == XQ_PY_NUMBER ? value->expr->text : "1";

    return strcmp(text, "false") == 0 || strchr("eE", text[strspn(text, "-0.")]);
}

static bool is_literal_negative(const xq_py_value *value)
{
    return value->is_literal && value->kind == XQ_PY_NUMBER && *value->expr->text == '-'
           && !is_literal_zero(value);
}

static const xq_py_value *refuse_zero(xq_py_lowering *l, const char *message)
{
    return xq_fail_code(l->b->error, XQ_ERR_VALUE, XQ_CODE_DIVISION_BY_ZERO, "%s", message);
}

const xq_py_value *xq_py_divide(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result = xq_py_compute(l, call);

    return result && is_literal_zero(xq_py_arg(call, 1)) ? refuse_zero(l, "division by zero") : result;
}

/* A power of integers is an integer only if the exponent is not negative, which must be known beforehand. */
const xq_py_value *xq_py_power(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *exponent = xq_py_arg(call, 1);
    const xq_py_value *whole = NULL;

    if (is_literal_negative(exponent) && is_literal_zero(xq_py_arg(call, 0))) {
        return refuse_zero(l, "zero cannot be raised to a negative power");
    }
    if (exponent->is_literal && !is_literal_negative(exponent)) {
        whole = xq_py_compute(l, &(xq_py_call){.variant = "whole_power", .args = call->args});
    }
    return whole ? whole : xq_py_compute(l, call);
}

const xq_py_value *xq_py_shift(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result = xq_py_compute(l, call);

    return result && is_literal_negative(xq_py_arg(call, 1))
               ? xq_fail(l->b->error, XQ_ERR_VALUE, "negative shift count")
               : result;
}
