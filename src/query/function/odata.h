/* The functions and windows that only OData needs. */
#ifndef XQ_QUERY_FUNCTION_ODATA_H
#define XQ_QUERY_FUNCTION_ODATA_H

#include "query/function/function.h"

extern const xq_function xq_odata_functions[];

#define XQ_ODATA_CALL(b, name, ...) xq_apply(b, xq_odata_functions, name, XQ_LIST((b)->pool, __VA_ARGS__))

/*
 * The "sum" or "max" of a number over the rows of the partition that come before the current one in `order`,
 * or up to and with it.
 */
const xq_expr *xq_running(xq_binder *b, const char *name, const xq_expr *number, const xq_list *partition,
                          const xq_list *order, bool with_current);

#endif
