/* Decoding `numeric` and floats. */
#include "engine/internal.h"

#include "base/digits.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* A `numeric` is four 16-bit words, then its digits in base 10000. */
enum {
    HEADER = 8,
    NEGATIVE = 0x4000,
    NOT_A_NUMBER = 0xC000,
    INFINITE = 0xD000,
    NEGATIVE_INFINITE = 0xF000
};

static unsigned word_at(const char *bytes, int index)
{
    apr_uint16_t word;

    memcpy(&word, bytes + index * sizeof word, sizeof word);
    return ntohs(word);
}

/* The digit at `index`, of which there are `count`. Those beyond them are zero. */
static unsigned digit_at(const char *bytes, int count, int index)
{
    return index >= 0 && index < count ? word_at(bytes + HEADER, index) : 0;
}

bool xq_put_numeric(xq_buffer *out, const char *bytes, int length, bool *finite)
{
    int count = length >= HEADER ? (int)word_at(bytes, 0) : 0;
    int weight, scale;
    unsigned sign, first;
    char *at;

    if (length != HEADER + 2 * count) {
        return false;
    }
    weight = (apr_int16_t)word_at(bytes, 1);
    sign = word_at(bytes, 2);
    scale = (int)word_at(bytes, 3);
    *finite = sign < NOT_A_NUMBER;
    xq_put_if(out, sign == NEGATIVE || sign == NEGATIVE_INFINITE, "-");
    if (!*finite) {
        xq_put(out, sign == NOT_A_NUMBER ? "NaN" : "Infinity");
        return true;
    }
    at = xq_reserve(out, (apr_size_t)4 * abs(weight) + scale + (apr_size_t)2 * XQ_WORD_DIGITS);
    first = weight < 0 ? 0 : digit_at(bytes, count, 0);
    at = xq_write_digits(at, first, xq_count_digits(first));
    for (int i = 1; i <= weight; i++) {
        at = xq_write_digits(at, digit_at(bytes, count, i), 4);
    }
    *at = '.';
    at += scale > 0;
    for (int done = 0; done < scale; done += 4) {
        xq_write_digits(at + done, digit_at(bytes, count, weight + 1 + done / 4), 4);
    }
    xq_commit(out, at + scale);
    return true;
}

/* Append `value` if a plain decimal of at most `digits` digits reads back as it. printf takes ten times
 * longer. */
static bool put_short_decimal(xq_buffer *out, double value, int digits, bool is_narrow)
{
    double size = fabs(value);
    double bound = is_narrow ? 1e6 : 1e15;
    apr_uint64_t scale = 1;

    for (int places = 0; size >= 1e-4 && places <= digits && size * (double)scale < bound - 1;
         places++, scale *= 10) {
        apr_uint64_t whole = (apr_uint64_t)llrint(size * (double)scale);
        /* Both are exact, so the quotient is rounded just as reading the decimal would round it. */
        double quotient = (double)whole / (double)scale;

        if ((is_narrow ? (float)quotient : quotient) == size) {
            xq_put_if(out, value < 0, "-");
            xq_put_padded(out, whole / scale, 1);
            if (places > 0) {
                xq_put_char(out, '.');
                xq_put_padded(out, whole % scale, places);
            }
            return true;
        }
    }
    return false;
}

void xq_put_float(xq_buffer *out, const char *bytes, int length, bool *finite)
{
    apr_uint64_t wide_bits = (apr_uint64_t)xq_read_integer(bytes, length);
    apr_uint32_t narrow_bits = (apr_uint32_t)wide_bits;
    bool is_narrow = length == 4;
    char text[48];
    float narrow;
    double value;
    int digits;

    memcpy(&narrow, &narrow_bits, sizeof narrow);
    memcpy(&value, &wide_bits, sizeof value);
    value = is_narrow ? narrow : value;
    if (!(*finite = isfinite(value))) {
        xq_put_if(out, value < 0, "-");
        xq_put(out, isnan(value) ? "NaN" : "Infinity");
        return;
    }
    digits = is_narrow ? FLT_DIG : DBL_DIG;
    if (put_short_decimal(out, value, digits, is_narrow)) {
        return;
    }
    /* If fewer digits than the type keeps would do, %g drops the zeros; but a subnormal keeps fewer. */
    digits = fabs(value) < (is_narrow ? FLT_MIN : DBL_MIN) ? 1 : digits;
    do {
        (void)snprintf(text, sizeof text, "%.*g", digits, value);
    } while (digits++ < DBL_DECIMAL_DIG
             && (is_narrow ? strtof(text, NULL) != narrow : strtod(text, NULL) != value));
    xq_put(out, text);
}
