/* Literals and operators in port expressions. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"
#include "query/tsquery.h"

/* Each kind of member is true as the same kind of column is. */
static const xq_expr *truth_of_member(xq_binder *b, const xq_expr *member)
{
    const xq_expr *is_false = xq_compare(b, XQ_EQ, member, xq_boolean(false));
    const xq_expr *is_empty = xq_compare(b, XQ_EQ, member, xq_literal(b, &xq_type_text, ""));

    return xq_and(b, xq_is_not_null(b, member), xq_not(b, xq_definite(b, xq_or(b, is_false, is_empty))));
}

const xq_expr *xq_port_truth(xq_binder *b, const xq_expr *value)
{
    if (xq_is_member(value)) {
        return truth_of_member(b, value);
    }
    value = xq_adopt(b, value, &xq_type_boolean);
    if (!value || value->type->kind == XQ_BOOLEAN) {
        return value;
    }
    if (value->type->kind == XQ_TEXT) {
        return xq_definite(b, xq_compare(b, XQ_NE, value, xq_literal(b, &xq_type_text, "")));
    }
    return xq_is_not_null(b, value);
}

const xq_expr *xq_port_lower_condition(xq_port_scope scope, const xq_node *node)
{
    return xq_port_truth(scope.lowering->b, xq_port_lower_value(scope, node));
}

xq_list *xq_port_lower_children(xq_port_scope scope, const xq_node *node)
{
    xq_list *values = xq_list_new(scope.lowering->b->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(values, xq_failed(scope.lowering->b->error) ? NULL : xq_port_lower_value(scope, child));
    }
    return values;
}

static const xq_expr *lower_junction(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    xq_list *operands = xq_port_lower_children(scope, node);

    XQ_EACH (const xq_expr, operand, operands) {
        xq_set(operands, operand_index, xq_port_truth(b, operand));
    }
    return xq_text_is(node->text, "&") ? xq_all(b, operands) : xq_any(b, operands);
}

/* The core would compare a date with a datetime, and order booleans; ports do neither. */
static bool may_compare(const xq_expr *left, const xq_expr *right, bool by_order)
{
    xq_kind one = left->type->kind;
    xq_kind other = right->type->kind;

    return !(one == XQ_DATE && other == XQ_DATETIME) && !(one == XQ_DATETIME && other == XQ_DATE)
           && !(by_order && (one == XQ_BOOLEAN || other == XQ_BOOLEAN));
}

/* Beside a row, a plain name that is both link and column is the link. */
static const xq_expr *suit_to_row(xq_port_scope scope, const xq_node *node, const xq_expr *value,
                                  const xq_expr *other)
{
    bool is_in_doubt =
        node->kind == XQ_NODE_NAME && value->kind == XQ_EXPR_COLUMN && other->type->kind == XQ_ROW;

    return is_in_doubt ? xq_port_lower_path(scope, node, true) : value;
}

/* Whether `other` meets the elements of `value`, and not the whole array. */
static bool meets_elements(xq_port_lowering *lowering, const xq_expr *value, const xq_expr *other)
{
    if (!value->type->element || !other || other->type->element || other->kind == XQ_EXPR_NULL) {
        return false;
    }
    if (other->type->kind != XQ_UNTYPED) {
        return true;
    }
    lowering->needs_values |= other->kind == XQ_EXPR_PARAMETER;
    return other->kind == XQ_EXPR_PARAMETER || !xq_port_reads_as_array(other->text);
}

static const xq_expr *compare(xq_binder *b, const char *sign, const xq_expr *left, const xq_expr *right)
{
    xq_comparison comparison;

    if (!left || !right) {
        return NULL;
    }
    if (!may_compare(left, right, strpbrk(sign, "<>"))) {
        return xq_mismatch(b, sign, XQ_LIST(b->pool, left, right));
    }
    if (strcmp(sign, "=") == 0 && xq_is_member(left) != xq_is_member(right)) {
        return xq_is_member(left) ? xq_port_is_among(b, left, XQ_LIST(b->pool, right))
                                  : xq_port_is_among(b, right, XQ_LIST(b->pool, left));
    }
    if (xq_read_comparison(sign, &comparison)) {
        return xq_compare(b, comparison, left, right);
    }
    return *sign == '!' ? xq_not(b, xq_same(b, left, right)) : xq_same(b, left, right);
}

/* `test`; or, if it is one of the elements in `select`, whether any passes it. */
static const xq_expr *for_some_element(xq_binder *b, xq_select *select, const xq_expr *test)
{
    if (xq_count(select->sources) == 0) {
        return test;
    }
    return xq_where(b, select, test) ? xq_exists(b, select) : NULL;
}

static const xq_expr *lower_membership(xq_port_scope scope, const xq_node *node, const xq_expr *left)
{
    xq_binder *b = scope.lowering->b;
    const xq_list *candidates = xq_port_lower_children(scope, xq_child(node, 1));
    xq_select *elements = xq_select_new(b->pool);
    const xq_expr *test;

    /* The first that is not null decides. */
    XQ_EACH (const xq_expr, candidate, candidates) {
        if (candidate && candidate->kind != XQ_EXPR_NULL) {
            left = meets_elements(scope.lowering, left, candidate) ? xq_from_elements(b, elements, left, NULL)
                                                                   : left;
            break;
        }
    }
    test = *node->text == '!' ? xq_not(b, xq_in(b, left, candidates)) : xq_port_is_among(b, left, candidates);
    return for_some_element(b, elements, test);
}

