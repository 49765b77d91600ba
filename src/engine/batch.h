/* Running the changes of a write in order, many to a round trip, in the session's open transaction. */
#ifndef XQ_ENGINE_BATCH_H
#define XQ_ENGINE_BATCH_H

#include "engine/engine.h"
#include "query/change.h"

/*
 * Told of a change's outcome. `rows` has a list for each row that it acted on, with the text of each result
 * (NULL for null), and lasts only for the call. Returns false, with the error filled in, to stop the write.
 */
typedef bool xq_outcome_fn(void *item, const xq_list *rows);

typedef struct {
    xq_binder b; /* to make changes with: its pool is cleared by each flush */
    xq_engine *engine;
    apr_hash_t *parameters;
    xq_list *waiting;
    const xq_table *refused_table; /* of the lock or write that PostgreSQL has refused; or NULL */
    xq_action refused_action;
} xq_batch;

/* An empty batch, with a binder like `b`. `parameters` is as in xq_query. */
xq_batch *xq_batch_new(xq_engine *engine, const xq_binder *b, apr_hash_t *parameters);

/* Queue a change. `outcome` may be NULL. Returns false if the binder has failed. */
bool xq_batch_add(xq_batch *batch, const xq_change *change, xq_outcome_fn *outcome, void *item);

/* Run what is queued. After a failure the transaction must be given up. */
bool xq_batch_flush(xq_batch *batch);

/* Flush if XQ_BATCH_CHANGES are queued. Call it between records. */
bool xq_batch_offer(xq_batch *batch);

/* With nothing queued: the rows of some SQL of the module's own, until the next flush; or NULL. */
const xq_list *xq_batch_fetch(xq_batch *batch, const char *sql, const xq_list *values);

/* Undo the transaction, forget its failure, and begin another. */
void xq_batch_restart(xq_batch *batch);

#endif
