/* The literals that have a grammar of their own: patterns, partial dates and ids. */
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

/* Whether `text` is a value of `type` as the service writes it, for the types where that is plain to see. */
bool xq_mql_is_plainly(const xq_type *type, const char *text);

/* The condition that a row of `type` has one of these ids, spelled as the service writes them. */
const xq_expr *xq_mql_has_id(xq_binder *b, const xq_mql_type *type, const xq_expr *row, const xq_list *ids);

#endif
