/* Attributes and methods. */
#include "lang/comprehension/collection.h"

#include "query/member.h"
#include "query/row.h"

#include <apr_strings.h>

static const void *lacks(xq_py_lowering *l, const xq_py_value *owner, const char *name)
{
    return xq_fail(l->b->error, XQ_ERR_UNKNOWN_FIELD, "%s has no attribute '%s'%s", xq_py_kind_name(owner),
                   name, xq_py_advice(l->pool, apr_pstrcat(l->pool, ".", name, NULL)));
}

static const xq_py_value *attribute_of_row(xq_py_lowering *l, const xq_expr *row, const char *name)
{
    xq_member found;
    xq_py_value *value;

    if (!xq_bind_member(l->b, row->type->table, name, XQ_LOOSELY, &found)) {
        l->lacking = row;
        if (!found.ambiguous) {
            l->b->error->message =
                apr_psprintf(l->pool, "%s has no attribute '%s'", row->type->table->pascal, name);
        }
        return NULL;
    }
    if (xq_member_is_plural(&found)) {
        return xq_py_new(l, (xq_py_value){.kind = XQ_PY_LINK, .expr = row, .link = found.link});
    }
    if ((value = xq_py_scalar(l, xq_step(l->b, row, &found))) && found.column && found.link) {
        value->row = xq_py_scalar(l, xq_follow(l->b, row, found.link));
    }
    return value;
}

const xq_py_value *xq_py_member_of_dict(xq_py_lowering *l, const xq_py_value *dict, const char *name)
{
    int at = xq_index_of_text(dict->keys, name);

    xq_py_spend(l, (apr_size_t)xq_count(dict->keys));
    return at < 0 ? lacks(l, dict, name) : xq_at(dict->items, at);
}

static const xq_py_value *attribute(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *owner = xq_py_arg(call, 0);
    const xq_py_builtin *found;

    owner = owner->row ? owner->row : owner;
    if (owner->kind == XQ_PY_ROW && owner->select) {
        return xq_py_lift(l, owner->select, XQ_PY_APPLY(l, attribute, call->name, owner->inner));
    }
    if (owner->kind == XQ_PY_ROW) {
        return attribute_of_row(l, owner->expr, call->name);
    }
    if (owner->kind == XQ_PY_DICT) {
        return xq_py_member_of_dict(l, owner, call->name);
    }
    if (owner->kind == XQ_PY_NONE && *call->name != '_') {
        return owner;
    }
    if (xq_py_has_fields(owner) || (xq_py_is_json(owner) && *call->name != '_')) {
        return xq_py_field(l, owner, call->name);
    }
    if (!(found = xq_py_find_method(owner, call->name))) {
        return lacks(l, owner, call->name);
    }
    if (found->takes != XQ_PY_ATTRIBUTE) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' is a method, and must be called", call->name);
    }
    return found->operation(l, &(xq_py_call){.variant = found->variant, .args = call->args});
}

/* `math.floor` or `datetime.date.today` as text, if the node is an attribute of a module; else NULL. */
static const char *name_in_module(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_node *owner = xq_child(node, 0);
    const xq_node *root = owner->kind == XQ_PY_NODE_ATTRIBUTE ? xq_child(owner, 0) : owner;

    if (root->kind != XQ_NODE_NAME || !xq_py_is_module(root->text) || xq_py_is_bound(l, scope, root->text)
        || (root != owner && !xq_py_is_module(owner->text))) {
        return NULL;
    }
    return apr_pstrcat(l->pool, owner->text, ".", node->text, NULL);
}

static const xq_py_builtin *find_in_module(xq_py_lowering *l, const char *name, bool is_called)
{
    const xq_py_builtin *found = xq_py_find_builtin(name);

    if (!found) {
        return xq_fail(l->b->error, XQ_ERR_UNKNOWN_FIELD, "%s is not supported%s", name,
                       xq_py_advice(l->pool, name));
    }
    if (is_called == (found->takes == XQ_PY_ATTRIBUTE)) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, is_called ? "%s is not a function" : "%s must be called",
                       name);
    }
    return found;
}

const xq_py_value *xq_py_attribute(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const char *name = name_in_module(l, scope, node);
    const xq_py_builtin *constant = name ? find_in_module(l, name, false) : NULL;

    if (name) {
        return constant ? constant->operation(l, &(xq_py_call){.variant = constant->variant}) : NULL;
    }
    return XQ_PY_APPLY(l, attribute, node->text, xq_py_evaluate(l, scope, xq_child(node, 0)));
}

static const xq_py_value *call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                      const xq_py_value *owner)
{
    const char *name = xq_child(node, 0)->text;
    const xq_py_builtin *method;

    if (owner->kind == XQ_PY_EITHER) {
        xq_list *results = xq_list_new(l->pool);
        const xq_py_scope *settled = xq_py_settled(scope);

        l->depth++;
        XQ_EACH (const xq_py_value, item, owner->items) {
            xq_push(results, xq_py_spend(l, 1) ? call_method(l, scope, node, item) : NULL);
            xq_py_forget(scope, settled);
        }
        l->depth--;
        return xq_py_merge(l, owner->conditions, results);
    }
    if (xq_py_is_json(owner) && !xq_py_find_method(owner, name)) {
        const xq_py_value *text = xq_py_read_as(l, owner, XQ_PY_JSON_STRING);
        const xq_py_value *dict = xq_py_read_as(l, owner, XQ_PY_JSON_DICT);

        if (!text || (!xq_py_find_method(text, name) && !xq_py_find_method(dict, name))) {
            return lacks(l, owner, name);
        }
        owner = xq_py_find_method(text, name) ? text : dict;
    }
    if (!(method = xq_py_find_method(owner, name)) || method->takes == XQ_PY_ATTRIBUTE) {
        /* The attribute's own error comes first. */
        const xq_py_value *value =
            owner->kind == XQ_PY_NONE ? lacks(l, owner, name) : XQ_PY_APPLY(l, attribute, name, owner);

        return value ? xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' is not a method", name) : NULL;
    }
    return xq_py_call_builtin(l, scope, node, 1, method, owner);
}

const xq_py_value *xq_py_call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_node *callee = xq_child(node, 0);
    const xq_py_value *value;
    const char *name;

    if (callee->kind != XQ_PY_NODE_ATTRIBUTE) {
        value = xq_py_evaluate(l, scope, callee);
        return value ? xq_py_refuse(l, "what is called", value) : NULL;
    }
    if ((name = name_in_module(l, scope, callee))) {
        const xq_py_builtin *function = find_in_module(l, name, true);

        value = function ? xq_py_call_builtin(l, scope, node, 1, function, NULL) : NULL;
    }
    else {
        value = xq_py_evaluate(l, scope, xq_child(callee, 0));
        value = value ? call_method(l, scope, node, value) : NULL;
    }
    if (!value) {
        xq_error_locate(l->b->error, callee->offset);
    }
    return value;
}
