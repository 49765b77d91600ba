/* Attributes, methods and subscripts. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"

#include <apr_strings.h>

typedef struct {
    const char *name;
    xq_py_kind owner;
    int least, most; /* arguments; NOT_CALLED for a plain attribute */
    xq_py_operation *operation;
    const char *variant;
} member;

enum {
    NOT_CALLED = -1
};

/* Python takes strip(None) for strip(). */
static const xq_py_value *stripped(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_call of_space = *call;

    if (xq_count(call->args) == 2 && xq_py_arg(call, 1)->kind == XQ_PY_NONE) {
        of_space.args = XQ_LIST(l->pool, xq_py_arg(call, 0));
    }
    return xq_py_compute(l, &of_space);
}

static const xq_py_value *has_affix(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *string = xq_py_arg(call, 0);
    const xq_py_value *affixes = xq_py_arg(call, 1);
    xq_list *tests = xq_list_new(l->pool);

    if (affixes->kind != XQ_PY_TUPLE) {
        return xq_py_compute(l, call);
    }
    XQ_EACH (const xq_py_value, affix, affixes->items) {
        const xq_py_value *test = xq_py_apply(
            l, &(xq_py_call){xq_py_compute, call->variant, call->name, XQ_LIST(l->pool, string, affix)});

        xq_push(tests, test ? test->expr : NULL);
    }
    if (xq_count(tests) == 0) {
        xq_push(tests,
                xq_if(l->b, xq_py_is_none(l, string), xq_null(l->b, &xq_type_boolean), xq_boolean(false)));
    }
    return xq_py_scalar(l, xq_any(l->b, tests));
}

static const xq_py_value *split(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *separator = xq_py_arg(call, 1);
    const xq_py_value *parts = xq_py_compute(l, call);

    if (!parts || parts->kind == XQ_PY_NONE) {
        return parts;
    }
    if (separator->is_literal && *separator->expr->text == '\0') {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "split() cannot take an empty separator");
    }
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_PARTS, .expr = parts->expr});
}

static const member members[] = {{"lower", XQ_PY_STRING, 0, 0, xq_py_compute, "lower"},
                                 {"upper", XQ_PY_STRING, 0, 0, xq_py_compute, "upper"},
                                 {"strip", XQ_PY_STRING, 0, 1, stripped, "strip"},
                                 {"lstrip", XQ_PY_STRING, 0, 1, stripped, "lstrip"},
                                 {"rstrip", XQ_PY_STRING, 0, 1, stripped, "rstrip"},
                                 {"startswith", XQ_PY_STRING, 1, 1, has_affix, "starts_with"},
                                 {"endswith", XQ_PY_STRING, 1, 1, has_affix, "ends_with"},
                                 {"find", XQ_PY_STRING, 1, 1, xq_py_compute, "index_of"},
                                 {"count", XQ_PY_STRING, 1, 1, xq_py_compute, "occurrences"},
                                 {"replace", XQ_PY_STRING, 2, 2, xq_py_compute, "replace"},
                                 {"split", XQ_PY_STRING, 1, 1, split, "split"},
                                 {"join", XQ_PY_STRING, 1, 1, xq_py_join, NULL},
                                 {"year", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "year"},
                                 {"month", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "month"},
                                 {"day", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "day"},
                                 {"hour", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "hour"},
                                 {"minute", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "minute"},
                                 {"second", XQ_PY_TIME, NOT_CALLED, 0, xq_py_compute, "second"},
                                 {"date", XQ_PY_TIME, 0, 0, xq_py_compute, "date"},
                                 {"weekday", XQ_PY_TIME, 0, 0, xq_py_compute, "weekday"},
                                 {"isoweekday", XQ_PY_TIME, 0, 0, xq_py_compute, "isoweekday"},
                                 {"days", XQ_PY_DURATION, NOT_CALLED, 0, xq_py_compute, "days"},
                                 {"total_seconds", XQ_PY_DURATION, 0, 0, xq_py_compute, "total_seconds"}};

static const void *lacks(xq_py_lowering *l, const xq_py_value *owner, const char *name)
{
    return xq_fail(l->b->error, XQ_ERR_UNKNOWN_FIELD, "%s has no attribute '%s'", xq_py_kind_name(owner),
                   name);
}

/* A None may stand for a value of any kind, so it has the members of all. */
static const member *find_member(const xq_py_value *owner, const char *name)
{
    for (int i = 0; i < XQ_LENGTH(members); i++) {
        if ((members[i].owner == owner->kind || owner->kind == XQ_PY_NONE)
            && strcmp(members[i].name, name) == 0) {
            return &members[i];
        }
    }
    return NULL;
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
        value->row = xq_follow(l->b, row, found.link);
    }
    return value;
}

static const xq_py_value *member_of_dict(xq_py_lowering *l, const xq_py_value *dict, const char *name)
{
    int at = xq_index_of_text(dict->keys, name);

    xq_py_spend(l, (apr_size_t)xq_count(dict->keys));
    return at < 0 ? lacks(l, dict, name) : xq_at(dict->items, at);
}

static const xq_py_value *attribute(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *owner = xq_py_arg(call, 0);
    const member *found;

    if (owner->kind == XQ_PY_ROW || owner->row) {
        return attribute_of_row(l, owner->row ? owner->row : owner->expr, call->name);
    }
    if (owner->kind == XQ_PY_DICT) {
        return member_of_dict(l, owner, call->name);
    }
    if (owner->kind == XQ_PY_NONE && *call->name != '_') {
        return owner;
    }
    if (!(found = find_member(owner, call->name))) {
        return lacks(l, owner, call->name);
    }
    if (found->least != NOT_CALLED) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' is a method, and must be called", call->name);
    }
    return found->operation(l, &(xq_py_call){.variant = found->variant, .args = call->args});
}

