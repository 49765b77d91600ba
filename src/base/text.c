/* UTF-8, and the forms in which names are compared. */
#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <stdlib.h>
#include <utf8proc.h>

enum {
    REPLACEMENT = 0xFFFD,
    LONGEST_SUGGESTED = 128
};

apr_size_t xq_utf8_span(const char *text, apr_size_t length)
{
    apr_size_t at = 0;

    while (at < length) {
        utf8proc_int32_t character;
        utf8proc_ssize_t size = 1;

        if ((unsigned char)text[at] >= 0x80) {
            size = utf8proc_iterate((const utf8proc_uint8_t *)text + at, (utf8proc_ssize_t)(length - at),
                                    &character);
        }
        if (size < 1) {
            break;
        }
        at += (apr_size_t)size;
    }
    return at;
}

bool xq_check_text(const char *text, apr_size_t length, const char *what, xq_error *error)
{
    if (xq_utf8_span(text, length) < length) {
        return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "invalid UTF-8 in %s", what);
    }
    if (length > 0 && memchr(text, 0, length)) {
        return xq_fail_detail(error, XQ_ERR_INPUT, "Got ill-formed input", "a NUL character in %s", what);
    }
    return true;
}

apr_size_t xq_bom_length(const char *text)
{
    static const char mark[] = "\xEF\xBB\xBF";

    return strncmp(text, mark, strlen(mark)) == 0 ? strlen(mark) : 0;
}

apr_int32_t xq_utf8_next(const char **text)
{
    utf8proc_int32_t character = (unsigned char)**text;
    utf8proc_ssize_t size = character != 0;

    if (character >= 0x80) {
        size = utf8proc_iterate((const utf8proc_uint8_t *)*text, (utf8proc_ssize_t)strnlen(*text, 4),
                                &character);
        if (size < 1) {
            size = 1;
            character = REPLACEMENT;
        }
    }
    *text += size;
    return character;
}

void xq_put_character(xq_buffer *buffer, apr_int32_t character)
{
    buffer->length += (apr_size_t)utf8proc_encode_char(character, (utf8proc_uint8_t *)xq_reserve(buffer, 4));
}

apr_size_t xq_utf8_count(const char *text, apr_size_t length)
{
    apr_size_t count = 0;

    for (apr_size_t i = 0; i < length; i++) {
        count += (text[i] & 0xC0) != 0x80;
    }
    return count;
}

const char *xq_excerpt(apr_pool_t *pool, const char *text)
{
    if (strnlen(text, XQ_MAX_NAME + 1) <= XQ_MAX_NAME) {
        return text;
    }
    return apr_pstrcat(pool, apr_pstrmemdup(pool, text, xq_utf8_span(text, XQ_MAX_NAME)), "...", NULL);
}

apr_size_t xq_utf8_width(const char *text)
{
    apr_size_t width = 0;

    while (*text) {
        width += (apr_size_t)utf8proc_charwidth(xq_utf8_next(&text));
    }
    return width;
}

bool xq_is_alphanumeric(apr_int32_t character)
{
    utf8proc_category_t category = utf8proc_category(character);

    return (category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_LO)
           || (category >= UTF8PROC_CATEGORY_ND && category <= UTF8PROC_CATEGORY_NO);
}

void xq_write_word_pattern(char *pattern, apr_size_t size)
{
    enum {
        RUN = sizeof "\\U00000000-\\U00000000"
    };
    char *end = apr_cpystrn(pattern, "^[", size);

    for (apr_int32_t first = 0; first <= 0x10FFFF && end + RUN + RUN < pattern + size; first++) {
        apr_int32_t last = first;

        if (xq_is_alphanumeric(first)) {
            while (xq_is_alphanumeric(last + 1)) {
                last++;
            }
            end += apr_snprintf(end, RUN, "\\U%08x-\\U%08x", first, last);
            first = last;
        }
    }
    apr_cpystrn(end, "_-]+$", RUN);
}

