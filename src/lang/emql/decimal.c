/* Exact arithmetic on the text of JSON numbers. */
#include "lang/emql/internal.h"

#include "base/buffer.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* The digits of the longest list: what a sum can gain on the left. */
    CARRY_PLACES = 10,
    MEAN_PLACES = 16
};

typedef struct {
    int sign;           /* -1, 0 or 1 */
    const char *digits; /* from the first that is not 0; a point may be among them */
    long high;          /* the powers of ten of that digit, and of the last one written */
    long low;
} decimal;

/* A number as one counter for each power of ten from `low` up, as in addition on paper. */
typedef struct {
    apr_int64_t *places;
    long low;
    long count;
    bool negative;
} columns;

static decimal read_decimal(const char *text)
{
    const char *first = text + (*text == '-');
    const char *point = first + strcspn(first, ".eE");
    const char *end = first + strcspn(first, "eE");
    long exponent = *end ? strtol(end + 1, NULL, 10) : 0;
    decimal number = {.digits = first + strspn(first, "0.")};

    exponent = exponent > APR_INT32_MAX / 2 ? APR_INT32_MAX / 2 : exponent;
    exponent = exponent < APR_INT32_MIN / 2 ? APR_INT32_MIN / 2 : exponent;
    number.sign = (number.digits < end) * (*text == '-' ? -1 : 1);
    number.high = exponent + (point - number.digits) - (number.digits < point);
    number.low = exponent - (point < end ? end - point - 1 : 0);
    return number;
}

/* The next digit; 0 after the last. */
static int next_digit(decimal *number)
{
    number->digits += *number->digits == '.';
    return apr_isdigit(*number->digits) ? *number->digits++ - '0' : 0;
}

int xq_emql_decimal_compare(const char *left, const char *right)
{
    decimal a = read_decimal(left);
    decimal b = read_decimal(right);

    if (a.sign != b.sign || a.sign == 0) {
        return a.sign - b.sign;
    }
    if (a.high != b.high) {
        return a.high > b.high ? a.sign : -a.sign;
    }
    for (long place = a.high; place >= a.low || place >= b.low; place--) {
        int difference = next_digit(&a) - next_digit(&b);

        if (difference != 0) {
            return difference * a.sign;
        }
    }
    return 0;
}

/* Reduce each counter to a digit. Returns false, leaving the complement, if the number is negative. */
static bool carry(columns *sum)
{
    apr_int64_t carried = 0;

    for (long i = 0; i < sum->count; i++) {
        apr_int64_t total = sum->places[i] + carried;

        sum->places[i] = (total % 10 + 10) % 10;
        carried = (total - sum->places[i]) / 10;
    }
    return carried == 0;
}

/* Add the numbers up, leaving `spare` more decimal places than any has. */
static bool add_up(apr_pool_t *pool, const xq_list *numbers, int spare, columns *sum)
{
    long high = 0;
    long low = 0;

    XQ_EACH (const char, text, numbers) {
        decimal number = read_decimal(text);

        high = number.high > high ? number.high : high;
        low = number.low < low ? number.low : low;
    }
    if (high > XQ_MAX_DECIMAL_PLACE || low < -XQ_MAX_DECIMAL_PLACE) {
        return false;
    }
    sum->low = low - spare;
    sum->count = high + CARRY_PLACES - sum->low + 1;
    sum->places = apr_pcalloc(pool, sizeof *sum->places * (apr_size_t)sum->count);
    XQ_EACH (const char, text, numbers) {
        decimal number = read_decimal(text);

        for (long place = number.high; place >= number.low; place--) {
            sum->places[place - sum->low] += (apr_int64_t)number.sign * next_digit(&number);
        }
    }
    sum->negative = !carry(sum);
    for (long i = 0; sum->negative && i < sum->count; i++) {
        sum->places[i] = -sum->places[i];
    }
    carry(sum);
    return true;
}

/* Write the places from `last` up. */
static const char *write_columns(apr_pool_t *pool, const columns *sum, long last)
{
    xq_buffer text = xq_buffer_make(pool);
    long units = -sum->low;
    long first = sum->count - 1;

    while (first > units && sum->places[first] == 0) {
        first--;
    }
    xq_put(&text, sum->negative ? "-" : "");
    for (long i = first; i >= last; i--) {
        xq_put(&text, i == units - 1 ? "." : "");
        xq_put_char(&text, (char)('0' + sum->places[i]));
    }
    return xq_buffer_text(&text);
}

const char *xq_emql_decimal_sum(apr_pool_t *pool, const xq_list *numbers)
{
    columns sum;

    return add_up(pool, numbers, 0, &sum) ? write_columns(pool, &sum, 0) : NULL;
}

const char *xq_emql_decimal_mean(apr_pool_t *pool, const xq_list *numbers)
{
    apr_int64_t divisor = xq_count(numbers);
    apr_int64_t remainder = 0;
    columns sum;
    long last = 0;

    if (divisor == 0 || !add_up(pool, numbers, MEAN_PLACES, &sum)) {
        return NULL;
    }
    for (long i = sum.count - 1; i >= 0; i--) {
        remainder = remainder * 10 + sum.places[i];
        sum.places[i] = remainder / divisor;
        remainder %= divisor;
    }
    sum.places[0] += remainder * 2 >= divisor;
    carry(&sum);
    while (last < -sum.low && sum.places[last] == 0) {
        last++;
    }
    return write_columns(pool, &sum, last);
}

/* Only distances from the first number are rounded, so that large numbers that lie close keep their spread.
 */
const char *xq_emql_decimal_deviation(apr_pool_t *pool, const xq_list *numbers)
{
    const char *first = xq_at(numbers, 0);
    const char *negated = *first == '-' ? first + 1 : apr_pstrcat(pool, "-", first, NULL);
    const char *distance = "";
    long double mean = 0;
    long double squares = 0;
    apr_pool_t *scratch;
    char text[32];

    apr_pool_create(&scratch, pool);
    for (int i = 0; distance && i < xq_count(numbers); i++) {
        apr_pool_clear(scratch);
        if ((distance = xq_emql_decimal_sum(scratch, XQ_LIST(scratch, xq_at(numbers, i), negated)))) {
            /* Welford's method. */
            long double value = strtold(distance, NULL);
            long double step = value - mean;

            mean += step / (i + 1);
            squares += step * (value - mean);
        }
    }
    apr_pool_destroy(scratch);
    if (!distance || !isfinite(squares)) {
        return NULL;
    }
    (void)snprintf(text, sizeof text, "%.16Lg", sqrtl(squares / xq_count(numbers)));
    return apr_pstrdup(pool, text);
}
