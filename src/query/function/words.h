/* Text as words: runs of ASCII letters and digits and of any other script's characters, whatever their case.
 */
#ifndef XQ_QUERY_FUNCTION_WORDS_H
#define XQ_QUERY_FUNCTION_WORDS_H

#include "query/bind.h"

/* In both functions `words` is a list of such words, and the result is never null. */

/* Whether each word is in at least one of `texts`, a list of xq_expr. */
const xq_expr *xq_has_words(xq_binder *b, const xq_list *texts, const xq_list *words);

/* The sum over `texts` of the share of each one's words that are among `words`, to six decimals. */
const xq_expr *xq_word_score(xq_binder *b, const xq_list *texts, const xq_list *words);

#endif
