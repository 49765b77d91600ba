/* Arithmetic and function calls. */
#include "lang/entity/entity.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/declared.h"
#include "query/function/function.h"
#include "query/literal.h"

static bool divides(const char *function)
{
    return xq_text_is(function, "divide") || xq_text_is(function, "quotient") || xq_text_is(function, "mod");
}

static bool is_literal_zero(const xq_expr *expr)
{
    return expr->kind == XQ_EXPR_LITERAL && xq_type_is_number(expr->type) && xq_entity_is_zero(expr->text);
}

/* The core's table has sums and products of numbers; ours has those of times and durations. */
static const xq_function *table_for(const char *function, const xq_list *operands)
{
    bool is_plain = xq_text_is(function, "add") || xq_text_is(function, "subtract")
                    || xq_text_is(function, "multiply") || xq_text_is(function, "negate");

    XQ_EACH (const xq_expr, operand, operands) {
        is_plain &=
            xq_type_is_number(operand->type) || operand->type->kind == XQ_UNTYPED || xq_is_member(operand);
    }
    return is_plain || !xq_has_function(xq_entity_functions, function) ? xq_common_functions
                                                                       : xq_entity_functions;
}

const xq_expr *xq_entity_call(xq_binder *b, const char *function, const char *spelling, const xq_list *args)
{
    xq_list *operands = xq_list_new(b->pool);
    const xq_expr *result;

    XQ_EACH (const xq_expr, arg, args) {
        if (!arg) {
            return NULL;
        }
        xq_push(operands, xq_entity_operand(b, arg));
    }
    if (!(result = xq_apply(XQ_TRIAL(b), table_for(function, operands), function, operands))) {
        return xq_mismatch(b, spelling, args);
    }
    if (divides(function) && is_literal_zero(xq_at(args, 1))) {
        return xq_entity_at(
            b, ((const xq_expr *)xq_at(args, 1))->offset,
            xq_fail_code(b->error, XQ_ERR_INPUT, XQ_CODE_DIVISION_BY_ZERO, "the divisor is zero"));
    }
    return result;
}

bool xq_entity_check_declared(xq_binder *b, const char *name, const xq_list *known)
{
    if (xq_find_declared(b, name)) {
        return true;
    }
    if (xq_error_set(b->error, XQ_ERR_UNKNOWN_FUNCTION, "there is no function '%s'", name)) {
        b->error->suggestion = xq_name_nearest(b->pool, name, known);
    }
    return false;
}

const xq_expr *xq_entity_call_declared(xq_binder *b, const char *name, const xq_list *args)
{
    xq_list *passed = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, arg, args) {
        if (!arg) {
            return NULL;
        }
        xq_push(passed, arg->kind == XQ_EXPR_LITERAL && arg->type == &xq_type_text
                            ? xq_literal(b, &xq_type_untyped, arg->text)
                            : arg);
    }
    return xq_call_declared(b, xq_find_declared(b, name), passed, NULL);
}
