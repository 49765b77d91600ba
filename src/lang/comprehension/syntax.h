/* A query as a syntax tree, with its options. Nothing here looks up a name. */
#ifndef XQ_LANG_COMPREHENSION_SYNTAX_H
#define XQ_LANG_COMPREHENSION_SYNTAX_H

#include "base/json.h"
#include "syntax/parser.h"

#include <apr_hash.h>

/*
 * token.c: the tokens that are Python's own, as hooks for the shared scanner.
 */

enum {
    XQ_PY_TOKEN_TEMPLATE = XQ_TOKEN_OWN /* an f-string */
};

/* An xq_grammar's `escape`. */
bool xq_py_scan_escape(const char **at, xq_buffer *out);

/* An xq_grammar's `scan`: a number, as JSON spells it; and a string with a prefix or in triple quotes. */
bool xq_py_scan(xq_parser *parser, xq_token *token);

/* Whether the token is a name, and not one of Python's keywords. */
bool xq_py_is_name(const xq_token *token);

/* How a string is written. */
typedef struct {
    const char *start, *end; /* of what is between the quotes; `end` is NULL if they are not closed */
    const char *after;
    bool is_raw, is_template, is_triple;
} xq_py_quoted;

/* The string that starts at `at`, with any prefix. `start` is NULL if there is none. */
xq_py_quoted xq_py_quoted_at(const char *at);

/* Copy the character or escape at `*at` of such a string, and step past it. False if the escape is bad. */
bool xq_py_unquote(const xq_py_quoted *string, const char **at, xq_buffer *out);

/* The text so copied; NULL, with a failure at `offset`, if PostgreSQL could not hold it. */
const char *xq_py_checked_text(xq_parser *parser, xq_buffer *text, int offset);

/*
 * syntax.c, brackets.c and template.c: the part of Python's expression grammar that docs/comprehensions.md
 * lists.
 */

/*
 * Besides these, a tree has the parser's own kinds. A number's text is valid JSON. `a < b < c` is read as
 * `a < b and b < c`, with one node for both `b`s, so a walk must bound its work as well as its depth.
 */
enum {
    XQ_PY_NODE_CONSTANT = XQ_NODE_OWN, /* `text` is true, false or null */
    XQ_PY_NODE_THIS,                   /* this('name'): `text` is so spelled, and the child's as written */
    XQ_PY_NODE_ATTRIBUTE,              /* `text` of the child */
    XQ_PY_NODE_METHOD,                 /* what is called, which is no plain name, and then the arguments */
    XQ_PY_NODE_KEYWORD,                /* an argument or a member called `text`; the child is its value */
    XQ_PY_NODE_STAR,
    XQ_PY_NODE_SUBSCRIPT,  /* a value and an index, or a value and a slice's two bounds */
    XQ_PY_NODE_TUPLE,      /* `text` is tuple or list */
    XQ_PY_NODE_DICT,       /* one whose keys are all string literals */
    XQ_PY_NODE_BUILTIN,    /* a set, another dict or an f-string, as a call of the built-in function `text` */
    XQ_PY_NODE_ASSIGNMENT, /* a name and its value */
    XQ_PY_NODE_CONDITIONAL, /* the condition, and the two values */
    XQ_PY_NODE_LAMBDA,      /* the parameters, and last the body */
    XQ_PY_NODE_GENERATOR,   /* the selection, and then the clauses: each a FOR, or else a condition */
    XQ_PY_NODE_FOR /* what it draws from, and its target: a name or a tuple of targets, as `text` spells it */
};

/*
 * Parse a query, whose outer parentheses are optional. Every failure is an XQ_ERR_SYNTAX. Each name that
 * stands as an operand or is called is added to `names`.
 */
const xq_node *xq_py_parse(apr_pool_t *pool, const char *text, apr_hash_t *names, xq_error *error);

/* The same for a request parameter, which may be a lambda. Its nodes and errors have no offsets. */
const xq_node *xq_py_parse_option(apr_pool_t *pool, const char *text, apr_hash_t *names, xq_error *error);

/* The function that a prefix or infix node stands for: `add` for `+`. For `in` it is `in_`. */
const char *xq_py_operator_name(const xq_node *node);

/* Whether the node is a call of the function `name`. */
bool xq_py_is_call(const xq_node *node, const char *name);

/* Whether the target of a `for` gives `name` a value. */
bool xq_py_target_has(const xq_node *target, const char *name);

/* A new node with one child; NULL if that is NULL. */
xq_node *xq_py_parent(xq_parser *parser, int kind, const char *text, int offset, const xq_node *child);

/* With `for` as the current token: the clauses of a generator. */
xq_node *xq_py_parse_clauses(xq_parser *parser, const xq_node *selection);

/* What stands between round or square brackets, up to `close`: a generator, items, or a lone expression. */
xq_node *xq_py_parse_contents(xq_parser *parser, int offset, const char *close);

/* With an opening bracket as the current token. `before` is what it follows, if it is a call or subscript. */
xq_node *xq_py_parse_brackets(xq_parser *parser, xq_node *before);

/* A lambda, if one is next; else an expression. */
xq_node *xq_py_parse_function(xq_parser *parser);

/* Strings and f-strings that stand side by side, as one. */
xq_node *xq_py_parse_strings(xq_parser *parser);

/*
 * these.c: a generator with the keywords of its `these(...)`.
 */

typedef struct {
    bool is_given;
    apr_int64_t value; /* 0 if it is not; small enough for two to be added */
} xq_py_bound;

typedef struct {
    xq_py_bound start, stop, step;
} xq_py_slice;

typedef struct {
    const xq_node *expression; /* with its sign */
    bool descending;
} xq_py_key;

typedef struct xq_py_these {
    const xq_node *generator;
    const xq_node *expression;    /* of a query that is no generator; `generator` then goes through it */
    const xq_list *selection;     /* of xq_node: the elements of a selected tuple, or the one expression */
    const xq_node *lambda;        /* with a parameter for each of those; NULL without an ordering */
    xq_list *keys;                /* of xq_py_key */
    const xq_py_slice *partition; /* or NULL */
    xq_json *values;              /* an object of the named values; NULL if there is none */
} xq_py_these;

/* Whether the node is a generator, a list comprehension or a call of `these`. */
bool xq_py_is_these(const xq_node *node);

/*
 * Read such a node, or a whole query. `parameters` is then an object of the request's, as JSON values, which
 * win over the keywords; and `names` gains those of an ordering. Otherwise both are NULL.
 */
const xq_py_these *xq_py_these_of(apr_pool_t *pool, const xq_node *node, const xq_json *parameters,
                                  apr_hash_t *names, xq_error *error);

/* A bound with that value, or with a nearer one that no number of results can tell from it. */
xq_py_bound xq_py_bound_at(apr_int64_t value);

/* A literal, with any sign before a number, as JSON; NULL if the node is anything else. */
const xq_json *xq_py_literal_json(apr_pool_t *pool, const xq_node *node);

#endif
