/*
 * Collations. Each text expression knows the one that PostgreSQL will derive for it, so that COLLATE is
 * written only where a query would fail or be wrong without it. Everywhere else a column keeps its index.
 */
#ifndef XQ_QUERY_COLLATION_H
#define XQ_QUERY_COLLATION_H

#include "query/bind.h"

xq_collation xq_collation_of(const xq_expr *expr);

/* Whether two are known to be one. */
bool xq_collation_is(xq_collation one, xq_collation other);

/* The collation of a value as it comes out of a sub-select, where no COLLATE clause holds any more. */
xq_collation xq_passed_collation(const xq_expr *expr);

/* What an operation needs of the collation of its texts. */
typedef enum {
    XQ_ANY_COLLATION,     /* only that they have one between them */
    XQ_SHARED_COLLATION,  /* and that no stored text is made lenient by another, as the rows of a union */
    XQ_EXACT_COLLATION,   /* a deterministic one, as searching within a text does */
    XQ_LETTERS_COLLATION, /* a deterministic one that knows letters beyond ASCII, and their cases */
    XQ_DEFAULT_COLLATION, /* the database's own */
    XQ_BYTES_COLLATION    /* "C" */
} xq_collation_need;

/* Replace the texts among `values` as far as `need` asks. Two collations give way to the database's own. */
void xq_collate_all(xq_binder *b, xq_list *values, xq_collation_need need);

/* The same for one value. */
const xq_expr *xq_collate(xq_binder *b, const xq_expr *value, xq_collation_need need);

/*
 * The collation to name in comparing pair number `index` of a link's columns; NULL if none is needed.
 * The comparison then means what the foreign key's does.
 */
const char *xq_link_collation(const xq_link *link, int index);

/* That comparison, of a value of the target's column and one of the origin's. */
const xq_expr *xq_link_equals(xq_binder *b, const xq_link *link, int index, const xq_expr *target,
                              const xq_expr *origin);

/* A foreign key's value, such that it equals what it would equal in the column that it refers to. */
const xq_expr *xq_as_referenced(xq_binder *b, const xq_expr *holder, const xq_column *referenced);

#endif
