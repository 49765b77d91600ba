/* The functions that a query can call by name. Each operator is one of them. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/function/declared.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"

#include <limits.h>

/* How a function takes its arguments. */
typedef enum {
    VALUES,
    AS_THEY_ARE, /* a choice is not taken apart */
    OVER_THIS,   /* after a collection, a second argument is a formula of `this` */
    WITH_CLASS,  /* the second names a type */
    NAMED        /* by position or keyword, and 0 if optional and left out; `variant` lists the names */
} manner;

typedef struct {
    const char *name;
    int least, most;
    manner takes;
    xq_py_operation *operation;
    const char *variant;
} builtin;

enum {
    MANY = INT_MAX
};

static const xq_py_value *logical(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *truths = xq_list_new(l->pool);
    const xq_expr *result;

    XQ_EACH (const xq_py_value, arg, call->args) {
        xq_push(truths, xq_py_truth(l, arg));
    }
    if (xq_text_is(call->variant, "xor")) {
        result = xq_at(truths, 0);
        for (int i = 1; i < xq_count(truths); i++) {
            result = xq_compare(l->b, XQ_NE, result, xq_at(truths, i));
        }
    }
    else {
        result = xq_text_is(call->variant, "or") ? xq_any(l->b, truths) : xq_all(l->b, truths);
    }
    return xq_py_scalar(l, xq_text_is(call->variant, "not") ? xq_not(l->b, result) : result);
}

static const xq_py_value *itself(xq_py_lowering *l, const xq_py_call *call)
{
    (void)l;
    return xq_py_arg(call, 0);
}

static const xq_py_value *text_of(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);

    return xq_py_is_bool(value) ? xq_py_scalar(l, xq_py_function(l, "str", XQ_LIST(l->pool, value->expr)))
                                : xq_py_compute(l, call);
}

static const xq_py_value *identity_of(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    xq_py_value *identity;

    if (value->kind != XQ_PY_ROW) {
        return value->kind == XQ_PY_NONE ? value : NULL;
    }
    if ((identity = xq_py_scalar(l, xq_identity_text(l->b, value->expr)))) {
        identity->identified = value->expr;
    }
    return identity;
}

static const xq_py_value *rounded(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_call whole = *call;

    if (xq_count(call->args) == 2 && xq_py_arg(call, 1)->kind == XQ_PY_NONE) {
        whole.args = XQ_LIST(l->pool, xq_py_arg(call, 0));
    }
    return xq_py_compute(l, &whole);
}

