/* OData's text of a primitive value as a literal. Each reader gives the text for the core's, or NULL. */
#include "lang/edm/edm.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_encode.h>
#include <apr_lib.h>
#include <apr_strings.h>

enum {
    LONGEST_YEAR = 7,
    LONGEST_FRACTION = 12
};

static const char digits[] = "0123456789";

/* Step past `form`, in which `9` stands for any digit, and letters for either case. */
static bool skip(const char **at, const char *form)
{
    const char *text = *at;

    for (; *form; form++, text++) {
        if (*form == '9' ? !apr_isdigit(*text) : apr_toupper(*text) != *form) {
            return false;
        }
    }
    *at = text;
    return true;
}

static bool skip_digits(const char **at, apr_size_t most)
{
    apr_size_t count = strspn(*at, digits);

    *at += count;
    return count > 0 && count <= most;
}

static bool skip_clock(const char **at)
{
    return skip(at, "99:99") && (!skip(at, ":99") || !skip(at, ".") || skip_digits(at, LONGEST_FRACTION));
}

static const char *read_number(const char *text, bool is_float)
{
    const char *at = text + (*text == '-' || *text == '+');

    if (strcmp(text, "NaN") == 0 || strcmp(text + (*text == '-'), "INF") == 0) {
        return !is_float ? NULL : *text == 'N' ? text : *text == '-' ? "-Infinity" : "Infinity";
    }
    return apr_isdigit(*at) && !at[strspn(at, "0123456789.eE+-")] ? text : NULL;
}

/* OData counts 1 BC as the year 0. */
static const char *read_moment(apr_pool_t *pool, const char *text, bool has_time)
{
    const char *at = text + (*text == '-');
    const char *rest = at + strspn(at, digits);
    apr_int64_t year = apr_atoi64(text);

    if (rest - at < 4 || !skip_digits(&at, LONGEST_YEAR) || !skip(&at, "-99-99")) {
        return NULL;
    }
    if (has_time
        && !(skip(&at, "T") && skip_clock(&at)
             && (!*at || skip(&at, "Z") || skip(&at, "+99:99") || skip(&at, "-99:99")
                 || skip(&at, " 99:99")))) {
        return NULL;
    }
    if (*at) {
        return NULL;
    }
    return year > 0 ? text : apr_psprintf(pool, "%04" APR_INT64_T_FMT "%s BC", 1 - year, rest);
}

/* PostgreSQL gives each part its own sign. */
static const char *read_duration(apr_pool_t *pool, const char *text)
{
    static const char *const units[][2] = {{"D", "days"}, {"H", "hours"}, {"M", "minutes"}, {"S", "seconds"}};
    const char *at = text + (*text == '-' || *text == '+');
    xq_buffer out = xq_buffer_make(pool);

    if (!skip(&at, "P")) {
        return NULL;
    }
    for (int i = 0; i < XQ_LENGTH(units) && (i != 1 || skip(&at, "T")); i++) {
        const char *end = at;

        if (skip_digits(&end, LONGEST_FRACTION + 1)
            && (*units[i][0] != 'S' || !skip(&end, ".") || skip_digits(&end, LONGEST_FRACTION))
            && skip(&end, units[i][0])) {
            xq_printf(&out, "%c%.*s %s ", *text == '-' ? '-' : '+', (int)(end - at - 1), at, units[i][1]);
            at = end;
        }
    }
    return out.length > 0 && !*at && apr_toupper(at[-1]) != 'T' ? xq_buffer_text(&out) : NULL;
}

static const char *read_binary(apr_pool_t *pool, const char *text)
{
    static const char alphabets[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_+/";
    apr_size_t length = strspn(text, alphabets);
    apr_size_t padding = strspn(text + length, "=");
    xq_buffer out = xq_buffer_make(pool);
    apr_size_t size = 0;
    const char *bytes =
        text[length + padding] || length % 4 == 1 || (padding > 0 && padding != (4 - length % 4) % 4)
            ? NULL
            : apr_pdecode_base64(pool, text, (apr_ssize_t)length, APR_ENCODE_NONE, &size);

    if (!bytes) {
        return NULL;
    }
    xq_put(&out, "\\x");
    xq_put_hex(&out, bytes, size);
    return xq_buffer_text(&out);
}

static const char *read_text(apr_pool_t *pool, xq_edm_primitive primitive, const char *text)
{
    const char *at = text;

    switch (primitive) {
    case XQ_EDM_STRING:
        return text;
    case XQ_EDM_BOOLEAN:
        return (skip(&at, "TRUE") || skip(&at, "FALSE")) && !*at ? text : NULL;
    case XQ_EDM_GUID:
        return xq_is_uuid(text, strlen(text)) ? text : NULL;
    case XQ_EDM_DATE:
    case XQ_EDM_DATE_TIME_OFFSET:
        return read_moment(pool, text, primitive == XQ_EDM_DATE_TIME_OFFSET);
    case XQ_EDM_TIME_OF_DAY:
        return skip_clock(&at) && !*at ? text : NULL;
    case XQ_EDM_DURATION:
        return read_duration(pool, text);
    case XQ_EDM_BINARY:
        return read_binary(pool, text);
    default:
        return read_number(text, primitive == XQ_EDM_SINGLE || primitive == XQ_EDM_DOUBLE);
    }
}

const xq_expr *xq_edm_read(xq_binder *b, const xq_type *type, const char *text)
{
    xq_edm_primitive primitive = xq_edm_primitive_of(type);
    const char *read = read_text(b->pool, primitive, text);
    const xq_expr *literal;

    if (primitive == XQ_EDM_STRING) {
        return xq_read_literal(b, type, text);
    }
    literal = read ? xq_read_literal(XQ_TRIAL(b), type, read) : NULL;
    return literal ? literal
                   : xq_fail(b->error, XQ_ERR_VALUE, "'%s' is not a value of the type %s",
                             xq_excerpt(b->pool, text), xq_edm_type_name(b->pool, NULL, type));
}
