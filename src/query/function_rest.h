/* The functions of TQL and $filter that are not among xq_common_functions, or that differ from them. */
#ifndef XQ_QUERY_FUNCTION_REST_H
#define XQ_QUERY_FUNCTION_REST_H

#include "query/function.h"

extern const xq_function xq_rest_functions[];

#endif
