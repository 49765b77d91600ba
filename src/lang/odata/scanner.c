/* The tokens that are OData's own: typed literals, and names that start with `$` or `@`. */
#include "lang/odata/grammar.h"

#include "base/text.h"
#include "base/typography.h"

#include <apr_cstr.h>
#include <apr_lib.h>

enum {
    UUID_LENGTH = 36,
    NOT_SERVED = -1
};

static const char letters[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
static const char digits[] = "0123456789";

/* Make a token whose text is from `start` to `end`, and which takes `more` bytes after that. */
static bool take(xq_parser *parser, xq_token *token, int kind, const char *start, const char *end, int more)
{
    token->kind = kind;
    token->text = apr_pstrmemdup(parser->pool, start, (apr_size_t)(end - start));
    token->end = (int)(end - parser->source) + more;
    return true;
}

/* The bytes of the single quote, straight or curly, at `text`; 0 if there is none. */
static int quote_length(const char *text)
{
    return xq_curly_quote(text) == '\'' ? XQ_CURLY_LENGTH : *text == '\'';
}

static bool take_quoted(xq_parser *parser, xq_token *token, int kind, const char *quote)
{
    const char *start = quote + quote_length(quote);
    const char *end = start;

    if (kind == NOT_SERVED) {
        xq_odata_parser_lacks(parser, "a geographic value");
        return true;
    }
    while (*end && !quote_length(end)) {
        end++;
    }
    return *end ? take(parser, token, kind, start, end, quote_length(end))
                : !xq_parser_fail(parser, XQ_ERR_SYNTAX, (int)(quote - parser->source),
                                  "a string is not closed");
}

static bool scan_prefixed(xq_parser *parser, xq_token *token, const char *start)
{
    static const struct {
        const char *word;
        int kind;
    } prefixes[] = {{"datetime", XQ_ODATA_TIME}, {"datetimeoffset", XQ_ODATA_TIME},
                    {"time", XQ_ODATA_DURATION}, {"duration", XQ_ODATA_DURATION},
                    {"guid", XQ_ODATA_GUID},     {"binary", XQ_ODATA_BINARY},
                    {"geography", NOT_SERVED},   {"geometry", NOT_SERVED}};
    apr_size_t length = strspn(start, letters);

    for (int i = 0; quote_length(start + length) && i < XQ_LENGTH(prefixes); i++) {
        if (strlen(prefixes[i].word) == length && apr_cstr_casecmpn(start, prefixes[i].word, length) == 0) {
            return take_quoted(parser, token, prefixes[i].kind, start + length);
        }
    }
    return false;
}

/* The end of the `hh:mm[:ss[.f]]` at `at`; `at` if there is none. */
static const char *end_of_clock(const char *at)
{
    if (xq_entity_starts_like(at, "99:99:99.9")) {
        return at + strlen("99:99:99.") + strspn(at + strlen("99:99:99."), digits);
    }
    if (xq_entity_starts_like(at, "99:99:99")) {
        return at + strlen("99:99:99");
    }
    return xq_entity_starts_like(at, "99:99") ? at + strlen("99:99") : at;
}

/* The end of the date at `at`, whose year may be long or negative; NULL if there is none. */
static const char *end_of_date(const char *at)
{
    const char *year = at + (*at == '-');
    const char *end = year + strspn(year, digits);

    if (end - year >= 4 && xq_entity_starts_like(end, "-99-99")) {
        return end + strlen("-99-99");
    }
    if (!xq_entity_starts_like(at, "9999/9")) {
        return NULL;
    }
    end += 1 + strspn(end + 1, digits);
    return xq_entity_starts_like(end, "/9") ? end + 1 + strspn(end + 1, digits) : NULL;
}

static bool scan_time(xq_parser *parser, xq_token *token, const char *start, const char *end)
{
    if (apr_toupper(*end) == 'T') {
        /* What is no time is taken whole, so that the complaint is about the value. */
        end = end_of_clock(end + 1) > end + 1 ? end_of_clock(end + 1)
                                              : end + 1 + strspn(end + 1, "0123456789:.");
        /* The space is a `+` that a query string has decoded. */
        if (*end && strchr("+- ", *end) && xq_entity_starts_like(end + 1, "99:99")) {
            end += strlen("+99:99");
        }
        else {
            end += apr_toupper(*end) == 'Z';
        }
    }
    return take(parser, token, XQ_ODATA_TIME, start, end, 0);
}

static bool scan_suffixed(xq_parser *parser, xq_token *token, const char *start)
{
    const char *end = xq_entity_end_of_number(start);
    bool is_whole = start + strspn(start, digits) == end;

    if (!*end || !strchr(is_whole ? "LlMmDdFf" : "MmDdFf", *end) || apr_isalnum(end[1])) {
        return false;
    }
    return take(parser, token, apr_toupper(*end) == 'L' ? XQ_TOKEN_NUMBER : XQ_ODATA_DECIMAL, start, end, 1);
}

static bool scan_json_string(xq_parser *parser, xq_token *token, const char *start)
{
    const char *end = start + 1;
    const xq_json *json;

    while (*end && *end != '"') {
        end += *end == '\\' && end[1] ? 2 : 1;
    }
    json = *end ? xq_json_parse(parser->pool, start, (apr_size_t)(end + 1 - start),
                                &(xq_error){.pool = parser->pool})
                : NULL;
    if (json) {
        *token = (xq_token){XQ_ODATA_JSON_STRING, json->text, token->offset, (int)(end + 1 - parser->source)};
    }
    return json != NULL;
}

static const char *end_of_alias(const char *at)
{
    for (;;) {
        const char *next = at;
        apr_int32_t character = xq_utf8_next(&next);

        if (character != '_' && !xq_is_alphanumeric(character)) {
            return at;
        }
        at = next;
    }
}

static bool scan(xq_parser *parser, xq_token *token, apr_size_t shortest_clock)
{
    const char *start = parser->source + token->offset;
    const char *end;

    if (*start == '$') {
        return take(parser, token, XQ_TOKEN_NAME, start, start + 1 + strspn(start + 1, letters), 0);
    }
    if (*start == '@' && (end = end_of_alias(start + 1)) > start + 1) {
        return take(parser, token, XQ_TOKEN_NAME, start, end, 0);
    }
    if (*start == '"') {
        return scan_json_string(parser, token, start);
    }
    if (xq_is_uuid(start, strnlen(start, UUID_LENGTH))) {
        return take(parser, token, XQ_ODATA_GUID, start, start + UUID_LENGTH, 0);
    }
    if ((end = end_of_date(start))) {
        return scan_time(parser, token, start, end);
    }
    if ((end = end_of_clock(start)) >= start + shortest_clock) {
        return take(parser, token, XQ_ODATA_CLOCK, start, end, 0);
    }
    return apr_isdigit(*start) ? scan_suffixed(parser, token, start) : scan_prefixed(parser, token, start);
}

bool xq_odata_scan(xq_parser *parser, xq_token *token)
{
    return scan(parser, token, strlen("99:99"));
}

bool xq_odata_scan_before_colon(xq_parser *parser, xq_token *token)
{
    return scan(parser, token, strlen("99:99:99"));
}