static const builtin builtins[] = {
    {"eq", 2, 2, VALUES, xq_py_equal, "=="},
    {"ne", 2, 2, VALUES, xq_py_equal, "!="},
    {"lt", 2, 2, VALUES, xq_py_order, "<"},
    {"le", 2, 2, VALUES, xq_py_order, "<="},
    {"gt", 2, 2, VALUES, xq_py_order, ">"},
    {"ge", 2, 2, VALUES, xq_py_order, ">="},
    {"in_", 2, 2, VALUES, xq_py_contains, "item first"},
    {"contains", 2, 2, VALUES, xq_py_contains, NULL},
    {"and_", 2, MANY, AS_THEY_ARE, logical, "and"},
    {"or_", 2, MANY, AS_THEY_ARE, logical, "or"},
    {"xor_", 2, MANY, AS_THEY_ARE, logical, "xor"},
    {"not_", 1, 1, AS_THEY_ARE, logical, "not"},
    {"invert", 1, 1, AS_THEY_ARE, logical, "not"},
    {"bool", 1, 1, AS_THEY_ARE, logical, "and"},

    {"add", 2, 2, VALUES, xq_py_exactly, "add"},
    {"sub", 2, 2, VALUES, xq_py_exactly, "subtract"},
    {"mul", 2, 2, VALUES, xq_py_exactly, "multiply"},
    {"neg", 1, 1, VALUES, xq_py_exactly, "negate"},
    {"pos", 1, 1, VALUES, xq_py_compute, "plus"},
    {"div", 2, 2, VALUES, xq_py_divide, "divide"},
    {"truediv", 2, 2, VALUES, xq_py_divide, "divide"},
    {"floordiv", 2, 2, VALUES, xq_py_divide, "floor_divide"},
    {"mod", 2, 2, VALUES, xq_py_divide, "modulo"},
    {"pow_", 2, 2, VALUES, xq_py_power, "power"},
    {"lshift", 2, 2, VALUES, xq_py_shift, "shift_left"},
    {"rshift", 2, 2, VALUES, xq_py_shift, "shift_right"},
    {"abs", 1, 1, VALUES, xq_py_compute, "abs"},
    {"abs_", 1, 1, VALUES, xq_py_compute, "abs"},
    {"round", 1, 2, VALUES, rounded, "round_even"},
    {"int", 1, 1, VALUES, xq_py_compute, "int"},
    {"float", 1, 1, VALUES, xq_py_compute, "float"},

    {"count", 1, 1, VALUES, xq_py_size, "collection"},
    {"length", 1, 1, VALUES, xq_py_size, "string"},
    {"len", 1, 1, VALUES, xq_py_size, NULL},
    {"all_", 1, MANY, OVER_THIS, xq_py_quantify, "all"},
    {"all", 1, MANY, OVER_THIS, xq_py_quantify, "all"},
    {"any_", 1, MANY, OVER_THIS, xq_py_quantify, "any"},
    {"any", 1, MANY, OVER_THIS, xq_py_quantify, "any"},
    {"sum_", 1, MANY, OVER_THIS, xq_py_aggregate, "sum"},
    {"sum", 1, MANY, OVER_THIS, xq_py_aggregate, "sum"},
    {"min_", 1, MANY, OVER_THIS, xq_py_aggregate, "min"},
    {"min", 1, MANY, OVER_THIS, xq_py_aggregate, "min"},
    {"max_", 1, MANY, OVER_THIS, xq_py_aggregate, "max"},
    {"max", 1, MANY, OVER_THIS, xq_py_aggregate, "max"},
    {"avg", 1, MANY, OVER_THIS, xq_py_aggregate, "avg"},

    {"is_instance", 2, 2, WITH_CLASS, xq_py_is_instance, NULL},
    {"is_a", 2, 2, WITH_CLASS, xq_py_is_instance, NULL},
    {"isinstance", 2, 2, WITH_CLASS, xq_py_is_instance, NULL},
    {"str", 1, 1, VALUES, text_of, "str"},
    {"id", 1, 1, VALUES, identity_of, NULL},
    {"q", 1, 1, AS_THEY_ARE, itself, NULL},
    {"date", 3, 3, NAMED, xq_py_moment, "year month day"},
    {"datetime", 3, 6, NAMED, xq_py_moment, "year month day hour minute second"},
    {"timedelta", 0, 7, NAMED, xq_py_duration, "days seconds microseconds milliseconds minutes hours weeks"}};

bool xq_py_check_arguments(xq_py_lowering *l, const char *name, const xq_list *args, const xq_list *keywords,
                           int least, int most)
{
    int count = xq_count(args);
    int nearest = count < least ? least : most;

    if (xq_count(keywords) > 0) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() has no argument '%s'", name,
                       (const char *)xq_at(keywords, 0));
    }
    return (count >= least && count <= most)
           || xq_fail(l->b->error, XQ_ERR_TYPE, "%s() takes %s%d argument%s, not %d", name,
                      least == most   ? ""
                      : count < least ? "at least "
                                      : "at most ",
                      nearest, nearest == 1 ? "" : "s", count);
}

