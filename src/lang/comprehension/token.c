/* The tokens that are Python's own. */
#include "lang/comprehension/internal.h"

#include "base/text.h"

#include <apr_lib.h>
#include <stdlib.h>

/* In strcmp's order. */
static const char keywords[][sizeof "continue"] = {
    "False", "None",     "True",  "and",    "as",   "assert", "async",  "await",    "break",
    "class", "continue", "def",   "del",    "elif", "else",   "except", "finally",  "for",
    "from",  "global",   "if",    "import", "in",   "is",     "lambda", "nonlocal", "not",
    "or",    "pass",     "raise", "return", "try",  "while",  "with",   "yield"};

static int compare_words(const void *left, const void *right)
{
    return strcmp(left, right);
}

bool xq_py_is_name(const xq_token *token)
{
    return token->kind == XQ_TOKEN_NAME
           && !bsearch(token->text, keywords, XQ_LENGTH(keywords), sizeof keywords[0], compare_words);
}

bool xq_py_scan_escape(const char **at, xq_buffer *out)
{
    static const char letters[] = "\\'\"nrt";
    static const char meanings[] = "\\'\"\n\r\t";
    char letter = **at;
    const char *simple = strchr(letters, letter);
    apr_int32_t character;

    if (!simple && letter != 'x' && letter != 'u') {
        xq_put_char(out, '\\');
        return true;
    }
    (*at)++;
    character = simple ? meanings[simple - letters] : xq_scan_hex(at, letter == 'x' ? 2 : 4);
    if (character >= 0) {
        xq_put_character(out, character);
    }
    return character >= 0;
}

/* Copy a run of digits, less the single underscores between them; or a zero, if there is no digit. */
static const char *copy_digits(xq_buffer *out, const char *at)
{
    xq_put_if(out, !apr_isdigit(*at), "0");
    while (apr_isdigit(*at)) {
        xq_put_char(out, *at++);
        at += *at == '_' && apr_isdigit(at[1]);
    }
    return at;
}

static void scan_number(xq_parser *parser, xq_token *token)
{
    xq_buffer number = xq_buffer_make(parser->pool);
    const char *at = copy_digits(&number, parser->source + token->offset);
    apr_size_t whole = number.length;
    const char *text;

    if (*at == '.') {
        xq_put_char(&number, '.');
        at = copy_digits(&number, at + 1);
    }
    if (apr_tolower(*at) == 'e') {
        apr_size_t mark = at[1] == '+' || at[1] == '-' ? 2 : 1;

        if (apr_isdigit(at[mark])) {
            xq_put_bytes(&number, at, mark);
            at = copy_digits(&number, at + mark);
        }
    }
    text = xq_buffer_text(&number);
    while (*text == '0' && apr_isdigit(text[1])) {
        text++;
    }
    if (whole == number.length && text > number.data && *text != '0') {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "an integer may not start with a zero");
    }
    *token = (xq_token){XQ_TOKEN_NUMBER, text, token->offset, (int)(at - parser->source)};
}

bool xq_py_scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    apr_size_t prefix = strspn(start, "bBfFrRuU");

    if (prefix > 0 && prefix <= 2 && (start[prefix] == '\'' || start[prefix] == '"')) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string may not have a prefix");
        return true;
    }
    if (apr_isdigit(*start) || (*start == '.' && apr_isdigit(start[1]))) {
        scan_number(parser, token);
        return true;
    }
    return false;
}
