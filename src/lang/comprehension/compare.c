/* Equality, order, membership and is_instance. Each gives True or False, and never None. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/literal.h"
#include "query/logic.h"

static const xq_expr *condition_of(xq_py_lowering *l, xq_py_operation *operation, const char *variant,
                                   const xq_py_value *left, const xq_py_value *right)
{
    const xq_py_value *result =
        xq_py_apply(l, &(xq_py_call){operation, variant, variant, XQ_LIST(l->pool, left, right)});

    return result ? result->expr : NULL;
}

static const xq_expr *are_equal(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    return condition_of(l, xq_py_equal, "==", left, right);
}

/* `value` as read beside `other`: a column as its link, a literal string as a time, a bool as 0 or 1. */
static const xq_py_value *beside(xq_py_lowering *l, const xq_py_value *value, const xq_py_value *other)
{
    const xq_expr *expr;
    xq_py_value *read;

    if (value->row && other->kind == XQ_PY_ROW) {
        expr = value->row;
    }
    else if (value->kind == XQ_PY_STRING && value->is_literal && other->kind == XQ_PY_TIME) {
        bool has_clock = strlen(value->expr->text) > strlen("YYYY-MM-DD");

        expr = xq_read_literal(l->b, has_clock ? &xq_type_timestamptz : other->expr->type, value->expr->text);
    }
    else if (xq_py_is_bool(value) && other->kind == XQ_PY_NUMBER && !xq_py_is_bool(other)) {
        expr = xq_py_operand(l, value);
    }
    else {
        return value;
    }
    if ((read = xq_py_scalar(l, expr))) {
        read->is_present = value->is_present;
    }
    return read;
}

/* Read a call's two arguments beside each other. */
static bool read_pair(xq_py_lowering *l, const xq_py_call *call, const xq_py_value **left,
                      const xq_py_value **right)
{
    *left = beside(l, xq_py_arg(call, 0), xq_py_arg(call, 1));
    *right = beside(l, xq_py_arg(call, 1), xq_py_arg(call, 0));
    return *left && *right;
}

static const xq_expr *both_are_none(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    const xq_py_value *const pair[] = {left, right};
    xq_list *tests = xq_list_new(l->pool);

    for (int i = 0; i < XQ_LENGTH(pair); i++) {
        bool may_be = pair[i]->kind <= XQ_PY_ROW || pair[i]->kind == XQ_PY_PARTS;

        xq_push(tests, may_be ? xq_py_is_none(l, pair[i]) : xq_boolean(false));
    }
    return xq_index_of(tests, xq_boolean(false)) >= 0 ? xq_boolean(false) : xq_all(l->b, tests);
}

/* Of two tuples, or two dicts. */
static const xq_expr *items_are_equal(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    xq_list *tests = xq_list_new(l->pool);

    if (xq_count(left->items) != xq_count(right->items)) {
        return xq_boolean(false);
    }
    XQ_EACH (const xq_py_value, item, left->items) {
        int at = left->keys ? xq_index_of_text(right->keys, xq_at(left->keys, item_index)) : item_index;

        if (at < 0 || !xq_py_spend(l, left->keys ? (apr_size_t)at : 0)) {
            return xq_boolean(false);
        }
        xq_push(tests, are_equal(l, item, xq_at(right->items, at)));
    }
    return xq_all(l->b, tests);
}

static const void *equals_item(xq_py_lowering *l, const xq_py_value *element, const void *item)
{
    return are_equal(l, item, element);
}

/* Whether a collection has exactly the elements that a list spells out, in their order. */
static const xq_expr *has_items(xq_py_lowering *l, const xq_py_value *collection, const xq_py_value *list)
{
    const xq_py_value *size = xq_py_size(l, &(xq_py_call){.args = XQ_LIST(l->pool, collection)});
    xq_list *tests = XQ_LIST(
        l->pool, size ? xq_compare(l->b, XQ_EQ, size->expr, xq_py_integer(l, xq_count(list->items))) : NULL);

    XQ_EACH (const xq_py_value, item, list->items) {
        const xq_expr *matches = xq_py_array(l, collection, equals_item, item);

        if (!matches) {
            return NULL;
        }
        xq_push(tests, xq_py_function(l, "item", XQ_LIST(l->pool, matches, xq_integer(l->b, item_index))));
    }
    return xq_definite(l->b, xq_all(l->b, tests));
}

