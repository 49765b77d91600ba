/* The SQL functions that XQueryFunction lets expressions call. No other can be reached. */
#ifndef XQ_QUERY_FUNCTION_DECLARED_H
#define XQ_QUERY_FUNCTION_DECLARED_H

#include "query/bind.h"

typedef struct {
    const char *name;
    const char *sql; /* FUNCTION or SCHEMA.FUNCTION, each a plain identifier */
} xq_declared;

/* The function declared as `name`: so spelled, or else in another case. NULL, and no error, if none is. */
const xq_declared *xq_find_declared(const xq_binder *b, const char *name);

/*
 * Call a declared function. `keywords`, which may be NULL, names as many of the last `args`.
 * PostgreSQL picks the overload, and reads an untyped argument as its parameter's type. Integers are narrowed
 * if no overload takes them as they are. Fails with XQ_ERR_TYPE if there is still none, or if the function is
 * an aggregate or gives a set.
 */
const xq_expr *xq_call_declared(xq_binder *b, const xq_declared *function, const xq_list *args,
                                const xq_list *keywords);

#endif
