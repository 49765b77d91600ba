/* The spaces and quotes that stand in for plain ones. */
#include "base/typography.h"

#include "base/text.h"

#include <apr_lib.h>

apr_size_t xq_space_length(const char *text)
{
    static const struct {
        apr_int32_t first, last;
    } spaces[] = {{0x0085, 0x0085}, {0x00A0, 0x00A0}, {0x1680, 0x1680}, {0x2000, 0x200B}, {0x200E, 0x200F},
                  {0x2028, 0x202F}, {0x205F, 0x2060}, {0x2066, 0x2069}, {0x3000, 0x3000}, {0xFEFF, 0xFEFF}};
    const char *end = text;
    apr_int32_t character;

    if (apr_isascii(*text)) {
        return apr_isspace(*text) ? 1 : 0;
    }
    character = xq_utf8_next(&end);
    for (int i = 0; i < XQ_LENGTH(spaces); i++) {
        if (character >= spaces[i].first && character <= spaces[i].last) {
            return (apr_size_t)(end - text);
        }
    }
    return 0;
}

const char *xq_skip_spaces(const char *text)
{
    apr_size_t length;

    while ((length = xq_space_length(text)) > 0) {
        text += length;
    }
    return text;
}

char xq_curly_quote(const char *text)
{
    apr_int32_t character = xq_utf8_next(&text);

    if (character >= 0x2018 && character <= 0x201B) {
        return '\'';
    }
    return character >= 0x201C && character <= 0x201F ? '"' : '\0';
}
