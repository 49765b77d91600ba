/* Asking PostgreSQL's planner how many rows there are, which costs no reading of them. */
#ifndef XQ_ENGINE_ESTIMATE_H
#define XQ_ENGINE_ESTIMATE_H

#include "engine/engine.h"

/*
 * Set `*rows` to the planner's estimate for `select`; or to -1 where row security applies, since statistics
 * also describe the rows that it hides. Call it while no transaction is open.
 */
bool xq_estimate_rows(xq_engine *engine, const xq_select *select, apr_int64_t *rows);

#endif
