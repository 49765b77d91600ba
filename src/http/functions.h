/* A location's XQueryFunction directives, as a binder needs them. */
#ifndef XQ_HTTP_FUNCTIONS_H
#define XQ_HTTP_FUNCTIONS_H

#include "http/exchange.h"

/* The location's declarations, or NULL if it has none. What PostgreSQL says of them stays with the catalog.
 */
const xq_declarations *xq_declarations_of(xq_exchange *x);

/* `key`, made to differ between locations that declare different functions. */
const char *xq_key_with_functions(const xq_exchange *x, const char *key);

#endif
