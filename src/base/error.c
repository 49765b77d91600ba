/* Errors as values. */
#include "base/error.h"

#include <apr_strings.h>
#include <stdarg.h>

xq_error *xq_error_new(apr_pool_t *pool)
{
    xq_error *error = XQ_NEW(pool, xq_error);

    error->pool = pool;
    xq_error_clear(error);
    return error;
}

void xq_error_clear(xq_error *error)
{
    *error = (xq_error){.pool = error->pool, .offset = -1};
}

bool xq_error_set(xq_error *error, xq_error_kind kind, const char *format, ...)
{
    va_list arguments;

    if (xq_failed(error)) {
        return false;
    }
    error->kind = kind;
    va_start(arguments, format);
    error->message = apr_pvsprintf(error->pool, format, arguments);
    va_end(arguments);
    return true;
}

void xq_error_set_detail(xq_error *error, xq_error_kind kind, const char *message, const char *format, ...)
{
    va_list arguments;

    if (xq_error_set(error, kind, "%s", message)) {
        va_start(arguments, format);
        error->detail = apr_pvsprintf(error->pool, format, arguments);
        va_end(arguments);
    }
}

void xq_error_set_code(xq_error *error, xq_error_kind kind, xq_error_code code, const char *format, ...)
{
    va_list arguments;

    if (xq_error_set(error, kind, "%s", "")) {
        error->code = code;
        va_start(arguments, format);
        error->message = apr_pvsprintf(error->pool, format, arguments);
        va_end(arguments);
    }
}

void xq_error_locate(xq_error *error, int offset)
{
    if (xq_failed(error) && error->offset < 0) {
        error->offset = offset;
    }
}

void xq_error_within(xq_error *error, const char *heading, const char *text)
{
    xq_context *context = XQ_NEW(error->pool, xq_context);

    context->heading = apr_pstrdup(error->pool, heading);
    context->text = apr_pstrdup(error->pool, text);
    if (!error->trail) {
        error->trail = xq_list_new(error->pool);
    }
    xq_push(error->trail, context);
}

void xq_error_copy(xq_error *to, const xq_error *from)
{
    apr_pool_t *pool = to->pool;

    *to = *from;
    to->pool = pool;
    to->message = apr_pstrdup(pool, from->message);
    to->detail = apr_pstrdup(pool, from->detail);
    to->subject = apr_pstrdup(pool, from->subject);
    to->owner = apr_pstrdup(pool, from->owner);
    to->suggestion = apr_pstrdup(pool, from->suggestion);
    to->cause = apr_pstrdup(pool, from->cause);
    to->sqlstate = apr_pstrdup(pool, from->sqlstate);
    to->trail = NULL;
    XQ_EACH (const xq_context, context, from->trail) {
        xq_error_within(to, context->heading, context->text);
    }
}

const char *xq_error_line(const xq_error *error)
{
    return error->detail ? apr_pstrcat(error->pool, error->message, ": ", error->detail, NULL)
                         : error->message;
}

int xq_error_status(const xq_error *error)
{
    switch (error->kind) {
    case XQ_OK:
    case XQ_ANSWERED:
        return 200;
    case XQ_ERR_DENIED:
        return 403;
    case XQ_ERR_NOT_FOUND:
        return 404;
    case XQ_ERR_METHOD:
        return 405;
    case XQ_ERR_NOT_ACCEPTABLE:
        return 406;
    case XQ_ERR_CONFLICT:
        return 409;
    case XQ_ERR_PRECONDITION:
        return 412;
    case XQ_ERR_TOO_LARGE:
        return 413;
    case XQ_ERR_MEDIA_TYPE:
        return 415;
    case XQ_ERR_DEFINITION:
    case XQ_ERR_INTERNAL:
        return 500;
    case XQ_ERR_UNAVAILABLE:
        return 503;
    case XQ_ERR_TIMEOUT:
        return 504;
    default:
        return 400;
    }
}
