/* The plain MQL queries that an extended one comes to. They keep the client's keys, and add private ones. */
#ifndef XQ_EMQL_PLAIN_H
#define XQ_EMQL_PLAIN_H

#include "lang/emql/plan.h"

/* The query as `"debug": "pre"` shows it. */
const xq_json *xq_plain_shown(apr_pool_t *pool, const xq_clause *root);

/* Fail as MQL would for the query as written, with what `pre` has added so far. Nothing is run. */
bool xq_plain_check(const xq_emql_plan *plan);

/* A list of at most `count` root candidates, each with the first page of each extended sub-clause. */
const xq_json *xq_plain_page(apr_pool_t *pool, const xq_clause *root, apr_int64_t count);

/* The object `guid`, with a list of the first `count` candidates of its sub-clause `clause`. */
const xq_json *xq_plain_crawl(apr_pool_t *pool, const xq_clause *clause, const char *guid, apr_int64_t count);

/* The key under which the candidates of those two have their guid. */
const char *xq_plain_guid_key(apr_pool_t *pool, const xq_clause *clause);

#endif
