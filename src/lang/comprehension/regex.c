/* re.search(), re.match() and re.fullmatch(), and the groups of what they find. */
#include "lang/comprehension/internal.h"

#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>

const xq_py_value *xq_py_flag(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_FLAGS, .flags = xq_py_flag_of(*call->variant)});
}

const xq_py_value *xq_py_search(xq_py_lowering *l, const xq_py_call *call)
{
    const char *text = xq_py_literal_text(l, "a pattern", xq_py_arg(call, 0));
    const xq_py_value *string = xq_py_arg(call, 1);
    const xq_py_value *flags = xq_py_option(call, 2, "flags");
    xq_py_value match = {.kind = XQ_PY_MATCH};
    xq_py_pattern pattern;
    const xq_expr *whole;

    if (flags && flags->kind != XQ_PY_FLAGS) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "the flags of a pattern are re.I, re.M and re.S");
    }
    if (!text || !xq_py_read_pattern(l->pool, text, flags ? flags->flags : 0, &pattern, l->b->error)) {
        return NULL;
    }
    if (string->kind != XQ_PY_STRING) {
        return string->kind == XQ_PY_NONE ? string : NULL;
    }
    /* The brackets make group 0. */
    whole = xq_literal(l->b, &xq_type_text,
                       apr_pstrcat(l->pool, pattern.flags & XQ_PY_IGNORECASE ? "(?i)" : "",
                                   strcmp(call->variant, "search") == 0 ? "(" : "^(", pattern.text,
                                   strcmp(call->variant, "fullmatch") == 0 ? ")$" : ")", NULL));
    match.truth = xq_definite(l->b, XQ_PY_CALL(l, "search", xq_py_operand(l, string), whole));
    match.expr = pattern.is_linear ? XQ_PY_CALL(l, "groups", xq_py_operand(l, string), whole) : NULL;
    match.groups = pattern.groups;
    return match.truth ? xq_py_new(l, match) : NULL;
}

const xq_py_value *xq_py_match_group(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *match = xq_py_arg(call, 0);
    apr_int64_t number = 0;

    if ((xq_count(call->args) > 1 && !xq_py_is_literal_integer(xq_py_arg(call, 1), &number)) || number < 0
        || number > match->groups) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "a group is given by a literal number, from 0 to %d",
                       match->groups);
    }
    if (!match->expr) {
        return xq_fail(l->b->error, XQ_ERR_VALUE,
                       "a pattern with |, a lazy repeat, a repeated group or a look-around can be tested, "
                       "but gives no groups");
    }
    return xq_py_scalar(l, XQ_PY_CALL(l, "item", match->expr, xq_py_integer(l, number)));
}
