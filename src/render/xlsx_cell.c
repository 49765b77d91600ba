/* Values as a spreadsheet's cells. */
#include "render/xlsx_cell.h"

#include "base/calendar.h"

#include <apr_lib.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

enum {
    SECONDS_A_DAY = 24 * 60 * 60,
    /* Excel takes 1900 for a leap year, so programs disagree about the days before this, its March 1. */
    FIRST_SOUND_DAY = 61,
    /* More bytes than a number or a time has, if it is to be anything but text. */
    LONGEST_NUMERAL = 400
};

static const double largest_number = 9.99999999999999e307;

/* An exact number is text if Excel's 15 digits would not keep its whole part: it is probably a key. */
static xq_cell_kind read_number(const char *text, bool is_float, double *number)
{
    apr_size_t sign = *text == '-';
    apr_size_t whole = strspn(text + sign, "0123456789");

    errno = 0;
    *number = strtod(text, NULL);
    if (errno == ERANGE || fabs(*number) > largest_number || (!is_float && whole > DBL_DIG)) {
        return XQ_CELL_TEXT;
    }
    return is_float || text[sign + whole] ? XQ_CELL_NUMBER : XQ_CELL_INTEGER;
}

/* Whether `text` starts as `pattern` does, in which `0` is any digit. */
static bool starts_like(const char *text, const char *pattern)
{
    while (*pattern && (*pattern == '0' ? apr_isdigit(*text) : *text == *pattern)) {
        text++;
        pattern++;
    }
    return !*pattern;
}

static int number_at(const char *text)
{
    return (int)strtol(text, NULL, 10);
}

/* Add a time of day to `days`. Returns what follows it, or NULL if it is none. */
static const char *read_time(const char *text, double *days)
{
    char *rest;

    if (!starts_like(text, "00:00:00") || number_at(text) == 24) {
        return NULL;
    }
    *days += (number_at(text) * 3600 + number_at(text + 3) * 60 + strtod(text + 6, &rest)) / SECONDS_A_DAY;
    return rest;
}

/* Excel has no years before 1900 or after 9999, and no infinities. Every timestamp's zone is UTC. */
static xq_cell_kind read_moment(const char *text, double *days)
{
    const char *rest;

    if (!starts_like(text, "0000-00-00")) {
        return XQ_CELL_TEXT;
    }
    *days = (double)(xq_date_to_days((xq_date){number_at(text), number_at(text + 5), number_at(text + 8)})
                     - xq_date_to_days((xq_date){1899, 12, 30}));
    if (*days < FIRST_SOUND_DAY) {
        return XQ_CELL_TEXT;
    }
    if (!text[10]) {
        return XQ_CELL_DATE;
    }
    /* The last second of 9999 could be rounded up, out of range. */
    rest = starts_like(text, "9999-12-31") && starts_like(text + 11, "23:59:59.")
               ? NULL
               : read_time(text + 11, days);
    return rest && (!*rest || strcmp(rest, "Z") == 0 || strcmp(rest, "+00:00") == 0) ? XQ_CELL_DATETIME
                                                                                     : XQ_CELL_TEXT;
}

xq_cell xq_cell_of(const xq_value *value, const xq_type *type)
{
    xq_cell cell = {XQ_CELL_TEXT, 0, value->length};
    xq_kind kind = type ? type->kind : XQ_UNTYPED;
    char text[LONGEST_NUMERAL];

    if (value->kind == XQ_VALUE_NULL || value->length == 0) {
        return (xq_cell){XQ_CELL_EMPTY, 0, 0};
    }
    if (value->kind == XQ_VALUE_BOOLEAN) {
        return (xq_cell){XQ_CELL_BOOLEAN, *value->text == 't', value->length};
    }
    if (value->length >= sizeof text) {
        return cell;
    }
    memcpy(text, value->text, value->length);
    text[value->length] = '\0';
    if (value->kind == XQ_VALUE_NUMBER) {
        cell.kind = read_number(text, kind == XQ_FLOAT, &cell.number);
    }
    else if (kind == XQ_DATE || kind == XQ_DATETIME) {
        cell.kind = read_moment(text, &cell.number);
    }
    else if (kind == XQ_TIME) {
        const char *rest = read_time(text, &cell.number);

        cell.kind = rest && !*rest ? XQ_CELL_TIME : XQ_CELL_TEXT;
    }
    return cell;
}

/* The closing `_` is not asked for, as the escape of the next character could supply it. */
static bool starts_escape(const char *text, apr_size_t length)
{
    return length > 6 && text[0] == '_' && text[1] == 'x' && apr_isxdigit(text[2]) && apr_isxdigit(text[3])
           && apr_isxdigit(text[4]) && apr_isxdigit(text[5]);
}

void xq_put_cell_text(xq_buffer *out, const char *text, apr_size_t length)
{
    for (apr_size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)text[i];

        if ((c < ' ' && c != '\t' && c != '\n') || starts_escape(text + i, length - i)) {
            xq_printf(out, "_x%04X_", c);
        }
        else if (c == 0xEF && length - i > 2 && text[i + 1] == '\xBF'
                 && ((unsigned char)text[i + 2] | 1) == 0xBF) {
            xq_put(out, text[i + 2] == '\xBF' ? "_xFFFF_" : "_xFFFE_");
            i += 2;
        }
        else {
            xq_put_char(out, text[i]);
        }
    }
}

apr_size_t xq_cell_text_length(const char *text, apr_size_t length)
{
    apr_size_t units = 0;

    for (apr_size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)text[i];

        units += ((c & 0xC0) != 0x80) + (c >= 0xF0);
    }
    return units;
}
