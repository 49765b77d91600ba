/* Where adapters may live. */
#ifndef XQ_EMQL_URL_H
#define XQ_EMQL_URL_H

#include "base/list.h"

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
const char *xq_builtin_name(const char *uri);

#endif
