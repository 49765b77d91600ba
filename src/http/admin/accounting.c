/* What requests cost: notes for LogFormat, and counters for mod_status and Prometheus. */
#include "http/admin/admin.h"

#include "base/log.h"
#include "http/admin/metrics.h"

#include <apr_shm.h>
#include <apr_strings.h>
#include <http_log.h>
#include <http_protocol.h>
#include <mod_status.h>
#include <stdatomic.h>

APLOG_USE_MODULE(xquery);

/* The session's own tallies come first. */
enum {
    REQUESTS = XQ_TALLIES,
    REFUSED,
    FAILED,
    UNAVAILABLE,
    TIMEOUTS,
    ABORTED,
    RETRIES,
    COUNTERS
};

static const struct {
    int counter;
    const char *key;
    const char *metric;
    const char *meaning;
} shown[] = {
    {REQUESTS, "Requests", "xquery_requests_total", "requests"},
    {REFUSED, "Refused", "xquery_requests_refused_total", "requests refused as the client's mistake"},
    {FAILED, "Failed", "xquery_requests_failed_total",
     "requests that failed on a wrong definition or an internal error"},
    {UNAVAILABLE, "Unavailable", "xquery_requests_unavailable_total",
     "requests that could not reach the database"},
    {TIMEOUTS, "Timeouts", "xquery_requests_timed_out_total", "requests that timed out"},
    {ABORTED, "Aborted", "xquery_requests_aborted_total", "requests whose client left or read too slowly"},
    {RETRIES, "Retries", "xquery_retries_total", "further tries after a lost connection or a changed schema"},
    {XQ_TALLY_STATEMENTS, "Statements", "xquery_statements_total", "SQL statements sent"},
    {XQ_TALLY_PREPARED, "Prepared", "xquery_statements_prepared_total", "statements prepared"},
    {XQ_TALLY_ROWS, "Rows", "xquery_rows_total", "rows read"},
    {XQ_TALLY_MICROSECONDS, "DatabaseMicroseconds", "xquery_database_seconds_total",
     "microseconds spent on the database"},
    {XQ_TALLY_POOL_WAITS, "PoolWaits", "xquery_pool_waits_total", "waits for a free connection"},
    {XQ_TALLY_CANCELS, "Cancels", "xquery_cancels_total", "queries cancelled"},
    {XQ_TALLY_CONNECTIONS_LOST, "ConnectionsLost", "xquery_connections_lost_total",
     "connections lost or given up"},
    {XQ_TALLY_SCHEMA_LOADS, "SchemaLoads", "xquery_schema_loads_total", "readings of the schema"}};

/* In memory that all children share. NULL if there is none to be had. */
static atomic_llong *counters;

/* The memory belongs to the process, so that a restart keeps the counts and old children still add to them.
 * Its size is part of its key, as a restart may load another version of the module. */
void *xq_shared_memory(server_rec *server, const char *name, apr_size_t size)
{
    apr_pool_t *pool = server->process->pool;
    const char *key = apr_psprintf(server->process->pconf, "xquery-%s-%" APR_SIZE_T_FMT, name, size);
    apr_shm_t **memory = ap_retained_data_get(key);
    apr_status_t status;

    memory = memory ? memory : ap_retained_data_create(apr_pstrdup(pool, key), sizeof(apr_shm_t *));
    if (!*memory && (status = apr_shm_create(memory, size, NULL, pool)) != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_WARNING, status, server, XQ_LOGNO(0003) "No shared memory, so no %s",
                     name);
        *memory = NULL;
    }
    return *memory ? apr_shm_baseaddr_get(*memory) : NULL;
}

static int make_counters(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    (void)pconf;
    (void)plog;
    (void)ptemp;
    counters = xq_shared_memory(server, "counters", COUNTERS * sizeof *counters);
    return OK;
}

