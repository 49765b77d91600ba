/* The pages that `mqlread?help=` gives. */
#ifndef XQ_EMQL_HELP_H
#define XQ_EMQL_HELP_H

#include "lang/emql/emql.h"

/*
 * Append the page on `topic`, and return its content type; or fail, with NULL and a fault that has an HTTP
 * status. `format` is that parameter's value, or NULL.
 */
const char *xq_put_help(xq_mql *m, const char *transaction_id, const char *topic, const char *format,
                        xq_buffer *out);

#endif
