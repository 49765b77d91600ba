/* The hooks by which the shared scanner reads TQL's words and strings. */
#ifndef XQ_LANG_TQL_SCANNER_H
#define XQ_LANG_TQL_SCANNER_H

#include "syntax/parser.h"

/* JSON's escapes, and `\'`. */
bool xq_tql_escape(const char **at, xq_buffer *out);

/* A word, as an XQ_TOKEN_NAME. */
bool xq_tql_scan_word(xq_parser *parser, xq_token *token);

/* The same inside a formula, where arithmetic ends a word, and a number is an XQ_TOKEN_NUMBER. */
bool xq_tql_scan_formula_word(xq_parser *parser, xq_token *token);

#endif
