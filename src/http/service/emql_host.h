/* What httpd provides to Extended MQL: providers, a client for adapters, and the location's declarations. */
#ifndef XQ_HTTP_SERVICE_EMQL_HOST_H
#define XQ_HTTP_SERVICE_EMQL_HOST_H

#include "http/service/mql_exchange.h"

/* Register the built-in adapters, and the hook that gives each child its client. */
void xq_emql_register(apr_pool_t *pool);

/* xq_mql_open, for MQL that knows of the location's extension properties. */
xq_mql_exchange *xq_emql_open(xq_exchange *x);

#endif
