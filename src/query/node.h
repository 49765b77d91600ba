/* Making expression nodes, with no check of types. For src/query and src/sql: no language writes SQL. */
#ifndef XQ_QUERY_NODE_H
#define XQ_QUERY_NODE_H

#include "query/bind.h"

/* A node that is nullable if one of `args` is. Returns NULL if one of them is NULL. */
xq_expr *xq_expr_make(xq_binder *b, xq_expr_kind kind, const xq_type *type, const xq_list *args);

/* An XQ_EXPR_CALL, likewise. `sql` must bring its own brackets, and hold nothing from a request. */
xq_expr *xq_sql(xq_binder *b, const xq_type *type, const char *sql, const xq_list *args);

/* "$first, ..., $last", for a call with any number of arguments. */
const char *xq_sql_arguments(xq_binder *b, int first, int last);

/* Mark a new node, which may be NULL, as able or unable to be null; returns it. */
xq_expr *xq_with_nullable(xq_expr *expr, bool nullable);

#endif