static int show_counters(request_rec *r, int flags)
{
    bool is_short = flags & AP_STATUS_SHORT;

    if (!counters) {
        return OK;
    }
    ap_rputs(is_short ? "" : "<hr />\n<h2>mod_xquery</h2>\n<table>\n", r);
    for (int i = 0; i < XQ_LENGTH(shown); i++) {
        apr_int64_t count = atomic_load_explicit(&counters[shown[i].counter], memory_order_relaxed);

        if (is_short) {
            ap_rprintf(r, "XQuery%s: %" APR_INT64_T_FMT "\n", shown[i].key, count);
        }
        else {
            ap_rprintf(r, "<tr><td align=\"right\">%" APR_INT64_T_FMT "</td><td>%s</td></tr>\n", count,
                       shown[i].meaning);
        }
    }
    ap_rputs(is_short ? "" : "</table>\n", r);
    return OK;
}

void xq_put_metric_heading(xq_buffer *out, const char *name, const char *type, const char *help)
{
    xq_printf(out, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void xq_put_seconds(xq_buffer *out, apr_int64_t microseconds)
{
    xq_put_integer(out, apr_time_sec(microseconds));
    xq_put_char(out, '.');
    xq_put_padded(out, (apr_uint64_t)apr_time_usec(microseconds), 6);
}

void xq_put_metrics(xq_buffer *out)
{
    for (int i = 0; counters && i < XQ_LENGTH(shown); i++) {
        apr_int64_t count = atomic_load_explicit(&counters[shown[i].counter], memory_order_relaxed);
        bool is_time = shown[i].counter == XQ_TALLY_MICROSECONDS;

        xq_put_metric_heading(out, shown[i].metric, "counter",
                              is_time ? "time spent on the database" : shown[i].meaning);
        xq_printf(out, "%s ", shown[i].metric);
        (is_time ? xq_put_seconds : xq_put_integer)(out, count);
        xq_put_char(out, '\n');
    }
    xq_put_connections(out);
    xq_put_latencies(out);
}

void xq_accounting_register(void)
{
    xq_connections_register();
    xq_latency_register();
    ap_hook_post_config(make_counters, NULL, NULL, APR_HOOK_MIDDLE);
    APR_OPTIONAL_HOOK(ap, status_hook, show_counters, NULL, NULL, APR_HOOK_MIDDLE);
}

static void add(int counter, apr_int64_t amount)
{
    if (counters && amount > 0) {
        atomic_fetch_add_explicit(&counters[counter], amount, memory_order_relaxed);
    }
}

/* The counter for a failure, and its word in the log. */
static int classify(const xq_error *error, const char **word)
{
    switch (error->kind) {
    case XQ_ERR_ABORTED:
        *word = "aborted";
        return ABORTED;
    case XQ_ERR_TIMEOUT:
        *word = "timeout";
        return TIMEOUTS;
    case XQ_ERR_UNAVAILABLE:
        *word = "unavailable";
        return UNAVAILABLE;
    case XQ_ERR_DEFINITION:
    case XQ_ERR_INTERNAL:
        *word = "failed";
        return FAILED;
    default:
        *word = "refused";
        return REFUSED;
    }
}

void xq_account(const xq_exchange *x, const xq_service *service)
{
    const apr_int64_t *tallies = xq_session_tallies(x->engine.session);
    const xq_error *failure = xq_failed(x->error) ? x->error : x->first_failure;
    const char *outcome = "ok";
    request_rec *r = x->r;

    if (!service->language) {
        return;
    }
    for (int i = 0; i < XQ_TALLIES; i++) {
        add(i, tallies[i]);
    }
    add(REQUESTS, 1);
    xq_note_latency(service->handler, apr_table_get(r->notes, "xquery-port"),
                    apr_time_now() - r->request_time);
    add(RETRIES, x->attempt - 1);
    if (xq_failed(failure)) {
        add(classify(failure, &outcome), 1);
    }
    apr_table_setn(r->notes, "xquery-language", service->language);
    apr_table_setn(r->notes, "xquery-outcome", outcome);
    apr_table_setn(r->notes, "xquery-db-time", apr_off_t_toa(r->pool, tallies[XQ_TALLY_MICROSECONDS]));
    apr_table_setn(r->notes, "xquery-rows", apr_off_t_toa(r->pool, tallies[XQ_TALLY_ROWS]));
    apr_table_setn(r->notes, "xquery-statements", apr_off_t_toa(r->pool, tallies[XQ_TALLY_STATEMENTS]));
}
