/* Arrays as PostgreSQL prints them, for nested ones whose values have no binary form that is read here. */
#include "engine/internal.h"

#include "base/escape.h"

/* Read the element at `at` into `value`, without quotes and escapes. Returns where it ends. */
static const char *read_element(xq_buffer *value, const char *at, const char *end, char delimiter)
{
    bool in_quotes = false;

    for (; at < end && (in_quotes || (*at != delimiter && *at != '}')); at++) {
        if (*at == '"') {
            in_quotes = !in_quotes;
        }
        else {
            at += *at == '\\' && at + 1 < end;
            xq_put_char(value, *at);
        }
    }
    return at;
}

/* Each level of recursion takes one of the type, whose depth the catalog bounds. */
static bool put_printed(xq_buffer *out, apr_pool_t *scratch, const xq_type *element, const char *at,
                        const char *end)
{
    char delimiter = xq_type_delimiter(element);
    xq_buffer value = xq_buffer_make(scratch);

    /* Bounds, as in `[0:1]={a,b}`, are not shown. */
    if (!(at = memchr(at, '{', (apr_size_t)(end - at)))) {
        return false;
    }
    while (at < end) {
        bool is_quoted = *at == '"';
        const char *text;

        if (*at == '{' || *at == '}' || *at == delimiter) {
            xq_put(out, *at == '{' ? "[" : *at == '}' ? "]" : ",");
            at++;
            continue;
        }
        value.length = 0;
        at = read_element(&value, at, end, delimiter);
        text = xq_buffer_text(&value);
        if (!is_quoted && strcmp(text, "NULL") == 0) {
            xq_put(out, "null");
        }
        else if (!element->element) {
            xq_put_json_string(out, text, value.length);
        }
        else if (!put_printed(out, scratch, element->element, text, text + value.length)) {
            return false;
        }
    }
    return true;
}

bool xq_put_printed_array(xq_buffer *out, const xq_type *element, const char *text, int length)
{
    apr_pool_t *scratch;
    bool valid;

    apr_pool_create(&scratch, out->pool);
    valid = put_printed(out, scratch, element, text, text + length);
    apr_pool_destroy(scratch);
    return valid;
}
