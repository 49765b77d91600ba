/* Steps to other rows, and the flows that they make. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

xq_port_path_step *xq_port_step_new(xq_port_scope scope, const xq_node *node)
{
    apr_pool_t *pool = scope.lowering->b->pool;
    xq_port_path_step *step = XQ_NEW(pool, xq_port_path_step);

    *step = (xq_port_path_step){.from = scope,
                                .node = node,
                                .row = scope.row,
                                .attributes = scope.attributes,
                                .own = xq_select_new(pool)};
    return step;
}

static bool same_row(const xq_expr *a, const xq_expr *b)
{
    while (a && b && a->kind == XQ_EXPR_FOLLOW && b->kind == XQ_EXPR_FOLLOW && a->link == b->link) {
        a = xq_at(a->args, 0);
        b = xq_at(b->args, 0);
    }
    return a == b;
}

/* The same text means the same only under the same definitions. */
static bool same_step(const xq_port_path_step *a, const xq_port_path_step *b)
{
    const xq_port_lowering *lowering = a->from.lowering;

    if (a->from.step != b->from.step || a->is_sieve != b->is_sieve || a->table != b->table
        || a->link != b->link || !same_row(a->from.row, b->from.row)) {
        return false;
    }
    if (a->table && !same_row(a->from.via, b->from.via)) {
        return false;
    }
    if (!a->node || !b->node) {
        return a->node == b->node;
    }
    return a->from.references == b->from.references && a->from.attributes == b->from.attributes
           && xq_htsql_same(lowering->b->pool, a->node, b->node, lowering->by_spelling);
}

/* The step of the flow that is the same as `step`, or NULL. */
static xq_port_path_step *retrace(const xq_port_path_step *step)
{
    const xq_port_flow *flow = step->from.flow;

    for (xq_port_path_step *known = flow ? flow->tip : NULL; known && known != flow->base;
         known = known->from.step) {
        if (same_step(known, step)) {
            return known;
        }
    }
    return NULL;
}

/* Make `step` the flow's tip, with any singular steps that it starts from. False if they start elsewhere. */
static bool extend(xq_port_flow *flow, xq_port_path_step *step)
{
    xq_port_path_step *parent = step->from.step;

    if (!flow
        || (parent != flow->tip
            && !(parent && parent != flow->base && parent->own && extend(flow, parent)))) {
        return false;
    }
    apr_array_cat(flow->select->sources, step->own->sources);
    apr_array_cat(flow->select->filters, step->own->filters);
    step->own = NULL;
    flow->tip = step;
    return true;
}

bool xq_port_take_step(xq_port_path_step *step, const char *name, xq_port_term *term)
{
    xq_binder *b = step->from.lowering->b;
    xq_port_path_step *known = retrace(step);

    if (xq_failed(b->error)) {
        return false;
    }
    if (!known && !step->is_singular && !extend(step->from.flow, step)) {
        return xq_port_refuse(b, "Expected a singular expression", name);
    }
    term->scope = step->from;
    term->scope.step = known ? known : step;
    term->scope.row = term->scope.step->row;
    term->scope.attributes = term->scope.step->attributes;
    term->scope.via = NULL;
    term->value = NULL;
    return true;
}

bool xq_port_is_plural(xq_port_scope scope, const xq_port_term *led)
{
    for (const xq_port_path_step *step = led->scope.step; step && step != scope.step;
         step = step->from.step) {
        if (!step->is_singular) {
            return true;
        }
    }
    return false;
}

const xq_expr *xq_port_has_identity(xq_binder *b, const xq_expr *row, const xq_node *locator)
{
    return xq_compare(b, XQ_EQ, row, xq_literal(b, &xq_type_untyped, locator->text));
}

bool xq_port_enter(xq_port_scope scope, const xq_table *table, const xq_link *link, const xq_node *name,
                   const xq_node *locator, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = xq_port_step_new(scope, locator);

    step->table = table;
    step->link = link;
    step->attributes = NULL;
    step->is_singular = locator != NULL;
    step->row = link ? xq_from_link(b, step->own, scope.row, link) : xq_from_table(b, step->own, table);
    if (table && scope.via) {
        xq_where(b, step->own, xq_row_exists(b, scope.via));
    }
    if (step->row && locator) {
        xq_where(b, step->own, xq_port_has_identity(b, step->row, locator));
    }
    result->selector = NULL;
    return xq_port_take_step(step, xq_name_label(b->pool, name->text), result);
}

