/* Comparisons. */
#include "query/compare.h"

#include "query/collation.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"

#include <apr_strings.h>
#include <errno.h>
#include <stdlib.h>

static const struct {
    const char *name;
    const char *sql;
} comparisons[] = {{"=", "="}, {"!=", "<>"}, {"<", "<"}, {"<=", "<="}, {">", ">"}, {">=", ">="}};

bool xq_read_comparison(const char *sign, xq_comparison *comparison)
{
    for (int i = 0; i < XQ_LENGTH(comparisons); i++) {
        if (strcmp(sign, comparisons[i].name) == 0) {
            *comparison = (xq_comparison)i;
            return true;
        }
    }
    return false;
}

const char *xq_comparison_sign(xq_comparison comparison)
{
    return comparisons[comparison].name;
}

xq_comparison xq_mirrored(xq_comparison comparison)
{
    static const xq_comparison mirrored[] = {XQ_EQ, XQ_NE, XQ_GT, XQ_GE, XQ_LT, XQ_LE};

    return mirrored[comparison];
}

const char *xq_comparison_sql(xq_binder *b, const char *sign, const xq_type *left, const xq_type *right)
{
    return apr_pstrcat(b->pool, "($1 ", xq_operator_sql(b->pool, sign, left, right), " $2)", NULL);
}

static const xq_type *type_at(const xq_list *args, int index)
{
    return ((const xq_expr *)xq_at(args, index))->type;
}

static bool is_day_or_instant(const xq_type *type)
{
    return type->kind == XQ_DATE || type->kind == XQ_DATETIME;
}

static bool are_comparable(const xq_type *a, const xq_type *b)
{
    if (!a->ordered || !b->ordered) {
        return false;
    }
    if ((xq_type_is_number(a) && xq_type_is_number(b)) || (is_day_or_instant(a) && is_day_or_instant(b))) {
        return true;
    }
    if (a->kind == XQ_ENUM || xq_type_is_opaque(a) || a->kind == XQ_ROW) {
        return xq_type_is(a, b);
    }
    return a->kind == b->kind;
}

/* Give a value from outside the type of what it meets: `0.1` must be a real to equal one, `a` a citext. */
static const xq_expr *suit(xq_binder *b, const xq_expr *expr, const xq_type *other)
{
    expr = xq_adopt(b, expr, other->kind == XQ_UNTYPED ? &xq_type_text : other);
    if (expr && (expr->kind == XQ_EXPR_LITERAL || expr->kind == XQ_EXPR_PARAMETER) && expr->type != other
        && ((other == &xq_type_float4 && xq_type_is_number(expr->type))
            || (other->kind == XQ_TEXT && expr->type == &xq_type_text))) {
        return expr->kind == XQ_EXPR_LITERAL ? xq_literal(b, other, expr->text)
                                             : xq_parameter(b, other, expr->text);
    }
    return expr;
}

/* The two operands ready to compare, or NULL. */
static xq_list *operands(xq_binder *b, const char *name, const xq_expr *left, const xq_expr *right)
{
    xq_list *args;

    if (!left || !right || !(right = suit(b, right, left->type)) || !(left = suit(b, left, right->type))) {
        return NULL;
    }
    if (left->type->kind == XQ_ROW && !xq_identity_leaves(b, left)) {
        return NULL;
    }
    if (!are_comparable(left->type, right->type)) {
        xq_mismatch(b, name, XQ_LIST(b->pool, left, right));
        return NULL;
    }
    args = XQ_LIST(b->pool, left, right);
    xq_collate_all(b, args, XQ_ANY_COLLATION);
    return args;
}

static const xq_expr *rows_equal(xq_binder *b, const xq_list *rows)
{
    const xq_list *left = xq_identity_leaves(b, xq_at(rows, 0));
    const xq_list *right = xq_identity_leaves(b, xq_at(rows, 1));
    xq_list *pairs = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, leaf, left) {
        xq_push(pairs, xq_compare(b, XQ_EQ, leaf, xq_at(right, leaf_index)));
    }
    return xq_all(b, pairs);
}

