/* The phase `fetch`, in which adapters give each candidate a result, or drop it by giving none. */
#include "lang/emql/internal.h"

bool xq_emql_check_guid(xq_mql *m, const xq_emql_clause *clause, const char *guid)
{
    return guid
           || xq_mql_fail(m, XQ_MQL_EMQL, clause->path,
                          "A match of %s has no guid, which Extended MQL needs: its identity passes through "
                          "a row that is hidden",
                          clause->type->id);
}

/* One element of `args` for each distinct object; or fails, with NULL. */
static const xq_json *args_of(xq_emql_arena *arena, const xq_emql_occurrence *occurrence,
                              const xq_list *candidates)
{
    xq_json *args = xq_json_new(arena->pool, XQ_JSON_ARRAY, NULL);
    apr_hash_t *seen = apr_hash_make(arena->pool);

    XQ_EACH (const xq_emql_candidate, candidate, candidates) {
        xq_json *arg;

        if (!xq_emql_check_guid(arena->m, occurrence->clause, candidate->guid)) {
            return NULL;
        }
        if (apr_hash_get(seen, candidate->guid, APR_HASH_KEY_STRING)) {
            continue;
        }
        apr_hash_set(seen, candidate->guid, APR_HASH_KEY_STRING, candidate);
        arg = xq_json_new(arena->pool, XQ_JSON_OBJECT, NULL);
        xq_json_set(arg, "guid", xq_json_new(arena->pool, XQ_JSON_STRING, candidate->guid));
        XQ_EACH (const char, key, occurrence->inserted->keys) {
            const xq_json *answer = xq_json_get(candidate->json, key);

            if (answer) {
                xq_json_set(arg, xq_at(occurrence->asked, key_index), answer);
            }
        }
        xq_push(args->items, arg);
        if (!xq_emql_check_unique(arena->m, occurrence->path, arg)
            || !xq_emql_arena_charge_value(arena, arg)) {
            return NULL;
        }
    }
    return args;
}

static bool has_shape(const xq_json *query, const xq_json *result)
{
    const xq_json *item = xq_count(query->items) > 0 ? xq_at(query->items, 0) : &xq_json_null;

    if (query->kind != XQ_JSON_ARRAY) {
        return query->items ? result->kind == XQ_JSON_OBJECT : !result->items;
    }
    XQ_EACH (const xq_json, element, result->items) {
        if (!has_shape(item, element)) {
            return false;
        }
    }
    return result->kind == XQ_JSON_ARRAY;
}

/* Whether a match needs a result. */
static bool demands_result(const xq_emql_occurrence *occurrence)
{
    const xq_json *query = occurrence->query;
    const xq_json *inner = xq_emql_object_of(query) ? xq_emql_object_of(query) : query;
    bool is_blank = query && !inner->text && xq_count(inner->items) == 0;

    return occurrence->presence == XQ_MQL_REQUIRED && (!is_blank || occurrence->constraints);
}

/* `result` is NULL if there is none. */
static bool settle(xq_emql_arena *arena, const xq_emql_occurrence *occurrence, const xq_json *result,
                   xq_emql_candidate *candidate, int part)
{
    const xq_json *query = occurrence->query;
    const bool *phases = occurrence->extension->phases;

    if (result && query && !xq_emql_arena_charge_whole(arena, result)) {
        return false;
    }
    if (phases[XQ_REDUCE]) {
        candidate->results[part] = query ? result : NULL;
        return true;
    }
    if (result && query && !has_shape(query, result)) {
        return xq_emql_blame_adapter(arena->m, XQ_MQL_EMQL, occurrence->extension, XQ_FETCH,
                                     "the result for %s doesn't match query shape", candidate->guid);
    }
    candidate->is_dropped |= result ? occurrence->presence == XQ_MQL_FORBIDDEN : demands_result(occurrence);
    if (query && phases[XQ_FETCH]) {
        candidate->results[part] = result ? result
                                   : query->kind == XQ_JSON_ARRAY
                                       ? xq_json_new(arena->pool, XQ_JSON_ARRAY, NULL)
                                       : &xq_json_null;
    }
    return true;
}

bool xq_emql_run_fetch(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                       const xq_list *candidates)
{
    xq_list *questions = xq_list_new(arena->pool);
    int answered = 0;

    XQ_EACH (const xq_emql_part, part, clause->parts) {
        if (part->occurrence && xq_emql_occurrence_runs(part->occurrence, XQ_FETCH)
            && xq_count(candidates) > 0) {
            xq_emql_add_question(questions, part->occurrence, args_of(arena, part->occurrence, candidates),
                                 NULL);
        }
    }
    if (xq_failed(plan->m->error) || !xq_emql_ask(plan, arena, XQ_FETCH, questions)) {
        return false;
    }
    XQ_EACH (const xq_emql_part, part, clause->parts) {
        const xq_emql_question *question = answered < xq_count(questions) ? xq_at(questions, answered) : NULL;
        const xq_json *reply = question && question->occurrence == part->occurrence ? question->reply : NULL;

        answered += reply != NULL;
        /* A property of another type is not asked, and has no result. */
        if (!part->occurrence || (!reply && part->occurrence->applies)) {
            continue;
        }
        XQ_EACH (xq_emql_candidate, candidate, candidates) {
            if (!settle(arena, part->occurrence, xq_json_get(reply, candidate->guid), candidate,
                        part_index)) {
                return false;
            }
        }
    }
    return true;
}
