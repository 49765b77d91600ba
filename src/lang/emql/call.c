/* Calling adapters. */
#include "lang/emql/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/emql/emql.h"

#include <apr_strings.h>

enum {
    QUOTED_BYTES = 1000,
    REPLACEMENT_CHARACTER = 0xFFFD
};

bool xq_emql_blame_adapter(xq_mql *m, const char *kind, const xq_extension *extension, xq_phase phase,
                           const char *format, ...)
{
    apr_pool_t *pool = m->error->pool;
    const char *complaint;
    va_list arguments;

    if (xq_failed(m->error)) {
        return false;
    }
    va_start(arguments, format);
    complaint = apr_pvsprintf(pool, format, arguments);
    va_end(arguments);
    xq_mql_error(m, kind, NULL, "The adapter of %s, in %s: %s", extension->id, xq_phase_names[phase],
                 complaint);
    xq_json_set(m->fault.info, "property", xq_json_new(pool, XQ_JSON_STRING, extension->id));
    xq_json_set(m->fault.info, "phase", xq_json_new(pool, XQ_JSON_STRING, xq_phase_names[phase]));
    return false;
}

static bool time_out(xq_mql *m, const xq_emql_call *call)
{
    return xq_emql_blame_adapter(m, XQ_MQL_TIMEOUT, call->extension, call->phase, "the call timed out");
}

static bool request_failed(xq_mql *m, const xq_emql_call *call, const char *why)
{
    return xq_emql_blame_adapter(m, XQ_MQL_EMQL, call->extension, call->phase, "the request failed: %s", why);
}

static apr_interval_time_t timeout_of(const xq_mql *m, const xq_emql_call *call)
{
    apr_interval_time_t longest = xq_emql_host_of(m)->longest_call;

    return call->controls->timeout < longest ? call->controls->timeout : longest;
}

static bool run_builtin(xq_mql *m, apr_pool_t *pool, xq_emql_call *call)
{
    const xq_emql_host *host = xq_emql_host_of(m);
    const xquery_adapter *adapter = host->find_adapter(xq_emql_builtin_name(xq_emql_call_uri(call)));
    xquery_phase *const phases[XQ_PHASES] = {adapter->pre, adapter->fetch, adapter->reduce, adapter->help};
    apr_time_t now = apr_time_now();
    xquery_call input = {.adapter = adapter,
                         .request = host->request,
                         .pool = pool,
                         .params = call->params,
                         .parent = call->parent,
                         .args = call->args,
                         .api_keys = call->api_keys,
                         .debug = call->controls->debug,
                         .deadline = now + timeout_of(m, call),
                         .reserved = &(xq_emql_call_site){m, call->clause}};

    if (call->controls->deadline && call->controls->deadline < input.deadline) {
        input.deadline = call->controls->deadline;
    }
    if (now >= input.deadline) {
        return time_out(m, call);
    }
    call->reply = phases[call->phase] ? phases[call->phase](&input) : "{}";
    if (xq_failed(m->error) || apr_time_now() > input.deadline) {
        return time_out(m, call);
    }
    call->content_type = adapter->help_type ? adapter->help_type : "text/x-rst; charset=utf-8";
    call->length = call->reply ? strlen(call->reply) : 0;
    return (call->reply && call->length <= XQ_MAX_ADAPTER_REPLY)
           || request_failed(m, call, call->reply ? "the reply is too large" : "there was no reply");
}

/* All that the adapter allocates is freed before the next runs, but for its reply. */
static bool call_builtin(xq_mql *m, apr_pool_t *pool, xq_emql_call *call)
{
    apr_pool_t *own;
    bool answered;

    apr_pool_create(&own, pool);
    answered = run_builtin(m, own, call);
    call->reply = answered ? apr_pstrmemdup(pool, call->reply, call->length) : NULL;
    apr_pool_destroy(own);
    return answered;
}

static void add_field(xq_buffer *form, const char *name, const char *value)
{
    if (value) {
        xq_printf(form, "%s%s=", form->length > 0 ? "&" : "", name);
        xq_put_percent(form, value, strlen(value), "-._");
    }
}

static void add_header(xq_list *headers, const char *name, const char *value)
{
    if (value) {
        xq_push(headers, apr_pstrcat(headers->pool, name, ": ", value, NULL));
    }
}

