/*
 * Arithmetic. SQL has one type, numeric, for Python's large ints and its floats, so a number carries two more
 * things: when it is an int, and of a quotient its exact parts, so that 1 / 3 * 3 is 1.
 */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"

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

const xq_expr *xq_py_is_whole(const xq_py_value *number)
{
    return number->is_whole ? number->is_whole : xq_boolean(xq_py_is_index(number));
}

xq_py_value *xq_py_whole_if(xq_py_value *number, const xq_expr *condition)
{
    if (number && number->kind == XQ_PY_NUMBER && !xq_py_is_index(number) && condition != xq_boolean(false)) {
        number->is_whole = condition;
    }
    return number;
}

/* When all of `numbers` are ints. */
static const xq_expr *are_whole(xq_py_lowering *l, const xq_list *numbers)
{
    xq_list *tests = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, number, numbers) {
        xq_push(tests, xq_py_is_whole(number));
    }
    return xq_index_of(tests, xq_boolean(false)) >= 0 ? xq_boolean(false) : xq_all(l->b, tests);
}

/* xq_py_compute, for a function that gives an int of ints. */
static xq_py_value *compute_alike(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result = xq_py_compute(l, call);

    return result ? xq_py_whole_if(xq_py_new(l, *result), are_whole(l, call->args)) : NULL;
}

static bool are_numbers(const xq_list *values)
{
    XQ_EACH (const xq_py_value, value, values) {
        if (value->kind != XQ_PY_NUMBER) {
            return false;
        }
    }
    return true;
}

const xq_expr *xq_py_precise(xq_py_lowering *l, const xq_py_value *number)
{
    return number->numerator ? XQ_PY_CALL(l, "divide", number->numerator, number->denominator)
                             : xq_py_operand(l, number);
}

static const xq_expr *numerator_of(xq_py_lowering *l, const xq_py_value *number)
{
    return number->numerator ? number->numerator : xq_py_operand(l, number);
}

/* `value` times the denominator of `number`, if that has one. A NULL `value` is 1. */
static const xq_expr *scaled(xq_py_lowering *l, const xq_expr *value, const xq_py_value *number)
{
    return value && number->denominator ? XQ_PY_CALL(l, "multiply", value, number->denominator)
           : value                      ? value
                                        : number->denominator;
}

/* Equal quotients must be equal however they were reached, so the value is the float that is nearest. */
static xq_py_value *quotient(xq_py_lowering *l, const xq_expr *numerator, const xq_expr *denominator)
{
    xq_py_value *result =
        xq_py_scalar(l, XQ_PY_CALL(l, "nearest_float", XQ_PY_CALL(l, "divide", numerator, denominator)));

    if (result) {
        result->numerator = numerator;
        result->denominator = denominator;
    }
    return result;
}

/* Add, subtract, multiply or change the sign, where an operand is a quotient. */
static const xq_py_value *compute_quotient(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    const xq_py_value *second = xq_py_option(call, 1, "");
    const xq_expr *left = numerator_of(l, first);
    const xq_expr *right = second ? numerator_of(l, second) : NULL;
    const xq_expr *denominator = second ? scaled(l, first->denominator, second) : first->denominator;
    const xq_expr *numerator;

    if (!second) {
        numerator = XQ_PY_CALL(l, call->variant, left);
        denominator = strcmp(call->variant, "abs") == 0 ? XQ_PY_CALL(l, "abs", denominator) : denominator;
    }
    else if (strcmp(call->variant, "multiply") == 0) {
        numerator = XQ_PY_CALL(l, "multiply", left, right);
    }
    else {
        numerator = XQ_PY_CALL(l, call->variant, scaled(l, left, second), scaled(l, right, first));
    }
    return xq_py_whole_if(quotient(l, numerator, denominator), are_whole(l, call->args));
}

static const xq_py_value *combine_collections(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    const xq_py_value *second = xq_py_arg(call, 1);
    xq_py_class as = first->as == XQ_PY_AS_EITHER ? second->as : first->as;
    const xq_py_value *both;

    if (strcmp(call->variant, "subtract") == 0 && xq_py_is_set(first)) {
        return xq_py_combine_sets(l, call->variant, first, second);
    }
    if (strcmp(call->variant, "add") != 0 || !xq_py_are_one_class(first, second) || as > XQ_PY_AS_EITHER) {
        return NULL;
    }
    if (first->kind == XQ_PY_TUPLE && second->kind == XQ_PY_TUPLE) {
        xq_py_spend(l, (apr_size_t)xq_count(first->items) + (apr_size_t)xq_count(second->items));
        return xq_py_tuple(l, as, apr_array_append(l->pool, first->items, second->items));
    }
    both = XQ_PY_APPLY(l, xq_py_chain, NULL, first, second);
    return as == XQ_PY_AS_TUPLE ? XQ_PY_APPLY(l, xq_py_list, "tuple", both) : both;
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

    if (xq_count(call->args) == 2 && xq_py_is_collection(first) && xq_py_is_collection(last)) {
        return combine_collections(l, call);
    }
    if ((first->numerator || last->numerator) && are_numbers(call->args)) {
        return compute_quotient(l, call);
    }
    if (bits > INT8_BITS || !xq_has_function(xq_common_functions, call->variant)) {
        return compute_alike(l, call);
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

/* Over one denominator, `/`, `//` and `%` need only the numerators. */
static const xq_py_value *divide_numbers(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    const xq_py_value *second = xq_py_arg(call, 1);
    const xq_expr *left = scaled(l, numerator_of(l, first), second);
    const xq_expr *right = scaled(l, numerator_of(l, second), first);
    const xq_expr *denominator = scaled(l, first->denominator, second);
    const xq_expr *result;

    if (strcmp(call->variant, "divide") == 0) {
        /* A denominator that is null has made `left` or `right` null too. */
        return quotient(l, left, XQ_PY_CALL(l, "unless_zero", right));
    }
    result = XQ_PY_CALL(l, call->variant, left, right);
    if (denominator && strcmp(call->variant, "modulo") == 0) {
        return xq_py_whole_if(quotient(l, result, denominator), are_whole(l, call->args));
    }
    result = denominator ? XQ_PY_CALL(l, "float", result) : result;
    return xq_py_whole_if(xq_py_scalar(l, result), are_whole(l, call->args));
}

const xq_py_value *xq_py_divide(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result;

    if (xq_py_arg(call, 0)->kind == XQ_PY_STRING && strcmp(call->variant, "modulo") == 0) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "'%%' does not format a string; write an f-string, such as f'{x:.2f}'");
    }
    result = are_numbers(call->args) ? divide_numbers(l, call) : xq_py_compute(l, call);
    return result && is_literal_zero(xq_py_arg(call, 1)) ? refuse_zero(l, "division by zero") : result;
}

