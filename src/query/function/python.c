/* The functions of comprehensions. A zero divisor gives null, and a duration has no months. */
#include "query/function/function.h"

#include "query/function/duration.h"
#include "query/function/refusal.h"

#define WITHIN(n, most) "greatest(least(" n ", " most "), -" most ")::int4"
#define INT4(n) WITHIN(n, "2000000000")

#define DIVISOR "nullif($2, 0)"
#define MODULO(a, b) "mod(mod(" a ", " b ") + " b ", " b ")"
#define FLOOR_DIVIDE(a, b) "div(" a " - " MODULO(a, b) ", " b ")"
#define SHIFT                                                                                                \
    "CASE WHEN $2 < 0 THEN " XQ_REFUSE("'negative shift count'", "$2") " ELSE trunc(power(2, $2)) END"

/* power() on numerics keeps only sixteen places, however small the result. */
#define REAL_POWER "power(nullif($1, CASE WHEN $2 < 0 THEN 0 END)::float8, $2::float8)::numeric"

#define AS_DECIMAL(float) "(" float ")::text::numeric"
#define MATH(domain, value)                                                                                  \
    "CASE WHEN " domain " THEN " AS_DECIMAL(value) " ELSE " XQ_REFUSE("'math domain error'", domain) " END"

/* round() takes a half away from zero. Twice the rounding of half the number is the even neighbour. */
#define ROUND(n)                                                                                             \
    "trim_scale(CASE WHEN $1 <> trunc($1, " n ") AND round($1, " n ") + trunc($1, " n ") = 2 * $1 "          \
    "THEN 2 * round($1 * 0.5, " n ") ELSE round($1, " n ") END)"
#define ROUND_TO_PLACES ROUND(WITHIN("coalesce($2, 0)", "1000"))

#define REPEAT(text, n)                                                                                      \
    XQ_UNLESS_TOO_LONG("octet_length(" text ") * " n, "repeat(" text ", " INT4(n) " + (0 * " n ")::int4)")
#define OCCURRENCES                                                                                          \
    "CASE WHEN $2 = '' THEN length($1) + 1 "                                                                 \
    "ELSE (length($1) - length(replace($1, $2, ''))) / nullif(length($2), 0) END::int8"
#define REPLACE                                                                                              \
    "CASE WHEN $2 = '' THEN regexp_replace($1, '', replace($3, chr(92), chr(92) || chr(92)), 'g') ELSE "     \
    "replace($1, $2, $3) END"

/* Python's white space has the separators and the no-break spaces too. A null set of characters means it. */
#define SPACES "[[:space:]\\\\u001c-\\\\u001f\\\\u0085\\\\u00a0\\\\u2007\\\\u202f]+"
#define STRIP(pattern) "regexp_replace($1, E'" pattern "', '', 'g')"
#define TRIM(function, pattern) "CASE WHEN $2 IS NULL THEN " STRIP(pattern) " ELSE " function "($1, $2) END"

/* The length of the array $1 in its first dimension; and its subscript for an index of Python's. */
#define LENGTH "coalesce(array_length($1, 1), cardinality($1))"
#define PLACE_OF(n)                                                                                          \
    "(" INT4(n) " + coalesce(array_lower($1, 1), 1) + CASE WHEN " n " < 0 THEN " LENGTH " ELSE 0 END)"

#define DAYS(duration) "floor(" XQ_SECONDS_OF(duration) " / 86400.000000000000)"
#define WEEKDAY "CASE WHEN isfinite($1) THEN extract(isodow FROM $1) END::int8"

