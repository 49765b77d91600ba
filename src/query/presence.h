/* Letting an index narrow a test of a document's member that no index can decide. */
#ifndef XQ_QUERY_PRESENCE_H
#define XQ_QUERY_PRESENCE_H

#include "query/bind.h"

/*
 * `test`, which must be false where `member` is null, in a form that lets a GIN index on a `jsonb` column
 * pass over the rows that lack the first key of the member's path.
 */
const xq_expr *xq_where_present(xq_binder *b, const xq_expr *member, const xq_expr *test);

#endif
