/* Passing an exchange's output to httpd's filters. */
#ifndef XQ_HTTP_RESPONSE_H
#define XQ_HTTP_RESPONSE_H

#include "http/exchange.h"

/* Set up the exchange's output, and the headers that every answer has. */
void xq_response_open(xq_exchange *x);

/* Drop what has been written but not sent, to answer with `status` instead. */
void xq_response_restart(xq_exchange *x, int status);

/* Send the rest, and return what the handler should. An answer that was held back whole gets a length. */
int xq_response_finish(xq_exchange *x);

/* End an answer so that the client sees a broken transfer, and return what the handler should. */
int xq_response_break(xq_exchange *x);

/* Tell caches not to keep the answer. It has no effect once the headers have left. */
void xq_response_forbid_storing(xq_exchange *x);

#endif
