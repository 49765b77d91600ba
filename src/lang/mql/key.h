/* The syntax of a clause: its keys, their right sides, and its directives. */
#ifndef XQ_LANG_MQL_KEY_H
#define XQ_LANG_MQL_KEY_H

#include "lang/mql/mql.h"

typedef enum {
    XQ_MQL_NO_OPERATOR,
    XQ_MQL_NE,
    XQ_MQL_LT,
    XQ_MQL_LE,
    XQ_MQL_GT,
    XQ_MQL_GE,
    XQ_MQL_ONE_OF,
    XQ_MQL_MATCHES
} xq_mql_operator;

/* [!] [prefix:] property [operator] */
typedef struct {
    const char *stem;     /* the key less its operator */
    const char *prefix;   /* or NULL */
    const char *property; /* bare, qualified, or `@name` */
    bool reversed;
    xq_mql_operator comparison;
} xq_mql_key;

/* Whether `text` is a property key; a directive and `*` are not. Records no error. */
bool xq_mql_parse_key(apr_pool_t *pool, const char *text, xq_mql_key *key);

/* As it is written: "", "!=", "<" and so on. */
const char *xq_mql_operator_text(xq_mql_operator comparison);

/* Whether `text` is `limit`, `sort` or another directive, those for writing included. */
bool xq_mql_is_directive(const char *text);

typedef enum {
    XQ_MQL_BLANK,   /* null or [] */
    XQ_MQL_EXPAND,  /* {} or [{}] */
    XQ_MQL_LITERAL, /* never in a list */
    XQ_MQL_CLAUSE   /* {...} or [{...}] */
} xq_mql_form;

/* A right side, or the root. */
typedef struct {
    xq_mql_form form;
    bool is_list;
    const xq_json *json; /* the literal or the object, out of its list */
} xq_mql_side;

/* Fails for a list of raw values or of several elements. */
bool xq_mql_parse_side(xq_mql *m, const xq_mql_path *path, const xq_json *json, xq_mql_side *side);

/* Fails unless the query is a clause. */
bool xq_mql_parse_root(xq_mql *m, const xq_json *query, xq_mql_side *side);

typedef enum {
    XQ_MQL_REQUIRED,
    XQ_MQL_OPTIONAL,
    XQ_MQL_FORBIDDEN
} xq_mql_presence;

typedef struct {
    const char *path; /* keys, with dots between */
    bool descending;
} xq_mql_sort_key;

enum {
    XQ_MQL_DEFAULT_LIMIT = 100
};

typedef struct {
    apr_int64_t limit; /* well below the largest integer, so that it can be added to */
    xq_mql_presence presence;
    bool returns_count;
    xq_list *sort; /* of xq_mql_sort_key, or NULL */
} xq_mql_directives;

/* Read `limit`, `optional`, `return` and `sort` of the clause at `path`, and nothing else of it. */
bool xq_mql_parse_directives(xq_mql *m, const xq_mql_path *path, const xq_json *clause,
                             xq_mql_directives *directives);

#endif
