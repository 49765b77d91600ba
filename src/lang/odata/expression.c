/* Lowering $filter and $orderby. */
#include "lang/odata/odata.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "lang/odata/internal.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/select.h"

#include <apr_cstr.h>

/* The variables in sight. The outermost is `$it`. */
typedef struct scope {
    xq_binder *b;
    const struct scope *outer;
    const char *name;
    const xq_expr *row;
} scope;

typedef struct {
    const char *spelling;
    const char *function;
} alias;

static const alias functions[] = {{"contains", "contains"},
                                  {"substringof", "contains"},
                                  {"startswith", "starts_with"},
                                  {"endswith", "ends_with"},
                                  {"length", "length"},
                                  {"indexof", "index_of"},
                                  {"substring", "substring"},
                                  {"tolower", "lower"},
                                  {"toupper", "upper"},
                                  {"trim", "trim"},
                                  {"concat", "concat"},
                                  {"replace", "replace"},
                                  {"year", "year"},
                                  {"month", "month"},
                                  {"day", "day"},
                                  {"hour", "hour"},
                                  {"minute", "minute"},
                                  {"second", "second"},
                                  {"date", "date"},
                                  {"now", "now"},
                                  {"totalseconds", "total_seconds"},
                                  {"round", "round"},
                                  {"floor", "floor"},
                                  {"ceiling", "ceiling"},
                                  {0}};

static const alias arithmetic[] = {
    {"add", "add"},      {"sub", "subtract"}, {"mul", "multiply"}, {"div", "divide"},
    {"divby", "divide"}, {"mod", "mod"},      {"-", "negate"},     {0}};

/* In the order of xq_comparison. */
static const char *const comparisons[] = {"eq", "ne", "lt", "le", "gt", "ge"};

static const xq_expr *lower(const scope *s, const xq_node *node);

static const char *function_for(const alias *table, const char *spelling)
{
    while (table->spelling && apr_cstr_casecmp(table->spelling, spelling) != 0) {
        table++;
    }
    return table->function;
}

/* The row that a path's first `count` names lead to; `*used` counts the names taken, a variable included. */
static const xq_expr *walk(const scope *s, const xq_node *path, int count, int *used)
{
    const char *first = xq_child(path, 0)->text;
    const xq_expr *row;
    xq_entity_field field;

    while (s->outer && strcmp(s->name, first) != 0) {
        s = s->outer;
    }
    row = s->row;
    for (*used = strcmp(s->name, first) == 0; row && *used < count; ++*used) {
        const xq_node *name = xq_child(path, *used);

        row = xq_entity_find_link(s->b, row->type->table, name->text, name->offset, &field)
                  ? xq_entity_value_of(s->b, row, &field)
                  : NULL;
    }
    return row;
}

static const xq_expr *lower_path(const scope *s, const xq_node *path, xq_entity_role *role)
{
    int last = xq_count(path->children) - 1;
    const xq_node *name = xq_child(path, last);
    int used;
    const xq_expr *row = walk(s, path, last, &used);
    xq_entity_field field;

    *role = XQ_ROLE_LINK;
    if (!row || used > last) {
        return row;
    }
    if (!xq_entity_find(s->b, row->type->table, name->text, name->offset, &field)) {
        return NULL;
    }
    *role = field.role;
    return xq_entity_value_of(s->b, row, &field);
}

/* Add to `select` the rows of a path that ends in a to-many link, and return one. */
static const xq_expr *lower_many(const scope *s, const xq_node *node, xq_select *select)
{
    const xq_node *path = xq_child(node, 0);
    int last = xq_count(path->children) - 1;
    const xq_node *name = xq_child(path, last);
    int used;
    const xq_expr *row = walk(s, path, last, &used);
    xq_entity_field field;

    if (!row
        || (used == last && !xq_entity_find_link(s->b, row->type->table, name->text, name->offset, &field))) {
        return NULL;
    }
    if (used != last || !field.member.link->plural) {
        return xq_entity_at(s->b, name->offset,
                            xq_fail(s->b->error, XQ_ERR_TYPE, "'%s' needs a to-many link, which '%s' is not",
                                    node->text, name->text));
    }
    return xq_open(s->b, select, row, &field.member);
}

