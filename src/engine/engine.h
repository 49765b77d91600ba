/* Running a query object into a sink. */
#ifndef XQ_ENGINE_ENGINE_H
#define XQ_ENGINE_ENGINE_H

#include "query/bind.h"
#include "query/sink.h"
#include "sql/translate.h"
#include "store/session.h"

typedef struct xq_explanation xq_explanation;

typedef struct {
    apr_pool_t *pool;
    xq_error *error; /* the session's too */
    xq_session *session;
    apr_int64_t rows;            /* read so far */
    xq_explanation *explanation; /* NULL unless the request asks for its SQL */
} xq_engine;

/*
 * Translate the query, run its statements as one batch, and give the answer to `sink` as the rows arrive.
 * Memory does not grow with their number. On failure the sink may have had part of the answer; so its output
 * is held if a list could pass the query's cap, which shows only at that list's end. With an explanation the
 * statements are added to it and, unless it is to analyze them, the outcome is XQ_ANSWERED.
 */
bool xq_run(xq_engine *engine, const xq_query *query, xq_sink *sink);

/* Whether `select` has a row, of which `value` is any part. It runs even if the request is only to be
 * explained. */
bool xq_has_rows(xq_engine *engine, xq_binder *b, xq_select *select, const xq_expr *value);

/* Fail as xq_run does for a list of more than `cap` items. Returns false. */
bool xq_fail_cap(xq_error *error, apr_int64_t cap);

/* Fail with XQ_ERR_DENIED if PostgreSQL refuses the request's role. Call it before doing anything outside for
 * a user. */
bool xq_engine_check_role(xq_engine *engine);

/* Let the following queries share one snapshot. One may fail without harm to the next. */
void xq_engine_share_snapshot(xq_engine *engine);

/* End any snapshot, and give the connection back until the next query. */
void xq_engine_release(xq_engine *engine);

/* Leave time that was spent on something else out of XQueryTimeout. */
void xq_engine_discount(xq_engine *engine, apr_interval_time_t interval);

/* Fail as xq_run would before it sends anything, but run nothing. */
bool xq_check_query(xq_engine *engine, const xq_query *query);

/* Have PostgreSQL plan the query and not run it. That also checks the privileges that it needs. */
bool xq_check_plans(xq_engine *engine, const xq_query *query);

/*
 * For src/engine. PostgreSQL is the judge of opaque values: if the error is its refusal of one of the
 * statement's, word that as ours would be, and say whose value it was.
 */
void xq_blame_literal(xq_engine *engine, const xq_statement *statement);

#endif
