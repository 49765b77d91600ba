/* date(), datetime() and timedelta(). */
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
    PARTS
};

static const struct {
    const char *name;
    int least, most;
} parts[PARTS] = {{"year", 1, 9999}, {"month", 1, 12},  {"day", 1, 31},
                  {"hour", 0, 23},   {"minute", 0, 59}, {"second", 0, 59}};

/* Literal parts are checked here, since PostgreSQL would check them only if some row reached the call. */
const xq_py_value *xq_py_moment(xq_py_lowering *l, const xq_py_call *call)
{
    bool has_clock = xq_count(call->args) == PARTS;
    int numbers[PARTS] = {0};
    int literals = 0;
    xq_py_value *moment;

    XQ_EACH (const xq_py_value, arg, call->args) {
        apr_int64_t number;

        if (!xq_py_is_literal_integer(arg, &number)) {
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
            l, &(xq_py_call){.variant = has_clock ? "make_datetime" : "make_date", .args = call->args});
    }
    if (!xq_date_is_valid((xq_date){numbers[YEAR], numbers[MONTH], numbers[DAY]})) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "%s(): that month has no day %d", call->name, numbers[DAY]);
    }
    moment = xq_py_scalar(
        l, xq_literal(l->b, has_clock ? &xq_type_timestamptz : &xq_type_date,
                      apr_psprintf(l->pool, "%04d-%02d-%02d %02d:%02d:%02d+00", numbers[YEAR], numbers[MONTH],
                                   numbers[DAY], numbers[HOUR], numbers[MINUTE], numbers[SECOND])));
    moment->is_literal = true;
    return moment;
}

const xq_py_value *xq_py_duration(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_py_compute(l, &(xq_py_call){.variant = "make_duration", .args = call->args});
}
