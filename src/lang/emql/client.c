/*
 * Posting to adapters.
 *
 * A multi handle keeps its connections open, but serves one thread at a time. So the process keeps a stack of
 * idle ones, and the one used last, whose connections are the likeliest to be alive, goes out first.
 */
#include "lang/emql/emql.h"

#include <apr_strings.h>
#include <apr_thread_mutex.h>
#include <curl/curl.h>

enum {
    MOST_IDLE = 64,
    LOOK_MS = 250,
    /* Below the five seconds after which many servers close an idle connection, perhaps as it is reused. */
    IDLE_SECONDS = 4
};

struct xq_client {
    apr_thread_mutex_t *lock;
    CURLM *idle[MOST_IDLE];
    int idle_count;
};

typedef struct {
    xq_emql_post *post;
    CURL *easy; /* NULL unless it is in flight */
    struct curl_slist *headers;
    bool sent;
} transfer;

static apr_status_t close_client(void *data)
{
    xq_client *client = data;

    while (client->idle_count > 0) {
        curl_multi_cleanup(client->idle[--client->idle_count]);
    }
    curl_global_cleanup();
    return APR_SUCCESS;
}

xq_client *xq_client_new(apr_pool_t *pool)
{
    xq_client *client = XQ_NEW(pool, xq_client);

    if (apr_thread_mutex_create(&client->lock, APR_THREAD_MUTEX_DEFAULT, pool) != APR_SUCCESS
        || curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK) {
        return NULL;
    }
    apr_pool_cleanup_register(pool, client, close_client, apr_pool_cleanup_null);
    return client;
}

static CURLM *borrow_multi(xq_client *client)
{
    CURLM *multi;

    apr_thread_mutex_lock(client->lock);
    multi = client->idle_count > 0 ? client->idle[--client->idle_count] : NULL;
    apr_thread_mutex_unlock(client->lock);
    if (!multi && (multi = curl_multi_init())) {
        curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, (long)XQ_MAX_CALLS_IN_FLIGHT);
    }
    return multi;
}

static void return_multi(xq_client *client, CURLM *multi)
{
    bool kept;

    apr_thread_mutex_lock(client->lock);
    kept = client->idle_count < MOST_IDLE;
    if (kept) {
        client->idle[client->idle_count++] = multi;
    }
    apr_thread_mutex_unlock(client->lock);
    if (!kept) {
        curl_multi_cleanup(multi);
    }
}

static bool fail(xq_emql_post *post, const char *complaint)
{
    post->outcome = XQ_POST_FAILED;
    post->complaint = post->complaint ? post->complaint : complaint;
    return false;
}

static size_t receive(const char *bytes, size_t size, size_t count, void *data)
{
    xq_emql_post *post = data;

    if (post->reply.length + size * count > XQ_MAX_ADAPTER_REPLY) {
        fail(post, apr_psprintf(post->reply.pool, "the reply has more than %d bytes", XQ_MAX_ADAPTER_REPLY));
        return 0;
    }
    xq_put_bytes(&post->reply, bytes, size * count);
    return size * count;
}

/* libcurl would send a post again when a reused connection closes without an answer. */
static int send_once(void *data, const char *peer, const char *local, int peer_port, int local_port)
{
    transfer *t = data;

    (void)peer, (void)local, (void)peer_port, (void)local_port;
    if (t->sent) {
        fail(t->post, "the connection was closed without a reply");
        return CURL_PREREQFUNC_ABORT;
    }
    t->sent = true;
    return CURL_PREREQFUNC_OK;
}

static bool add_header(transfer *t, const char *header)
{
    struct curl_slist *longer = curl_slist_append(t->headers, header);

    t->headers = longer ? longer : t->headers;
    return longer != NULL;
}

