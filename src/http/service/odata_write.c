/* What the OData service's writes and batches need of httpd. */
#include "http/service/services.h"

#include "http/access.h"
#include "lang/service/writing.h"

/* The exchange tries at least this often while a failure is transient. */
enum {
    SURE_ATTEMPTS = 3
};

static bool may_write(void *exchange)
{
    return xq_access_may_write(exchange, "Permission denied: XQueryWrites is off");
}

static void conceal(void *exchange)
{
    xq_access_conceal(exchange);
}

static void log_failure(void *exchange)
{
    xq_exchange *x = exchange;

    xq_log_failure(x, x->error, NULL);
}

struct xq_odata_writer *xq_odata_writer_of(xq_exchange *x)
{
    xq_odata_writer *writer = XQ_NEW(x->r->pool, xq_odata_writer);

    *writer = (xq_odata_writer){.may_write = may_write,
                                .conceal = conceal,
                                .log = log_failure,
                                .context = x,
                                .may_retry = x->attempt < SURE_ATTEMPTS};
    return writer;
}