/* A sieve on plural rows drops some of the flow's. On a singular row, it makes that absent. */
bool xq_port_sieve(xq_port_scope scope, const xq_node *condition, xq_port_term *rows)
{
    xq_binder *b = scope.lowering->b;
    xq_port_scope inside = rows->scope;
    xq_port_path_step *step;
    const xq_expr *test;

    inside.flow = NULL;
    test = xq_port_lower_condition(inside, condition);
    if (!xq_port_is_plural(scope, rows)) {
        return (rows->scope.row = xq_guard(b, inside.row, test)) != NULL;
    }
    step = xq_port_step_new(rows->scope, condition);
    step->is_sieve = true;
    xq_where(b, step->own, xq_and(b, xq_row_exists(b, inside.row), test));
    return xq_port_take_step(step, "two sieves of the same rows", rows);
}

static void add_order(xq_binder *b, const xq_port_flow *flow, const xq_port_path_step *step, xq_list *sort,
                      xq_list *ties)
{
    if (step == flow->base) {
        return;
    }
    add_order(b, flow, step->from.step, sort, ties);
    if (step->sort) {
        apr_array_cat(sort, step->sort);
    }
    if (step->is_singular) {
        return;
    }
    if (step->ties) {
        apr_array_cat(ties, step->ties);
    }
    else if (step->table || step->link) {
        xq_order_by_default(b, ties, step->row);
    }
}

xq_list *xq_port_flow_order(xq_binder *b, const xq_port_flow *flow)
{
    xq_list *sort = xq_list_new(b->pool);
    xq_list *ties = xq_list_new(b->pool);

    add_order(b, flow, flow->tip, sort, ties);
    apr_array_cat(sort, ties);
    return sort;
}

/* On the heap, as the steps and definitions that are made in a flow outlive the call that makes it. */
static xq_port_flow *start_flow(xq_port_scope *scope)
{
    apr_pool_t *pool = scope->lowering->b->pool;

    scope->flow = XQ_NEW(pool, xq_port_flow);
    *scope->flow = (xq_port_flow){xq_select_new(pool), scope->step, scope->step};
    return scope->flow;
}

xq_select *xq_port_gather(xq_port_scope scope, const xq_node *node, const char *operation, xq_port_term *rows)
{
    xq_binder *b = scope.lowering->b;
    xq_port_flow *flow = start_flow(&scope);
    xq_port_path_step *last;

    if (!xq_port_walk_to_rows(scope, node, operation, rows)) {
        return NULL;
    }
    last = rows->scope.step;
    if (!xq_port_is_plural(scope, rows) || (last != flow->tip && !(last->own && extend(flow, last)))) {
        xq_port_refuse(b, "Expected a plural operand", operation);
        return NULL;
    }
    rows->scope.flow = NULL;
    flow->select->order = xq_port_flow_order(b, flow);
    return xq_where(b, flow->select, xq_row_exists(b, rows->scope.row)) ? flow->select : NULL;
}

/* Over plural rows, a count or a test is of the rows that have a list, and a member is a value of each row.
 */
static bool runs_over_elements(const xq_port_flow *flow, const char *aggregate, const xq_expr *operand)
{
    if (flow->tip == flow->base) {
        return xq_has_elements(operand->type);
    }
    return operand->type->element && !xq_text_is(aggregate, "count") && !xq_text_is(aggregate, "exists")
           && !xq_text_is(aggregate, "every");
}

xq_select *xq_port_lower_plural(xq_port_scope scope, const xq_node *node, const xq_expr **operand)
{
    const xq_port_flow *flow = start_flow(&scope);

    /* The aggregate as a whole is null without that row. Its operand need not be run anew for each. */
    scope.via = NULL;
    if (!(*operand = xq_port_lower_operand(scope, xq_child(node, 0)))) {
        return NULL;
    }
    if (runs_over_elements(flow, node->text, *operand)) {
        *operand = xq_from_elements(scope.lowering->b, flow->select, *operand, NULL);
    }
    else if (flow->tip == flow->base && !scope.lowering->names_only) {
        xq_port_refuse(scope.lowering->b, "Expected a plural operand", node->text);
        return NULL;
    }
    return flow->select;
}
