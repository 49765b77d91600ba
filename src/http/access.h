/* Who a request runs as, and what it may do. docs/security.md has the model. */
#ifndef XQ_HTTP_ACCESS_H
#define XQ_HTTP_ACCESS_H

#include "http/exchange.h"

/*
 * The value of XQueryRole for this request, or NULL if the location has none. An expression that fails is
 * logged and gives the empty role, which no session accepts.
 */
const char *xq_access_role(request_rec *r);

/*
 * The values of XQuerySetting for this request, as a list of xq_session_setting. An expression that fails, or
 * gives no UTF-8, is logged and has no value, which no session accepts.
 */
const xq_list *xq_access_settings(request_rec *r);

/* The same for a request that is made up: a setting that varies is empty. */
const xq_list *xq_access_constant_settings(request_rec *r);

/* Whether a setting may differ from one request for the location to the next. */
bool xq_access_settings_vary(const request_rec *r);

/* Keep an answer that depends on the user out of shared caches, and out of other sites' pages. */
void xq_access_mark_private(request_rec *r);

/*
 * Call this before any write. Fails with XQ_ERR_DENIED: with the message `disabled` unless XQueryWrites is
 * on, and also for a request from a site that XQueryAllowOrigin does not name.
 */
bool xq_access_may_write(xq_exchange *x, const char *disabled);

/*
 * Call this before wrapping an answer in a JSONP callback. Fails with XQ_ERR_DENIED under `XQueryJSONP Off`,
 * or if the answer depends on the user, and the request is from a site that XQueryAllowOrigin does not name.
 * Do not wrap that error.
 */
bool xq_access_may_call_back(xq_exchange *x);

/* If the error is a violated constraint whose message has a hidden name in it, say only what kind it is. */
void xq_access_conceal(xq_exchange *x);

/*
 * Warn of each privilege that the request lacked, with the GRANT that gives it: once for each catalog, role
 * and table. Call it when the exchange has no connection.
 */
void xq_access_log_grants(xq_exchange *x);

#endif
