/*
 * The kinds of value of the collections' languages, and how they compare; see docs/tql.md.
 *
 * A `real` is the decimal that it prints as, a duration is its total seconds, and an enum, a uuid or a type
 * with no kind of its own is text. A test against a literal leaves the column as it is wherever that gives
 * the same answer, so that its index serves.
 */
#ifndef XQ_LANG_ENTITY_COMPARISON_H
#define XQ_LANG_ENTITY_COMPARISON_H

#include "query/compare.h"

typedef enum {
    XQ_REST_ANY, /* an untyped null or literal */
    XQ_REST_NUMBER,
    XQ_REST_TEXT,
    XQ_REST_TIME,
    XQ_REST_DURATION,
    XQ_REST_BOOLEAN,
    XQ_REST_OTHER, /* JSON, arrays and bytea, which can only be tested for null */
    XQ_REST_IDENTITY
} xq_rest_kind;

xq_rest_kind xq_rest_kind_of(const xq_type *type);

/* "number", "text" and so on. */
const char *xq_rest_kind_name(xq_rest_kind kind);

/* The value as an operand of arithmetic or of a function: never a `real`, and plain text if of that kind. */
const xq_expr *xq_rest_operand(xq_binder *b, const xq_expr *value);

/* The value as a key to sort or group by. Fails with XQ_ERR_TYPE for XQ_REST_OTHER. */
const xq_expr *xq_rest_key(xq_binder *b, const xq_expr *value);

/* A literal duration; `seconds` is a decimal number. */
const xq_expr *xq_rest_duration(xq_binder *b, const char *seconds);

/* Whether the `length` bytes at `text` are a uuid in its usual form, in either case. */
bool xq_is_uuid(const char *text, apr_size_t length);

/* As xq_compare, so null if either side is. Fails with XQ_ERR_TYPE unless both are of one kind. */
const xq_expr *xq_rest_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                               const xq_expr *right);

/* As xq_in. The `literals` are of the value's kind, and none is null. */
const xq_expr *xq_rest_in(xq_binder *b, const xq_expr *value, const xq_list *literals);

/* The same in two-valued logic, where a null among `literals` equals a null value. */
const xq_expr *xq_rest_among(xq_binder *b, const xq_expr *value, const xq_list *literals);

/* Fail with XQ_ERR_TYPE, in the words of these kinds: "'name' does not apply to (text, number)". */
const xq_expr *xq_rest_mismatch(xq_binder *b, const char *name, const xq_list *operands);

/* Whether the text of a number stands for exactly zero. */
bool xq_rest_is_zero(const char *number);

#endif
