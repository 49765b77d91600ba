/* Searching a `tsvector`: PostgreSQL's own text search, with its stems, ranks and indexes. */
#ifndef XQ_QUERY_TSQUERY_H
#define XQ_QUERY_TSQUERY_H

#include "query/bind.h"

static inline bool xq_is_tsvector(const xq_expr *value)
{
    return value && value->type->oid == XQ_OID_TSVECTOR;
}

typedef enum {
    XQ_ALL_WORDS,
    XQ_PHRASE,
    XQ_PREFIX,    /* each word is the start of one, and they are side by side. The text must be a literal */
    XQ_WEB_SEARCH /* all the words, with "phrases", `or` and `-`, as websearch_to_tsquery takes them */
} xq_tsquery_form;

/*
 * A query made from any `text`, in the configuration that XQuerySearch gives `vector`, or else the database's
 * default. Stop words drop out, and a query of nothing else matches no row.
 */
const xq_expr *xq_tsquery(xq_binder *b, const xq_expr *vector, xq_tsquery_form form, const xq_expr *text);

/* Queries combined. The lists are not empty. */
const xq_expr *xq_tsquery_all(xq_binder *b, const xq_list *queries);
const xq_expr *xq_tsquery_any(xq_binder *b, const xq_list *queries);
const xq_expr *xq_tsquery_not(xq_binder *b, const xq_expr *query);

/* Whether the vector matches; never null. */
const xq_expr *xq_tsquery_match(xq_binder *b, const xq_expr *vector, const xq_expr *query);

/* How well it matches, by ts_rank. */
const xq_expr *xq_tsquery_rank(xq_binder *b, const xq_expr *vector, const xq_expr *query);

#endif
