/* The options $filter, $orderby, $select and $expand. */
#ifndef XQ_LANG_ODATA_ODATA_H
#define XQ_LANG_ODATA_ODATA_H

#include "lang/entity/entity.h"
#include "query/bind.h"
#include "syntax/parser.h"

/*
 * syntax.c: the grammars of $filter, $orderby, $select and $expand; docs/collections.md has them in words.
 */

/* Beside these there are strings, calls and operators. A number's text has its sign, but not its suffix. */
enum {
    XQ_ODATA_DECIMAL = XQ_TOKEN_OWN, /* a number whose suffix says that it is no integer */
    XQ_ODATA_TIME,
    XQ_ODATA_DURATION,
    XQ_ODATA_GUID,
    XQ_ODATA_CONSTANT = XQ_NODE_OWN, /* `true`, `false` or `null` */
    XQ_ODATA_PATH,                   /* names */
    XQ_ODATA_LAMBDA,                 /* `any` or `all`: a path, and then perhaps a variable and a condition */
    XQ_ODATA_COUNT,                  /* a path */
    XQ_ODATA_IN,                     /* a value, and literals */
    XQ_ODATA_LIST,
    XQ_ODATA_KEY,       /* `asc` or `desc`: an expression */
    XQ_ODATA_EXPANSION, /* a path, and options */
    XQ_ODATA_OPTION     /* its text is the name: a value, which for $top and $skip is a number */
};

typedef enum {
    XQ_ODATA_FILTER,  /* an expression */
    XQ_ODATA_ORDERBY, /* a list of keys */
    XQ_ODATA_SELECT,  /* a list of paths, whose last name may be `*` */
    XQ_ODATA_EXPAND   /* a list of expansions */
} xq_odata_rule;

/* Parse an option's whole value. Fails as the parser does, or with XQ_CODE_INVALID_OPTION inside $expand. */
const xq_node *xq_odata_parse(apr_pool_t *pool, const char *text, xq_odata_rule rule, xq_error *error);

/* Whether a node is a literal of any kind. */
static inline bool xq_odata_is_literal(const xq_node *node)
{
    return node->kind < XQ_NODE_PREFIX || node->kind == XQ_ODATA_CONSTANT;
}

/*
 * expression.c: lowering $filter and $orderby. A failure has the position of the token at fault.
 */

/* A $filter as a condition on `row`. */
const xq_expr *xq_odata_condition(xq_binder *b, const xq_expr *row, const xq_node *filter);

/* Add the keys of an $orderby to a list of xq_order. */
bool xq_odata_order(xq_binder *b, const xq_expr *row, const xq_node *keys, xq_list *order);

/*
 * shape.c: lowering $expand and $select: what each item holds.
 */

typedef struct {
    const char *base; /* as in xq_item_form */
    bool flat;        /* for CSV: there is no `Self`, and all the entities of a search have one layout */
    /* The two trees, and the options that they were parsed from. Either may be absent. */
    const xq_node *expand;
    const xq_node *select;
    const xq_context *expand_option;
    const xq_context *select_option;
} xq_odata_shaping;

/* The field that gives an item for each of the gathered rows. */
const xq_field *xq_odata_shape(xq_rows *rows, const xq_odata_shaping *shaping);

#endif
