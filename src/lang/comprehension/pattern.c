/*
 * Python's regular expressions as PostgreSQL's. The two look alike and differ in many details, such as `.`,
 * `$` and `\b`, so nothing is passed through: each piece is read, and written anew or refused.
 */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "query/function/python.h"

#include <apr_lib.h>
#include <apr_strings.h>

#define WORD "[:alnum:]_" XQ_PYTHON_OTHER_DIGITS
#define WORD_EDGE "(?:(?<=[" WORD "])(?![" WORD "])|(?<![" WORD "])(?=[" WORD "]))"

enum {
    /* PostgreSQL's own bound on a counted repeat. */
    MOST_COUNTED = 255
};

typedef struct {
    const char *at;
    xq_buffer out;
    xq_py_pattern *pattern;
    xq_error *error;
    int depth;
} reading;

static int read_alternatives(reading *r);

/* Returns 0, which is no piece's size. */
static int refuse(reading *r, const char *message)
{
    xq_error_set(r->error, XQ_ERR_VALUE, "a pattern %s", message);
    return 0;
}

static bool take(reading *r, const char *text)
{
    bool found = strncmp(r->at, text, strlen(text)) == 0;

    r->at += found ? strlen(text) : 0;
    return found;
}

static void put_character(reading *r, apr_int32_t character)
{
    if (character < 0x80 && apr_isalnum(character)) {
        xq_put_char(&r->out, (char)character);
    }
    else {
        xq_printf(&r->out, "\\U%08x", (unsigned)character);
    }
}

/* What stands between brackets for \d, \s or \w; or NULL. */
static const char *class_of(char letter)
{
    return letter == 'd'   ? XQ_PYTHON_DECIMALS
           : letter == 's' ? XQ_PYTHON_SPACES
           : letter == 'w' ? WORD
                           : NULL;
}

/* One character, which may be escaped; -1 for any other escape. */
static apr_int32_t read_character(reading *r)
{
    xq_buffer text = xq_buffer_make(r->out.pool);
    const char *start;

    if (!take(r, "\\") || (*r->at && !apr_isalnum(*r->at))) {
        return xq_utf8_next(&r->at);
    }
    if (!*r->at || !strchr("afnrtvxuU", *r->at) || !xq_py_scan_escape(&r->at, &text)) {
        refuse(r, "has an escape that is not supported, such as a reference to a group");
        return -1;
    }
    start = xq_buffer_text(&text);
    return xq_utf8_next(&start);
}

static int read_class(reading *r)
{
    xq_put(&r->out, take(r, "^") ? "[^" : "[");
    do {
        apr_int32_t first, last;

        if (!*r->at) {
            return refuse(r, "has a [ that is not closed");
        }
        if (*r->at == '\\' && class_of(r->at[1])) {
            xq_put(&r->out, class_of(r->at[1]));
            r->at += 2;
            if (*r->at == '-' && r->at[1] != ']') {
                return refuse(r, "has a bad range of characters");
            }
            continue;
        }
        first = last = read_character(r);
        if (*r->at == '-' && r->at[1] && r->at[1] != ']') {
            r->at++;
            last = read_character(r);
        }
        if (first < 0 || last < first) {
            return refuse(r, "has a bad range of characters");
        }
        put_character(r, first);
        if (last > first) {
            xq_put_char(&r->out, '-');
            put_character(r, last);
        }
    } while (!take(r, "]"));
    xq_put_char(&r->out, ']');
    return 1;
}

/* From just after its bracket. Returns its size. */
static int read_group(reading *r)
{
    static const char *const lookarounds[] = {"?=", "?!", "?<=", "?<!"};
    const char *opening = take(r, "?:") ? "?:" : "";
    int size;

    for (int i = 0; i < XQ_LENGTH(lookarounds) && !*opening; i++) {
        opening = take(r, lookarounds[i]) ? lookarounds[i] : "";
        r->pattern->is_linear &= !*opening;
    }
    if (!*opening && *r->at == '?') {
        return refuse(r, "may have (?:, look-arounds and, at its start, (?i), (?m) and (?s); name no groups");
    }
    if (++r->depth > XQ_MAX_NESTING) {
        return refuse(r, "nests too deeply");
    }
    r->pattern->groups += !*opening;
    /* PostgreSQL repeats a look-around only within a group. */
    xq_printf(&r->out, "(?:(%s", opening);
    size = read_alternatives(r);
    r->depth--;
    xq_put(&r->out, "))");
    return take(r, ")") ? size : refuse(r, "has a ( that is not closed");
}

/* Whether a test of position is next. */
static bool read_anchor(reading *r)
{
    bool by_lines = r->pattern->flags & XQ_PY_MULTILINE;
    const char *const anchors[][2] = {{"^", by_lines ? "(?<![^\\n])" : "^"},
                                      {"$", by_lines ? "(?![^\\n])" : "(?=\\n?$)"},
                                      {"\\A", "^"},
                                      {"\\Z", "$"},
                                      {"\\b", WORD_EDGE}};

    for (int i = 0; i < XQ_LENGTH(anchors); i++) {
        if (take(r, anchors[i][0])) {
            xq_put(&r->out, anchors[i][1]);
            return true;
        }
    }
    return false;
}

