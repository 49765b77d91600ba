/* Conditions, and choosing between values. */
#include "query/logic.h"

#include "query/collation.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/node.h"
#include "query/row.h"

#include <apr_strings.h>

static const xq_expr *as_condition(xq_binder *b, const char *operation, const xq_expr *expr)
{
    expr = xq_is_member(expr) ? xq_compare(b, XQ_EQ, expr, xq_boolean(true))
                              : xq_adopt(b, expr, &xq_type_boolean);
    return !expr || expr->type == &xq_type_boolean ? expr : xq_mismatch(b, operation, XQ_LIST(b->pool, expr));
}

static const xq_expr *junction(xq_binder *b, xq_expr_kind kind, const xq_list *conditions)
{
    const xq_expr *neutral = xq_boolean(kind == XQ_EXPR_AND);
    xq_list *operands = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, condition, conditions) {
        const xq_expr *operand = as_condition(b, kind == XQ_EXPR_AND ? "and" : "or", condition);

        if (!operand) {
            return NULL;
        }
        if (operand != neutral) {
            xq_push(operands, operand);
        }
    }
    if (xq_count(operands) < 2) {
        return xq_count(operands) == 0 ? neutral : xq_at(operands, 0);
    }
    return xq_expr_make(b, kind, &xq_type_boolean, operands);
}

const xq_expr *xq_all(xq_binder *b, const xq_list *conditions)
{
    return junction(b, XQ_EXPR_AND, conditions);
}

const xq_expr *xq_any(xq_binder *b, const xq_list *conditions)
{
    return junction(b, XQ_EXPR_OR, conditions);
}

const xq_expr *xq_and(xq_binder *b, const xq_expr *left, const xq_expr *right)
{
    return xq_all(b, XQ_LIST(b->pool, left, right));
}

const xq_expr *xq_or(xq_binder *b, const xq_expr *left, const xq_expr *right)
{
    return xq_any(b, XQ_LIST(b->pool, left, right));
}

const xq_expr *xq_not(xq_binder *b, const xq_expr *condition)
{
    if (condition == xq_boolean(true) || condition == xq_boolean(false)) {
        return xq_boolean(condition == xq_boolean(false));
    }
    return xq_sql(b, &xq_type_boolean, "(NOT $1)", XQ_LIST(b->pool, as_condition(b, "not", condition)));
}

const xq_expr *xq_definite(xq_binder *b, const xq_expr *condition)
{
    condition = as_condition(b, "a test", condition);
    if (!condition || !condition->nullable) {
        return condition;
    }
    return xq_with_nullable(xq_expr_make(b, XQ_EXPR_DEFINITE, &xq_type_boolean, XQ_LIST(b->pool, condition)),
                            false);
}

static const xq_expr *null_test(xq_binder *b, const xq_expr *value, bool wants_null)
{
    const char *sql = wants_null ? "($1 IS NULL)" : "($1 IS NOT NULL)";

    if (!value) {
        return NULL;
    }
    if (value->type->kind == XQ_ROW) {
        return wants_null ? xq_not(b, xq_row_exists(b, value)) : xq_row_exists(b, value);
    }
    if (!value->type->decoded) {
        /* IS NULL would look inside a composite value. */
        sql = wants_null ? "(num_nulls($1) = 1)" : "(num_nulls($1) = 0)";
    }
    return xq_with_nullable(xq_sql(b, &xq_type_boolean, sql, XQ_LIST(b->pool, value)), false);
}

const xq_expr *xq_is_null(xq_binder *b, const xq_expr *value)
{
    return null_test(b, value, true);
}

const xq_expr *xq_is_not_null(xq_binder *b, const xq_expr *value)
{
    return null_test(b, value, false);
}

static const xq_type *wider_number(const xq_type *a, const xq_type *b)
{
    if (a->kind == XQ_FLOAT || b->kind == XQ_FLOAT) {
        return a == &xq_type_float8 || b == &xq_type_float8 ? &xq_type_float8 : &xq_type_float4;
    }
    if (a->kind == XQ_DECIMAL || b->kind == XQ_DECIMAL) {
        return &xq_type_numeric;
    }
    return a == &xq_type_bignum || b == &xq_type_bignum ? &xq_type_bignum : &xq_type_int8;
}

/* The type that holds the values of both, or NULL. */
static const xq_type *common_type(const xq_type *a, const xq_type *b)
{
    if (a->kind == XQ_UNTYPED || b->kind == XQ_UNTYPED) {
        return a->kind == XQ_UNTYPED ? b : a;
    }
    if (xq_type_is(a, b)) {
        return a;
    }
    if (xq_type_is_number(a) && xq_type_is_number(b)) {
        return wider_number(a, b);
    }
    if ((a->kind == XQ_DATE || a->kind == XQ_DATETIME) && (b->kind == XQ_DATE || b->kind == XQ_DATETIME)) {
        return a == &xq_type_timestamptz || b == &xq_type_timestamptz ? &xq_type_timestamptz
                                                                      : &xq_type_timestamp;
    }
    if (a->kind == b->kind && (a->kind == XQ_TEXT || a->kind == XQ_TIME)) {
        return a->kind == XQ_TEXT ? &xq_type_text : &xq_type_timetz;
    }
    return NULL;
}

