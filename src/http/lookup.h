/* Asking httpd what it would do with another path for the same client. */
#ifndef XQ_HTTP_LOOKUP_H
#define XQ_HTTP_LOOKUP_H

#include "http/exchange.h"

typedef struct {
    const char *handler;     /* NULL unless the client would be let in */
    const xq_config *config; /* likewise */
    const char *challenge;   /* the WWW-Authenticate header, if a login is wanted */
} xq_lookup;

/*
 * Each of these gives the exchange's connection back first, as a module that checks the login may need one.
 * A `path` is not encoded.
 */

/* What a GET of `path` would meet. Nothing is run. The result lives as long as the request. */
xq_lookup xq_look_up(xq_exchange *x, const char *path);

/* Whether httpd would refuse the same request for `path`. */
bool xq_is_refused(xq_exchange *x, const char *path);

/* `path` encoded, with the request's query string. */
const char *xq_with_query(const request_rec *r, const char *path);

#endif
