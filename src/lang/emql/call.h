/* Calling adapters: the wire format, and what each way of failing is reported as. */
#ifndef XQ_EMQL_CALL_H
#define XQ_EMQL_CALL_H

#include "lang/emql/plan.h"

typedef struct {
    const xq_extension *extension;
    xq_phase phase;
    const xq_controls *controls;
    const xq_clause *clause; /* for a built-in that reads the database; NULL in `help` */
    /* The form's fields, as JSON; NULL for one that the phase lacks. */
    const char *params;
    const char *parent;
    const char *args;
    const char *api_keys;

    /* Once it has been answered. */
    const char *content_type; /* may be NULL */
    const char *reply;
    apr_size_t length;
} xq_call;

/* What xquery_call's `reserved` points to. */
typedef struct {
    xq_mql *m;
    const xq_clause *clause;
} xq_call_site;

/*
 * Make the calls, whose URIs have been checked, with their replies in `pool`. Those over HTTP are in flight
 * together, unless their controls say otherwise. Fails unless each is answered with status 200.
 */
bool xq_make_calls(xq_mql *m, apr_pool_t *pool, const char *transaction_id, const xq_list *calls);

/* Fail with "The adapter of ID", the rest of the sentence, and the `info` that names it. Returns false. */
bool xq_blame_adapter(xq_mql *m, const char *kind, const xq_extension *extension, xq_phase phase,
                      const char *format, ...) __attribute__((format(printf, 5, 6)));

/* The whole characters among the first `most` bytes of a terminated reply, with U+FFFD for what is no text.
 */
const char *xq_reply_excerpt(apr_pool_t *pool, const char *reply, apr_size_t length, apr_size_t most);

/* Where a call goes. */
static inline const char *xq_call_uri(const xq_call *call)
{
    return call->controls->url ? call->controls->url : call->extension->uri;
}

#endif
