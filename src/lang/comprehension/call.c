/* Calls: reading the arguments as each function takes them. Each operator is a function too. */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "query/function/declared.h"
#include "query/literal.h"

static const xq_py_value *formula(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_FORMULA, .node = node, .scope = xq_py_settled(scope)});
}

static bool is_none(const xq_node *node)
{
    return node->kind == XQ_PY_NODE_CONSTANT && strcmp(node->text, "null") == 0;
}

const xq_py_value *xq_py_call_with(xq_py_lowering *l, const xq_py_value *function,
                                   const xq_py_value *argument)
{
    /* No query can spell this name. */
    static const xq_node hidden = {XQ_NODE_NAME, "an argument", -1, 1, NULL};
    const xq_node *node = function->node;
    const xq_py_scope *scope = xq_py_bind(l, function->scope, hidden.text, argument);
    xq_node *call = XQ_NEW(l->pool, xq_node);

    if (is_none(node)) {
        return argument;
    }
    if (node->kind == XQ_PY_NODE_LAMBDA && xq_count(node->children) == 2) {
        return xq_py_evaluate(
            l, xq_py_open_scope(l, xq_py_bind(l, function->scope, xq_child(node, 0)->text, argument)),
            xq_child(node, 1));
    }
    if (node->kind != XQ_NODE_NAME && node->kind != XQ_PY_NODE_ATTRIBUTE) {
        xq_error_set(l->b->error, XQ_ERR_TYPE,
                     "expected a lambda with one parameter, or the name of a function");
        xq_error_locate(l->b->error, node->offset);
        return NULL;
    }
    *call = node->kind == XQ_NODE_NAME
                ? (xq_node){XQ_NODE_CALL, node->text, node->offset, 2, XQ_LIST(l->pool, &hidden)}
                : (xq_node){XQ_PY_NODE_METHOD, "call", node->offset, node->height + 1,
                            XQ_LIST(l->pool, node, &hidden)};
    if (node->kind == XQ_PY_NODE_ATTRIBUTE && xq_child(node, 0)->kind == XQ_NODE_NAME
        && strcmp(xq_child(node, 0)->text, "str") == 0) {
        /* str.lower(x) is x.lower(). */
        xq_node *method = XQ_NEW(l->pool, xq_node);

        *method = (xq_node){XQ_PY_NODE_ATTRIBUTE, node->text, node->offset, 2, XQ_LIST(l->pool, &hidden)};
        call->children = XQ_LIST(l->pool, method);
    }
    return xq_py_evaluate(l, scope, call);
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

/* Fill in a call from the children of `node` from `first` on. If `has_key`, the keyword `key` is a function.
 */
static bool read_arguments(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node, int first,
                           bool has_key, xq_py_call *call)
{
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_list *keywords = xq_list_new(l->pool);
    xq_list *options = xq_list_new(l->pool);

    for (int i = first; i < xq_count(node->children); i++) {
        const xq_node *child = xq_child(node, i);
        const xq_py_value *value;

        if (child->kind == XQ_PY_NODE_KEYWORD) {
            xq_push(keywords, child->text);
            xq_push(options, (has_key && strcmp(child->text, "key") == 0 ? formula : xq_py_evaluate)(
                                 l, scope, xq_child(child, 0)));
        }
        else if (child->kind != XQ_PY_NODE_STAR) {
            xq_push(args, xq_py_evaluate(l, scope, child));
        }
        else if ((value = xq_py_evaluate(l, scope, xq_child(child, 0)))) {
            spread(l, args, child, value);
        }
    }
    call->args = args;
    call->keywords = keywords;
    call->options = options;
    return !xq_failed(l->b->error);
}

/* `count` is the number of positional arguments. */
static bool check_arguments(xq_py_lowering *l, const xq_py_builtin *function, const xq_py_call *call,
                            int count)
{
    const xq_list *names = function->keywords ? xq_split(l->pool, function->keywords, ' ') : NULL;
    int given = count + (function->takes == XQ_PY_NAMED ? xq_count(call->keywords) : 0);
    int nearest = given < function->least ? function->least : function->most;

    XQ_EACH (const char, keyword, call->keywords) {
        int at = xq_index_of_text(names, keyword);

        if (at < 0 || (at < count && function->takes != XQ_PY_OVER_THIS)) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() has no %sargument '%s'", function->name,
                           at < 0 ? "" : "further ", keyword);
        }
    }
    return (given >= function->least && given <= function->most)
           || xq_fail(l->b->error, XQ_ERR_TYPE, "%s() takes %s%d argument%s, not %d", function->name,
                      function->least == function->most ? ""
                      : given < function->least         ? "at least "
                                                        : "at most ",
                      nearest, nearest == 1 ? "" : "s", given);
}

/* Put each keyword argument in its place. */
static bool put_in_position(xq_py_lowering *l, const xq_py_builtin *function, xq_py_call *call)
{
    xq_list *placed = xq_list_new(l->pool);

    XQ_EACH (const char, name, xq_split(l->pool, function->keywords, ' ')) {
        const xq_py_value *value = xq_py_option(call, name_index, name);

        if (!value && name_index < function->least) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() needs the argument '%s'", function->name, name);
        }
        xq_push(placed, value ? value : xq_py_number(l, 0));
    }
    call->args = placed;
    return true;
}

static const xq_py_value *evaluate_class(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    static const char *const classes[] = {"int", "float", "str", "bool", "list", "dict"};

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

static bool is_bare_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    return node->kind == XQ_NODE_NAME && xq_py_is_this(l, scope, node);
}