static const xq_expr *lower_condition(const scope *s, const xq_node *node)
{
    const xq_expr *value = xq_adopt(s->b, lower(s, node), &xq_type_boolean);

    if (value && value->type != &xq_type_boolean) {
        return xq_entity_at(s->b, node->offset,
                            xq_fail(s->b->error, XQ_ERR_TYPE, "a condition must be boolean, not %s",
                                    xq_family_name(xq_family_of(value->type))));
    }
    return value;
}

static const xq_expr *lower_collection(const scope *s, const xq_node *node)
{
    xq_binder *b = s->b;
    xq_select *select = xq_select_new(b->pool);
    scope inner = {b, s, NULL, lower_many(s, node, select)};
    bool is_all = xq_text_is(node->text, "all");
    const xq_expr *condition = xq_boolean(true);

    if (!inner.row) {
        return NULL;
    }
    if (node->kind == XQ_ODATA_COUNT) {
        return xq_count_of(b, select);
    }
    if (xq_count(node->children) > 1) {
        inner.name = xq_child(node, 1)->text;
        condition = xq_definite(b, lower_condition(&inner, xq_child(node, 2)));
    }
    if (!xq_where(b, select, is_all ? xq_not(b, condition) : condition)) {
        return NULL;
    }
    return is_all ? xq_not(b, xq_exists(b, select)) : xq_exists(b, select);
}

static const xq_expr *lower_side(const scope *s, const xq_node *node, xq_entity_role *role)
{
    *role = XQ_ROLE_VALUE;
    return node->kind == XQ_ODATA_PATH ? lower_path(s, node, role) : lower(s, node);
}

static const xq_expr *only_null(xq_binder *b)
{
    return xq_fail(b->error, XQ_ERR_TYPE, "a link can be compared only with null; compare its Id instead");
}

/* Two-valued, and true of two nulls where the comparison allows equality. */
static const xq_expr *compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                              const xq_expr *right)
{
    const xq_expr *test;

    if (comparison == XQ_NE) {
        return xq_not(b, compare(b, XQ_EQ, left, right));
    }
    if (comparison == XQ_EQ && (left->kind == XQ_EXPR_NULL || right->kind == XQ_EXPR_NULL)) {
        return xq_is_null(b, left->kind == XQ_EXPR_NULL ? right : left);
    }
    if (!(test = xq_definite(b, xq_entity_compare(b, comparison, left, right)))) {
        /* A mismatch is for the caller to report, with the operator as the request spells it. */
        if (b->error->kind == XQ_ERR_TYPE) {
            xq_error_clear(b->error);
        }
        return NULL;
    }
    return comparison != XQ_LT && comparison != XQ_GT && left->nullable && right->nullable
               ? xq_or(b, test, xq_and(b, xq_is_null(b, left), xq_is_null(b, right)))
               : test;
}

static const xq_expr *lower_comparison(const scope *s, const xq_node *node, xq_comparison comparison)
{
    /* A literal is read last, since the other side may say how. */
    int first = xq_odata_is_literal(xq_child(node, 0));
    const xq_node *other = xq_child(node, !first);
    xq_entity_role roles[2] = {XQ_ROLE_VALUE, XQ_ROLE_VALUE};
    const xq_expr *sides[2];
    const xq_expr *test;

    if (!(sides[first] = lower_side(s, xq_child(node, first), &roles[first]))) {
        return NULL;
    }
    sides[!first] = xq_odata_is_literal(other)
                        ? xq_odata_literal_beside(s->b, other, sides[first], roles[first])
                        : lower_side(s, other, &roles[!first]);
    if (!sides[!first]) {
        return NULL;
    }
    if ((roles[0] == XQ_ROLE_LINK && sides[1]->kind != XQ_EXPR_NULL)
        || (roles[1] == XQ_ROLE_LINK && sides[0]->kind != XQ_EXPR_NULL)) {
        return only_null(s->b);
    }
    test = compare(s->b, comparison, sides[0], sides[1]);
    return test ? test : xq_mismatch(s->b, node->text, XQ_LIST(s->b->pool, sides[0], sides[1]));
}

static const xq_expr *lower_in(const scope *s, const xq_node *node)
{
    xq_entity_role role;
    const xq_expr *value = lower_side(s, xq_child(node, 0), &role);
    xq_list *literals = xq_list_new(s->b->pool);

    for (int i = 1; value && i < xq_count(node->children); i++) {
        const xq_expr *literal = xq_odata_literal_beside(s->b, xq_child(node, i), value, role);

        if (!literal) {
            return NULL;
        }
        if (role == XQ_ROLE_LINK && literal->kind != XQ_EXPR_NULL) {
            return only_null(s->b);
        }
        xq_push(literals, literal);
    }
    return xq_entity_among(s->b, value, literals);
}

