/* Writing the response to an MQL request. */
#include "lang/mql/mql.h"

#include "base/escape.h"
#include "lang/mql/internal.h"

#define CODE_OK "\"code\":\"/api/status/ok\""
#define CODE_ERROR "\"code\":\"/api/status/error\""

enum {
    STATUS_OK = 200
};

static xq_mql_read *run_into(xq_mql *m, const xq_mql_envelope *envelope, const xq_format *format,
                             xq_output *output)
{
    xq_mql_read *read = xq_mql_prepare(m, envelope->query, &envelope->options);
    xq_sink *sink = read ? xq_render(format, &read->query, output, "result") : NULL;

    if (sink && read->may_refuse) {
        xq_output_hold(output);
    }
    return sink && xq_mql_run(m, read, sink) ? read : NULL;
}

bool xq_mql_answer(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_reply *reply)
{
    const xq_format *format = envelope->options.format ? envelope->options.format : xq_json_format;
    const xq_mql_read *read = run_into(m, envelope, format, &reply->output);

    if (!read) {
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
    xq_output *response;
    const char *opening; /* what comes before the result */
    bool is_member;      /* of `queries`, where a failure must not break off the others' answers */
} delivery;

/* Move what has been written into the response. */
static bool drain(xq_output *output)
{
    const delivery *d = output->context;
    xq_buffer *out = &d->response->buffer;

    xq_put_if(out, !output->started, d->opening);
    output->started = true;
    xq_put_bytes(out, output->buffer.data, output->buffer.length);
    output->buffer.length = 0;
    return xq_output_offer(d->response);
}

static bool answer(xq_mql *m, const xq_mql_responder *responder, const xq_json *json, delivery *d)
{
    apr_pool_t *pool = m->binder->pool;
    xq_buffer *out = &responder->output->buffer;
    xq_mql_envelope envelope;

    d->reply.output =
        (xq_output){.buffer = xq_buffer_make(pool), .drain = drain, .context = d, .error = m->error};
    d->reply.extras = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    d->response = responder->output;
    if (d->is_member) {
        xq_output_hold(&d->reply.output);
    }
    if (!xq_mql_open_envelope(m, responder->request, json, &envelope)
        || !responder->answer(m, &envelope, &d->reply) || !xq_output_release(&d->reply.output)
        || !drain(&d->reply.output)) {
        return false;
    }
    XQ_EACH (const char, key, d->reply.extras->keys) {
        put_key(out, key);
        xq_put_json(out, xq_at(d->reply.extras->items, key_index));
    }
    return true;
}

/* After a query that was explained and not run, the next has to be explained too. */
static bool fails_request(const xq_mql *m)
{
    return m->error->transient || (m->error->kind != XQ_ANSWERED && xq_mql_fault_of(m).status);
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
    xq_engine_share_snapshot(m->engine);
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

static bool refuse_cursor(xq_mql *m, const xq_format *format)
{
    return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "$format=%s does not go with cursor", format->name);
}

/* A drain that keeps everything, up to a limit. */
static bool keep_result(xq_output *output)
{
    return output->buffer.length <= XQ_MAX_BODY
           || xq_fail(output->error, XQ_ERR_LIMIT,
                      "An extended result may have at most %d bytes in any format but JSON", XQ_MAX_BODY);
}

static bool convert(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_answerer *other,
                    const xq_format *format, xq_output *output)
{
    apr_pool_t *pool = m->binder->pool;
    xq_mql_reply reply = {{.buffer = xq_buffer_make(pool), .drain = keep_result, .error = m->error},
                          xq_json_new(pool, XQ_JSON_OBJECT, NULL)};
    const xq_json *result;

    if (!other(m, envelope, &reply) || !xq_output_release(&reply.output)) {
        return false;
    }
    if (xq_json_get(reply.extras, "cursor")) {
        return refuse_cursor(m, format);
    }
    result = xq_json_parse(pool, reply.output.buffer.data, reply.output.buffer.length, m->error);
    return result && xq_render_document(format, result, &xq_mql_style, output, "result");
}

bool xq_mql_respond_in(xq_mql *m, const xq_mql_request *request, const xq_format *format,
                       xq_mql_answerer *other, xq_output *output)
{
    xq_mql_envelope envelope;

    if (request->envelopes || request->callback) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "$format=%s takes one query, and no callback",
                           format->name);
    }
    if (!xq_mql_open_envelope(m, request, request->envelope, &envelope)) {
        return false;
    }
    if (envelope.options.paged) {
        return refuse_cursor(m, format);
    }
    envelope.options.escape &= xq_mql_setting(m, &envelope, "escape") != NULL;
    if (other) {
        return convert(m, &envelope, other, format, output);
    }
    envelope.options.format = format;
    return run_into(m, &envelope, format, output) != NULL;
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
