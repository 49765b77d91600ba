/*
 * Built-in adapters for mod_xquery's Extended MQL.
 *
 * A module adds the adapter `builtin:NAME` by registering an xquery_adapter in its register_hooks:
 *
 *     ap_register_provider(pool, XQUERY_ADAPTER_GROUP, "NAME", XQUERY_ADAPTER_VERSION, &adapter);
 *
 * It links against nothing of mod_xquery's. Inputs and replies are the JSON texts that an HTTP adapter
 * receives and sends; docs/extended-mql.md describes them.
 *
 * Licensed under the Apache License, Version 2.0.
 */
#ifndef XQUERY_ADAPTER_H
#define XQUERY_ADAPTER_H

#include <apr_pools.h>
#include <apr_time.h>

#define XQUERY_ADAPTER_GROUP "xquery-adapter"
#define XQUERY_ADAPTER_VERSION "1"

typedef struct xquery_adapter xquery_adapter;

/* One call of one phase. Later versions may add members at the end. */
typedef struct {
    const xquery_adapter *adapter;
    struct request_rec *request;
    apr_pool_t *pool;     /* for the reply; it may be cleared once that has been read */
    const char *params;   /* a JSON object */
    const char *parent;   /* a JSON object in `pre`, else NULL */
    const char *args;     /* a JSON array in `fetch` and `reduce`, else NULL */
    const char *api_keys; /* a JSON object; NULL in `help` */
    int debug;            /* the client wants a `:log` */
    apr_time_t deadline;  /* a phase cannot be interrupted, but fails the query if it returns after this */
    void *reserved;       /* mod_xquery's own */
} xquery_call;

/*
 * Returns the reply: a JSON object in UTF-8 or, from `help`, a page. A phase reports a failure by returning
 * {":error": ...}. It runs in the request's thread, so several may run at once.
 */
typedef const char *xquery_phase(const xquery_call *call);

struct xquery_adapter {
    /* Any may be NULL, which answers {}. */
    xquery_phase *pre;
    xquery_phase *fetch;
    xquery_phase *reduce;
    xquery_phase *help;
    const char *help_type; /* the page's media type; NULL for text/x-rst */
    const void *data;      /* the adapter's own */
};

#endif
