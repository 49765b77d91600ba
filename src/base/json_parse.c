/*
 * Reading JSON into a pool. The only user of jansson, which decodes the strings that have escapes.
 *
 * jansson cannot be given the whole document. It has no interface of events, so it would build a tree of its
 * own beside ours, at 200 bytes a value; and it reads a number into a double or 64 bits, which loses digits.
 */
#include "base/json.h"

#include "base/text.h"
#include "base/typography.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <jansson.h>

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    const char *start;
    const char *at;
    const char *end;
    bool wants_unique_keys;
    bool is_strict; /* only JSON's own four spaces part its tokens */
    int depth;
    /* The members of the containers that are open, so that each container's lists are made once, at their
     * size. */
    xq_list *stack;
} parser;

static xq_json *read_value(parser *p);

static void *refuse(const parser *p, const char *complaint)
{
    const char *line_start = p->start;
    int line = 1;

    for (const char *at = p->start; at < p->at; at++) {
        if (*at == '\n') {
            line++;
            line_start = at + 1;
        }
    }
    return xq_fail_detail(p->error, XQ_ERR_SYNTAX, "Got ill-formed JSON", "%s (line %d, column %d)",
                          complaint, line,
                          (int)xq_utf8_count(line_start, (apr_size_t)(p->at - line_start)) + 1);
}

/* Fail with what was expected, and the word or sign that stands there instead. */
static void *expected(const parser *p, const char *what)
{
    const char *end = p->at + (p->at < p->end);

    while (end < p->end
           && ((*end & 0xC0) == 0x80 || (apr_isalnum(*p->at) && apr_isalnum(*end) && end < p->at + 20))) {
        end++;
    }
    if (p->at == p->end) {
        return refuse(p, apr_psprintf(p->pool, "%s expected near end of file", what));
    }
    if (*p->at == '\'' || xq_curly_quote(p->at)) {
        return refuse(p,
                      apr_psprintf(p->pool, "%s expected near '%.*s': a string takes straight double quotes",
                                   what, (int)(end - p->at), p->at));
    }
    return refuse(p, (unsigned char)*p->at < ' '
                         ? apr_psprintf(p->pool, "%s expected near a control character", what)
                         : apr_psprintf(p->pool, "%s expected near '%.*s'", what, (int)(end - p->at), p->at));
}

static apr_size_t space_length(const parser *p)
{
    if (apr_isascii(*p->at)) {
        return *p->at == ' ' || *p->at == '\n' || *p->at == '\r' || *p->at == '\t';
    }
    return p->is_strict ? 0 : xq_space_length(p->at);
}

/* The next byte that is no white space, or 0 at the end. */
static char peek(parser *p)
{
    apr_size_t length;

    while (p->at < p->end && (length = space_length(p)) > 0) {
        p->at += length;
    }
    return p->at < p->end ? *p->at : '\0';
}

static bool take(parser *p, char sign)
{
    bool is_next = peek(p) == sign;

    p->at += is_next;
    return is_next;
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && apr_isdigit(*at)) {
        at++;
    }
    return at;
}

/* The end of the number that starts at `start`; `start` itself if none does. */
static const char *skip_number(const char *start, const char *end)
{
    const char *first = start + (start < end && *start == '-');
    const char *at = first < end && *first == '0' ? first + 1 : skip_digits(first, end);

    if (at == first) {
        return start;
    }
    if (at + 1 < end && *at == '.' && apr_isdigit(at[1])) {
        at = skip_digits(at + 1, end);
    }
    if (at + 1 < end && (*at == 'e' || *at == 'E')) {
        const char *digits = at + 1 + (at[1] == '+' || at[1] == '-');

        if (digits < end && apr_isdigit(*digits)) {
            at = skip_digits(digits, end);
        }
    }
    return at;
}

/* The closing quote of the string that opens at `at`, or `end`. `*is_plain` is whether it stands for itself.
 */
static const char *find_closing_quote(const char *at, const char *end, bool *is_plain)
{
    *is_plain = true;
    for (at++; at < end && *at != '"'; at++) {
        *is_plain &= *at != '\\' && (unsigned char)*at >= ' ';
        at += *at == '\\' && at + 1 < end;
    }
    return at;
}

static const char *unescape(parser *p, apr_size_t length)
{
    json_error_t fault;
    json_t *string = json_loadb(p->at, length, JSON_DECODE_ANY | JSON_ALLOW_NUL, &fault);
    const char *text = apr_pstrdup(p->pool, json_string_value(string));
    bool has_nul = text && strlen(text) < json_string_length(string);

    json_decref(string);
    if (!text) {
        fault.text[xq_utf8_span(fault.text, strlen(fault.text))] = '\0';
        return refuse(p, fault.text);
    }
    return has_nul ? refuse(p, "a string holds a NUL character (\\u0000)") : text;
}

static const char *read_string(parser *p)
{
    bool is_plain;
    const char *close = find_closing_quote(p->at, p->end, &is_plain);
    apr_size_t length = (apr_size_t)(close - p->at);
    const char *text;

    if (close == p->end) {
        return refuse(p, "premature end of input: a string is not closed");
    }
    text = is_plain ? apr_pstrmemdup(p->pool, p->at + 1, length - 1) : unescape(p, length + 1);
    p->at = close + 1;
    return text;
}

static bool push_key(parser *p)
{
    const char *key = peek(p) == '"' ? read_string(p) : expected(p, "string or '}'");

    xq_push(p->stack, key);
    return key && (take(p, ':') || expected(p, "':'"));
}

