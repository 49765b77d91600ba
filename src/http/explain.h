/* The option $explain, which every language has and none needs to know of. */
#ifndef XQ_HTTP_EXPLAIN_H
#define XQ_HTTP_EXPLAIN_H

#include "http/exchange.h"

/*
 * Call the service's `serve`. If the query string has $explain, the service does not see it, may not write,
 * and has its answer replaced by the statements that it came to. With none, its own answer stands.
 */
bool xq_serve_or_explain(xq_exchange *x, const xq_service *service);

#endif
