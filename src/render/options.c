/* The options of formats. They are written as a media type's parameters, so every language has them alike. */
#include "render/internal.h"

#include "base/text.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <stddef.h>

typedef struct {
    const char *name;
    unsigned bit; /* in the `takes` of the formats that have it */
    apr_size_t member;
    const char *values[5]; /* the default first */
} option;

static const option known[] = {
    {"bom", XQ_TAKES_TEXT_OPTIONS, offsetof(xq_format_options, has_bom), {"false", "true"}},
    {"separator",
     XQ_TAKES_SEPARATOR,
     offsetof(xq_format_options, separator),
     {"comma", "semicolon", "tab", "pipe"}},
    {"guard", XQ_TAKES_TEXT_OPTIONS, offsetof(xq_format_options, is_unguarded), {"true", "false"}},
    {"headers", XQ_TAKES_HEADERS, offsetof(xq_format_options, has_unique_headers), {"plain", "unique"}},
    {"aggregation", XQ_TAKES_AGGREGATION, offsetof(xq_format_options, tabulates), {"leaves", "table"}},
    {"numbers", XQ_TAKES_NUMBERS, offsetof(xq_format_options, has_number_strings), {"plain", "strings"}},
    /* OData's name for the same. */
    {"IEEE754Compatible",
     XQ_TAKES_NUMBERS,
     offsetof(xq_format_options, has_number_strings),
     {"false", "true"}}};

const char *xq_either(const xq_list *choices)
{
    xq_buffer text = xq_buffer_make(choices->pool);

    XQ_EACH (const char, choice, choices) {
        xq_put_if(&text, choice_index > 0, choice_index + 1 < xq_count(choices) ? ", " : " or ");
        xq_put(&text, choice);
    }
    return xq_buffer_text(&text);
}

static const option *find_option(const xq_format *format, const char *name)
{
    for (int i = 0; i < XQ_LENGTH(known); i++) {
        if ((format->takes & known[i].bit) && apr_cstr_casecmp(known[i].name, name) == 0) {
            return &known[i];
        }
    }
    return NULL;
}

static bool refuse_name(const xq_format *format, const char *name, xq_error *error)
{
    xq_list *names = xq_list_new(error->pool);

    for (int i = 0; i < XQ_LENGTH(known); i++) {
        if (format->takes & known[i].bit) {
            xq_push(names, known[i].name);
        }
    }
    return xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION, "%s has no option '%s'; it takes %s",
                        format->name ? format->name : format->types[0], xq_excerpt(error->pool, name),
                        xq_count(names) > 0 ? xq_either(names) : "none");
}

/* The place of `value` among the option's; or -1, with the error filled in. */
static int read_value(const option *o, const char *value, xq_error *error)
{
    xq_list *values = xq_list_new(error->pool);

    for (int i = 0; o->values[i]; i++) {
        if (apr_cstr_casecmp(o->values[i], value ? value : "true") == 0) {
            return i;
        }
        xq_push(values, apr_pstrcat(error->pool, o->name, "=", o->values[i], NULL));
    }
    xq_error_set_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION, "a format takes %s, not '%s%s%s'",
                      xq_either(values), o->name, value ? "=" : "",
                      value ? xq_excerpt(error->pool, value) : "");
    return -1;
}

/* A parameter's value, less any quotes; NULL if it has no `=`. */
static const char *value_of(apr_pool_t *pool, const char *parameter)
{
    const char *sign = strchr(parameter, '=');
    const char *value = sign ? xq_trim(pool, sign + 1) : NULL;

    return value && xq_wildcard_match("\"*\"", value) ? apr_pstrndup(pool, value + 1, strlen(value) - 2)
                                                      : value;
}

/* `given` marks the options that are set already. */
static bool set_option(xq_format *format, xq_format_options *given, const char *parameter, bool is_lenient,
                       xq_error *error)
{
    const char *name = xq_trim(error->pool, apr_pstrndup(error->pool, parameter, strcspn(parameter, "=")));
    const char *value = value_of(error->pool, parameter);
    const option *o = find_option(format, name);
    int *setting;
    int *is_given;

    if (!o) {
        bool says_nothing =
            (!*name && !value)
            || (apr_cstr_casecmp(name, "charset") == 0 && value && apr_cstr_casecmp(value, "utf-8") == 0);

        return is_lenient || says_nothing || refuse_name(format, name, error);
    }
    setting = (int *)((char *)&format->options + o->member);
    is_given = (int *)((char *)given + o->member);
    if (*is_given) {
        return xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION,
                            "the format's option %s is given more than once", o->name);
    }
    *is_given = true;
    *setting = read_value(o, value, error);
    return *setting >= 0;
}

const xq_format *xq_with_options(const xq_format *format, const char *text, bool is_lenient, xq_error *error)
{
    xq_format_options given = {0};
    xq_format *copy;

    if (!*text) {
        return format;
    }
    if (strlen(text) > XQ_MAX_NAME) {
        return xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION,
                            "a format's options may have at most %d bytes", XQ_MAX_NAME);
    }
    copy = apr_pmemdup(error->pool, format, sizeof *format);
    XQ_EACH (const char, parameter, xq_split(error->pool, text + 1, ';')) {
        if (!set_option(copy, &given, parameter, is_lenient, error)) {
            return NULL;
        }
    }
    return copy;
}