/* Make a container of what the stack has from `first` on. */
static xq_json *close_container(parser *p, int first, bool is_object)
{
    const void *const *members = (const void *const *)p->stack->elts + first;
    int count = (xq_count(p->stack) - first) / (is_object ? 2 : 1);
    xq_json *json = XQ_NEW(p->pool, xq_json);

    p->stack->nelts = first;
    if (!is_object) {
        *json = (xq_json){.kind = XQ_JSON_ARRAY, .items = xq_list_from(p->pool, members, count)};
        return json;
    }
    *json = (xq_json){.kind = XQ_JSON_OBJECT,
                      .items = apr_array_make(p->pool, count, sizeof(void *)),
                      .keys = apr_array_make(p->pool, count, sizeof(void *))};
    for (int i = 0; i < count; i++, members += 2) {
        xq_json_set(json, members[0], members[1]);
        if (p->wants_unique_keys && xq_count(json->keys) <= i) {
            return refuse(p, apr_psprintf(p->pool, "the key \"%s\" comes twice in the object that ends here",
                                          (const char *)members[0]));
        }
    }
    return json;
}

static xq_json *read_container(parser *p, char close)
{
    int first = xq_count(p->stack);

    if (++p->depth > XQ_MAX_NESTING) {
        return refuse(p, apr_psprintf(p->pool, "more than %d levels of nesting", XQ_MAX_NESTING));
    }
    for (p->at++; !take(p, close);) {
        const xq_json *value;

        if (xq_count(p->stack) > first && !take(p, ',')) {
            return expected(p, close == '}' ? "'}'" : "']'");
        }
        if (peek(p) == close) {
            return refuse(p, apr_psprintf(p->pool, "a trailing comma before '%c'", close));
        }
        if ((close == '}' && !push_key(p)) || !(value = read_value(p))) {
            return NULL;
        }
        xq_push(p->stack, value);
    }
    p->depth--;
    return close_container(p, first, close == '}');
}

static xq_json *read_value(parser *p)
{
    static const xq_json words[] = {{.kind = XQ_JSON_BOOLEAN, .text = "true"},
                                    {.kind = XQ_JSON_BOOLEAN, .text = "false"},
                                    {.kind = XQ_JSON_NULL}};
    char first = peek(p);
    const char *end = skip_number(p->at, p->end);
    const char *text;

    if (first == '[' || first == '{') {
        return read_container(p, first == '[' ? ']' : '}');
    }
    if (first == '"') {
        return (text = read_string(p)) ? xq_json_new(p->pool, XQ_JSON_STRING, text) : NULL;
    }
    if (end > p->at) {
        text = apr_pstrmemdup(p->pool, p->at, (apr_size_t)(end - p->at));
        p->at = end;
        return xq_json_new(p->pool, XQ_JSON_NUMBER, text);
    }
    for (int i = 0; i < XQ_LENGTH(words); i++) {
        text = words[i].text ? words[i].text : "null";
        if ((apr_size_t)(p->end - p->at) >= strlen(text) && memcmp(p->at, text, strlen(text)) == 0) {
            p->at += strlen(text);
            return xq_json_new(p->pool, words[i].kind, words[i].text);
        }
    }
    return expected(p, "a value");
}

/* A container has a value for each comma, and one more unless it is empty. */
apr_size_t xq_json_count(const char *text, apr_size_t length)
{
    parser p = {.at = text, .end = text + length};
    apr_size_t values = 1;
    bool is_plain;

    if (peek(&p) != '[' && peek(&p) != '{') {
        return values;
    }
    while (p.at < p.end) {
        char sign = *p.at;

        p.at = sign == '"' ? find_closing_quote(p.at, p.end, &is_plain) : p.at;
        p.at += p.at < p.end;
        values += sign == ',' || (sign == '[' && peek(&p) != ']') || (sign == '{' && peek(&p) != '}');
    }
    return values;
}

bool xq_json_check_count(apr_size_t values, xq_error *error)
{
    return values <= XQ_MAX_JSON_VALUES
           || xq_fail(error, XQ_ERR_LIMIT, "JSON may have at most %d values", XQ_MAX_JSON_VALUES);
}

static xq_json *parse(parser p, const char *text, apr_size_t length)
{
    xq_json *json;

    p.start = text;
    p.at = text + xq_utf8_span(text, length);
    p.end = text + length;
    if (p.at < p.end) {
        return refuse(&p, "invalid UTF-8");
    }
    if (length > XQ_MAX_JSON_VALUES && !xq_json_check_count(xq_json_count(text, length), p.error)) {
        return NULL;
    }
    p.at = text;
    p.stack = xq_list_new(p.pool);
    json = read_value(&p);
    peek(&p);
    return json && p.at < p.end ? expected(&p, "end of file") : json;
}

xq_json *xq_json_parse(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error)
{
    return parse((parser){.pool = pool, .error = error}, text, length);
}

xq_json *xq_json_parse_unique(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error)
{
    return parse((parser){.pool = pool, .error = error, .wants_unique_keys = true}, text, length);
}

bool xq_json_is_valid(apr_pool_t *pool, const char *text)
{
    apr_pool_t *scratch;
    bool is_valid;

    apr_pool_create(&scratch, pool);
    is_valid = parse((parser){.pool = scratch, .error = xq_error_new(scratch), .is_strict = true}, text,
                     strlen(text))
               != NULL;
    apr_pool_destroy(scratch);
    return is_valid;
}
