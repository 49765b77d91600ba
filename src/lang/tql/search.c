/* The operator `~`. Each term or phrase becomes a regular expression, which holds no punctuation of a user's.
 */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_lib.h>
#include <apr_strings.h>

#define LETTER "[[:alnum:]]"
#define BREAK "[^[:alnum:]]"

typedef struct {
    xq_binder *b;
    xq_parser *parser;
    const xq_expr *text; /* in lower case */
} search;

typedef enum {
    OPTIONAL,
    REQUIRED,
    FORBIDDEN
} need;

typedef struct {
    need need;
    const xq_expr *match; /* NULL if it has no words */
} clause;

static bool ends_term(const char *at)
{
    return !*at || apr_isspace(*at) || *at == '(' || *at == ')' || strncmp(at, "&&", 2) == 0
           || strncmp(at, "||", 2) == 0;
}

/* Step past a character, and past the backslash before it if there is one. */
static apr_int32_t next_character(const char **at, bool *escaped)
{
    *escaped = **at == '\\' && (*at)[1];
    *at += *escaped;
    return xq_utf8_next(at);
}

static const char *end_of_phrase(xq_parser *parser, const char *at)
{
    char quote = *at++;
    apr_int32_t previous = 0;

    while (*at) {
        bool escaped;
        apr_int32_t character = next_character(&at, &escaped);
        const char *next = at;

        if (character == quote && !escaped
            && !(quote == '\'' && xq_is_alphanumeric(previous) && xq_is_alphanumeric(xq_utf8_next(&next)))) {
            return at;
        }
        previous = character;
    }
    xq_parser_fail(parser, XQ_ERR_SYNTAX, 0, "a phrase is not closed");
    return at;
}

static const char *end_of_term(xq_parser *parser, const char *at)
{
    while (!ends_term(at)) {
        bool escaped;
        apr_int32_t character = next_character(&at, &escaped);

        if (!escaped && (character == '~' || character == '^')) {
            xq_parser_fail(parser, XQ_ERR_SYNTAX, 0, "Lucene's ~ and ^ are not supported");
        }
    }
    return at;
}

/* A term is a name and a phrase is a string. Both keep their backslashes, and the phrase its quotes. */
static bool scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    bool is_phrase = *start == '"' || *start == '\'';
    const char *end;

    if (ends_term(start) || (strchr("+-!", *start) && (start[1] == '(' || !ends_term(start + 1)))) {
        return false;
    }
    end = is_phrase ? end_of_phrase(parser, start) : end_of_term(parser, start);
    token->kind = is_phrase ? XQ_TOKEN_STRING : XQ_TOKEN_NAME;
    token->text = apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
    token->end = (int)(end - parser->source);
    return true;
}

