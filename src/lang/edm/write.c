/* A decoded value as OData writes it. */
#include "lang/edm/edm.h"

#include "base/escape.h"

#include <apr_lib.h>
#include <stdlib.h>

const xq_style xq_edm_style = {.before_time = 'T',
                               .utc = "Z",
                               .takes_times_as_utc = true,
                               .has_clock_durations = true,
                               .charset = "utf-8"};

static bool is(const xq_value *value, const char *text)
{
    return value->length == strlen(text) && memcmp(value->text, text, value->length) == 0;
}

static void replace(xq_value *value, const char *text)
{
    *value = (xq_value){XQ_VALUE_STRING, text, strlen(text)};
}

/* The digits at `*at`, which is then past the character that follows them. */
static apr_int64_t take_number(const char **at, const char *end)
{
    apr_int64_t number = 0;

    for (; *at < end && apr_isdigit(**at); ++*at) {
        number = number * 10 + (**at - '0');
    }
    *at += *at < end;
    return number;
}

/* Whether it has put a new text. */
static bool convert_moment(xq_value *value, bool has_time, xq_buffer *out)
{
    const char *at = value->text;
    const char *end = at + value->length;
    apr_int64_t year;

    if (end[-1] == 'y' && *at == '-') {
        replace(value, has_time ? "0001-01-01T00:00:00Z" : "0001-01-01");
    }
    else if (end[-1] == 'y') {
        replace(value, has_time ? "9999-12-31T23:59:59.999999Z" : "9999-12-31");
    }
    if (end[-1] != 'C') {
        return false;
    }
    year = take_number(&at, end) - 1;
    xq_put_if(out, year > 0, "-");
    xq_put_padded(out, (apr_uint64_t)year, 4);
    xq_put_bytes(out, at - 1, (apr_size_t)(end - at + 1) - strlen(" BC"));
    return true;
}

static void put_part(xq_buffer *out, apr_int64_t count, char unit)
{
    if (count > 0) {
        xq_put_integer(out, count);
        xq_put_char(out, unit);
    }
}

/* From `[-][d.]hh:mm:ss[.f]`. */
static void put_duration(xq_buffer *out, const char *at, const char *end)
{
    apr_int64_t days = 0;
    apr_int64_t hours, minutes, seconds;

    xq_put(out, *at == '-' ? "-P" : "P");
    at += *at == '-';
    hours = take_number(&at, end);
    if (at[-1] == '.') {
        days = hours;
        hours = take_number(&at, end);
    }
    minutes = take_number(&at, end);
    seconds = take_number(&at, end);
    put_part(out, days, 'D');
    xq_put_if(out, hours + minutes + seconds > 0 || at < end || days == 0, "T");
    put_part(out, hours, 'H');
    put_part(out, minutes, 'M');
    if (seconds > 0 || at < end || days + hours + minutes == 0) {
        xq_put_integer(out, seconds);
        xq_put_bytes(out, at - 1, at < end ? (apr_size_t)(end - at + 1) : 0);
        xq_put_char(out, 'S');
    }
}

/* Three hexadecimal digits are two of base64. */
static void put_base64(xq_buffer *out, const char *hex, const char *end, bool is_plain)
{
    const char *alphabet = is_plain ? "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
                                    : "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
    apr_size_t start = out->length;
    unsigned bits = 0;
    int count = 0;

    for (; hex < end; hex++) {
        bits = (bits << 4 | (unsigned)(apr_isdigit(*hex) ? *hex - '0' : *hex - 'a' + 10)) & 0xFFF;
        if ((count += 4) >= 6) {
            count -= 6;
            xq_put_char(out, alphabet[bits >> count & 63]);
        }
    }
    if (count > 0) {
        xq_put_char(out, alphabet[bits << (6 - count) & 63]);
    }
    while ((out->length - start) % 4 != 0) {
        xq_put_char(out, '=');
    }
}

