/* Names, dots and locators in port expressions, and the calls that lead to rows. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/function/declared.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

typedef bool walker(xq_port_scope scope, const xq_node *call, xq_port_term *term);

bool xq_port_refuse(xq_binder *b, const char *message, const char *detail)
{
    return xq_fail_detail(b->error, XQ_ERR_DEFINITION, message, "%s", detail);
}

static const xq_expr *keyword(xq_binder *b, const char *name)
{
    if (strcmp(name, "true") == 0 || strcmp(name, "false") == 0) {
        return xq_boolean(strcmp(name, "true") == 0);
    }
    return strcmp(name, "null") == 0 ? xq_null(b, &xq_type_untyped) : NULL;
}

static const xq_port_definition *find_attribute(xq_port_scope scope, const xq_node *name)
{
    return xq_port_find_definition(scope.attributes, xq_name_label(scope.lowering->b->pool, name->text));
}

static bool is_plural_name(xq_port_scope scope, const xq_node *node)
{
    xq_member member;

    if (node->kind != XQ_NODE_NAME || find_attribute(scope, node)) {
        return false;
    }
    if (!scope.row) {
        return xq_port_find_table(scope.lowering->b, node->text) != NULL;
    }
    return xq_port_find_member(scope.lowering->b, scope.row->type->table, node->text, &member) && member.link
           && member.link->plural;
}

static bool refuse_name(xq_port_scope scope, const char *label, bool is_ambiguous)
{
    xq_binder *b = scope.lowering->b;

    if (is_ambiguous) {
        const char *sharers = xq_port_name_sharers(b, scope.row->type->table, label);

        return xq_port_refuse(b, "Found ambiguous name", sharers ? sharers : label);
    }
    return xq_port_refuse(
        b, "Found unknown attribute",
        xq_port_suggest(b->pool, label, xq_port_known_names(b, scope.row ? scope.row->type->table : NULL)));
}

static bool walk_name(xq_port_scope scope, const xq_node *name, const xq_node *locator, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    const char *label = xq_name_label(b->pool, name->text);
    const xq_port_definition *attribute = find_attribute(scope, name);
    /* A keyword gives way to a label, but not to an exact spelling. */
    const char *spelling = keyword(b, label) ? label : name->text;
    const xq_table *table = scope.row ? NULL : xq_port_find_table(b, spelling);
    xq_member member = {0};

    if (attribute) {
        return xq_port_expand(scope, attribute, result);
    }
    if (table) {
        scope.lowering->by_spelling |= !table->name.label;
        return xq_port_enter(scope, table, NULL, name, locator, result);
    }
    *result = (xq_port_term){.scope = scope};
    result->scope.row = NULL;
    result->scope.attributes = NULL;
    if (!scope.row || !xq_port_find_member(b, scope.row->type->table, spelling, &member)) {
        return (result->value = keyword(b, label)) || refuse_name(scope, label, member.ambiguous);
    }
    scope.lowering->by_spelling |= !(member.column ? &member.column->name : member.link_name)->label;
    if (member.link && member.link->plural) {
        return xq_port_enter(scope, NULL, member.link, name, locator, result);
    }
    result->scope.row = member.link ? xq_follow(b, scope.row, member.link) : NULL;
    result->value = member.column ? xq_column_of(b, scope.row, member.column) : NULL;
    return !xq_failed(b->error);
}

/* Take a term as rows; as the root too, if `or_root`. */
static bool as_rows(xq_port_term *term, const char *operation, bool or_root)
{
    xq_binder *b = term->scope.lowering->b;

    if (!term->scope.row && (term->value || !or_root)) {
        return xq_mismatch(b, operation, term->value ? XQ_LIST(b->pool, term->value) : NULL);
    }
    term->value = NULL;
    return true;
}

bool xq_port_walk_to_rows(xq_port_scope scope, const xq_node *node, const char *operation,
                          xq_port_term *result)
{
    return xq_port_walk(scope, node, result) && as_rows(result, operation, false);
}

