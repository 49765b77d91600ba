/* Operators and functions: tables of overloads, each with the SQL that it stands for. */
#ifndef XQ_QUERY_FUNCTION_FUNCTION_H
#define XQ_QUERY_FUNCTION_FUNCTION_H

#include "query/bind.h"

typedef enum {
    XQ_STRICT, /* null only when an argument is */
    XQ_NEVER_NULL,
    XQ_MAY_BE_NULL
} xq_nullness;

/*
 * One overload. The first whose parameters fit is taken, and an untyped argument or a member fits any.
 *
 *      as a parameter                            as the result
 *   b  boolean
 *   i  integer, as int8 unless it is a bignum    int8
 *   n  integer, as a bignum                      bignum
 *   d  integer or decimal, as numeric            numeric
 *   f  any number, as float8 unless a real       float8
 *   t  text
 *   x  text, to be searched exactly
 *   l  text, whose letters and cases count
 *   u  text, under the database's collation
 *   c  text, under the collation "C"
 *   D  date
 *   T  time                                      time without a zone
 *   S  datetime                                  timestamp
 *   Z  date or datetime, as timestamptz          timestamptz
 *   I  duration
 *   a  array                                     array of text
 *   o  anything with min and max, as it is
 *   *  anything but a row, as it is
 *   w                                            the widest of the arguments, which are numbers
 *   1                                            the type of the first argument (2: the second)
 *   e                                            the element of the first argument
 *
 * An overload's texts get one collation, which the first of `x`, `l`, `u` and `c` chooses; see collation.h.
 */
typedef struct {
    const char *name;
    const char *parameters;
    char result;
    xq_nullness nullness;
    const char *sql; /* with $1, $2, ... for the arguments, and in brackets unless it is a plain call */
} xq_function;

/* What several languages mean alike. Each table ends with an entry that has no name. */
extern const xq_function xq_common_functions[];

/* What only ports have, or mean in a way of their own. */
extern const xq_function xq_htsql_functions[];

/* Whether `table` has an overload called `name`. */
bool xq_has_function(const xq_function *table, const char *name);

/* Call `name` of `table`. Fails with XQ_ERR_UNKNOWN_FUNCTION, or with XQ_ERR_TYPE if no overload fits. */
const xq_expr *xq_apply(xq_binder *b, const xq_function *table, const char *name, const xq_list *args);

/* Call one of xq_common_functions. */
#define XQ_CALL(b, name, ...) xq_apply(b, xq_common_functions, name, XQ_LIST((b)->pool, __VA_ARGS__))

/*
 * The functions that MQL's lowering needs beyond xq_common_functions. No query can name them.
 */

extern const xq_function xq_mql_functions[];

#define XQ_MQL_CALL(b, name, ...) xq_apply(b, xq_mql_functions, name, XQ_LIST((b)->pool, __VA_ARGS__))

/*
 * The functions of comprehensions that the other tables lack, or that Python means in a way of its own.
 */

/* No overload takes a float: pass it `as_printed`. */
extern const xq_function xq_python_functions[];

/*
 * The functions of TQL and $filter that are not among xq_common_functions, or that differ from them.
 */

extern const xq_function xq_entity_functions[];

#endif
