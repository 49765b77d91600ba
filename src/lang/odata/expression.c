/* Lowering expressions: operators, lambdas and counts. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/odata.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

static const struct {
    const char *spelling;
    const char *function;
} arithmetic[] = {{"add", "add"},      {"sub", "subtract"}, {"mul", "multiply"}, {"div", "divide"},
                  {"divby", "divide"}, {"mod", "mod"},      {"-", "negate"}};

/* In the order of xq_comparison. */
static const char *const comparisons[] = {"eq", "ne", "lt", "le", "gt", "ge"};

const xq_expr *xq_odata_served(const xq_odata_context *context, const xq_expr *value)
{
    if (!value || !context->model || !xq_edm_is_printed(context->model, value->type)) {
        return value;
    }
    return value->type == &xq_type_timetz ? XQ_ODATA_CALL(context->b, "zoned_time_text", value)
                                          : xq_text_form(context->b, value);
}

const xq_expr *xq_odata_sort_key(const xq_odata_context *context, const xq_expr *value)
{
    return xq_entity_key(context->b, xq_odata_served(context, value));
}

const xq_expr *xq_odata_lower_condition(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    const xq_expr *value = xq_meet(b, xq_odata_lower(s, node), &xq_type_boolean);

    if (value && value->type != &xq_type_boolean) {
        return xq_entity_at(b, node->offset,
                            xq_fail(b->error, XQ_ERR_TYPE, "a condition must be boolean, not %s",
                                    xq_family_name(xq_family_of(value->type))));
    }
    return value;
}

static const xq_expr *lower_lambda(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    bool is_all = xq_text_is(node->text, "all");
    const xq_expr *condition = xq_boolean(true);
    xq_odata_place place = {0};

    if (!xq_odata_walk(s, xq_child(node, 0), true, &place)
        || !xq_odata_open_place(s->context, &place, xq_child(node, 0), node->text)) {
        return NULL;
    }
    if (xq_count(node->children) > 1) {
        xq_odata_scope inner = {s->context, s->item, s->it, xq_child(node, 1)->text, place.item, s};

        condition = xq_definite(b, xq_odata_lower_condition(&inner, xq_child(node, 2)));
    }
    if (!xq_where(b, place.select, is_all ? xq_not(b, condition) : condition)) {
        return NULL;
    }
    return is_all ? xq_not(b, xq_exists(b, place.select)) : xq_exists(b, place.select);
}

static const xq_expr *lower_count(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    xq_odata_scope inner = *s;
    xq_odata_place place = {0};
    const xq_expr *value;

    if (!xq_odata_walk(s, xq_child(node, 0), true, &place)) {
        return NULL;
    }
    value = place.item->value;
    if (value && !place.select && xq_count(node->children) == 1 && xq_has_elements(value->type)
        && !(value->type->element && value->type->element->element)) {
        return xq_element_count(b, value);
    }
    if (!xq_odata_open_place(s->context, &place, xq_child(node, 0), node->text)) {
        return NULL;
    }
    inner.item = place.item;
    for (int i = 1; i < xq_count(node->children); i++) {
        const xq_node *option = xq_child(node, i);
        bool is_filter = xq_text_is(option->text, "$filter");

        if (!is_filter && !xq_text_is(option->text, "$search")) {
            return xq_invalid_option(b->error, "$count takes $filter and $search, not %s", option->text);
        }
        if (!xq_where(b, place.select,
                      (is_filter ? xq_odata_lower_condition : xq_odata_lower_search)(&inner,
                                                                                     xq_child(option, 0)))) {
            return NULL;
        }
    }
    return xq_count_of(b, place.select);
}

xq_list *xq_odata_lower_children(const xq_odata_scope *s, const xq_node *node)
{
    xq_list *values = xq_list_new(s->context->b->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(values, xq_odata_served(s->context, xq_odata_lower(s, child)));
        if (xq_failed(s->context->b->error)) {
            return NULL;
        }
    }
    return values;
}

/* A document's member is read as what it meets, but is never taken for an integer. */
static bool all_are(const xq_list *values, xq_kind lowest, xq_kind highest)
{
    XQ_EACH (const xq_expr, value, values) {
        xq_kind kind = value->type->kind;

        if (xq_is_member(value) ? highest == XQ_INTEGER
                                : kind != XQ_UNTYPED && (kind < lowest || kind > highest)) {
            return false;
        }
    }
    return true;
}

static const xq_expr *lower_arithmetic(const xq_odata_scope *s, const xq_node *node, const char *function,
                                       const xq_list *operands)
{
    /* Only the service scales durations. */
    if (!s->context->model && (xq_text_is(function, "multiply") || xq_text_is(function, "divide"))
        && !all_are(operands, XQ_INTEGER, XQ_FLOAT)) {
        return xq_mismatch(s->context->b, node->text, operands);
    }
    if (xq_text_is(node->text, "div") && all_are(operands, XQ_INTEGER, XQ_INTEGER)) {
        function = "quotient";
    }
    return xq_entity_call(s->context->b, function, node->text, operands);
}