/* Put each keyword argument in its place. */
static xq_list *by_position(xq_py_lowering *l, const builtin *function, const xq_list *args,
                            const xq_list *keywords)
{
    const xq_list *names = xq_split(l->pool, function->variant, ' ');
    int positional = xq_count(args) - xq_count(keywords);
    xq_list *placed = xq_list_new(l->pool);

    XQ_EACH (const char, keyword, keywords) {
        if (xq_index_of_text(names, keyword) < positional) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() has no further argument '%s'", function->name,
                           keyword);
        }
    }
    XQ_EACH (const char, name, names) {
        int at = xq_index_of_text(keywords, name);

        if (name_index < positional || at >= 0) {
            xq_push(placed, xq_at(args, at < 0 ? name_index : positional + at));
        }
        else if (name_index >= function->least) {
            xq_push(placed, xq_py_from_json(l, xq_json_new(l->pool, XQ_JSON_NUMBER, "0")));
        }
        else {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() needs the argument '%s'", function->name, name);
        }
    }
    return placed;
}

static const xq_py_value *evaluate_class(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    static const char *const classes[] = {"int", "float", "str", "bool"};

    if (node->kind == XQ_PY_NODE_TUPLE) {
        xq_list *items = xq_list_new(l->pool);

        XQ_EACH (const xq_node, child, node->children) {
            xq_push(items, xq_py_spend(l, 1) ? evaluate_class(l, scope, child) : NULL);
        }
        return xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE, .items = items});
    }
    for (int i = 0; node->kind == XQ_NODE_NAME && i < XQ_LENGTH(classes); i++) {
        if (strcmp(node->text, classes[i]) == 0) {
            return xq_py_new(l, (xq_py_value){.kind = XQ_PY_CLASS, .node = node});
        }
    }
    return xq_py_evaluate(l, scope, node);
}

static bool is_or_may_be_collection(const xq_py_value *value)
{
    if (value->kind != XQ_PY_EITHER) {
        return xq_py_is_collection(value);
    }
    XQ_EACH (const xq_py_value, item, value->items) {
        if (item->kind != XQ_PY_NONE) {
            return is_or_may_be_collection(item);
        }
    }
    return false;
}

static bool is_bare_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    return node->kind == XQ_NODE_NAME && xq_py_is_this(l, scope, node);
}

static bool has_attribute_of_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    if (!xq_py_spend(l, 1)) {
        return false;
    }
    XQ_EACH (const xq_node, child, node->children) {
        if ((node->kind == XQ_PY_NODE_ATTRIBUTE && is_bare_this(l, scope, child))
            || has_attribute_of_this(l, scope, child)) {
            return true;
        }
    }
    return false;
}

/* The two arguments of an aggregate. A first `this` is every row, unless it is a value, as in max(this, 0).
 */
static xq_list *collection_and_formula(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_node *first = xq_child(node, 0);
    const xq_node *second = xq_child(node, 1);
    const xq_py_value *over = xq_py_evaluate(l, scope, first);

    if (over && is_bare_this(l, scope, first)
        && (over->kind == XQ_PY_ROW || has_attribute_of_this(l, scope, second))) {
        over = xq_py_new(l, (xq_py_value){.kind = XQ_PY_EVERYTHING});
    }
    if (!over) {
        return NULL;
    }
    return XQ_LIST(l->pool, over,
                   is_or_may_be_collection(over)
                       ? xq_py_new(l, (xq_py_value){.kind = XQ_PY_FORMULA, .node = second, .scope = scope})
                       : xq_py_evaluate(l, scope, second));
}

static bool has_two_plain_arguments(const xq_node *node)
{
    XQ_EACH (const xq_node, child, node->children) {
        if (child->kind == XQ_PY_NODE_STAR || child->kind == XQ_PY_NODE_KEYWORD) {
            return false;
        }
    }
    return xq_count(node->children) == 2;
}

static const xq_list *arguments_of(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                   const builtin *function)
{
    xq_list *keywords = xq_list_new(l->pool);
    const xq_list *args;

    if (function->takes == OVER_THIS && has_two_plain_arguments(node)) {
        args = collection_and_formula(l, scope, node);
    }
    else if (function->takes == WITH_CLASS && has_two_plain_arguments(node)) {
        const xq_py_value *value = xq_py_evaluate(l, scope, xq_child(node, 0));

        args = XQ_LIST(l->pool, value, evaluate_class(l, scope, xq_child(node, 1)));
    }
    else {
        args = xq_py_arguments(l, scope, node, 0, keywords);
    }
    if (xq_failed(l->b->error)
        || !xq_py_check_arguments(l, function->name, args, function->takes == NAMED ? NULL : keywords,
                                  function->least, function->most)) {
        return NULL;
    }
    if (function->takes == OVER_THIS && xq_count(args) > 1
        && ((const xq_py_value *)xq_at(args, 1))->kind != XQ_PY_FORMULA) {
        return XQ_LIST(l->pool, xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE, .items = args}));
    }
    return function->takes == NAMED ? by_position(l, function, args, keywords) : args;
}

