/* UTF-8, and the forms in which names are compared. The only user of utf8proc. */
#ifndef XQ_BASE_TEXT_H
#define XQ_BASE_TEXT_H

#include "base/buffer.h"
#include "base/error.h"

/* Whether two strings are equal. A NULL equals nothing. */
static inline bool xq_text_is(const char *text, const char *other)
{
    return text && other && strcmp(text, other) == 0;
}

/* The number of leading bytes that are well-formed UTF-8. */
apr_size_t xq_utf8_span(const char *text, apr_size_t length);

/* Fail with XQ_ERR_INPUT, naming `what`, if the bytes are not UTF-8 or hold a zero. */
bool xq_check_text(const char *text, apr_size_t length, const char *what, xq_error *error);

/* The bytes of the byte order mark with which some editors and shells start a file; 0 if there is none. */
apr_size_t xq_bom_length(const char *text);

/* Decode the character at `*text` and step past it. A stray byte reads as U+FFFD; the terminator as 0. */
apr_int32_t xq_utf8_next(const char **text);

void xq_put_character(xq_buffer *buffer, apr_int32_t character);

/* The number of characters in `length` bytes. */
apr_size_t xq_utf8_count(const char *text, apr_size_t length);

/* `text`; or, if it is too long to quote in a message, its start and three dots. */
const char *xq_excerpt(apr_pool_t *pool, const char *text);

/* The columns that the text takes on a terminal. */
apr_size_t xq_utf8_width(const char *text);

/* Whether a character is a letter or a digit of any script. */
bool xq_is_alphanumeric(apr_int32_t character);

/* Write, in ASCII, a regular expression of PostgreSQL's for a whole text of such characters, `_` and `-`. */
void xq_write_word_pattern(char *pattern, apr_size_t size);

/* Whether it combines with the character before, as a separate accent or a vowel sign of Hindi does. */
bool xq_is_combining(apr_int32_t character);

const char *xq_lower_case(apr_pool_t *pool, const char *text);

/* A name as ports and MQL spell it: NFC, lower case, `_` for other characters and before a first digit. */
const char *xq_name_label(apr_pool_t *pool, const char *name);

/* A name as OData spells it: NFC, `_` for what an identifier cannot hold, and before what cannot start one.
 */
const char *xq_name_identifier(apr_pool_t *pool, const char *name);

/* A name less its case and underscores, by which `InvoiceLine` and `invoice_line` match. */
const char *xq_name_loose(apr_pool_t *pool, const char *name);

/* A name's runs of letters and digits, each capitalised, with `joint` between: `Unit Price`. */
const char *xq_name_title(apr_pool_t *pool, const char *name, const char *joint);

/* The string of `candidates` that `name` is most likely a misspelling of, or NULL. */
const char *xq_name_nearest(apr_pool_t *pool, const char *name, const xq_list *candidates);

/*
 * Whether one name is a slip for the other, both in xq_name_loose's form: they are equal but for a final `s`,
 * or `name` has four letters or more and `given` is one edit or one swap away from it.
 */
bool xq_name_is_near(const char *given, const char *name);

/* Whether the `length` bytes at `text` are a uuid in its usual form, in either case. */
bool xq_is_uuid(const char *text, apr_size_t length);

/* Whether all of `text` matches `pattern`, in which `*` is any run of characters. */
bool xq_wildcard_match(const char *pattern, const char *text);

/* The parts of `text` between `separator`s, empty ones too. */
xq_list *xq_split(apr_pool_t *pool, const char *text, char separator);

/* The strings of `parts` with `joint` between them. */
const char *xq_join(apr_pool_t *pool, const xq_list *parts, const char *joint);

/* `text` less the ASCII white space at its ends. */
const char *xq_trim(apr_pool_t *pool, const char *text);

#endif