static bool apply_filter(xq_port_scope scope, const xq_node *call, xq_port_term *rows)
{
    if (xq_count(call->children) != 1) {
        return xq_fail(scope.lowering->b->error, XQ_ERR_TYPE,
                       "Cannot apply 'filter' to anything but one condition");
    }
    return xq_port_sieve(scope, xq_child(call, 0), rows);
}

/* Add the assignments that are the arguments of `call` from `first` on. */
static bool define_all(xq_port_scope *scope, const xq_node *call, int first)
{
    for (int i = first; i < xq_count(call->children); i++) {
        if (!xq_port_define(scope, xq_child(call, i))) {
            return false;
        }
    }
    return xq_count(call->children) > first || xq_mismatch(scope->lowering->b, call->text, NULL);
}

static bool apply_define(xq_port_scope scope, const xq_node *call, xq_port_term *rows)
{
    (void)scope;
    return define_all(&rows->scope, call, 0);
}

static bool walk_where(xq_port_scope scope, const xq_node *call, xq_port_term *result)
{
    return define_all(&scope, call, 1) && xq_port_walk(scope, xq_child(call, 0), result);
}

static bool walk_this(xq_port_scope scope, const xq_node *call, xq_port_term *result)
{
    *result = (xq_port_term){.scope = scope};
    return !call->children
           || xq_fail(scope.lowering->b->error, XQ_ERR_TYPE, "Cannot apply 'this' to operands");
}

/* A method changes the rows that stand before it, which it is given in the term. */
typedef struct {
    const char *name;
    walker *walk;
    bool is_method;
} path_function;

static const path_function functions[] = {
    {"filter", apply_filter, true}, {"sort", xq_port_sort, true}, {"limit", xq_port_limit, true},
    {"define", apply_define, true}, {"top", xq_port_top, false},  {"distinct", xq_port_project, false},
    {"where", walk_where, false},   {"given", walk_where, false}, {"this", walk_this, false}};

/* Version 0.1 had none of them, so a function that a site has declared keeps its name. */
static const path_function *find_function(const xq_binder *b, const xq_node *node)
{
    for (int i = 0; node->kind == XQ_NODE_CALL && i < XQ_LENGTH(functions); i++) {
        if (strcmp(functions[i].name, node->text) == 0) {
            return xq_find_declared(b, node->text) ? NULL : &functions[i];
        }
    }
    return NULL;
}

static const path_function *find_method(const xq_binder *b, const xq_node *node)
{
    const path_function *function = find_function(b, node);

    return function && function->is_method ? function : NULL;
}

static bool apply_method(xq_port_scope scope, const path_function *method, const xq_node *call,
                         xq_port_term *rows)
{
    return as_rows(rows, call->text, method->walk == apply_define) && method->walk(scope, call, rows);
}

/* `(rows?condition)[literal]` is `rows[literal]?condition`, and `(a.b)[literal]` is `a.b[literal]`. */
static bool walk_locator(xq_port_scope scope, const xq_node *rows, const xq_node *locator,
                         xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    const path_function *method;

    while (rows->kind == XQ_HTSQL_GROUP) {
        rows = xq_child(rows, 0);
    }
    method = xq_htsql_is_infix(rows, ".") ? find_method(b, xq_child(rows, 1)) : NULL;
    if (is_plural_name(scope, rows)) {
        return walk_name(scope, rows, locator, result);
    }
    if (xq_htsql_is_infix(rows, ".") && !method) {
        return xq_port_walk(scope, xq_child(rows, 0), result) && as_rows(result, ".", true)
               && walk_locator(result->scope, xq_child(rows, 1), locator, result);
    }
    if (method && method->walk != xq_port_limit) {
        return walk_locator(scope, xq_child(rows, 0), locator, result)
               && method->walk(result->scope, xq_child(rows, 1), result);
    }
    if (xq_htsql_is_infix(rows, "?")) {
        return walk_locator(scope, xq_child(rows, 0), locator, result)
               && xq_port_sieve(result->scope, xq_child(rows, 1), result);
    }
    return xq_port_walk_to_rows(scope, rows, "[]", result)
           && (result->scope.row =
                   xq_guard(b, result->scope.row, xq_port_has_identity(b, result->scope.row, locator)));
}

