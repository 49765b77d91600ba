/* What requests cost: notes for LogFormat, and counters for mod_status. */
#include "http/admin/admin.h"

#include "base/log.h"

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
    const char *meaning;
} shown[] = {{REQUESTS, "Requests", "requests"},
             {REFUSED, "Refused", "requests refused as the client's mistake"},
             {FAILED, "Failed", "requests that failed on a wrong definition or an internal error"},
             {UNAVAILABLE, "Unavailable", "requests that could not reach the database"},
             {TIMEOUTS, "Timeouts", "requests that timed out"},
             {ABORTED, "Aborted", "requests whose client left or read too slowly"},
             {RETRIES, "Retries", "further tries after a lost connection or a changed schema"},
             {XQ_TALLY_STATEMENTS, "Statements", "SQL statements sent"},
             {XQ_TALLY_PREPARED, "Prepared", "statements prepared"},
             {XQ_TALLY_ROWS, "Rows", "rows read"},
             {XQ_TALLY_MICROSECONDS, "DatabaseMicroseconds", "microseconds spent on the database"},
             {XQ_TALLY_POOL_WAITS, "PoolWaits", "waits for a free connection"},
             {XQ_TALLY_CANCELS, "Cancels", "queries cancelled"},
             {XQ_TALLY_CONNECTIONS_LOST, "ConnectionsLost", "connections lost or given up"},
             {XQ_TALLY_SCHEMA_LOADS, "SchemaLoads", "readings of the schema"}};

/* In memory that all children share. NULL if there is none to be had. */
static atomic_llong *counters;

/* The memory belongs to the process, so that a restart keeps the counts and old children still add to them.
 */
static int make_counters(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    const char *key = apr_psprintf(ptemp, "xquery-counters-%d", COUNTERS);
    apr_shm_t **memory = ap_retained_data_get(key);
    apr_status_t status = APR_SUCCESS;

    (void)pconf;
    (void)plog;
    memory = memory ? memory : ap_retained_data_create(key, sizeof(apr_shm_t *));
    if (!*memory) {
        status = apr_shm_create(memory, COUNTERS * sizeof *counters, NULL, server->process->pool);
    }
    if (status != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_WARNING, status, server,
                     XQ_LOGNO(0003) "No shared memory, so no counters");
        *memory = NULL;
    }
    counters = *memory ? apr_shm_baseaddr_get(*memory) : NULL;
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

void xq_accounting_register(void)
{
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
