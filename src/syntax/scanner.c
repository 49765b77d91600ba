/* Splitting text into tokens. */
#include "syntax/parser.h"

#include "base/text.h"
#include "base/typography.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

static const char digits[] = "0123456789";

static const char *skip_space(const xq_grammar *grammar, const char *at)
{
    at = xq_skip_spaces(at);
    while (*at && *at == grammar->comment) {
        at = xq_skip_spaces(at + strcspn(at, "\r\n"));
    }
    return at;
}

static const char *end_of_name(const char *at)
{
    for (;;) {
        const char *next = at;
        apr_int32_t character = xq_utf8_next(&next);

        if (character != '_' && !xq_is_alphanumeric(character) && !xq_is_combining(character)) {
            return at;
        }
        at = next;
    }
}

static const char *end_of_number(const char *at)
{
    at += strspn(at, digits);
    if (*at == '.') {
        at += 1 + strspn(at + 1, digits);
    }
    if (*at == 'e' || *at == 'E') {
        const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');

        at = apr_isdigit(*exponent) ? exponent + strspn(exponent, digits) : at;
    }
    return at;
}

/* The quotes around a string. */
typedef struct {
    char straight;
    bool closes_curly;
} quoting;

/* The bytes of the closing quote at `at`; 0 if there is none. */
static apr_size_t closing_length(quoting q, const char *at)
{
    if (q.closes_curly) {
        return xq_curly_quote(at) == q.straight ? XQ_CURLY_LENGTH : 0;
    }
    return *at == q.straight ? 1 : 0;
}

/* A curly quote is closed by the next of its sort, whichever way that turns; or, with none, by a straight
 * one. */
static quoting quoting_at(const char *at)
{
    quoting q = {xq_curly_quote(at), true};

    if (!q.straight) {
        return (quoting){*at, false};
    }
    for (at += XQ_CURLY_LENGTH; *at && !closing_length(q, at);) {
        at++;
    }
    q.closes_curly = *at != '\0';
    return q;
}

bool xq_opens_string(const xq_grammar *grammar, const char *at)
{
    static const char apostrophe[] = "\u2019";

    /* With nothing to close it, this one is a letter, as in 's-Hertogenbosch. */
    if (strncmp(at, apostrophe, XQ_CURLY_LENGTH) == 0) {
        return quoting_at(at).closes_curly;
    }
    return xq_curly_quote(at) || (*at && strchr(grammar->quotes, *at));
}

/* Returns the end of the string, or NULL on failure. */
static const char *scan_string(xq_parser *parser, xq_token *token)
{
    const xq_grammar *grammar = parser->grammar;
    const char *at = parser->source + token->offset;
    quoting q = quoting_at(at);
    xq_buffer text = xq_buffer_make(parser->pool);
    apr_size_t closing;

    xq_utf8_next(&at);
    while (!(closing = closing_length(q, at)) || (!grammar->escape && closing_length(q, at + closing))) {
        if (*at == '\0' || (*at == '\\' && grammar->escape && at[1] == '\0')) {
            xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string is not closed");
            return NULL;
        }
        if (closing) {
            xq_put_char(&text, q.straight);
            at += 2 * closing;
        }
        else if (*at == '\\' && grammar->escape && closing_length(q, at + 1)) {
            xq_put_char(&text, q.straight);
            at += 1 + closing_length(q, at + 1);
        }
        else if (*at == '\\' && grammar->escape) {
            at++;
            if (!grammar->escape(&at, &text)) {
                xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string has a bad escape");
                return NULL;
            }
        }
        else {
            xq_put_char(&text, *at++);
        }
    }
    token->text = xq_buffer_text(&text);
    if (xq_utf8_span(token->text, strlen(token->text)) != text.length) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset,
                       "a string holds a NUL character or half a surrogate pair");
        return NULL;
    }
    return at + closing;
}

/* Any other character is a symbol of its own, which no rule expects: the parser then names it. */
static const char *end_of_symbol(const xq_grammar *grammar, const char *at)
{
    for (const char *const *symbol = grammar->symbols; *symbol; symbol++) {
        if (**symbol == *at && strncmp(at, *symbol, strlen(*symbol)) == 0) {
            return at + strlen(*symbol);
        }
    }
    xq_utf8_next(&at);
    return at;
}

static void scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    const char *end;

    if (apr_isdigit(*start) || (*start == '.' && apr_isdigit(start[1]))) {
        token->kind = XQ_TOKEN_NUMBER;
        end = end_of_number(start);
    }
    else if ((end = end_of_name(start)) > start) {
        token->kind = XQ_TOKEN_NAME;
    }
    else if (xq_opens_string(parser->grammar, start)) {
        token->kind = XQ_TOKEN_STRING;
        end = scan_string(parser, token);
    }
    else {
        token->kind = XQ_TOKEN_SYMBOL;
        end = end_of_symbol(parser->grammar, start);
    }
    if (end) {
        token->text = token->kind == XQ_TOKEN_STRING
                          ? token->text
                          : apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
        token->end = (int)(end - parser->source);
    }
}

void xq_seek(xq_parser *parser, int offset)
{
    const xq_grammar *grammar = parser->grammar;
    int start = (int)(skip_space(grammar, parser->source + offset) - parser->source);
    xq_token token = {XQ_TOKEN_END, "", start, start};

    parser->token = token;
    if (parser->source[start] == '\0' || xq_failed(parser->error)) {
        return;
    }
    if (++parser->tokens > XQ_MAX_TOKENS) {
        xq_parser_fail(parser, XQ_ERR_LIMIT, start,
                       apr_psprintf(parser->pool, "more than %d tokens", XQ_MAX_TOKENS));
        return;
    }
    if (!grammar->scan || !grammar->scan(parser, &token)) {
        scan(parser, &token);
    }
    if (!xq_failed(parser->error)) {
        parser->token = token;
    }
}

xq_token xq_advance(xq_parser *parser)
{
    xq_token token = parser->token;

    parser->previous_end = token.end;
    parser->consumed[1] = parser->consumed[0];
    parser->consumed[0] = token;
    xq_seek(parser, token.end);
    return token;
}

xq_token xq_peek(const xq_parser *parser)
{
    xq_error ignored = {.pool = parser->pool};
    xq_parser ahead = *parser;

    ahead.error = &ignored;
    xq_advance(&ahead);
    return ahead.token;
}

bool xq_token_is(const xq_parser *parser, const xq_token *token, const char *spelling)
{
    if (token->kind == XQ_TOKEN_NAME && parser->grammar->keywords_ignore_case) {
        return apr_cstr_casecmp(token->text, spelling) == 0;
    }
    return (token->kind == XQ_TOKEN_NAME || token->kind == XQ_TOKEN_SYMBOL)
           && strcmp(token->text, spelling) == 0;
}

apr_int32_t xq_scan_hex(const char **at, int count)
{
    apr_int32_t value = 0;

    for (; count > 0; count--, (*at)++) {
        if (!apr_isxdigit(**at) || value > 0x10FFFF) {
            return -1;
        }
        value = value * 16 + (apr_isdigit(**at) ? **at - '0' : apr_tolower(**at) - 'a' + 10);
    }
    return value;
}
