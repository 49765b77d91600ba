/* The operators and functions of port expressions, under the names that ports use. */
#include "query/function/function.h"

#include "query/function/refusal.h"

#define COUNT(n) "greatest(least(coalesce(" n ", 1), 2000000000), -2000000000)::int4"

/* `at` takes the range that it is asked for, which may start before the text, and then clips it. */
#define EDGE(step)                                                                                           \
    "greatest(least($2::numeric + CASE WHEN $2 < 0 THEN length($1) ELSE 0 END + " step                       \
    ", 2000000000), 0)::int4"
#define AT(n)                                                                                                \
    "CASE WHEN $2 IS NOT NULL THEN substr(left($1, " EDGE("greatest(" n                                      \
                                                          ", 0)") "), " EDGE("least(" n ", 0)") " + 1) END"

/* Adding to the first day of the era lets a month or a day overflow into the next. */
#define DAY                                                                                                  \
    "timestamp '0001-01-01' + ($1 - 1) * interval '1 year' + ($2 - 1) * interval '1 month' + ($3 - 1) * "    \
    "interval '1 day'"
#define HOUR DAY " + $4 * interval '1 hour'"
#define MINUTE HOUR " + $5 * interval '1 minute'"

const xq_function xq_htsql_functions[] = {
    {"+", "tt", 't', XQ_NEVER_NULL, "(coalesce($1, '') || coalesce($2, ''))"},
    {"+", "ii", 'w', XQ_STRICT, "($1 + $2)"},
    {"+", "dd", 'd', XQ_STRICT, "($1 + $2)"},
    {"+", "ff", 'w', XQ_STRICT, "($1 + $2)"},
    {"+", "Di", 'D', XQ_STRICT, "($1 + $2::int4)"},
    {"+", "Sf", '1', XQ_STRICT, "($1 + $2 * interval '1 day')"},
    {"+", "i", 'w', XQ_STRICT, "$1"},
    {"+", "d", 'd', XQ_STRICT, "$1"},
    {"+", "f", 'w', XQ_STRICT, "$1"},
    {"-", "ii", 'w', XQ_STRICT, "($1 - $2)"},
    {"-", "dd", 'd', XQ_STRICT, "($1 - $2)"},
    {"-", "ff", 'w', XQ_STRICT, "($1 - $2)"},
    {"-", "Di", 'D', XQ_STRICT, "($1 - $2::int4)"},
    {"-", "DD", 'i', XQ_STRICT, "($1 - $2)::int8"},
    {"-", "Sf", '1', XQ_STRICT, "($1 - $2 * interval '1 day')"},
    {"~", "ll", 'b', XQ_STRICT, "(strpos(lower($1), lower($2)) > 0)"},

    {"length", "t", 'i', XQ_NEVER_NULL, "coalesce(length($1), 0)::int8"},
    {"trim", "t", 't', XQ_STRICT, "btrim($1)"},
    {"ltrim", "t", 't', XQ_STRICT, "ltrim($1)"},
    {"rtrim", "t", 't', XQ_STRICT, "rtrim($1)"},
    {"replace", "xxx", 't', XQ_STRICT, XQ_REPLACE("$1", "coalesce($2, '')", "coalesce($3, '')")},
    {"head", "t", 't', XQ_STRICT, "left($1, 1)"},
    {"head", "ti", 't', XQ_STRICT, "left($1, " COUNT("$2") ")"},
    {"tail", "t", 't', XQ_STRICT, "right($1, 1)"},
    {"tail", "ti", 't', XQ_STRICT, "right($1, " COUNT("$2") ")"},
    {"at", "ti", 't', XQ_STRICT, AT("1")},
    {"at", "tii", 't', XQ_STRICT, AT("coalesce($3, 1)")},
    {"has_prefix", "ll", 'b', XQ_STRICT, "starts_with(lower($1), lower($2))"},

    {"round", "d", 'd', XQ_STRICT, "round($1)"},
    {"round", "f", 'f', XQ_STRICT, "round($1::float8)"},
    {"round", "di", 'd', XQ_STRICT, "round($1, $2::int4)"},
    {"round", "fi", 'd', XQ_STRICT, "round($1::numeric, $2::int4)"},
    {"trunc", "d", 'd', XQ_STRICT, "trunc($1)"},
    {"trunc", "f", 'f', XQ_STRICT, "trunc($1::float8)"},
    {"trunc", "di", 'd', XQ_STRICT, "trunc($1, $2::int4)"},
    {"trunc", "fi", 'd', XQ_STRICT, "trunc($1::numeric, $2::int4)"},
    {"sqrt", "f", 'f', XQ_STRICT, "sqrt($1::float8)"},

    {"now", "", 'S', XQ_STRICT, "localtimestamp"},
    {"second", "S", 'f', XQ_MAY_BE_NULL, "extract(second FROM $1)::float8"},
    {"second", "T", 'f', XQ_STRICT, "extract(second FROM $1)::float8"},
    {"date", "iii", 'D', XQ_STRICT, "(" DAY ")::date"},
    {"datetime", "DT", 'S', XQ_STRICT, "($1 + $2)::timestamp"},
    {"datetime", "iii", 'S', XQ_STRICT, "(" DAY ")"},
    {"datetime", "iiii", 'S', XQ_STRICT, "(" HOUR ")"},
    {"datetime", "iiiii", 'S', XQ_STRICT, "(" MINUTE ")"},
    {"datetime", "iiiiif", 'S', XQ_STRICT, "(" MINUTE " + $6 * interval '1 second')"},
    {0}};
