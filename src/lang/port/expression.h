/*
 * What the files that lower port expressions share.
 *
 * A path is walked from left to right, and each move to other rows is a *step*. The operand of an aggregate
 * may mention a plural link several times, and means the same rows each time. So its plural steps form one
 * chain, a *flow*, which each mention either retraces or extends. A step to just one row, such as `top(x)`,
 * needs no flow: unless one takes it over, a sub-query reads it.
 */
#ifndef XQ_LANG_PORT_EXPRESSION_H
#define XQ_LANG_PORT_EXPRESSION_H

#include "lang/port/internal.h"

/* Where a path has led. */
typedef struct {
    xq_port_scope scope;     /* its row is NULL for the root, and for a value */
    const xq_expr *value;    /* both are set for a name that is link and column */
    const xq_node *selector; /* the set `{x, y}` that was last applied to these rows, or NULL */
} xq_port_term;

struct xq_port_path_step {
    /* What tells one step from another. */
    xq_port_scope from;
    const xq_table *table;
    const xq_link *link;
    const xq_node *node; /* the locator, condition or call; NULL for a plain table or link */
    bool is_sieve;

    const xq_expr *row;
    const xq_port_definition *attributes; /* that hold for the row */
    bool is_singular;
    xq_select *own;      /* its sources and filters, until they move to a flow */
    const xq_list *sort; /* of xq_order: the keys that it asks for */
    const xq_list *ties; /* of xq_order: how its rows come otherwise; a table's come by identity */
};

struct xq_port_flow {
    xq_select *select;
    const xq_port_path_step *base; /* where the aggregate stands */
    xq_port_path_step *tip;
};

/* A name that an expression defines. */
struct xq_port_definition {
    const xq_port_definition *earlier;
    int count; /* with the earlier ones */
    enum {
        XQ_DEFINED_REFERENCE, /* `$name := x`: x is lowered once, where it stands */
        XQ_DEFINED_ATTRIBUTE, /* `name := x`: x is lowered anew at each use */
        XQ_DEFINED_COMPLEMENT /* the rows behind one row of a projection */
    } kind;
    const char *name;
    const xq_node *node; /* x, or the projection */
    xq_port_scope scope; /* where that stands */
    xq_port_term term;   /* of a reference: where x has led */
};

/*
 * path.c: names, dots and locators.
 */

/* Whether `node` is one that can lead to rows. */
bool xq_port_is_path(const xq_binder *b, const xq_node *node);

/* Walk any expression. One that is no path leads to its value. */
bool xq_port_walk(xq_port_scope scope, const xq_node *node, xq_port_term *result);

/* Walk to something that must be rows, as the operand of `operation`. */
bool xq_port_walk_to_rows(xq_port_scope scope, const xq_node *node, const char *operation,
                          xq_port_term *result);

/* `value`, which was computed where a path from `scope` has `led`, as `scope` itself can read it. */
const xq_expr *xq_port_bring_back(xq_port_scope scope, const xq_port_term *led, const xq_expr *value);

/* The value of a term that has no selector. A name that is both link and column is the link if `wants_row`.
 */
const xq_expr *xq_port_term_value(xq_port_scope scope, const xq_port_term *led, bool wants_row);

/* xq_port_walk, and then xq_port_term_value. */
const xq_expr *xq_port_lower_path(xq_port_scope scope, const xq_node *node, bool wants_row);

/* Fail with XQ_ERR_DEFINITION. Returns false. */
bool xq_port_refuse(xq_binder *b, const char *message, const char *detail);

/*
 * flow.c: steps and flows.
 */

/* A step from `scope` that stays on its rows, and has no sources or filters yet. */
xq_port_path_step *xq_port_step_new(xq_port_scope scope, const xq_node *node);

/*
 * Move `term` to the end of `step`, or of the same step of the flow. A new plural step extends the flow; if
 * it cannot, this fails with "Expected a singular expression" and `name`.
 */
bool xq_port_take_step(xq_port_path_step *step, const char *name, xq_port_term *term);

