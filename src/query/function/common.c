/* The functions that several languages mean alike. Times are in UTC, as the session is. */
#include "query/function/function.h"

#include "query/function/refusal.h"

/* Python's s[i:j]. left() already counts a negative end from the end, and least() reads null as no end. */
#define SLICE                                                                                                \
    "substr(left($1, greatest(least($3, 2000000000), -2000000000)::int4), "                                  \
    "(CASE WHEN $2 < 0 THEN greatest(length($1) + $2, 0) ELSE least(coalesce($2, 0), 2000000000) END + "     \
    "1)::int4)"

/* PostgreSQL has no year or month for an infinite date. */
#define PART(name) "(CASE WHEN isfinite($1) THEN extract(" name " FROM $1) END)::int8"

const xq_function xq_common_functions[] = {
    {"add", "ii", 'w', XQ_STRICT, "($1 + $2)"},
    {"add", "dd", 'd', XQ_STRICT, "($1 + $2)"},
    {"add", "ff", 'w', XQ_STRICT, "($1 + $2)"},
    {"subtract", "ii", 'w', XQ_STRICT, "($1 - $2)"},
    {"subtract", "dd", 'd', XQ_STRICT, "($1 - $2)"},
    {"subtract", "ff", 'w', XQ_STRICT, "($1 - $2)"},
    {"multiply", "ii", 'w', XQ_STRICT, "($1 * $2)"},
    {"multiply", "dd", 'd', XQ_STRICT, "($1 * $2)"},
    {"multiply", "ff", 'w', XQ_STRICT, "($1 * $2)"},
    {"divide", "dd", 'd', XQ_STRICT, "($1 / $2)"},
    {"divide", "ff", 'w', XQ_STRICT, "($1 / $2)"},
    {"negate", "i", 'w', XQ_STRICT, "(- $1)"},
    {"negate", "d", 'd', XQ_STRICT, "(- $1)"},
    {"negate", "f", 'w', XQ_STRICT, "(- $1)"},
    /* A float as the decimal that it prints as; a plain cast would round a real to six digits. */
    {"as_printed", "d", 'd', XQ_STRICT, "$1"},
    {"as_printed", "f", 'd', XQ_STRICT, "$1::text::numeric"},

    {"concat", "tt", 't', XQ_STRICT, "($1 || $2)"},
    {"length", "t", 'i', XQ_STRICT, "length($1)::int8"},
    {"lower", "t", 't', XQ_STRICT, "lower($1)"},
    {"upper", "t", 't', XQ_STRICT, "upper($1)"},
    {"replace", "xxx", 't', XQ_STRICT, XQ_REPLACE("$1", "$2", "$3")},
    {"contains", "xx", 'b', XQ_STRICT, "(strpos($1, $2) > 0)"},
    {"starts_with", "xx", 'b', XQ_STRICT, "starts_with($1, $2)"},
    {"ends_with", "xx", 'b', XQ_STRICT, "(right($1, length($2)) = $2)"},
    {"index_of", "xx", 'i', XQ_STRICT, "(strpos($1, $2) - 1)::int8"},
    {"matches", "xx", 'b', XQ_STRICT, "($1 ~ $2)"},
    {"slice", "tii", 't', XQ_STRICT, SLICE},

    {"now", "", 'Z', XQ_STRICT, "now()"},
    {"today", "", 'D', XQ_STRICT, "current_date"},
    {"year", "D", 'i', XQ_MAY_BE_NULL, PART("year")},
    {"year", "S", 'i', XQ_MAY_BE_NULL, PART("year")},
    {"month", "D", 'i', XQ_MAY_BE_NULL, PART("month")},
    {"month", "S", 'i', XQ_MAY_BE_NULL, PART("month")},
    {"day", "D", 'i', XQ_MAY_BE_NULL, PART("day")},
    {"day", "S", 'i', XQ_MAY_BE_NULL, PART("day")},
    {"hour", "S", 'i', XQ_MAY_BE_NULL, PART("hour")},
    {"hour", "T", 'i', XQ_STRICT, "extract(hour FROM $1)::int8"},
    {"minute", "S", 'i', XQ_MAY_BE_NULL, PART("minute")},
    {"minute", "T", 'i', XQ_STRICT, "extract(minute FROM $1)::int8"},
    {0}};
