/* Names: binding them, and finding what they stand for. */
#include "lang/comprehension/collection.h"

#include "base/text.h"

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

const xq_py_scope *xq_py_scope_new(xq_py_lowering *l, xq_py_scope entry)
{
    return apr_pmemdup(l->pool, &entry, sizeof entry);
}

const xq_py_scope *xq_py_bind(xq_py_lowering *l, const xq_py_scope *outer, const char *name,
                              const xq_py_value *value)
{
    return xq_py_scope_new(l, (xq_py_scope){.outer = outer, .name = name, .value = value});
}

/* The second argument is a tuple of Nones, which has the length that is wanted. */
static const xq_py_value *unpacked(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    int count = xq_count(xq_py_arg(call, 1)->items);
    xq_list *items = xq_list_new(l->pool);

    if (value->kind == XQ_PY_NONE || (value->kind == XQ_PY_TUPLE && xq_count(value->items) == count)) {
        return value->kind == XQ_PY_NONE ? xq_py_arg(call, 1) : value;
    }
    if (value->kind == XQ_PY_TUPLE) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "expected %d values to unpack, not %d", count,
                       xq_count(value->items));
    }
    if (xq_py_is_json(value)) {
        value = xq_py_json_elements(l, value);
    }
    if (!value || value->kind != XQ_PY_ARRAY) {
        return value ? xq_py_refuse(l, "what is unpacked", value) : NULL;
    }
    value = xq_py_scalar(l, XQ_PY_CALL(l, "of_length", value->expr, xq_py_integer(l, count)));
    for (int i = 0; i < count; i++) {
        xq_push(items, XQ_PY_APPLY(l, xq_py_subscript, "[]", value, xq_py_number(l, i)));
    }
    return xq_py_tuple(l, XQ_PY_AS_TUPLE, items);
}

const xq_py_value *xq_py_unpack(xq_py_lowering *l, const xq_py_value *value, int count)
{
    xq_list *items = xq_list_new(l->pool);

    while (xq_count(items) < count) {
        xq_push(items, xq_py_none(l));
    }
    value = XQ_PY_APPLY(l, unpacked, "unpacking", value, xq_py_tuple(l, XQ_PY_AS_TUPLE, items));
    if (!value || value->kind == XQ_PY_TUPLE) {
        return value;
    }
    items = xq_list_new(l->pool);
    for (int i = 0; i < count; i++) {
        xq_push(items, XQ_PY_APPLY(l, xq_py_subscript, "[]", value, xq_py_number(l, i)));
    }
    return xq_py_tuple(l, XQ_PY_AS_TUPLE, items);
}

const xq_py_scope *xq_py_bind_target(xq_py_lowering *l, const xq_py_scope *outer, const xq_node *target,
                                     const xq_py_value *value)
{
    if (target->kind == XQ_NODE_NAME) {
        return xq_py_bind(l, outer, target->text, value);
    }
    if (!(value = xq_py_unpack(l, value, xq_count(target->children)))) {
        xq_error_locate(l->b->error, target->offset);
        return NULL;
    }
    XQ_EACH (const xq_node, part, target->children) {
        if (!(outer = xq_py_bind_target(l, outer, part, xq_at(value->items, part_index)))) {
            return NULL;
        }
    }
    return outer;
}

const xq_py_scope *xq_py_open_scope(xq_py_lowering *l, const xq_py_scope *outer)
{
    return xq_py_scope_new(l, (xq_py_scope){.outer = outer, .is_open = true});
}

const xq_py_scope *xq_py_settled(const xq_py_scope *scope)
{
    return scope->is_open ? scope->outer : scope;
}

void xq_py_forget(const xq_py_scope *scope, const xq_py_scope *settled)
{
    if (scope->is_open) {
        ((xq_py_scope *)scope)->outer = settled;
    }
}

static const xq_py_scope *find_entry(xq_py_lowering *l, const xq_py_scope *scope, const char *name)
{
    for (int passed = 1; scope && !xq_text_is(scope->name, name); scope = scope->outer, passed++) {
        l->work += passed % NAMES_PER_UNIT == 0;
    }
    return scope;
}

const xq_py_value *xq_py_lookup(xq_py_lowering *l, const xq_py_scope *scope, const char *name)
{
    scope = find_entry(l, scope, name);
    return scope ? scope->value : NULL;
}

const xq_json *xq_py_named_value(const xq_py_scope *scope, const char *name)
{
    const xq_json *json = NULL;

    for (; scope && !json; scope = scope->outer) {
        json = xq_json_get(scope->values, name);
    }
    return json;
}

bool xq_py_is_bound(xq_py_lowering *l, const xq_py_scope *scope, const char *name)
{
    return find_entry(l, scope, name) || xq_py_named_value(scope, name);
}

/* Python's := can carry a value from one element to the next, and SQL cannot. A new name carries nothing. */
const xq_py_value *xq_py_assign(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const char *name = xq_child(node, 0)->text;
    const xq_py_scope *earlier = find_entry(l, scope, name);
    const xq_py_value *value;

    /* The middle of a chain of comparisons is evaluated twice. */
    if (earlier && earlier->assignment == node) {
        return earlier->value;
    }
    if (!(value = xq_py_evaluate(l, scope, xq_child(node, 1)))) {
        return NULL;
    }
    if (!scope->is_open) {
        return xq_fail(l->b->error, XQ_ERR_SYNTAX, ":= may stand only in an 'if' or in what is selected");
    }
    if (xq_py_is_bound(l, scope, name)) {
        return xq_fail(l->b->error, XQ_ERR_SYNTAX,
                       "'%s' has a value already, and := may only give a new name one", name);
    }
    ((xq_py_scope *)scope)->outer = xq_py_scope_new(
        l, (xq_py_scope){.outer = scope->outer, .name = name, .value = value, .assignment = node});
    return value;
}

bool xq_py_is_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    return node->kind == XQ_PY_NODE_THIS
           || (node->kind == XQ_NODE_NAME && strcmp(node->text, "this") == 0
               && !xq_py_is_bound(l, scope, node->text));
}

/* A group's select sees what was in scope where its set was written, and no variable that came later. */
static const xq_py_value *use_variable(xq_py_lowering *l, const xq_py_scope *scope, const char *name)
{
    const xq_py_scope *entry = find_entry(l, scope, name);

    for (; entry && scope != entry; scope = scope->outer) {
        if (scope->group && xq_py_lookup(l, scope->group->generator->scope, name) != entry->value) {
            scope->group->has_escaped = true;
        }
    }
    return entry ? entry->value : NULL;
}

const xq_py_value *xq_py_name(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    bool is_this = xq_py_is_this(l, scope, node);
    const xq_py_value *variable =
        use_variable(l, scope, is_this && node->kind == XQ_NODE_NAME ? XQ_PY_THIS : node->text);
    const xq_json *json;
    const xq_table *table;

    if (variable) {
        return variable;
    }
    if (is_this) {
        return xq_fail(l->b->error, XQ_ERR_UNKNOWN_TABLE, "no 'for' has given %s a value", node->text);
    }
    if ((json = xq_py_named_value(scope, node->text))) {
        return xq_py_from_json(l, json);
    }
    if (!(table = xq_bind_table(l->b, node->text, XQ_LOOSELY))) {
        l->b->error->message = apr_psprintf(l->pool, "name '%s' is not defined%s", node->text,
                                            xq_py_advice(l->pool, node->text));
        return NULL;
    }
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_ENTITY, .table = table});
}
