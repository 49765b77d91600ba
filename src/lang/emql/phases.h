/* The phases `pre`, `fetch` and `reduce`: what adapters are sent, and what is made of their replies. */
#ifndef XQ_EMQL_PHASES_H
#define XQ_EMQL_PHASES_H

#include "lang/emql/held.h"
#include "lang/emql/plan.h"

/* Call `pre` for every occurrence, and keep the clauses that it returns in `arena`, the query's first. */
bool xq_run_pre(xq_emql_plan *plan, xq_arena *arena);

/* A match of a clause by plain MQL. */
typedef struct {
    const xq_json *json;
    const char *guid;
    const xq_json **results; /* for each of the clause's parts, what the driver has for it; or NULL */
    bool is_dropped;
    struct xq_emql_batch *batch; /* that it is read for */
    apr_int64_t position;        /* among that batch's candidates */
    const char *cursor;          /* that follows it, if one is wanted */
} xq_candidate;

/* Call `fetch` for the clause's own occurrences, and give the xq_candidates their results or drop them. */
bool xq_run_fetch(xq_emql_plan *plan, xq_arena *arena, const xq_clause *clause, const xq_list *candidates);

/* The final matches of a clause, for one parent. */
typedef struct {
    xq_json *matches;  /* an array */
    xq_json *returned; /* the object that replaces them, if the clause `reduces` */
} xq_reduction;

/* Put `result-count` and the reducers' values into each xq_reduction. */
bool xq_run_reduce(xq_emql_plan *plan, xq_arena *arena, const xq_clause *clause, const xq_list *reductions);

#endif
