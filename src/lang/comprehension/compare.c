/* Equality and order. Each gives True or False, and never None. */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/literal.h"
#include "query/logic.h"

static const xq_expr *condition_of(xq_py_lowering *l, xq_py_operation *operation, const char *variant,
                                   const xq_py_value *left, const xq_py_value *right)
{
    const xq_py_value *result = XQ_PY_APPLY(l, operation, variant, left, right);

    return result ? result->expr : NULL;
}

const xq_expr *xq_py_are_equal(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    return condition_of(l, xq_py_equal, "==", left, right);
}

const xq_py_value *xq_py_beside(xq_py_lowering *l, const xq_py_value *value, const xq_py_value *other)
{
    const xq_expr *expr;
    xq_py_value *read;

    if (value->row && other->kind == XQ_PY_ROW) {
        expr = value->row->expr;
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
    *left = xq_py_beside(l, xq_py_arg(call, 0), xq_py_arg(call, 1));
    *right = xq_py_beside(l, xq_py_arg(call, 1), xq_py_arg(call, 0));
    return *left && *right;
}

static const xq_expr *both_are_none(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    const xq_py_value *const pair[] = {left, right};
    xq_list *tests = xq_list_new(l->pool);

    for (int i = 0; i < XQ_LENGTH(pair); i++) {
        xq_push(tests, xq_py_is_none(l, pair[i]));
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
        xq_push(tests, xq_py_are_equal(l, item, xq_at(right->items, at)));
    }
    return xq_all(l->b, tests);
}

const void *xq_py_equals_item(xq_py_lowering *l, const xq_py_value *element, const void *item)
{
    return xq_py_are_equal(l, item, element);
}

/* Whether a collection has exactly the elements that a list spells out, in their order. */
static const xq_expr *has_items(xq_py_lowering *l, const xq_py_value *collection, const xq_py_value *list)
{
    const xq_py_value *size = xq_py_size(l, &(xq_py_call){.args = XQ_LIST(l->pool, collection)});
    xq_list *tests = XQ_LIST(
        l->pool, size ? xq_compare(l->b, XQ_EQ, size->expr, xq_py_integer(l, xq_count(list->items))) : NULL);

    XQ_EACH (const xq_py_value, item, list->items) {
        const xq_expr *matches = xq_py_array(l, collection, xq_py_equals_item, item);

        if (!matches) {
            return NULL;
        }
        xq_push(tests, xq_py_function(l, "item", XQ_LIST(l->pool, matches, xq_integer(l->b, item_index))));
    }
    return xq_definite(l->b, xq_all(l->b, tests));
}

static const void *has_unequal_items(xq_py_lowering *l, const xq_py_value *pair, const void *data)
{
    (void)data;
    return xq_not(l->b, xq_py_are_equal(l, xq_at(pair->items, 0), xq_at(pair->items, 1)));
}

static const xq_py_value *size_of(xq_py_lowering *l, const xq_py_value *collection)
{
    return XQ_PY_APPLY(l, xq_py_size, NULL, collection);
}

/* JSON has the nesting of an array with several dimensions. */
static const xq_expr *array_equals(xq_py_lowering *l, const xq_py_value *array, const xq_py_value *other)
{
    const xq_py_value *nested = other->kind == XQ_PY_ARRAY ? xq_py_as_document(l, other) : other;

    return xq_if(l->b, xq_py_is_flat(l, array), xq_py_are_equal(l, xq_py_flattened(l, array), other),
                 xq_py_are_equal(l, xq_py_as_document(l, array), nested));
}

static const xq_expr *collections_are_equal(xq_py_lowering *l, const xq_py_value *left,
                                            const xq_py_value *right)
{
    const xq_py_value *pairs;

    if (!xq_py_are_one_class(left, right)) {
        return xq_boolean(false);
    }
    if (xq_py_is_set(left)) {
        return xq_and(l->b, xq_py_is_subset(l, left, right), xq_py_is_subset(l, right, left));
    }
    if (right->kind == XQ_PY_ARRAY && !right->is_flat) {
        return array_equals(l, right, left);
    }
    if (left->kind == XQ_PY_ARRAY && !left->is_flat) {
        return array_equals(l, left, right);
    }
    if (left->kind == XQ_PY_TUPLE || right->kind == XQ_PY_TUPLE) {
        return left->kind == right->kind   ? items_are_equal(l, left, right)
               : left->kind == XQ_PY_TUPLE ? has_items(l, right, left)
                                           : has_items(l, left, right);
    }
    if (!(pairs = XQ_PY_APPLY(l, xq_py_zip, "zip", left, right))) {
        return NULL;
    }
    return xq_and(l->b, xq_py_are_equal(l, size_of(l, left), size_of(l, right)),
                  xq_not(l->b, xq_py_exists(l, pairs, has_unequal_items, NULL)));
}

static const xq_expr *equality(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    const xq_expr *equal;

    if (xq_py_is_json(left) || xq_py_is_json(right)) {
        equal = xq_py_is_json(left) ? xq_py_json_equals(l, left, right) : xq_py_json_equals(l, right, left);
        return xq_or(l->b, equal, both_are_none(l, left, right));
    }
    if ((xq_py_has_fields(left) && right->kind == XQ_PY_TUPLE)
        || (xq_py_has_fields(right) && left->kind == XQ_PY_TUPLE)) {
        return right->kind == XQ_PY_TUPLE ? xq_py_composite_equals(l, left, right)
                                          : xq_py_composite_equals(l, right, left);
    }
    if (xq_py_is_collection(left) && xq_py_is_collection(right)) {
        return xq_or(l->b, collections_are_equal(l, left, right), both_are_none(l, left, right));
    }
    if (left->kind == XQ_PY_DICT && right->kind == XQ_PY_DICT) {
        return items_are_equal(l, left, right);
    }
    if (xq_py_is_dict(left) && xq_py_is_dict(right)) {
        return xq_py_are_equal(l, XQ_PY_APPLY(l, xq_py_view, "items", left),
                               XQ_PY_APPLY(l, xq_py_view, "items", right));
    }
    if (left->kind == right->kind && !xq_py_has_expr(left)) {
        return NULL;
    }
    if (left->kind != right->kind || left->kind == XQ_PY_NONE
        || (left->kind == XQ_PY_ROW && left->expr->type != right->expr->type)) {
        return both_are_none(l, left, right);
    }
    if (left->kind == XQ_PY_ROW && left->expr == right->expr) {
        return xq_boolean(true);
    }
    equal = xq_definite(l->b, (left->kind == XQ_PY_DOCUMENT ? xq_compare : xq_entity_compare)(
                                  l->b, XQ_EQ, left->expr, right->expr));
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
        xq_push(differences, xq_not(l->b, xq_py_are_equal(l, xq_at(left, i), xq_at(right, i))));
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

static const xq_expr *order_of_sets(xq_py_lowering *l, const char *sign, const xq_py_value *left,
                                    const xq_py_value *right)
{
    const xq_py_value *lesser = *sign == '<' ? left : right;
    const xq_py_value *greater = *sign == '<' ? right : left;
    const xq_expr *is_within = xq_py_is_subset(l, lesser, greater);

    return sign[1] == '=' ? is_within
                          : xq_and(l->b, is_within, xq_not(l->b, xq_py_is_subset(l, greater, lesser)));
}

/* As with None, JSON of another kind is neither less nor greater. */
static const xq_py_value *order_of_json(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result = xq_py_apply_to_documents(l, call);

    return result ? xq_py_scalar(l, xq_py_truth(l, result)) : NULL;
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
    if (xq_py_is_json(left) || xq_py_is_json(right)) {
        return order_of_json(l, call);
    }
    if (xq_py_is_set(left) && xq_py_is_set(right)) {
        return xq_py_scalar(l, order_of_sets(l, sign, left, right));
    }
    if (left->kind == XQ_PY_TUPLE && right->kind == XQ_PY_TUPLE && xq_py_are_one_class(left, right)) {
        return xq_py_scalar(l, order_of_tuples(l, sign, left->items, right->items));
    }
    if (left->kind != right->kind || left->kind > XQ_PY_DURATION) {
        return NULL;
    }
    return xq_py_scalar(
        l, xq_definite(l->b, xq_entity_compare(l->b, comparison, in_order(l, left), in_order(l, right))));
}
