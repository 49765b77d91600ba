/* TQL's syntax tree. A word is an XQ_NODE_NAME; AND, OR, NOT and arithmetic are operators. */
#ifndef XQ_LANG_TQL_SYNTAX_H
#define XQ_LANG_TQL_SYNTAX_H

#include "lang/tql/tql.h"

enum {
    XQ_TQL_PATH = XQ_NODE_OWN, /* its text is the whole: names */
    /* The text is a comparison, `~`, `IN`, `IS` or `{`: a path, and then values or a condition or nothing. */
    XQ_TQL_TEST,
    XQ_TQL_NEGATED_TEST, /* the same for `!=`, `!~`, `NOT IN` and `IS NOT`, with the text of the opposite */
    XQ_TQL_LIST,
    XQ_TQL_KEY, /* `ASC` or `DESC`: a path */
    /* The first child of each of the rest is its name. */
    XQ_TQL_AGGREGATE, /* the text is the function, in lower case: perhaps a formula */
    XQ_TQL_ENTITIES,  /* perhaps a number */
    XQ_TQL_GROUP,     /* a formula, and a list of aggregates */
    XQ_TQL_FACETED,   /* a list of facets, and a list of aggregates */
    XQ_TQL_FACET      /* a formula */
};

#endif