/* Whether `value` is a column of `row`, or of a row that it links to. */
static bool is_column_from(const xq_expr *value, const xq_expr *row)
{
    const xq_expr *holder = value->kind == XQ_EXPR_COLUMN ? xq_at(value->args, 0) : NULL;

    while (holder && holder != row && holder->kind == XQ_EXPR_FOLLOW) {
        holder = xq_at(holder->args, 0);
    }
    return holder == row;
}

const xq_expr *xq_port_lower_through(xq_binder *b, const xq_expr *row, const xq_expr *value)
{
    if (!value || !row || !row->nullable || is_column_from(value, row)) {
        return value;
    }
    return xq_case(b, XQ_LIST(b->pool, xq_row_exists(b, row)), XQ_LIST(b->pool, value));
}

static bool walk_dot(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    const xq_node *right = xq_child(node, 1);
    const path_function *method = find_method(b, right);
    xq_port_scope left;

    /* In `a.filter(b)[c]` the locator is of all that stands before it. */
    if (right->kind == XQ_HTSQL_LOCATE && find_method(b, xq_child(right, 0))) {
        xq_node rows = *node;

        rows.children = XQ_LIST(b->pool, xq_child(node, 0), xq_child(right, 0));
        return walk_locator(scope, &rows, right, result);
    }
    if (!xq_port_walk(scope, xq_child(node, 0), result)) {
        return false;
    }
    if (method) {
        return apply_method(scope, method, right, result);
    }
    left = result->scope;
    if (!left.row && result->value && xq_has_members(result->value->type)
        && (right->kind == XQ_NODE_NAME || right->kind == XQ_NODE_STRING)) {
        scope.lowering->by_spelling = true;
        return (result->value = xq_inside(b, result->value, right->text)) != NULL;
    }
    if (right->kind == XQ_NODE_STRING) {
        return xq_htsql_misplaced(b->error, "a string after a dot may only be a key of a JSON value") != NULL;
    }
    left.via = left.row && left.row->nullable ? left.row : left.via;
    if (!as_rows(result, ".", true) || !xq_port_walk(left, right, result)) {
        return false;
    }
    /* A column is null of itself where its row is absent. */
    if (result->value && (right->kind != XQ_NODE_NAME || find_attribute(left, right))) {
        result->value = xq_port_lower_through(b, left.row, result->value);
    }
    return !xq_failed(b->error);
}

static bool is_call_of(const xq_node *node, const char *name)
{
    return node->kind == XQ_NODE_CALL && !node->children && strcmp(node->text, name) == 0;
}

static bool walk_call(xq_port_scope scope, const xq_node *call, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    const path_function *function = find_function(b, call);

    if (function) {
        return function->is_method ? apply_method(scope, function, call, result)
                                   : function->walk(scope, call, result);
    }
    if (is_call_of(call, "id")) {
        return scope.row ? xq_identity_leaves(b, scope.row) != NULL : xq_mismatch(b, "id", NULL) != NULL;
    }
    /* A keyword, or home(). */
    result->scope.row = NULL;
    result->scope.attributes = NULL;
    result->value = keyword(b, call->text);
    return true;
}

static bool walk_complement(xq_port_scope scope, xq_port_term *result)
{
    const xq_port_definition *complement = xq_port_find_definition(scope.attributes, "^");

    return complement
               ? xq_port_expand(scope, complement, result)
               : xq_htsql_misplaced(scope.lowering->b->error, "a lone ^ may only stand within a projection")
                     != NULL;
}

