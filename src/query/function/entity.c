/* The functions of TQL and $filter. A time is in UTC, as the session is, and a zero divisor gives null. */
#include "query/function/function.h"

#include "query/function/duration.h"

#define NOT_NEGATIVE(n)                                                                                      \
    "(CASE WHEN " n " < 0 THEN 0 WHEN " n " > 2000000000 THEN 2000000000 ELSE " n " END)::int4"

/* PostgreSQL has no parts for an infinite time, and refuses to subtract one. */
#define PART(name) "(CASE WHEN isfinite($1) THEN floor(date_part('" name "', $1)) END)::int8"
#define SPAN "(CASE WHEN isfinite($1) AND isfinite($2) THEN $1 - $2 END)"

#define START_OF(name) "date_trunc('" name "', $1::timestamp)::date"

const xq_function xq_entity_functions[] = {
    {"add", "ZI", 'Z', XQ_STRICT, "($1 + $2)"},
    {"add", "IZ", 'Z', XQ_STRICT, "($1 + $2)"},
    {"add", "II", 'I', XQ_STRICT, "($1 + $2)"},
    {"subtract", "ZI", 'Z', XQ_STRICT, "($1 - $2)"},
    {"subtract", "ZZ", 'I', XQ_MAY_BE_NULL, SPAN},
    {"subtract", "II", 'I', XQ_STRICT, "($1 - $2)"},
    {"multiply", "If", 'I', XQ_STRICT, "($1 * $2)"},
    {"multiply", "fI", 'I', XQ_STRICT, "($1 * $2)"},
    {"negate", "I", 'I', XQ_STRICT, "(- $1)"},
    {"divide", "dd", 'd', XQ_MAY_BE_NULL, "($1 / nullif($2, 0))"},
    {"divide", "ff", 'f', XQ_MAY_BE_NULL, "($1 / nullif($2, 0))"},
    {"divide", "If", 'I', XQ_MAY_BE_NULL, "($1 / nullif($2, 0))"},
    {"quotient", "nn", 'n', XQ_MAY_BE_NULL, "div($1, nullif($2, 0))"},
    {"mod", "ii", 'w', XQ_MAY_BE_NULL, "($1 % nullif($2, 0))"},
    {"mod", "dd", 'd', XQ_MAY_BE_NULL, "($1 % nullif($2, 0))"},
    {"mod", "ff", 'd', XQ_MAY_BE_NULL, "($1::text::numeric % nullif($2::text::numeric, 0))"},
    {"round", "i", 'w', XQ_STRICT, "$1"},
    {"round", "d", 'd', XQ_STRICT, "round($1)"},
    {"round", "f", 'd', XQ_STRICT, "round($1::text::numeric)"},
    {"floor", "i", 'w', XQ_STRICT, "$1"},
    {"floor", "d", 'd', XQ_STRICT, "floor($1)"},
    {"floor", "f", 'f', XQ_STRICT, "floor($1)"},
    {"ceiling", "i", 'w', XQ_STRICT, "$1"},
    {"ceiling", "d", 'd', XQ_STRICT, "ceil($1)"},
    {"ceiling", "f", 'f', XQ_STRICT, "ceil($1)"},

    {"substring", "ti", 't', XQ_STRICT, "substr($1, " NOT_NEGATIVE("$2") " + 1)"},
    {"substring", "tii", 't', XQ_STRICT, "substr($1, " NOT_NEGATIVE("$2") " + 1, " NOT_NEGATIVE("$3") ")"},
    {"trim", "x", 't', XQ_STRICT, "regexp_replace($1, '^[[:space:]]+|[[:space:]]+$', '', 'g')"},
    {"fold", "l", 't', XQ_STRICT, "lower($1)"},
    {"has_words", "ll", 'b', XQ_STRICT, "($1 ~ $2)"},

    {"year", "Z", 'i', XQ_MAY_BE_NULL, PART("year")},
    {"month", "Z", 'i', XQ_MAY_BE_NULL, PART("month")},
    {"day", "Z", 'i', XQ_MAY_BE_NULL, PART("day")},
    {"hour", "Z", 'i', XQ_MAY_BE_NULL, PART("hour")},
    {"minute", "Z", 'i', XQ_MAY_BE_NULL, PART("minute")},
    {"second", "Z", 'i', XQ_MAY_BE_NULL, PART("second")},
    {"date", "D", 'D', XQ_STRICT, "$1"},
    {"date", "S", 'D', XQ_STRICT, "$1::date"},
    {"month_start", "D", 'D', XQ_STRICT, START_OF("month")},
    {"month_start", "S", 'D', XQ_STRICT, START_OF("month")},
    {"year_start", "D", 'D', XQ_STRICT, START_OF("year")},
    {"year_start", "S", 'D', XQ_STRICT, START_OF("year")},
    {"total_seconds", "I", 'd', XQ_STRICT, XQ_SECONDS_OF("$1")},
    /* PostgreSQL compares a year as 360 days, and carries twelve months into one; its epoch has 365.25. */
    {"in_seconds", "I", 'I', XQ_STRICT, "(date_part('epoch', $1) * interval '1 second')"},
    {0}};
