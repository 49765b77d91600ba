/* Reading dates and times as people write them, without guessing. */
#include "query/moment.h"

#include "base/calendar.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

enum {
    DAY = 86400,
    MOST_DIGITS = 8
};

/* A number, or the name of a month, which has no digits. */
typedef struct {
    int value;
    int digits;
} piece;

typedef struct {
    int seconds;
    const char *fraction; /* with its point */
    apr_size_t fraction_length;
    bool has_offset;
    int offset; /* seconds east of UTC */
} clock_time;

static bool skip(const char **at, char c)
{
    bool found = **at == c;

    *at += found;
    return found;
}

static bool read_digits(const char **at, int fewest, int most, piece *number)
{
    *number = (piece){0};
    while (number->digits < most && apr_isdigit(**at)) {
        number->value = number->value * 10 + (*(*at)++ - '0');
        number->digits++;
    }
    return number->digits >= fewest;
}

static bool read_piece(const char **at, piece *result)
{
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    apr_size_t length = 0;

    while (apr_isalpha((*at)[length])) {
        length++;
    }
    for (int i = 0; i < XQ_LENGTH(months); i++) {
        if ((length == 3 || length == strlen(months[i])) && apr_cstr_casecmpn(*at, months[i], length) == 0) {
            *at += length;
            *result = (piece){i + 1, 0};
            return true;
        }
    }
    return read_digits(at, 1, MOST_DIGITS, result);
}

static bool skip_separator(const char **at)
{
    const char *start = *at;

    *at += **at && strchr("-/.,", **at);
    *at += strspn(*at, " ");
    return *at > start;
}

static bool is_year(piece p)
{
    return p.digits >= 4 && p.digits < MOST_DIGITS;
}

static bool is_short_number(piece p)
{
    return p.digits == 1 || p.digits == 2;
}

static bool read_date(const char **at, bool before_christ, xq_date *date, const char **complaint)
{
    piece a, b, c;

    if (!read_piece(at, &a)) {
        return false;
    }
    if (a.digits == MOST_DIGITS) {
        *date = (xq_date){a.value / 10000, a.value / 100 % 100, a.value % 100};
    }
    else if (!skip_separator(at) || !read_piece(at, &b) || !skip_separator(at)
             || !read_digits(at, 1, MOST_DIGITS, &c)) {
        return false;
    }
    else if (is_year(a) && b.digits <= 2 && is_short_number(c)) {
        *date = (xq_date){a.value, b.value, c.value};
    }
    else if (is_year(c) && ((a.digits == 0 && is_short_number(b)) || (b.digits == 0 && is_short_number(a)))) {
        *date = a.digits == 0 ? (xq_date){c.value, a.value, b.value} : (xq_date){c.value, b.value, a.value};
    }
    else {
        if (a.digits > 0 && a.digits < 4 && b.digits > 0) {
            *complaint = "ambiguous date, write it as YYYY-MM-DD";
        }
        return false;
    }
    if (date->year == 0) {
        return false;
    }
    date->year = before_christ ? 1 - date->year : date->year;
    return xq_date_is_valid(*date);
}

/* A space before an unsigned offset is a `+` that a query string has decoded. */
static bool read_offset(const char **at, clock_time *time)
{
    piece hours, minutes = {0}, seconds = {0};
    int sign;

    *at += strspn(*at, " ");
    time->has_offset = **at != '\0';
    if (!time->has_offset || skip(at, 'Z') || skip(at, 'z')) {
        return true;
    }
    sign = **at == '-' ? -1 : 1;
    if (!skip(at, '+') && !skip(at, '-') && (*at)[-1] != ' ') {
        return false;
    }
    if (!read_digits(at, 2, 2, &hours) || ((skip(at, ':') || **at) && !read_digits(at, 2, 2, &minutes))
        || (skip(at, ':') && !read_digits(at, 2, 2, &seconds))) {
        return false;
    }
    time->offset = sign * (hours.value * 3600 + minutes.value * 60 + seconds.value);
    return hours.value < 16 && minutes.value < 60 && seconds.value < 60;
}

static bool read_time(const char **at, clock_time *time)
{
    piece hours, minutes, seconds = {0};

    if (!read_digits(at, 1, 2, &hours) || !skip(at, ':') || !read_digits(at, 2, 2, &minutes)
        || (skip(at, ':') && !read_digits(at, 2, 2, &seconds))) {
        return false;
    }
    if (seconds.digits > 0 && **at == '.' && apr_isdigit((*at)[1])) {
        time->fraction = *at;
        time->fraction_length = 1 + strspn(*at + 1, "0123456789");
        *at += time->fraction_length;
    }
    time->seconds = hours.value * 3600 + minutes.value * 60 + seconds.value;
    /* PostgreSQL stores 24:00:00, so it must be possible to ask for it. */
    return minutes.value < 60 && seconds.value < 60 && time->seconds + (time->fraction != NULL) <= DAY
           && read_offset(at, time);
}

static const char *read_time_of_day(xq_buffer *out, const xq_type *type, const char *text)
{
    clock_time time = {0};

    if (!read_time(&text, &time) || *text || (time.has_offset && type != &xq_type_timetz)) {
        return NULL;
    }
    xq_put_clock(out, time.seconds);
    xq_put_bytes(out, time.fraction, time.fraction_length);
    if (type == &xq_type_timetz) {
        xq_put_char(out, time.offset < 0 ? '-' : '+');
        xq_put_clock(out, time.offset < 0 ? -time.offset : time.offset);
    }
    return xq_buffer_text(out);
}

static const char *read_day_and_time(xq_buffer *out, const xq_type *type, const char *text,
                                     const char **complaint)
{
    apr_size_t length = strlen(text);
    bool before_christ = length > 3 && apr_cstr_casecmp(text + length - 3, " BC") == 0;
    clock_time time = {0};
    apr_int64_t seconds;
    xq_date date;

    text = before_christ ? apr_pstrmemdup(out->pool, text, length - 3) : text;
    if (!read_date(&text, before_christ, &date, complaint)) {
        return NULL;
    }
    if (type->kind == XQ_DATETIME && (skip(&text, 'T') || skip(&text, 't') || skip(&text, ' '))
        && !read_time(&text, &time)) {
        return NULL;
    }
    if (*text) {
        return NULL;
    }
    seconds = xq_date_to_days(date) * DAY + time.seconds - time.offset;
    date = xq_date_from_days(xq_floor_divide(seconds, DAY));
    xq_put_date(out, date);
    if (type->kind == XQ_DATETIME) {
        xq_put_char(out, ' ');
        xq_put_clock(out, seconds - xq_floor_divide(seconds, DAY) * DAY);
        xq_put_bytes(out, time.fraction, time.fraction_length);
        xq_put(out, type == &xq_type_timestamptz ? "+00" : "");
    }
    xq_put(out, date.year <= 0 ? " BC" : "");
    return xq_buffer_text(out);
}

const char *xq_read_moment(apr_pool_t *pool, const xq_type *type, const char *text, const char **complaint)
{
    xq_buffer out = xq_buffer_make(pool);

    if (type->kind == XQ_TIME) {
        *complaint = "expected a valid time in a 'HH:MM:SS' format";
        return read_time_of_day(&out, type, text);
    }
    if (apr_cstr_casecmp(text + (*text == '-'), "infinity") == 0) {
        return text;
    }
    *complaint = type->kind == XQ_DATE ? "expected a valid date in a 'YYYY-MM-DD' format"
                                       : "expected a valid date and time in a 'YYYY-MM-DD HH:MM:SS' format";
    return read_day_and_time(&out, type, text, complaint);
}
