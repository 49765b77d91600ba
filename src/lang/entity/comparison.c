/* The kinds of value of the collections' languages, and how they compare. */
#include "lang/entity/entity.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/label.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

/* Below this, an interval compares as its total seconds do, however long its years are taken to be. */
#define SHORTEST_YEAR (360 * 86400.0)

static const char *family_name(apr_pool_t *pool, const xq_type *type)
{
    (void)pool;
    return xq_family_name(xq_family_of(type));
}

const xq_wording xq_entity_wording = {"'%s' does not apply to (%s)", family_name};

const xq_expr *xq_entity_operand(xq_binder *b, const xq_expr *value)
{
    const xq_type *type = value ? value->type : NULL;

    if (!value || type->kind == XQ_TEXT) {
        return value;
    }
    if (type == &xq_type_float4) {
        return XQ_CALL(b, "as_printed", value);
    }
    if (type->kind == XQ_DURATION && value->kind == XQ_EXPR_COLUMN) {
        return xq_apply(b, xq_entity_functions, "in_seconds", XQ_LIST(b->pool, value));
    }
    if (xq_family_of(type) == XQ_FAMILY_TEXT) {
        return type->decoded ? xq_cast(b, value, &xq_type_text) : xq_text_form(b, value);
    }
    return value;
}

const xq_expr *xq_entity_key(xq_binder *b, const xq_expr *value)
{
    if (!(value = xq_adopt(b, value, &xq_type_text))) {
        return NULL;
    }
    if (xq_family_of(value->type) == XQ_FAMILY_CONTAINER) {
        value = xq_as_jsonb(b, value);
        return value->type->ordered
                   ? value
                   : xq_fail(b->error, XQ_ERR_TYPE, "an array of %s cannot be sorted or grouped",
                             xq_type_short_name(value->type->element));
    }
    return value->type->ordered && value->type->kind != XQ_DURATION ? value : xq_entity_operand(b, value);
}

const xq_expr *xq_entity_duration(xq_binder *b, const char *seconds)
{
    return xq_literal(b, &xq_type_interval, apr_pstrcat(b->pool, seconds, " seconds", NULL));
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

bool xq_entity_is_zero(const char *number)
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
    if (type->kind == XQ_INTEGER && literal->type == &xq_type_numeric) {
        return as_whole_number(b, literal);
    }
    if (type->kind == XQ_DURATION) {
        return fabs(strtod(text, NULL)) < SHORTEST_YEAR ? literal : NULL;
    }
    if (type == &xq_type_float8) {
        return xq_entity_is_zero(text) || isnormal(strtod(text, NULL)) ? literal : NULL;
    }
    return type == &xq_type_float4 && is_short(text, FLT_DIG) ? literal : NULL;
}

/* The value as it compares with a literal that has no native form. */
static const xq_expr *converted(xq_binder *b, const xq_expr *value)
{
    return value->type == &xq_type_float8 ? XQ_CALL(b, "as_printed", value) : xq_entity_operand(b, value);
}

/* Whether a type is written as a string, but has values and an order of its own. */
static bool has_own_order(const xq_type *type)
{
    return xq_family_of(type) == XQ_FAMILY_TEXT && type->kind != XQ_TEXT && type->ordered;
}

/* Those of `literals` that are values of such a type, as that type; or NULL if PostgreSQL could not be asked.
 */
static xq_list *own_values(xq_binder *b, const xq_type *type, const xq_list *literals)
{
    xq_list *texts = xq_list_new(b->pool);
    xq_list *values = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, literal, literals) {
        xq_push(texts, xq_enum_label(b->pool, type, literal->text));
    }
    if (!xq_keep_values(b, type, texts)) {
        return NULL;
    }
    XQ_EACH (const char, text, texts) {
        if (text) {
            xq_push(values, xq_literal(b, type, text));
        }
    }
    return values;
}

