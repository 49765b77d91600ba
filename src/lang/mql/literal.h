/* The literals that have a grammar of their own: patterns and partial dates. */
#ifndef XQ_LANG_MQL_LITERAL_H
#define XQ_LANG_MQL_LITERAL_H

#include "lang/mql/model.h"

/* A pattern of `~=` as a regular expression, which means the same in any locale; NULL if it is invalid. */
const char *xq_mql_pattern_regex(apr_pool_t *pool, const char *pattern);

/* The time from `start` up to `end`, as PostgreSQL reads timestamps. */
typedef struct {
    const char *start;
    const char *end;
} xq_mql_period;

/* Whether `text` is a datetime literal; fills in the period that it names. */
bool xq_mql_read_period(apr_pool_t *pool, const char *text, xq_mql_period *period);

#endif
