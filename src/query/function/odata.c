/* The functions that only OData needs. A time is in UTC, as the session is. */
#include "query/function/odata.h"

#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>

#define FRACTION "(mod(extract(microseconds FROM $1)::int8, 1000000) * 0.000001)"
#define IF_FINITE(value) "(CASE WHEN isfinite($1) THEN " value " END)"

/* OData counts 1 BC as the year 0, and PostgreSQL as -1. */
#define YEAR "(date_part('year', $1)::int8 + (date_part('year', $1) < 0)::int4)"
#define DATE_TEXT                                                                                            \
    "regexp_replace(to_char(" YEAR ", 'FM0000000'), '^(-?)0{0,3}', E'\\\\1') || '-' || to_char($1, 'MM-DD')"
#define TIME_TEXT "regexp_replace(to_char($1, '\"T\"HH24:MI:SS.US'), '[.]?0*$$', '') || 'Z'"

/* Of a number of seconds. A part that is zero is null, which concat() passes over. */
#define DURATION_TEXT                                                                                        \
    "(CASE WHEN $1 = 0 THEN 'PT0S' WHEN $1 <> 0 THEN rtrim(concat(CASE WHEN $1 < 0 THEN '-' END, 'P', "      \
    "nullif(div(abs($1), 86400), 0) || 'D', 'T', nullif(div(mod(abs($1), 86400), 3600), 0) || 'H', "         \
    "nullif(div(mod(abs($1), 3600), 60), 0) || 'M', nullif(trim_scale(mod(abs($1), 60)), 0) || 'S'), 'T') "  \
    "END)"

const xq_function xq_odata_functions[] = {
    {"year", "Z", 'i', XQ_MAY_BE_NULL, IF_FINITE(YEAR)},
    {"hour", "T", 'i', XQ_STRICT, "extract(hour FROM $1)::int8"},
    {"minute", "T", 'i', XQ_STRICT, "extract(minute FROM $1)::int8"},
    {"second", "T", 'i', XQ_STRICT, "floor(extract(second FROM $1))::int8"},
    {"fractional_seconds", "Z", 'd', XQ_MAY_BE_NULL, IF_FINITE(FRACTION)},
    {"fractional_seconds", "T", 'd', XQ_STRICT, FRACTION},
    {"time", "Z", 'T', XQ_MAY_BE_NULL, IF_FINITE("$1::time")},
    {"offset_minutes", "Z", 'i', XQ_MAY_BE_NULL, "(CASE WHEN $1 IS NOT NULL THEN 0 END)::int8"},
    {"earliest", "", 'Z', XQ_STRICT, "'0001-01-01 00:00:00+00'::timestamptz"},
    {"latest", "", 'Z', XQ_STRICT, "'9999-12-31 23:59:59.999999+00'::timestamptz"},

    /* For casts. */
    {"text", "f", 't', XQ_STRICT, "replace($1::text, 'Infinity', 'INF')"},
    {"text", "D", 't', XQ_MAY_BE_NULL, IF_FINITE(DATE_TEXT)},
    {"text", "S", 't', XQ_MAY_BE_NULL, IF_FINITE(DATE_TEXT " || " TIME_TEXT)},
    {"is_finite", "d", 'b', XQ_STRICT, "($1::text NOT IN ('NaN', 'Infinity', '-Infinity'))"},
    {"duration_text", "d", 't', XQ_STRICT, DURATION_TEXT},
    {"binary_text", "*", 't', XQ_STRICT, "translate(encode($1, 'base64'), E'+/\\n', '-_')"},
    {"zoned_time_text", "T", 't', XQ_STRICT, "regexp_replace($1::text, '([+-][0-9]+)$$', E'\\\\1:00')"},
    {"finite_decimal", "f", 'd', XQ_MAY_BE_NULL,
     "(CASE WHEN abs($1) < 'Infinity' THEN $1::text END)::numeric"},
    {"within", "ddd", 'd', XQ_MAY_BE_NULL, "(CASE WHEN $1 BETWEEN $2 AND $3 THEN $1 END)"},
    {"read_number", "c", 'd', XQ_MAY_BE_NULL,
     "(CASE WHEN $1 ~ '^[+-]?[0-9]{1,255}([.][0-9]{1,255})?([eE][+-]?[0-9]{1,3})?$$' THEN $1 END)::numeric"},
    {"read_boolean", "c", 'b', XQ_MAY_BE_NULL,
     "(CASE lower($1) WHEN 'true' THEN true WHEN 'false' THEN false END)"},
    {0}};

const xq_expr *xq_running(xq_binder *b, const char *name, const xq_expr *number, const xq_list *partition,
                          const xq_list *order, bool with_current)
{
    const xq_type *type = number && number->type->kind == XQ_FLOAT ? &xq_type_float8 : &xq_type_numeric;
    xq_list *args = apr_array_append(b->pool, XQ_LIST(b->pool, xq_cast(b, number, type)), partition);
    xq_expr *window = xq_sql(
        b, type,
        apr_psprintf(b->pool, "(%s($1) OVER (%s%s$O ROWS BETWEEN UNBOUNDED PRECEDING AND %s))", name,
                     xq_count(partition) > 0 ? "PARTITION BY " : "", xq_sql_arguments(b, 2, xq_count(args)),
                     with_current ? "CURRENT ROW" : "1 PRECEDING"),
        args);

    if (window) {
        window->grouped = true;
        window->order = order;
    }
    return xq_with_nullable(window, true);
}
