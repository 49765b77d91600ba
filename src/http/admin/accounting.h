/* What requests cost: notes for LogFormat, and counters for mod_status. */
#ifndef XQ_HTTP_ADMIN_ACCOUNTING_H
#define XQ_HTTP_ADMIN_ACCOUNTING_H

#include "http/exchange.h"

/* Register the hooks that set the counters up and show them. */
void xq_accounting_register(void);

/* Set a finished request's notes, and add it to the counters. */
void xq_account(const xq_exchange *x, const xq_service *service);

#endif
