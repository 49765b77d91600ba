/* A row's identity literal as a text that PostgreSQL computes. An answer needs none: it can give the row. */
#ifndef XQ_QUERY_IDENTITY_H
#define XQ_QUERY_IDENTITY_H

#include "query/bind.h"

/* What xq_put_identity writes, or null where there is no row. Fails as xq_identity_leaves does. */
const xq_expr *xq_identity_text(xq_binder *b, const xq_expr *row);

#endif
