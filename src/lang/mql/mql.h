/*
 * What every part of MQL works within, and how it fails.
 *
 * A request (request.h) holds envelopes. Each envelope's query is lowered to the query object and run
 * (read.h), with its keys (key.h) resolved against the types and properties of the catalog (model.h).
 * response.h wraps the results and errors. docs/mql.md describes the language.
 */
#ifndef XQ_LANG_MQL_MQL_H
#define XQ_LANG_MQL_MQL_H

#include "base/json.h"
#include "engine/engine.h"
#include "query/bind.h"

/* The language that all text counts as. */
#define XQ_MQL_ENGLISH "/lang/en"

/* The arguments of XQueryDomain (ALIAS, SCHEMA) or XQueryName (TABLE, COLUMN). */
typedef struct {
    const char *name;
    const char *value;
} xq_mql_naming;

/* An extension property, as the schema shows it. */
typedef struct {
    const char *id; /* `/public/employee/age`, `/type/object/x` or `/freebase/emql/x` */
    const char *uri;
    bool pre;
    bool fetch;
    bool reduce;
    bool help;
    const xq_list *api_key_names; /* of strings */
} xq_mql_extension;

/* A key of the query, by the keys that lead to it. NULL is the root as a whole. */
typedef struct xq_mql_path {
    const struct xq_mql_path *parent;
    const char *key;
} xq_mql_path;

/* What an MQL message says beyond the xq_error. All zero for a failure of the core. */
typedef struct {
    const char *kind; /* what follows `/api/status/error/` */
    const xq_mql_path *path;
    xq_json *info; /* an object, which the caller of xq_mql_fail may add to */
    int status;    /* if not 0, the whole request fails, with this HTTP status */
} xq_mql_fault;

typedef struct xq_mql {
    xq_binder *binder; /* its pool is the one to allocate from; it may last for only one envelope */
    xq_engine *engine;
    xq_error *error;        /* the binder's and the engine's */
    const xq_list *domains; /* of xq_mql_naming; of two for one name the later counts */
    const xq_list *names;
    /*
     * Gives every extension property, as a list of xq_mql_extension; or fails, with NULL. It is called only
     * for a query that reads properties of the schema or has an id that might name an extension, perhaps
     * several times, and never while a statement is running. If it is NULL there are none.
     */
    const xq_list *(*extensions)(struct xq_mql *m);
    void *context; /* for the layer above */
    xq_mql_fault fault;
} xq_mql;

#define XQ_MQL_INPUT "input/invalid" /* fails the whole request, with 400 */
#define XQ_MQL_ENVELOPE "envelope/parse"
/* The messages of the next three have `path`, and `query` with `error_inside`. */
#define XQ_MQL_PARSE "mql/parse"
#define XQ_MQL_TYPE "mql/type"
#define XQ_MQL_RESULT "mql/result"
#define XQ_MQL_CURSOR "mql/cursor_invalid"
#define XQ_MQL_TIMEOUT "mql/timeout"
#define XQ_MQL_ACCESS "mql/access"

const xq_mql_path *xq_mql_path_to(apr_pool_t *pool, const xq_mql_path *parent, const char *key);

/*
 * Record a failure of one of the kinds above, or of any other, at `path`, which is copied. Returns false, and
 * does nothing, if one is recorded. The response follows the path through the query as the client sent it, so
 * a layer that rewrites queries should keep their keys.
 */
bool xq_mql_error(xq_mql *m, const char *kind, const xq_mql_path *path, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* The same as an expression, to return from a function whose result is a pointer or a bool. */
#define xq_mql_fail(...) (xq_mql_error(__VA_ARGS__), NULL)

/* Fail with "Unique query may have at most one result". Returns false. */
bool xq_mql_fail_unique(xq_mql *m, const xq_mql_path *path, apr_int64_t count);

/* Forget the failure, so that another can be recorded. */
void xq_mql_clear(xq_mql *m);

#endif
