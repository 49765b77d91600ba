/* Python's numbers and times, read from text and written as text. */
#include "query/function/python.h"

#include "query/function/refusal.h"

/* `value` if the text $1 matches `pattern`, and otherwise a failure that shows its start. */
#define READ(pattern, value, reason, type)                                                                   \
    "CASE WHEN $1 ~ '^" pattern "$$' THEN " value                                                            \
    " ELSE " XQ_REFUSE("'" reason ": ' || translate(left($1, 40), chr(34), chr(39))", "$1") "::text::" type  \
                                                                                            " END"

#define SPACE "[[:space:]]*"
#define DIGITS "[0-9]+(_[0-9]+)*"
#define BARE "regexp_replace($1, '[[:space:]_]', '', 'g')"
#define DECIMAL "(" DIGITS "([.](" DIGITS ")?)?|[.]" DIGITS ")([eE][+-]?" DIGITS ")?"
#define DATE "[0-9]{4}-[0-9]{2}-[0-9]{2}"
#define CLOCK "([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,6})?)?(Z|[+]00:00)?"

#define WITH_POINT(text) "regexp_replace(" text ", '^-?[0-9]+$$', chr(92) || '&.0')"

/*
 * PostgreSQL takes to an exponent from 1e15, and Python from 1e16. From there on a shortest form may lie just
 * half way to the next float, as 1e23 does, and PostgreSQL would write more digits.
 */
#define IF_EXACT(nines)                                                                                      \
    "WHEN abs($1) >= 1e16 AND to_char($1::float8, '9." nines "EEEE')::float8 = $1::float8 "                  \
    "THEN regexp_replace(ltrim(to_char($1::float8, '9." nines "EEEE')), '[.]?0*e', 'e') "
#define SHORTEST                                                                                             \
    "CASE WHEN $1 * 0 <> 0 THEN replace(lower($1::text), 'inity', '') "                                      \
    "WHEN abs($1) >= 1e15 AND abs($1::float8) < 1e16 THEN $1::float8::text::numeric::text " IF_EXACT(        \
        "99999999999999") IF_EXACT("999999999999999") "ELSE $1::float8::text END"

/* The nearest float is its significand times a power of two, and 2 ** -n is 5 ** n / 10 ** n. */
#define EXACT_FLOAT                                                                                          \
    "(SELECT CASE WHEN bits = 0 THEN 0 ELSE ((bits & 4503599627370495) | (least(bits >> 52, 1) << 52)) * "   \
    "CASE WHEN shift < 0 THEN (trunc(power(5.0, - shift)) || 'e' || shift)::numeric "                        \
    "ELSE trunc(power(2.0, shift)) END END "                                                                 \
    "FROM (SELECT bits, greatest(bits >> 52, 1) - 1075 AS shift FROM (SELECT "                               \
    "('x' || encode(float8send(abs($1::float8)), 'hex'))::bit(64)::int8 AS bits OFFSET 0) whole) parts)"

/* The text $1 in exponent form, with no needless zeros; or without the exponent, if that is below $2. */
#define GENERAL(plain)                                                                                       \
    "CASE WHEN split_part($1, 'e', 2)::int4 BETWEEN -4 AND $2 - 1 THEN " plain                               \
    " ELSE regexp_replace($1, '[.]0*e|([.][0-9]*[1-9])0*e', chr(92) || '1e') END"

#define WHOLE_PART "substring($1 FROM '^[0-9]*')"
#define FRACTION_OF(time) "regexp_replace(to_char(" time ", '.US'), '[.]000000', '')"

