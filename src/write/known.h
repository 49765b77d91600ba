/*
 * The rows that a write knows of, by their current identities.
 *
 * A row's identity may hold another's, so changing one key can change many identities. Here such a part is a
 * pointer to the other row, and so follows it. Two records mean the same row if they have the same pointer.
 */
#ifndef XQ_WRITE_KNOWN_H
#define XQ_WRITE_KNOWN_H

#include "query/bind.h"

typedef struct xq_known_row xq_known_row;

/*
 * The row of `table` whose leaves are the `labels` from number `first` on. It is added to `known`, in that
 * hash's pool, if it is new. NULL if one of those labels is.
 */
xq_known_row *xq_know_row(apr_hash_t *known, const xq_table *table, const xq_list *labels, int first);

/* Note that a row now has the leaves `labels`. False if one of them is NULL. */
bool xq_rename_row(apr_hash_t *known, xq_known_row *row, const xq_list *labels);

/* The row's identity as it is now, in literals. */
const xq_expr *xq_known_identity(xq_binder *b, const xq_known_row *row);

/* Add the labels of that identity to `columns`, which has a list for each leaf. */
void xq_add_known_labels(const xq_list *columns, const xq_known_row *row);

#endif
