/* Lowering the formulas of TQL's aggregates. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_cstr.h>
#include <apr_strings.h>

typedef struct function function;

struct function {
    const char *name;
    int arity; /* 0 for one or more */
    const xq_expr *(*lower)(xq_rows *rows, const function *f, const xq_node *call);
    const char *operation;
};

static const xq_expr *lower_with_role(xq_rows *rows, const xq_node *node, xq_entity_role *role)
{
    const xq_list *values;

    *role = XQ_ROLE_VALUE;
    if (node->kind != XQ_TQL_PATH) {
        return xq_tql_formula(rows, node);
    }
    values = xq_tql_path_values(rows, node, role);
    return values ? xq_entity_at(rows->b, node->offset, xq_rows_merge(rows, node->text, values)) : NULL;
}

/* The value that a comparison's argument spells; NULL if it is a formula. */
static const xq_node *as_value(const xq_rows *rows, const xq_node *node, bool may_be_word)
{
    bool is_negated = node->kind == XQ_NODE_PREFIX;
    const xq_node *word = is_negated ? xq_child(node, 0) : node;
    xq_node *value;

    if (word->kind != XQ_NODE_NUMBER
        && !(may_be_word && word->kind == XQ_TQL_PATH && !xq_tql_names_column(rows, word))) {
        return node->kind == XQ_NODE_STRING ? node : NULL;
    }
    value = XQ_NEW(rows->b->pool, xq_node);
    *value = (xq_node){.kind = XQ_NODE_NAME,
                       .text = apr_pstrcat(rows->b->pool, is_negated ? "-" : "", word->text, NULL),
                       .offset = node->offset};
    return value;
}

/* Lower two operands. One that has an entry in `values` is read as `type` or, with none, as the other. */
static bool lower_pair(xq_rows *rows, const xq_node *const *nodes, const xq_node *const *values,
                       const xq_type *type, const xq_expr **sides)
{
    int first = values[0] && !values[1];
    xq_entity_role role;

    if (!(sides[first] = lower_with_role(rows, nodes[first], &role))) {
        return false;
    }
    if (values[!first] && !type && xq_is_member(sides[first])) {
        return (sides[!first] = xq_tql_member_value(rows->b, values[!first], false)) != NULL;
    }
    sides[!first] = values[!first]
                        ? xq_tql_value(rows->b, values[!first], type ? type : sides[first]->type, role)
                        : xq_tql_formula(rows, nodes[!first]);
    return sides[!first] != NULL;
}

/* lower_pair for a call's last two arguments, of which only a string is a value. */
static bool lower_operands(xq_rows *rows, const xq_node *call, const xq_type *type, const xq_expr **sides)
{
    int count = xq_count(call->children);
    const xq_node *nodes[] = {xq_child(call, count - 2), xq_child(call, count - 1)};
    const xq_node *values[] = {nodes[0]->kind == XQ_NODE_STRING ? nodes[0] : NULL,
                               nodes[1]->kind == XQ_NODE_STRING ? nodes[1] : NULL};

    return lower_pair(rows, nodes, values, type, sides);
}

static const xq_expr *lower_comparison(xq_rows *rows, const function *f, const xq_node *call)
{
    const xq_node *nodes[] = {xq_child(call, 0), xq_child(call, 1)};
    const xq_node *values[] = {as_value(rows, nodes[0], false), as_value(rows, nodes[1], true)};
    xq_comparison comparison = XQ_EQ;
    const xq_expr *sides[2];

    xq_read_comparison(f->operation, &comparison);
    return lower_pair(rows, nodes, values, NULL, sides)
               ? xq_tql_compare(rows->b, comparison, sides[0], sides[1])
               : NULL;
}

static const xq_expr *lower_search(xq_rows *rows, const function *f, const xq_node *call)
{
    const xq_expr *text = xq_tql_formula(rows, xq_child(call, 0));
    const xq_node *value = text ? as_value(rows, xq_child(call, 1), true) : NULL;

    return value ? xq_tql_search(rows->b, text, value)
                 : xq_fail(rows->b->error, XQ_ERR_TYPE, "'%s' searches for a value, not a field", f->name);
}

