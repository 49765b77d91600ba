/* Arithmetic and function calls, as TQL's formulas and $filter share them. */
#ifndef XQ_LANG_ENTITY_CALL_H
#define XQ_LANG_ENTITY_CALL_H

#include "query/bind.h"

/*
 * Call `function`, of xq_rest_functions or else of xq_common_functions. Fails with XQ_ERR_TYPE, naming it as
 * `spelling`; or, at the divisor, with XQ_CODE_DIVISION_BY_ZERO.
 */
const xq_expr *xq_rest_call(xq_binder *b, const char *function, const char *spelling, const xq_list *args);

/*
 * Fail with XQ_ERR_UNKNOWN_FUNCTION unless XQueryFunction declares `name`. The suggestion is taken from
 * `known`, a list of the language's own names.
 */
bool xq_rest_check_declared(xq_binder *b, const char *name, const xq_list *known);

/* Call a function that has passed that check. PostgreSQL reads a string as its parameter's type. */
const xq_expr *xq_rest_call_declared(xq_binder *b, const char *name, const xq_list *args);

#endif
