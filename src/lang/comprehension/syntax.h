/* The syntax of comprehensions: the part of Python's expression grammar that docs/comprehensions.md lists. */
#ifndef XQ_LANG_COMPREHENSION_SYNTAX_H
#define XQ_LANG_COMPREHENSION_SYNTAX_H

#include "syntax/parser.h"

/*
 * Besides these, a tree has the parser's own kinds. A number's text is valid JSON. `a < b < c` is read as
 * `(a < b) & (b < c)`, with one node for both `b`s, so a walk must bound its work as well as its depth.
 */
enum {
    XQ_PY_NODE_CONSTANT = XQ_NODE_OWN, /* `text` is true, false or null */
    XQ_PY_NODE_THIS,                   /* this('name'): `text` is so spelled, and the child's as written */
    XQ_PY_NODE_ATTRIBUTE,              /* `text` of the child */
    XQ_PY_NODE_METHOD,                 /* what is called, which is no plain name, and then the arguments */
    XQ_PY_NODE_KEYWORD,                /* an argument or a member called `text`; the child is its value */
    XQ_PY_NODE_STAR,
    XQ_PY_NODE_SUBSCRIPT, /* a value and an index, or a value and a slice's two bounds */
    XQ_PY_NODE_TUPLE,     /* or a list */
    XQ_PY_NODE_DICT,
    XQ_PY_NODE_CONDITIONAL, /* the condition, and the two values */
    XQ_PY_NODE_LAMBDA,      /* the parameters, and last the body */
    XQ_PY_NODE_GENERATOR,   /* the selection, and then the clauses: each a FOR, or else a condition */
    XQ_PY_NODE_FOR          /* `text` is the variable, and the child what it draws from */
};

/* Parse a query, whose outer parentheses are optional. Every failure is an XQ_ERR_SYNTAX. */
const xq_node *xq_py_parse(apr_pool_t *pool, const char *text, xq_error *error);

/* Parse the text of a request parameter, which may be a lambda. Its nodes and errors have no offsets. */
const xq_node *xq_py_parse_option(apr_pool_t *pool, const char *text, xq_error *error);

/* The function that a prefix or infix node stands for: `add` for `+`. For `in` it is `in_`. */
const char *xq_py_operator_name(const xq_node *node);

/* Whether the node is a call of the function `name`. */
bool xq_py_is_call(const xq_node *node, const char *name);

#endif
