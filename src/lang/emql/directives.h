/* The directives of an extended clause, where they differ from MQL's. */
#ifndef XQ_EMQL_DIRECTIVES_H
#define XQ_EMQL_DIRECTIVES_H

#include "lang/emql/plan.h"

/*
 * Fill in `directives`, `paging` and the kinds of sort key, for a clause that has all its parts. `cursor` is
 * the value of that directive, or NULL. Fails for a count, which only plain clauses may have.
 */
bool xq_read_extended_directives(xq_mql *m, xq_clause *clause, const xq_json *cursor);

#endif
