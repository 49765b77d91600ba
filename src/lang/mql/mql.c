/* How MQL fails. */
#include "lang/mql/mql.h"

#include "base/text.h"

#include <apr_strings.h>

const xq_mql_path *xq_mql_path_to(apr_pool_t *pool, const xq_mql_path *parent, const char *key)
{
    return apr_pmemdup(pool, &(xq_mql_path){parent, key}, sizeof(xq_mql_path));
}

static const xq_mql_path *copy_path(apr_pool_t *pool, const xq_mql_path *path)
{
    return path ? xq_mql_path_to(pool, copy_path(pool, path->parent), apr_pstrdup(pool, path->key)) : NULL;
}

bool xq_mql_error(xq_mql *m, const char *kind, const xq_mql_path *path, const char *format, ...)
{
    apr_pool_t *pool = m->error->pool;
    xq_error_kind core_kind = xq_text_is(kind, XQ_MQL_TIMEOUT)  ? XQ_ERR_TIMEOUT
                              : xq_text_is(kind, XQ_MQL_ACCESS) ? XQ_ERR_DENIED
                                                                : XQ_ERR_INPUT;
    va_list arguments;

    if (xq_failed(m->error)) {
        return false;
    }
    va_start(arguments, format);
    xq_error_set(m->error, core_kind, "%s", apr_pvsprintf(pool, format, arguments));
    va_end(arguments);
    m->fault = (xq_mql_fault){.kind = kind,
                              .path = copy_path(pool, path),
                              .info = xq_json_new(pool, XQ_JSON_OBJECT, NULL),
                              .status = xq_text_is(kind, XQ_MQL_INPUT) ? xq_error_status(m->error) : 0};
    return false;
}

bool xq_mql_fail_unique(xq_mql *m, const xq_mql_path *path, apr_int64_t count)
{
    apr_pool_t *pool = m->error->pool;
    const char *digits = apr_psprintf(pool, "%" APR_INT64_T_FMT, count);

    if (!xq_failed(m->error)) {
        xq_mql_error(m, XQ_MQL_RESULT, path, "Unique query may have at most one result. Got %s", digits);
        xq_json_set(m->fault.info, "count", xq_json_new(pool, XQ_JSON_NUMBER, digits));
    }
    return false;
}

void xq_mql_clear(xq_mql *m)
{
    xq_error_clear(m->error);
    m->fault = (xq_mql_fault){0};
}
