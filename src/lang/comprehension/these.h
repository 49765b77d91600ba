/* A generator with the keywords of its `these(...)`, checked as far as can be without looking up a name. */
#ifndef XQ_LANG_COMPREHENSION_THESE_H
#define XQ_LANG_COMPREHENSION_THESE_H

#include "base/json.h"
#include "lang/comprehension/syntax.h"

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

typedef struct {
    const xq_node *generator;
    const xq_list *selection;     /* of xq_node: the elements of a selected tuple, or the one expression */
    const xq_node *lambda;        /* with a parameter for each of those; NULL without an ordering */
    xq_list *keys;                /* of xq_py_key */
    const xq_py_slice *partition; /* or NULL */
    xq_json *values;              /* an object of the named values; NULL if there is none */
} xq_py_these;

/* Whether the node is a generator, a list comprehension or a call of `these`. */
bool xq_py_is_these(const xq_node *node);

/*
 * Read such a node; any other is an XQ_ERR_TYPE. `parameters`, which may be NULL, is an object of the
 * request's, as JSON values. They win over the keywords.
 */
const xq_py_these *xq_py_these_of(apr_pool_t *pool, const xq_node *node, const xq_json *parameters,
                                  xq_error *error);

/* A literal, with any sign before a number, as JSON; NULL if the node is anything else. */
const xq_json *xq_py_literal_json(apr_pool_t *pool, const xq_node *node);

#endif