static const xq_expr *lower_is_empty(xq_rows *rows, const function *f, const xq_node *call)
{
    (void)f;
    return xq_is_null(rows->b, xq_tql_formula(rows, xq_child(call, 0)));
}

/* NULL if one fails. */
static const xq_list *lower_each(xq_rows *rows, const xq_node *call,
                                 const xq_expr *(*lower)(xq_rows *, const xq_node *))
{
    xq_list *args = xq_list_new(rows->b->pool);

    XQ_EACH (const xq_node, child, call->children) {
        xq_push(args, lower(rows, child));
        if (xq_failed(rows->b->error)) {
            return NULL;
        }
    }
    return args;
}

static const xq_expr *as_predicate(xq_binder *b, const xq_expr *value)
{
    if (value && value->type != &xq_type_boolean && value->type->kind != XQ_UNTYPED && !xq_is_member(value)) {
        return xq_fail(b->error, XQ_ERR_TYPE, "a predicate must be boolean, not %s",
                       xq_family_name(xq_family_of(value->type)));
    }
    return xq_definite(b, value);
}

/* An argument of the wrong kind is the function's fault, so this gives it no position. */
static const xq_expr *lower_predicate_argument(xq_rows *rows, const xq_node *node)
{
    return as_predicate(rows->b, xq_tql_formula(rows, node));
}

static const xq_expr *lower_logic(xq_rows *rows, const function *f, const xq_node *call)
{
    const xq_list *args = lower_each(rows, call, lower_predicate_argument);

    if (!args) {
        return NULL;
    }
    if (f->arity == 1) {
        return xq_not(rows->b, xq_at(args, 0));
    }
    return xq_text_is(f->operation, "and") ? xq_all(rows->b, args) : xq_any(rows->b, args);
}

static const xq_expr *lower_arithmetic(xq_rows *rows, const function *f, const xq_node *call)
{
    bool scales = xq_text_is(f->operation, "multiply") || xq_text_is(f->operation, "divide");
    const xq_expr *sides[2];
    const xq_expr *result;

    if (!lower_operands(rows, call, scales ? &xq_type_numeric : NULL, sides)) {
        return NULL;
    }
    result = xq_entity_call(rows->b, f->operation, call->text, XQ_LIST(rows->b->pool, sides[0], sides[1]));
    /* Moving a time by a duration is $filter's alone. */
    return result && xq_family_of(result->type) == XQ_FAMILY_TIME
               ? xq_mismatch(rows->b, call->text, XQ_LIST(rows->b->pool, sides[0], sides[1]))
               : result;
}

static const xq_expr *lower_if(xq_rows *rows, const function *f, const xq_node *call)
{
    xq_binder *b = rows->b;
    const xq_expr *condition = lower_predicate_argument(rows, xq_child(call, 0));
    const xq_expr *sides[2];

    if (!condition || !lower_operands(rows, call, NULL, sides)) {
        return NULL;
    }
    if (xq_family_of(sides[0]->type) != xq_family_of(sides[1]->type) && !xq_is_member(sides[0])
        && !xq_is_member(sides[1])) {
        return xq_mismatch(b, f->name, XQ_LIST(b->pool, condition, sides[0], sides[1]));
    }
    return sides[0]->type == sides[1]->type && sides[0]->type->kind != XQ_DURATION
               ? xq_if(b, condition, sides[0], sides[1])
               : xq_if(b, condition, xq_entity_operand(b, sides[0]), xq_entity_operand(b, sides[1]));
}

static const xq_expr *lower_period(xq_rows *rows, const function *f, const xq_node *call)
{
    const xq_node *node = xq_child(call, 0);
    const xq_expr *time = node->kind == XQ_NODE_STRING
                              ? xq_tql_value(rows->b, node, &xq_type_timestamptz, XQ_ROLE_VALUE)
                              : xq_tql_formula(rows, node);

    return xq_entity_call(rows->b, f->operation, f->name, XQ_LIST(rows->b->pool, time));
}

