/* Values as text: str(), repr(), and format(), which each field of an f-string calls. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_lib.h>
#include <apr_strings.h>

enum {
    DEFAULT_PRECISION = 6,
    /* Beyond this, PostgreSQL writes no exponent form. */
    MOST_PRECISION = 100
};

/* [[fill]align][sign][0][width][grouping][.precision][type]. What is left out is 0, or NULL, or -1. */
typedef struct {
    const char *fill;
    char align, sign, grouping, type;
    bool has_zero;
    int width, precision;
} format_spec;

static const xq_py_value *text_of_duration(xq_py_lowering *l, const xq_py_value *duration)
{
    return XQ_PY_COMPUTE(l, "days_and_clock", XQ_PY_COMPUTE(l, "days", duration),
                         XQ_PY_COMPUTE(l, "after_days", duration));
}

/* A number that may be an int, as one; and as a float. */
static const xq_py_value *as_int(xq_py_lowering *l, const xq_py_value *number)
{
    return XQ_PY_COMPUTE(l, "int", number);
}

static const xq_py_value *as_float(xq_py_lowering *l, const xq_py_value *number)
{
    return xq_py_scalar(l, number->expr);
}

/* The query fails on a list or a dict, which Python would write in a way of its own. */
static const xq_py_value *apply_to_json(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_py_call checked = *call;
    const xq_py_value *result;

    xq_set(args, 0, xq_py_scalar(l, XQ_PY_CALL(l, "json_scalar", xq_py_json(l, xq_py_arg(call, 0)))));
    checked.args = args;
    result = xq_py_apply_by_kind(l, &checked, 0, xq_py_none(l));
    return result ? result : xq_fail(l->b->error, XQ_ERR_VALUE, "that format applies to no JSON value");
}

const xq_py_value *xq_py_text(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    const char *function = call->variant ? call->variant : "str";

    if (value->conditions) {
        return xq_py_apply_as_written(l, call);
    }
    if (xq_py_is_json(value)) {
        return apply_to_json(l, call);
    }
    if (value->is_whole) {
        return xq_py_if(l, value->is_whole, XQ_PY_COMPUTE(l, "str", as_int(l, value)),
                        XQ_PY_COMPUTE(l, "str", as_float(l, value)));
    }
    if (xq_py_is_bool(value)) {
        return xq_py_scalar(l, XQ_PY_CALL(l, "str", value->expr));
    }
    if (value->kind == XQ_PY_DURATION) {
        return text_of_duration(l, value);
    }
    if (value->kind > XQ_PY_DURATION) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s cannot be written as text%s", xq_py_kind_name(value),
                       value->kind == XQ_PY_ROW     ? "; write one of its attributes, or id(row)"
                       : xq_py_is_collection(value) ? "; write ', '.join(...)"
                                                    : "");
    }
    /* A literal stays one, so that f'{x:{width}}' has a format that can be read now. */
    if (value->is_literal && value->kind == XQ_PY_STRING) {
        return value;
    }
    if (value->is_literal && value->expr->type->kind == XQ_INTEGER && strcmp(value->expr->text, "-0") != 0) {
        return xq_py_string(l, value->expr->text);
    }
    return XQ_PY_COMPUTE(l, function, value);
}

/* A count of at most `most`; -1 if there are no digits, and `most` + 1 if it is more. */
static int read_count(const char **at, int most)
{
    int count = apr_isdigit(**at) ? 0 : -1;

    for (; apr_isdigit(**at); (*at)++) {
        count = count > most ? count : 10 * count + **at - '0';
    }
    return count > most ? most + 1 : count;
}

static char read_one_of(const char **at, const char *characters)
{
    return (char)(**at && strchr(characters, **at) ? *(*at)++ : '\0');
}