static const xq_expr *compare_in_own_order(xq_binder *b, xq_comparison comparison, const xq_expr *value,
                                           const xq_expr *literal)
{
    const xq_list *own = own_values(b, value->type, XQ_LIST(b->pool, literal));
    xq_kind kind = value->type->kind;

    if (!own || xq_count(own) == 1) {
        return own ? xq_compare(b, comparison, value, xq_at(own, 0)) : NULL;
    }
    /* What is no value equals no value's text. And the texts of these two sort as they do, so a prefix has a
     * place. */
    if (comparison == XQ_EQ || comparison == XQ_NE || kind == XQ_UUID || value->type == &xq_type_time) {
        return xq_compare(b, comparison, xq_entity_operand(b, value), literal);
    }
    if (kind == XQ_ENUM) {
        /* A label that the enum lacks has no place in its order. */
        return xq_null(b, &xq_type_boolean);
    }
    xq_error_set(b->error, XQ_ERR_VALUE, "'%s' is not a value of the type %s",
                 xq_excerpt(b->pool, literal->text), xq_type_short_name(value->type));
    xq_error_locate(b->error, literal->offset);
    return NULL;
}

static bool are_of_one_kind(const xq_type *left, const xq_type *right)
{
    xq_family kind = xq_family_of(left->kind == XQ_UNTYPED ? right : left);

    return kind != XQ_FAMILY_CONTAINER && (right->kind == XQ_UNTYPED || kind == xq_family_of(right));
}

const xq_expr *xq_entity_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                                 const xq_expr *right)
{
    bool is_equality = comparison == XQ_EQ || comparison == XQ_NE;
    const xq_expr *native;

    if (!left || !right) {
        return NULL;
    }
    if (xq_is_member(left) || xq_is_member(right)) {
        return xq_compare(b, comparison, xq_entity_operand(b, left), xq_entity_operand(b, right));
    }
    if (!are_of_one_kind(left->type, right->type) || (left->type->kind == XQ_ROW && !is_equality)) {
        return xq_mismatch(b, xq_comparison_sign(comparison), XQ_LIST(b->pool, left, right));
    }
    if (left->kind == XQ_EXPR_LITERAL && right->kind != XQ_EXPR_LITERAL) {
        return xq_entity_compare(b, xq_mirrored(comparison), right, left);
    }
    if (has_own_order(left->type) && right->kind == XQ_EXPR_LITERAL) {
        return compare_in_own_order(b, comparison, left, right);
    }
    if ((native = native_literal(b, left->type, right))) {
        return xq_compare(b, comparison, left, native);
    }
    if (left->type == right->type && left->type->ordered && left->type->kind != XQ_DURATION) {
        return xq_compare(b, comparison, left, right);
    }
    return xq_compare(b, comparison,
                      right->kind == XQ_EXPR_LITERAL ? converted(b, left) : xq_entity_operand(b, left),
                      xq_entity_operand(b, right));
}

const xq_expr *xq_entity_in(xq_binder *b, const xq_expr *value, const xq_list *literals)
{
    xq_list *natives = xq_list_new(b->pool);

    if (!value || xq_index_of(literals, NULL) >= 0) {
        return NULL;
    }
    if (xq_is_member(value)) {
        return xq_in(b, value, literals);
    }
    XQ_EACH (const xq_expr, literal, literals) {
        if (!are_of_one_kind(value->type, literal->type)) {
            return xq_mismatch(b, "in", XQ_LIST(b->pool, value, literal));
        }
    }
    if (has_own_order(value->type)) {
        natives = own_values(b, value->type, literals);
        return natives ? xq_in(b, value, natives) : NULL;
    }
    XQ_EACH (const xq_expr, literal, literals) {
        const xq_expr *native = native_literal(b, value->type, literal);

        if (!native) {
            return xq_in(b, converted(b, value), literals);
        }
        xq_push(natives, native);
    }
    return xq_in(b, value, natives);
}

const xq_expr *xq_entity_among_by(xq_binder *b, const xq_expr *value, const xq_list *literals,
                                  xq_membership *in)
{
    xq_list *present = xq_list_new(b->pool);
    const xq_expr *test;

    XQ_EACH (const xq_expr, literal, literals) {
        if (literal->kind != XQ_EXPR_NULL) {
            xq_push(present, literal);
        }
    }
    test = xq_definite(b, in(b, value, present));
    return xq_count(present) < xq_count(literals) ? xq_or(b, test, xq_is_null(b, value)) : test;
}
