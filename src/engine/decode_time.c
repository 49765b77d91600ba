/* Decoding dates, times and intervals, which PostgreSQL counts in days and microseconds. */
#include "engine/internal.h"

#include "base/calendar.h"

#define SECOND APR_INT64_C(1000000)
#define DAY (86400 * SECOND)

static void put_fraction(xq_buffer *out, apr_int64_t microseconds, bool all_digits)
{
    if (microseconds == 0) {
        return;
    }
    xq_put_char(out, '.');
    xq_put_padded(out, (apr_uint64_t)microseconds, 6);
    while (!all_digits && out->data[out->length - 1] == '0') {
        out->length--;
    }
}

static void put_time(xq_buffer *out, apr_int64_t microseconds, const xq_style *style)
{
    xq_put_clock(out, microseconds / SECOND);
    put_fraction(out, microseconds % SECOND, style->pads_fractions);
}

static void put_offset(xq_buffer *out, apr_int64_t seconds_west)
{
    xq_put_char(out, seconds_west > 0 ? '-' : '+');
    xq_put_clock(out, seconds_west > 0 ? seconds_west : -seconds_west);
    out->length -= seconds_west % 60 == 0 ? 3 : 0;
}

static void put_moment(xq_buffer *out, xq_oid oid, const xq_style *style, apr_int64_t value)
{
    apr_int64_t largest = oid == XQ_OID_DATE ? APR_INT32_MAX : APR_INT64_MAX;
    apr_int64_t days = oid == XQ_OID_DATE ? value : xq_floor_divide(value, DAY);
    xq_date date;

    if (value == largest || value == -largest - 1) {
        xq_put(out, value > 0 ? "infinity" : "-infinity");
        return;
    }
    date = xq_date_from_days(days);
    xq_put_date(out, date);
    if (oid != XQ_OID_DATE) {
        xq_put_char(out, style->before_time);
        put_time(out, (value % DAY + DAY) % DAY, style);
        if (oid == XQ_OID_TIMESTAMPTZ || style->takes_times_as_utc) {
            xq_put(out, style->utc);
        }
    }
    xq_put_if(out, date.year <= 0, " BC");
}

static void put_unit(xq_buffer *out, apr_int64_t count, char unit)
{
    if (count != 0) {
        xq_put_integer(out, count);
        xq_put_char(out, unit);
    }
}

static void put_iso_interval(xq_buffer *out, apr_int64_t months, apr_int64_t days, apr_int64_t microseconds)
{
    apr_int64_t in_minute = microseconds % (60 * SECOND);
    apr_int64_t size = in_minute < 0 ? -in_minute : in_minute;

    xq_put(out, months || days || microseconds ? "P" : "PT0S");
    put_unit(out, months / 12, 'Y');
    put_unit(out, months % 12, 'M');
    put_unit(out, days, 'D');
    xq_put_if(out, microseconds != 0, "T");
    put_unit(out, microseconds / (3600 * SECOND), 'H');
    put_unit(out, microseconds / (60 * SECOND) % 60, 'M');
    if (in_minute != 0) {
        xq_put_if(out, in_minute < 0, "-");
        xq_put_integer(out, size / SECOND);
        put_fraction(out, size % SECOND, false);
        xq_put_char(out, 'S');
    }
}

/* By its total seconds, counted as extract(epoch) does: 365.25 days to a year, and 30 to a month. */
static void put_duration(xq_buffer *out, apr_int64_t months, apr_int64_t days, apr_int64_t microseconds)
{
    apr_int64_t fraction = (microseconds % SECOND + SECOND) % SECOND;
    apr_int64_t seconds =
        months / 12 * 31557600 + (months % 12 * 30 + days) * 86400 + xq_floor_divide(microseconds, SECOND);

    if (seconds < 0) {
        xq_put_char(out, '-');
        seconds = -seconds - (fraction > 0);
        fraction = (SECOND - fraction) % SECOND;
    }
    put_unit(out, seconds / 86400, '.');
    xq_put_clock(out, seconds % 86400);
    put_fraction(out, fraction, false);
}

static void put_interval(xq_buffer *out, const xq_style *style, apr_int64_t months, apr_int64_t days,
                         apr_int64_t microseconds)
{
    /* From version 17 on, the extremes of all three parts stand for the infinities. */
    if (months == APR_INT32_MAX && days == APR_INT32_MAX && microseconds == APR_INT64_MAX) {
        xq_put(out, "infinity");
    }
    else if (months == APR_INT32_MIN && days == APR_INT32_MIN && microseconds == APR_INT64_MIN) {
        xq_put(out, "-infinity");
    }
    else if (style->has_clock_durations) {
        put_duration(out, months, days, microseconds);
    }
    else {
        put_iso_interval(out, months, days, microseconds);
    }
}

bool xq_put_temporal(xq_buffer *out, xq_oid oid, const xq_style *style, const char *bytes, int length)
{
    if (oid == XQ_OID_DATE ? length == 4
                           : (oid == XQ_OID_TIMESTAMP || oid == XQ_OID_TIMESTAMPTZ) && length == 8) {
        put_moment(out, oid, style, xq_read_integer(bytes, length));
    }
    else if (oid == XQ_OID_TIME ? length == 8 : oid == XQ_OID_TIMETZ && length == 12) {
        put_time(out, xq_read_integer(bytes, 8), style);
        if (oid == XQ_OID_TIMETZ) {
            put_offset(out, xq_read_integer(bytes + 8, 4));
        }
    }
    else if (oid == XQ_OID_INTERVAL && length == 16) {
        put_interval(out, style, xq_read_integer(bytes + 12, 4), xq_read_integer(bytes + 8, 4),
                     xq_read_integer(bytes, 8));
    }
    else {
        return false;
    }
    return true;
}
