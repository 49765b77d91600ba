/* JSON objects that PostgreSQL builds. An answer needs none for its own shape: see xq_field. */
#ifndef XQ_QUERY_RECORD_H
#define XQ_QUERY_RECORD_H

#include "query/bind.h"

/*
 * A `json` object with `values` under `keys`, in that order; at most XQ_MAX_ARGUMENTS / 2 of them. Each value
 * is written in xq_label_style, and a row as its identity literal.
 */
const xq_expr *xq_json_record(xq_binder *b, const xq_list *keys, const xq_list *values);

#endif
