/* Lowering $filter and $orderby. A failure has the position of the token at fault. */
#ifndef XQ_LANG_ODATA_EXPRESSION_H
#define XQ_LANG_ODATA_EXPRESSION_H

#include "query/bind.h"
#include "syntax/parser.h"

/* A $filter as a condition on `row`. */
const xq_expr *xq_odata_condition(xq_binder *b, const xq_expr *row, const xq_node *filter);

/* Add the keys of an $orderby to a list of xq_order. */
bool xq_odata_order(xq_binder *b, const xq_expr *row, const xq_node *keys, xq_list *order);

#endif
