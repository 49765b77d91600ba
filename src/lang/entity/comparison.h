/*
 * The kinds of value of the collections' languages, and how they compare; see docs/tql.md.
 *
 * Values meet if they are of one xq_family. A `real` is the decimal that it prints as, and a duration is its
 * total seconds. An enum, a time of day, a uuid and the like are text to functions; but beside a literal or
 * each other they keep their own order, which is the one that they sort by, and their indexes serve.
 */
#ifndef XQ_LANG_ENTITY_COMPARISON_H
#define XQ_LANG_ENTITY_COMPARISON_H

#include "query/compare.h"

/* "'name' does not apply to (text, number)". */
extern const xq_wording xq_entity_wording;

/* The value as an operand of arithmetic or of a function: never a `real`, and plain text if of that kind. */
const xq_expr *xq_rest_operand(xq_binder *b, const xq_expr *value);

/* The value as a key to sort or group by. Fails with XQ_ERR_TYPE for XQ_FAMILY_CONTAINER. */
const xq_expr *xq_rest_key(xq_binder *b, const xq_expr *value);

/* A literal duration; `seconds` is a decimal number. */
const xq_expr *xq_rest_duration(xq_binder *b, const char *seconds);

/* As xq_compare, so null if either side is. Fails with XQ_ERR_TYPE unless both are of one kind. */
const xq_expr *xq_rest_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                               const xq_expr *right);

/* As xq_in. The `literals` are of the value's kind, and none is null. */
const xq_expr *xq_rest_in(xq_binder *b, const xq_expr *value, const xq_list *literals);

/* The same in two-valued logic, where a null among `literals` equals a null value. */
const xq_expr *xq_rest_among(xq_binder *b, const xq_expr *value, const xq_list *literals);

/* Whether the text of a number stands for exactly zero. */
bool xq_rest_is_zero(const char *number);

#endif
