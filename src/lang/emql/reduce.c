/* The phase `reduce`, in which adapters make one value of a clause's final matches. */
#include "lang/emql/internal.h"

static bool set(xq_emql_arena *arena, xq_json *object, const char *key, const xq_json *value)
{
    xq_json_set(object, key, value);
    return xq_emql_arena_charge(arena, strlen(key)) && xq_emql_arena_charge_whole(arena, value);
}

static bool place(xq_emql_arena *arena, const xq_emql_reduction *reduction, bool in_return, const char *key,
                  const xq_json *value)
{
    if (in_return) {
        return set(arena, reduction->returned, key, value);
    }
    XQ_EACH (xq_json, match, reduction->matches->items) {
        if (!set(arena, match, key, value)) {
            return false;
        }
    }
    return true;
}

/* Add the questions that one parent's matches raise, and settle what needs no adapter. */
static bool prepare(xq_emql_arena *arena, const xq_emql_clause *clause, xq_emql_reduction *reduction,
                    xq_list *questions)
{
    int count = xq_count(reduction->matches->items);

    XQ_EACH (const xq_emql_part, part, clause->parts) {
        xq_emql_occurrence *occurrence = part->occurrence;

        if (part->kind == XQ_PART_RESULT_COUNT) {
            place(arena, reduction, part->in_return, part->key, xq_json_integer(arena->pool, count));
        }
        if (!occurrence || !occurrence->extension->phases[XQ_REDUCE]) {
            continue;
        }
        /* In `return` this also keeps the keys in the order written. */
        if (occurrence->query && (part->in_return || !occurrence->applies)) {
            place(arena, reduction, part->in_return, part->key, &xq_json_null);
        }
        if (occurrence->applies && (part->in_return || count > 0)) {
            xq_emql_add_question(questions, occurrence, reduction->matches, reduction);
            xq_emql_arena_charge(arena, sizeof(xq_emql_question));
        }
    }
    return !xq_failed(arena->m->error);
}

bool xq_emql_run_reduce(xq_emql_plan *plan, xq_emql_arena *arena, const xq_emql_clause *clause,
                        const xq_list *reductions)
{
    xq_list *questions = xq_list_new(arena->pool);

    XQ_EACH (xq_emql_reduction, reduction, reductions) {
        int asked = xq_count(questions);

        if (!prepare(arena, clause, reduction, questions)) {
            return false;
        }
        /* An adapter must not take the first of several matches for the only one. */
        if (xq_count(questions) > asked && !xq_emql_check_unique(plan->m, clause->path, reduction->matches)) {
            return false;
        }
    }
    if (!xq_emql_ask(plan, arena, XQ_REDUCE, questions)) {
        return false;
    }
    XQ_EACH (const xq_emql_question, question, questions) {
        const xq_emql_occurrence *occurrence = question->occurrence;

        if (occurrence->query
            && !place(arena, question->subject, occurrence->in_return, occurrence->key,
                      xq_json_get(question->reply, "value"))) {
            return false;
        }
    }
    return true;
}
