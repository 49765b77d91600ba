/* Writing decimal digits with no loop. Numbers are most of what a large answer costs to make. */
#ifndef XQ_BASE_DIGITS_H
#define XQ_BASE_DIGITS_H

#include <apr.h>
#include <string.h>

/* A word holds this many digits, and so a number below the bound. */
enum {
    XQ_WORD_DIGITS = 8,
    XQ_WORD_BOUND = 100000000
};

static inline int xq_count_digits(apr_uint32_t value)
{
    return value < 10000 ? 1 + (value >= 10) + (value >= 100) + (value >= 1000)
                         : 5 + (value >= 100000) + (value >= 1000000) + (value >= 10000000);
}

/*
 * Write the last `count` digits, 1 to XQ_WORD_DIGITS, of a value below XQ_WORD_BOUND, and return their end.
 * A whole word is stored, so there must be room for that.
 */
static inline char *xq_write_digits(char *to, apr_uint32_t value, int count)
{
    /* The word is split into halves, quarters and bytes. One product divides them all: by 100, then by 10. */
    apr_uint64_t word = value / 10000 | (apr_uint64_t)(value % 10000) << 32;
    apr_uint64_t quotients = word * 10486 >> 20 & APR_UINT64_C(0x0000007F0000007F);

    word = quotients | (word - quotients * 100) << 16;
    quotients = word * 103 >> 10 & APR_UINT64_C(0x000F000F000F000F);
    word = quotients | (word - quotients * 10) << 8 | APR_UINT64_C(0x0101010101010101) * '0';
    word >>= 8 * (XQ_WORD_DIGITS - count);
    word = APR_IS_BIGENDIAN ? __builtin_bswap64(word) : word;
    memcpy(to, &word, sizeof word);
    return to + count;
}

#endif
