/* TQL's words and strings. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "base/typography.h"
#include "lang/entity/entity.h"

#include <apr_strings.h>

static bool read_code_point(const char **at, xq_buffer *out)
{
    apr_int32_t character = xq_scan_hex(at, 4);

    if (character >= 0xD800 && character < 0xDC00 && strncmp(*at, "\\u", 2) == 0) {
        apr_int32_t low;

        *at += 2;
        low = xq_scan_hex(at, 4);
        character =
            low >= 0xDC00 && low < 0xE000 ? 0x10000 + (character - 0xD800) * 0x400 + low - 0xDC00 : -1;
    }
    if (character <= 0 || (character >= 0xD800 && character < 0xE000)) {
        return false;
    }
    xq_put_character(out, character);
    return true;
}

bool xq_tql_escape(const char **at, xq_buffer *out)
{
    static const char letters[] = "\"'\\/bfnrt";
    static const char meanings[] = "\"'\\/\b\f\n\r\t";
    char letter = *(*at)++;
    const char *found = strchr(letters, letter);

    if (found) {
        xq_put_char(out, meanings[found - letters]);
    }
    return found || (letter == 'u' && read_code_point(at, out));
}

static bool ends_word(const char *at, const char *operators)
{
    return !*at || xq_space_length(at) || strchr("()[]{},=<>~", *at) || strchr(operators, *at)
           || (*at == '!' && (at[1] == '=' || at[1] == '~'));
}

static bool take(xq_parser *parser, xq_token *token, int kind, const char *end)
{
    token->kind = kind;
    token->end = (int)(end - parser->source);
    token->text = apr_pstrmemdup(parser->pool, parser->source + token->offset,
                                 (apr_size_t)(token->end - token->offset));
    return true;
}

static bool scan_word(xq_parser *parser, xq_token *token, const char *operators)
{
    const char *start = parser->source + token->offset;
    const char *end = start;

    while (!ends_word(end, operators)) {
        end++;
    }
    return end > start && !xq_opens_string(parser->grammar, start) && take(parser, token, XQ_TOKEN_NAME, end);
}

/* A query string that has not escaped the `+` of a time's offset gives a space for it. */
static void take_offset(xq_parser *parser, xq_token *token)
{
    static const char offset[] = " 99:99";
    const char *after = parser->source + token->end;

    if (xq_entity_starts_like(token->text, "9999-99-99T99:99") && xq_entity_starts_like(after, offset)
        && ends_word(after + strlen(offset), "")) {
        token->text = apr_psprintf(parser->pool, "%s+%.5s", token->text, after + 1);
        token->end += (int)strlen(offset);
    }
}

bool xq_tql_scan_word(xq_parser *parser, xq_token *token)
{
    if (!scan_word(parser, token, "")) {
        return false;
    }
    take_offset(parser, token);
    return true;
}

bool xq_tql_scan_formula_word(xq_parser *parser, xq_token *token)
{
    static const char arithmetic[] = "+-*/";
    const char *start = parser->source + token->offset;
    const char *end = xq_entity_end_of_number(start);

    return end > start && ends_word(end, arithmetic) ? take(parser, token, XQ_TOKEN_NUMBER, end)
                                                     : scan_word(parser, token, arithmetic);
}
