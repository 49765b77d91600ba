/* Describing the handlers that take one query at one path: MQL's and comprehensions'. */
#ifndef XQ_HTTP_SERVICE_OPENAPI_H
#define XQ_HTTP_SERVICE_OPENAPI_H

#include "http/exchange.h"
#include "render/openapi.h"

/* openapi.c: whether the request is for openapi.json below such a handler; and the `serve` for it. */
bool xq_asks_for_service_openapi(const xq_exchange *x);
bool xq_serve_service_openapi(xq_exchange *x);

typedef struct {
    const char *handler;
    const xq_config *config;
    const char *path;     /* in the document, percent-encoded */
    const char *security; /* NULL for the document's own */
} xq_service_listing;

/* openapi_queries.c: add the path of such a handler. Any other handler adds nothing. */
void xq_describe_service(xq_openapi *api, const xq_service_listing *listing);

#endif
