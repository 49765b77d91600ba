/* One request and its answer: what every handler shares. */
#ifndef XQ_HTTP_EXCHANGE_H
#define XQ_HTTP_EXCHANGE_H

#include "engine/engine.h"
#include "http/admin/config.h"
#include "query/bind.h"
#include "store/store.h"

#include <apr_buckets.h>

typedef struct {
    request_rec *r;
    const xq_config *config;
    const char *location; /* the path at which the handler is set, with no final slash */
    xq_error *error;
    xq_engine engine; /* for xq_run; its session has a connection only once it is used */
    xq_output output;
    void *state;         /* the service's own, kept from `serve` to `report` */
    bool may_fail_late;  /* a failure can be worded inside a 200, after its headers have left */
    const char *log_tag; /* what the client was told to look for in the error log, or NULL */
    bool is_tag_partial; /* the service's own ETag does not cover all the answer, and so earns no 304 */

    /* The rest is private to src/http. */
    int attempt;
    xq_error *first_failure; /* the kind of the first that was logged, which an envelope may have hidden */
    xq_list *denials;        /* of xq_error: the logged failures that were for want of a privilege */
    const xq_cached_catalog *cached;
    xq_buffer *body;
    bool is_spelling_checked;
    const char *moved_to;       /* the path under which the request is to be served instead */
    int answered;               /* the status to return, when httpd has to answer or has answered by itself */
    bool has_looked_up;         /* the answer may depend on what else the client is let in to */
    struct xq_caching *caching; /* NULL unless XQueryCache applies */
    bool awaits_tag;            /* If-Match is still to be tested */
    apr_bucket_brigade *brigade;
    apr_interval_time_t blocked; /* on the client */
} xq_exchange;

/* A handler, as SetHandler names it. */
typedef struct {
    const char *handler;
    const char *language; /* for the access log; NULL for a handler that never uses the database */
    /* As for an Allow header. Any other method is an XQ_ERR_METHOD, and never reaches `serve`. */
    const char *methods;

    /* The most segments in the name of a resource below the location. */
    int depth;
    /*
     * Set the content type and write the answer to the output; or return false with the error filled in.
     * After a transient error it is called again, with an empty output, provided that nothing has been sent.
     */
    bool (*serve)(xq_exchange *x);
    /* Write the error to the empty output, and set the content type. The status is set, but may be changed.
     */
    void (*report)(xq_exchange *x);
    /* It may set the ETag of a read, and tests If-Match and If-None-Match of any other method by itself. */
    bool has_entity_tags;
} xq_service;

/* Answer a request by a service, and return what a handler hook should. */
int xq_exchange_run(request_rec *r, const xq_service *service);

typedef enum {
    XQ_SEE_EXPOSED, /* only what XQueryExpose names */
    XQ_SEE_SERVICE, /* the same and XQueryRoutine's routines, with flat identities */
    XQ_SEE_ALL      /* all but what XQueryHide names, as a port does */
} xq_exposure;

/* A binder over the location's current catalog. Call it after reading the body, and before any transaction.
 */
xq_binder *xq_exchange_binder(xq_exchange *x, xq_exposure exposure);

/* `key`, made to differ between locations that declare different functions. */
const char *xq_key_with_functions(const xq_exchange *x, const char *key);

/* A failure with its trail and its cause, as one line for the administrator. */
const char *xq_failure_line(const xq_error *error);

/* Log a failure that the administrator should hear of; at a lower level, any other. `tag` may be NULL. */
void xq_log_failure(xq_exchange *x, const xq_error *error, const char *tag);

/*
 * explain.c: the option $explain, which every language has and none needs to know of.
 */

/*
 * Call the service's `serve`. If the query string has $explain, the service does not see it, may not write,
 * and has its answer replaced by the statements that it came to. With none, its own answer stands.
 */
bool xq_serve_or_explain(xq_exchange *x, const xq_service *service);

#endif
