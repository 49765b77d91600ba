/* What the files of the parser share. */
#ifndef XQ_SYNTAX_INTERNAL_H
#define XQ_SYNTAX_INTERNAL_H

#include "syntax/parser.h"

/* advice.c: what to write instead, if the current token is unexpected because of a habit; or NULL. */
const char *xq_advice(const xq_parser *parser);

#endif
