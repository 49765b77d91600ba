/* Serving openapi.json. */
#ifndef XQ_HTTP_SERVICE_OPENAPI_H
#define XQ_HTTP_SERVICE_OPENAPI_H

#include "http/exchange.h"

/* Whether a request, with these segments below its location, reads the description. */
bool xq_asks_for_openapi(const request_rec *r, const xq_list *segments);

/* Describe the location's ports, less those that are wrong or that httpd would refuse to this client. */
bool xq_serve_port_openapi(xq_exchange *x);

/* Describe the collections of the tables that the location exposes. */
bool xq_serve_rest_openapi(xq_exchange *x);

#endif