static bool read_spec(xq_py_lowering *l, const char *text, format_spec *spec)
{
    const char *second = text;
    const char *at = text;
    bool has_point;

    if (xq_utf8_next(&second) && *second && strchr("<>^=", *second)) {
        spec->fill = apr_pstrmemdup(l->pool, text, (apr_size_t)(second - text));
        at = second;
    }
    spec->align = read_one_of(&at, "<>^=");
    spec->sign = read_one_of(&at, "+- ");
    spec->has_zero = !spec->fill && read_one_of(&at, "0");
    spec->width = read_count(&at, XQ_MAX_WIDTH);
    spec->grouping = read_one_of(&at, ",_");
    has_point = read_one_of(&at, ".");
    spec->precision = has_point ? read_count(&at, XQ_MAX_WIDTH) : -1;
    spec->type = read_one_of(&at, "sdxXbfFeEgG%");
    if (spec->width > XQ_MAX_WIDTH || spec->precision > XQ_MAX_WIDTH) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "a format's width and precision may be at most %d",
                       XQ_MAX_WIDTH);
    }
    if (*at || (has_point && spec->precision < 0)) {
        return xq_fail(l->b->error, XQ_ERR_VALUE,
                       "the format '%s' is not [[fill]align][sign][0][width][,][.precision][type], with a "
                       "type of s d x X b f e g or %%",
                       xq_excerpt(l->pool, text));
    }
    spec->fill = spec->fill ? spec->fill : spec->has_zero ? "0" : " ";
    return true;
}

static const xq_py_value *refuse_spec(xq_py_lowering *l, const xq_py_value *value)
{
    return xq_fail(l->b->error, XQ_ERR_VALUE, "that format does not apply to %s", xq_py_kind_name(value));
}

/* Fill `text` out to `width`, which is an integer value. */
static const xq_py_value *pad(xq_py_lowering *l, const xq_py_value *text, const format_spec *spec, char align,
                              const xq_py_value *width)
{
    const char *function = align == '<' ? "ljust" : align == '^' ? "align_centre" : "rjust";

    return spec->width > 0 ? XQ_PY_COMPUTE(l, function, text, width, xq_py_string(l, spec->fill)) : text;
}

static const xq_py_value *format_string(xq_py_lowering *l, const xq_py_value *string, const format_spec *spec)
{
    if ((spec->type && spec->type != 's') || spec->sign || spec->grouping || spec->align == '=') {
        return refuse_spec(l, string);
    }
    if (spec->precision >= 0) {
        string =
            XQ_PY_APPLY(l, xq_py_subscript, "[]", string, xq_py_none(l), xq_py_number(l, spec->precision));
    }
    return pad(l, string, spec, (char)(spec->align ? spec->align : '<'), xq_py_number(l, spec->width));
}

/* The digits of a float, as Python rounds them: by the exact value of the float that is nearest. */
static const xq_py_value *digits_of_float(xq_py_lowering *l, const xq_py_value *number,
                                          const format_spec *spec)
{
    int precision = spec->precision < 0 ? DEFAULT_PRECISION : spec->precision;
    int significant = precision > 0 ? precision : 1;
    const xq_py_value *places = xq_py_number(l, precision);
    const xq_py_value *digits;

    if (!spec->type && spec->precision < 0) {
        return XQ_PY_COMPUTE(l, "str", XQ_PY_COMPUTE(l, "fabs", number));
    }
    if (spec->type && strchr("fF%", spec->type)) {
        number = XQ_PY_COMPUTE(l, "exact_float",
                               spec->type == '%' ? XQ_PY_COMPUTE(l, "hundredfold", number) : number);
        digits = XQ_PY_COMPUTE(l, "fixed_form", XQ_PY_COMPUTE(l, "round_even", number, places), places);
        return spec->type == '%' ? XQ_PY_COMPUTE(l, "concat", digits, xq_py_string(l, "%")) : digits;
    }
    if (precision > MOST_PRECISION) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "this format's precision may be at most %d",
                       MOST_PRECISION);
    }
    if (apr_tolower(spec->type) == 'e') {
        return XQ_PY_COMPUTE(l, "exponent_form", number, places);
    }
    digits = XQ_PY_COMPUTE(l, "exponent_form", number, xq_py_number(l, significant - 1));
    return spec->type ? XQ_PY_COMPUTE(l, "general_form", digits, xq_py_number(l, significant))
                      : XQ_PY_COMPUTE(l, "general_form_with_point", digits, xq_py_number(l, significant - 1));
}

