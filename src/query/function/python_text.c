/* The methods of Python's strings. Letters and their cases are the database's. */
#include "query/function/python.h"

#include "query/function/refusal.h"

/* A pattern in dollar quotes, where a backslash is ordinary whatever the server's settings. */
#define PATTERN(text) "$$re$$" text "$$re$$"
#define ALL_OF(class) "($1 ~ " PATTERN("^[" class "]+\\Z") ")"

/* The letters whose case Python changes by rules that SQL lacks: ligatures, digraphs and a few scripts. */
#define SPECIAL_LETTERS                                                                                      \
    "\\u0130\\u0149\\u01c4-\\u01cc\\u01f0-\\u01f3\\u0345\\u0390\\u03b0\\u03d0-\\u03d6\\u03f0-\\u03f5\\u0587" \
    "\\u10d0-\\u10ff\\u13a0-\\u13fd\\u1c80-\\u1c88\\u1e96-\\u1e9b\\u1f50-\\u1f56\\u1f80-\\u1ffc"             \
    "\\uab70-\\uabbf\\ufb00-\\ufb17"
#define SPECIAL_REASON "'this ligature or special letter cannot be changed so; use lower() or upper()'"
#define HAS(pattern) "$1 ~ " PATTERN(pattern)
#define UNLESS_SPECIAL                                                                                       \
    "CASE WHEN " HAS("[" SPECIAL_LETTERS "]") " THEN " XQ_REFUSE(SPECIAL_REASON, "$1") "::text ELSE $1 END"

#define REPLACE(text, pattern, new) "regexp_replace(" text ", " PATTERN(pattern) ", " new ", 'g')"

/* Replace what `pattern` matches with a character that the database's encoding need not have. */
#define CHARACTER(code) "chr(" code " + 0 * length($1))"
#define SWAP(pattern, code)                                                                                  \
    "CASE WHEN " HAS(pattern) " THEN " REPLACE("$1", pattern, CHARACTER(code)) " ELSE $1 END"

#define CASED "[:upper:][:lower:]"
#define FIRST_LETTER(word) REPLACE("upper(left(" word ", 1))", "\\u00df|SS", "'Ss'")
#define CAPITALIZED(word) FIRST_LETTER(word) " || lower(substr(" word ", 2))"
#define WORDS "regexp_matches($1, '([" CASED "]*)([^" CASED "]*)', 'g') WITH ORDINALITY words(word, place)"

#define FILL(n) XQ_UNLESS_TOO_LONG("octet_length($3) * (" n ")", "repeat($3, " XQ_NEAREST_INT4(n) ")")
#define GAP "greatest($2 - length($1), 0 * $2)"
#define CENTRED(before) "(" FILL(before) " || $1 || " FILL(GAP " - (" before ")") ")"

#define SIGN_LENGTH "(left($1, 1) IN ('+', '-'))::int4"
#define LAST_INDEX                                                                                           \
    "coalesce(length($1) - length($2) + 1 - nullif(strpos(reverse($1), reverse($2)), 0), "                   \
    "0 * length($1 || $2) - 1)::int8"

const xq_function xq_python_text_functions[] = {
    {"without_special_letters", "l", 't', XQ_STRICT, UNLESS_SPECIAL},
    {"with_final_sigma", "l", 't', XQ_STRICT, SWAP("(?<=[" CASED "])\\u03a3(?![" CASED "])", "962")},
    {"capitalize", "l", 't', XQ_STRICT, "(" CAPITALIZED("$1") ")"},
    {"title", "l", 't', XQ_STRICT,
     "(SELECT string_agg(" CAPITALIZED("word[1]") " || word[2], '' ORDER BY place) FROM " WORDS ")"},
    {"fold_sharp_s", "l", 't', XQ_STRICT, REPLACE(REPLACE("lower($1)", "\\u00df", "'ss'"), "\\u017f", "'s'")},
    {"fold_sigma", "l", 't', XQ_STRICT, SWAP("\\u03c2", "963")},
    {"fold_micro", "l", 't', XQ_STRICT, SWAP("\\u00b5", "956")},

    {"isdecimal", "x", 'b', XQ_STRICT, ALL_OF(XQ_PYTHON_DECIMALS)},
    {"isdigit", "x", 'b', XQ_STRICT, ALL_OF(XQ_PYTHON_DECIMALS XQ_PYTHON_OTHER_DIGITS)},
    {"isspace", "x", 'b', XQ_STRICT, ALL_OF(XQ_PYTHON_SPACES)},
    {"isalnum", "l", 'b', XQ_STRICT, ALL_OF("[:alnum:]" XQ_PYTHON_OTHER_DIGITS)},
    {"isalpha", "l", 'b', XQ_STRICT,
     "(" ALL_OF("[:alpha:]") " AND $1 !~ " PATTERN("[" XQ_PYTHON_DECIMALS "]") ")"},
    {"islower", "l", 'b', XQ_STRICT, "($1 ~ '[[:lower:]]' AND $1 !~ '[[:upper:]]')"},
    {"isupper", "l", 'b', XQ_STRICT, "($1 ~ '[[:upper:]]' AND $1 !~ '[[:lower:]]')"},

    {"ljust", "tit", 't', XQ_STRICT, "($1 || " FILL(GAP) ")"},
    {"rjust", "tit", 't', XQ_STRICT, "(" FILL(GAP) " || $1)"},
    /* A format and str.center() give an odd gap's spare character to different sides. */
    {"align_centre", "tit", 't', XQ_STRICT, CENTRED("div(" GAP ", 2)")},
    {"center", "tit", 't', XQ_STRICT, CENTRED("div(" GAP " + abs(mod($2, 2)), 2)")},
    {"pad_after_sign", "xix", 't', XQ_STRICT,
     "(left($1, " SIGN_LENGTH ") || " FILL(GAP) " || substr($1, " SIGN_LENGTH " + 1))"},

    {"removeprefix", "xx", 't', XQ_STRICT, "substr($1, starts_with($1, $2)::int4 * length($2) + 1)"},
    {"removesuffix", "xx", 't', XQ_STRICT,
     "left($1, length($1) - (right($1, length($2)) = $2)::int4 * length($2))"},
    {"last_index_of", "xx", 'i', XQ_STRICT, LAST_INDEX},
    {"found", "i", 'i', XQ_STRICT,
     "CASE WHEN $1 < 0 THEN " XQ_REFUSE("'substring not found; find() gives -1'", "$1") "::int8 ELSE $1 END"},
    {"separator", "t", 't', XQ_STRICT,
     "CASE WHEN length($1) = 0 THEN " XQ_REFUSE("'empty separator'", "$1") "::text ELSE $1 END"},
    {"split", "x", 'a', XQ_STRICT,
     "array_remove(regexp_split_to_array($1, " PATTERN("[" XQ_PYTHON_SPACES "]+") "), '')"},
    /* The parts $1, with all after the first $3 joined again by $2. */
    {"rejoin", "ati", '1', XQ_STRICT,
     "CASE WHEN $3 < 0 OR $3 >= cardinality($1) - 1 THEN $1 ELSE ($1)[:" XQ_NEAREST_INT4(
         "$3") "] || array_to_string(($1)[" XQ_NEAREST_INT4("$3") " + 1:], $2) END"},

    {"search", "ll", 'b', XQ_STRICT, "($1 ~ $2)"},
    {"groups", "ll", 'a', XQ_MAY_BE_NULL, "regexp_match($1, $2)"},
    {0}};