static const xq_py_value *call_builtin(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                       const builtin *function)
{
    xq_py_call call = {function->operation, function->variant, node->text,
                       arguments_of(l, scope, node, function)};

    if (xq_failed(l->b->error)) {
        return NULL;
    }
    return function->takes == AS_THEY_ARE ? call.operation(l, &call) : xq_py_apply(l, &call);
}

/* call(f, ...) is f(...). */
static const xq_py_value *call_by_name(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    xq_node call;

    if (xq_count(node->children) == 0 || xq_child(node, 0)->kind != XQ_NODE_NAME) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() takes the name of a function first", node->text);
    }
    call = *xq_child(node, 0);
    call.kind = XQ_NODE_CALL;
    call.children = xq_list_new(l->pool);
    for (int i = 1; i < xq_count(node->children) && xq_py_spend(l, 1); i++) {
        xq_push(call.children, xq_child(node, i));
    }
    return xq_py_evaluate(l, scope, &call);
}

static const xq_py_value *new_object(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_node *type = xq_count(node->children) > 0 ? xq_child(node, 0) : NULL;
    bool is_known = type && type->kind == XQ_NODE_NAME;

    if (is_known && strcmp(type->text, "object") != 0 && strcmp(type->text, "dict") != 0) {
        const xq_py_value *entity = xq_py_evaluate(l, scope, type);

        is_known = entity && entity->kind == XQ_PY_ENTITY;
    }
    return is_known ? xq_py_dict(l, scope, node, 1)
                    : xq_fail(l->b->error, XQ_ERR_TYPE, "new() takes object, dict or an entity first");
}

static const xq_py_value *call_declared(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                        const xq_declared *function)
{
    xq_list *keywords = xq_list_new(l->pool);
    xq_list *args = xq_py_arguments(l, scope, node, 0, keywords);

    XQ_EACH (const xq_py_value, arg, args) {
        if (arg->kind > XQ_PY_DOCUMENT && arg->kind != XQ_PY_PARTS) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "an argument of %s() cannot be %s", node->text,
                           xq_py_kind_name(arg));
        }
        /* As in SQL, a quoted literal takes the type of its parameter. */
        xq_set(args, arg_index,
               arg->is_literal && arg->kind == XQ_PY_STRING
                   ? xq_literal(l->b, &xq_type_untyped, arg->expr->text)
                   : arg->expr);
    }
    return args ? xq_py_scalar(l, xq_call_declared(l->b, function, args, keywords)) : NULL;
}

const xq_py_value *xq_py_call_function(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const char *name = node->kind == XQ_NODE_CALL ? node->text : xq_py_operator_name(node);
    const xq_declared *declared;

    for (int i = 0; i < XQ_LENGTH(builtins); i++) {
        if (strcmp(builtins[i].name, name) == 0) {
            return call_builtin(l, scope, node, &builtins[i]);
        }
    }
    if (strcmp(name, "dict") == 0) {
        return xq_py_dict(l, scope, node, 0);
    }
    if (strcmp(name, "new") == 0) {
        return new_object(l, scope, node);
    }
    if (strcmp(name, "call") == 0 || strcmp(name, "invoke") == 0) {
        return call_by_name(l, scope, node);
    }
    if (strcmp(name, "this") == 0) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "this() takes one name, as a string literal");
    }
    if ((declared = xq_find_declared(l->b, name))) {
        return call_declared(l, scope, node, declared);
    }
    return xq_fail(l->b->error, XQ_ERR_UNKNOWN_FUNCTION, "there is no function '%s'", name);
}
