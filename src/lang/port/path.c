/*
 * Names and paths in port expressions.
 *
 * The operand of an aggregate may mention a plural link several times, and means the same rows each time. So
 * its plural steps form one chain, a flow, which each mention either retraces or extends.
 */
#include "lang/port/internal.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

/* A step to other rows: through a table or a plural link, perhaps to one identity; or through a sieve. */
struct xq_port_path_step {
    xq_port_path_step *parent;
    const xq_expr *origin;
    const xq_table *table;
    const xq_link *link;
    const xq_node *narrowing; /* the locator or the sieve */
    const xq_expr *row;
    xq_select *own; /* its source and filters, until they move to a flow */
};

struct xq_port_flow {
    xq_select *select;
    xq_port_path_step *base; /* where the aggregate stands */
    xq_port_path_step *tip;
};

/* Where a path has led. */
typedef struct {
    xq_port_scope scope;  /* its row is NULL for the root, and for a value */
    const xq_expr *value; /* both are set for a name that is link and column */
} term;

static bool walk(xq_port_scope scope, const xq_node *node, term *result);

static bool fail_with(xq_binder *b, const char *message, const char *name)
{
    return xq_fail_detail(b->error, XQ_ERR_DEFINITION, message, "%s", name);
}

static bool same_row(const xq_expr *a, const xq_expr *b)
{
    while (a && b && a->kind == XQ_EXPR_FOLLOW && b->kind == XQ_EXPR_FOLLOW && a->link == b->link) {
        a = xq_at(a->args, 0);
        b = xq_at(b->args, 0);
    }
    return a == b;
}

/* The step of the flow that is the same as `wanted`, or NULL. */
static xq_port_path_step *retrace(const xq_port_flow *flow, const xq_port_path_step *wanted)
{
    for (xq_port_path_step *step = flow ? flow->tip : NULL; step && step != flow->base; step = step->parent) {
        if (step->parent == wanted->parent && step->table == wanted->table && step->link == wanted->link
            && same_row(step->origin, wanted->origin)
            && (step->narrowing && wanted->narrowing ? xq_htsql_same(step->narrowing, wanted->narrowing)
                                                     : step->narrowing == wanted->narrowing)) {
            return step;
        }
    }
    return NULL;
}

/* Make `step` the flow's tip, with any located rows that it starts from. False if it does not go on from
 * there. */
static bool extend(xq_port_flow *flow, xq_port_path_step *step)
{
    if (!flow
        || (step->parent != flow->tip
            && !(step->parent && step->parent != flow->base && step->parent->own
                 && extend(flow, step->parent)))) {
        return false;
    }
    apr_array_cat(flow->select->sources, step->own->sources);
    apr_array_cat(flow->select->filters, step->own->filters);
    step->own = NULL;
    flow->tip = step;
    return true;
}

static bool arrive(xq_port_scope scope, xq_port_path_step *step, term *result)
{
    scope.step = step;
    scope.row = step->row;
    *result = (term){scope, NULL};
    return true;
}

static const xq_expr *has_identity(xq_binder *b, const xq_expr *row, const xq_node *locator)
{
    return xq_compare(b, XQ_EQ, row, xq_literal(b, &xq_type_untyped, locator->text));
}

/* Step to the rows of a table or a plural link; with a `locator`, to just one, which needs no flow. */
static bool enter(xq_port_scope scope, const xq_table *table, const xq_link *link, const xq_node *name,
                  const xq_node *locator, term *result)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = XQ_NEW(b->pool, xq_port_path_step);
    xq_port_path_step *known;

    *step = (xq_port_path_step){scope.step, scope.row, table, link, locator, NULL, xq_select_new(b->pool)};
    if ((known = retrace(scope.flow, step))) {
        return arrive(scope, known, result);
    }
    step->row = link ? xq_from_link(b, step->own, scope.row, link) : xq_from_table(b, step->own, table);
    if (!step->row || (locator && !xq_where(b, step->own, has_identity(b, step->row, locator)))) {
        return false;
    }
    if (!locator && !extend(scope.flow, step)) {
        return fail_with(b, "Expected a singular expression", name->text);
    }
    return arrive(scope, step, result);
}

static const xq_expr *keyword(xq_binder *b, const char *name)
{
    if (strcmp(name, "true") == 0 || strcmp(name, "false") == 0) {
        return xq_boolean(strcmp(name, "true") == 0);
    }
    return strcmp(name, "null") == 0 ? xq_null(b, &xq_type_untyped) : NULL;
}

