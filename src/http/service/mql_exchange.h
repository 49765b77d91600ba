/*
 * What the MQL handlers share. A handler's `serve` opens the exchange and then responds, with an answerer of
 * its choice; its `report` is xq_mql_report.
 */
#ifndef XQ_HTTP_SERVICE_MQL_EXCHANGE_H
#define XQ_HTTP_SERVICE_MQL_EXCHANGE_H

#include "http/exchange.h"
#include "lang/mql/response.h"

/* The exchange's `state`. */
typedef struct {
    xq_mql mql;
    xq_mql_request request;
} xq_mql_exchange;

/*
 * Read the parameters, the body and the callback, but no envelope yet. Until xq_mql_see_catalog the binder
 * has no catalog. Call it on each attempt; `extensions` and `context` are left to the caller.
 */
xq_mql_exchange *xq_mql_open(xq_exchange *x);

/* Give the binder the location's catalog, unless this attempt has. Call it before any transaction. */
bool xq_mql_see_catalog(xq_exchange *x);

/* Read the envelopes unless that has been done, see the catalog, and write the response. */
bool xq_mql_serve(xq_exchange *x, xq_mql_answerer *answer);

/* The `report` of an xq_service. */
void xq_mql_report(xq_exchange *x);

#endif
