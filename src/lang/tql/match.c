/*
 * The parts of a search. In a text, a term or phrase becomes a regular expression, which holds no punctuation
 * of a user's. In a tsvector, PostgreSQL finds the words.
 */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "query/function/function.h"
#include "query/function/words.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/tsquery.h"

#include <apr_strings.h>

#define LETTER "[[:alnum:]]"
#define BREAK "[^[:alnum:]]"

apr_int32_t xq_tql_next_character(const char **at, bool *escaped)
{
    *escaped = **at == '\\' && (*at)[1];
    *at += *escaped;
    return xq_utf8_next(at);
}

static const xq_expr *refuse(const xq_tql_searched *s, const char *complaint)
{
    xq_parser_fail(s->parser, XQ_ERR_SYNTAX, 0, complaint);
    return NULL;
}

/* Append the pattern of the word at `*at`, which may be empty, and step past what ends it. */
static void put_word(xq_buffer *out, const char **at, bool has_wildcards)
{
    bool has_letter = false;
    bool after_star = false;

    while (**at) {
        bool escaped;
        apr_int32_t character = xq_tql_next_character(at, &escaped);
        bool is_wild = has_wildcards && !escaped && (character == '*' || character == '?');

        if (!is_wild && !xq_is_alphanumeric(character)) {
            break;
        }
        if (character == '*') {
            xq_put(out, after_star ? "" : LETTER "*");
        }
        else if (character == '?') {
            xq_put(out, LETTER);
        }
        else {
            xq_put_character(out, character);
        }
        after_star = character == '*';
        has_letter |= !after_star;
    }
    /* No word is empty. */
    xq_put(out, after_star && !has_letter ? LETTER : "");
}

/* The pattern of each word. With no wildcards, that is the word itself. */
static xq_list *words_of(apr_pool_t *pool, const char *text, bool has_wildcards)
{
    xq_list *words = xq_list_new(pool);
    xq_buffer word = xq_buffer_make(pool);

    while (*text) {
        word.length = 0;
        put_word(&word, &text, has_wildcards);
        if (word.length > 0) {
            xq_push(words, apr_pstrmemdup(pool, word.data, word.length));
        }
    }
    return words;
}

/* PostgreSQL lowers both sides, so that they agree whatever its locale. */
static const xq_expr *folded(xq_binder *b, const char *text)
{
    return xq_apply(b, xq_entity_functions, "fold", XQ_LIST(b->pool, xq_literal(b, &xq_type_text, text)));
}

static const xq_expr *has_side_by_side(const xq_tql_searched *s, const xq_list *words)
{
    xq_binder *b = s->b;
    const char *pattern =
        apr_pstrcat(b->pool, "(^|" BREAK ")", xq_join(b->pool, words, BREAK "+"), "($|" BREAK ")", NULL);

    return xq_definite(
        b, xq_apply(b, xq_entity_functions, "has_words", XQ_LIST(b->pool, s->text, folded(b, pattern))));
}

/* The text keeps its punctuation, since a tsvector holds an address or a number such as 3.14 as one word. */
static const xq_expr *as_tsquery(const xq_tql_searched *s, const char *text, bool has_wildcards)
{
    xq_buffer plain = xq_buffer_make(s->b->pool);
    xq_tsquery_form form = XQ_PHRASE;

    while (*text) {
        bool escaped;
        apr_int32_t character = xq_tql_next_character(&text, &escaped);

        if (escaped || !has_wildcards || (character != '*' && character != '?')) {
            xq_put_character(&plain, character);
        }
        else if (character == '*' && !*text && plain.length > 0) {
            form = XQ_PREFIX;
        }
        else {
            return refuse(s, "in a tsvector, the only wildcard is a * that ends a word");
        }
    }
    return xq_tsquery(s->b, s->vector, form, xq_literal(s->b, &xq_type_text, xq_buffer_text(&plain)));
}

static const xq_expr *match_words(const xq_tql_searched *s, const char *text, bool has_wildcards)
{
    const xq_list *words = words_of(s->b->pool, text, has_wildcards);

    if (xq_count(words) == 0) {
        return NULL;
    }
    return s->vector ? as_tsquery(s, text, has_wildcards) : has_side_by_side(s, words);
}

const xq_expr *xq_tql_match_term(const xq_tql_searched *s, const char *term)
{
    return match_words(s, term, true);
}

const xq_expr *xq_tql_match_phrase(const xq_tql_searched *s, const char *phrase, int distance)
{
    xq_binder *b = s->b;
    const xq_list *words = words_of(b->pool, phrase, false);
    xq_list *tests = xq_list_new(b->pool);

    if (distance == 0 || xq_count(words) < 2) {
        return match_words(s, phrase, false);
    }
    if (s->vector) {
        return refuse(s, "a tsvector cannot be searched for a phrase with a distance");
    }
    if (xq_count(words) > XQ_MAX_SEARCH_WORDS) {
        return refuse(s, apr_psprintf(b->pool, "a phrase with a distance may have at most %d words",
                                      XQ_MAX_SEARCH_WORDS));
    }
    /* These tests can use an index, and spare most rows the last. */
    XQ_EACH (const char, word, words) {
        for (int i = 0; i < word_index; i++) {
            if (xq_text_is(xq_lower_case(b->pool, word), xq_lower_case(b->pool, xq_at(words, i)))) {
                return refuse(s, "a phrase with a distance cannot repeat a word");
            }
        }
        xq_push(tests, has_side_by_side(s, XQ_LIST(b->pool, word)));
    }
    xq_push(tests, xq_has_words_near(b, s->text, folded(b, xq_join(b->pool, words, " ")), distance));
    return xq_all(b, tests);
}

/* NULL for `*`, and on failure. */
static const xq_expr *bound_of(const xq_tql_searched *s, const char *text)
{
    const xq_list *words = words_of(s->b->pool, text, true);

    if (xq_text_is(text, "*")) {
        return NULL;
    }
    return xq_count(words) == 1 && !strchr(xq_at(words, 0), '[')
               ? folded(s->b, xq_at(words, 0))
               : refuse(s, "each bound of a range must be one word, or *");
}

const xq_expr *xq_tql_match_range(const xq_tql_searched *s, char open, const char *low, const char *high,
                                  char close)
{
    return s->vector ? refuse(s, "a tsvector cannot be searched for a range of words")
                     : xq_has_word_between(s->b, s->text, bound_of(s, low), open == '{', bound_of(s, high),
                                           close == '}');
}
