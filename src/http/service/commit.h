/* Answering a write, but only once it is committed. */
#ifndef XQ_HTTP_SERVICE_COMMIT_H
#define XQ_HTTP_SERVICE_COMMIT_H

#include "http/exchange.h"

/* Makes the changes and writes the answer to the exchange's output, or fills in the error. */
typedef bool xq_write_fn(xq_exchange *x, void *context);

/*
 * Run `write` in one transaction, and commit it. No byte of the answer leaves before that has succeeded: a
 * large one waits in a temporary file. The caller has asked xq_access_may_write.
 */
bool xq_write_and_commit(xq_exchange *x, xq_write_fn *write, void *context);

#endif
