/* Comparing a document's member with another value. */
#include "query/document.h"

#include "base/escape.h"
#include "base/text.h"
#include "query/containment.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"

#include <apr_lib.h>
#include <apr_strings.h>

/* `007` is a code, and equals no number. The exponent is short, so that `numeric` can hold the value. */
#define NUMBER_PATTERN                                                                                       \
    "'^[+-]?((0|[1-9][0-9]{0,99})([.][0-9]{1,99})?|[.][0-9]{1,99})([eE][+-]?[0-9]{1,3})?$$'"

static bool is_json_scalar(const xq_type *type)
{
    return type->kind <= XQ_DECIMAL || type == &xq_type_text;
}

/* An untyped literal as `type`; NULL, and no error, if it does not read so. */
static const xq_expr *try_reading(const xq_binder *b, const xq_expr *word, const xq_type *type)
{
    const char *digits = word->text + strspn(word->text, "+-");

    if (!apr_isdigit(*digits) && *digits != '.') {
        return NULL;
    }
    return xq_read_literal(XQ_TRIAL(b), type, word->text);
}

/* An untyped value as a number, or null where it is none; NULL if it is known to be none. */
static const xq_expr *as_number(xq_binder *b, const xq_expr *word)
{
    const char *digits = word->text + strspn(word->text, "+-");
    const char *exponent = strpbrk(digits, "eE");

    if (word->kind == XQ_EXPR_LITERAL) {
        return (digits[0] == '0' && apr_isdigit(digits[1]))
                       || (exponent && strlen(exponent) > strlen("e+999"))
                   ? NULL
                   : try_reading(b, word, &xq_type_numeric);
    }
    return xq_sql(b, &xq_type_numeric, "CASE WHEN $1 ~ " NUMBER_PATTERN " THEN $1::numeric END",
                  XQ_LIST(b->pool, xq_adopt(b, word, &xq_type_text)));
}

/* The same for a boolean. */
static const xq_expr *as_boolean(xq_binder *b, const xq_expr *word)
{
    if (word->kind == XQ_EXPR_LITERAL) {
        const char *lower = xq_lower_case(b->pool, word->text);

        return xq_text_is(lower, "true") || xq_text_is(lower, "false")
                   ? xq_literal(b, &xq_type_boolean, lower)
                   : NULL;
    }
    return xq_sql(b, &xq_type_boolean, "CASE lower($1) WHEN 'true' THEN true WHEN 'false' THEN false END",
                  XQ_LIST(b->pool, xq_adopt(b, word, &xq_type_text)));
}

/* Add each value that `candidate` may mean. */
static void add_readings(xq_binder *b, xq_list *readings, const xq_expr *candidate)
{
    const xq_expr *reading;

    xq_push(readings, xq_adopt(b, candidate, &xq_type_text));
    if (candidate->type->kind == XQ_UNTYPED && candidate->kind != XQ_EXPR_NULL) {
        if ((reading = as_number(b, candidate))) {
            xq_push(readings, reading);
        }
        if ((reading = as_boolean(b, candidate))) {
            xq_push(readings, reading);
        }
    }
}

/* The member and a typed value, compared as that value's kind. */
static const xq_expr *compare_as(xq_binder *b, xq_comparison comparison, const xq_expr *member,
                                 const xq_expr *value)
{
    const xq_expr *read = xq_member_as(b, member, value->type);

    if (value->type->kind == XQ_ROW || value->type->kind == XQ_BYTES) {
        return xq_mismatch(b, xq_comparison_sign(comparison), XQ_LIST(b->pool, member, value));
    }
    if (!xq_is_member(read)) {
        return xq_compare(b, comparison, read,
                          read->type == &xq_type_text && value->type->kind != XQ_TEXT ? xq_text_form(b, value)
                                                                                      : value);
    }
    /* A literal of the type is a place in the order of all members, as a cursor holds it. */
    return xq_with_nullable(
        xq_sql(b, &xq_type_boolean,
               apr_psprintf(b->pool,
                            xq_is_member(value) && value->kind == XQ_EXPR_LITERAL
                                ? "($1 %s $2)"
                                : "CASE WHEN jsonb_typeof($1) = jsonb_typeof($2) THEN $1 %s $2 END",
                            xq_comparison_sign(comparison)),
               XQ_LIST(b->pool, member, xq_to_member(b, value))),
        true);
}