/* NULL if one fails. */
static xq_list *lower_children(const scope *s, const xq_node *node)
{
    xq_list *values = xq_list_new(s->b->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(values, lower(s, child));
        if (xq_failed(s->b->error)) {
            return NULL;
        }
    }
    return values;
}

static bool all_are(const xq_list *values, xq_kind lowest, xq_kind highest)
{
    XQ_EACH (const xq_expr, value, values) {
        if (value->type->kind != XQ_UNTYPED && (value->type->kind < lowest || value->type->kind > highest)) {
            return false;
        }
    }
    return true;
}

static const xq_expr *lower_operator(const scope *s, const xq_node *node)
{
    const char *function = function_for(arithmetic, node->text);
    const xq_list *operands;

    for (int i = 0; i < XQ_LENGTH(comparisons); i++) {
        if (strcmp(node->text, comparisons[i]) == 0) {
            return lower_comparison(s, node, (xq_comparison)i);
        }
    }
    if (!(operands = lower_children(s, node))) {
        return NULL;
    }
    if (!function) {
        if (!all_are(operands, XQ_BOOLEAN, XQ_BOOLEAN)) {
            return xq_mismatch(s->b, node->text, operands);
        }
        if (node->kind == XQ_NODE_PREFIX) {
            return xq_not(s->b, xq_at(operands, 0));
        }
        return xq_text_is(node->text, "and") ? xq_all(s->b, operands) : xq_any(s->b, operands);
    }
    if ((xq_text_is(function, "multiply") || xq_text_is(function, "divide"))
        && !all_are(operands, XQ_INTEGER, XQ_FLOAT)) {
        return xq_mismatch(s->b, node->text, operands);
    }
    if (xq_text_is(node->text, "div") && all_are(operands, XQ_INTEGER, XQ_INTEGER)) {
        function = "quotient";
    }
    return xq_entity_call(s->b, function, node->text, operands);
}

static const xq_list *function_names(apr_pool_t *pool)
{
    xq_list *names = xq_list_new(pool);

    for (const alias *function = functions; function->spelling; function++) {
        xq_push(names, function->spelling);
    }
    return names;
}

static const xq_expr *lower_call(const scope *s, const xq_node *node)
{
    const char *function = function_for(functions, node->text);
    const xq_list *args;

    if ((!function && !xq_entity_check_declared(s->b, node->text, function_names(s->b->pool)))
        || !(args = lower_children(s, node))) {
        return NULL;
    }
    if (apr_cstr_casecmp(node->text, "substringof") == 0 && xq_count(args) == 2) {
        args = XQ_LIST(s->b->pool, xq_at(args, 1), xq_at(args, 0));
    }
    return function ? xq_entity_call(s->b, function, node->text, args)
                    : xq_entity_call_declared(s->b, node->text, args);
}

static const xq_expr *lower_node(const scope *s, const xq_node *node)
{
    xq_entity_role role;

    switch (node->kind) {
    case XQ_ODATA_PATH:
        return lower_path(s, node, &role);
    case XQ_ODATA_LAMBDA:
    case XQ_ODATA_COUNT:
        return lower_collection(s, node);
    case XQ_ODATA_IN:
        return lower_in(s, node);
    case XQ_NODE_PREFIX:
    case XQ_NODE_INFIX:
        return lower_operator(s, node);
    case XQ_NODE_CALL:
        return lower_call(s, node);
    default:
        return xq_odata_literal(s->b, node);
    }
}

static const xq_expr *lower(const scope *s, const xq_node *node)
{
    return xq_entity_at(s->b, node->offset, lower_node(s, node));
}

const xq_expr *xq_odata_condition(xq_binder *b, const xq_expr *row, const xq_node *filter)
{
    return lower_condition(&(scope){b, NULL, "$it", row}, filter);
}

bool xq_odata_order(xq_binder *b, const xq_expr *row, const xq_node *keys, xq_list *order)
{
    XQ_EACH (const xq_node, key, keys->children) {
        if (!xq_order_by(b, order, xq_entity_key(b, lower(&(scope){b, NULL, "$it", row}, xq_child(key, 0))),
                         xq_text_is(key->text, "desc"), XQ_NULLS_LOW)) {
            xq_error_locate(b->error, key->offset);
            return false;
        }
    }
    return true;
}
