/* What comprehensions need beyond xq_python_functions, and the SQL that their tables share. */
#ifndef XQ_QUERY_FUNCTION_PYTHON_H
#define XQ_QUERY_FUNCTION_PYTHON_H

#include "query/function/function.h"

/* The methods of strings. */
extern const xq_function xq_python_text_functions[];

/* Reading numbers and times from text, and writing them as text. */
extern const xq_function xq_python_conversions[];

/* Python's range() as an array of int8. The query fails if it has more than XQ_MAX_RANGE elements. */
const xq_expr *xq_integer_range(xq_binder *b, const xq_expr *start, const xq_expr *stop, const xq_expr *step);

/*
 * Whether computing `expr` may fail the query for some values, as int('x') does. A test that guards it must
 * then come first, which SQL promises only within a CASE.
 */
bool xq_may_refuse(const xq_expr *expr);

/* The same of a call itself, whatever its arguments may do. */
bool xq_call_may_refuse(const xq_expr *expr);

/*
 * Python's classes of characters, as they stand between the brackets of a regular expression. Those of digits
 * are Unicode 14's.
 */
#define XQ_PYTHON_SPACES                                                                                     \
    "\\u0009-\\u000d\\u001c-\\u0020\\u0085\\u00a0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000"
#define XQ_PYTHON_DECIMALS                                                                                   \
    "\\u0030-\\u0039\\u0660-\\u0669\\u06f0-\\u06f9\\u07c0-\\u07c9\\u0966-\\u096f\\u09e6-\\u09ef"             \
    "\\u0a66-\\u0a6f\\u0ae6-\\u0aef\\u0b66-\\u0b6f\\u0be6-\\u0bef\\u0c66-\\u0c6f\\u0ce6-\\u0cef"             \
    "\\u0d66-\\u0d6f\\u0de6-\\u0def\\u0e50-\\u0e59\\u0ed0-\\u0ed9\\u0f20-\\u0f29\\u1040-\\u1049"             \
    "\\u1090-\\u1099\\u17e0-\\u17e9\\u1810-\\u1819\\u1946-\\u194f\\u19d0-\\u19d9\\u1a80-\\u1a89"             \
    "\\u1a90-\\u1a99\\u1b50-\\u1b59\\u1bb0-\\u1bb9\\u1c40-\\u1c49\\u1c50-\\u1c59\\ua620-\\ua629"             \
    "\\ua8d0-\\ua8d9\\ua900-\\ua909\\ua9d0-\\ua9d9\\ua9f0-\\ua9f9\\uaa50-\\uaa59\\uabf0-\\uabf9"             \
    "\\uff10-\\uff19\\U000104a0-\\U000104a9\\U00010d30-\\U00010d39\\U00011066-\\U0001106f"                   \
    "\\U000110f0-\\U000110f9\\U00011136-\\U0001113f\\U000111d0-\\U000111d9\\U000112f0-\\U000112f9"           \
    "\\U00011450-\\U00011459\\U000114d0-\\U000114d9\\U00011650-\\U00011659\\U000116c0-\\U000116c9"           \
    "\\U00011730-\\U00011739\\U000118e0-\\U000118e9\\U00011950-\\U00011959\\U00011c50-\\U00011c59"           \
    "\\U00011d50-\\U00011d59\\U00011da0-\\U00011da9\\U00016a60-\\U00016a69\\U00016ac0-\\U00016ac9"           \
    "\\U00016b50-\\U00016b59\\U0001d7ce-\\U0001d7ff\\U0001e140-\\U0001e149\\U0001e2f0-\\U0001e2f9"           \
    "\\U0001e950-\\U0001e959\\U0001fbf0-\\U0001fbf9"
#define XQ_PYTHON_OTHER_DIGITS                                                                               \
    "\\u00b2-\\u00b3\\u00b9\\u1369-\\u1371\\u19da\\u2070\\u2074-\\u2079\\u2080-\\u2089\\u2460-\\u2468"       \
    "\\u2474-\\u247c\\u2488-\\u2490\\u24ea\\u24f5-\\u24fd\\u24ff\\u2776-\\u277e\\u2780-\\u2788"              \
    "\\u278a-\\u2792\\U00010a40-\\U00010a43\\U00010e60-\\U00010e68\\U00011052-\\U0001105a"                   \
    "\\U0001f100-\\U0001f10a"

/* An integer `n` as an int4, for a position or a count; null stays null. */
#define XQ_NEAREST_INT4(n) "(greatest(least(" n ", 2000000000), -2000000000) + 0 * (" n "))::int4"

#endif
