/* Guessing what was meant by a token that no rule expects. */
#include "syntax/internal.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_lib.h>

/* Whether the source has `spelling` at `offset`, as a whole word or sign that reaches at least to `reach`. */
static bool is_spelled(const xq_parser *parser, int offset, int reach, const char *spelling)
{
    const char *text = parser->source + offset;
    int length = (int)strlen(spelling);

    return offset + length >= reach && apr_cstr_casecmpn(text, spelling, (apr_size_t)length) == 0
           && !(apr_isalpha(*spelling) && (apr_isalnum(text[length]) || text[length] == '_'));
}

static const char *habit_at(const xq_parser *parser, int offset, int reach)
{
    for (const xq_habit *habit = parser->grammar->habits; habit && habit->spellings; habit++) {
        XQ_EACH (const char, spelling, xq_split(parser->pool, habit->spellings, ' ')) {
            if (is_spelled(parser, offset, reach, spelling)) {
                return habit->advice;
            }
        }
    }
    return NULL;
}

static bool is_word(const xq_token *token)
{
    return token->kind == XQ_TOKEN_NAME || token->kind == XQ_TOKEN_NUMBER;
}

/* Whether it is a comparison, or another operator that takes one value, as `and` and `in` do not. */
static bool comes_before_value(const xq_parser *parser, const xq_token *token)
{
    if (token->kind == XQ_TOKEN_SYMBOL) {
        return strchr("=<>~", token->text[strlen(token->text) - 1]) != NULL;
    }
    for (const xq_operator *infix = parser->grammar->infix; infix && infix->spelling; infix++) {
        if (infix->associativity != XQ_VARIADIC && strcmp(infix->spelling, "in") != 0
            && xq_token_is(parser, token, infix->spelling)) {
            return true;
        }
    }
    return false;
}

/*
 * A habit is noticed at its own token, as LIKE is; or one later, where its start has passed for something
 * else, as that of `<>` does for a comparison, and WHERE for a field.
 */
const char *xq_advice(const xq_parser *parser)
{
    const xq_token *token = &parser->token;
    const xq_token *last = &parser->consumed[0];
    bool has_last = last->kind != XQ_TOKEN_END && last->end <= token->offset;
    const char *advice = has_last ? habit_at(parser, last->offset, token->offset + 1) : NULL;

    if (!advice && token->kind != XQ_TOKEN_END) {
        advice = habit_at(parser, token->offset, token->offset);
    }
    if (!advice && has_last && last->kind == XQ_TOKEN_NAME) {
        advice = habit_at(parser, last->offset, last->end);
    }
    if (!advice && has_last && is_word(token) && is_word(last)
        && comes_before_value(parser, &parser->consumed[1])) {
        advice = "a value of several words goes in quotes: 'like this'";
    }
    return advice;
}
