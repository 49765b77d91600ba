/* The tokens that are Python's own. */
#include "lang/comprehension/syntax.h"

#include "base/text.h"
#include "base/typography.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>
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

static apr_int32_t scan_octal(const char **at)
{
    apr_int32_t character = 0;

    for (int i = 0; i < 3 && **at >= '0' && **at <= '7'; i++) {
        character = 8 * character + *(*at)++ - '0';
    }
    return character;
}

/* The bytes of the line break at `at`; 0 if there is none. */
static int line_break_at(const char *at)
{
    return *at == '\n' ? 1 : *at == '\r' ? 1 + (at[1] == '\n') : 0;
}

bool xq_py_scan_escape(const char **at, xq_buffer *out)
{
    static const char letters[] = "\\'\"abfnrtv";
    static const char meanings[] = "\\'\"\a\b\f\n\r\t\v";
    static const char hexadecimal[] = "xuU";
    const char *found;
    apr_int32_t character;

    if (line_break_at(*at)) {
        *at += line_break_at(*at);
        return true;
    }
    if ((found = strchr(letters, **at))) {
        character = (unsigned char)meanings[found - letters];
        (*at)++;
    }
    else if ((found = strchr(hexadecimal, **at))) {
        (*at)++;
        character = xq_scan_hex(at, 2 << (found - hexadecimal));
    }
    else if (**at >= '0' && **at <= '7') {
        character = scan_octal(at);
    }
    else {
        /* The names of characters, as in \N{DASH}, are not known here. */
        character = **at == 'N' ? -1 : '\\';
    }
    if (character < 0 || character > 0x10FFFF) {
        return false;
    }
    xq_put_character(out, character);
    return true;
}

/* The bytes of the quotes at `at`, if they close a string that `open` began; else 0. */
static int closing_length(const char *open, const char *at, bool is_triple)
{
    int length = is_triple ? 3 : 1;

    if (xq_curly_quote(open) && xq_curly_quote(open) == xq_curly_quote(at)) {
        return XQ_CURLY_LENGTH;
    }
    return !xq_curly_quote(open) && strncmp(open, at, (apr_size_t)length) == 0 ? length : 0;
}

static bool is_string_prefix(const char *at, apr_size_t length)
{
    static const char *const prefixes[] = {"", "r", "u", "f", "rf", "fr"};

    for (int i = 0; i < XQ_LENGTH(prefixes); i++) {
        if (strlen(prefixes[i]) == length && apr_cstr_casecmpn(at, prefixes[i], length) == 0) {
            return true;
        }
    }
    return false;
}

xq_py_quoted xq_py_quoted_at(const char *at)
{
    apr_size_t prefix = strspn(at, "fFrRuU");
    const char *open = at + prefix;
    xq_py_quoted string = {0};

    if (!is_string_prefix(at, prefix) || (*open != '\'' && *open != '"' && !xq_curly_quote(open))) {
        return string;
    }
    string.is_raw = strcspn(at, "rR'\"") < prefix;
    string.is_template = strcspn(at, "fF'\"") < prefix;
    string.is_triple = !xq_curly_quote(open) && open[1] == *open && open[2] == *open;
    string.start = open + closing_length(open, open, string.is_triple);
    for (at = string.start; *at && (string.is_triple || *at != '\n'); at++) {
        if (closing_length(open, at, string.is_triple)) {
            string.end = at;
            string.after = at + closing_length(open, at, string.is_triple);
            break;
        }
        if (*at == '\\' && at[1]) {
            at += line_break_at(at + 1) ? line_break_at(at + 1) : 1;
        }
    }
    return string;
}

bool xq_py_unquote(const xq_py_quoted *string, const char **at, xq_buffer *out)
{
    if (line_break_at(*at)) {
        *at += line_break_at(*at);
        xq_put_char(out, '\n');
        return true;
    }
    if (**at == '\\' && !string->is_raw) {
        (*at)++;
        return xq_py_scan_escape(at, out);
    }
    xq_put_char(out, *(*at)++);
    return true;
}

const char *xq_py_checked_text(xq_parser *parser, xq_buffer *text, int offset)
{
    if (xq_utf8_span(xq_buffer_text(text), strlen(xq_buffer_text(text))) != text->length) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, offset,
                       "a string holds a NUL character or half a surrogate pair");
        return NULL;
    }
    return text->data;
}

static void scan_string(xq_parser *parser, xq_token *token, const xq_py_quoted *string)
{
    xq_buffer text = xq_buffer_make(parser->pool);

    if (!string->end) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string is not closed");
        return;
    }
    for (const char *at = string->start; !string->is_template && at < string->end;) {
        if (!xq_py_unquote(string, &at, &text)) {
            xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset, "a string has a bad escape");
            return;
        }
    }
    token->kind = string->is_template ? XQ_PY_TOKEN_TEMPLATE : XQ_TOKEN_STRING;
    token->text = string->is_template ? "f" : xq_py_checked_text(parser, &text, token->offset);
    token->end = (int)(string->after - parser->source);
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

/* An integer such as 0x1f, in which each digit has so many `bits`. */
static void scan_in_base(xq_parser *parser, xq_token *token, int bits)
{
    const char *start = parser->source + token->offset + 2;
    const char *at = start;
    apr_uint64_t number = 0;

    for (;;) {
        const char *next = at + (*at == '_');
        apr_int32_t digit = xq_scan_hex(&next, 1);

        if (digit < 0 || digit >= 1 << bits || number >> (64 - bits)) {
            break;
        }
        number = number << bits | (apr_uint64_t)digit;
        at = next;
    }
    if (at == start || apr_isdigit(*at) || *at == '_' || (bits == 4 && apr_isxdigit(*at))) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset,
                       "an integer in another base must have digits of that base, and at most 64 bits");
    }
    *token = (xq_token){XQ_TOKEN_NUMBER, apr_psprintf(parser->pool, "%" APR_UINT64_T_FMT, number),
                        token->offset, (int)(at - parser->source)};
}

bool xq_py_scan(xq_parser *parser, xq_token *token)
{
    const char *start = parser->source + token->offset;
    apr_size_t prefix = strspn(start, "bBfFrRuU");
    xq_py_quoted string = xq_py_quoted_at(start);
    char base = (char)(*start == '0' ? apr_tolower(start[1]) : 0);

    if (string.start && (prefix > 0 || string.is_triple)) {
        scan_string(parser, token, &string);
    }
    else if (prefix > 0 && prefix <= 2 && (start[prefix] == '\'' || start[prefix] == '"')) {
        xq_parser_fail(parser, XQ_ERR_SYNTAX, token->offset,
                       "the prefix of a string may be r, f or both; bytes are not supported");
    }
    else if (base == 'x' || base == 'o' || base == 'b') {
        scan_in_base(parser, token, base == 'x' ? 4 : base == 'o' ? 3 : 1);
    }
    else if (apr_isdigit(*start) || (*start == '.' && apr_isdigit(start[1]))) {
        scan_number(parser, token);
    }
    else {
        return false;
    }
    return true;
}