const xq_py_value *xq_py_attribute(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_py_value *owner = xq_py_evaluate(l, scope, xq_child(node, 0));

    return owner ? xq_py_apply(l, &(xq_py_call){attribute, NULL, node->text, XQ_LIST(l->pool, owner)}) : NULL;
}

static const xq_py_value *call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                      const xq_py_value *owner)
{
    const char *name = xq_child(node, 0)->text;
    const member *method = find_member(owner, name);
    xq_list *keywords = xq_list_new(l->pool);
    const xq_list *args;

    if (!method || method->least == NOT_CALLED) {
        /* The attribute's own error comes first. */
        const xq_py_value *value =
            owner->kind == XQ_PY_NONE
                ? lacks(l, owner, name)
                : xq_py_apply(l, &(xq_py_call){attribute, NULL, name, XQ_LIST(l->pool, owner)});

        return value ? xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' is not a method", name) : NULL;
    }
    args = xq_py_arguments(l, scope, node, 1, keywords);
    if (!args || !xq_py_check_arguments(l, name, args, keywords, method->least, method->most)) {
        return NULL;
    }
    return owner->kind == XQ_PY_NONE
               ? owner
               : xq_py_apply(l, &(xq_py_call){method->operation, method->variant, name,
                                              apr_array_append(l->pool, XQ_LIST(l->pool, owner), args)});
}

const xq_py_value *xq_py_call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    const xq_node *callee = xq_child(node, 0);
    bool is_attribute = callee->kind == XQ_PY_NODE_ATTRIBUTE;
    const xq_py_value *value = xq_py_evaluate(l, scope, is_attribute ? xq_child(callee, 0) : callee);

    if (!value || !is_attribute) {
        return value ? xq_py_refuse(l, "what is called", value) : NULL;
    }
    if (!(value = call_method(l, scope, node, value))) {
        xq_error_locate(l->b->error, callee->offset);
    }
    return value;
}

static bool is_index(const xq_py_value *value)
{
    return value->kind == XQ_PY_NONE
           || (value->kind == XQ_PY_NUMBER && value->expr->type->kind <= XQ_INTEGER);
}

static const xq_py_value *item_of_tuple(xq_py_lowering *l, const xq_list *items, const xq_py_value *index)
{
    int count = xq_count(items);
    xq_list *conditions = xq_list_new(l->pool);
    xq_list *choices;
    apr_int64_t at = 0;

    if (xq_py_is_literal_integer(index, &at) || count == 0) {
        return at >= -count && at < count ? xq_at(items, (int)(at < 0 ? at + count : at)) : xq_py_none(l);
    }
    for (int i = 0; i < count && xq_py_spend(l, 4); i++) {
        xq_push(conditions, xq_in(l->b, xq_py_operand(l, index),
                                  XQ_LIST(l->pool, xq_integer(l->b, i), xq_integer(l->b, i - count))));
    }
    choices = xq_list_copy(l->pool, items);
    xq_push(choices, xq_py_none(l));
    return xq_failed(l->b->error) ? NULL : xq_py_choose(l, conditions, choices);
}

/* A slice's bound as a position among `count` items; -1 unless it is a literal. */
static int position_of(const xq_py_value *bound, int count, int if_none)
{
    apr_int64_t at;

    if (!xq_py_is_literal_integer(bound, &at)) {
        return bound->kind == XQ_PY_NONE ? if_none : -1;
    }
    return at < -count ? 0 : at > count ? count : (int)(at < 0 ? at + count : at);
}

static const xq_py_value *slice_of(xq_py_lowering *l, const xq_py_value *whole, const xq_py_value *start,
                                   const xq_py_value *stop)
{
    int count = xq_count(whole->items);
    int from = position_of(start, count, 0);
    int to = position_of(stop, count, count);
    xq_list *items = xq_list_new(l->pool);

    if (whole->kind == XQ_PY_STRING || whole->kind == XQ_PY_PARTS) {
        const xq_expr *part = xq_py_function(
            l, "slice",
            XQ_LIST(l->pool, xq_py_operand(l, whole), xq_py_operand(l, start), xq_py_operand(l, stop)));

        return part ? xq_py_new(l, (xq_py_value){.kind = whole->kind, .expr = part}) : NULL;
    }
    if (whole->kind != XQ_PY_TUPLE || from < 0 || to < 0) {
        return NULL;
    }
    for (; from < to && xq_py_spend(l, 1); from++) {
        xq_push(items, xq_at(whole->items, from));
    }
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE, .items = items});
}

const xq_py_value *xq_py_subscript(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *whole = xq_py_arg(call, 0);
    const xq_py_value *index = xq_py_arg(call, 1);
    const xq_py_value *stop = xq_count(call->args) > 2 ? xq_py_arg(call, 2) : NULL;

    if (whole->kind == XQ_PY_NONE) {
        return whole;
    }
    if (whole->kind == XQ_PY_DICT && !stop && index->kind == XQ_PY_STRING && index->is_literal) {
        return member_of_dict(l, whole, index->expr->text);
    }
    if (!is_index(index) || (stop && !is_index(stop))) {
        return NULL;
    }
    if (stop) {
        return slice_of(l, whole, index, stop);
    }
    if (whole->kind == XQ_PY_TUPLE) {
        return item_of_tuple(l, whole->items, index);
    }
    if (whole->kind != XQ_PY_STRING && whole->kind != XQ_PY_PARTS) {
        return NULL;
    }
    return xq_py_scalar(
        l, xq_py_function(l, "item", XQ_LIST(l->pool, xq_py_operand(l, whole), xq_py_operand(l, index))));
}
