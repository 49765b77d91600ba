/* Evaluating the nodes of a syntax tree. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/function/python.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

/* So many keys passed over in a dict count as one unit of work. */
enum {
    KEYS_PER_UNIT = 64
};

static xq_list *evaluate_children(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    xq_list *values = xq_list_new(l->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(values, xq_py_evaluate(l, scope, child));
    }
    return xq_failed(l->b->error) ? NULL : values;
}

const xq_py_value *xq_py_dict(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node, int first)
{
    xq_list *keys = xq_list_new(l->pool);
    xq_list *items = xq_list_new(l->pool);

    for (int i = first; i < xq_count(node->children); i++) {
        const xq_node *member = xq_child(node, i);
        const xq_py_value *value;
        int earlier;

        if (member->kind != XQ_PY_NODE_KEYWORD) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "the members of %s() must be keywords", node->text);
        }
        l->work += (apr_size_t)i / KEYS_PER_UNIT;
        if (!(value = xq_py_evaluate(l, scope, xq_child(member, 0)))) {
            return NULL;
        }
        if ((earlier = xq_index_of_text(keys, member->text)) >= 0) {
            xq_set(items, earlier, value);
        }
        else {
            xq_push(keys, member->text);
            xq_push(items, value);
        }
    }
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_DICT, .keys = keys, .items = items});
}

static const xq_py_value *evaluate_tuple(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_list *items;

    if (xq_count(node->children) > XQ_MAX_LIST) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "a list may have at most %d values", XQ_MAX_LIST);
    }
    items = evaluate_children(l, scope, node);
    return items ? xq_py_tuple(l, strcmp(node->text, "list") == 0 ? XQ_PY_AS_LIST : XQ_PY_AS_TUPLE, items)
                 : NULL;
}

const xq_expr *xq_py_only_after(xq_py_lowering *l, const xq_list *conditions, const xq_expr *value)
{
    if (!value || l->refusals == 0 || xq_count(conditions) == 0 || !xq_may_refuse(value)) {
        return value;
    }
    return xq_case(l->b, XQ_LIST(l->pool, xq_all(l->b, conditions)), XQ_LIST(l->pool, value));
}

bool xq_py_where(xq_py_lowering *l, xq_select *select, const xq_expr *condition)
{
    return xq_where(l->b, select, xq_py_only_after(l, select->filters, condition));
}

const xq_expr *xq_py_condition(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    l->asserted = node;
    return xq_py_truth(l, xq_py_evaluate(l, scope, node));
}

/*
 * The operands of `and` or `or`. Python may stop after the first, so the names that the others assign last
 * only if the whole is an `and` that is known to be true.
 */
static xq_list *evaluate_operands(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                  bool is_and)
{
    bool is_asserted = is_and && l->asserted == node;
    xq_list *operands = xq_list_new(l->pool);
    const xq_py_scope *certain = NULL;

    XQ_EACH (const xq_node, child, node->children) {
        l->asserted = is_asserted ? child : NULL;
        xq_push(operands, xq_py_evaluate(l, scope, child));
        certain = child_index == 0 || is_asserted ? xq_py_settled(scope) : certain;
    }
    xq_py_forget(scope, certain);
    return xq_failed(l->b->error) ? NULL : operands;
}

/* `and` and `or` give an operand. Their truth is kept apart, since that is all that a filter needs. */
static const xq_py_value *evaluate_junction(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    bool is_and = xq_text_is(node->text, "and");
    const xq_list *operands = evaluate_operands(l, scope, node, is_and);
    bool is_own_truth = true;
    xq_list *truths = xq_list_new(l->pool);
    xq_list *goes_on = xq_list_new(l->pool);
    xq_list *stops = xq_list_new(l->pool);
    const xq_expr *truth;
    xq_py_value *value;

    XQ_EACH (const xq_py_value, operand, operands) {
        const xq_expr *own = xq_py_truth(l, operand);
        const xq_expr *guarded = xq_py_only_after(l, goes_on, own);

        xq_push(truths, guarded == own ? own : xq_definite(l->b, guarded));
        xq_push(goes_on, is_and ? own : xq_not(l->b, own));
        xq_push(stops, is_and ? xq_not(l->b, own) : own);
        is_own_truth &= xq_py_is_bool(operand) && !operand->expr->nullable;
    }
    if (!operands || !(truth = is_and ? xq_all(l->b, truths) : xq_any(l->b, truths))) {
        return NULL;
    }
    if (is_own_truth) {
        return xq_py_scalar(l, truth);
    }
    apr_array_pop(stops);
    l->b->offset = node->offset;
    if ((value = xq_py_choose(l, stops, operands))) {
        value->truth = truth;
    }
    return value;
}

