/* Sorting and slicing rows: sort(), limit() and top(). */
#include "lang/port/expression.h"

#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

static bool is_constant(const xq_expr *value)
{
    return value->kind == XQ_EXPR_NULL || value->kind == XQ_EXPR_CONSTANT || value->kind == XQ_EXPR_LITERAL
           || value->kind == XQ_EXPR_PARAMETER;
}

/* The sort mark of a key or of a selector's element, or NULL. */
static const xq_node *mark_of(const xq_node *key)
{
    key = xq_htsql_is_infix(key, ":=") ? xq_child(key, 1) : key;
    return key->kind == XQ_HTSQL_MARK ? key : NULL;
}

static bool has_marks(const xq_node *selector)
{
    XQ_EACH (const xq_node, element, selector->children) {
        if (mark_of(element)) {
            return true;
        }
    }
    return false;
}

bool xq_port_sort(xq_port_scope scope, const xq_node *keys, xq_port_term *rows)
{
    xq_binder *b = scope.lowering->b;
    bool is_selector = keys->kind == XQ_HTSQL_SET;
    xq_list *order = xq_list_new(b->pool);
    const xq_list *values;
    xq_port_path_step *step;

    if (is_selector && !has_marks(keys)) {
        return true;
    }
    if (!keys->children) {
        return xq_mismatch(b, "sort", NULL);
    }
    values = xq_port_lower_elements(rows->scope, keys);
    XQ_EACH (const xq_expr, value, values) {
        const xq_node *mark = mark_of(xq_at(keys->children, value_index));

        /* SQL would refuse a constant key, or take it for a column's number. */
        if ((mark || !is_selector) && !is_constant(value)) {
            xq_order_by(b, order, value, mark && *mark->text == '-', XQ_NULLS_LOW);
        }
    }
    if (!xq_port_is_plural(scope, rows)) {
        return !xq_failed(b->error);
    }
    step = xq_port_step_new(rows->scope, keys);
    step->sort = order;
    return xq_port_take_step(step, "two orders of the same rows", rows);
}

/* PostgreSQL refuses a parameter that is negative, and takes a null for no bound. */
static const xq_expr *lower_count(xq_port_scope scope, const xq_node *call, int index)
{
    xq_binder *b = scope.lowering->b;
    const xq_node *node = xq_child(call, index);
    const xq_expr *count = NULL;

    if (node->kind == XQ_NODE_NUMBER || node->kind == XQ_HTSQL_REFERENCE) {
        count = xq_adopt(b, xq_port_lower_value(scope, node), &xq_type_int8);
    }
    if (!count || !is_constant(count) || count->type != &xq_type_int8) {
        return xq_fail(b->error, XQ_ERR_TYPE,
                       "Cannot apply '%s' to a count that is not a non-negative integer or a parameter",
                       call->text);
    }
    return count;
}

/* Give `select` the limit and offset that are the arguments of `call` from `first` on. */
static bool slice(xq_port_scope scope, const xq_node *call, int first, xq_select *select)
{
    int count = xq_count(call->children) - first;

    select->limit = count > 0 ? lower_count(scope, call, first) : xq_integer(scope.lowering->b, 1);
    select->offset = count > 1 ? lower_count(scope, call, first + 1) : NULL;
    return !xq_failed(scope.lowering->b->error);
}

static bool check_arity(xq_binder *b, const xq_node *call, int most)
{
    return (call->children && xq_count(call->children) <= most)
           || xq_fail(b->error, XQ_ERR_TYPE, "Cannot apply '%s' to %d operands", call->text,
                      xq_count(call->children));
}

/* The flow so far becomes a sub-select, so that later steps see only the rows that are kept. */
bool xq_port_limit(xq_port_scope scope, const xq_node *call, xq_port_term *rows)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = xq_port_step_new(rows->scope, call);
    xq_port_flow *flow = scope.flow;
    xq_select *kept;

    if (!xq_port_is_plural(scope, rows)) {
        return xq_port_refuse(b, "Expected a plural operand", call->text);
    }
    xq_where(b, step->own, xq_row_exists(b, step->row));
    if (!check_arity(b, call, 2) || !xq_port_take_step(step, "two slices of the same rows", rows)) {
        return false;
    }
    if (rows->scope.step != step) {
        return true;
    }
    kept = flow->select;
    kept->order = xq_port_flow_order(b, flow);
    flow->select = xq_select_new(b->pool);
    xq_from_selects(b, flow->select, XQ_LIST(b->pool, kept));
    return slice(rows->scope, call, 0, kept);
}

bool xq_port_top(xq_port_scope scope, const xq_node *call, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = xq_port_step_new(scope, call);
    xq_select *kept =
        check_arity(b, call, 3) ? xq_port_gather(scope, xq_child(call, 0), call->text, result) : NULL;

    if (!kept || !slice(scope, call, 1, kept)) {
        return false;
    }
    xq_from_selects(b, step->own, XQ_LIST(b->pool, kept));
    step->row = result->scope.row;
    step->attributes = result->scope.attributes;
    step->is_singular = xq_count(call->children) == 1;
    step->ties = kept->order;
    return xq_port_take_step(step, "top with a count", result);
}
