/*
 * The scanner and the precedence-climbing parser that every text grammar shares.
 *
 * A language supplies an xq_grammar: its symbols, its operators, and hooks for what is its alone. Tokens are
 * scanned on demand, one ahead. A function that fails records XQ_ERR_SYNTAX or XQ_ERR_LIMIT, with an offset,
 * and returns NULL or false; from then on the current token is XQ_TOKEN_END, so that loops finish.
 *
 * In every grammar any space of base/typography.h parts tokens, and curly quotes may enclose a string.
 */
#ifndef XQ_SYNTAX_PARSER_H
#define XQ_SYNTAX_PARSER_H

#include "base/buffer.h"
#include "base/error.h"

typedef enum {
    XQ_TOKEN_END,
    XQ_TOKEN_NAME,   /* letters, digits and `_` of any script, not starting with a digit */
    XQ_TOKEN_NUMBER, /* digits, with a fraction or an exponent or neither; no sign */
    XQ_TOKEN_STRING,
    XQ_TOKEN_SYMBOL,
    XQ_TOKEN_OWN /* this and higher numbers are for a grammar's own tokens */
} xq_token_kind;

typedef struct {
    int kind;
    const char *text; /* a string's is unescaped */
    int offset;       /* in bytes */
    int end;
} xq_token;

typedef enum {
    XQ_NODE_NAME = XQ_TOKEN_NAME, /* a leaf has the kind of its token */
    XQ_NODE_NUMBER = XQ_TOKEN_NUMBER,
    XQ_NODE_STRING = XQ_TOKEN_STRING,
    XQ_NODE_PREFIX = 32, /* for these two, `text` is the operator as its table spells it */
    XQ_NODE_INFIX,
    XQ_NODE_CALL, /* `text` is the function's name */
    XQ_NODE_OWN   /* this and higher numbers are for a grammar's own nodes */
} xq_node_kind;

/* A node of a syntax tree, which is never higher than XQ_MAX_HEIGHT, so that it is safe to recurse on. */
typedef struct {
    int kind;
    const char *text;
    int offset; /* of the token that made it: an operator's own, not its left operand's */
    int height;
    xq_list *children; /* of xq_node; NULL while there are none */
} xq_node;

typedef struct xq_parser xq_parser;

typedef enum {
    XQ_LEFT,
    XQ_RIGHT,
    XQ_ALONE,   /* it does not chain; a prefix one may not follow an operator that binds tighter */
    XQ_VARIADIC /* a chain is one node with many children, which keeps a long `a or b or ...` low */
} xq_associativity;

typedef struct {
    const char *spelling; /* a symbol or a keyword */
    int precedence;       /* from 1; higher binds tighter */
    xq_associativity associativity;
    /*
     * If set, called once the operator is consumed, in place of parsing one operand. `node` is the
     * operator's, with the left operand, if there is one, as its child. Returns the finished node.
     */
    xq_node *(*finish)(xq_parser *parser, xq_node *node);
} xq_operator;

/* What people write by habit from another language. It is looked for only where parsing fails. */
typedef struct {
    const char *spellings; /* words, in any case, or signs, with spaces between: "LIKE ILIKE" */
    const char *advice;    /* how this language says it: "write contains(Name, 'text')" */
} xq_habit;

typedef struct {
    const char *const *symbols; /* ends with NULL; a longer symbol comes before its beginning */
    const char *quotes;         /* the characters that open a string */
    /*
     * Reads the escape that follows a backslash at `*at`, and steps past it; false if it is a bad one.
     * With NULL a backslash is ordinary, and a quote is written twice.
     */
    bool (*escape)(const char **at, xq_buffer *out);
    char comment; /* starts a comment to the end of the line; or 0 */
    bool keywords_ignore_case;
    /* If set, tried first. It fills in `kind`, `text` and `end` of a token whose `offset` is set, or
     * declines. */
    bool (*scan)(xq_parser *parser, xq_token *token);
    const xq_operator *prefix; /* each ends with an entry that has no spelling */
    const xq_operator *infix;
    xq_node *(*primary)(xq_parser *parser);
    const xq_habit *habits; /* ends with an entry that has no spellings; the first that fits counts */
} xq_grammar;

struct xq_parser {
    apr_pool_t *pool;
    xq_error *error;
    const xq_grammar *grammar; /* a hook may switch it, and then call xq_seek */
    const char *source;
    xq_token token;       /* the next one to be consumed */
    int previous_end;     /* of the last one consumed */
    xq_token consumed[2]; /* the last one, and the one before it */
    int nesting;
    int recursion;
    int tokens;
};

/* A parser at the first token of `source`, which must be valid UTF-8. */
xq_parser *xq_parser_new(apr_pool_t *pool, const xq_grammar *grammar, const char *source, xq_error *error);

/* Scan again from a byte offset: to back up, or under another grammar. */
void xq_seek(xq_parser *parser, int offset);

/* Consume the current token, and return it. */
xq_token xq_advance(xq_parser *parser);

/* The token after the current one. It is XQ_TOKEN_END, and no error, if it cannot be scanned. */
xq_token xq_peek(const xq_parser *parser);

/* Whether `token` is that symbol or keyword. */
bool xq_token_is(const xq_parser *parser, const xq_token *token, const char *spelling);

/* Whether the current token is; xq_accept then consumes it, and xq_expect also fails if it is not. */
bool xq_looking_at(const xq_parser *parser, const char *spelling);
bool xq_accept(xq_parser *parser, const char *spelling);
bool xq_expect(xq_parser *parser, const char *spelling);

/* Fail unless the whole source has been consumed without an error. */
bool xq_expect_end(xq_parser *parser);

/* Fail at the current token: "expected WHAT, found TOKEN", and the advice for a habit. Returns NULL. */
xq_node *xq_unexpected(xq_parser *parser, const char *what);

/* Fail at `offset` with any message. Returns NULL. */
xq_node *xq_parser_fail(xq_parser *parser, xq_error_kind kind, int offset, const char *message);

/* Count a level of brackets that opens at `offset`; fails past XQ_MAX_NESTING. Pair it with xq_unnest. */
bool xq_nest(xq_parser *parser, int offset);
void xq_unnest(xq_parser *parser);

/* Parse an expression whose operators all have at least `precedence`; 0 takes any. */
xq_node *xq_parse_expression(xq_parser *parser, int precedence);

/* With an opening bracket as the current token: parse the expression in it, and `close`. */
xq_node *xq_parse_group(xq_parser *parser, const char *close);

/* With an opening bracket as the current token: add the comma-separated expressions in it to `node`. */
xq_node *xq_parse_arguments(xq_parser *parser, xq_node *node, const char *close);

xq_node *xq_node_new(xq_parser *parser, int kind, const char *text, int offset);

/* Consume the current token, as a leaf of the same kind. */
xq_node *xq_node_take(xq_parser *parser);

/* Add a child and return the node; NULL if either is NULL, or the tree would be too high. */
xq_node *xq_node_add(xq_parser *parser, xq_node *node, const xq_node *child);

/* The child at `index`, which must exist. */
static inline const xq_node *xq_child(const xq_node *node, int index)
{
    return xq_at(node->children, index);
}

/* For scan hooks: whether a string starts at `at`. */
bool xq_opens_string(const xq_grammar *grammar, const char *at);

/* For escape hooks: read exactly `count` hexadecimal digits at `*at`, and step past them. -1 if they are not.
 */
apr_int32_t xq_scan_hex(const char **at, int count);

#endif
