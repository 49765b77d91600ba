/* The kinds of value of the collections' languages, and how they compare. */
#include "lang/entity/comparison.h"

#include "base/text.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Below this, an interval compares as its total seconds do, however long its years are taken to be. */
#define SHORTEST_YEAR (360 * 86400.0)

xq_rest_kind xq_rest_kind_of(const xq_type *type)
{
    switch (type->kind) {
    case XQ_UNTYPED:
        return XQ_REST_ANY;
    case XQ_BOOLEAN:
        return XQ_REST_BOOLEAN;
    case XQ_INTEGER:
    case XQ_DECIMAL:
    case XQ_FLOAT:
        return XQ_REST_NUMBER;
    case XQ_DATE:
    case XQ_DATETIME:
        return XQ_REST_TIME;
    case XQ_DURATION:
        return XQ_REST_DURATION;
    case XQ_ROW:
        return XQ_REST_IDENTITY;
    default:
        return type->element || type == &xq_type_json || type == &xq_type_jsonb || type == &xq_type_bytea
                   ? XQ_REST_OTHER
                   : XQ_REST_TEXT;
    }
}

const char *xq_rest_kind_name(xq_rest_kind kind)
{
    static const char *const names[] = {"null",     "number",  "text",     "time",
                                        "duration", "boolean", "document", "identity"};

    return names[kind];
}

const xq_expr *xq_rest_mismatch(xq_binder *b, const char *name, const xq_list *operands)
{
    xq_list *kinds = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, operand, operands) {
        xq_push(kinds, xq_rest_kind_name(xq_rest_kind_of(operand->type)));
    }
    return xq_fail(b->error, XQ_ERR_TYPE, "'%s' does not apply to (%s)", name, xq_join(b->pool, kinds, ", "));
}

const xq_expr *xq_rest_operand(xq_binder *b, const xq_expr *value)
{
    const xq_type *type = value ? value->type : NULL;

    if (!value || type->kind == XQ_TEXT) {
        return value;
    }
    if (type == &xq_type_float4) {
        return XQ_CALL(b, "as_printed", value);
    }
    if (type->kind == XQ_DURATION && value->kind == XQ_EXPR_COLUMN) {
        return xq_apply(b, xq_rest_functions, "in_seconds", XQ_LIST(b->pool, value));
    }
    if (xq_rest_kind_of(type) == XQ_REST_TEXT) {
        return type->decoded ? xq_cast(b, value, &xq_type_text) : xq_text_form(b, value);
    }
    return value;
}

const xq_expr *xq_rest_key(xq_binder *b, const xq_expr *value)
{
    if (!(value = xq_adopt(b, value, &xq_type_text))) {
        return NULL;
    }
    if (xq_rest_kind_of(value->type) == XQ_REST_OTHER) {
        return xq_fail(b->error, XQ_ERR_TYPE, "JSON, an array or binary data cannot be sorted or grouped");
    }
    return value->type->ordered && value->type->kind != XQ_DURATION ? value : xq_rest_operand(b, value);
}

const xq_expr *xq_rest_duration(xq_binder *b, const char *seconds)
{
    return xq_literal(b, &xq_type_interval, apr_pstrcat(b->pool, seconds, " seconds", NULL));
}