bool xq_is_uuid(const char *text, apr_size_t length)
{
    static const char form[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

    for (apr_size_t i = 0; i < length && form[i]; i++) {
        if (form[i] == '-' ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return length == strlen(form);
}

bool xq_is_combining(apr_int32_t character)
{
    utf8proc_category_t category = utf8proc_category(character);

    return category == UTF8PROC_CATEGORY_MN || category == UTF8PROC_CATEGORY_MC;
}

const char *xq_lower_case(apr_pool_t *pool, const char *text)
{
    xq_buffer lower = xq_buffer_make(pool);

    while (*text) {
        xq_put_character(&lower, utf8proc_tolower(xq_utf8_next(&text)));
    }
    return xq_buffer_text(&lower);
}

static const char *compose(apr_pool_t *pool, const char *name)
{
    const char *at = name;
    utf8proc_uint8_t *composed;

    while (*at && apr_isascii(*at)) {
        at++;
    }
    if (*at && (composed = utf8proc_NFC((const utf8proc_uint8_t *)name))) {
        name = apr_pstrdup(pool, (const char *)composed);
        free(composed);
    }
    return name;
}

const char *xq_name_label(apr_pool_t *pool, const char *name)
{
    xq_buffer label = xq_buffer_make(pool);

    for (name = compose(pool, name); *name;) {
        apr_int32_t character = utf8proc_tolower(xq_utf8_next(&name));

        if (label.length == 0 && utf8proc_category(character) == UTF8PROC_CATEGORY_ND) {
            xq_put_char(&label, '_');
        }
        xq_put_character(&label, xq_is_alphanumeric(character) ? character : '_');
    }
    return xq_buffer_text(&label);
}

const char *xq_name_identifier(apr_pool_t *pool, const char *name)
{
    xq_buffer identifier = xq_buffer_make(pool);

    for (name = compose(pool, name); *name;) {
        apr_int32_t character = xq_utf8_next(&name);
        utf8proc_category_t category = utf8proc_category(character);
        bool is_inner = category == UTF8PROC_CATEGORY_ND || xq_is_combining(character);
        bool is_kept = is_inner || (xq_is_alphanumeric(character) && category != UTF8PROC_CATEGORY_NO);

        xq_put_if(&identifier, identifier.length == 0 && is_inner, "_");
        xq_put_character(&identifier, is_kept ? character : '_');
    }
    return xq_buffer_text(&identifier);
}

const char *xq_name_loose(apr_pool_t *pool, const char *name)
{
    xq_buffer loose = xq_buffer_make(pool);

    for (name = compose(pool, name); *name;) {
        apr_int32_t character = utf8proc_tolower(xq_utf8_next(&name));

        if (character != '_') {
            xq_put_character(&loose, character);
        }
    }
    return xq_buffer_text(&loose);
}

const char *xq_name_title(apr_pool_t *pool, const char *name, const char *joint)
{
    xq_buffer title = xq_buffer_make(pool);
    bool starts_word = true;

    while (*name) {
        apr_int32_t character = xq_utf8_next(&name);

        if (xq_is_alphanumeric(character)) {
            xq_put(&title, starts_word && title.length > 0 ? joint : "");
            xq_put_character(&title, starts_word ? utf8proc_totitle(character) : character);
        }
        starts_word = !xq_is_alphanumeric(character);
    }
    return xq_buffer_text(&title);
}

/* The insertions, deletions, changes and swaps of bytes between two names of at most LONGEST_SUGGESTED. */
static int edit_distance(const char *a, int a_length, const char *b, int b_length)
{
    int rows[3][LONGEST_SUGGESTED + 1] = {{0}};

    for (int i = 0; i <= a_length; i++) {
        int *row = rows[i % 3];
        const int *above = rows[(i + 2) % 3];

        for (int j = 0; j <= b_length; j++) {
            int best = i + j;

            if (i > 0 && j > 0) {
                best = above[j - 1] + (a[i - 1] != b[j - 1]);
                best = above[j] + 1 < best ? above[j] + 1 : best;
                best = row[j - 1] + 1 < best ? row[j - 1] + 1 : best;
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]
                && rows[(i + 1) % 3][j - 2] < best) {
                best = rows[(i + 1) % 3][j - 2] + 1;
            }
            row[j] = best;
        }
    }
    return rows[a_length % 3][b_length];
}

const char *xq_name_nearest(apr_pool_t *pool, const char *name, const xq_list *candidates)
{
    const char *wanted = xq_name_loose(pool, xq_excerpt(pool, name));
    int length = (int)strnlen(wanted, LONGEST_SUGGESTED + 1);
    int to_beat = length < 3 ? 1 : 2 + length / 5;
    const char *nearest = NULL;

    XQ_EACH (const char, candidate, candidates) {
        const char *loose = xq_name_loose(pool, candidate);
        int other = (int)strnlen(loose, LONGEST_SUGGESTED + 1);
        int distance = length > LONGEST_SUGGESTED || other > LONGEST_SUGGESTED
                           ? to_beat
                           : edit_distance(wanted, length, loose, other);

        if (distance < to_beat) {
            to_beat = distance;
            nearest = candidate;
        }
    }
    return nearest;
}

static const char *after_character(const char *text)
{
    xq_utf8_next(&text);
    return text;
}

bool xq_name_is_near(const char *given, const char *name)
{
    bool is_long = xq_utf8_count(name, strlen(name)) >= 4;
    const char *given_next = given;
    const char *name_next = name;
    apr_int32_t given_letter, name_letter;

    /* Pass over the letters that they share. What is left must differ only at its start. */
    do {
        given = given_next;
        name = name_next;
        given_letter = xq_utf8_next(&given_next);
        name_letter = xq_utf8_next(&name_next);
    } while (given_letter == name_letter && given_letter != 0);
    if (!is_long) {
        const char *rest = *given ? given : name;

        return (!*given || !*name) && (!*rest || strcmp(rest, "s") == 0);
    }
    if (strcmp(given_next, name_next) == 0 || strcmp(given_next, name) == 0
        || strcmp(given, name_next) == 0) {
        return true;
    }
    return strcmp(after_character(given_next), after_character(name_next)) == 0
           && xq_utf8_next(&given_next) == name_letter && xq_utf8_next(&name_next) == given_letter;
}

bool xq_wildcard_match(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *resume = NULL;

    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            resume = text;
        }
        else if (*pattern == *text) {
            pattern++;
            text++;
        }
        else if (after_star) {
            pattern = after_star;
            text = ++resume;
        }
        else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

xq_list *xq_split(apr_pool_t *pool, const char *text, char separator)
{
    xq_list *parts = xq_list_new(pool);
    const char *end;

    while ((end = strchr(text, separator))) {
        xq_push(parts, apr_pstrmemdup(pool, text, (apr_size_t)(end - text)));
        text = end + 1;
    }
    xq_push(parts, apr_pstrdup(pool, text));
    return parts;
}

const char *xq_join(apr_pool_t *pool, const xq_list *parts, const char *joint)
{
    xq_buffer joined = xq_buffer_make(pool);

    for (int i = 0; i < xq_count(parts); i++) {
        xq_put(&joined, i > 0 ? joint : "");
        xq_put(&joined, xq_at(parts, i));
    }
    return xq_buffer_text(&joined);
}

const char *xq_trim(apr_pool_t *pool, const char *text)
{
    apr_size_t length;

    while (apr_isspace(*text)) {
        text++;
    }
    length = strlen(text);
    while (length > 0 && apr_isspace(text[length - 1])) {
        length--;
    }
    return text[length] ? apr_pstrmemdup(pool, text, length) : text;
}