static const xq_expr *equality(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    const xq_expr *equal;

    if (left->kind == right->kind && (left->kind == XQ_PY_TUPLE || left->kind == XQ_PY_DICT)) {
        return items_are_equal(l, left, right);
    }
    if (xq_py_is_collection(left) && xq_py_is_collection(right)) {
        return left->kind == XQ_PY_TUPLE    ? has_items(l, right, left)
               : right->kind == XQ_PY_TUPLE ? has_items(l, left, right)
                                            : NULL;
    }
    if (left->kind == XQ_PY_DOCUMENT && right->kind == XQ_PY_DOCUMENT) {
        return NULL;
    }
    if (left->kind != right->kind || left->kind == XQ_PY_NONE
        || (left->kind == XQ_PY_ROW && left->expr->type != right->expr->type)) {
        return both_are_none(l, left, right);
    }
    if (left->kind == XQ_PY_ROW && left->expr == right->expr) {
        return xq_boolean(true);
    }
    equal = xq_definite(l->b, xq_entity_compare(l->b, XQ_EQ, left->expr, right->expr));
    return xq_or(l->b, equal, both_are_none(l, left, right));
}

const xq_py_value *xq_py_equal(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *left, *right;
    const xq_expr *equal = read_pair(l, call, &left, &right) ? equality(l, left, right) : NULL;

    return xq_py_scalar(l, equal && xq_text_is(call->variant, "!=") ? xq_not(l->b, equal) : equal);
}

/* The first items that differ decide, and failing those the lengths. */
static const xq_expr *order_of_tuples(xq_py_lowering *l, const char *sign, const xq_list *left,
                                      const xq_list *right)
{
    int longer = xq_count(left) - xq_count(right);
    xq_list *differences = xq_list_new(l->pool);
    xq_list *outcomes = xq_list_new(l->pool);
    const xq_expr *by_length = xq_boolean(strchr(sign, longer == 0 ? '=' : longer > 0 ? '>' : '<') != NULL);

    for (int i = 0; i < xq_count(left) && i < xq_count(right); i++) {
        xq_push(differences, xq_not(l->b, are_equal(l, xq_at(left, i), xq_at(right, i))));
        xq_push(outcomes, condition_of(l, xq_py_order, sign, xq_at(left, i), xq_at(right, i)));
    }
    xq_push(outcomes, by_length);
    return xq_count(differences) > 0 ? xq_case(l->b, differences, outcomes) : by_length;
}

/* An enum is a string here, so it does not compare as it was declared. */
static const xq_expr *in_order(xq_py_lowering *l, const xq_py_value *value)
{
    return value->expr->type->kind == XQ_ENUM ? xq_py_operand(l, value) : value->expr;
}

const xq_py_value *xq_py_order(xq_py_lowering *l, const xq_py_call *call)
{
    const char *sign = call->variant;
    xq_comparison comparison = XQ_LT;
    const xq_py_value *left, *right;

    if (!xq_read_comparison(sign, &comparison) || !read_pair(l, call, &left, &right)) {
        return NULL;
    }
    if (left->kind == XQ_PY_NONE || right->kind == XQ_PY_NONE) {
        return xq_py_scalar(l, xq_boolean(false));
    }
    if (left->kind == XQ_PY_TUPLE && right->kind == XQ_PY_TUPLE) {
        return xq_py_scalar(l, order_of_tuples(l, sign, left->items, right->items));
    }
    if (left->kind != right->kind || left->kind > XQ_PY_DURATION) {
        return NULL;
    }
    return xq_py_scalar(
        l, xq_definite(l->b, xq_entity_compare(l->b, comparison, in_order(l, left), in_order(l, right))));
}