/* Append the pattern of the word at `*at`, which may be empty, and step past what ends it. */
static void put_word(xq_buffer *out, const char **at, bool has_wildcards)
{
    bool has_letter = false;
    bool after_star = false;

    while (**at) {
        bool escaped;
        apr_int32_t character = next_character(at, &escaped);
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

static const xq_expr *folded(xq_binder *b, const xq_expr *text)
{
    return xq_apply(b, xq_entity_functions, "fold", XQ_LIST(b->pool, text));
}

static const xq_expr *match_words(const search *s, const xq_token *token)
{
    xq_binder *b = s->b;
    xq_buffer words = xq_buffer_make(b->pool);
    const xq_expr *pattern;

    for (const char *at = token->text; *at;) {
        apr_size_t before = words.length;
        apr_size_t start;

        xq_put(&words, before > 0 ? BREAK "+" : "");
        start = words.length;
        put_word(&words, &at, token->kind == XQ_TOKEN_NAME);
        words.length = words.length > start ? words.length : before;
    }
    if (words.length == 0) {
        return NULL;
    }
    /* PostgreSQL lowers both sides, so that they agree whatever its locale. */
    pattern = folded(
        b, xq_literal(b, &xq_type_text,
                      apr_pstrcat(b->pool, "(^|" BREAK ")", xq_buffer_text(&words), "($|" BREAK ")", NULL)));
    return xq_definite(b, xq_apply(b, xq_entity_functions, "has_words", XQ_LIST(b->pool, s->text, pattern)));
}

static const xq_expr *parse_list(const search *s);

/* A sign that touches no clause is scanned as a term, which has no words. */
static bool accept_sign(xq_parser *parser, const char *sign)
{
    return parser->token.kind == XQ_TOKEN_SYMBOL && xq_accept(parser, sign);
}

static bool accept_negation(xq_parser *parser)
{
    return accept_sign(parser, "-") || accept_sign(parser, "!");
}

static bool is_operator(const xq_parser *parser)
{
    return xq_looking_at(parser, "AND") || xq_looking_at(parser, "OR") || xq_looking_at(parser, "NOT");
}

static clause parse_clause(const search *s)
{
    xq_parser *parser = s->parser;
    clause parsed = {OPTIONAL, NULL};

    if (accept_sign(parser, "+")) {
        parsed.need = REQUIRED;
    }
    else if (xq_accept(parser, "NOT") || accept_negation(parser)) {
        parsed.need = FORBIDDEN;
    }
    while (accept_sign(parser, "+") || accept_negation(parser)) {
        /* Past the start of a clause a sign is only punctuation. */
    }
    if (xq_accept(parser, "(")) {
        parsed.match = xq_nest(parser, 0) ? parse_list(s) : NULL;
        xq_unnest(parser);
        xq_expect(parser, ")");
    }
    else if (parser->token.kind == XQ_TOKEN_STRING
             || (parser->token.kind == XQ_TOKEN_NAME && !is_operator(parser))) {
        xq_token token = xq_advance(parser);

        parsed.match = match_words(s, &token);
    }
    else {
        xq_unexpected(parser, "a word");
    }
    return parsed;
}

static clause parse_group(const search *s)
{
    xq_list *conditions = xq_list_new(s->b->pool);
    clause only = {OPTIONAL, NULL};

    do {
        clause next = parse_clause(s);

        if (next.match) {
            only = next;
            xq_push(conditions, next.need == FORBIDDEN ? xq_not(s->b, next.match) : next.match);
        }
    } while (xq_accept(s->parser, "&&") || xq_accept(s->parser, "AND"));
    return xq_count(conditions) > 1 ? (clause){OPTIONAL, xq_all(s->b, conditions)} : only;
}

/* NULL if the list has no words. */
static const xq_expr *parse_list(const search *s)
{
    xq_parser *parser = s->parser;
    xq_list *conditions = xq_list_new(s->b->pool);
    xq_list *optional = xq_list_new(s->b->pool);
    bool has_required = false;

    do {
        clause next = parse_group(s);

        if (next.match) {
            has_required |= next.need == REQUIRED;
            xq_push(next.need == OPTIONAL ? optional : conditions,
                    next.need == FORBIDDEN ? xq_not(s->b, next.match) : next.match);
        }
    } while (xq_accept(parser, "||") || xq_accept(parser, "OR")
             || (parser->token.kind != XQ_TOKEN_END && !xq_looking_at(parser, ")")));
    if (!has_required && xq_count(optional) > 0) {
        xq_push(conditions, xq_any(s->b, optional));
    }
    return xq_count(conditions) > 0 ? xq_all(s->b, conditions) : NULL;
}

const xq_expr *xq_tql_search(xq_binder *b, const xq_expr *text, const xq_node *value)
{
    static const char *const symbols[] = {"&&", "||", NULL};
    static const xq_grammar grammar = {.symbols = symbols, .quotes = "", .scan = scan};
    xq_error refusal = {.pool = b->pool, .offset = -1};
    search s = {b, xq_parser_new(b->pool, &grammar, value->text, &refusal), NULL};
    const xq_expr *match;

    if (xq_family_of(text->type) != XQ_FAMILY_TEXT && text->type->kind != XQ_UNTYPED) {
        return xq_mismatch(b, "~", XQ_LIST(b->pool, text));
    }
    b->offset = value->offset;
    s.text = folded(b, xq_entity_operand(b, text));
    match = parse_list(&s);
    if (xq_expect_end(s.parser) && match) {
        return match;
    }
    if (refusal.kind == XQ_ERR_LIMIT) {
        xq_error_set(b->error, XQ_ERR_LIMIT, "%s", refusal.message);
    }
    xq_error_set_code(b->error, XQ_ERR_SYNTAX, XQ_CODE_INVALID_SEARCH, "%s",
                      xq_failed(&refusal) ? refusal.message : "it has no words");
    return xq_entity_at(b, value->offset, NULL);
}
