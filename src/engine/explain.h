/* Recording the SQL of a request, and PostgreSQL's plans for it. */
#ifndef XQ_ENGINE_EXPLAIN_H
#define XQ_ENGINE_EXPLAIN_H

#include "engine/engine.h"
#include "sql/translate.h"

struct xq_explanation {
    bool analyze;         /* run the statements, to measure them */
    int count;            /* of statements met; the first XQ_MAX_EXPLAINED are recorded */
    xq_buffer statements; /* their JSON objects, with commas between */
    xq_list *indexes;     /* the statement that makes each index that would help them */
    xq_error *failure;    /* a copy of PostgreSQL's refusal, which a language may have put in its answer */
};

/* An empty explanation, for an engine's `explanation`. */
xq_explanation *xq_explanation_new(apr_pool_t *pool, bool analyze);

/* Add a statement and its plan to the engine's explanation. */
bool xq_explain_statement(xq_engine *engine, const xq_statement *statement);

/* Add to `indexes` the CREATE INDEX statement of each that would help the query, unless it is there. */
void xq_name_missing_indexes(const xq_query *query, xq_list *indexes);

/* Append the explanation as a JSON object. */
void xq_put_explanation(xq_buffer *out, const xq_explanation *explanation);

#endif