/* Whether it has put a new text. */
static bool convert(xq_value *value, xq_edm_primitive primitive, xq_edm_form form, xq_buffer *out)
{
    const char *end = value->text + value->length;

    switch (primitive) {
    case XQ_EDM_INT64:
    case XQ_EDM_DECIMAL:
        if (value->kind == XQ_VALUE_STRING) {
            *value = (xq_value){XQ_VALUE_NULL, NULL, 0};
        }
        else if (form.quotes_numbers) {
            value->kind = XQ_VALUE_STRING;
        }
        return false;
    case XQ_EDM_SINGLE:
    case XQ_EDM_DOUBLE:
        if (end[-1] == 'y') {
            replace(value, *value->text == '-' ? "-INF" : "INF");
        }
        return false;
    case XQ_EDM_DATE:
    case XQ_EDM_DATE_TIME_OFFSET:
        return convert_moment(value, primitive == XQ_EDM_DATE_TIME_OFFSET, out);
    case XQ_EDM_TIME_OF_DAY:
        if (is(value, "24:00:00")) {
            replace(value, "23:59:59.999999");
        }
        return false;
    case XQ_EDM_DURATION:
        if (end[-1] == 'y') {
            /* The most that .NET's TimeSpan holds. */
            replace(value, *value->text == '-' ? "-P10675199D" : "P10675199D");
            return false;
        }
        put_duration(out, value->text, end);
        return true;
    case XQ_EDM_BINARY:
        /* In an array's JSON the backslash is doubled. */
        put_base64(out, value->text + (value->text[1] == 'x' ? 2 : 3), end, form.has_plain_base64);
        return true;
    default:
        value->kind = value->kind == XQ_VALUE_JSON ? XQ_VALUE_STRING : value->kind;
        return false;
    }
}

void xq_edm_convert(xq_value *value, const xq_type *type, xq_edm_form form, xq_buffer *scratch)
{
    apr_size_t start = scratch->length;

    if (value->kind != XQ_VALUE_NULL && convert(value, xq_edm_primitive_of(type), form, scratch)) {
        *value = (xq_value){XQ_VALUE_STRING, xq_buffer_text(scratch) + start, scratch->length - start};
    }
}

/* The element at `at` of a decoded array. A string keeps its escapes. Returns where it ends. */
static const char *read_element(xq_value *element, const char *at, const char *end)
{
    const char *start = at + (*at == '"');

    if (*at != '"') {
        while (at < end && *at != ',' && *at != ']') {
            at++;
        }
        *element =
            (xq_value){*start == 'n' ? XQ_VALUE_NULL : XQ_VALUE_NUMBER, start, (apr_size_t)(at - start)};
        return at;
    }
    for (at = start; at < end && *at != '"';) {
        at += *at == '\\' ? 2 : 1;
    }
    *element = (xq_value){XQ_VALUE_STRING, start, (apr_size_t)(at - start)};
    return at + 1;
}

void xq_edm_put_collection(xq_buffer *out, const xq_value *array, const xq_type *type, xq_edm_form form,
                           xq_buffer *scratch)
{
    const char *at = array->kind == XQ_VALUE_NULL ? "" : array->text;
    const char *end = at + array->length;
    bool is_first = true;

    xq_put_char(out, '[');
    while (at < end) {
        xq_value element;

        if (*at == '[' || *at == ']' || *at == ',') {
            at++;
            continue;
        }
        at = read_element(&element, at, end);
        scratch->length = 0;
        xq_edm_convert(&element, type, form, scratch);
        xq_put_if(out, !is_first, ",");
        xq_put_if(out, element.kind == XQ_VALUE_NULL, "null");
        xq_put_if(out, element.kind == XQ_VALUE_STRING, "\"");
        xq_put_bytes(out, element.text, element.kind == XQ_VALUE_NULL ? 0 : element.length);
        xq_put_if(out, element.kind == XQ_VALUE_STRING, "\"");
        is_first = false;
    }
    xq_put_char(out, ']');
}

void xq_edm_put_literal(xq_buffer *out, const xq_value *value, const xq_type *type)
{
    xq_edm_primitive primitive = xq_edm_primitive_of(type);
    bool is_quoted = primitive == XQ_EDM_STRING || primitive == XQ_EDM_DURATION;

    if (value->kind == XQ_VALUE_NULL) {
        xq_put(out, "null");
        return;
    }
    xq_put_if(out, primitive == XQ_EDM_DURATION, "duration");
    xq_put_if(out, is_quoted, "'");
    for (apr_size_t i = 0; i < value->length; i++) {
        xq_put_if(out, value->text[i] == '\'', "'");
        xq_put_percent(out, value->text + i, 1, is_quoted ? "-._~'" : "-.:");
    }
    xq_put_if(out, is_quoted, "'");
}