const xq_function xq_python_functions[] = {
    {"add", "nn", 'n', XQ_STRICT, "($1 + $2)"},
    {"add", "tt", 't', XQ_STRICT, "($1 || $2)"},
    {"add", "DI", 'D', XQ_STRICT, "($1 + " DAYS("$2") "::int4)"},
    {"add", "ID", 'D', XQ_STRICT, "($2 + " DAYS("$1") "::int4)"},
    {"subtract", "nn", 'n', XQ_STRICT, "($1 - $2)"},
    {"subtract", "DI", 'D', XQ_STRICT, "($1 - " DAYS("$2") "::int4)"},
    {"multiply", "nn", 'n', XQ_STRICT, "($1 * $2)"},
    {"multiply", "tn", 't', XQ_STRICT, REPEAT("$1", "$2")},
    {"multiply", "nt", 't', XQ_STRICT, REPEAT("$2", "$1")},
    /* The zeros make PostgreSQL keep more digits than a float has. */
    {"divide", "dd", 'd', XQ_MAY_BE_NULL, "($1 * 1.000000000000000000000000000000 / " DIVISOR ")"},
    {"unless_zero", "d", 'd', XQ_MAY_BE_NULL, "nullif($1, 0)"},
    {"nearest_float", "d", 'd', XQ_STRICT, AS_DECIMAL("$1::float8")},
    {"divide", "II", 'd', XQ_MAY_BE_NULL,
     AS_DECIMAL(XQ_SECONDS_OF("$1") "::float8 / nullif(" XQ_SECONDS_OF("$2") ", 0)::float8")},
    {"floor_divide", "nn", 'n', XQ_MAY_BE_NULL, FLOOR_DIVIDE("$1", DIVISOR)},
    {"floor_divide", "dd", 'd', XQ_MAY_BE_NULL, FLOOR_DIVIDE("$1", DIVISOR)},
    {"floor_divide", "II", 'n', XQ_MAY_BE_NULL,
     FLOOR_DIVIDE(XQ_SECONDS_OF("$1"), "nullif(" XQ_SECONDS_OF("$2") ", 0)")},
    {"modulo", "nn", 'n', XQ_MAY_BE_NULL, MODULO("$1", DIVISOR)},
    {"modulo", "dd", 'd', XQ_MAY_BE_NULL, MODULO("$1", DIVISOR)},
    /* For an exponent that is known not to be negative. */
    {"whole_power", "nn", 'n', XQ_STRICT, "trunc(power($1, $2))"},
    {"power", "nn", 'd', XQ_MAY_BE_NULL,
     "CASE WHEN $2 < 0 THEN " REAL_POWER " ELSE trunc(power($1, $2)) END"},
    {"power", "dd", 'd', XQ_MAY_BE_NULL, REAL_POWER},
    {"shift_left", "nn", 'n', XQ_STRICT, "($1 * " SHIFT ")"},
    {"shift_right", "nn", 'n', XQ_STRICT, FLOOR_DIVIDE("$1", SHIFT)},
    {"negate", "n", 'n', XQ_STRICT, "(- $1)"},
    {"plus", "i", '1', XQ_STRICT, "$1"},
    {"plus", "d", 'd', XQ_STRICT, "$1"},
    {"plus", "I", 'I', XQ_STRICT, "$1"},
    {"abs", "n", 'n', XQ_STRICT, "abs($1)"},
    {"abs", "d", 'd', XQ_STRICT, "abs($1)"},
    {"abs", "I", 'I', XQ_STRICT, "greatest($1, - $1)"},
    {"round_even", "i", '1', XQ_STRICT, "$1"},
    {"round_even", "d", 'n', XQ_STRICT, ROUND("0")},
    {"round_even", "ni", 'n', XQ_STRICT, ROUND_TO_PLACES},
    {"round_even", "di", 'd', XQ_STRICT, ROUND_TO_PLACES},
    {"int", "i", '1', XQ_STRICT, "$1"},
    {"int", "d", 'n', XQ_STRICT, "trunc($1)"},
    {"float", "d", 'd', XQ_STRICT, "$1"},
    /* A number that is an integer where $2 says so. */
    {"as_integer", "db", 'n', XQ_STRICT,
     "CASE WHEN $2 THEN trunc($1) ELSE " XQ_REFUSE("'an integer is needed, not a float'",
                                                   "$1::text || $2") " END"},
    {"floor", "i", '1', XQ_STRICT, "$1"},
    {"floor", "d", 'n', XQ_STRICT, "floor($1)"},
    {"ceil", "i", '1', XQ_STRICT, "$1"},
    {"ceil", "d", 'n', XQ_STRICT, "ceil($1)"},
    {"sqrt", "d", 'd', XQ_STRICT, MATH("$1 >= 0", "sqrt($1::float8)")},
    {"exp", "d", 'd', XQ_STRICT, AS_DECIMAL("exp($1::float8)")},
    {"log", "d", 'd', XQ_STRICT, MATH("$1 > 0", "ln($1::float8)")},
    {"log", "dd", 'd', XQ_MAY_BE_NULL,
     MATH("$1 > 0 AND $2 > 0 AND $2 <> 1", "ln($1::float8) / ln($2::float8)")},
    {"log2", "d", 'd', XQ_STRICT, MATH("$1 > 0", "log(2.000000000000000000000000000000, $1)::float8")},
    {"log10", "d", 'd', XQ_STRICT, MATH("$1 > 0", "log($1::float8)")},
    {"fabs", "d", 'd', XQ_STRICT, "abs($1)"},
    {"gcd", "nn", 'n', XQ_STRICT, "gcd($1, $2)"},
    {"trim_scale", "d", 'd', XQ_STRICT, "trim_scale($1)"},
    {"least", "ii", 'w', XQ_STRICT, "least($1, $2)"},
    {"greatest", "ii", 'w', XQ_STRICT, "greatest($1, $2)"},

    {"strip", "x", 't', XQ_STRICT, STRIP("^" SPACES "|" SPACES "$")},
    {"strip", "xx", 't', XQ_STRICT, TRIM("btrim", "^" SPACES "|" SPACES "$")},
    {"lstrip", "x", 't', XQ_STRICT, STRIP("^" SPACES)},
    {"lstrip", "xx", 't', XQ_STRICT, TRIM("ltrim", "^" SPACES)},
    {"rstrip", "x", 't', XQ_STRICT, STRIP(SPACES "$")},
    {"rstrip", "xx", 't', XQ_STRICT, TRIM("rtrim", SPACES "$")},
    {"occurrences", "xx", 'i', XQ_STRICT, OCCURRENCES},
    {"replace", "xxx", 't', XQ_STRICT,
     XQ_UNLESS_TOO_LONG(OCCURRENCES " * (octet_length($3) - octet_length($2))", REPLACE)},
    {"split", "xx", 'a', XQ_MAY_BE_NULL,
     "CASE WHEN $2 <> '' THEN CASE WHEN $1 = '' THEN ARRAY[''] ELSE string_to_array($1, $2) END END"},
    {"join", "ta", 't', XQ_STRICT,
     XQ_UNLESS_TOO_LONG("octet_length($1) * (cardinality($2) - 1)::int8", "array_to_string($2, $1)")},
    {"not_too_long", "t", 't', XQ_STRICT, XQ_UNLESS_TOO_LONG("octet_length($1)", "$1")},
    {"item", "tn", 't', XQ_MAY_BE_NULL,
     "CASE WHEN $2 >= - length($1) AND $2 < length($1) "
     "THEN substr($1, " INT4("$2") " + CASE WHEN $2 < 0 THEN length($1) ELSE 0 END + 1, 1) END"},
    {"item", "an", 'e', XQ_MAY_BE_NULL, "CASE WHEN $2 IS NOT NULL THEN ($1)[" PLACE_OF("$2") "] END"},
    {"slice", "ann", '1', XQ_STRICT, "($1)[" PLACE_OF("coalesce($2, 0)") ":" PLACE_OF("$3") " - 1]"},
    {"cardinality", "a", 'i', XQ_STRICT, LENGTH "::int8"},
    {"is_flat", "a", 'b', XQ_NEVER_NULL, "(coalesce(array_ndims($1), 1) = 1)"},
    {"flat", "a", '1', XQ_STRICT,
     "CASE WHEN coalesce(array_ndims($1), 1) = 1 THEN $1 WHEN " XQ_REFUSE(
         "'an array of several dimensions can be selected, measured, sliced and compared, but not gone into'",
         "cardinality($1)") " = 0 THEN $1 END"},
    {"of_length", "ai", '1', XQ_STRICT,
     "CASE WHEN cardinality($1) = $2 THEN $1 WHEN " XQ_REFUSE(
         "'a list does not have ' || $2 || ' values to unpack'", "cardinality($1)") " = 0 THEN $1 END"},
    {"is_filled", "*", 'b', XQ_STRICT, "(NOT isempty($1))"},
    {"octet_length", "*", 'i', XQ_STRICT, "octet_length($1)::int8"},

    {"json_truth", "*", 'b', XQ_STRICT, "($1 NOT IN ('false', '0', '\"\"', '[]', '{}'))"},
    {"json_has", "*t", 'b', XQ_STRICT, "($1 ? $2)"},
    {"json_keys", "*", 'a', XQ_MAY_BE_NULL,
     "CASE jsonb_typeof($1) WHEN 'object' THEN ARRAY(SELECT jsonb_object_keys($1)) END"},
    {"json_scalar", "*", '1', XQ_STRICT,
     "CASE WHEN jsonb_typeof($1) NOT IN ('array', 'object') THEN $1 WHEN " XQ_REFUSE(
         "'a list or a dict cannot be written as text'", "jsonb_typeof($1)") " = 0 THEN $1 END"},
    /* JSON tells a float from an int by its point. */
    {"has_no_point", "d", 'b', XQ_STRICT, "(scale($1) = 0)"},
    {"with_point_unless", "db", 'd', XQ_STRICT, "CASE WHEN $2 THEN trunc($1) ELSE $1 + 0.0 END"},

    /* PostgreSQL would take a year before Christ, the hour 24 and the second 60. */
    {"time_part", "iii", 'i', XQ_STRICT,
     "CASE WHEN $1 BETWEEN $2 AND $3 THEN $1 ELSE " XQ_REFUSE("'a part of a date or time is out of range'",
                                                              "$1") " END::int8"},
    {"make_date", "iii", 'D', XQ_STRICT, "make_date($1::int4, $2::int4, $3::int4)"},
    {"make_datetime", "iiiiiii", 'Z', XQ_STRICT,
     "(make_timestamptz($1::int4, $2::int4, $3::int4, $4::int4, $5::int4, $6::float8) + $7 * interval '1 "
     "microsecond')"},
    {"from_timestamp", "d", 'Z', XQ_STRICT, "to_timestamp($1::float8)"},
    {"timestamp", "S", 'd', XQ_MAY_BE_NULL,
     "CASE WHEN isfinite($1) THEN trim_scale(" XQ_SECONDS_OF("$1") ") END"},
    {"microsecond", "S", 'i', XQ_MAY_BE_NULL,
     "CASE WHEN isfinite($1) THEN mod(extract(microseconds FROM $1)::int8, 1000000) END"},
    {"make_duration", "ddddddd", 'I', XQ_STRICT,
     "((($7 * 7 + $1) * 86400 + $6 * 3600 + $5 * 60 + $2 + $4 * 0.001 + $3 * 0.000001) * interval '1 "
     "second')"},
    {"weekday", "Z", 'i', XQ_MAY_BE_NULL, "(" WEEKDAY " - 1)"},
    {"isoweekday", "Z", 'i', XQ_MAY_BE_NULL, WEEKDAY},
    {"days", "I", 'i', XQ_STRICT, DAYS("$1") "::int8"},
    {"seconds", "I", 'i', XQ_STRICT, "floor(" MODULO(XQ_SECONDS_OF("$1"), "86400") ")::int8"},
    {"microseconds", "I", 'i', XQ_STRICT, "(" MODULO(XQ_SECONDS_OF("$1"), "1") " * 1000000)::int8"},
    {"after_days", "I", 'I', XQ_STRICT, "(" MODULO(XQ_SECONDS_OF("$1"), "86400") " * interval '1 second')"},
    {"total_seconds", "I", 'd', XQ_STRICT, "trim_scale(" XQ_SECONDS_OF("$1") ")"},
    {0}};