/* The literals of the item's own kind go as one array, so that a list of any length has one plan. */
static const xq_expr *in_tuple(xq_py_lowering *l, const xq_py_value *item, const xq_list *candidates)
{
    xq_list *literals = xq_list_new(l->pool);
    xq_list *tests = xq_list_new(l->pool);
    bool is_plain = item->kind != XQ_PY_NONE && item->kind <= XQ_PY_TIME && !xq_py_is_bool(item);

    XQ_EACH (const xq_py_value, candidate, candidates) {
        const xq_py_value *read = xq_py_spend(l, 1) ? beside(l, candidate, item) : NULL;

        if (!read) {
            return NULL;
        }
        if (is_plain && read->kind == item->kind && read->expr->kind == XQ_EXPR_LITERAL) {
            xq_push(literals, read->expr);
        }
        else {
            xq_push(tests, are_equal(l, item, candidate));
        }
    }
    if (xq_count(literals) > 0) {
        xq_push(tests, xq_definite(l->b, xq_entity_in(l->b, item->expr, literals)));
    }
    return xq_any(l->b, tests);
}

/* None is looked for apart, which leaves a plain equality that PostgreSQL can hash or find by an index. */
static const xq_expr *in_collection(xq_py_lowering *l, const xq_py_value *item, const xq_py_value *collection)
{
    xq_py_value *present;
    const xq_expr *found;

    if (item->kind == XQ_PY_NONE || item->kind > XQ_PY_ROW || !item->expr->nullable) {
        return xq_py_exists(l, collection, equals_item, item);
    }
    present = xq_py_new(l, *item);
    present->is_present = true;
    found = xq_py_exists(l, collection, equals_item, present);
    if (!found || collection->kind == XQ_PY_ENTITY || collection->kind == XQ_PY_LINK) {
        return found;
    }
    return xq_or(
        l->b, found,
        xq_and(l->b, xq_py_is_none(l, item), xq_py_exists(l, collection, equals_item, xq_py_none(l))));
}

const xq_py_value *xq_py_contains(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *item = xq_py_arg(call, call->variant ? 0 : 1);
    const xq_py_value *container = xq_py_arg(call, call->variant ? 1 : 0);

    if (container->kind == XQ_PY_NONE || container->kind == XQ_PY_STRING) {
        xq_py_call substring = {.variant = "contains", .args = XQ_LIST(l->pool, container, item)};

        return xq_py_scalar(l, container->kind == XQ_PY_NONE ? xq_boolean(false)
                                                             : xq_py_truth(l, xq_py_compute(l, &substring)));
    }
    if (container->kind == XQ_PY_TUPLE) {
        return xq_py_scalar(l, in_tuple(l, item, container->items));
    }
    return xq_py_is_collection(container) ? xq_py_scalar(l, in_collection(l, item, container)) : NULL;
}

/* Whether a value that is not None is of the type. Sets the error if `type` is no type. */
static bool is_of_type(xq_py_lowering *l, const xq_py_value *value, const xq_py_value *type)
{
    bool found = false;

    switch (type->kind) {
    case XQ_PY_TUPLE:
        XQ_EACH (const xq_py_value, item, type->items) {
            found |= is_of_type(l, value, item);
        }
        return found;
    case XQ_PY_ENTITY:
        return value->kind == XQ_PY_ROW && value->expr->type->table == type->table;
    case XQ_PY_CLASS:
        return value->kind != XQ_PY_ROW
               && (strcmp(type->node->text, xq_py_kind_name(value)) == 0
                   || (strcmp(type->node->text, "int") == 0 && xq_py_is_bool(value)));
    default:
        return xq_py_refuse(l, "the type to test for", type);
    }
}

const xq_py_value *xq_py_is_instance(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);

    return xq_py_scalar(l, is_of_type(l, value, xq_py_arg(call, 1)) ? xq_not(l->b, xq_py_is_none(l, value))
                                                                    : xq_boolean(false));
}
