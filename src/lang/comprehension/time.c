/* Making dates and times, changing their parts, and writing them by a format. */
#include "lang/comprehension/internal.h"

#include "base/calendar.h"
#include "query/literal.h"

#include <apr_strings.h>

enum {
    YEAR,
    MONTH,
    DAY,
    HOUR,
    MINUTE,
    SECOND,
    MICROSECOND,
    PARTS
};

static const struct {
    const char *name;
    int least, most;
} parts[PARTS] = {{"year", 1, 9999},         {"month", 1, 12},  {"day", 1, 31},
                  {"hour", 0, 23},           {"minute", 0, 59}, {"second", 0, 59},
                  {"microsecond", 0, 999999}};

/* Literal parts are checked here, since PostgreSQL would check them only if some row reached the call. */
const xq_py_value *xq_py_moment(xq_py_lowering *l, const xq_py_call *call)
{
    bool has_clock = xq_count(call->args) == PARTS;
    int numbers[PARTS] = {0};
    int literals = 0;
    xq_list *checked = xq_list_copy(l->pool, call->args);
    xq_py_value *moment;

    XQ_EACH (const xq_py_value, arg, call->args) {
        apr_int64_t number;

        if (!xq_py_is_index(arg)) {
            return NULL;
        }
        if (!xq_py_is_literal_integer(arg, &number)) {
            xq_set(checked, arg_index,
                   xq_py_scalar(l, XQ_PY_CALL(l, "time_part", xq_py_operand(l, arg),
                                              xq_integer(l->b, parts[arg_index].least),
                                              xq_integer(l->b, parts[arg_index].most))));
            continue;
        }
        if (number < parts[arg_index].least || number > parts[arg_index].most) {
            return xq_fail(l->b->error, XQ_ERR_VALUE, "%s(): %s must be from %d to %d", call->name,
                           parts[arg_index].name, parts[arg_index].least, parts[arg_index].most);
        }
        numbers[arg_index] = (int)number;
        literals++;
    }
    if (literals < xq_count(call->args)) {
        return xq_py_compute(
            l, &(xq_py_call){.variant = has_clock ? "make_datetime" : "make_date", .args = checked});
    }
    if (!xq_date_is_valid((xq_date){numbers[YEAR], numbers[MONTH], numbers[DAY]})) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "%s(): that month has no day %d", call->name, numbers[DAY]);
    }
    moment =
        xq_py_scalar(l, xq_literal(l->b, has_clock ? &xq_type_timestamptz : &xq_type_date,
                                   apr_psprintf(l->pool, "%04d-%02d-%02d %02d:%02d:%02d.%06d+00",
                                                numbers[YEAR], numbers[MONTH], numbers[DAY], numbers[HOUR],
                                                numbers[MINUTE], numbers[SECOND], numbers[MICROSECOND])));
    moment->is_literal = true;
    return moment;
}

const xq_py_value *xq_py_replace_parts(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *moment = xq_py_arg(call, 0);
    int count = moment->expr->type->kind == XQ_DATE ? HOUR : PARTS;
    xq_list *args = xq_list_new(l->pool);

    if (moment->conditions) {
        return xq_py_apply_as_written(l, call);
    }
    for (int i = 0; i < PARTS; i++) {
        const xq_py_value *given = xq_py_option(call, i + 1, parts[i].name);

        if (i >= count && given) {
            return xq_fail(l->b->error, XQ_ERR_TYPE, "a date has no %s to replace", parts[i].name);
        }
        if (i < count) {
            xq_push(args, given ? given : XQ_PY_COMPUTE(l, parts[i].name, moment));
        }
    }
    return xq_py_if(
        l, xq_py_is_none(l, moment), xq_py_none(l),
        xq_py_apply(l, &(xq_py_call){.operation = xq_py_moment, .name = call->name, .args = args}));
}

/* The pattern of to_char() for a code of strftime(), as the C locale has it; or NULL. */
static const char *pattern_of(char code)
{
    static const struct {
        char code;
        const char *pattern;
    } codes[] = {
        {'Y', "FMYYYY"},   {'y', "YY"},         {'m', "MM"},         {'d', "DD"},           {'j', "DDD"},
        {'H', "HH24"},     {'I', "HH12"},       {'M', "MI"},         {'S', "SS"},           {'f', "US"},
        {'p', "AM"},       {'B', "FMMonth"},    {'b', "Mon"},        {'A', "FMDay"},        {'a', "Dy"},
        {'G', "FMIYYY"},   {'V', "IW"},         {'u', "ID"},         {'F', "FMYYYY-MM-DD"}, {'D', "MM/DD/YY"},
        {'x', "MM/DD/YY"}, {'T', "HH24:MI:SS"}, {'X', "HH24:MI:SS"}, {'R', "HH24:MI"},      {'%', "%"}};

    for (int i = 0; i < XQ_LENGTH(codes); i++) {
        if (codes[i].code == code) {
            return codes[i].pattern;
        }
    }
    return NULL;
}

/* Text goes in double quotes, and so does nothing between two codes, which might otherwise read as a third.
 */
static const char *to_char_pattern(xq_py_lowering *l, const char *format)
{
    xq_buffer pattern = xq_buffer_make(l->pool);

    xq_put_char(&pattern, '"');
    for (const char *at = format; *at; at++) {
        bool is_unpadded = *at == '%' && at[1] == '-' && at[2] && strchr("mdjHIMS", at[2]);

        if (*at != '%') {
            xq_put_if(&pattern, *at == '"' || *at == '\\', "\\");
            xq_put_char(&pattern, *at);
            continue;
        }
        at += 1 + is_unpadded;
        if (!pattern_of(*at)) {
            return xq_fail(l->b->error, XQ_ERR_VALUE,
                           "strftime() has only the codes %s, and %%-d and its like",
                           "%Y %y %m %d %j %H %I %M %S %f %p %B %b %A %a %G %V %u %F %D %x %T %X %R %%");
        }
        xq_printf(&pattern, "\"%s%s\"", is_unpadded ? "FM" : "", pattern_of(*at));
    }
    xq_put_char(&pattern, '"');
    return xq_buffer_text(&pattern);
}

const xq_py_value *xq_py_strftime(xq_py_lowering *l, const xq_py_call *call)
{
    const char *format = xq_py_literal_text(l, "the format of a time", xq_py_arg(call, 1));
    const char *pattern;

    if (format && strlen(format) > XQ_MAX_PATTERN) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "the format of a time may have at most %d bytes",
                       XQ_MAX_PATTERN);
    }
    pattern = format ? to_char_pattern(l, format) : NULL;
    return pattern ? XQ_PY_COMPUTE(l, "to_char", xq_py_arg(call, 0), xq_py_string(l, pattern)) : NULL;
}
