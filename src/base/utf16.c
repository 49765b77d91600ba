/* Decoding UTF-16. */
#include "base/utf16.h"

#include "base/text.h"

#include <assert.h>

enum {
    UNIT = 2,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    SURROGATES = 0x400 /* of each sort */
};

bool xq_is_utf16(const char *bytes, apr_size_t length)
{
    return length >= UNIT && (memcmp(bytes, "\xFF\xFE", UNIT) == 0 || memcmp(bytes, "\xFE\xFF", UNIT) == 0);
}

static apr_int32_t unit_at(const char *bytes, apr_size_t at)
{
    bool is_little_endian = *bytes == '\xFF';

    return (unsigned char)bytes[at + is_little_endian] << 8 | (unsigned char)bytes[at + !is_little_endian];
}

static bool is_among(apr_int32_t unit, apr_int32_t surrogates)
{
    return unit >= surrogates && unit < surrogates + SURROGATES;
}

bool xq_put_utf16(xq_buffer *out, const char *bytes, apr_size_t length)
{
    assert(xq_is_utf16(bytes, length));
    if (length % UNIT != 0) {
        return false;
    }
    for (apr_size_t at = UNIT; at < length; at += UNIT) {
        apr_int32_t character = unit_at(bytes, at);
        apr_int32_t next = at + UNIT < length ? unit_at(bytes, at + UNIT) : 0;

        if (is_among(character, HIGH_SURROGATES) && is_among(next, LOW_SURROGATES)) {
            character = 0x10000 + (character - HIGH_SURROGATES) * SURROGATES + next - LOW_SURROGATES;
            at += UNIT;
        }
        else if (is_among(character, HIGH_SURROGATES) || is_among(character, LOW_SURROGATES)) {
            return false;
        }
        xq_put_character(out, character);
    }
    return true;
}
