/* The phase `pre`, in which adapters add plain MQL to their clauses. */
#include "lang/emql/internal.h"

#include <apr_strings.h>

static bool is_ignored(const char *key)
{
    return *key == ':' || strcmp(key, "guid") == 0 || strcmp(key, "limit") == 0
           || strcmp(key, "optional") == 0;
}

static bool refuse(xq_mql *m, const xq_emql_occurrence *occurrence, const char *why)
{
    return xq_emql_blame_adapter(m, XQ_MQL_EMQL, occurrence->extension, XQ_PRE,
                                 "it returned invalid clauses: %s", why);
}

static bool insert(xq_mql *m, xq_emql_occurrence *occurrence, const xq_json *reply)
{
    apr_pool_t *pool = m->binder->pool;

    XQ_EACH (const char, text, reply->keys) {
        const char *private_key;
        xq_mql_key key;

        if (is_ignored(text)) {
            continue;
        }
        if (!xq_mql_parse_key(pool, text, &key)) {
            return refuse(m, occurrence, apr_psprintf(pool, "'%s' is not a property", text));
        }
        /* A key has only one prefix, so the adapter's own becomes part of the private one. */
        private_key =
            apr_pstrcat(pool, occurrence->prefix, key.prefix ? "_" : "", key.prefix ? key.prefix : "",
                        key.reversed ? ":!" : ":", key.property, xq_mql_operator_text(key.comparison), NULL);
        if (!xq_json_get(occurrence->inserted, private_key)) {
            xq_push(occurrence->asked, text);
        }
        xq_json_set(occurrence->inserted, private_key, xq_at(reply->items, text_index));
    }
    return true;
}

/* The occurrence whose private key is on the path of the recorded fault, or NULL. */
static const xq_emql_occurrence *culprit(const xq_emql_plan *plan)
{
    for (const xq_mql_path *at = plan->m->fault.path; at; at = at->parent) {
        XQ_EACH (const xq_emql_occurrence, occurrence, plan->occurrences) {
            if (xq_json_get(occurrence->inserted, at->key)) {
                return occurrence;
            }
        }
    }
    return NULL;
}

/* The client's own part has passed, so what fails now is an adapter's. */
static bool check_insertions(const xq_emql_plan *plan)
{
    const xq_emql_occurrence *occurrence;
    const char *why;

    if (xq_emql_plain_check(plan)) {
        return true;
    }
    if (!(occurrence = culprit(plan))) {
        return false;
    }
    why = xq_error_line(plan->m->error);
    xq_mql_clear(plan->m);
    return refuse(plan->m, occurrence, why);
}

bool xq_emql_run_pre(xq_emql_plan *plan, xq_emql_arena *arena)
{
    xq_list *questions = xq_list_new(arena->pool);
    const xq_emql_occurrence *previous = NULL;
    const xq_json *parent = NULL;

    XQ_EACH (xq_emql_occurrence, occurrence, plan->occurrences) {
        if (!xq_emql_occurrence_runs(occurrence, XQ_PRE)) {
            continue;
        }
        if (!previous || previous->clause != occurrence->clause) {
            parent = xq_emql_hold(arena, xq_emql_without_controls(arena->pool, occurrence->clause->json));
        }
        previous = occurrence;
        xq_emql_add_question(questions, occurrence, parent, NULL);
    }
    if (xq_failed(plan->m->error) || !xq_emql_ask(plan, arena, XQ_PRE, questions)) {
        return false;
    }
    XQ_EACH (const xq_emql_question, question, questions) {
        if (!insert(plan->m, question->occurrence, question->reply)) {
            return false;
        }
    }
    return xq_count(questions) == 0 || check_insertions(plan);
}