static const function functions[] = {{"Equal", 2, lower_comparison, "="},
                                     {"NotEqual", 2, lower_comparison, "!="},
                                     {"LessThan", 2, lower_comparison, "<"},
                                     {"LessThanOrEqual", 2, lower_comparison, "<="},
                                     {"GreaterThan", 2, lower_comparison, ">"},
                                     {"GreaterThanOrEqual", 2, lower_comparison, ">="},
                                     {"Contains", 2, lower_search, NULL},
                                     {"IsEmpty", 1, lower_is_empty, NULL},
                                     {"Not", 1, lower_logic, NULL},
                                     {"AndArgs", 0, lower_logic, "and"},
                                     {"OrArgs", 0, lower_logic, "or"},
                                     {"Add", 2, lower_arithmetic, "add"},
                                     {"Subtract", 2, lower_arithmetic, "subtract"},
                                     {"Multiply", 2, lower_arithmetic, "multiply"},
                                     {"Divide", 2, lower_arithmetic, "divide"},
                                     {"+", 2, lower_arithmetic, "add"},
                                     {"-", 2, lower_arithmetic, "subtract"},
                                     {"*", 2, lower_arithmetic, "multiply"},
                                     {"/", 2, lower_arithmetic, "divide"},
                                     {"If", 3, lower_if, NULL},
                                     {"Year", 1, lower_period, "year_start"},
                                     {"Month", 1, lower_period, "month_start"},
                                     {"Day", 1, lower_period, "date"}};

static const xq_expr *lower_declared(xq_rows *rows, const xq_node *call)
{
    xq_list *known = xq_list_new(rows->b->pool);
    const xq_list *args;

    for (int i = 0; i < XQ_LENGTH(functions); i++) {
        xq_push(known, functions[i].name);
    }
    args =
        xq_entity_check_declared(rows->b, call->text, known) ? lower_each(rows, call, xq_tql_formula) : NULL;
    return args ? xq_entity_call_declared(rows->b, call->text, args) : NULL;
}

static const xq_expr *lower_call(xq_rows *rows, const xq_node *call)
{
    int count = xq_count(call->children);

    for (const function *f = functions; f < functions + XQ_LENGTH(functions); f++) {
        if (apr_cstr_casecmp(f->name, call->text) != 0) {
            continue;
        }
        if (f->arity ? count != f->arity : count == 0) {
            return xq_fail(rows->b->error, XQ_ERR_TYPE, "'%s' does not take %d argument%s", f->name, count,
                           count == 1 ? "" : "s");
        }
        return f->lower(rows, f, call);
    }
    if (!xq_tql_is_aggregate(rows->b, call)) {
        return lower_declared(rows, call);
    }
    return count == 1 ? xq_tql_over_linked(rows, xq_lower_case(rows->b->pool, call->text), xq_child(call, 0))
                      : xq_fail(rows->b->error, XQ_ERR_TYPE, "'%s' takes one argument", call->text);
}

static const xq_expr *lower_node(xq_rows *rows, const xq_node *node)
{
    xq_binder *b = rows->b;
    const xq_node *value = as_value(rows, node, false);
    xq_entity_role role;

    if (value) {
        return xq_tql_value(b, value, value->kind == XQ_NODE_STRING ? &xq_type_text : &xq_type_numeric,
                            XQ_ROLE_VALUE);
    }
    if (node->kind == XQ_TQL_DISTINCT) {
        return xq_fail(b->error, XQ_ERR_TYPE, "only COUNT takes DISTINCT");
    }
    if (node->kind == XQ_NODE_PREFIX) {
        return xq_entity_call(b, "negate", "-", XQ_LIST(b->pool, xq_tql_formula(rows, xq_child(node, 0))));
    }
    return node->kind == XQ_TQL_PATH ? lower_with_role(rows, node, &role) : lower_call(rows, node);
}

const xq_expr *xq_tql_formula(xq_rows *rows, const xq_node *formula)
{
    return xq_entity_at(rows->b, formula->offset, lower_node(rows, formula));
}

const xq_expr *xq_tql_predicate(xq_rows *rows, const xq_node *formula)
{
    return xq_entity_at(rows->b, formula->offset, lower_predicate_argument(rows, formula));
}
