/*
 * The binder: finds names in a location's catalog, and is the context in which expressions are made.
 *
 * Every function that takes a binder and makes something returns NULL on failure, with the binder's error
 * filled in, and also returns NULL when given a NULL operand. So calls nest, and the caller tests once.
 */
#ifndef XQ_QUERY_BIND_H
#define XQ_QUERY_BIND_H

#include "query/query.h"

/* What only PostgreSQL can tell. Each function returns false, with the request's error filled in, if it could
 * not ask. */
typedef struct {
    /* The type of `call`, which is SQL; NULL in `*type` if the call cannot be resolved. */
    bool (*result_type)(void *context, const char *call, const xq_type **type);
    /* Replace with NULL each of `texts` that is no value of `type`. */
    bool (*keep_values)(void *context, const xq_type *type, xq_list *texts);
    void *context;
} xq_probe;

/* How a language says that operands do not suit: a template for the operation and the names of their types.
 */
typedef struct {
    const char *mismatch;
    const char *(*type_name)(apr_pool_t *pool, const xq_type *type);
} xq_wording;

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    const xq_catalog *catalog;
    const xq_list *functions;  /* of xq_declared, by XQueryFunction; of two with one name, the later counts */
    const xq_probe *probe;     /* NULL where there is no database to ask */
    apr_int64_t cap;           /* XQueryMaxRows, for the lists of an answer; 0 for none */
    const xq_wording *wording; /* NULL for that of ports */
    /* Where the literals now being made come from; see xq_expr. A language sets these as it goes. */
    const xq_context *context;
    int offset;
} xq_binder;

static inline xq_binder xq_binder_make(apr_pool_t *pool, const xq_catalog *catalog, xq_error *error)
{
    return (xq_binder){.pool = pool, .error = error, .catalog = catalog, .offset = -1};
}

/* The size of a page that would have `wanted` items, were it not for the cap. */
static inline apr_int64_t xq_within_cap(const xq_binder *b, apr_int64_t wanted)
{
    return b->cap > 0 && b->cap < wanted ? b->cap : wanted;
}

/* A binder like `b` whose failures are its own: the one way to try a binding. It lasts to the end of the
 * block. */
#define XQ_TRIAL(b) xq_start_trial(b, &(xq_binder){0}, &(xq_error){0})

static inline xq_binder *xq_start_trial(const xq_binder *b, xq_binder *trial, xq_error *error)
{
    *error = (xq_error){.pool = b->pool, .offset = -1};
    *trial = *b;
    trial->error = error;
    return trial;
}

/* Fail with XQ_ERR_TYPE, in the binder's wording: `name` does not take these `operands`, of xq_expr. Returns
 * NULL. */
const xq_expr *xq_mismatch(xq_binder *b, const char *name, const xq_list *operands);

typedef enum {
    XQ_BY_LABEL, /* the name must be the label */
    XQ_BY_WORD,  /* of a member, for a language that keeps case: the label or, where there is none, the exact
                    spelling */
    XQ_LOOSELY   /* the exact spelling, else any that differs only in case and underscores */
} xq_matching;

/* What a name means in a table. Both are set for a link that has its own column's name. */
typedef struct {
    const xq_column *column;
    const xq_link *link;
    const xq_name *link_name; /* which of the link's names it was */
    bool is_extra;            /* the link holds that name as XQ_HELD_EXTRA */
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