static bool walk_selector(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    if (!xq_port_walk(scope, xq_child(node, 0), result) || !as_rows(result, "{}", true)) {
        return false;
    }
    result->selector = xq_child(node, 1);
    return xq_port_sort(scope, result->selector, result);
}

static bool walk_infix(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    if (strcmp(node->text, "?") == 0) {
        return xq_port_walk_to_rows(scope, xq_child(node, 0), "?", result)
               && xq_port_sieve(scope, xq_child(node, 1), result);
    }
    return strcmp(node->text, "^") == 0 ? xq_port_project(scope, node, result)
                                        : walk_dot(scope, node, result);
}

bool xq_port_is_path(const xq_binder *b, const xq_node *node)
{
    switch (node->kind) {
    case XQ_NODE_NAME:
    case XQ_HTSQL_REFERENCE:
    case XQ_HTSQL_GROUP:
    case XQ_HTSQL_SET:
    case XQ_HTSQL_LOCATE:
    case XQ_HTSQL_SELECT:
    case XQ_HTSQL_COMPLEMENT:
        return true;
    case XQ_NODE_CALL:
        return find_function(b, node) || is_call_of(node, "home") || is_call_of(node, "id")
               || is_call_of(node, "true") || is_call_of(node, "false") || is_call_of(node, "null");
    default:
        return xq_htsql_is_infix(node, ".") || xq_htsql_is_infix(node, "?") || xq_htsql_is_infix(node, "^");
    }
}

bool xq_port_walk(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    *result = (xq_port_term){.scope = scope};
    if (!xq_port_is_path(scope.lowering->b, node)) {
        result->scope.row = NULL;
        return (result->value = xq_port_lower_value(scope, node)) != NULL;
    }
    if (!xq_port_count_node(scope.lowering)) {
        return false;
    }
    switch (node->kind) {
    case XQ_NODE_NAME:
        return walk_name(scope, node, NULL, result);
    case XQ_HTSQL_REFERENCE:
        return xq_port_walk_reference(scope, node, result);
    case XQ_HTSQL_GROUP:
        return xq_port_walk(scope, xq_child(node, 0), result);
    case XQ_HTSQL_SET:
        result->selector = node;
        return true;
    case XQ_HTSQL_LOCATE:
        return walk_locator(scope, xq_child(node, 0), node, result);
    case XQ_HTSQL_SELECT:
        return walk_selector(scope, node, result);
    case XQ_HTSQL_COMPLEMENT:
        return walk_complement(scope, result);
    case XQ_NODE_CALL:
        return walk_call(scope, node, result);
    default:
        return walk_infix(scope, node, result);
    }
}

const xq_expr *xq_port_bring_back(xq_port_scope scope, const xq_port_term *led, const xq_expr *value)
{
    for (const xq_port_path_step *step = led->scope.step; step && step != scope.step;
         step = step->from.step) {
        value = step->own ? xq_scalar(scope.lowering->b, step->own, value) : value;
    }
    return value;
}

const xq_expr *xq_port_term_value(xq_port_scope scope, const xq_port_term *led, bool wants_row)
{
    xq_binder *b = scope.lowering->b;
    const xq_expr *value = led->value && !(wants_row && led->scope.row) ? led->value : led->scope.row;

    if (led->selector) {
        return xq_htsql_misplaced(
            b->error,
            "{...} may only follow =, != or ^, or end the operand of an aggregate, json() or distinct()");
    }
    return value ? xq_port_bring_back(scope, led, value) : xq_mismatch(b, "home", NULL);
}

const xq_expr *xq_port_lower_path(xq_port_scope scope, const xq_node *node, bool wants_row)
{
    xq_port_term led;

    return xq_port_walk(scope, node, &led) ? xq_port_term_value(scope, &led, wants_row) : NULL;
}
