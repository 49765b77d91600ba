/* The proleptic Gregorian calendar. Years are taken to start in March, which puts the leap day last. */
#include "base/calendar.h"

enum {
    DAYS_IN_400_YEARS = 146097,
    DAYS_TO_MARCH_2000 = 60
};

static apr_int64_t days_before_year(apr_int64_t year_of_cycle)
{
    return year_of_cycle * 365 + year_of_cycle / 4 - year_of_cycle / 100 + year_of_cycle / 400;
}

static int days_before_month(int months_from_march)
{
    return (153 * months_from_march + 2) / 5;
}

apr_int64_t xq_date_to_days(xq_date date)
{
    apr_int64_t year = (apr_int64_t)date.year - 2000 - (date.month < 3);
    apr_int64_t cycle = xq_floor_divide(year, 400);

    return cycle * DAYS_IN_400_YEARS + days_before_year(year - cycle * 400)
           + days_before_month((date.month + 9) % 12) + date.day - 1 + DAYS_TO_MARCH_2000;
}

xq_date xq_date_from_days(apr_int64_t days)
{
    apr_int64_t cycle = xq_floor_divide(days - DAYS_TO_MARCH_2000, DAYS_IN_400_YEARS);
    apr_int64_t left = days - DAYS_TO_MARCH_2000 - cycle * DAYS_IN_400_YEARS;
    apr_int64_t year = left / 365;
    int month;

    year -= days_before_year(year) > left;
    left -= days_before_year(year);
    month = (int)(5 * left + 2) / 153;
    return (xq_date){(int)(2000 + cycle * 400 + year + (month >= 10)), (month + 2) % 12 + 1,
                     (int)left - days_before_month(month) + 1};
}

bool xq_date_is_valid(xq_date date)
{
    return date.month >= 1 && date.month <= 12 && date.day >= 1 && date.day <= 31
           && xq_date_from_days(xq_date_to_days(date)).day == date.day;
}

static char *put_pair(char *out, char before, int value)
{
    out[0] = before;
    out[1] = (char)('0' + value / 10);
    out[2] = (char)('0' + value % 10);
    return out + 3;
}

void xq_put_date(xq_buffer *out, xq_date date)
{
    xq_put_padded(out, (apr_uint64_t)(date.year > 0 ? date.year : 1 - date.year), 4);
    put_pair(put_pair(xq_reserve(out, 6), '-', date.month), '-', date.day);
    out->length += 6;
}

void xq_put_clock(xq_buffer *out, apr_int64_t seconds)
{
    xq_put_padded(out, (apr_uint64_t)seconds / 3600, 2);
    put_pair(put_pair(xq_reserve(out, 6), ':', (int)(seconds / 60 % 60)), ':', (int)(seconds % 60));
    out->length += 6;
}
