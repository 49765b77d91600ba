/* What caches are told of an answer, under XQueryCache; and the conditions of a read. */
#ifndef XQ_HTTP_CACHING_H
#define XQ_HTTP_CACHING_H

#include "http/exchange.h"

/* Prepare to tag the exchange's answer, if it is a read that may be cached. Its output must be open. */
void xq_caching_open(xq_exchange *x);

/* Give a whole answer its entity tag, unless the service has. Call it before a held output is released. */
void xq_caching_tag(xq_exchange *x);

/* Fail with XQ_ERR_PRECONDITION unless If-Match is absent, is `*`, or lists the tag that the answer has. */
bool xq_check_if_match(xq_exchange *x);

/* Put a 304 in place of a read's whole answer, if If-None-Match shows that the client has it. */
void xq_apply_if_none_match(xq_exchange *x);

/* Say who may keep the answer, and for how long. Call it once, as the headers are about to leave. */
void xq_caching_put_headers(xq_exchange *x);

#endif