static const xq_expr *lower_operator(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    const xq_list *operands;

    for (int i = 0; i < XQ_LENGTH(comparisons); i++) {
        if (strcmp(node->text, comparisons[i]) == 0) {
            return xq_odata_lower_comparison(s, node, (xq_comparison)i);
        }
    }
    if (!(operands = xq_odata_lower_children(s, node))) {
        return NULL;
    }
    for (int i = 0; i < XQ_LENGTH(arithmetic); i++) {
        if (strcmp(node->text, arithmetic[i].spelling) == 0) {
            return lower_arithmetic(s, node, arithmetic[i].function, operands);
        }
    }
    if (!all_are(operands, XQ_BOOLEAN, XQ_BOOLEAN)) {
        return xq_mismatch(b, node->text, operands);
    }
    if (node->kind == XQ_NODE_PREFIX) {
        return xq_not(b, xq_at(operands, 0));
    }
    return xq_text_is(node->text, "and") ? xq_all(b, operands) : xq_any(b, operands);
}

/* Values of differing types meet as operands do: an enum and a string as text, a real as it prints. */
static const xq_expr *lower_case(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    xq_list *conditions = xq_list_new(b->pool);
    xq_list *values = xq_list_new(b->pool);
    const xq_expr *model = NULL;
    bool is_mixed = false;

    for (int i = 0; i < xq_count(node->children); i += 2) {
        const xq_expr *condition = xq_odata_lower_condition(s, xq_child(node, i));
        const xq_expr *value =
            condition ? xq_odata_served(s->context, xq_odata_lower(s, xq_child(node, i + 1))) : NULL;

        if (!value || value->type->table) {
            return value ? xq_mismatch(b, "case", XQ_LIST(b->pool, value)) : NULL;
        }
        is_mixed |= model && value->kind != XQ_EXPR_NULL && value->type != model->type;
        model = value->kind != XQ_EXPR_NULL ? value : model;
        xq_push(conditions, condition);
        xq_push(values, value);
    }
    XQ_EACH (const xq_expr, value, is_mixed ? values : NULL) {
        xq_set(values, value_index, xq_entity_operand(b, value));
    }
    return xq_case(b, conditions, values);
}

/* `INF` and `NaN` give way to a property of that name. */
static const xq_expr *lower_non_finite(const xq_odata_scope *s, const xq_node *node, const char *text)
{
    xq_odata_context trial = *s->context;
    xq_odata_scope scope = *s;
    xq_entity_role role;

    trial.b = XQ_TRIAL(trial.b);
    scope.context = &trial;
    if (!xq_odata_lower_path(&scope, node->kind == XQ_ODATA_PATH ? node : xq_child(node, 0), &role)) {
        return xq_edm_read(s->context->b, &xq_type_float8, text);
    }
    return node->kind == XQ_ODATA_PATH ? xq_odata_lower_path(s, node, &role) : lower_operator(s, node);
}

static const xq_expr *lower_node(const xq_odata_scope *s, const xq_node *node)
{
    const char *non_finite = xq_odata_non_finite(node);
    xq_entity_role role;

    if (non_finite) {
        return lower_non_finite(s, node, non_finite);
    }
    switch (node->kind) {
    case XQ_ODATA_PATH:
        return xq_odata_lower_path(s, node, &role);
    case XQ_ODATA_LAMBDA:
        return lower_lambda(s, node);
    case XQ_ODATA_COUNT:
        return lower_count(s, node);
    case XQ_ODATA_IN:
        return xq_odata_lower_in(s, node);
    case XQ_ODATA_CASE:
        return lower_case(s, node);
    case XQ_ODATA_LIST:
        return xq_odata_lacks(s->context->b->error, "an array is supported only after 'in'");
    case XQ_NODE_PREFIX:
    case XQ_NODE_INFIX:
        return lower_operator(s, node);
    case XQ_NODE_CALL:
        return xq_odata_lower_call(s, node);
    default:
        return xq_odata_literal(s->context->b, node);
    }
}

const xq_expr *xq_odata_lower(const xq_odata_scope *s, const xq_node *node)
{
    return xq_entity_at(s->context->b, node->offset, lower_node(s, node));
}

bool xq_odata_lower_keys(const xq_odata_scope *s, const xq_node *keys, xq_list *order)
{
    xq_binder *b = s->context->b;

    XQ_EACH (const xq_node, key, keys->children) {
        if (!xq_order_by(b, order, xq_odata_sort_key(s->context, xq_odata_lower(s, xq_child(key, 0))),
                         xq_text_is(key->text, "desc"), XQ_NULLS_LOW)) {
            xq_error_locate(b->error, key->offset);
            return false;
        }
    }
    return true;
}

const xq_expr *xq_odata_condition(xq_binder *b, const xq_expr *row, const xq_node *filter)
{
    xq_odata_item item = {.value = row};

    return xq_odata_lower_condition(
        &(xq_odata_scope){&(xq_odata_context){.b = b}, .item = &item, .it = &item}, filter);
}

bool xq_odata_order(xq_binder *b, const xq_expr *row, const xq_node *keys, xq_list *order)
{
    xq_odata_item item = {.value = row};

    return xq_odata_lower_keys(&(xq_odata_scope){&(xq_odata_context){.b = b}, .item = &item, .it = &item},
                               keys, order);
}
