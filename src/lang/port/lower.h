/* Lowering port expressions to the query object's. */
#ifndef XQ_LANG_PORT_LOWER_H
#define XQ_LANG_PORT_LOWER_H

#include "query/bind.h"
#include "syntax/parser.h"

typedef struct xq_path_step xq_path_step;
typedef struct xq_flow xq_flow;

/* What holds for a whole expression. */
typedef struct {
    xq_binder *b;
    apr_hash_t *references; /* the name in `$name` to its xq_expr */
    bool names_only;        /* let wrong types pass, as a filter's arguments are not known yet */
    bool needs_values;      /* set when a parameter's value, and not just its type, decides a meaning */
} xq_lowering;

/* Where names are looked up. */
typedef struct {
    xq_lowering *lowering;
    const xq_expr *row; /* NULL at the root */
    xq_path_step *step; /* the last step that led here */
    xq_flow *flow;      /* the rows of the aggregate whose operand this is; NULL outside one */
} xq_port_scope;

/* Lower an expression where a value is needed. A singular row stays a row. */
const xq_expr *xq_lower_value(xq_port_scope scope, const xq_node *node);

/* Lower an expression where a condition is needed. */
const xq_expr *xq_lower_condition(xq_port_scope scope, const xq_node *node);

/* `value`, but null where `row` is absent. */
const xq_expr *xq_lower_through(xq_binder *b, const xq_expr *row, const xq_expr *value);

/* The rest is shared by path.c, operator.c and call.c. */

/* A name, a path, a sieve or a locator. A name that is both link and column is the link if `wants_row`. */
const xq_expr *xq_lower_path(xq_port_scope scope, const xq_node *node, bool wants_row);

/* Whether `node` is one of those. */
bool xq_is_path(const xq_node *node);

/* Lower an aggregate's operand, and return the select of the rows that it runs over. */
xq_select *xq_lower_plural(xq_port_scope scope, const xq_node *node, const xq_expr **operand);

const xq_expr *xq_lower_call(xq_port_scope scope, const xq_node *node);

/* Each child of `node` as a value; one that fails is NULL. */
xq_list *xq_lower_children(xq_port_scope scope, const xq_node *node);

/* A value's truth: text is true unless null or empty, and anything else but a boolean unless null. */
const xq_expr *xq_port_truth(xq_binder *b, const xq_expr *value);

#endif
