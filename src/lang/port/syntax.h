/* The grammar of port expressions, a subset of HTSQL. Names in the tree are in their label form. */
#ifndef XQ_LANG_PORT_SYNTAX_H
#define XQ_LANG_PORT_SYNTAX_H

#include "syntax/parser.h"

enum {
    XQ_HTSQL_IDENTITY = XQ_TOKEN_OWN, /* `[a.b]`; the text is what the brackets hold */
    XQ_HTSQL_REFERENCE = XQ_NODE_OWN, /* `$name` */
    XQ_HTSQL_GROUP,                   /* `(x)` */
    XQ_HTSQL_SET,                     /* `{x, y}` */
    XQ_HTSQL_LOCATE                   /* `rows[a.b]`; the text is the literal */
};

/*
 * Parse an expression, or `expression := expression` if `may_assign`, which gives an infix node. `x :f y`
 * gives a call. Fails with XQ_ERR_DEFINITION: "Failed to parse an HTSQL expression".
 */
const xq_node *xq_htsql_parse(apr_pool_t *pool, const char *source, bool may_assign, xq_error *error);

/* Source that parses, less the spaces that mean nothing. */
const char *xq_htsql_compact(apr_pool_t *pool, const char *source);

/* Whether `node` is that infix operator. */
bool xq_htsql_is_infix(const xq_node *node, const char *spelling);

/* Whether two trees are the same expression. */
bool xq_htsql_same(const xq_node *a, const xq_node *b);

#endif
