/*
 * One resource, several paths.
 *
 * The handlers answer to more spellings than a section matches: with a final slash or without, and for a
 * collection in any case. A rule that was written for one of them must hold for the others.
 */
#ifndef XQ_HTTP_SPELLING_H
#define XQ_HTTP_SPELLING_H

#include "http/exchange.h"

/* The words in the paths and patterns of those sections that do not apply to the request. */
const xq_list *xq_words_of_other_sections(const xq_exchange *x);

/*
 * Check that the request escapes no rule by its spelling. `names` are those of its resource below the
 * location, the usual one first, or NULL for the location itself; `rest` is what follows the name in the
 * path. Where it would, this fails, and the exchange then ends in an internal redirect to the spelling that
 * has the rule. Call it before reading the body.
 */
bool xq_check_spelling(xq_exchange *x, const xq_list *names, const char *rest);

#endif
