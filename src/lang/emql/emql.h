/*
 * Extended MQL, a layer above MQL.
 *
 * A query becomes a plan of the clauses that use extension properties. Their adapters are called in phases
 * around plain MQL reads, a page at a time. README.md follows a query through the files, and
 * docs/extended-mql.md describes the language.
 */
#ifndef XQ_LANG_EMQL_EMQL_H
#define XQ_LANG_EMQL_EMQL_H

#include "base/buffer.h"
#include "base/json.h"
#include "base/list.h"
#include "catalog/extension.h"
#include "lang/mql/mql.h"

#include <apr_time.h>
#include <xquery_adapter.h>

/*
 * client.c: posting to adapters, several at once, over connections that outlive a request. The only user of
 * libcurl.
 */

typedef struct xq_client xq_client;

typedef enum {
    XQ_POST_UNSENT, /* or given up, because another failed or the caller lost interest */
    XQ_POST_ANSWERED,
    XQ_POST_TIMED_OUT,
    XQ_POST_FAILED
} xq_emql_post_outcome;

typedef struct {
    const char *url;        /* one that xq_url_is_allowed has passed */
    const xq_list *headers; /* of `Name: value` */
    const char *body;
    apr_interval_time_t timeout; /* from when it is sent */
    apr_time_t deadline;         /* 0 for none */
    const char *authorities;     /* the file of certificates to trust; NULL for the system's */

    xq_emql_post_outcome outcome;
    const char *complaint; /* why it failed, with no part of the URL */
    int status;
    const char *content_type; /* may be NULL */
    xq_buffer reply;
} xq_emql_post;

/* The process's client, which lasts as long as `pool`. Call it before threads start. NULL on failure. */
xq_client *xq_client_new(apr_pool_t *pool);

/* Asked a few times a second during a wait; true ends it. */
typedef bool xq_emql_give_up_fn(void *context);

/*
 * Send `posts`, XQ_MAX_CALLS_IN_FLIGHT at a time, and fill in their outcomes from `pool`. It returns as soon
 * as one has anything but an answer with status 200. No redirect is followed, and no post is sent twice.
 */
void xq_client_post(xq_client *client, apr_pool_t *pool, const xq_list *posts, xq_emql_give_up_fn *give_up,
                    void *context);

/*
 * url.c: where adapters may live.
 */

typedef struct {
    bool secure;
    const char *host; /* in lower case */
    int port;
    const char *path;   /* as written; at least `/` */
    const char *suffix; /* the query string and fragment, with their marks; or "" */
} xq_url;

/*
 * Read an http or https URL. NULL for any other, and for one that a client or server might take to lead
 * elsewhere than it seems to: with user info, a `.` or `..` segment, an encoded host, a backslash or a space.
 */
const xq_url *xq_url_parse(apr_pool_t *pool, const char *text);

/* Whether `text` is such a URL, and under one of `prefixes`, a list of xq_url. */
bool xq_url_is_allowed(apr_pool_t *pool, const char *text, const xq_list *prefixes);

/* The NAME of `builtin:NAME`; NULL for any other URI. */
const char *xq_emql_builtin_name(const char *uri);

/* The kind of an adapter's failure. */
#define XQ_MQL_EMQL "mql/emql"

/* What the server provides for one request. */
typedef struct {
    const xq_list *declared; /* of xq_extension; of two with one id the later counts */
    const xq_list *prefixes; /* of xq_url: where HTTP adapters may live */
    const char *authorities; /* as in xq_emql_post */
    xq_client *client;
    apr_interval_time_t longest_call;
    struct request_rec *request;
    xq_emql_give_up_fn *client_has_left; /* is given `request` */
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

/*
 * builtin.c: the adapters that come with the module. They are providers like any other module's.
 */

/* A built-in's `data`. */
typedef struct {
    const char *name;
    const char *help; /* in reStructuredText */
    /* Of a reducer: its result, from its right side and the matches; or NULL with the error filled in. */
    const xq_json *(*reduce)(const xq_json *query, const xq_json *matches, xq_error *error);
} xq_emql_builtin;

/* The list ends with an adapter that has no `data`. */
extern const xquery_adapter xq_emql_reducers[];
extern const xquery_adapter xq_emql_search_adapter;

/* All the built-ins, as xquery_adapter. */
const xq_list *xq_emql_builtins(apr_pool_t *pool);

/* The help phase of any built-in. */
const char *xq_emql_builtin_help(const xquery_call *call);

/* One of a call's JSON texts as a value, which fails as xq_json_parse does. */
const xq_json *xq_emql_builtin_input(const char *text, xq_error *error);

/* A phase's reply as text: `reply` or, if `error` has failed, its `:error`. */
const char *xq_emql_builtin_reply(const xq_json *reply, const xq_error *error);

/*
 * help.c: the pages that `mqlread?help=` gives.
 */

/*
 * Append the page on `topic`, and return its content type; or fail, with NULL and a fault that has an HTTP
 * status. `format` is that parameter's value, or NULL.
 */
const char *xq_emql_put_help(xq_mql *m, const char *transaction_id, const char *topic, const char *format,
                             xq_buffer *out);

/*
 * rst.c: the part of reStructuredText that help pages need, as HTML.
 */

/*
 * Append titles, paragraphs, literal blocks, bullet lists and inline markup as tags with no attribute but an
 * http(s) `href`. All else is escaped text. `text` is UTF-8.
 */
void xq_emql_put_rst(xq_buffer *out, const char *text);

/*
 * write.c: the two queries of mqlwrite, which create an extension property and update its phases.
 */

/*
 * Work out what `query` does to `stored`, the xq_extensions in the table, and return its result; or fail,
 * with NULL. `*changed` is set to the one to store, or to NULL if nothing changes.
 */
const xq_json *xq_emql_write(xq_mql *m, const xq_json *query, const xq_list *stored,
                             const xq_extension **changed);

#endif
