/* Text as words. Case is folded in a way that does not depend on the database's locale. */
#include "query/function/words.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

static const char separators[] = "[\\u0001-/:-@\\[-`{-\\u007f]+";

static const xq_function functions[] = {
    {"fold", "c", 't', XQ_NEVER_NULL, "lower(coalesce($1, ''))"},
    {"translate", "ttt", 't', XQ_STRICT, "translate($1, $2, $3)"},
    {"join", "tt", 't', XQ_NEVER_NULL, "concat_ws(' ', $1, $2)"},
    {"split", "tt", 'a', XQ_STRICT, "array_remove(regexp_split_to_array($1, $2), '')"},
    {"like_all", "ta", 'b', XQ_STRICT, "($1 LIKE ALL ($2))"},
    {"holds", "aa", 'b', XQ_STRICT, "($1 @> $2)"},
    {"share", "aa", 'd', XQ_NEVER_NULL,
     "(SELECT coalesce(avg((word = ANY ($2))::int4), 0) FROM unnest($1) AS words (word))"},
    {"round", "d", 'd', XQ_STRICT, "trim_scale(round($1, 6))"},
    {"words", "l", 'a', XQ_STRICT, "array_remove(regexp_split_to_array($1, '[^[:alnum:]]+'), '')"},
    {"bytes", "c", 't', XQ_STRICT, "$1"},
    /* Each word votes for the places at which the phrase could start. */
    {"near", "aai", 'b', XQ_NEVER_NULL,
     "(EXISTS (SELECT FROM unnest($1) WITH ORDINALITY found(word, place)"
     " JOIN unnest($2) WITH ORDINALITY wanted(word, place) USING (word),"
     " generate_series(found.place - wanted.place - $3, found.place - wanted.place) starts(start)"
     " GROUP BY start HAVING count(DISTINCT wanted.place) = cardinality($2)))"},
    {0}};

#define APPLY(b, name, ...) xq_apply(b, functions, name, XQ_LIST((b)->pool, __VA_ARGS__))

/* The words in lower case, each between two `wrap`s. */
static const xq_expr *array_of(xq_binder *b, const xq_list *words, const char *wrap)
{
    xq_list *literals = xq_list_new(b->pool);

    XQ_EACH (const char, word, words) {
        xq_push(literals, xq_literal(b, &xq_type_text,
                                     apr_pstrcat(b->pool, wrap, xq_lower_case(b->pool, word), wrap, NULL)));
    }
    return xq_literal_array(b, &xq_type_text, literals);
}

/* Beyond ASCII, only the letters of `words` need folding: no other could make a word equal one of them. */
static const xq_expr *folded(xq_binder *b, const xq_expr *text, const xq_list *words)
{
    xq_buffer from = xq_buffer_make(b->pool);
    xq_buffer to = xq_buffer_make(b->pool);

    for (const char *at = xq_join(b->pool, words, ""); *at;) {
        const char *start = at;
        const char *letter, *capital, *small;

        if (xq_utf8_next(&at) < 0x80) {
            continue;
        }
        letter = apr_pstrmemdup(b->pool, start, (apr_size_t)(at - start));
        capital = xq_name_title(b->pool, letter, "");
        small = xq_lower_case(b->pool, letter);
        if (xq_utf8_count(capital, strlen(capital)) == 1 && !strstr(xq_buffer_text(&from), letter)) {
            xq_printf(&from, "%s%s", letter, capital);
            xq_printf(&to, "%s%s", small, small);
        }
    }
    text = APPLY(b, "fold", text);
    return from.length == 0 ? text
                            : APPLY(b, "translate", text, xq_literal(b, &xq_type_text, xq_buffer_text(&from)),
                                    xq_literal(b, &xq_type_text, xq_buffer_text(&to)));
}

static const xq_expr *split(xq_binder *b, const xq_expr *text)
{
    return APPLY(b, "split", text, xq_literal(b, &xq_type_text, separators));
}

/* Combine `count` values, from number `from` on, as a balanced tree: a table may have a thousand columns. */
static const xq_expr *combine(xq_binder *b, const xq_function *table, const char *name, const xq_list *values,
                              int from, int count)
{
    return count == 1
               ? xq_at(values, from)
               : xq_apply(b, table, name,
                          XQ_LIST(b->pool, combine(b, table, name, values, from, count / 2),
                                  combine(b, table, name, values, from + count / 2, count - count / 2)));
}

const xq_expr *xq_has_words(xq_binder *b, const xq_list *texts, const xq_list *words)
{
    const xq_expr *all;

    if (xq_count(texts) == 0) {
        return xq_boolean(false);
    }
    all = folded(b, combine(b, functions, "join", texts, 0, xq_count(texts)), words);
    /* The first test spares most rows the second, which is far slower. */
    return xq_and(b, APPLY(b, "like_all", all, array_of(b, words, "%")),
                  APPLY(b, "holds", split(b, all), array_of(b, words, "")));
}

const xq_expr *xq_word_score(xq_binder *b, const xq_list *texts, const xq_list *words)
{
    const xq_expr *wanted = array_of(b, words, "");
    xq_list *shares = XQ_LIST(b->pool, xq_integer(b, 0));

    XQ_EACH (const xq_expr, text, texts) {
        xq_push(shares, APPLY(b, "share", split(b, folded(b, text, words)), wanted));
    }
    return APPLY(b, "round", combine(b, xq_common_functions, "add", shares, 0, xq_count(shares)));
}

const xq_expr *xq_has_word_between(xq_binder *b, const xq_expr *text, const xq_expr *low, bool excludes_low,
                                   const xq_expr *high, bool excludes_high)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *word = APPLY(b, "bytes", xq_from_array(b, select, APPLY(b, "words", text), NULL));

    return (!low
            || xq_where(b, select, xq_compare(b, excludes_low ? XQ_GT : XQ_GE, word, APPLY(b, "bytes", low))))
                   && (!high
                       || xq_where(
                           b, select,
                           xq_compare(b, excludes_high ? XQ_LT : XQ_LE, word, APPLY(b, "bytes", high))))
               ? xq_exists(b, select)
               : NULL;
}

const xq_expr *xq_has_words_near(xq_binder *b, const xq_expr *text, const xq_expr *words, int distance)
{
    return APPLY(b, "near", APPLY(b, "words", text), APPLY(b, "words", words),
                 xq_literal(b, &xq_type_int8, apr_itoa(b->pool, distance)));
}
