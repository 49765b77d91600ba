/* SQL on durations that several tables of functions share. */
#ifndef XQ_QUERY_FUNCTION_DURATION_H
#define XQ_QUERY_FUNCTION_DURATION_H

/*
 * A duration's seconds, as a numeric. PostgreSQL 13 extracts a float, which has too few digits for the
 * microseconds of 32 years, so those are added to the whole seconds. An infinite duration has none.
 */
#define XQ_SECONDS_OF(duration)                                                                              \
    "(extract(epoch FROM date_trunc('second', " duration "))::numeric"                                       \
    " + coalesce(mod(extract(microseconds FROM " duration ")::int8, 1000000), 0) * 0.000001)"

#endif
