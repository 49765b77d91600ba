/* The patterns of `~=`. */
#include "lang/mql/internal.h"

#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

#define SEPARATORS "\\u0001-/:-@\\[-`{-\\u007f"
#define SEPARATOR "[" SEPARATORS "]"
#define WORD_CHARACTER "[^" SEPARATORS "]"

typedef enum {
    EDGE, /* beyond the pattern's ends */
    SPACE,
    PUNCTUATION,
    STAR,
    LETTER, /* a word character, escaped or not */
    SYMBOL  /* an escaped separator */
} token_kind;

typedef struct {
    token_kind kind;
    const char *text; /* its one character */
} token;

/* The tokens, with an EDGE on each side. `*count` does not include those. NULL if a `\` ends the pattern. */
static token *scan(apr_pool_t *pool, const char *at, int *count)
{
    token *tokens = (token *)apr_pcalloc(pool, (strlen(at) + 2) * sizeof(token)) + 1;

    for (*count = 0; *at;) {
        bool is_escaped = *at == '\\';
        const char *start = at += is_escaped;
        token_kind kind = xq_mql_is_word_byte(*at) ? LETTER
                          : is_escaped             ? SYMBOL
                          : apr_isspace(*at)       ? SPACE
                          : *at == '*'             ? STAR
                                                   : PUNCTUATION;

        if (!xq_utf8_next(&at)) {
            return NULL;
        }
        if (kind != tokens[*count - 1].kind || (kind != SPACE && kind != STAR)) {
            tokens[(*count)++] = (token){kind, apr_pstrmemdup(pool, start, (apr_size_t)(at - start))};
        }
    }
    return tokens;
}

/* Take the white space off one end, and then an `anchor` with its white space. Returns whether it had one. */
static bool trim(token **end, int inward, char anchor)
{
    bool is_anchored = false;

    while ((*end)->kind == SPACE
           || (!is_anchored && (*end)->kind == PUNCTUATION && *(*end)->text == anchor)) {
        is_anchored |= (*end)->kind == PUNCTUATION;
        (*end)->kind = EDGE;
        *end += inward;
    }
    return is_anchored;
}

/* Whether a match has a word character at this end, and so must be kept from starting or ending in a word. */
static bool ends_in_word(const token *end, int inward)
{
    while (end->kind == PUNCTUATION) {
        end += inward;
    }
    return end->kind == LETTER || end->kind == STAR;
}

static bool starts_number(const token *at)
{
    if (at[-1].kind == LETTER || at[-1].kind == STAR) {
        return false;
    }
    while (at->kind == LETTER && apr_isdigit(*at->text)) {
        at++;
    }
    return at->kind != LETTER && at->kind != STAR;
}

/* The cases are spelled out, since what `~*` takes for one letter depends on the database's locale. */
static void put_letter(xq_buffer *out, const char *letter)
{
    const char *capital = xq_name_title(out->pool, letter, "");

    xq_printf(out, "[%s%s%s]", letter, capital, xq_lower_case(out->pool, *capital ? capital : letter));
}

static void put_token(xq_buffer *out, const token *at)
{
    switch (at->kind) {
    case SPACE:
        xq_put(out, SEPARATOR "+");
        break;
    case PUNCTUATION:
        xq_put(out, at[-1].kind == PUNCTUATION ? "" : SEPARATOR "*");
        break;
    case STAR:
        xq_put(out, at[-1].kind == LETTER || at[1].kind == LETTER ? WORD_CHARACTER "*"
                                                                  : "(?<!" WORD_CHARACTER ")" WORD_CHARACTER
                                                                    "+(?!" WORD_CHARACTER ")");
        break;
    case LETTER:
        xq_put(out, starts_number(at) ? "0*" : "");
        put_letter(out, at->text);
        break;
    default:
        xq_printf(out, "\\u%04x", (unsigned)*at->text);
    }
}

const char *xq_mql_pattern_regex(apr_pool_t *pool, const char *pattern)
{
    xq_buffer regex = xq_buffer_make(pool);
    int count;
    token *first = scan(pool, pattern, &count);
    token *last = first ? first + count - 1 : NULL;
    bool has_substance = false;
    bool from_start, to_end;

    if (!first) {
        return NULL;
    }
    from_start = trim(&first, 1, '^');
    to_end = trim(&last, -1, '$');
    xq_put(&regex, from_start ? "^" SEPARATOR "*" : ends_in_word(first, 1) ? "(?:^|" SEPARATOR ")" : "");
    for (const token *at = first; at <= last; at++) {
        has_substance |= at->kind >= STAR;
        put_token(&regex, at);
    }
    xq_put(&regex, to_end ? SEPARATOR "*$" : ends_in_word(last, -1) ? "(?:" SEPARATOR "|$)" : "");
    return has_substance ? xq_buffer_text(&regex) : NULL;
}
