/* Identity literals, such as `1050.(fos.father).1`. A label is the text of one of a table's `leaves`. */
#ifndef XQ_CATALOG_IDENTITY_H
#define XQ_CATALOG_IDENTITY_H

#include "base/buffer.h"
#include "catalog/catalog.h"

/* Gives the label of leaf number `leaf`, valid until the next call; NULL if that leaf is null. */
typedef const char *xq_label_fn(void *context, int leaf, apr_size_t *length);

/* Append the literal of a row of `table`. Returns false, with part of it appended, if a leaf is null. */
bool xq_put_identity(xq_buffer *out, const xq_table *table, xq_label_fn *label, void *context);

/* The labels of a literal, one for each leaf of `table`; NULL if it is malformed or has another number. */
xq_list *xq_identity_labels(apr_pool_t *pool, const xq_table *table, const char *literal);

#endif
