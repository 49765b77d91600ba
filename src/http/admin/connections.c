/*
 * The connections of all children.
 *
 * A child that is killed cannot take its own off a common count. So each has a slot, which counts only while
 * its process lives.
 */
#include "http/admin/metrics.h"

#include "store/gauges.h"

#include <http_config.h>
#include <signal.h>
#include <unistd.h>

/* The most children that a threaded MPM allows. */
enum {
    SLOTS = 20000
};

typedef struct {
    atomic_int process; /* 0 if the slot has never been used; -1 once it is left */
    xq_gauges gauges;
} slot;

static slot *slots;

static int make_slots(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    (void)pconf;
    (void)plog;
    (void)ptemp;
    slots = xq_shared_memory(server, "connections", SLOTS * sizeof *slots);
    return OK;
}

static bool is_alive(int process)
{
    return process > 0 && kill(process, 0) == 0;
}

/* A process that httpd forks for a script runs the other cleanup, and so leaves the slot alone. */
static apr_status_t leave_slot(void *own)
{
    xq_keep_gauges_in(NULL);
    ((slot *)own)->process = -1;
    return APR_SUCCESS;
}

static void take_slot(apr_pool_t *pool, server_rec *servers)
{
    (void)servers;
    for (int i = 0; slots && i < SLOTS; i++) {
        int process = slots[i].process;

        if (!is_alive(process) && atomic_compare_exchange_strong(&slots[i].process, &process, getpid())) {
            slots[i].gauges.open = slots[i].gauges.borrowed = 0;
            xq_keep_gauges_in(&slots[i].gauges);
            apr_pool_cleanup_register(pool, &slots[i], leave_slot, apr_pool_cleanup_null);
            return;
        }
    }
}

void xq_connections_register(void)
{
    ap_hook_post_config(make_slots, NULL, NULL, APR_HOOK_MIDDLE);
    /* Before mod_dbd opens its DBDMin connections. */
    ap_hook_child_init(take_slot, NULL, NULL, APR_HOOK_FIRST);
    xq_gauges_register();
}

void xq_put_connections(xq_buffer *out)
{
    int in_use = 0;
    int idle = 0;

    if (!slots) {
        return;
    }
    for (int i = 0; i < SLOTS && slots[i].process != 0; i++) {
        int open = slots[i].gauges.open;
        int borrowed = slots[i].gauges.borrowed;

        if (is_alive(slots[i].process)) {
            in_use += borrowed;
            idle += open > borrowed ? open - borrowed : 0;
        }
    }
    xq_put_metric_heading(out, "xquery_connections", "gauge", "connections to the database");
    xq_printf(out, "xquery_connections{state=\"in_use\"} %d\nxquery_connections{state=\"idle\"} %d\n", in_use,
              idle);
}
