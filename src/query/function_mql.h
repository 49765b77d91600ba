/* The functions that MQL's lowering needs beyond xq_common_functions. No query can name them. */
#ifndef XQ_QUERY_FUNCTION_MQL_H
#define XQ_QUERY_FUNCTION_MQL_H

#include "query/function.h"

extern const xq_function xq_mql_functions[];

#define XQ_MQL_CALL(b, name, ...) xq_apply(b, xq_mql_functions, name, XQ_LIST((b)->pool, __VA_ARGS__))

#endif
