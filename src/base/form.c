/* Query strings and URL-encoded forms. */
#include "base/form.h"

#include "base/json.h"
#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

static int hex_value(char digit)
{
    return apr_isdigit(digit) ? digit - '0' : apr_tolower(digit) - 'a' + 10;
}

const char *xq_percent_decode(apr_pool_t *pool, const char *text, apr_size_t length, bool plus_is_space,
                              xq_error *error)
{
    char *decoded = apr_palloc(pool, length + 1);
    apr_size_t used = 0;

    for (apr_size_t i = 0; i < length; i++) {
        char c = text[i];

        if (c == '%' && i + 2 < length && apr_isxdigit(text[i + 1]) && apr_isxdigit(text[i + 2])) {
            c = (char)(hex_value(text[i + 1]) * 16 + hex_value(text[i + 2]));
            i += 2;
        }
        else if (c == '+' && plus_is_space) {
            c = ' ';
        }
        decoded[used++] = c;
    }
    decoded[used] = '\0';
    return xq_check_text(decoded, used, "a name or value of the request", error) ? decoded : NULL;
}

static xq_form_field *parse_field(apr_pool_t *pool, const char *piece, apr_size_t length, xq_error *error)
{
    xq_form_field *field = XQ_NEW(pool, xq_form_field);
    const char *equals = memchr(piece, '=', length);
    apr_size_t name_length = equals ? (apr_size_t)(equals - piece) : length;

    field->raw = apr_pstrmemdup(pool, piece, length);
    field->name = xq_percent_decode(pool, piece, name_length, true, error);
    if (equals) {
        field->value = xq_percent_decode(pool, equals + 1, length - name_length - 1, true, error);
    }
    return field->name && (field->value || !equals) ? field : NULL;
}

xq_list *xq_form_parse(apr_pool_t *pool, const char *text, xq_error *error)
{
    xq_list *fields = xq_list_new(pool);

    while (text && *(text += strspn(text, "&"))) {
        apr_size_t length = strcspn(text, "&");
        const xq_form_field *field = parse_field(pool, text, length, error);

        if (!field) {
            return NULL;
        }
        if (xq_count(fields) == XQ_MAX_LIST) {
            return xq_fail(error, XQ_ERR_LIMIT, "A form may have at most %d fields", XQ_MAX_LIST);
        }
        xq_push(fields, field);
        text += length;
    }
    return fields;
}

const char *xq_form_last(const xq_list *fields, const char *name)
{
    for (int i = xq_count(fields) - 1; i >= 0; i--) {
        const xq_form_field *field = xq_at(fields, i);

        if (strcmp(field->name, name) == 0) {
            return field->value ? field->value : "";
        }
    }
    return NULL;
}

bool xq_form_check_json(const xq_list *fields, xq_error *error)
{
    apr_size_t values = 0;

    XQ_EACH (const xq_form_field, field, fields) {
        values += field->value ? xq_json_count(field->value, strlen(field->value)) : 0;
    }
    return xq_json_check_count(values, error);
}
