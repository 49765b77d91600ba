/* The course of one extended query. */
#include "lang/emql/emql.h"

#include "lang/emql/internal.h"

static void add_debug(const xq_emql_plan *plan, xq_mql_reply *reply)
{
    apr_pool_t *pool = plan->m->binder->pool;
    xq_json *debug = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    xq_json *logs = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const xq_emql_occurrence, occurrence, plan->occurrences) {
        if (occurrence->logs) {
            xq_push(logs->items, occurrence->logs);
        }
    }
    if (plan->controls.debug || xq_count(logs->items) > 0) {
        xq_json_set(debug, "logs", logs);
        xq_json_set(reply->extras, "debug", debug);
    }
}

/* A query with nothing extended in it streams as ever. Only the controls apply. */
static bool answer_plain(const xq_emql_plan *plan, xq_mql_reply *reply)
{
    xq_mql *m = plan->m;
    xq_mql_envelope envelope = *plan->envelope;

    if (plan->controls.stop_after == XQ_PRE) {
        return xq_mql_prepare(m, envelope.query, &envelope.options)
               && xq_emql_put_held(&reply->output, envelope.query, false);
    }
    envelope.options.paged &= plan->controls.stop_after != XQ_FETCH;
    envelope.options.deadline = plan->controls.deadline;
    return xq_emql_check_deadline(m, envelope.options.deadline) && xq_mql_answer(m, &envelope, reply);
}

static bool answer_extended(xq_emql_plan *plan, xq_mql_reply *reply)
{
    xq_mql *m = plan->m;
    const xq_mql_options *options = &plan->envelope->options;
    const xq_emql_paging *paging = &plan->root->paging;
    bool wants_cursor = (options->paged || paging->wants_cursor) && plan->controls.stop_after == XQ_PHASES;
    xq_emql_arena *arena = xq_emql_arena_first(m);
    const xq_json *envelopes = plan->envelope->request->envelopes;
    const char *cursor = NULL;
    const xq_json *result;
    xq_emql_resumption from;

    if (!xq_emql_plain_check(plan)
        || !xq_emql_read_resumption(m, plan->root, options->cursor ? options->cursor : paging->cursor,
                                    &from)) {
        return false;
    }
    /* No adapter is called for a user whom the database would refuse. */
    if (!xq_engine_check_role(m->engine)) {
        return false;
    }
    /* No connection waits for `pre`: the transaction starts with the first read. */
    if (!envelopes || xq_at(envelopes->items, 0) == plan->envelope->json) {
        xq_engine_release(m->engine);
        xq_engine_share_snapshot(m->engine);
    }
    if (!xq_emql_run_pre(plan, arena)) {
        return false;
    }
    if (plan->controls.stop_after == XQ_PRE) {
        return xq_emql_put_held(&reply->output, xq_emql_plain_shown(arena->pool, plan->root), false);
    }
    result = xq_emql_crawl(plan, arena, &from, wants_cursor ? &cursor : NULL);
    if (!result || !xq_emql_check_unique(m, NULL, result) || !xq_emql_check_lengths(m, result)) {
        return false;
    }
    if (wants_cursor) {
        xq_mql_reply_cursor(reply, cursor);
    }
    return xq_emql_put_held(&reply->output, result, options->escape);
}

bool xq_emql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply)
{
    xq_emql_plan *plan = xq_emql_plan_new(m, envelope);

    if (!plan || !(plan->root ? answer_extended(plan, reply) : answer_plain(plan, reply))) {
        return false;
    }
    add_debug(plan, reply);
    return true;
}

bool xq_emql_is_asked_for(xq_mql *m, const xq_mql_envelope *envelope, bool *is_extended)
{
    const xq_json *setting = xq_mql_setting(m, envelope, "extended");

    *is_extended = false;
    return !setting || xq_emql_read_flag(setting, is_extended)
           || xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "Invalid extended: it takes true or false");
}
