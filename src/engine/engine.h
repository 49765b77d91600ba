/* Running a query object into a sink. */
#ifndef XQ_ENGINE_ENGINE_H
#define XQ_ENGINE_ENGINE_H

#include "query/sink.h"
#include "sql/translate.h"
#include "store/session.h"

typedef struct xq_explanation xq_explanation;

typedef struct {
    apr_pool_t *pool;
    xq_error *error; /* the session's too */
    xq_session *session;
    apr_int64_t max_rows;        /* most items in one list; 0 for no limit */
    apr_int64_t rows;            /* read so far */
    xq_explanation *explanation; /* NULL unless the request asks for its SQL */
} xq_engine;

/*
 * Translate the query, run its statements as one batch, and give the answer to `sink` as the rows arrive.
 * Memory does not grow with their number. On failure the sink may have had part of the answer.
 * With an explanation the statements are added to it and, unless it is to analyze them, xq_run then fails.
 */
bool xq_run(xq_engine *engine, const xq_query *query, xq_sink *sink);

/* Fail as xq_run does for a list of more than `max_rows` items. Returns false. */
bool xq_fail_max_rows(const xq_engine *engine);

/* Fail as xq_run would before it sends anything, but run nothing. */
bool xq_check_query(xq_engine *engine, const xq_query *query);

/* Have PostgreSQL plan the query and not run it. That also checks the privileges that it needs. */
bool xq_check_plans(xq_engine *engine, const xq_query *query);

/*
 * For src/engine. PostgreSQL is the judge of opaque values: if `error` is its refusal of one of the
 * statement's, word that as ours would be, and say whose value it was.
 */
void xq_blame_literal(xq_error *error, const xq_statement *statement);

#endif
