/* The operator `~`: Lucene's syntax. match.c says what its terms, phrases and ranges mean. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "base/typography.h"
#include "lang/entity/entity.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/tsquery.h"

#include <apr_lib.h>
#include <apr_strings.h>

typedef xq_tql_searched search;

enum {
    TOKEN_RANGE = XQ_TOKEN_NUMBER /* the scanner gives no numbers here */
};

typedef struct {
    const char *low;
    const char *high;
    const char *end; /* past the closing bracket; NULL if the text is no range */
} range;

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

/* The end of the phrase that a quote opens at `at`; NULL if it is not closed. */
static const char *find_end_of_phrase(const char *at)
{
    char curly = xq_curly_quote(at);
    apr_int32_t opening = xq_utf8_next(&at);
    apr_int32_t quote = curly ? curly : opening;
    apr_int32_t previous = 0;

    while (*at) {
        bool closes_curly = curly && xq_curly_quote(at) == curly;
        bool escaped;
        apr_int32_t character = xq_tql_next_character(&at, &escaped);
        const char *next = at;

        if ((character == quote || closes_curly) && !escaped
            && !(quote == '\'' && xq_is_alphanumeric(previous) && xq_is_alphanumeric(xq_utf8_next(&next)))) {
            return at;
        }
        previous = character;
    }
    return NULL;
}

static const char *end_of_phrase(xq_parser *parser, const char *at)
{
    const char *end = find_end_of_phrase(at);

    if (!end) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, 0, "a phrase is not closed");
    }
    return end ? end : at + strlen(at);
}

static const char *end_of_term(xq_parser *parser, const char *start)
{
    const char *at = start;
    bool is_name = apr_isalpha(*at) || *at == '_';

    while (!ends_term(at) && *at != '^') {
        bool escaped;
        apr_int32_t character = xq_tql_next_character(&at, &escaped);

        if (!escaped && character == '~') {
            xq_parser_fail(parser, XQ_ERR_SYNTAX, 0,
                           "Lucene's fuzzy search, word~, is not supported; try wor*");
        }
        /* A colon before a space or two slashes is only punctuation. */
        if (!escaped && character == ':' && is_name && (!ends_term(at) || *at == '(')
            && strncmp(at, "//", 2) != 0) {
            xq_parser_fail(parser, XQ_ERR_SYNTAX, 0,
                           "Lucene's field:word is not supported; write Field ~ word, or \\: for a colon");
        }
        is_name &= character == '_' || character == '.' || xq_is_alphanumeric(character);
    }
    return at;
}

/* Whether a term starts with a slash, and the next one ends a term. */
static bool is_regex(const char *at)
{
    bool escaped = true;

    if (*at++ != '/' || ends_term(at - (*at == '(' ? 1 : 0))) {
        return false;
    }
    while (*at && (xq_tql_next_character(&at, &escaped) != '/' || escaped)) {
        escaped = true;
    }
    return !escaped && (ends_term(at) || *at == '^');
}

/* `[low TO high]`, with a brace at either end or not. Any other bracket is only punctuation. */
static range read_range(apr_pool_t *pool, const char *at)
{
    static const char spaces[] = " \t\r\n";
    const char *parts[3];

    if (*at != '[' && *at != '{') {
        return (range){0};
    }
    at++;
    for (int i = 0; i < XQ_LENGTH(parts); i++) {
        apr_size_t length = strcspn(at += strspn(at, spaces), " \t\r\n[]{}");

        parts[i] = apr_pstrmemdup(pool, at, length);
        at += length;
    }
    at += strspn(at, spaces);
    return (range){parts[0], parts[2],
                   xq_text_is(parts[1], "TO") && (*at == ']' || *at == '}') ? at + 1 : NULL};
}

/* A term is a name and a phrase is a string. Both keep their backslashes, and the phrase its quotes. */
static bool scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    bool is_phrase = *start == '"' || *start == '\'' || (xq_curly_quote(start) && find_end_of_phrase(start));
    const char *end;

    if (ends_term(start) || (strchr("+-!", *start) && (start[1] == '(' || !ends_term(start + 1)))) {
        return false;
    }
    if (is_regex(start)) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, 0,
                       "Lucene's /regex/ is not supported; use the wildcards * and ?");
    }
    if (strncmp(start, "*:", 2) == 0) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, 0,
                       "Lucene's *:* and *:word are not supported; write Field ~ *");
    }
    end = read_range(parser->pool, start).end;
    token->kind = end ? TOKEN_RANGE : is_phrase ? XQ_TOKEN_STRING : XQ_TOKEN_NAME;
    if (*start == '^' || *start == '~') {
        /* A boost or a distance, which parse_number_after takes. */
        end = xq_entity_end_of_number(start + 1);
    }
    else if (!end) {
        end = is_phrase ? end_of_phrase(parser, start) : end_of_term(parser, start);
    }
    token->text = apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
    token->end = (int)(end - parser->source);
    return true;
}