static bool is_plural_name(xq_port_scope scope, const xq_node *node)
{
    xq_member member;

    if (node->kind != XQ_NODE_NAME || !scope.row) {
        return node->kind == XQ_NODE_NAME && xq_find_table(scope.lowering->b, node->text, XQ_BY_LABEL);
    }
    return xq_find_member(scope.lowering->b, scope.row->type->table, node->text, XQ_BY_LABEL, &member)
           && member.link && member.link->plural;
}

static bool walk_name(xq_port_scope scope, const xq_node *name, const xq_node *locator, term *result)
{
    xq_binder *b = scope.lowering->b;
    const xq_table *table = scope.row ? NULL : xq_find_table(b, name->text, XQ_BY_LABEL);
    const xq_expr *row = scope.row;
    xq_member member = {0};

    if (table) {
        return enter(scope, table, NULL, name, locator, result);
    }
    scope.row = NULL;
    *result = (term){scope, NULL};
    if (!row || !xq_find_member(b, row->type->table, name->text, XQ_BY_LABEL, &member)) {
        result->value = keyword(b, name->text);
        return result->value
               || fail_with(b, member.ambiguous ? "Found ambiguous name" : "Found unknown attribute",
                            name->text);
    }
    if (member.link && member.link->plural) {
        scope.row = row;
        return enter(scope, NULL, member.link, name, locator, result);
    }
    result->scope.row = member.link ? xq_follow(b, row, member.link) : NULL;
    result->value = member.column ? xq_column_of(b, row, member.column) : NULL;
    return !xq_failed(b->error);
}

/* Walk to something that must be rows; to the root too, if `or_root`. */
static bool walk_to_rows(xq_port_scope scope, const xq_node *node, const xq_node *operation, bool or_root,
                         term *result)
{
    xq_binder *b = scope.lowering->b;

    if (!walk(scope, node, result)) {
        return false;
    }
    if (!result->scope.row && (result->value || !or_root)) {
        return xq_mismatch(b, operation->kind == XQ_HTSQL_LOCATE ? "[]" : operation->text,
                           result->value ? XQ_LIST(b->pool, result->value) : NULL);
    }
    result->value = NULL;
    return true;
}

/* Whether a flow's step lies between `scope` and where a path from it has led. */
static bool is_plural(xq_port_scope scope, const term *led)
{
    for (const xq_port_path_step *step = led->scope.step; step && step != scope.step; step = step->parent) {
        if (!step->narrowing || step->narrowing->kind != XQ_HTSQL_LOCATE) {
            return true;
        }
    }
    return false;
}

/* A sieve on plural rows drops some of the flow's. On a singular row, it makes that absent. */
static bool walk_sieve(xq_port_scope scope, const xq_node *node, term *result)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = XQ_NEW(b->pool, xq_port_path_step);
    xq_port_scope inside;
    const xq_expr *condition;

    if (!walk_to_rows(scope, xq_child(node, 0), node, false, result)) {
        return false;
    }
    inside = result->scope;
    inside.flow = NULL;
    condition = xq_port_lower_condition(inside, xq_child(node, 1));
    if (!is_plural(scope, result)) {
        return (result->scope.row = xq_guard(b, inside.row, condition)) != NULL;
    }
    *step =
        (xq_port_path_step){inside.step, inside.row, NULL, NULL, node, inside.row, xq_select_new(b->pool)};
    if (retrace(scope.flow, step)) {
        return arrive(result->scope, retrace(scope.flow, step), result);
    }
    if (!xq_where(b, step->own, xq_and(b, xq_row_exists(b, inside.row), condition))) {
        return false;
    }
    return extend(scope.flow, step)
               ? arrive(result->scope, step, result)
               : fail_with(b, "Expected a singular expression", "two sieves of the same rows");
}

/* `(rows?condition)[literal]` is `rows[literal]?condition`, and `(a.b)[literal]` is `a.b[literal]`. */
static bool walk_locator(xq_port_scope scope, const xq_node *rows, const xq_node *locator, term *result)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *condition;

    while (rows->kind == XQ_HTSQL_GROUP) {
        rows = xq_child(rows, 0);
    }
    if (is_plural_name(scope, rows)) {
        return walk_name(scope, rows, locator, result);
    }
    if (xq_htsql_is_infix(rows, ".")) {
        return walk_to_rows(scope, xq_child(rows, 0), rows, true, result)
               && walk_locator(result->scope, xq_child(rows, 1), locator, result);
    }
    if (xq_htsql_is_infix(rows, "?")) {
        if (!walk_locator(scope, xq_child(rows, 0), locator, result)) {
            return false;
        }
        condition = xq_port_lower_condition(
            (xq_port_scope){scope.lowering, result->scope.row, result->scope.step, NULL}, xq_child(rows, 1));
    }
    else if (walk_to_rows(scope, rows, locator, false, result)) {
        condition = has_identity(b, result->scope.row, locator);
    }
    else {
        return false;
    }
    return (result->scope.row = xq_guard(b, result->scope.row, condition)) != NULL;
}