/* Whether a plural step lies between `scope` and where a path from it has `led`. */
bool xq_port_is_plural(xq_port_scope scope, const xq_port_term *led);

/* Step to the rows of a table or a plural link; with a `locator`, to just one. */
bool xq_port_enter(xq_port_scope scope, const xq_table *table, const xq_link *link, const xq_node *name,
                   const xq_node *locator, xq_port_term *result);

/* Whether `row` has the identity that a locator gives. */
const xq_expr *xq_port_has_identity(xq_binder *b, const xq_expr *row, const xq_node *locator);

/* Narrow `rows`, which a path from `scope` has led to, by a condition. */
bool xq_port_sieve(xq_port_scope scope, const xq_node *condition, xq_port_term *rows);

/* The order of the flow's rows: every sort key, the earliest first, and then what breaks their ties. */
xq_list *xq_port_flow_order(xq_binder *b, const xq_port_flow *flow);

/*
 * Walk to plural rows in a flow of their own, as the operand of `operation`. Returns their select, which has
 * their order. `rows` is left in no flow.
 */
xq_select *xq_port_gather(xq_port_scope scope, const xq_node *node, const char *operation,
                          xq_port_term *rows);

/* Lower an aggregate's operand, and return the select of the rows that it runs over. */
xq_select *xq_port_lower_plural(xq_port_scope scope, const xq_node *node, const xq_expr **operand);

/*
 * arrange.c: sorting and slicing. `rows` is where a path from `scope` has led.
 */

/* Sort by the children of `keys`; by those with a sort mark alone, if it is a selector. */
bool xq_port_sort(xq_port_scope scope, const xq_node *keys, xq_port_term *rows);
bool xq_port_limit(xq_port_scope scope, const xq_node *call, xq_port_term *rows);
bool xq_port_top(xq_port_scope scope, const xq_node *call, xq_port_term *result);

/*
 * projection.c: `rows^kernel` and `distinct(rows{kernel})`.
 */

bool xq_port_project(xq_port_scope scope, const xq_node *node, xq_port_term *result);

/* Step from a row of a projection to the rows that have its kernel. */
bool xq_port_complement(xq_port_scope scope, const xq_port_definition *complement, xq_port_term *result);

/*
 * define.c: names that an expression defines.
 */

/* Put a copy of `definition` before `*list`. Fails past XQ_MAX_NESTING of them. */
bool xq_port_add_definition(xq_binder *b, const xq_port_definition **list, xq_port_definition definition);

/* Add `name := x` or `$name := x` to `*scope`. */
bool xq_port_define(xq_port_scope *scope, const xq_node *assignment);

/* The latest definition of that label, or NULL. */
const xq_port_definition *xq_port_find_definition(const xq_port_definition *list, const char *name);

/* Walk a defined attribute or a complement. */
bool xq_port_expand(xq_port_scope scope, const xq_port_definition *definition, xq_port_term *result);

bool xq_port_walk_reference(xq_port_scope scope, const xq_node *node, xq_port_term *result);

/* Count a node against the limit on what defined names may come to. */
bool xq_port_count_node(xq_port_lowering *lowering);

/*
 * selector.c: what uses a selector.
 */

/* The values of a selector's elements, or NULL. An element may use the names that earlier ones assign. */
xq_list *xq_port_lower_elements(xq_port_scope scope, const xq_node *selector);

/* Lower an aggregate's operand, which may end in a selector of one element. */
const xq_expr *xq_port_lower_operand(xq_port_scope scope, const xq_node *node);

/* Lower an expression. If it ends in a selector, the value is a JSON object of the elements. */
const xq_expr *xq_port_lower_record(xq_port_scope scope, const xq_node *node);

/*
 * operator.c and call.c.
 */

/* Each child of `node` as a value; one that fails is NULL. */
xq_list *xq_port_lower_children(xq_port_scope scope, const xq_node *node);

const xq_expr *xq_port_lower_call(xq_port_scope scope, const xq_node *node);

#endif