/* The names that the condition assigns are seen by the first value, but may not all have been by the second.
 */
static const xq_py_value *evaluate_conditional(xq_py_lowering *l, const xq_py_scope *scope,
                                               const xq_node *node)
{
    const xq_node *condition = xq_child(node, 0);
    const xq_py_scope *certain = xq_py_settled(scope);
    const xq_expr *truth = xq_py_condition(l, scope, condition);
    xq_list *values = xq_list_new(l->pool);

    if (condition->kind != XQ_NODE_INFIX || strcmp(condition->text, "and") != 0) {
        certain = xq_py_settled(scope);
    }
    for (int i = 1; i <= 2; i++) {
        xq_push(values, xq_py_evaluate(l, scope, xq_child(node, i)));
        xq_py_forget(scope, certain);
    }
    l->b->offset = node->offset;
    return xq_py_choose(l, XQ_LIST(l->pool, truth), values);
}

static const xq_py_value *evaluate_subscript(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_list *args = evaluate_children(l, scope, node);

    return args ? xq_py_apply(l, &(xq_py_call){.operation = xq_py_subscript,
                                               .name = "[]",
                                               .args = args,
                                               .offset = node->offset})
                : NULL;
}

static const xq_py_value *evaluate_generator(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_these *these = xq_py_spend(l, (apr_size_t)xq_count(node->children))
                                   ? xq_py_these_of(l->pool, node, NULL, NULL, l->b->error)
                                   : NULL;
    const xq_py_value *value;

    if (!these) {
        return NULL;
    }
    value =
        xq_py_new(l, (xq_py_value){.kind = XQ_PY_GENERATOR, .these = these, .scope = xq_py_settled(scope)});
    xq_push(l->generators, value);
    return value;
}

static const xq_py_value *evaluate(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_json *literal;

    switch (node->kind) {
    case XQ_NODE_NAME:
    case XQ_PY_NODE_THIS:
        return xq_py_name(l, scope, node);
    case XQ_PY_NODE_ASSIGNMENT:
        return xq_py_assign(l, scope, node);
    case XQ_PY_NODE_LAMBDA:
        return xq_fail(l->b->error, XQ_ERR_TYPE, "a lambda cannot be a value");
    case XQ_PY_NODE_TUPLE:
        return evaluate_tuple(l, scope, node);
    case XQ_PY_NODE_DICT:
        return xq_py_dict(l, scope, node, 0);
    case XQ_PY_NODE_ATTRIBUTE:
        return xq_py_attribute(l, scope, node);
    case XQ_PY_NODE_METHOD:
        return xq_py_call_method(l, scope, node);
    case XQ_PY_NODE_SUBSCRIPT:
        return evaluate_subscript(l, scope, node);
    case XQ_PY_NODE_CONDITIONAL:
        return evaluate_conditional(l, scope, node);
    case XQ_NODE_INFIX:
        return strcmp(node->text, "and") == 0 || strcmp(node->text, "or") == 0
                   ? evaluate_junction(l, scope, node)
                   : xq_py_call_function(l, scope, node);
    default:
        break;
    }
    if ((literal = xq_py_literal_json(l->pool, node))) {
        return xq_py_from_json(l, literal);
    }
    return xq_py_is_these(node) ? evaluate_generator(l, scope, node) : xq_py_call_function(l, scope, node);
}

const xq_py_value *xq_py_evaluate(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_value *value;

    if (!xq_py_spend(l, 1)) {
        return NULL;
    }
    l->b->offset = node->offset;
    l->depth++;
    value = evaluate(l, scope, node);
    l->depth--;
    if (xq_failed(l->b->error)) {
        xq_error_locate(l->b->error, node->offset);
        return NULL;
    }
    return value;
}