/* A number's text without its sign. */
static const xq_py_value *digits_of(xq_py_lowering *l, const xq_py_value *number, const format_spec *spec)
{
    bool is_in_base = spec->type && strchr("xXb", spec->type);

    if (spec->type ? !strchr("dxXb", spec->type) : !xq_py_is_index(number)) {
        number =
            xq_py_is_index(number) ? XQ_PY_COMPUTE(l, "float", number) : XQ_PY_COMPUTE(l, "finite", number);
        return spec->type == 's' ? refuse_spec(l, xq_py_number(l, 0)) : digits_of_float(l, number, spec);
    }
    if (spec->precision >= 0 || (is_in_base && spec->grouping)
        || (!xq_py_is_index(number) && !number->is_whole)) {
        return refuse_spec(l, number);
    }
    if (number->is_whole) {
        number = xq_py_scalar(l, XQ_PY_CALL(l, "as_integer", xq_py_operand(l, number), number->is_whole));
    }
    if (is_in_base) {
        return XQ_PY_COMPUTE(l, spec->type == 'b' ? "binary" : "hexadecimal", number);
    }
    return XQ_PY_COMPUTE(l, "str", XQ_PY_COMPUTE(l, "abs", number));
}

static const xq_py_value *format_number(xq_py_lowering *l, const xq_py_value *number, const format_spec *spec)
{
    char align = (char)(spec->align ? spec->align : spec->has_zero ? '=' : '>');
    const char *plus = spec->sign == '+' ? "+" : spec->sign == ' ' ? " " : "";
    const xq_py_value *width = xq_py_number(l, spec->width);
    const xq_py_value *digits, *sign;

    if (number->is_whole && !spec->type) {
        const xq_py_value *whole = spec->precision < 0 ? format_number(l, as_int(l, number), spec) : NULL;

        return whole ? xq_py_if(l, number->is_whole, whole, format_number(l, as_float(l, number), spec))
                     : xq_fail(l->b->error, XQ_ERR_VALUE,
                               "this number may be an int, so a precision needs a type, as in '.2f'");
    }
    if (spec->grouping && align == '=' && *spec->fill == '0') {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "a format cannot have both leading zeros and grouping");
    }
    digits = digits_of(l, number, spec);
    digits = apr_isupper(spec->type) ? XQ_PY_COMPUTE(l, "upper", digits) : digits;
    digits = spec->grouping ? XQ_PY_COMPUTE(l, "in_thousands", digits,
                                            xq_py_string(l, (spec->grouping == ',' ? "," : "_")))
                            : digits;
    sign = xq_py_if(l, xq_compare(l->b, XQ_LT, xq_py_operand(l, number), xq_integer(l->b, 0)),
                    xq_py_string(l, "-"), xq_py_string(l, plus));
    if (align == '=') {
        return XQ_PY_COMPUTE(
            l, "concat", sign,
            pad(l, digits, spec, '>', XQ_PY_COMPUTE(l, "subtract", width, XQ_PY_COMPUTE(l, "length", sign))));
    }
    return pad(l, XQ_PY_COMPUTE(l, "concat", sign, digits), spec, align, width);
}

/* Text with no format, in which None is written out. */
static const xq_py_value *plain_text(xq_py_lowering *l, const xq_py_value *value, bool is_repr)
{
    const xq_py_value *text;

    if (is_repr && value->kind != XQ_PY_NONE && value->kind != XQ_PY_NUMBER && value->kind != XQ_PY_STRING) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "repr() takes a number or a string; for %s write str()",
                       xq_py_kind_name(value));
    }
    text = is_repr && value->kind == XQ_PY_STRING ? XQ_PY_COMPUTE(l, "repr", value)
                                                  : XQ_PY_APPLY(l, xq_py_text, NULL, value);
    if (!text || !text->expr->nullable) {
        return text;
    }
    return xq_py_scalar(l,
                        xq_coalesce(l->b, xq_py_operand(l, text), xq_literal(l->b, &xq_type_text, "None")));
}

const xq_py_value *xq_py_format(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *value = xq_py_arg(call, 0);
    const char *text = xq_count(call->args) > 1 ? xq_py_literal_text(l, "a format", xq_py_arg(call, 1)) : "";
    format_spec spec = {0};

    if (!text || !*text) {
        return text ? plain_text(l, value, call->variant != NULL) : NULL;
    }
    if (value->kind == XQ_PY_NONE || value->kind == XQ_PY_TIME) {
        return value->kind == XQ_PY_NONE ? value : xq_py_strftime(l, call);
    }
    if (xq_py_is_json(value)) {
        return apply_to_json(l, call);
    }
    if (value->kind != XQ_PY_STRING && value->kind != XQ_PY_NUMBER) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s takes no format", xq_py_kind_name(value));
    }
    if (!read_spec(l, text, &spec)) {
        return NULL;
    }
    return value->kind == XQ_PY_STRING ? format_string(l, value, &spec) : format_number(l, value, &spec);
}