static const xq_expr *lower_containment(xq_port_lowering *lowering, const xq_node *node, const xq_expr *left,
                                        const xq_expr *right)
{
    const xq_expr *test = xq_port_contains(lowering->b, left, right);

    /* A search is parsed, and a range told from one of its values, by the text. */
    lowering->needs_values |=
        right->kind == XQ_EXPR_PARAMETER && (xq_is_tsvector(left) || xq_is_range(left->type));
    return *node->text == '!' ? xq_not(lowering->b, test) : test;
}

static const xq_expr *lower_comparison(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *left = xq_port_lower_value(scope, xq_child(node, 0));
    xq_select *elements = xq_select_new(b->pool);
    const xq_expr *right;
    const xq_expr *suited;

    if (left && xq_child(node, 1)->kind == XQ_HTSQL_SET
        && strcmp(node->text + (*node->text == '!'), "=") == 0) {
        return lower_membership(scope, node, left);
    }
    if (!left || !(right = xq_port_lower_value(scope, xq_child(node, 1)))) {
        return NULL;
    }
    if (strchr(node->text, '~')) {
        return lower_containment(scope.lowering, node, left, right);
    }
    if (meets_elements(scope.lowering, left, right)) {
        left = xq_from_elements(b, elements, left, NULL);
    }
    else if (meets_elements(scope.lowering, right, left)) {
        right = xq_from_elements(b, elements, right, NULL);
    }
    suited = suit_to_row(scope, xq_child(node, 0), left, right);
    right = suit_to_row(scope, xq_child(node, 1), right, left);
    return for_some_element(b, elements, compare(b, node->text, suited, right));
}

/* An untyped value that is taken from a date is a number of days, unless it is written as a date. */
static const xq_expr *subtrahend(xq_port_lowering *lowering, const xq_expr *left, const xq_expr *right)
{

    if (!left || !right || left->type->kind != XQ_DATE || right->type->kind != XQ_UNTYPED) {
        return right;
    }
    lowering->needs_values |= right->kind == XQ_EXPR_PARAMETER;
    if (right->kind == XQ_EXPR_LITERAL
        && !xq_read_literal(XQ_TRIAL(lowering->b), &xq_type_int8, right->text)) {
        return xq_adopt(lowering->b, right, &xq_type_date);
    }
    return right;
}

static const xq_expr *lower_arithmetic(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    xq_list *operands = xq_port_lower_children(scope, node);

    if (xq_htsql_is_infix(node, "*")) {
        return xq_apply(b, xq_common_functions, "multiply", operands);
    }
    if (xq_htsql_is_infix(node, "/")) {
        return xq_apply(b, xq_common_functions, "divide", operands);
    }
    if (xq_text_is(node->text, "-") && node->kind == XQ_NODE_PREFIX) {
        return xq_apply(b, xq_common_functions, "negate", operands);
    }
    if (xq_htsql_is_infix(node, "+") && xq_is_member(xq_at(operands, 0))
        && xq_is_member(xq_at(operands, 1))) {
        return xq_fail(b->error, XQ_ERR_TYPE,
                       "Cannot apply '+' to two members: cast one, with decimal() or text()");
    }
    if (xq_htsql_is_infix(node, "-")) {
        xq_set(operands, 1, subtrahend(scope.lowering, xq_at(operands, 0), xq_at(operands, 1)));
    }
    return xq_apply(b, xq_htsql_functions, node->text, operands);
}

static const xq_expr *lower(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;

    if (!xq_port_count_node(scope.lowering)) {
        return NULL;
    }
    if (xq_port_is_path(b, node)) {
        return xq_port_lower_path(scope, node, false);
    }
    switch (node->kind) {
    case XQ_NODE_NUMBER:
        return xq_read_literal(b, xq_port_number_type(node->text), node->text);
    case XQ_NODE_STRING:
    case XQ_HTSQL_IDENTITY:
        return xq_literal(b, &xq_type_untyped, node->text);
    case XQ_HTSQL_MARK:
        return xq_htsql_misplaced(b->error,
                                  "a sign has no operand; as a sort mark it may only end a key of sort()");
    case XQ_NODE_CALL:
        return xq_port_lower_call(scope, node);
    default:
        break;
    }
    if (strcmp(node->text, ":=") == 0) {
        return xq_htsql_misplaced(b->error, ":= may only stand in :where, define() or a selector");
    }
    if (strcmp(node->text, "!") == 0) {
        return xq_not(b, xq_port_lower_condition(scope, xq_child(node, 0)));
    }
    if (strchr("&|", *node->text)) {
        return lower_junction(scope, node);
    }
    return strchr("+-*/", *node->text) ? lower_arithmetic(scope, node) : lower_comparison(scope, node);
}

const xq_expr *xq_port_lower_value(xq_port_scope scope, const xq_node *node)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *value = lower(scope, node);

    if (scope.lowering->names_only && (b->error->kind == XQ_ERR_TYPE || b->error->kind == XQ_ERR_VALUE)) {
        xq_error_clear(b->error);
        return xq_null(b, &xq_type_untyped);
    }
    return value;
}
