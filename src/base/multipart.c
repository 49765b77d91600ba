/* Multipart bodies and forms. */
#include "base/multipart.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

enum {
    LONGEST_BOUNDARY = 70,
    /* As httpd has for a request. */
    MOST_HEADERS = 100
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

bool xq_is_media_type(const char *header, const char *type)
{
    apr_size_t length = strlen(type);

    return header && apr_cstr_casecmpn(header, type, length) == 0 && strcspn(header + length, "; \t") == 0;
}

bool xq_is_token(const char *text)
{
    const char *at = text;

    while (*at && apr_isascii(*at) && (apr_isalnum(*at) || strchr("!#$%&'*+-.^_`|~", *at))) {
        at++;
    }
    return at > text && !*at;
}

apr_size_t xq_line_length(const char *text, const char *end, const char **next)
{
    const char *feed = memchr(text, '\n', (apr_size_t)(end - text));

    *next = feed ? feed + 1 : end;
    return (apr_size_t)((feed ? feed - (feed > text && feed[-1] == '\r') : end) - text);
}

static bool add_header(apr_pool_t *pool, apr_table_t *headers, const char *text, apr_size_t length,
                       xq_error *error)
{
    char *line = apr_pstrmemdup(pool, text, length);
    char *colon = strchr(line, ':');

    if (!xq_check_text(text, length, "A header", error)) {
        return false;
    }
    if (colon) {
        *colon = '\0';
    }
    if (!colon || !xq_is_token(line) || strchr(colon + 1, '\r')) {
        return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "expected a header; got %s",
                              xq_excerpt(pool, line));
    }
    apr_table_mergen(headers, line, xq_trim(pool, colon + 1));
    return true;
}

xq_part *xq_read_part(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error)
{
    const char *end = text + length;
    const char *next;
    xq_part *part = XQ_NEW(pool, xq_part);
    apr_size_t line;

    part->headers = apr_table_make(pool, 4);
    for (int count = 0; (line = xq_line_length(text, end, &next)) > 0; text = next) {
        if (++count > MOST_HEADERS) {
            return xq_fail(error, XQ_ERR_LIMIT, "A part may have at most %d headers", MOST_HEADERS);
        }
        if (!add_header(pool, part->headers, text, line, error)) {
            return NULL;
        }
    }
    part->body = next;
    part->length = (apr_size_t)(end - next);
    return part;
}

typedef enum {
    CONTENT,
    DELIMITER,
    CLOSING
} line_kind;

static line_kind kind_of_line(const char *line, apr_size_t length, const char *boundary)
{
    apr_size_t size = strlen(boundary);

    while (length > 0 && (line[length - 1] == ' ' || line[length - 1] == '\t')) {
        length--;
    }
    if (length < size + 2 || memcmp(line, "--", 2) != 0 || memcmp(line + 2, boundary, size) != 0) {
        return CONTENT;
    }
    if (length == size + 4 && memcmp(line + size + 2, "--", 2) == 0) {
        return CLOSING;
    }
    return length == size + 2 ? DELIMITER : CONTENT;
}

xq_list *xq_multipart_split(apr_pool_t *pool, const char *type, const char *body, apr_size_t length, int most,
                            xq_error *error)
{
    const char *boundary = parameter(pool, type, "boundary");
    const char *end = body + length;
    const char *start = NULL; /* of the current part */
    const char *last = body;  /* the end of the line before, as its ending belongs to a delimiter */
    xq_list *parts = xq_list_new(pool);

    if (!boundary || !*boundary || strlen(boundary) > LONGEST_BOUNDARY) {
        return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                              "expected a boundary of 1 to 70 characters");
    }
    for (const char *at = body, *next; at < end; at = next) {
        apr_size_t line = xq_line_length(at, end, &next);
        line_kind kind = kind_of_line(at, line, boundary);

        if (kind != CONTENT && start) {
            if (xq_count(parts) == most) {
                return xq_fail(error, XQ_ERR_LIMIT, "A multipart body may have at most %d parts", most);
            }
            xq_push(parts, xq_read_part(pool, start, last > start ? (apr_size_t)(last - start) : 0, error));
        }
        if (kind == CLOSING || xq_failed(error)) {
            return xq_failed(error) ? NULL : parts;
        }
        start = kind == DELIMITER ? next : start;
        last = at + line;
    }
    return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "expected the closing boundary --%s--",
                          boundary);
}
