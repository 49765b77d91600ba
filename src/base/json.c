/*
 * JSON documents in a pool.
 *
 * jansson reads a number into a double or 64 bits, which loses digits. So each number is first rewritten as
 * a string that starts with a zero character; no real string can, as `\u0000` is refused.
 */
#include "base/json.h"

#include "base/escape.h"
#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <jansson.h>

enum {
    INDEX_FROM = 16
};

static void *refuse(xq_error *error, const char *complaint)
{
    return xq_fail_detail(error, XQ_ERR_SYNTAX, "Got ill-formed JSON", "%s", complaint);
}

static const char *skip_digits(const char *at, const char *end)
{
    while (at < end && apr_isdigit(*at)) {
        at++;
    }
    return at;
}

/* The end of the JSON number that starts at `start`; `start` itself if none does. */
static const char *skip_number(const char *start, const char *end)
{
    const char *first = start + (*start == '-');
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

/* The end of the string that opens at `at`, or NULL if it holds `\u0000`. */
static const char *skip_string(const char *at, const char *end)
{
    for (at++; at < end && *at != '"'; at++) {
        if (end - at >= 6 && memcmp(at, "\\u0000", 6) == 0) {
            return NULL;
        }
        at += *at == '\\' && at + 1 < end;
    }
    return at < end ? at + 1 : end;
}

/* Copy the document with its numbers as marked strings, and bound its depth before jansson recurses. */
static bool mark_numbers(xq_buffer *marked, const char *at, const char *end, xq_error *error)
{
    int depth = 0;

    while (at < end) {
        const char *next = skip_number(at, end);

        if (next > at) {
            xq_put(marked, "\"\\u0000");
            xq_put_bytes(marked, at, (apr_size_t)(next - at));
            xq_put_char(marked, '"');
            at = next;
            continue;
        }
        next = *at == '"' ? skip_string(at, end) : at + 1;
        if (!next) {
            return refuse(error, "a string holds a NUL character (\\u0000)");
        }
        depth += (*at == '[' || *at == '{') - (*at == ']' || *at == '}');
        if (depth > XQ_MAX_NESTING) {
            return refuse(error, apr_psprintf(error->pool, "more than %d levels of nesting", XQ_MAX_NESTING));
        }
        xq_put_bytes(marked, at, (apr_size_t)(next - at));
        at = next;
    }
    return true;
}

static xq_json *convert(apr_pool_t *pool, json_t *from)
{
    xq_json *to;

    if (json_is_object(from)) {
        to = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
        for (void *member = json_object_iter(from); member; member = json_object_iter_next(from, member)) {
            xq_json_set(to, apr_pstrdup(pool, json_object_iter_key(member)),
                        convert(pool, json_object_iter_value(member)));
        }
    }
    else if (json_is_array(from)) {
        to = xq_json_new(pool, XQ_JSON_ARRAY, NULL);
        for (size_t i = 0; i < json_array_size(from); i++) {
            xq_push(to->items, convert(pool, json_array_get(from, i)));
        }
    }
    else if (json_is_string(from)) {
        const char *text = json_string_value(from);
        bool is_number = json_string_length(from) > 0 && text[0] == '\0';

        to = xq_json_new(pool, is_number ? XQ_JSON_NUMBER : XQ_JSON_STRING,
                         apr_pstrdup(pool, text + is_number));
    }
    else if (json_is_boolean(from)) {
        to = xq_json_new(pool, XQ_JSON_BOOLEAN, json_is_true(from) ? "true" : "false");
    }
    else {
        to = xq_json_new(pool, XQ_JSON_NULL, NULL);
    }
    return to;
}

/* Report a fault by the client's own text, whose positions the marks would shift. */
static void *complain(const char *text, apr_size_t length, xq_error *error)
{
    json_error_t fault = {.text = "invalid syntax"};

    json_decref(json_loadb(text, length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, &fault));
    fault.text[xq_utf8_span(fault.text, strlen(fault.text))] = '\0';
    return refuse(error,
                  apr_psprintf(error->pool, "%s (line %d, column %d)", fault.text, fault.line, fault.column));
}

xq_json *xq_json_parse(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error)
{
    xq_buffer marked = xq_buffer_make(pool);
    json_t *parsed;
    xq_json *json;

    if (xq_utf8_span(text, length) < length) {
        return refuse(error, "invalid UTF-8");
    }
    xq_reserve(&marked, length + length / 4);
    if (!mark_numbers(&marked, text, text + length, error)) {
        return NULL;
    }
    parsed = json_loadb(marked.data, marked.length, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
    if (!parsed) {
        return complain(text, length, error);
    }
    json = convert(pool, parsed);
    json_decref(parsed);
    return json;
}

xq_json *xq_json_new(apr_pool_t *pool, xq_json_kind kind, const char *text)
{
    xq_json *json = XQ_NEW(pool, xq_json);

    json->kind = kind;
    json->text = text;
    json->items = kind == XQ_JSON_ARRAY || kind == XQ_JSON_OBJECT ? xq_list_new(pool) : NULL;
    json->keys = kind == XQ_JSON_OBJECT ? xq_list_new(pool) : NULL;
    return json;
}

const xq_json xq_json_null = {.kind = XQ_JSON_NULL};

xq_json *xq_json_integer(apr_pool_t *pool, apr_int64_t value)
{
    return xq_json_new(pool, XQ_JSON_NUMBER, apr_psprintf(pool, "%" APR_INT64_T_FMT, value));
}

xq_json *xq_json_array(apr_pool_t *pool, xq_list *items)
{
    return apr_pmemdup(pool, &(xq_json){.kind = XQ_JSON_ARRAY, .items = items}, sizeof(xq_json));
}

xq_json *xq_json_copy(apr_pool_t *pool, const xq_json *json)
{
    xq_json *copy = xq_json_new(pool, json->kind, apr_pstrdup(pool, json->text));

    copy->tag = json->tag;
    XQ_EACH (const xq_json, item, json->items) {
        if (copy->keys) {
            xq_json_set(copy, apr_pstrdup(pool, xq_at(json->keys, item_index)), xq_json_copy(pool, item));
        }
        else {
            xq_push(copy->items, xq_json_copy(pool, item));
        }
    }
    return copy;
}

xq_json *xq_json_strings(apr_pool_t *pool, const xq_list *texts)
{
    xq_json *array = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const char, text, texts) {
        xq_push(array->items, xq_json_new(pool, XQ_JSON_STRING, text));
    }
    return array;
}

bool xq_json_is_integer(const xq_json *json)
{
    return xq_json_is(json, XQ_JSON_NUMBER) && !strpbrk(json->text, ".eE");
}

static int position_of(const xq_json *object, const char *key)
{
    const int *position;

    if (!object->index) {
        return xq_index_of_text(object->keys, key);
    }
    position = apr_hash_get(object->index, key, APR_HASH_KEY_STRING);
    return position ? *position : -1;
}

xq_json *xq_json_get(const xq_json *object, const char *key)
{
    int position = xq_json_is(object, XQ_JSON_OBJECT) ? position_of(object, key) : -1;

    return position < 0 ? NULL : xq_at(object->items, position);
}

void xq_json_set(xq_json *object, const char *key, const xq_json *value)
{
    apr_pool_t *pool = object->keys->pool;
    int position = position_of(object, key);

    if (position >= 0) {
        xq_set(object->items, position, value);
        return;
    }
    xq_push(object->keys, key);
    xq_push(object->items, value);
    if (xq_count(object->keys) < INDEX_FROM) {
        return;
    }
    if (!object->index) {
        object->index = apr_hash_make(pool);
    }
    for (int i = (int)apr_hash_count(object->index); i < xq_count(object->keys); i++) {
        apr_hash_set(object->index, xq_at(object->keys, i), APR_HASH_KEY_STRING,
                     apr_pmemdup(pool, &i, sizeof i));
    }
}

const char *xq_json_kind_name(xq_json_kind kind)
{
    static const char *const names[] = {"null", "boolean", "number", "string", "array", "object"};

    return names[kind];
}

void xq_put_json(xq_buffer *buffer, const xq_json *json)
{
    if (json->kind == XQ_JSON_STRING) {
        xq_put_json_string(buffer, json->text, strlen(json->text));
        return;
    }
    if (!json->items) {
        xq_put(buffer, json->kind == XQ_JSON_NULL ? "null" : json->text);
        return;
    }
    xq_put_char(buffer, json->keys ? '{' : '[');
    for (int i = 0; i < xq_count(json->items); i++) {
        xq_put(buffer, i > 0 ? "," : "");
        if (json->keys) {
            xq_put_json_string(buffer, xq_at(json->keys, i), strlen(xq_at(json->keys, i)));
            xq_put_char(buffer, ':');
        }
        xq_put_json(buffer, xq_at(json->items, i));
    }
    xq_put_char(buffer, json->keys ? '}' : ']');
}

const char *xq_json_text(apr_pool_t *pool, const xq_json *json)
{
    xq_buffer buffer = xq_buffer_make(pool);

    xq_put_json(&buffer, json);
    return xq_buffer_text(&buffer);
}
