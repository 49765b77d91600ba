/*
 * Extended MQL. The parts of the input are an envelope and an adapter's reply, which also serves as a help
 * page, as a URL, and as the matches that each reducer is given.
 */
#include "harness.h"

#include "base/text.h"
#include "lang/emql/emql.h"

static const char *recite(const xquery_call *call)
{
    return fuzz_part((const fuzz_case *)call->request, 1);
}

static const xquery_adapter *find_adapter(const char *name)
{
    static const xquery_adapter reciter = {.pre = recite, .fetch = recite, .reduce = recite};

    for (const xquery_adapter *reducer = xq_emql_reducers; reducer->data; reducer++) {
        if (strcmp(((const xq_emql_builtin *)reducer->data)->name, name) == 0) {
            return reducer;
        }
    }
    return xq_text_is(name, "search")   ? &xq_emql_search_adapter
           : xq_text_is(name, "recite") ? &reciter
                                        : NULL;
}

static const xq_list *load(xq_session *session, apr_pool_t *pool)
{
    xq_extension *stored = xq_extension_parse(pool, "@x", "builtin:recite");

    (void)session;
    stored->stored = stored->phases[XQ_REDUCE] = true;
    return XQ_LIST(pool, stored);
}

static void use_reply(fuzz_case *c, const char *text)
{
    const xq_json *json = xq_json_parse(c->pool, text, strlen(text), xq_error_new(c->pool));
    xquery_call call = {
        .pool = c->pool, .params = "{\"query\":{\"value\":\"a\",\"label\":\"b.c\"}}", .args = text};

    xq_url_parse(c->pool, text);
    if (xq_utf8_span(text, strlen(text)) == strlen(text)) {
        xq_emql_put_rst(&c->output->buffer, text);
    }
    for (call.adapter = xq_emql_reducers; xq_json_is(json, XQ_JSON_ARRAY) && call.adapter->data;
         call.adapter++) {
        call.adapter->reduce(&call);
    }
}

void fuzz_one(fuzz_case *c)
{
    /* With no prefix allowed, nothing is ever posted. */
    xq_emql_host host = {
        .declared = XQ_LIST(c->pool, xq_extension_parse(c->pool, "/public/identity/age", "builtin:recite")),
        .longest_call = apr_time_from_sec(60),
        .request = (struct request_rec *)c,
        .find_adapter = find_adapter,
        .load = load};
    xq_mql m = {.binder = c->b, .engine = c->engine, .error = c->error};
    xq_mql_request request = {
        .body = fuzz_part(c, 0), .body_length = strlen(fuzz_part(c, 0)), .transaction_id = "0"};
    const xq_extension *changed;

    use_reply(c, fuzz_part(c, 1));
    xq_emql_attach(&m, c->pool, &host);
    if (!xq_mql_add_parameters(&m, &request, "extended=true") || !xq_mql_read_envelopes(&m, &request)
        || !xq_json_get(request.envelope, "query")) {
        return;
    }
    if (xq_json_get(request.envelope, "write")
            ? !xq_emql_write(&m, xq_json_get(request.envelope, "query"), load(NULL, c->pool), &changed)
            : !xq_mql_respond(&m, &(xq_mql_responder){&request, c->output, .answer = xq_emql_answer})) {
        xq_mql_put_failure(&m, &request, "200 OK", &c->output->buffer);
    }
}
