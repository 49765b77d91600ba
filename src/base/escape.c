/* Keeping a user's text as text in JSON, markup and URLs. */
#include "base/escape.h"

#include <apr_lib.h>

static void put_json_escape(xq_buffer *buffer, char c)
{
    static const char plain[] = "\"\\\n\r\t\b\f";
    static const char escaped[] = "\"\\nrtbf";
    const char *found = c ? strchr(plain, c) : NULL;

    xq_put_char(buffer, '\\');
    if (found) {
        xq_put_char(buffer, escaped[found - plain]);
    }
    else {
        xq_put(buffer, "u00");
        xq_put_hex(buffer, &c, 1);
    }
}

/* The bytes that cannot stand in a JSON string as they are. */
static const bool json_special[256] = {[0 ... 0x1F] = true, ['"'] = true, ['\\'] = true};

/* Most of a large answer passes through here, so the text is copied as it is read. */
void xq_put_json_string(xq_buffer *buffer, const char *text, apr_size_t length)
{
    char *out = xq_reserve(buffer, length + 2);

    *out++ = '"';
    for (apr_size_t i = 0; i < length; i++) {
        char c = text[i];

        if (json_special[(unsigned char)c]) {
            xq_commit(buffer, out);
            put_json_escape(buffer, c);
            out = xq_reserve(buffer, length - i);
        }
        else {
            *out++ = c;
        }
    }
    *out++ = '"';
    xq_commit(buffer, out);
}

static const char *markup_for(unsigned char c)
{
    switch (c) {
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '&':
        return "&amp;";
    case '"':
        return "&quot;";
    case '\t':
        return "&#x09;";
    case '\n':
        return "&#x0A;";
    case '\r':
        return "&#x0D;";
    default:
        return c < 0x20 || c == 0x7F ? "\xEF\xBF\xBD" : NULL;
    }
}

void xq_put_markup(xq_buffer *buffer, const char *text, apr_size_t length)
{
    for (apr_size_t i = 0; i < length; i++) {
        const char *markup = markup_for((unsigned char)text[i]);

        if (markup) {
            xq_put(buffer, markup);
        }
        else if (i + 2 < length && memcmp(text + i, "\xEF\xBF", 2) == 0
                 && (unsigned char)text[i + 2] >= 0xBE) {
            /* U+FFFE and U+FFFF are valid UTF-8, but not XML. */
            xq_put(buffer, "\xEF\xBF\xBD");
            i += 2;
        }
        else {
            xq_put_char(buffer, text[i]);
        }
    }
}

void xq_put_percent(xq_buffer *buffer, const char *text, apr_size_t length, const char *safe)
{
    static const char digits[] = "0123456789ABCDEF";

    for (apr_size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)text[i];

        if (c != 0 && apr_isascii(c) && (apr_isalnum(c) || strchr(safe, c))) {
            xq_put_char(buffer, text[i]);
        }
        else {
            xq_put_bytes(buffer, (char[]){'%', digits[c >> 4], digits[c & 15]}, 3);
        }
    }
}
