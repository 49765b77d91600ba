/*
 * The URLs by which the client knows this server.
 *
 * They are httpd's own (ServerName, UseCanonicalName, the Host header). With UseCanonicalName Off, a proxy on
 * a loopback or private address may correct them by Forwarded or X-Forwarded-Proto, -Host, -Port and -Prefix.
 * The answer then gains a Vary header.
 */
#ifndef XQ_HTTP_URL_H
#define XQ_HTTP_URL_H

#include "http/exchange.h"

/* What precedes this server's paths in the client's URLs. */
typedef struct {
    const char *origin; /* the scheme, host and port */
    const char
        *prefix; /* what a proxy has taken off the path, percent-encoded and with no final slash; or "" */
} xq_public_base;

/* The one judge of that, for links, descriptions and the check of a request's origin. */
xq_public_base xq_public_base_of(request_rec *r);

/* One of this server's paths as the client must spell it: encoded, and after any prefix. */
const char *xq_public_path(request_rec *r, const char *path);

/* The URL of the xquery-rest location that serves the request or lies nearest it, with no final slash. */
const char *xq_url_of_collections(const xq_exchange *x);

/* The URL of the exchange's own location, likewise. */
const char *xq_url_of_location(const xq_exchange *x);

/* The request's path as it was sent, before any rewrite. */
const char *xq_sent_path(const request_rec *r);

/* The same, as a whole URL. */
const char *xq_url_of_request(request_rec *r);

/* Its query string as it was sent, before any rewrite; NULL if it had no `?`. */
const char *xq_url_query(const request_rec *r);

#endif