/* Whether a node has a bare `this` in it; or, if `as_owner`, an attribute of one. */
static bool mentions_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node, bool as_owner)
{
    if (!xq_py_spend(l, 1)) {
        return false;
    }
    XQ_EACH (const xq_node, child, node->children) {
        if ((node->kind == XQ_PY_NODE_ATTRIBUTE && is_bare_this(l, scope, child))
            || mentions_this(l, scope, child, as_owner)) {
            return true;
        }
    }
    return !as_owner && is_bare_this(l, scope, node);
}

/* The two arguments of an aggregate. A first `this` is every row, unless it is a value, as in max(this, 0).
 */
static xq_list *collection_and_formula(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *first,
                                       const xq_node *second)
{
    bool is_bare = is_bare_this(l, scope, first);
    const xq_py_value *over =
        is_bare && !xq_py_lookup(l, scope, XQ_PY_THIS) ? NULL : xq_py_evaluate(l, scope, first);

    if (is_bare && (!over || over->kind == XQ_PY_ROW || mentions_this(l, scope, second, true))) {
        over = xq_py_new(l, (xq_py_value){.kind = XQ_PY_EVERYTHING});
    }
    if (!over) {
        return NULL;
    }
    return XQ_LIST(l->pool, over,
                   (xq_py_is_collection(xq_py_sample(over)) ? formula : xq_py_evaluate)(l, scope, second));
}

/* Whether a call has at least `count` arguments, and they are neither spread nor named. */
static bool has_plain_arguments(const xq_node *node, int count)
{
    for (int i = 0; i < count; i++) {
        if (i == xq_count(node->children) || xq_child(node, i)->kind == XQ_PY_NODE_STAR
            || xq_child(node, i)->kind == XQ_PY_NODE_KEYWORD) {
            return false;
        }
    }
    return true;
}

/* The first arguments of a function that does not simply evaluate them; NULL if there are none such. */
static xq_list *special_arguments(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                  xq_py_manner takes)
{
    bool has_two = has_plain_arguments(node, 2) && !has_plain_arguments(node, 3);

    if (takes == XQ_PY_OVER_THIS && has_two && mentions_this(l, scope, xq_child(node, 1), false)) {
        return collection_and_formula(l, scope, xq_child(node, 0), xq_child(node, 1));
    }
    if (takes == XQ_PY_WITH_CLASS && has_two) {
        const xq_py_value *value = xq_py_evaluate(l, scope, xq_child(node, 0));

        return XQ_LIST(l->pool, value, evaluate_class(l, scope, xq_child(node, 1)));
    }
    if (takes == XQ_PY_WITH_FUNCTION && has_plain_arguments(node, 1)) {
        return XQ_LIST(l->pool, formula(l, scope, xq_child(node, 0)));
    }
    return NULL;
}

const xq_py_value *xq_py_call_builtin(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                      int first, const xq_py_builtin *function, const xq_py_value *owner)
{
    xq_py_call call = {.operation = function->operation,
                       .variant = function->variant,
                       .name = first == 0 ? node->text : function->name,
                       .offset = first == 0 ? node->offset : xq_child(node, 0)->offset};

    call.args = owner ? XQ_LIST(l->pool, owner) : special_arguments(l, scope, node, function->takes);
    if (!read_arguments(l, scope, node, owner ? first : first + xq_count(call.args), true, &call)) {
        return NULL;
    }
    /* A method of None may be any kind's, so its arguments cannot be judged. */
    if (owner && owner->kind == XQ_PY_NONE) {
        return owner;
    }
    if (!check_arguments(l, function, &call, xq_count(call.args) - (owner != NULL))
        || (function->takes == XQ_PY_NAMED && !put_in_position(l, function, &call))) {
        return NULL;
    }
    l->b->offset = call.offset;
    return function->takes == XQ_PY_AS_THEY_ARE ? call.operation(l, &call) : xq_py_apply(l, &call);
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
    xq_py_call call = {0};
    xq_list *args = read_arguments(l, scope, node, 0, false, &call)
                        ? apr_array_append(l->pool, call.args, call.options)
                        : NULL;

    XQ_EACH (const xq_py_value, arg, args) {
        if (arg->kind > XQ_PY_DOCUMENT && arg->kind != XQ_PY_ARRAY) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "an argument of %s() cannot be %s", node->text,
                           xq_py_kind_name(arg));
        }
        /* As in SQL, a quoted literal takes the type of its parameter. */
        xq_set(args, arg_index,
               arg->is_literal && arg->kind == XQ_PY_STRING
                   ? xq_literal(l->b, &xq_type_untyped, arg->expr->text)
                   : arg->expr);
    }
    return args ? xq_py_scalar(l, xq_call_declared(l->b, function, args, call.keywords)) : NULL;
}

const xq_py_value *xq_py_call_function(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    bool is_operator = node->kind == XQ_NODE_PREFIX || node->kind == XQ_NODE_INFIX;
    const char *name = is_operator ? xq_py_operator_name(node) : node->text;
    const xq_py_builtin *builtin = xq_py_find_builtin(name);
    const xq_declared *declared = node->kind == XQ_NODE_CALL ? xq_find_declared(l->b, name) : NULL;

    if (strcmp(name, "dict") == 0 && !has_plain_arguments(node, 1)) {
        return xq_py_dict(l, scope, node, 0);
    }
    if (builtin && !(declared && xq_py_gives_way(builtin))
        && (builtin->takes != XQ_PY_UNSPELLED || node->kind == XQ_PY_NODE_BUILTIN)) {
        return xq_py_call_builtin(l, scope, node, 0, builtin, NULL);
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
    if (declared) {
        return call_declared(l, scope, node, declared);
    }
    return xq_fail(l->b->error, XQ_ERR_UNKNOWN_FUNCTION, "there is no function '%s'%s", name,
                   xq_py_advice(l->pool, name));
}
