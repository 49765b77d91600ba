/* The operator `~`: a search for words, in a subset of Lucene's syntax. */
#ifndef XQ_LANG_TQL_SEARCH_H
#define XQ_LANG_TQL_SEARCH_H

#include "query/bind.h"
#include "syntax/parser.h"

/*
 * Whether `text` meets the search that `value` spells; never null. Fails with XQ_ERR_TYPE if it is no text,
 * and at the value with XQ_CODE_INVALID_SEARCH.
 */
const xq_expr *xq_tql_search(xq_binder *b, const xq_expr *text, const xq_node *value);

#endif
