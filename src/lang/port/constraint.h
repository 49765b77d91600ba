/* Constraints as a request gives them, and their arguments. */
#ifndef XQ_LANG_PORT_CONSTRAINT_H
#define XQ_LANG_PORT_CONSTRAINT_H

#include "base/json.h"
#include "query/bind.h"

typedef struct {
    xq_list *path;         /* of names; empty for a parameter */
    const char *operation; /* NULL if none was given */
    xq_list *arguments;    /* of xq_json; a query string's are strings and nulls */
} xq_port_constraint;

/*
 * Add the constraints of a query string, which may be NULL, to a list. One with the path and operator of an
 * earlier one adds its arguments to that.
 */
bool xq_add_query_constraints(xq_list *constraints, const char *query, xq_error *error);

/* Add those of a JSON body's `constraints` and `parameters` likewise, and check its shape and other keys. */
bool xq_add_body_constraints(xq_list *constraints, const xq_json *body, xq_error *error);

/* The key of a body that `key` is, or is a slip for; or NULL. */
const char *xq_port_body_key(apr_pool_t *pool, const char *key);

/* The constraint as error messages show it. */
const char *xq_constraint_text(apr_pool_t *pool, const xq_port_constraint *constraint);

/*
 * An argument as a literal of `type`. A string is read as that type; a boolean or a number converts only to
 * its own kind or a wider one. With `type` untyped it stays as it came.
 */
const xq_expr *xq_port_argument(xq_binder *b, const xq_json *argument, const xq_type *type);

#endif
