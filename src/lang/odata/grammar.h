/* What the files of the parser share. */
#ifndef XQ_LANG_ODATA_GRAMMAR_H
#define XQ_LANG_ODATA_GRAMMAR_H

#include "lang/odata/odata.h"

/* scanner.c: the `scan` of a grammar. The second is for where `10:20` is two numbers, as in a case(). */
bool xq_odata_scan(xq_parser *parser, xq_token *token);
bool xq_odata_scan_before_colon(xq_parser *parser, xq_token *token);

/* syntax.c: expressions. */

extern const xq_grammar xq_odata_grammar;

static inline xq_node *xq_odata_start_node(xq_parser *parser, int kind, const char *text)
{
    return xq_node_new(parser, kind, text, parser->token.offset);
}

/* A name, with any dots in it. */
xq_node *xq_odata_parse_name(xq_parser *parser);

/* A name, and the arguments in any brackets after it. */
xq_node *xq_odata_parse_step(xq_parser *parser);

xq_node *xq_odata_parse_value(xq_parser *parser);

/* Add to `node` what `parse` gives, once or more with `separator` between. */
xq_node *xq_odata_parse_some(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *),
                             const char *separator);

/* The same between round brackets. */
xq_node *xq_odata_parse_bracketed(xq_parser *parser, xq_node *node, xq_node *(*parse)(xq_parser *),
                                  const char *separator);

/* The same as a new list, with commas. */
xq_node *xq_odata_parse_list(xq_parser *parser, xq_node *(*parse)(xq_parser *));

/* Fail with XQ_CODE_NOT_IMPLEMENTED at the current token. Returns NULL. */
xq_node *xq_odata_parser_lacks(xq_parser *parser, const char *what);

/* option_syntax.c. */

/* `name=value`, as the standard has it inside brackets. */
xq_node *xq_odata_parse_option(xq_parser *parser);

/* An expression with its `asc` or `desc`. */
xq_node *xq_odata_parse_key(xq_parser *parser);

/* search_syntax.c: a search that starts at `offset`. It ends at any `;` or `)` that is not its own. */
xq_node *xq_odata_parse_search(xq_parser *parser, int offset);

/* apply_syntax.c. */
xq_node *xq_odata_parse_computed(xq_parser *parser);
xq_node *xq_odata_parse_sequence(xq_parser *parser);

#endif