static const xq_expr *all_of(const search *s, const xq_list *matches)
{
    return s->vector ? xq_tsquery_all(s->b, matches) : xq_all(s->b, matches);
}

static const xq_expr *condition_of(const search *s, clause part)
{
    if (part.need != FORBIDDEN) {
        return part.match;
    }
    return s->vector ? xq_tsquery_not(s->b, part.match) : xq_not(s->b, part.match);
}

/* The number after `sign`, if the two touch what came before; else NULL. */
static const char *parse_number_after(xq_parser *parser, char sign)
{
    const xq_token *token = &parser->token;

    return token->kind == XQ_TOKEN_NAME && token->offset == parser->previous_end && *token->text == sign
                   && token->text[1]
                   && (ends_term(parser->source + token->end) || parser->source[token->end] == '^')
               ? xq_advance(parser).text + 1
               : NULL;
}

static const xq_expr *parse_words(const search *s)
{
    xq_token token = xq_advance(s->parser);
    range bounds = read_range(s->b->pool, token.text);
    const char *number = token.kind == XQ_TOKEN_STRING ? parse_number_after(s->parser, '~') : NULL;
    int distance = number ? xq_entity_read_count(number) : 0;

    if (*token.text == '^' || *token.text == '~') {
        xq_parser_fail(s->parser, XQ_ERR_SYNTAX, 0,
                       "~ and ^ go between a phrase or word and a number, as in \"a b\"~2 and a^2");
    }
    else if (distance < 0 || distance > XQ_MAX_PHRASE_DISTANCE) {
        xq_parser_fail(s->parser, XQ_ERR_SYNTAX, 0,
                       apr_psprintf(s->b->pool, "a phrase's distance is a whole number up to %d",
                                    XQ_MAX_PHRASE_DISTANCE));
    }
    else if (token.kind == TOKEN_RANGE) {
        return xq_tql_match_range(s, *token.text, bounds.low, bounds.high, bounds.end[-1]);
    }
    else {
        return token.kind == XQ_TOKEN_STRING ? xq_tql_match_phrase(s, token.text, distance)
                                             : xq_tql_match_term(s, token.text);
    }
    return NULL;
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
    else if (parser->token.kind == XQ_TOKEN_STRING || parser->token.kind == TOKEN_RANGE
             || (parser->token.kind == XQ_TOKEN_NAME && !is_operator(parser))) {
        parsed.match = parse_words(s);
    }
    else {
        xq_unexpected(parser, "a word");
    }
    /* A boost would only change a ranking. */
    parse_number_after(parser, '^');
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
            xq_push(conditions, condition_of(s, next));
        }
    } while (xq_accept(s->parser, "&&") || xq_accept(s->parser, "AND"));
    return xq_count(conditions) > 1 ? (clause){OPTIONAL, all_of(s, conditions)} : only;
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
            xq_push(next.need == OPTIONAL ? optional : conditions, condition_of(s, next));
        }
    } while (xq_accept(parser, "||") || xq_accept(parser, "OR")
             || (parser->token.kind != XQ_TOKEN_END && !xq_looking_at(parser, ")")));
    if (!has_required && xq_count(optional) > 0) {
        xq_push(conditions, s->vector ? xq_tsquery_any(s->b, optional) : xq_any(s->b, optional));
    }
    return xq_count(conditions) > 0 ? all_of(s, conditions) : NULL;
}

const xq_expr *xq_tql_search(xq_binder *b, const xq_expr *text, const xq_node *value)
{
    static const char *const symbols[] = {"&&", "||", NULL};
    static const xq_grammar grammar = {.symbols = symbols, .quotes = "", .scan = scan};
    xq_error refusal = {.pool = b->pool, .offset = -1};
    search s = {b, xq_parser_new(b->pool, &grammar, value->text, &refusal), NULL, NULL};
    const xq_expr *match;

    text = xq_is_member(text) ? xq_member_as(b, text, &xq_type_text) : text;
    if (xq_family_of(text->type) != XQ_FAMILY_TEXT && text->type->kind != XQ_UNTYPED) {
        return xq_mismatch(b, "~", XQ_LIST(b->pool, text));
    }
    b->offset = value->offset;
    if (xq_is_tsvector(text)) {
        s.vector = text;
    }
    else {
        s.text = xq_apply(b, xq_entity_functions, "fold", XQ_LIST(b->pool, xq_entity_operand(b, text)));
    }
    match = parse_list(&s);
    if (xq_expect_end(s.parser) && match) {
        return s.vector ? xq_tsquery_match(b, s.vector, match) : match;
    }
    if (refusal.kind == XQ_ERR_LIMIT) {
        xq_error_set(b->error, XQ_ERR_LIMIT, "%s", refusal.message);
    }
    xq_error_set_code(b->error, XQ_ERR_SYNTAX, XQ_CODE_INVALID_SEARCH, "%s",
                      xq_failed(&refusal) ? refusal.message : "it has no words");
    return xq_entity_at(b, value->offset, NULL);
}
