/* Reading dates and times as people write them, without guessing. */
#ifndef XQ_QUERY_MOMENT_H
#define XQ_QUERY_MOMENT_H

#include "catalog/type.h"

/*
 * Read `text` as a date, time or datetime `type`, in the forms of docs/values.md.
 * Returns ISO 8601 that PostgreSQL reads alike under any setting, a datetime in UTC; or NULL, with what was
 * expected in `*complaint`.
 */
const char *xq_read_moment(apr_pool_t *pool, const xq_type *type, const char *text, const char **complaint);

#endif