/* Read the members among `values` as the first other value's kind, or make members of containers. */
static void meet_members(xq_binder *b, xq_list *values)
{
    const xq_type *other = NULL;
    bool has_member = false;

    XQ_EACH (const xq_expr, value, values) {
        has_member |= xq_is_member(value);
        if (!xq_is_member(value) && value->kind != XQ_EXPR_NULL && (!other || other->kind == XQ_UNTYPED)) {
            other = value->type;
        }
    }
    XQ_EACH (const xq_expr, value, has_member && other ? values : NULL) {
        if (xq_family_of(other) == XQ_FAMILY_CONTAINER) {
            xq_set(values, value_index, value->type->kind == XQ_ROW ? value : xq_to_member(b, value));
        }
        else if (xq_is_member(value)) {
            xq_set(values, value_index, xq_member_as(b, value, other));
        }
    }
}

const xq_type *xq_unify(xq_binder *b, const char *operation, xq_list *values)
{
    const xq_type *type = &xq_type_untyped;

    if (xq_index_of(values, NULL) >= 0) {
        return NULL;
    }
    meet_members(b, values);
    XQ_EACH (const xq_expr, value, values) {
        if (!(type = common_type(type, value->type))) {
            xq_mismatch(b, operation, values);
            return NULL;
        }
    }
    if (type->kind == XQ_UNTYPED || type == &xq_type_int2 || type == &xq_type_int4) {
        type = type->kind == XQ_UNTYPED ? &xq_type_text : &xq_type_int8;
    }
    XQ_EACH (const xq_expr, value, values) {
        xq_set(values, value_index, xq_cast(b, value, type));
    }
    xq_collate_all(b, values, XQ_ANY_COLLATION);
    return xq_index_of(values, NULL) < 0 ? type : NULL;
}

const xq_expr *xq_array_from(xq_binder *b, const xq_list *values)
{
    xq_list *elements = xq_list_copy(b->pool, values);
    const xq_type *type = xq_unify(b, "a list", elements);

    if (!type) {
        return NULL;
    }
    XQ_EACH (const xq_expr, element, elements) {
        if (element->kind != XQ_EXPR_LITERAL && element->kind != XQ_EXPR_NULL) {
            const char *sql =
                apr_psprintf(b->pool, "(ARRAY[%s])", xq_sql_arguments(b, 1, xq_count(elements)));

            return xq_with_nullable(xq_sql(b, xq_type_array(b->pool, type), sql, elements), false);
        }
    }
    return xq_literal_array(b, type, elements);
}

/* Choose between rows, one leaf at a time. */
static const xq_expr *case_of_rows(xq_binder *b, const xq_table *table, const xq_list *conditions,
                                   const xq_list *rows)
{
    xq_list *leaves = xq_list_new(b->pool);

    for (int i = 0; i < xq_count(table->leaves); i++) {
        xq_list *choices = xq_list_new(b->pool);

        XQ_EACH (const xq_expr, row, rows) {
            xq_push(choices, xq_at(xq_identity_leaves(b, row), i));
        }
        xq_push(leaves, xq_case(b, conditions, choices));
    }
    return xq_identity_leaves(b, xq_at(rows, 0)) ? xq_row_identified_by(b, table, leaves) : NULL;
}

const xq_expr *xq_case(xq_binder *b, const xq_list *conditions, const xq_list *values)
{
    xq_list *args = xq_list_copy(b->pool, values);
    const xq_type *type = xq_unify(b, "if", args);
    bool has_else = xq_count(values) > xq_count(conditions);
    bool nullable = !has_else;
    xq_buffer sql = xq_buffer_make(b->pool);

    if (!type) {
        return NULL;
    }
    if (type->kind == XQ_ROW) {
        return case_of_rows(b, type->table, conditions, args);
    }
    XQ_EACH (const xq_expr, value, args) {
        nullable |= value->nullable;
    }
    xq_put(&sql, "CASE");
    XQ_EACH (const xq_expr, condition, conditions) {
        xq_push(args, as_condition(b, "if", condition));
        xq_printf(&sql, " WHEN $%d THEN $%d", xq_count(args), condition_index + 1);
    }
    if (has_else) {
        xq_printf(&sql, " ELSE $%d", xq_count(values));
    }
    xq_put(&sql, " END");
    return xq_with_nullable(xq_sql(b, type, xq_buffer_text(&sql), args), nullable);
}

const xq_expr *xq_if(xq_binder *b, const xq_expr *condition, const xq_expr *then, const xq_expr *otherwise)
{
    return xq_case(b, XQ_LIST(b->pool, condition), XQ_LIST(b->pool, then, otherwise));
}

const xq_expr *xq_coalesce(xq_binder *b, const xq_expr *value, const xq_expr *fallback)
{
    xq_list *args = XQ_LIST(b->pool, value, fallback);
    const xq_type *type = xq_unify(b, "if_null", args);

    if (!type || !value->nullable) {
        return type ? xq_at(args, 0) : NULL;
    }
    if (type->kind == XQ_ROW) {
        return xq_case(b, XQ_LIST(b->pool, xq_is_not_null(b, xq_at(args, 0))), args);
    }
    return xq_with_nullable(xq_sql(b, type, "coalesce($1, $2)", args), fallback->nullable);
}