const xq_expr *xq_port_lower_through(xq_binder *b, const xq_expr *row, const xq_expr *value)
{
    if (!value || !row || !row->nullable || value->kind == XQ_EXPR_COLUMN) {
        return value;
    }
    return xq_case(b, XQ_LIST(b->pool, xq_row_exists(b, row)), XQ_LIST(b->pool, value));
}

static bool walk_dot(xq_port_scope scope, const xq_node *node, term *result)
{
    const xq_expr *row;

    if (!walk_to_rows(scope, xq_child(node, 0), node, true, result)) {
        return false;
    }
    row = result->scope.row;
    if (!walk(result->scope, xq_child(node, 1), result)) {
        return false;
    }
    if (result->value && xq_child(node, 1)->kind != XQ_NODE_NAME) {
        result->value = xq_port_lower_through(scope.lowering->b, row, result->value);
    }
    return !xq_failed(scope.lowering->b->error);
}

static bool is_call_of(const xq_node *node, const char *name)
{
    return node->kind == XQ_NODE_CALL && !node->children && strcmp(node->text, name) == 0;
}

bool xq_port_is_path(const xq_node *node)
{
    return node->kind == XQ_NODE_NAME || node->kind == XQ_HTSQL_GROUP || node->kind == XQ_HTSQL_LOCATE
           || xq_htsql_is_infix(node, ".") || xq_htsql_is_infix(node, "?") || is_call_of(node, "home")
           || is_call_of(node, "id") || is_call_of(node, "true") || is_call_of(node, "false")
           || is_call_of(node, "null");
}

static bool walk(xq_port_scope scope, const xq_node *node, term *result)
{
    xq_binder *b = scope.lowering->b;

    *result = (term){scope, NULL};
    if (is_call_of(node, "id")) {
        return scope.row ? xq_identity_leaves(b, scope.row) != NULL : xq_mismatch(b, "id", NULL) != NULL;
    }
    result->scope.row = NULL;
    if (!xq_port_is_path(node)) {
        return (result->value = xq_port_lower_value(scope, node)) != NULL;
    }
    switch (node->kind) {
    case XQ_NODE_NAME:
        return walk_name(scope, node, NULL, result);
    case XQ_HTSQL_GROUP:
        return walk(scope, xq_child(node, 0), result);
    case XQ_HTSQL_LOCATE:
        return walk_locator(scope, xq_child(node, 0), node, result);
    case XQ_NODE_CALL:
        result->value = keyword(b, node->text);
        return true;
    default:
        return xq_htsql_is_infix(node, ".") ? walk_dot(scope, node, result) : walk_sieve(scope, node, result);
    }
}

const xq_expr *xq_port_lower_path(xq_port_scope scope, const xq_node *node, bool wants_row)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *value;
    term led;

    if (!walk(scope, node, &led)) {
        return NULL;
    }
    value = led.value && !(wants_row && led.scope.row) ? led.value : led.scope.row;
    if (!value) {
        return xq_mismatch(b, "home", NULL);
    }
    /* A located row that no flow has taken over is read by a sub-query. */
    for (const xq_port_path_step *step = led.scope.step; step && step != scope.step; step = step->parent) {
        value = step->own ? xq_scalar(b, step->own, value) : value;
    }
    return value;
}

xq_select *xq_port_lower_plural(xq_port_scope scope, const xq_node *node, const xq_expr **operand)
{
    xq_binder *b = scope.lowering->b;
    xq_port_flow flow = {xq_select_new(b->pool), scope.step, scope.step};

    scope.flow = &flow;
    if (!(*operand = xq_port_lower_value(scope, xq_child(node, 0)))) {
        return NULL;
    }
    if (flow.tip == flow.base && !scope.lowering->names_only) {
        fail_with(b, "Expected a plural operand", node->text);
        return NULL;
    }
    return flow.select;
}
