/*
 * The URLs by which the client knows this server.
 *
 * They are httpd's own (ServerName, UseCanonicalName, the Host header). With UseCanonicalName Off, a proxy on
 * a loopback or private address may correct them by Forwarded or X-Forwarded-Proto, -Host, -Port and -Prefix.
 * The answer then gains a Vary header.
 */
#ifndef XQ_HTTP_URL_H
#define XQ_HTTP_URL_H

#include <httpd.h>

/* The URL of the xquery-rest location that serves the request or lies nearest it, with no final slash. */
const char *xq_url_of_collections(request_rec *r);

/* The origin, then the request's own path as it was sent. */
const char *xq_url_of_request(request_rec *r);

/* Its query string as it was sent, before any rewrite; NULL if it had no `?`. */
const char *xq_url_query(const request_rec *r);

#endif
