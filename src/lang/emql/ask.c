/* What the three phases of a query share. */
#include "lang/emql/internal.h"

#include "base/escape.h"
#include "lang/emql/emql.h"

#include <apr_strings.h>

/* Replies wait as text until all of a round have come, which this bounds. */
enum {
    ROUND = 2 * XQ_MAX_CALLS_IN_FLIGHT
};

void xq_emql_add_question(xq_list *questions, xq_emql_occurrence *occurrence, const xq_json *input,
                          void *subject)
{
    xq_push(questions, apr_pmemdup(questions->pool, &(xq_emql_question){occurrence, input, subject, NULL},
                                   sizeof(xq_emql_question)));
}

static const char *params_of(apr_pool_t *pool, const xq_emql_occurrence *occurrence)
{
    xq_buffer params = xq_buffer_make(pool);

    xq_put(&params, "{\"property\":");
    xq_put_json_string(&params, occurrence->name, strlen(occurrence->name));
    if (occurrence->query) {
        xq_put(&params, ",\"query\":");
        xq_put_json(&params, occurrence->query);
    }
    if (occurrence->constraints) {
        xq_put(&params, ",\"constraints\":");
        xq_put_json(&params, occurrence->constraints);
    }
    if (occurrence->extras.length > 0) {
        xq_put(&params, ",\":extras\":");
        xq_put_bytes(&params, occurrence->extras.data, occurrence->extras.length);
    }
    xq_put_char(&params, '}');
    return xq_buffer_text(&params);
}

static const char *api_keys_of(apr_pool_t *pool, const xq_emql_plan *plan, const xq_extension *extension)
{
    xq_json *keys = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const char, name, extension->api_key_names) {
        if (xq_json_get(plan->api_keys, name)) {
            xq_json_set(keys, name, xq_json_get(plan->api_keys, name));
        }
    }
    return xq_json_text(pool, keys);
}

static xq_emql_call *make_call(xq_emql_plan *plan, xq_emql_arena *round, xq_phase phase,
                               const xq_emql_occurrence *occurrence, const char *input)
{
    xq_emql_call call = {occurrence->extension,
                         phase,
                         &occurrence->controls,
                         occurrence->clause,
                         .params = params_of(round->pool, occurrence),
                         .parent = phase == XQ_PRE ? input : NULL,
                         .args = phase == XQ_PRE ? NULL : input,
                         .api_keys = api_keys_of(round->pool, plan, occurrence->extension)};
    bool is_posted = !xq_emql_builtin_name(xq_emql_call_uri(&call));

    if (is_posted && ++plan->calls > XQ_MAX_ADAPTER_CALLS) {
        return xq_mql_fail(plan->m, XQ_MQL_EMQL, NULL,
                           "The query needs more than %d calls to adapters: use larger pages, or crawl less",
                           XQ_MAX_ADAPTER_CALLS);
    }
    return xq_emql_arena_charge(round,
                                strlen(call.params) + strlen(call.api_keys) + (is_posted ? strlen(input) : 0))
               ? apr_pmemdup(round->pool, &call, sizeof call)
               : NULL;
}

static bool refuse(xq_mql *m, const xq_emql_call *call, const xq_json *refusal)
{
    apr_pool_t *pool = m->error->pool;

    xq_emql_blame_adapter(m, XQ_MQL_EMQL, call->extension, call->phase, "it returned an error: %s",
                          refusal->kind == XQ_JSON_STRING ? refusal->text : xq_json_text(pool, refusal));
    xq_json_set(m->fault.info, "error", xq_json_copy(pool, refusal));
    return false;
}

/* The reply as an object that reports no error, in `pool`. */
static const xq_json *parse_reply(xq_mql *m, apr_pool_t *pool, const xq_emql_call *call)
{
    xq_error *syntax = xq_error_new(pool);
    const xq_json *reply = xq_json_parse(pool, call->reply, call->length, syntax);

    if (!xq_json_is(reply, XQ_JSON_OBJECT)) {
        xq_emql_blame_adapter(m, XQ_MQL_EMQL, call->extension, call->phase, "invalid reply: %s",
                              reply ? "it is not a JSON object" : xq_error_line(syntax));
    }
    else if (xq_json_get(reply, ":error")) {
        refuse(m, call, xq_json_get(reply, ":error"));
    }
    else if (call->phase == XQ_REDUCE && !xq_json_get(reply, "value")) {
        xq_emql_blame_adapter(m, XQ_MQL_EMQL, call->extension, call->phase,
                              "invalid reply: it has no 'value'");
    }
    return xq_failed(m->error) ? NULL : reply;
}

static bool keep_log(xq_emql_arena *first, const xq_emql_occurrence *occurrence, xq_phase phase,
                     const xq_json *log)
{
    if (!occurrence->logs || !xq_json_is(log, XQ_JSON_ARRAY)) {
        return true;
    }
    if (!(log = xq_emql_hold(first, log))) {
        return false;
    }
    apr_array_cat(xq_json_get(occurrence->logs, xq_phase_names[phase])->items, log->items);
    return true;
}

static bool take_answer(xq_emql_arena *arena, const xq_emql_call *call, xq_emql_question *question)
{
    xq_emql_occurrence *occurrence = question->occurrence;
    xq_emql_arena *scratch = xq_emql_arena_open(arena);
    const xq_json *reply = parse_reply(arena->m, scratch->pool, call);
    const xq_json *extras = xq_json_get(reply, ":extras");

    if (extras && call->phase != XQ_REDUCE) {
        occurrence->extras.length = 0;
        xq_put_json(&occurrence->extras, extras);
    }
    if (reply && keep_log(arena->first, occurrence, call->phase, xq_json_get(reply, ":log"))) {
        question->reply = xq_emql_hold(arena, reply);
    }
    xq_emql_arena_close(scratch);
    return question->reply != NULL;
}

static bool ask_round(xq_emql_plan *plan, xq_emql_arena *arena, xq_emql_arena *round, xq_phase phase,
                      const xq_list *questions, int from)
{
    xq_list *calls = xq_list_new(round->pool);
    const xq_json *written = NULL;
    const char *input = NULL;

    for (int i = from; i < xq_count(questions) && i < from + ROUND; i++) {
        const xq_emql_question *question = xq_at(questions, i);
        const xq_emql_call *call;

        /* A clause's reducers are all given the same matches. */
        if (!input || question->input != written) {
            written = question->input;
            input = xq_json_text(round->pool, written);
            xq_emql_arena_charge(round, strlen(input));
        }
        if (!(call = make_call(plan, round, phase, question->occurrence, input))) {
            return false;
        }
        xq_push(calls, call);
    }
    if (!xq_emql_make_calls(plan->m, round->pool, plan->envelope->request->transaction_id, calls)) {
        return false;
    }
    XQ_EACH (const xq_emql_call, call, calls) {
        if (!take_answer(arena, call, xq_at(questions, from + call_index))) {
            return false;
        }
    }
    return true;
}

bool xq_emql_ask(xq_emql_plan *plan, xq_emql_arena *arena, xq_phase phase, const xq_list *questions)
{
    bool answered = true;

    for (int from = 0; answered && from < xq_count(questions); from += ROUND) {
        xq_emql_arena *round = xq_emql_arena_open(arena);

        answered = ask_round(plan, arena, round, phase, questions, from);
        xq_emql_arena_close(round);
    }
    return answered;
}