static bool configure(transfer *t, apr_interval_time_t patience)
{
    CURL *easy = t->easy;
    bool ready = add_header(t, "Expect:");

    XQ_EACH (const char, header, t->post->headers) {
        ready = ready && add_header(t, header);
    }
    curl_easy_setopt(easy, CURLOPT_PRIVATE, t);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXAGE_CONN, (long)IDLE_SECONDS);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)apr_time_as_msec(patience) + 1);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, t->headers);
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, t->post->body);
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, send_once);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, t);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, t->post);
    if (t->post->authorities) {
        ready = ready && curl_easy_setopt(easy, CURLOPT_CAINFO, t->post->authorities) == CURLE_OK;
    }
    return ready && curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https") == CURLE_OK
           && curl_easy_setopt(easy, CURLOPT_PROXY, "") == CURLE_OK
           && curl_easy_setopt(easy, CURLOPT_URL, t->post->url) == CURLE_OK;
}

static bool start(CURLM *multi, transfer *t)
{
    xq_emql_post *post = t->post;
    apr_interval_time_t left = post->deadline ? post->deadline - apr_time_now() : post->timeout;

    if (left <= 0) {
        post->outcome = XQ_POST_TIMED_OUT;
        return false;
    }
    t->easy = curl_easy_init();
    return (t->easy && configure(t, left < post->timeout ? left : post->timeout)
            && curl_multi_add_handle(multi, t->easy) == CURLM_OK)
           || fail(post, "the call could not be set up");
}

static void stop(CURLM *multi, transfer *t)
{
    if (t->easy) {
        curl_multi_remove_handle(multi, t->easy);
        curl_easy_cleanup(t->easy);
    }
    curl_slist_free_all(t->headers);
    t->easy = NULL;
    t->headers = NULL;
}

/* Record how a transfer has ended, and return whether the others may go on. */
static bool conclude(CURLM *multi, const CURLMsg *message)
{
    CURLcode result = message->data.result;
    const char *content_type = NULL;
    char *data = NULL;
    long status = 0;
    xq_emql_post *post;

    curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &data);
    curl_easy_getinfo(message->easy_handle, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(message->easy_handle, CURLINFO_CONTENT_TYPE, &content_type);
    post = ((transfer *)data)->post;
    post->status = (int)status;
    post->content_type = apr_pstrdup(post->reply.pool, content_type);
    post->outcome = result == CURLE_OK ? XQ_POST_ANSWERED : XQ_POST_TIMED_OUT;
    if (result != CURLE_OK && result != CURLE_OPERATION_TIMEDOUT) {
        fail(post, curl_easy_strerror(result));
    }
    stop(multi, (transfer *)data);
    return result == CURLE_OK && status == 200;
}

static void run(CURLM *multi, transfer *transfers, int count, xq_emql_give_up_fn *give_up, void *context)
{
    apr_time_t next_look = apr_time_now() + apr_time_from_msec(LOOK_MS);

    for (int started = 0, ended = 0; ended < count;) {
        int ended_before = ended;
        int unused;

        for (; started < count && started - ended < XQ_MAX_CALLS_IN_FLIGHT; started++) {
            if (!start(multi, &transfers[started])) {
                return;
            }
        }
        if (curl_multi_perform(multi, &unused) != CURLM_OK) {
            return;
        }
        for (const CURLMsg *message; (message = curl_multi_info_read(multi, &unused)); ended++) {
            if (!conclude(multi, message)) {
                return;
            }
        }
        if (ended == ended_before && curl_multi_poll(multi, NULL, 0, LOOK_MS, NULL) != CURLM_OK) {
            return;
        }
        if (apr_time_now() >= next_look) {
            next_look = apr_time_now() + apr_time_from_msec(LOOK_MS);
            if (give_up(context)) {
                return;
            }
        }
    }
}

void xq_client_post(xq_client *client, apr_pool_t *pool, const xq_list *posts, xq_emql_give_up_fn *give_up,
                    void *context)
{
    transfer *transfers = apr_pcalloc(pool, sizeof(transfer) * (apr_size_t)xq_count(posts));
    CURLM *multi = client ? borrow_multi(client) : NULL;

    XQ_EACH (xq_emql_post, post, posts) {
        post->reply = xq_buffer_make(pool);
        transfers[post_index].post = post;
    }
    if (!multi) {
        return;
    }
    run(multi, transfers, xq_count(posts), give_up, context);
    for (int i = 0; i < xq_count(posts); i++) {
        stop(multi, &transfers[i]);
    }
    return_multi(client, multi);
}
