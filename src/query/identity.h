/*
 * Identities in queries. catalog/identity.h has their syntax; this is the one place that says how each label
 * is spelled, and which rows a literal names.
 */
#ifndef XQ_QUERY_IDENTITY_H
#define XQ_QUERY_IDENTITY_H

#include "query/bind.h"

/* The style in which the reader writes a label, in every language. */
extern const xq_style xq_label_style;

/* The same label, computed by PostgreSQL. */
const xq_expr *xq_label_text(xq_binder *b, const xq_expr *leaf);

/* A row's literal, computed by PostgreSQL; null where there is no row. An answer needs none: it can give the
 * row. */
const xq_expr *xq_identity_text(xq_binder *b, const xq_expr *row);

/* Whether `row` has one of the identities, given as for xq_in_texts: a list of labels for each leaf. */
const xq_expr *xq_in_identities(xq_binder *b, const xq_expr *row, const xq_list *columns);

/* The same for identities as xq_read_literal gives them. One that PostgreSQL could not read names no row. */
const xq_expr *xq_has_one_of(xq_binder *b, const xq_expr *row, const xq_list *identities);

/* Whether the literal of `row` is one of `literals`, byte for byte: `007` does not name the row `7`. */
const xq_expr *xq_is_spelled_as(xq_binder *b, const xq_expr *row, const xq_list *literals);

#endif