const xq_function xq_python_conversions[] = {
    {"int", "x", 'n', XQ_STRICT,
     READ(SPACE "[+-]?" DIGITS SPACE, BARE "::numeric", "invalid literal for int()", "numeric")},
    {"float", "x", 'd', XQ_STRICT,
     READ(SPACE "[+-]?" DECIMAL SPACE, BARE "::float8::text::numeric", "not a finite number for float()",
          "numeric")},
    {"read_date", "x", 'D', XQ_STRICT, READ(DATE, "$1::date", "not a date of the form YYYY-MM-DD", "date")},
    {"read_datetime", "x", 'Z', XQ_STRICT,
     READ(DATE "([T ]" CLOCK ")?", "$1::timestamptz", "not a time in UTC of the form YYYY-MM-DDTHH:MM:SS",
          "timestamptz")},

    {"str", "b", 't', XQ_STRICT, "initcap($1::text)"},
    {"str", "i", 't', XQ_STRICT, "$1::text"},
    {"str", "d", 't', XQ_STRICT, WITH_POINT(SHORTEST)},
    {"str", "t", 't', XQ_STRICT, "$1"},
    {"str", "D", 't', XQ_STRICT, "$1::text"},
    {"str", "S", 't', XQ_MAY_BE_NULL, "(to_char($1, 'YYYY-MM-DD HH24:MI:SS') || " FRACTION_OF("$1") ")"},
    {"isoformat", "D", 't', XQ_STRICT, "$1::text"},
    {"isoformat", "S", 't', XQ_MAY_BE_NULL,
     "(to_char($1, 'YYYY-MM-DD\"T\"HH24:MI:SS') || " FRACTION_OF("$1") ")"},
    /* A duration of $1 days and the rest $2, which is less than a day and not negative. */
    {"days_and_clock", "iI", 't', XQ_STRICT,
     "(CASE WHEN $1 = 0 THEN '' WHEN abs($1) = 1 THEN $1 || ' day, ' ELSE $1 || ' days, ' END || "
     "to_char($2, 'FMHH24:MI:SS') || " FRACTION_OF("$2") ")"},
    {"to_char", "Zt", 't', XQ_MAY_BE_NULL, "to_char($1, $2)"},

    /* The parts of a format. The first four take no notice of the sign. */
    {"exact_float", "d", 'd', XQ_STRICT, EXACT_FLOAT},
    {"exponent_form", "di", 't', XQ_STRICT,
     "ltrim(to_char(abs($1::float8), rtrim('9.' || repeat('9', $2::int4), '.') || 'EEEE'))"},
    {"hexadecimal", "n", 't', XQ_STRICT, "to_hex(abs($1)::int8)"},
    {"binary", "n", 't', XQ_STRICT, "regexp_replace(abs($1)::int8::bit(64)::text, '^0+(?=.)', '')"},
    {"fixed_form", "di", 't', XQ_STRICT, "round($1, $2::int4)::text"},
    {"general_form", "xi", 't', XQ_STRICT, GENERAL("trim_scale($1::numeric)::text")},
    {"general_form_with_point", "xi", 't', XQ_STRICT, GENERAL(WITH_POINT("trim_scale($1::numeric)::text"))},
    {"hundredfold", "d", 'd', XQ_STRICT, "($1::float8 * 100)::text::numeric"},
    {"in_thousands", "xx", 't', XQ_STRICT,
     "(reverse(regexp_replace(reverse(" WHOLE_PART "), '[0-9]{3}(?=.)', chr(92) || '&' || $2, 'g')) || "
     "substr($1, length(" WHOLE_PART ") + 1))"},
    {"finite", "d", 'd', XQ_STRICT,
     "CASE WHEN $1 * 0 = 0 THEN $1 ELSE " XQ_REFUSE("'a format needs a finite number'", "$1") " END"},
    /* The repr() of a string, where no character needs an escape. */
    {"repr", "l", 't', XQ_STRICT,
     "CASE WHEN $1 ~ '^([[:alnum:]]|[ -~])*$$' AND strpos($1, chr(92)) = 0 AND strpos($1, chr(39)) = 0 "
     "THEN chr(39) || $1 || chr(39) ELSE " XQ_REFUSE(
         "'!r takes only a string that needs no escapes; write the quotes yourself'", "$1") "::text END"},
    {0}};
