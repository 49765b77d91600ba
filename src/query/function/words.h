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

/*
 * These two take the words of `text`, which is in lower case, as its collation knows letters and digits.
 */

/* Whether one is from `low` to `high` by code point. A bound may be NULL, and is left out if `excludes` it.
 */
const xq_expr *xq_has_word_between(xq_binder *b, const xq_expr *text, const xq_expr *low, bool excludes_low,
                                   const xq_expr *high, bool excludes_high);

/* Whether it has the phrase `words`, all different, as Lucene finds one whose words may move by `distance`.
 */
const xq_expr *xq_has_words_near(xq_binder *b, const xq_expr *text, const xq_expr *words, int distance);

#endif
