/*
 * The collections' errors: a phrase, the position at fault, and the cause; see docs/odata.md.
 * The phrase follows from the error's code or, without one, from its kind.
 */
#ifndef XQ_LANG_ENTITY_FAULT_H
#define XQ_LANG_ENTITY_FAULT_H

#include "query/bind.h"

/* Fail with XQ_CODE_INVALID_OPTION, which has no position. Returns NULL. */
#define xq_invalid_option(error, ...) xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION, __VA_ARGS__)

/* Return `expr`; if that is NULL, give the failure the position `offset` unless it has one. */
const xq_expr *xq_rest_at(xq_binder *b, int offset, const xq_expr *expr);

/* Say that offsets, from now on, are within `option`: its name and its value. */
void xq_rest_enter(xq_binder *b, const xq_context *option);

/* Record, with a failure, the option that was last entered. */
void xq_rest_blame(xq_binder *b);

/* Append the body of an error: {"Message": ...}. */
void xq_put_rest_error(xq_buffer *out, const xq_error *error);

#endif
