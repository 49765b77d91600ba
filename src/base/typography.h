/* The spaces and quotes that word processors, chat programs and web pages put in place of plain ones. */
#ifndef XQ_BASE_TYPOGRAPHY_H
#define XQ_BASE_TYPOGRAPHY_H

#include <apr.h>

/*
 * The bytes of the space at `text`; 0 if there is none. Besides Unicode's white space it may be a zero-width
 * space, a byte order mark or a mark of direction. The two joiners are not spaces, since words need them.
 */
apr_size_t xq_space_length(const char *text);

/* The first character of `text` that is no such space. */
const char *xq_skip_spaces(const char *text);

/* The straight quote, `'` or `"`, that the curly quote at `text` stands for; 0 if there is none. */
char xq_curly_quote(const char *text);

/* The bytes of any curly quote. */
enum {
    XQ_CURLY_LENGTH = 3
};

#endif
