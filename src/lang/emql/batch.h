/* The pages that a clause has read for one parent, and what becomes of their survivors. */
#ifndef XQ_EMQL_BATCH_H
#define XQ_EMQL_BATCH_H

#include "lang/emql/phases.h"

/* A candidate that nothing has dropped. */
typedef struct {
    xq_json *json; /* as the client will see it, but for reduced values */
    apr_int64_t position;
    const char *cursor;
} xq_survivor;

typedef struct xq_emql_batch {
    const xq_clause *clause;
    xq_arena *arena;    /* that holds the survivors */
    xq_list *survivors; /* of xq_survivor; once finished, only the final ones */
    apr_int64_t pages;
    apr_int64_t read;  /* candidates */
    bool is_exhausted; /* no candidate is unread */
    apr_int64_t skip;  /* survivors that earlier requests have returned */

    /* Once finished. */
    bool is_cut;           /* survivors are left after the final ones */
    const xq_json *result; /* for the clause's key; NULL if the parent is dropped */
} xq_emql_batch;

xq_emql_batch *xq_emql_batch_new(xq_arena *arena, const xq_clause *clause);

/* Whether no further page is to be read. */
bool xq_emql_batch_is_complete(const xq_emql_batch *batch);

/* Add a candidate, whose results are in `page`, to its batch's survivors. */
bool xq_emql_batch_keep(xq_arena *page, const xq_candidate *candidate);

/* Take `index` anew from a longer read of the same candidates, so that all are numbered alike. */
void xq_emql_batch_reindex(const xq_emql_batch *batch, const xq_list *candidates);

/* Sort, cut and reduce the xq_emql_batches of one clause, which are all in `arena`, and give each its result.
 */
bool xq_emql_batches_finish(xq_emql_plan *plan, xq_arena *arena, const xq_clause *clause,
                            const xq_list *batches);

#endif
