/* The proleptic Gregorian calendar, counted as PostgreSQL counts it: in days from 2000-01-01. */
#ifndef XQ_BASE_CALENDAR_H
#define XQ_BASE_CALENDAR_H

#include "base/buffer.h"

typedef struct {
    int year; /* 0 is 1 BC */
    int month;
    int day;
} xq_date;

bool xq_date_is_valid(xq_date date);

apr_int64_t xq_date_to_days(xq_date date);

xq_date xq_date_from_days(apr_int64_t days);

/* Append YYYY-MM-DD. The caller adds ` BC`, after any time, when the year is not above 0. */
void xq_put_date(xq_buffer *out, xq_date date);

/* Append hh:mm:ss for a number of seconds that is not negative. */
void xq_put_clock(xq_buffer *out, apr_int64_t seconds);

/* The quotient rounded down, for a positive divisor. */
static inline apr_int64_t xq_floor_divide(apr_int64_t value, apr_int64_t divisor)
{
    return value / divisor - (value % divisor < 0);
}

#endif