/* The bytes of the `{m,n}` at `at`; 0 if that is an ordinary brace. */
static apr_size_t count_length(const char *at)
{
    apr_size_t length = *at == '{' ? 1 + strspn(at + 1, "0123456789") : 0;

    length += length > 0 && at[length] == ',' ? 1 + strspn(at + length + 1, "0123456789") : 0;
    return length > 1 && at[length] == '}' ? length + 1 : 0;
}

static bool is_at_repeat(const reading *r)
{
    return (*r->at && strchr("*+?", *r->at)) || count_length(r->at) > 0;
}

static int read_atom(reading *r)
{
    const char *class = *r->at == '\\' ? class_of((char)apr_tolower(r->at[1])) : NULL;
    apr_int32_t character;

    if (is_at_repeat(r)) {
        return refuse(r, "has a repeat with nothing before it, or after another");
    }
    if (take(r, "(")) {
        return read_group(r);
    }
    if (take(r, "[")) {
        return read_class(r);
    }
    if (take(r, ".")) {
        xq_put(&r->out, r->pattern->flags & XQ_PY_DOTALL ? "." : "[^\\n]");
    }
    else if (class) {
        xq_printf(&r->out, "[%s%s]", apr_isupper(r->at[1]) ? "^" : "", class);
        r->at += 2;
    }
    else if ((character = read_character(r)) >= 0) {
        put_character(r, character);
    }
    return 1;
}

/* Returns how many copies of the atom PostgreSQL makes for it. */
static int read_repeat(reading *r)
{
    apr_size_t length = count_length(r->at);
    apr_int64_t least, most;
    char *end;

    if (length == 0) {
        xq_put_char(&r->out, *r->at++);
        return r->at[-1] == '+' ? 2 : 1;
    }
    least = r->at[1] == ',' ? 0 : apr_strtoi64(r->at + 1, NULL, 10);
    end = memchr(r->at, ',', length);
    most = !end ? least : end[1] == '}' ? -1 : apr_strtoi64(end + 1, NULL, 10);
    r->at += length;
    if (least > MOST_COUNTED || most > MOST_COUNTED || (most >= 0 && most < least)) {
        return refuse(r, "may count repeats only upwards, and to 255");
    }
    xq_printf(&r->out, most < 0 ? "{%d," : "{%d,%d", (int)least, (int)most);
    xq_put_char(&r->out, '}');
    return most > 0 ? (int)most : (int)least + 1;
}

/* Up to a closing bracket or the end. Returns the number of atoms, with the repeats multiplied out. */
static int read_alternatives(reading *r)
{
    int size = 0;

    while (*r->at && *r->at != ')' && !xq_failed(r->error)) {
        bool is_group = *r->at == '(';
        int piece;

        if (take(r, "|")) {
            xq_put_char(&r->out, '|');
            r->pattern->is_linear = false;
            continue;
        }
        if (read_anchor(r)) {
            continue;
        }
        piece = read_atom(r);
        if (is_at_repeat(r) && !xq_failed(r->error)) {
            piece = (piece > 0 ? piece : 1) * read_repeat(r);
            /* A lazy repeat finds a match wherever a greedy one does. */
            r->pattern->is_linear &= !take(r, "?") && !is_group;
        }
        if ((size += piece) > XQ_MAX_REPEATS) {
            xq_error_set(r->error, XQ_ERR_LIMIT,
                         "a pattern may have at most %d pieces, with its repeats multiplied out",
                         XQ_MAX_REPEATS);
        }
    }
    return xq_failed(r->error) ? 0 : size;
}

int xq_py_flag_of(char letter)
{
    return letter == 'i'   ? XQ_PY_IGNORECASE
           : letter == 'm' ? XQ_PY_MULTILINE
           : letter == 's' ? XQ_PY_DOTALL
                           : 0;
}

bool xq_py_read_pattern(apr_pool_t *pool, const char *text, int flags, xq_py_pattern *pattern,
                        xq_error *error)
{
    reading r = {text, xq_buffer_make(pool), pattern, error, 0};
    apr_size_t letters = strncmp(text, "(?", 2) == 0 ? strspn(text + 2, "ims") : 0;

    if (strlen(text) > XQ_MAX_PATTERN) {
        return xq_fail(error, XQ_ERR_LIMIT, "a pattern may have at most %d bytes", XQ_MAX_PATTERN);
    }
    *pattern = (xq_py_pattern){.flags = flags, .is_linear = true};
    if (letters > 0 && text[2 + letters] == ')') {
        for (r.at += 2; !take(&r, ")"); r.at++) {
            pattern->flags |= xq_py_flag_of(*r.at);
        }
    }
    read_alternatives(&r);
    if (*r.at) {
        refuse(&r, "has a ) that was not opened");
    }
    pattern->text = xq_buffer_text(&r.out);
    return !xq_failed(error);
}
