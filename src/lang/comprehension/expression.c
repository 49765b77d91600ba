/* Evaluating the nodes of a syntax tree, and finding names. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>

/* So many names passed over in a scope count as one unit of work. */
enum {
    NAMES_PER_UNIT = 64
};

bool xq_py_spend(xq_py_lowering *l, apr_size_t work)
{
    l->work += work;
    if (l->work > XQ_MAX_LOWERED || l->depth > 2 * XQ_MAX_HEIGHT) {
        xq_error_set(l->b->error, XQ_ERR_LIMIT,
                     "the query is too large: it comes to more than %d expressions or %d levels",
                     XQ_MAX_LOWERED, 2 * XQ_MAX_HEIGHT);
    }
    return !xq_failed(l->b->error);
}

const xq_py_scope *xq_py_bind(xq_py_lowering *l, const xq_py_scope *outer, const char *name,
                              const xq_py_value *value)
{
    return apr_pmemdup(l->pool, &(xq_py_scope){outer, name, value, NULL}, sizeof(xq_py_scope));
}

const xq_py_value *xq_py_lookup(xq_py_lowering *l, const xq_py_scope *scope, const char *name)
{
    for (int passed = 1; scope; scope = scope->outer, passed++) {
        if (scope->name && strcmp(scope->name, name) == 0) {
            return scope->value;
        }
        l->work += passed % NAMES_PER_UNIT == 0;
    }
    return NULL;
}

static const xq_json *named_value(const xq_py_scope *scope, const char *name)
{
    const xq_json *json = NULL;

    for (; scope && !json; scope = scope->outer) {
        json = xq_json_get(scope->values, name);
    }
    return json;
}

bool xq_py_is_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    return node->kind == XQ_PY_NODE_THIS
           || (node->kind == XQ_NODE_NAME && strcmp(node->text, "this") == 0
               && !xq_py_lookup(l, scope, node->text) && !named_value(scope, node->text));
}

static const xq_py_value *evaluate_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_value *value =
        xq_py_lookup(l, scope, node->kind == XQ_PY_NODE_THIS ? node->text : XQ_PY_THIS);

    return value ? value
                 : xq_fail(l->b->error, XQ_ERR_UNKNOWN_TABLE, "no 'for' has given %s a value", node->text);
}

static const xq_py_value *evaluate_name(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_value *variable = xq_py_lookup(l, scope, node->text);
    const xq_json *json;
    const xq_table *table;

    if (variable) {
        return variable;
    }
    if ((json = named_value(scope, node->text))) {
        return xq_py_from_json(l, json);
    }
    if (strcmp(node->text, "this") == 0) {
        return evaluate_this(l, scope, node);
    }
    if (!(table = xq_bind_table(l->b, node->text, XQ_LOOSELY))) {
        l->b->error->message = apr_psprintf(l->pool, "name '%s' is not defined", node->text);
        return NULL;
    }
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_ENTITY, .table = table});
}

static xq_list *evaluate_children(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    xq_list *values = xq_list_new(l->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(values, xq_py_evaluate(l, scope, child));
    }
    return xq_failed(l->b->error) ? NULL : values;
}

static void spread(xq_py_lowering *l, xq_list *args, const xq_node *star, const xq_py_value *list)
{
    if (list->kind != XQ_PY_TUPLE) {
        xq_py_refuse(l, "what follows *", list);
        xq_error_locate(l->b->error, star->offset);
    }
    else if (list->items && xq_py_spend(l, (apr_size_t)xq_count(list->items))) {
        apr_array_cat(args, list->items);
    }
}

xq_list *xq_py_arguments(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *call, int first,
                         xq_list *keywords)
{
    xq_list *args = xq_list_new(l->pool);

    for (int i = first; i < xq_count(call->children); i++) {
        const xq_node *child = xq_child(call, i);
        bool is_plain = child->kind != XQ_PY_NODE_STAR && child->kind != XQ_PY_NODE_KEYWORD;
        const xq_py_value *value = xq_py_evaluate(l, scope, is_plain ? child : xq_child(child, 0));

        if (value && child->kind == XQ_PY_NODE_STAR) {
            spread(l, args, child, value);
        }
        else {
            xq_push(args, value);
        }
        if (child->kind == XQ_PY_NODE_KEYWORD) {
            xq_push(keywords, child->text);
        }
    }
    return xq_failed(l->b->error) ? NULL : args;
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
        l->work += (apr_size_t)i / NAMES_PER_UNIT;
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
    const xq_list *items = evaluate_children(l, scope, node);

    return items ? xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE, .items = items}) : NULL;
}

/* `and` and `or` give an operand. Their truth is kept apart, since that is all that a filter needs. */
static const xq_py_value *evaluate_junction(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_list *operands = evaluate_children(l, scope, node);
    bool is_and = xq_text_is(node->text, "and");
    bool is_own_truth = true;
    xq_list *truths = xq_list_new(l->pool);
    const xq_expr *truth;
    xq_py_value *value;

    XQ_EACH (const xq_py_value, operand, operands) {
        xq_push(truths, xq_py_truth(l, operand));
        is_own_truth &= xq_py_is_bool(operand) && !operand->expr->nullable;
    }
    if (!operands || !(truth = is_and ? xq_all(l->b, truths) : xq_any(l->b, truths))) {
        return NULL;
    }
    if (is_own_truth) {
        return xq_py_scalar(l, truth);
    }
    apr_array_pop(truths);
    for (int i = 0; is_and && i < xq_count(truths); i++) {
        xq_set(truths, i, xq_not(l->b, xq_at(truths, i)));
    }
    l->b->offset = node->offset;
    if ((value = xq_py_choose(l, truths, operands))) {
        value->truth = truth;
    }
    return value;
}

static const xq_py_value *evaluate_conditional(xq_py_lowering *l, const xq_py_scope *scope,
                                               const xq_node *node)
{
    const xq_list *parts = evaluate_children(l, scope, node);
    const xq_expr *truth = parts ? xq_py_truth(l, xq_at(parts, 0)) : NULL;

    l->b->offset = node->offset;
    return truth
               ? xq_py_choose(l, XQ_LIST(l->pool, truth), XQ_LIST(l->pool, xq_at(parts, 1), xq_at(parts, 2)))
               : NULL;
}

static const xq_py_value *evaluate_subscript(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_list *args = evaluate_children(l, scope, node);

    return args ? xq_py_apply(l, &(xq_py_call){xq_py_subscript, NULL, "[]", args}) : NULL;
}

static const xq_py_value *evaluate_generator(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_these *these = xq_py_spend(l, (apr_size_t)xq_count(node->children))
                                   ? xq_py_these_of(l->pool, node, NULL, l->b->error)
                                   : NULL;
    const xq_py_value *value;

    if (!these) {
        return NULL;
    }
    value = xq_py_new(l, (xq_py_value){.kind = XQ_PY_GENERATOR, .these = these, .scope = scope});
    xq_push(l->generators, value);
    return value;
}

static const xq_py_value *evaluate(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_json *literal;

    switch (node->kind) {
    case XQ_NODE_NAME:
        return evaluate_name(l, scope, node);
    case XQ_PY_NODE_THIS:
        return evaluate_this(l, scope, node);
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
    if (node->kind == XQ_PY_NODE_TUPLE || node->kind == XQ_PY_NODE_DICT) {
        return node->kind == XQ_PY_NODE_DICT ? xq_py_dict(l, scope, node, 0) : evaluate_tuple(l, scope, node);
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
