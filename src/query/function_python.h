/* The functions of comprehensions that the other tables lack, or that Python means in a way of its own. */
#ifndef XQ_QUERY_FUNCTION_PYTHON_H
#define XQ_QUERY_FUNCTION_PYTHON_H

#include "query/function.h"

/* No overload takes a float: pass it `as_printed`. */
extern const xq_function xq_python_functions[];

#endif
