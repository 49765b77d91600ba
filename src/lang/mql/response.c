/* Writing the response to an MQL request. */
#include "lang/mql/response.h"

#include "base/escape.h"
#include "base/spool.h"
#include "lang/mql/message.h"
#include "render/render.h"

#define CODE_OK "\"code\":\"/api/status/ok\""
#define CODE_ERROR "\"code\":\"/api/status/error\""

enum {
    STATUS_OK = 200
};

bool xq_mql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply)
{
    xq_mql_read *read = xq_mql_prepare(m, envelope->query, &envelope->options);

    if (!read) {
        return false;
    }
    reply->hold |= read->may_refuse;
    if (!xq_mql_run(m, read, xq_render_json(m->binder->pool, &reply->output))) {
        return false;
    }
    if (envelope->options.paged) {
        xq_mql_reply_cursor(reply, read->cursor);
    }
    return true;
}

void xq_mql_reply_cursor(xq_mql_reply *reply, const char *cursor)
{
    xq_json_set(reply->extras, "cursor",
                xq_json_new(reply->output.buffer.pool, cursor ? XQ_JSON_STRING : XQ_JSON_BOOLEAN,
                            cursor ? cursor : "false"));
}

static void put_head(xq_buffer *out, const xq_mql_request *request, const char *code, const char *status_line)
{
    if (request->callback) {
        xq_put(out, request->callback);
        xq_put_char(out, '(');
    }
    xq_put_char(out, '{');
    xq_put(out, code);
    xq_put(out, ",\"status\":");
    xq_put_json_string(out, status_line, strlen(status_line));
    xq_put(out, ",\"transaction_id\":");
    xq_put_json_string(out, request->transaction_id, strlen(request->transaction_id));
}

static void put_tail(xq_buffer *out, const xq_mql_request *request)
{
    xq_put(out, request->callback ? "});" : "}");
}

static void put_key(xq_buffer *out, const char *key)
{
    xq_put_char(out, ',');
    xq_put_json_string(out, key, strlen(key));
    xq_put_char(out, ':');
}

/* A reply on its way into the response. */
typedef struct {
    xq_mql_reply reply;
    xq_error *error;
    xq_output *response;
    const char *opening; /* what comes before the result */
    bool is_member;      /* of `queries`, where a failure must not break off the others' answers */
    xq_spool held;
} delivery;

/* Move all that has been written into the response. */
static bool deliver(delivery *d)
{
    xq_buffer *written = &d->reply.output.buffer;
    xq_buffer *out = &d->response->buffer;

    xq_put(out, d->reply.output.started ? "" : d->opening);
    d->reply.output.started = true;
    while (d->held.count > 0) {
        if (!xq_spool_read(&d->held, out, d->error) || !xq_output_offer(d->response)) {
            return false;
        }
    }
    xq_put_bytes(out, written->data, written->length);
    written->length = 0;
    return xq_output_offer(d->response);
}

static bool drain(xq_output *output)
{
    delivery *d = output->context;
    apr_size_t length = output->buffer.length;

    if (!d->reply.hold && !d->is_member) {
        return deliver(d);
    }
    output->buffer.length = 0;
    return xq_spool_write(&d->held, output->buffer.data, length, d->error);
}

static bool answer(xq_mql *m, const xq_mql_responder *responder, const xq_json *json, delivery *d)
{
    apr_pool_t *pool = m->binder->pool;
    xq_buffer *out = &responder->output->buffer;
    xq_mql_envelope envelope;

    d->reply.output = (xq_output){.buffer = xq_buffer_make(pool), .drain = drain, .context = d};
    d->reply.extras = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    d->error = m->error;
    d->response = responder->output;
    d->held = xq_spool_make(pool);
    if (!xq_mql_open_envelope(m, responder->request, json, &envelope)
        || !responder->answer(m, &envelope, &d->reply) || !deliver(d)) {
        return false;
    }
    XQ_EACH (const char, key, d->reply.extras->keys) {
        put_key(out, key);
        xq_put_json(out, xq_at(d->reply.extras->items, key_index));
    }
    return true;
}

/* A query that was explained and not run fails as bad input does, but the next has to be explained too. */
static bool fails_request(const xq_mql *m)
{
    return m->error->transient
           || (xq_mql_fault_of(m).status && !(m->engine->explanation && m->error->kind == XQ_ERR_INPUT));
}

static bool answer_member(xq_mql *m, const xq_mql_responder *responder, const xq_json *json)
{
    xq_buffer *out = &responder->output->buffer;
    delivery d = {.opening = "{" CODE_OK ",\"result\":", .is_member = true};

    if (!answer(m, responder, json, &d)) {
        if (d.reply.output.started || fails_request(m)) {
            return false;
        }
        responder->log(m->error, responder->context);
        xq_put(out, "{" CODE_ERROR ",");
        xq_mql_put_messages(m, xq_json_get(json, "query"), out);
        xq_mql_clear(m);
    }
    xq_put_char(out, '}');
    return xq_output_offer(responder->output);
}

/* Each member has a pool of its own, so that memory does not grow with their number. */
static bool answer_members(xq_mql *m, const xq_mql_responder *responder)
{
    const xq_json *envelopes = responder->request->envelopes;
    apr_pool_t *outer = m->binder->pool;
    apr_pool_t *own;
    bool answered = true;

    apr_pool_create(&own, outer);
    m->binder->pool = m->engine->pool = own;
    xq_session_begin(m->engine->session, XQ_READING);
    for (int i = 0; answered && i < xq_count(envelopes->keys); i++) {
        apr_pool_clear(own);
        put_key(&responder->output->buffer, xq_at(envelopes->keys, i));
        answered = answer_member(m, responder, xq_at(envelopes->items, i));
    }
    m->binder->pool = m->engine->pool = outer;
    return answered;
}

bool xq_mql_respond(xq_mql *m, const xq_mql_responder *responder)
{
    const xq_mql_request *request = responder->request;

    put_head(&responder->output->buffer, request, CODE_OK, "200 OK");
    if (request->envelopes
            ? !answer_members(m, responder)
            : !answer(m, responder, request->envelope, &(delivery){.opening = ",\"result\":"})) {
        return false;
    }
    put_tail(&responder->output->buffer, request);
    return true;
}

int xq_mql_failure_status(const xq_mql *m)
{
    int status = xq_mql_fault_of(m).status;

    return status ? status : STATUS_OK;
}

void xq_mql_put_failure(const xq_mql *m, const xq_mql_request *request, const char *status_line,
                        xq_buffer *out)
{
    put_head(out, request, CODE_ERROR, status_line);
    xq_put_char(out, ',');
    xq_mql_put_messages(m, xq_json_get(request->envelope, "query"), out);
    put_tail(out, request);
}
