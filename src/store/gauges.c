/* Counting this process's connections. */
#include "store/gauges.h"

#include "store/internal.h"

#include <apr_optional_hooks.h>

static xq_gauges unseen;
static xq_gauges *_Atomic current = &unseen;

static apr_status_t note_closed(void *unused)
{
    (void)unused;
    current->open--;
    return APR_SUCCESS;
}

static apr_status_t note_opened(apr_pool_t *pool, dbd_cfg_t *settings, ap_dbd_t *dbd)
{
    (void)pool;
    (void)settings;
    if (strcmp(apr_dbd_name(dbd->driver), "pgsql") == 0) {
        current->open++;
        apr_pool_cleanup_register(dbd->pool, NULL, note_closed, apr_pool_cleanup_null);
    }
    return APR_SUCCESS;
}

void xq_gauges_register(void)
{
    APR_OPTIONAL_HOOK(dbd, post_connect, note_opened, NULL, NULL, APR_HOOK_MIDDLE);
}

void xq_keep_gauges_in(xq_gauges *gauges)
{
    current = gauges ? gauges : &unseen;
}

void xq_gauge_borrowed(int change)
{
    current->borrowed += change;
}