static xq_emql_post *make_post(const xq_mql *m, apr_pool_t *pool, const char *transaction_id,
                               const xq_emql_call *call)
{
    xq_emql_post *post = XQ_NEW(pool, xq_emql_post);
    xq_list *headers = xq_list_new(pool);
    xq_buffer form = xq_buffer_make(pool);

    add_header(headers, "Content-Type", "application/x-www-form-urlencoded; charset=UTF-8");
    add_header(headers, "User-Agent", "eMQL");
    add_header(headers, "X-Metaweb-TID", transaction_id);
    add_header(headers, "X-Metaweb-Deadline", call->controls->deadline_text);
    add_header(headers, "Cache-Control", call->controls->cache);
    add_field(&form, "call", xq_phase_names[call->phase]);
    add_field(&form, "params", call->params);
    add_field(&form, "parent", call->parent);
    add_field(&form, "args", call->args);
    add_field(&form, "api_keys", call->api_keys);
    add_field(&form, "debug", call->controls->debug ? "true" : NULL);
    *post = (xq_emql_post){xq_emql_call_uri(call),
                           headers,
                           xq_buffer_text(&form),
                           timeout_of(m, call),
                           .deadline = call->controls->deadline,
                           .authorities = xq_emql_host_of(m)->authorities};
    return post;
}

const char *xq_emql_reply_excerpt(apr_pool_t *pool, const char *reply, apr_size_t length, apr_size_t most)
{
    xq_buffer text = xq_buffer_make(pool);

    for (const char *at = reply; at < reply + length;) {
        apr_int32_t character = *at ? xq_utf8_next(&at) : (at++, REPLACEMENT_CHARACTER);

        if ((apr_size_t)(at - reply) > most) {
            break;
        }
        xq_put_character(&text, character);
    }
    return xq_buffer_text(&text);
}

/* Fails for a post that has gone wrong, but not for one that was given up. */
static bool take_reply(xq_mql *m, xq_emql_call *call, xq_emql_post *post)
{
    apr_pool_t *pool = m->error->pool;

    if (post->outcome == XQ_POST_TIMED_OUT) {
        return time_out(m, call);
    }
    if (post->outcome == XQ_POST_FAILED) {
        return request_failed(m, call, post->complaint);
    }
    if (post->outcome == XQ_POST_ANSWERED && post->status != 200) {
        xq_emql_blame_adapter(m, XQ_MQL_EMQL, call->extension, call->phase,
                              "the request resulted in %d error", post->status);
        xq_json_set(m->fault.info, "status", xq_json_integer(pool, post->status));
        xq_json_set(m->fault.info, "body",
                    xq_json_new(pool, XQ_JSON_STRING,
                                xq_emql_reply_excerpt(pool, xq_buffer_text(&post->reply), post->reply.length,
                                                      QUOTED_BYTES)));
        return false;
    }
    call->content_type = post->content_type;
    call->reply = post->outcome == XQ_POST_ANSWERED ? xq_buffer_text(&post->reply) : NULL;
    call->length = post->reply.length;
    return true;
}

static bool call_together(xq_mql *m, apr_pool_t *pool, const char *transaction_id, const xq_list *calls)
{
    const xq_emql_host *host = xq_emql_host_of(m);
    xq_list *posts = xq_list_new(pool);
    apr_time_t start = apr_time_now();

    XQ_EACH (const xq_emql_call, call, calls) {
        xq_push(posts, make_post(m, pool, transaction_id, call));
    }
    xq_client_post(host->client, pool, posts, host->client_has_left, host->request);
    /* XQueryTimeout is for the database alone. */
    xq_engine_discount(m->engine, apr_time_now() - start);
    XQ_EACH (xq_emql_call, call, calls) {
        if (!take_reply(m, call, xq_at(posts, call_index))) {
            return false;
        }
    }
    XQ_EACH (const xq_emql_call, call, calls) {
        if (!call->reply) {
            return host->client_has_left(host->request)
                       ? xq_error_set(m->error, XQ_ERR_ABORTED, "The client has left")
                       : request_failed(m, call, "it could not be sent");
        }
    }
    return true;
}

bool xq_emql_make_calls(xq_mql *m, apr_pool_t *pool, const char *transaction_id, const xq_list *calls)
{
    xq_list *together = xq_list_new(pool);

    XQ_EACH (xq_emql_call, call, calls) {
        if (xq_emql_builtin_name(xq_emql_call_uri(call))) {
            call_builtin(m, pool, call);
        }
        else if (call->controls->async) {
            xq_push(together, call);
        }
        else {
            call_together(m, pool, transaction_id, XQ_LIST(pool, call));
        }
        if (xq_failed(m->error)) {
            return false;
        }
    }
    return xq_count(together) == 0 || call_together(m, pool, transaction_id, together);
}
