/* Lowering the formulas of TQL's aggregates, over the gathered rows. */
#ifndef XQ_LANG_TQL_FORMULA_H
#define XQ_LANG_TQL_FORMULA_H

#include "lang/entity/rows.h"
#include "syntax/parser.h"

const xq_expr *xq_tql_formula(xq_rows *rows, const xq_node *formula);

/* A formula that must be boolean. It is false in place of null. */
const xq_expr *xq_tql_predicate(xq_rows *rows, const xq_node *formula);

#endif
