/*
 * Extended MQL, a layer above MQL.
 *
 * A query becomes a plan (plan.h) of the clauses that use extension properties (registry.h). Their adapters
 * are called (call.h) in phases (phases.h) around plain MQL reads (plain.h), a page at a time (crawl.h).
 * docs/extended-mql.md describes the language.
 */
#ifndef XQ_EMQL_EMQL_H
#define XQ_EMQL_EMQL_H

#include "lang/emql/client.h"
#include "lang/mql/response.h"

#include <xquery_adapter.h>

/* The kind of an adapter's failure. */
#define XQ_MQL_EMQL "mql/emql"

/* What the server provides for one request. */
typedef struct {
    const xq_list *declared; /* of xq_extension; of two with one id the later counts */
    const xq_list *prefixes; /* of xq_url: where HTTP adapters may live */
    const char *authorities; /* as in xq_post */
    xq_client *client;
    apr_interval_time_t longest_call;
    struct request_rec *request;
    xq_give_up_fn *client_has_left; /* is given `request` */
    /* The adapter `builtin:NAME`, or NULL. */
    const xquery_adapter *(*find_adapter)(const char *name);
    /* The stored xq_extensions; or fails, with NULL. */
    const xq_list *(*load)(xq_session *session, apr_pool_t *pool);
} xq_emql_host;

/* Let `m` know of the extension properties, which the schema then shows. `pool` must outlive it. */
void xq_emql_attach(xq_mql *m, apr_pool_t *pool, const xq_emql_host *host);

/* Read an envelope's `extended`. Fails if that is no flag. */
bool xq_emql_is_asked_for(xq_mql *m, const xq_mql_envelope *envelope, bool *is_extended);

/* The answerer for such an envelope, and an attached `m`. */
bool xq_emql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply);

#endif