const xq_expr *xq_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left, const xq_expr *right)
{
    const xq_list *args;

    if (left && right && (xq_is_member(left) || xq_is_member(right))) {
        return xq_compare_member(b, comparison, left, right);
    }
    if (!(args = operands(b, comparisons[comparison].name, left, right))) {
        return NULL;
    }
    if (type_at(args, 0)->kind != XQ_ROW) {
        return xq_sql(b, &xq_type_boolean,
                      xq_comparison_sql(b, comparisons[comparison].sql, type_at(args, 0), type_at(args, 1)),
                      args);
    }
    if (comparison != XQ_EQ && comparison != XQ_NE) {
        return xq_mismatch(b, comparisons[comparison].name, args);
    }
    return comparison == XQ_EQ ? rows_equal(b, args) : xq_not(b, rows_equal(b, args));
}

static const xq_expr *equal_or_both_null(xq_binder *b, const xq_expr *left, const xq_expr *right)
{
    const xq_expr *equal = xq_definite(b, xq_compare(b, XQ_EQ, left, right));

    return equal && left->nullable && right->nullable
               ? xq_or(b, equal, xq_and(b, xq_is_null(b, left), xq_is_null(b, right)))
               : equal;
}

const xq_expr *xq_same(xq_binder *b, const xq_expr *left, const xq_expr *right)
{
    const xq_list *args;

    if (left && right && (left->kind == XQ_EXPR_NULL || right->kind == XQ_EXPR_NULL)) {
        return xq_is_null(b, left->kind == XQ_EXPR_NULL ? right : left);
    }
    if (left && right && (xq_is_member(left) || xq_is_member(right))) {
        return equal_or_both_null(b, left, right);
    }
    if (!(args = operands(b, "==", left, right))) {
        return NULL;
    }
    left = xq_at(args, 0);
    right = xq_at(args, 1);
    /* IS NOT DISTINCT FROM would look for its `=` on the search path. */
    if (!left->nullable || !right->nullable || left->type->kind == XQ_ROW || left->type->operators) {
        return equal_or_both_null(b, left, right);
    }
    return xq_with_nullable(xq_sql(b, &xq_type_boolean, "($1 IS NOT DISTINCT FROM $2)", args), false);
}

/* The values as one array; NULL if one is no literal, or no array type holds them all as they are. */
static const xq_expr *as_array(xq_binder *b, const xq_list *values)
{
    const xq_type *type = ((const xq_expr *)xq_at(values, 0))->type;
    bool has_null = false;

    XQ_EACH (const xq_expr, value, values) {
        if ((value->kind != XQ_EXPR_LITERAL && value->kind != XQ_EXPR_NULL) || type->element) {
            return NULL;
        }
        if (value->type != type) {
            if (!xq_type_is_number(type) || type->kind == XQ_FLOAT || value->type->kind == XQ_FLOAT) {
                return NULL;
            }
            type = &xq_type_numeric;
        }
        has_null |= value->nullable;
    }
    return xq_with_nullable((xq_expr *)xq_literal_array(b, type, values), has_null);
}

/* The `=` between value number `index` of `args` and the elements of its array. */
static const char *equals_sql(xq_binder *b, const xq_list *args, int index)
{
    return xq_operator_sql(b->pool, "=", type_at(args, index),
                           type_at(args, xq_count(args) / 2 + index)->element);
}

/* `args` has some values, and then an array for each. */
static const xq_expr *in_arrays(xq_binder *b, const xq_list *args)
{
    int width = xq_count(args) / 2;
    xq_buffer names = xq_buffer_make(b->pool);
    xq_buffer tests = xq_buffer_make(b->pool);
    xq_buffer columns = xq_buffer_make(b->pool);
    bool has_own_operators = false;

    if (xq_index_of(args, NULL) >= 0) {
        return NULL;
    }
    if (width == 1) {
        return xq_sql(b, &xq_type_boolean, apr_psprintf(b->pool, "($1 %s ANY($2))", equals_sql(b, args, 0)),
                      args);
    }
    /* In FROM, unnest would spread a composite over several columns. */
    for (int i = 0; i < width; i++) {
        has_own_operators |= type_at(args, i)->operators != NULL;
        xq_printf(&columns, "%sunnest($%d)", i ? ", " : "", width + i + 1);
        xq_printf(&names, "%sc%d", i ? ", " : "", i);
        xq_printf(&tests, "%s$%d %s listed.c%d", i ? " AND " : "", i + 1, equals_sql(b, args, i), i);
    }
    /* IN has one `=` for all the columns. */
    return xq_sql(b, &xq_type_boolean,
                  has_own_operators
                      ? apr_psprintf(b->pool, "(EXISTS (SELECT FROM (SELECT %s) listed(%s) WHERE %s))",
                                     xq_buffer_text(&columns), xq_buffer_text(&names), xq_buffer_text(&tests))
                      : apr_psprintf(b->pool, "((%s) IN (SELECT %s))", xq_sql_arguments(b, 1, width),
                                     xq_buffer_text(&columns)),
                  args);
}