const xq_py_value *xq_py_divmod(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_call part = *call;
    const xq_py_value *whole, *rest;

    part.variant = "floor_divide";
    if (!(whole = xq_py_divide(l, &part))) {
        return NULL;
    }
    part.variant = "modulo";
    rest = xq_py_divide(l, &part);
    return rest ? xq_py_if(l, xq_py_is_none(l, whole), xq_py_none(l),
                           xq_py_tuple(l, XQ_PY_AS_TUPLE, XQ_LIST(l->pool, whole, rest)))
                : NULL;
}

/* A power of integers is an integer only if the exponent is not negative. */
const xq_py_value *xq_py_power(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *exponent = xq_py_arg(call, 1);
    bool is_real = strcmp(call->variant, "real") == 0;
    const xq_py_value *power;
    const xq_expr *is_whole;

    if (is_literal_negative(exponent) && is_literal_zero(xq_py_arg(call, 0))) {
        return refuse_zero(l, "zero cannot be raised to a negative power");
    }
    if (!is_real && exponent->is_literal && !is_literal_negative(exponent)
        && (power = xq_py_compute(l, &(xq_py_call){.variant = "whole_power", .args = call->args}))) {
        return power;
    }
    power = xq_py_compute(l, &(xq_py_call){.variant = "power", .args = call->args});
    is_whole = are_whole(l, call->args);
    if (!power || power->kind == XQ_PY_NONE || is_real || is_whole == xq_boolean(false)
        || is_literal_negative(exponent)) {
        return power;
    }
    is_whole =
        xq_and(l->b, is_whole, xq_compare(l->b, XQ_GE, xq_py_operand(l, exponent), xq_integer(l->b, 0)));
    if (xq_py_arg(call, 0)->is_whole || exponent->is_whole) {
        const xq_expr *exact =
            XQ_PY_CALL(l, "whole_power", XQ_PY_CALL(l, "int", xq_py_operand(l, xq_py_arg(call, 0))),
                       XQ_PY_CALL(l, "int", xq_py_operand(l, exponent)));

        power = xq_py_scalar(l, xq_if(l->b, is_whole, exact, power->expr));
    }
    return power ? xq_py_whole_if(xq_py_new(l, *power), is_whole) : NULL;
}

const xq_py_value *xq_py_shift(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result = xq_py_compute(l, call);

    return result && is_literal_negative(xq_py_arg(call, 1))
               ? xq_fail(l->b->error, XQ_ERR_VALUE, "negative shift count")
               : result;
}

/* A function of numbers, which sees all the digits of a quotient. int() and float() read text too. */
const xq_py_value *xq_py_math(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    xq_list *args = xq_list_copy(l->pool, call->args);
    const char *name =
        strcmp(call->variant, "trunc") == 0 && first->kind != XQ_PY_STRING ? "int" : call->variant;
    const xq_py_value *result;

    if (first->numerator && strcmp(name, "float") == 0) {
        return quotient(l, first->numerator, first->denominator);
    }
    xq_set(args, 0, first->numerator ? xq_py_scalar(l, xq_py_precise(l, first)) : first);
    result =
        xq_index_of(args, NULL) < 0 ? xq_py_compute(l, &(xq_py_call){.variant = name, .args = args}) : NULL;
    return result && first->numerator && strcmp(name, "fabs") == 0 ? XQ_PY_COMPUTE(l, "nearest_float", result)
                                                                   : result;
}

const xq_py_value *xq_py_round(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *number = xq_py_arg(call, 0);
    const xq_py_value *places = xq_py_option(call, 1, "ndigits");
    bool has_places = places && places->kind != XQ_PY_NONE;
    const xq_py_value *rounded = xq_py_math(
        l, &(xq_py_call){.variant = call->variant,
                         .args = has_places ? XQ_LIST(l->pool, number, places) : XQ_LIST(l->pool, number)});

    if (!rounded || !has_places || rounded->kind == XQ_PY_NONE) {
        return rounded;
    }
    return xq_py_whole_if(xq_py_new(l, *rounded), places->expr->nullable ? xq_or(l->b, xq_py_is_whole(number),
                                                                                 xq_py_is_none(l, places))
                                                                         : xq_py_is_whole(number));
}
