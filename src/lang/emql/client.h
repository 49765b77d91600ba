/* Posting to adapters, several at once, over connections that outlive a request. The only user of libcurl. */
#ifndef XQ_EMQL_CLIENT_H
#define XQ_EMQL_CLIENT_H

#include "base/buffer.h"

#include <apr_time.h>

typedef struct xq_client xq_client;

typedef enum {
    XQ_POST_UNSENT, /* or given up, because another failed or the caller lost interest */
    XQ_POST_ANSWERED,
    XQ_POST_TIMED_OUT,
    XQ_POST_FAILED
} xq_post_outcome;

typedef struct {
    const char *url;        /* one that xq_url_is_allowed has passed */
    const xq_list *headers; /* of `Name: value` */
    const char *body;
    apr_interval_time_t timeout; /* from when it is sent */
    apr_time_t deadline;         /* 0 for none */
    const char *authorities;     /* the file of certificates to trust; NULL for the system's */

    xq_post_outcome outcome;
    const char *complaint; /* why it failed, with no part of the URL */
    int status;
    const char *content_type; /* may be NULL */
    xq_buffer reply;
} xq_post;

/* The process's client, which lasts as long as `pool`. Call it before threads start. NULL on failure. */
xq_client *xq_client_new(apr_pool_t *pool);

/* Asked a few times a second during a wait; true ends it. */
typedef bool xq_give_up_fn(void *context);

/*
 * Send `posts`, XQ_MAX_CALLS_IN_FLIGHT at a time, and fill in their outcomes from `pool`. It returns as soon
 * as one has anything but an answer with status 200. No redirect is followed, and no post is sent twice.
 */
void xq_client_post(xq_client *client, apr_pool_t *pool, const xq_list *posts, xq_give_up_fn *give_up,
                    void *context);

#endif