bool xq_is_uuid(const char *text, apr_size_t length)
{
    static const char form[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

    for (apr_size_t i = 0; i < length && form[i]; i++) {
        if (form[i] == '-' ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return length == strlen(form);
}

/* Whether a number has no more than `most` digits from its first to its last that is not zero. */
static bool is_short(const char *number, int most)
{
    double size = fabs(strtod(number, NULL));
    int seen = 0;

    for (; *number && apr_tolower(*number) != 'e'; number++) {
        seen += apr_isdigit(*number) && (seen > 0 || *number != '0');
        if (seen > most && *number >= '1' && *number <= '9') {
            return false;
        }
    }
    return seen == 0 || (size > FLT_MIN && size < FLT_MAX);
}

/* `2e3` and `12.0` as integers. */
static const xq_expr *as_whole_number(xq_binder *b, const xq_expr *literal)
{
    double number = strtod(literal->text, NULL);

    return is_short(literal->text, DBL_DIG) && fabs(number) < 1e15 && number == floor(number)
               ? xq_literal(b, &xq_type_int8, apr_psprintf(b->pool, "%" APR_INT64_T_FMT, (apr_int64_t)number))
               : literal;
}

bool xq_rest_is_zero(const char *number)
{
    return strspn(number, "+-0.") == strcspn(number, "eE");
}

/* The literal as it compares with an unconverted value of `type`; NULL if that value has to be converted. */
static const xq_expr *native_literal(xq_binder *b, const xq_type *type, const xq_expr *literal)
{
    const char *text = literal->text;

    if (literal->kind != XQ_EXPR_LITERAL) {
        return NULL;
    }
    if (type->kind == XQ_ENUM) {
        return xq_index_of_text(type->labels, text) >= 0 ? xq_literal(b, type, text) : NULL;
    }
    if (type == &xq_type_uuid) {
        return xq_is_uuid(text, strlen(text)) ? xq_literal(b, type, text) : NULL;
    }
    if (type->kind == XQ_INTEGER && literal->type == &xq_type_numeric) {
        return as_whole_number(b, literal);
    }
    if (type->kind == XQ_DURATION) {
        return fabs(strtod(text, NULL)) < SHORTEST_YEAR ? literal : NULL;
    }
    if (type == &xq_type_float8) {
        return xq_rest_is_zero(text) || isnormal(strtod(text, NULL)) ? literal : NULL;
    }
    return type == &xq_type_float4 && is_short(text, FLT_DIG) ? literal : NULL;
}

/* The value as it compares with a literal that has no native form. */
static const xq_expr *converted(xq_binder *b, const xq_expr *value)
{
    return value->type == &xq_type_float8 ? XQ_CALL(b, "as_printed", value) : xq_rest_operand(b, value);
}

static bool are_of_one_kind(const xq_type *left, const xq_type *right)
{
    xq_rest_kind kind = xq_rest_kind_of(left->kind == XQ_UNTYPED ? right : left);

    return kind != XQ_REST_OTHER && (right->kind == XQ_UNTYPED || kind == xq_rest_kind_of(right));
}

const xq_expr *xq_rest_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                               const xq_expr *right)
{
    static const char *const names[] = {"=", "!=", "<", "<=", ">", ">="};
    static const xq_comparison mirrored[] = {XQ_EQ, XQ_NE, XQ_GT, XQ_GE, XQ_LT, XQ_LE};
    bool is_equality = comparison == XQ_EQ || comparison == XQ_NE;
    const xq_expr *native;

    if (!left || !right) {
        return NULL;
    }
    if (!are_of_one_kind(left->type, right->type) || (left->type->kind == XQ_ROW && !is_equality)) {
        return xq_rest_mismatch(b, names[comparison], XQ_LIST(b->pool, left, right));
    }
    if (left->kind == XQ_EXPR_LITERAL && right->kind != XQ_EXPR_LITERAL) {
        return xq_rest_compare(b, mirrored[comparison], right, left);
    }
    if ((native = native_literal(b, left->type, right))) {
        return xq_compare(b, comparison, left, native);
    }
    if (left->type == right->type && left->type->ordered && left->type->kind != XQ_DURATION) {
        return xq_compare(b, comparison, left, right);
    }
    if (left->type->kind == XQ_ENUM && right->kind == XQ_EXPR_LITERAL && !is_equality) {
        /* A label that the enum lacks has no place in its order. */
        return xq_null(b, &xq_type_boolean);
    }
    return xq_compare(b, comparison,
                      right->kind == XQ_EXPR_LITERAL ? converted(b, left) : xq_rest_operand(b, left),
                      xq_rest_operand(b, right));
}

const xq_expr *xq_rest_in(xq_binder *b, const xq_expr *value, const xq_list *literals)
{
    xq_list *natives = xq_list_new(b->pool);

    if (!value || xq_index_of(literals, NULL) >= 0) {
        return NULL;
    }
    XQ_EACH (const xq_expr, literal, literals) {
        if (!are_of_one_kind(value->type, literal->type)) {
            return xq_rest_mismatch(b, "in", XQ_LIST(b->pool, value, literal));
        }
    }
    XQ_EACH (const xq_expr, literal, literals) {
        const xq_expr *native = native_literal(b, value->type, literal);

        if (native) {
            xq_push(natives, native);
        }
        else if (value->type->kind != XQ_ENUM && value->type != &xq_type_uuid) {
            return xq_in(b, converted(b, value), literals);
        }
    }
    return xq_in(b, value, natives);
}

const xq_expr *xq_rest_among(xq_binder *b, const xq_expr *value, const xq_list *literals)
{
    xq_list *present = xq_list_new(b->pool);
    const xq_expr *test;

    XQ_EACH (const xq_expr, literal, literals) {
        if (literal->kind != XQ_EXPR_NULL) {
            xq_push(present, literal);
        }
    }
    test = xq_definite(b, xq_rest_in(b, value, present));
    return xq_count(present) < xq_count(literals) ? xq_or(b, test, xq_is_null(b, value)) : test;
}
