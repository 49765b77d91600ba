/* The cursors of extended queries. Unless the survivors are sorted, they are MQL's own. */
#ifndef XQ_EMQL_RESUME_H
#define XQ_EMQL_RESUME_H

#include "lang/emql/plan.h"

/* Where a request starts. */
typedef struct {
    const char *cursor; /* MQL's; NULL for the first candidate */
    apr_int64_t length; /* of a batch that is to be read again, in candidates; else 0 */
    apr_int64_t skip;   /* that batch's survivors that have been returned */
} xq_resumption;

/* The cursor that a client is given. */
const char *xq_resumption_text(apr_pool_t *pool, const xq_clause *root, const xq_resumption *from);

/* Read one, or NULL for none. Fails if it was not issued for such a root; MQL checks its own part later. */
bool xq_read_resumption(xq_mql *m, const xq_clause *root, const char *text, xq_resumption *from);

#endif
