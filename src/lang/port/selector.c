/* Selectors, `rows{x, y}`: as the operand of an aggregate, and as a JSON object. */
#include "lang/port/expression.h"

#include "query/record.h"

typedef const xq_expr *lowerer(xq_port_scope scope, const xq_node *node);

static xq_list *lower_each(xq_port_scope scope, const xq_node *selector, lowerer *lower)
{
    xq_list *values = xq_list_new(scope.lowering->b->pool);

    /* An element has one value for each of the rows. */
    scope.flow = NULL;
    XQ_EACH (const xq_node, element, selector->children) {
        bool is_named = xq_htsql_is_infix(element, ":=");
        const xq_node *node = is_named ? xq_child(element, 1) : element;
        const xq_expr *value = lower(scope, node->kind == XQ_HTSQL_MARK ? xq_child(node, 0) : node);

        if (!value || (is_named && !xq_port_define(&scope, element))) {
            return NULL;
        }
        xq_push(values, value);
    }
    return values;
}

xq_list *xq_port_lower_elements(xq_port_scope scope, const xq_node *selector)
{
    return lower_each(scope, selector, xq_port_lower_value);
}

/* Lower an expression. If it ends in a selector, `combine` makes one value of that, on its rows. */
static const xq_expr *lower_selected(xq_port_scope scope, const xq_node *node, lowerer *combine)
{
    xq_port_term led;

    if (!xq_port_walk(scope, node, &led)) {
        return NULL;
    }
    if (!led.selector) {
        return xq_port_term_value(scope, &led, false);
    }
    return xq_port_bring_back(
        scope, &led,
        xq_port_lower_through(scope.lowering->b, led.scope.row, combine(led.scope, led.selector)));
}

static const xq_expr *only_element(xq_port_scope scope, const xq_node *selector)
{
    const xq_list *values;

    if (xq_count(selector->children) != 1) {
        return xq_fail(scope.lowering->b->error, XQ_ERR_TYPE,
                       "Cannot apply an aggregate to a selector of %d values", xq_count(selector->children));
    }
    values = xq_port_lower_elements(scope, selector);
    return values ? xq_at(values, 0) : NULL;
}

const xq_expr *xq_port_lower_operand(xq_port_scope scope, const xq_node *node)
{
    return lower_selected(scope, node, only_element);
}

static const xq_list *keys_of(xq_binder *b, const xq_node *selector)
{
    xq_list *keys = xq_list_new(b->pool);

    if (xq_count(selector->children) > XQ_MAX_ARGUMENTS / 2) {
        return xq_fail(b->error, XQ_ERR_DEFINITION, "A JSON object may have at most %d keys",
                       XQ_MAX_ARGUMENTS / 2);
    }
    XQ_EACH (const xq_node, element, selector->children) {
        const char *key = xq_htsql_tag(element);

        if (!key || xq_index_of_text(keys, key) >= 0) {
            return xq_fail_detail(b->error, XQ_ERR_DEFINITION, "Expected an HTSQL expression of the form",
                                  "<key> := <expression>, as value %d of the selector has no name of its own",
                                  element_index + 1);
        }
        xq_push(keys, key);
    }
    return keys;
}

static const xq_expr *as_object(xq_port_scope scope, const xq_node *selector)
{
    xq_binder *b = scope.lowering->b;
    const xq_list *keys = keys_of(b, selector);
    const xq_list *values = keys ? lower_each(scope, selector, xq_port_lower_record) : NULL;

    return values ? xq_json_record(b, keys, values) : NULL;
}

const xq_expr *xq_port_lower_record(xq_port_scope scope, const xq_node *node)
{
    return lower_selected(scope, node, as_object);
}
