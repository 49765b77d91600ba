/* Forms sent as multipart/form-data. */
#include "base/multipart.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_strings.h>

enum {
    LONGEST_BOUNDARY = 70
};

static const char disposition[] = "Content-Disposition:";

/* The value of a parameter in the header that starts at `at` and ends with its line; or NULL. */
static const char *parameter(apr_pool_t *pool, const char *at, const char *name)
{
    while (*(at += strcspn(at, ";\r\n")) == ';') {
        const char *key = at + 1 + strspn(at + 1, " \t");
        apr_size_t key_length = strcspn(key, "=;\r\n");
        const char *value = key + key_length + (key[key_length] == '=');
        bool is_quoted = *value == '"';
        apr_size_t length = strcspn(value + is_quoted, is_quoted ? "\"\r\n" : "; \t\r\n");

        if (key_length == strlen(name) && apr_cstr_casecmpn(key, name, key_length) == 0) {
            return apr_pstrmemdup(pool, value + is_quoted, length);
        }
        at = value + is_quoted + length;
    }
    return NULL;
}

/* A part, from the end of the boundary before it. NULL if it has no name, or no end to its headers. */
static const xq_form_field *parse_part(apr_pool_t *pool, const char *part)
{
    const char *end = strstr(part, "\r\n\r\n");

    for (const char *line = part; end && (line = strstr(line, "\r\n")) < end;) {
        line += 2;
        if (apr_cstr_casecmpn(line, disposition, strlen(disposition)) == 0) {
            xq_form_field field = {parameter(pool, line, "name"), end + 4, part};

            field.value += xq_bom_length(field.value);
            return field.name ? apr_pmemdup(pool, &field, sizeof field) : NULL;
        }
    }
    return NULL;
}

static xq_list *malformed(xq_error *error, const char *complaint)
{
    return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "the multipart form has %s",
                          complaint);
}

xq_list *xq_multipart_parse(apr_pool_t *pool, const char *type, const char *body, xq_error *error)
{
    const char *boundary = parameter(pool, type, "boundary");
    xq_list *fields = xq_list_new(pool);
    const char *delimiter;
    const char *at;

    if (!boundary || !*boundary || strlen(boundary) > LONGEST_BOUNDARY) {
        return malformed(error, "no boundary of 1 to 70 characters");
    }
    delimiter = apr_pstrcat(pool, "\r\n--", boundary, NULL);
    /* The first boundary needs no line before it. */
    at = strstr(apr_pstrcat(pool, "\r\n", body, NULL), delimiter);
    while (at && strncmp(at += strlen(delimiter), "--", 2) != 0) {
        const char *next = strstr(at, delimiter);
        const xq_form_field *field =
            next ? parse_part(pool, apr_pstrmemdup(pool, at, (apr_size_t)(next - at))) : NULL;

        if (next && !field) {
            return malformed(error, "a part without a name");
        }
        if (xq_count(fields) == XQ_MAX_LIST) {
            return xq_fail(error, XQ_ERR_LIMIT, "A form may have at most %d fields", XQ_MAX_LIST);
        }
        xq_push(fields, field);
        at = next;
    }
    return at ? fields : malformed(error, "no closing boundary");
}