/* The test for one of many literals, or literal identities; NULL if the candidates are anything else. */
static const xq_expr *in_literals(xq_binder *b, const xq_expr *value, const xq_list *candidates)
{
    bool is_row = value->type->kind == XQ_ROW;
    xq_list *args = is_row ? xq_list_copy(b->pool, xq_identity_leaves(b, value)) : XQ_LIST(b->pool, value);
    int width = xq_count(args);

    for (int i = 0; i < width; i++) {
        xq_list *column = xq_list_new(b->pool);

        XQ_EACH (const xq_expr, candidate, candidates) {
            xq_push(column, is_row ? xq_at(xq_identity_leaves(b, candidate), i) : candidate);
        }
        xq_push(args, as_array(b, column));
    }
    return in_arrays(b, args);
}

const xq_expr *xq_in(xq_binder *b, const xq_expr *value, const xq_list *candidates)
{
    xq_list *suited = xq_list_new(b->pool);
    const xq_expr *test = NULL;

    if (xq_count(candidates) > XQ_MAX_LIST) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "A list may have at most %d values", XQ_MAX_LIST);
    }
    if (xq_is_member(value)) {
        return xq_member_in(b, value, candidates);
    }
    XQ_EACH (const xq_expr, candidate, candidates) {
        const xq_list *args =
            xq_is_member(candidate) ? XQ_LIST(b->pool, value, candidate) : operands(b, "=", value, candidate);

        if (!args) {
            return NULL;
        }
        xq_push(suited, xq_at(args, 1));
    }
    if (!value) {
        return NULL;
    }
    if (xq_count(suited) > 1 && value->type->kind != XQ_UNTYPED) {
        test = in_literals(b, value, suited);
    }
    if (test) {
        return test;
    }
    XQ_EACH (const xq_expr, candidate, suited) {
        xq_set(suited, candidate_index, xq_compare(b, XQ_EQ, value, candidate));
    }
    return xq_any(b, suited);
}

/* A label may be too large for an integer column. It then equals nothing, and must not fail the query. */
static const xq_type *type_for_labels(const xq_type *type, const xq_list *labels)
{
    XQ_EACH (const char, label, type->kind == XQ_INTEGER ? labels : NULL) {
        if (strlen(label) > 18) {
            errno = 0;
            (void)strtoll(label, NULL, 10);
            if (errno == ERANGE) {
                return &xq_type_bignum;
            }
        }
    }
    return type->kind == XQ_INTEGER ? &xq_type_int8 : type;
}

/* A condition for each place. There are no arrays of arrays, and a single place has the better plan so. */
static const xq_expr *is_any_identity(xq_binder *b, const xq_list *leaves, const xq_list *columns)
{
    xq_list *matches = xq_list_new(b->pool);

    if (xq_count(xq_at(columns, 0)) > XQ_MAX_NODES / (4 * xq_count(leaves))) {
        return xq_fail(b->error, XQ_ERR_LIMIT,
                       "The query is too large: it has more than %d operators and operands", XQ_MAX_NODES);
    }
    for (int i = 0; i < xq_count(xq_at(columns, 0)); i++) {
        xq_list *parts = xq_list_new(b->pool);

        XQ_EACH (const xq_expr, leaf, leaves) {
            const char *label = xq_at(xq_at(columns, leaf_index), i);

            xq_push(parts,
                    xq_compare(b, XQ_EQ, leaf,
                               xq_literal(b, type_for_labels(leaf->type, XQ_LIST(b->pool, label)), label)));
        }
        xq_push(matches, xq_all(b, parts));
    }
    return xq_any(b, matches);
}

const xq_expr *xq_in_texts(xq_binder *b, const xq_list *leaves, const xq_list *columns)
{
    xq_list *args = xq_list_copy(b->pool, leaves);

    XQ_EACH (const xq_expr, leaf, leaves) {
        const xq_list *labels = xq_at(columns, leaf_index);

        if (xq_count(labels) < 2 || leaf->type->element) {
            return is_any_identity(b, leaves, columns);
        }
        xq_push(args, xq_array_of_texts(b, type_for_labels(leaf->type, labels), labels));
    }
    return leaves ? in_arrays(b, args) : NULL;
}
