/*
 * The binder: finds names in a location's catalog, and is the context in which expressions are made.
 *
 * Every function that takes a binder and makes something returns NULL on failure, with the binder's error
 * filled in, and also returns NULL when given a NULL operand. So calls nest, and the caller tests once.
 */
#ifndef XQ_QUERY_BIND_H
#define XQ_QUERY_BIND_H

#include "query/query.h"

typedef struct xq_declarations xq_declarations;

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    const xq_catalog *catalog;
    const xq_declarations *declarations; /* NULL if the location declares no function */
    /* Where the literals now being made come from; see xq_expr. A language sets these as it goes. */
    const xq_context *context;
    int offset;
} xq_binder;

static inline xq_binder xq_binder_make(apr_pool_t *pool, const xq_catalog *catalog, xq_error *error)
{
    return (xq_binder){.pool = pool, .error = error, .catalog = catalog, .offset = -1};
}

typedef enum {
    XQ_BY_LABEL, /* the name must be the label */
    XQ_LOOSELY   /* the exact spelling, else any that differs only in case and underscores */
} xq_matching;

/* What a name means in a table. Both are set for a link that has its own column's name. */
typedef struct {
    const xq_column *column;
    const xq_link *link;
    const xq_name *link_name; /* which of the link's names it was */
    bool ambiguous;           /* neither is set, because several things share the name */
} xq_member;

/* The table of that name, or NULL; no error is recorded. */
const xq_table *xq_find_table(const xq_binder *b, const char *name, xq_matching matching);

/* The same, but fails with XQ_ERR_UNKNOWN_TABLE and a suggestion. */
const xq_table *xq_bind_table(xq_binder *b, const char *name, xq_matching matching);

/* Whether `name` is a column or link of `table`; fills in `member`, and records no error. */
bool xq_find_member(const xq_binder *b, const xq_table *table, const char *name, xq_matching matching,
                    xq_member *member);

/* The same, but fails with XQ_ERR_AMBIGUOUS, or with XQ_ERR_UNKNOWN_FIELD and a suggestion. */
bool xq_bind_member(xq_binder *b, const xq_table *table, const char *name, xq_matching matching,
                    xq_member *member);

#endif
