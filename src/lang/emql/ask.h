/* What the three phases of a query share: `params`, `api_keys`, and the keys of a reply that are not data. */
#ifndef XQ_EMQL_ASK_H
#define XQ_EMQL_ASK_H

#include "lang/emql/held.h"
#include "lang/emql/plan.h"

typedef struct {
    xq_occurrence *occurrence;
    const xq_json *input; /* `parent` or `args` */
    void *subject;        /* the caller's own */
    const xq_json *reply; /* an object, once it has been asked */
} xq_question;

/* Add a new xq_question to a list. */
void xq_add_question(xq_list *questions, xq_occurrence *occurrence, const xq_json *input, void *subject);

/* Put a list of them to their adapters, and hold the replies in `arena`. Keeps `:extras` and `:log`. */
bool xq_ask(xq_emql_plan *plan, xq_arena *arena, xq_phase phase, const xq_list *questions);

#endif
