/* The tokens that are Python's own, as hooks for the shared scanner. */
#ifndef XQ_LANG_COMPREHENSION_TOKEN_H
#define XQ_LANG_COMPREHENSION_TOKEN_H

#include "syntax/parser.h"

/* An xq_grammar's `escape`. */
bool xq_py_scan_escape(const char **at, xq_buffer *out);

/* An xq_grammar's `scan`: a number, as JSON spells it; and the refusal of a string with a prefix. */
bool xq_py_scan(xq_parser *parser, xq_token *token);

/* Whether the token is a name, and not one of Python's keywords. */
bool xq_py_is_name(const xq_token *token);

#endif
