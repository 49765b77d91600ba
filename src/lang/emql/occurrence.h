/* Finding the occurrences of extension properties among a clause's keys. */
#ifndef XQ_EMQL_OCCURRENCE_H
#define XQ_EMQL_OCCURRENCE_H

#include "lang/emql/plan.h"

/*
 * If `key` names an extension property, add it to its occurrence, which is made a part of the clause if it is
 * new. Returns that occurrence; else NULL, as also on failure. `path` is the key's.
 */
xq_occurrence *xq_add_occurrence(xq_emql_plan *plan, xq_clause *clause, const xq_mql_path *path,
                                 const char *key, const xq_json *side, bool in_return);

/* Once all its keys have been added, fail unless its adapter may be called. */
bool xq_check_adapter(xq_mql *m, const xq_occurrence *occurrence);

/* `wanted`, with as many underscores added as keep every key of the clause from starting with it. */
const char *xq_private_prefix(apr_pool_t *pool, const xq_json *clause, const char *wanted);

#endif
