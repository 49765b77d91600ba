/*
 * Comparisons. Operands must be of one kind, except that numbers mix and a date meets a datetime; else
 * XQ_ERR_TYPE. An untyped operand is read as the other's type. A column is never converted to suit a literal,
 * so its index and its type's own rules apply. Rows compare by identity, and for equality only.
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

/* Null if either side is. Wrap it in xq_definite for two-valued logic. */
const xq_expr *xq_compare(xq_binder *b, xq_comparison comparison, const xq_expr *left, const xq_expr *right);

/* Equality in which null equals null; never null itself. */
const xq_expr *xq_same(xq_binder *b, const xq_expr *left, const xq_expr *right);

/* SQL's IN; false for no candidates. Literals travel as one array, up to XQ_MAX_LIST of them. */
const xq_expr *xq_in(xq_binder *b, const xq_expr *value, const xq_list *candidates);

/*
 * The same for a row and identities that are given by their labels: `columns` has a list of texts for each
 * leaf, which PostgreSQL can read as the leaf's type. No expression is made for each, so many identities
 * cost little.
 */
const xq_expr *xq_in_identities(xq_binder *b, const xq_expr *row, const xq_list *columns);

#endif
