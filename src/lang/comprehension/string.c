/* The methods of strings, where they need more than one function of the core. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>

/* Python takes strip(None) for strip(). */
const xq_py_value *xq_py_strip(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_call of_space = *call;

    if (xq_count(call->args) == 2 && xq_py_arg(call, 1)->kind == XQ_PY_NONE) {
        of_space.args = XQ_LIST(l->pool, xq_py_arg(call, 0));
    }
    return xq_py_compute(l, &of_space);
}

const xq_py_value *xq_py_has_affix(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *string = xq_py_arg(call, 0);
    const xq_py_value *affixes = xq_py_arg(call, 1);
    xq_list *tests = xq_list_new(l->pool);

    if (affixes->kind != XQ_PY_TUPLE) {
        return xq_py_compute(l, call);
    }
    XQ_EACH (const xq_py_value, affix, affixes->items) {
        const xq_py_value *test = xq_py_apply(l, &(xq_py_call){.operation = xq_py_compute,
                                                               .variant = call->variant,
                                                               .name = call->name,
                                                               .args = XQ_LIST(l->pool, string, affix)});

        xq_push(tests, test ? test->expr : NULL);
    }
    if (xq_count(tests) == 0) {
        xq_push(tests,
                xq_if(l->b, xq_py_is_none(l, string), xq_null(l->b, &xq_type_boolean), xq_boolean(false)));
    }
    return xq_py_scalar(l, xq_any(l->b, tests));
}

static bool is_empty_literal(const xq_py_value *value)
{
    return value->is_literal && value->kind == XQ_PY_STRING && *value->expr->text == '\0';
}

const xq_py_value *xq_py_split(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *string = xq_py_arg(call, 0);
    const xq_py_value *separator = xq_py_option(call, 1, "sep");
    const xq_py_value *most = xq_py_option(call, 2, "maxsplit");
    const xq_py_value *parts;

    if (!separator || separator->kind == XQ_PY_NONE) {
        return most ? xq_fail(l->b->error, XQ_ERR_TYPE, "split() takes maxsplit only with a separator")
                    : XQ_PY_COMPUTE(l, "split", string);
    }
    if (is_empty_literal(separator)) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "split() cannot take an empty separator");
    }
    parts = XQ_PY_COMPUTE(l, "split", string, separator);
    if (!parts || !most) {
        return parts;
    }
    return xq_py_is_index(most) ? xq_py_scalar(
               l, XQ_PY_CALL(l, "rejoin", parts->expr, xq_py_operand(l, separator), xq_py_operand(l, most)))
                                : NULL;
}

static const xq_py_value *slice(xq_py_lowering *l, const xq_py_value *string, const xq_py_value *start,
                                const xq_py_value *stop)
{
    return XQ_PY_APPLY(l, xq_py_subscript, "[]", string, start, stop);
}

const xq_py_value *xq_py_partition(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *string = xq_py_arg(call, 0);
    const xq_py_value *given = xq_py_arg(call, 1);
    const xq_py_value *separator, *found, *edge, *start, *end;
    const xq_expr *is_missing;

    if (given->kind != XQ_PY_STRING) {
        return given->kind == XQ_PY_NONE ? given : NULL;
    }
    separator = given->is_literal && !is_empty_literal(given) ? given : XQ_PY_COMPUTE(l, "separator", given);
    if (!(found = XQ_PY_COMPUTE(l, call->variant, string, separator))) {
        return NULL;
    }
    /* Where there is no separator, an empty one stands at the edge that was searched last. */
    edge = strcmp(call->variant, "index_of") == 0 ? XQ_PY_COMPUTE(l, "length", string) : xq_py_number(l, 0);
    is_missing = xq_compare(l->b, XQ_LT, found->expr, xq_integer(l->b, 0));
    start = xq_py_if(l, is_missing, edge, found);
    end =
        xq_py_if(l, is_missing, edge, XQ_PY_COMPUTE(l, "add", found, XQ_PY_COMPUTE(l, "length", separator)));
    return xq_py_if(l, xq_or(l->b, xq_py_is_none(l, string), xq_py_is_none(l, given)), xq_py_none(l),
                    xq_py_tuple(l, XQ_PY_AS_TUPLE,
                                XQ_LIST(l->pool, slice(l, string, xq_py_none(l), start),
                                        slice(l, string, start, end), slice(l, string, end, xq_py_none(l)))));
}

/* The `variant` names the core's functions, with spaces between, to be called in turn. */
const xq_py_value *xq_py_change_case(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *string = XQ_PY_COMPUTE(l, "without_special_letters", xq_py_arg(call, 0));

    XQ_EACH (const char, step, xq_split(l->pool, call->variant, ' ')) {
        string = XQ_PY_COMPUTE(l, step, string);
    }
    return string;
}

const xq_py_value *xq_py_justify(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *fill = xq_py_option(call, 2, "");
    const char *text = strcmp(call->variant, "pad_after_sign") == 0 ? "0"
                       : fill ? xq_py_literal_text(l, "the character to fill with", fill)
                              : " ";

    if (text && xq_utf8_count(text, strlen(text)) != 1) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() fills with exactly one character", call->name);
    }
    return text ? xq_py_compute(l, &(xq_py_call){.variant = call->variant,
                                                 .args = XQ_LIST(l->pool, xq_py_arg(call, 0),
                                                                 xq_py_arg(call, 1), xq_py_string(l, text))})
                : NULL;
}

const xq_py_value *xq_py_index_in_text(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *index = xq_py_compute(l, call);

    return index ? XQ_PY_COMPUTE(l, "found", index) : NULL;
}

/* In halves, which keeps the expression low however many parts there are. */
static const xq_py_value *concatenation(xq_py_lowering *l, const xq_list *parts, int first, int end)
{
    int middle = first + (end - first) / 2;
    const xq_py_value *left, *right;

    if (end - first == 1) {
        return xq_at(parts, first);
    }
    left = concatenation(l, parts, first, middle);
    right = concatenation(l, parts, middle, end);
    if (left && right && left->is_literal && right->is_literal) {
        return xq_py_string(l, apr_pstrcat(l->pool, left->expr->text, right->expr->text, NULL));
    }
    return XQ_PY_COMPUTE(l, "concat", left, right);
}

const xq_py_value *xq_py_concat(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_count(call->args) > 0 ? concatenation(l, call->args, 0, xq_count(call->args))
                                    : xq_py_string(l, "");
}
