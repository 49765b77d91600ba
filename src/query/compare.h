/*
 * Comparisons. Operands must be of one kind, except that numbers mix and a date meets a datetime; else
 * XQ_ERR_TYPE. An untyped operand is read as the other's type. A column is never converted to suit a literal,
 * so its index and its type's own rules apply. Rows compare by identity, and for equality only. A document's
 * member meets anything; see document.h.
 */
#ifndef XQ_QUERY_COMPARE_H
#define XQ_QUERY_COMPARE_H

#include "query/bind.h"

typedef enum {
    XQ_EQ,
    XQ_NE,
    XQ_LT,
    XQ_LE,
    XQ_GT,
    XQ_GE
} xq_comparison;

/* Whether `sign` is one of `=`, `!=`, `<`, `<=`, `>` and `>=`; if so, `*comparison` is set to it. */
bool xq_read_comparison(const char *sign, xq_comparison *comparison);

/* The opposite way: how a comparison is written. */
const char *xq_comparison_sign(xq_comparison comparison);

/* The comparison that says the same with its sides exchanged. */
xq_comparison xq_mirrored(xq_comparison comparison);

/* Null if either side is. Wrap it in xq_definite for two-valued logic. */
const xq_expr *xq_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left, const xq_expr *right);

/* Equality in which null equals null; never null itself. */
const xq_expr *xq_same(xq_binder *b, const xq_expr *left, const xq_expr *right);

/* SQL's IN; false for no candidates. Literals travel as one array, up to XQ_MAX_LIST of them. */
const xq_expr *xq_in(xq_binder *b, const xq_expr *value, const xq_list *candidates);

/*
 * The same for several `values` at once. `columns` has a list of texts for each, which PostgreSQL can read as
 * that value's type; the values must equal the texts at one place. No expression is made for a text, so many
 * cost little.
 */
const xq_expr *xq_in_texts(xq_binder *b, const xq_list *leaves, const xq_list *columns);

/* The SQL of a comparison of $1 and $2, which have those types. For src/query alone. */
const char *xq_comparison_sql(xq_binder *b, const char *sign, const xq_type *left, const xq_type *right);

#endif