/* The first of `values` that is not null. */
static const xq_expr *first_known(xq_binder *b, const xq_list *values)
{
    return xq_count(values) == 1
               ? xq_at(values, 0)
               : xq_sql(b, &xq_type_boolean,
                        apr_psprintf(b->pool, "coalesce(%s)", xq_sql_arguments(b, 1, xq_count(values))),
                        values);
}

/* A member has one kind, so of the tests for each kind only one is not null. */
static const xq_expr *is_among(xq_binder *b, const xq_expr *member, const xq_list *readings)
{
    static const xq_type *const kinds[] = {&xq_type_text, &xq_type_numeric, &xq_type_boolean};
    xq_list *tests = xq_list_new(b->pool);

    for (int i = 0; i < XQ_LENGTH(kinds); i++) {
        xq_list *alike = xq_list_new(b->pool);

        XQ_EACH (const xq_expr, reading, readings) {
            if (xq_family_of(reading->type) == xq_family_of(kinds[i])) {
                xq_push(alike, reading);
            }
        }
        if (xq_count(alike) > 0) {
            xq_push(tests, xq_in(b, xq_member_as(b, member, kinds[i]), alike));
        }
    }
    return first_known(b, tests);
}

const xq_expr *xq_member_in(xq_binder *b, const xq_expr *member, const xq_list *candidates)
{
    xq_list *readings = xq_list_new(b->pool);
    xq_list *tests = xq_list_new(b->pool);

    XQ_EACH (const xq_expr, candidate, candidates) {
        if (!candidate) {
            return NULL;
        }
        if (is_json_scalar(candidate->type) && xq_is_fixed(candidate)) {
            add_readings(b, readings, candidate);
        }
        else {
            xq_push(tests, compare_as(b, XQ_EQ, member, candidate));
        }
    }
    if (xq_count(readings) > 0) {
        xq_push(tests, xq_with_member_containment(b, is_among(b, member, readings), member, readings));
    }
    return xq_any(b, tests);
}

static const xq_expr *order_with_word(xq_binder *b, xq_comparison comparison, const xq_expr *member,
                                      const xq_expr *word)
{
    const xq_expr *text = xq_adopt(b, word, &xq_type_text);
    const xq_expr *number = word->kind == XQ_EXPR_NULL ? NULL : as_number(b, word);
    const xq_expr *time;

    if (word->kind == XQ_EXPR_PARAMETER) {
        time = xq_member_as(b, xq_to_member(b, text), &xq_type_timestamptz);
        return xq_case(b, XQ_LIST(b->pool, xq_is_not_null(b, number), xq_is_not_null(b, time)),
                       XQ_LIST(b->pool, compare_as(b, comparison, member, number),
                               compare_as(b, comparison, member, time),
                               compare_as(b, comparison, member, text)));
    }
    time = word->text && strchr(word->text, '-') ? try_reading(b, word, &xq_type_timestamptz) : NULL;
    return compare_as(b, comparison, member, number ? number : time ? time : text);
}

const xq_expr *xq_compare_member(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                                 const xq_expr *right)
{
    if (!xq_is_member(left)) {
        return xq_compare_member(b, xq_mirrored(comparison), right, left);
    }
    if (comparison == XQ_EQ || comparison == XQ_NE) {
        const xq_expr *equals = xq_member_in(b, left, XQ_LIST(b->pool, right));

        return comparison == XQ_EQ ? equals : xq_not(b, equals);
    }
    return right->type->kind == XQ_UNTYPED ? order_with_word(b, comparison, left, right)
                                           : compare_as(b, comparison, left, right);
}
