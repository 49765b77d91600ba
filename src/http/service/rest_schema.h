/* schema.json below the collections: their columns and links in brief, for programs that browse them. */
#ifndef XQ_HTTP_SERVICE_REST_SCHEMA_H
#define XQ_HTTP_SERVICE_REST_SCHEMA_H

#include "http/exchange.h"

/* Whether a request, with these segments below its location, reads it. */
bool xq_asks_for_rest_schema(const xq_list *segments);

/* Describe the tables that the location exposes; see docs/console.md. */
bool xq_serve_rest_schema(xq_exchange *x);

#endif
