/*
 * Errors as values. A function that fails fills one in and returns NULL or false; each language words and
 * wraps it in its own way. The first failure stands, so a caller may carry on and test once.
 */
#ifndef XQ_BASE_ERROR_H
#define XQ_BASE_ERROR_H

#include "base/list.h"

typedef enum {
    XQ_OK,
    XQ_ERR_INPUT,         /* a request of the wrong shape */
    XQ_ERR_SYNTAX,        /* text that its grammar does not allow */
    XQ_ERR_UNKNOWN_TABLE, /* these four have the name in `subject` */
    XQ_ERR_UNKNOWN_FIELD,
    XQ_ERR_UNKNOWN_FUNCTION,
    XQ_ERR_AMBIGUOUS,
    XQ_ERR_TYPE,     /* operands that do not suit */
    XQ_ERR_VALUE,    /* text that does not convert to its type */
    XQ_ERR_LIMIT,    /* past one of base/limits.h, or XQueryMaxRows */
    XQ_ERR_DATA,     /* PostgreSQL refused the data: SQLSTATE classes 22 and 23 */
    XQ_ERR_CONFLICT, /* a write that is sound, but not against what is stored now */
    XQ_ERR_DENIED,
    XQ_ERR_NOT_FOUND,
    XQ_ERR_METHOD,
    XQ_ERR_NOT_ACCEPTABLE,
    XQ_ERR_PRECONDITION,
    XQ_ERR_TOO_LARGE,
    XQ_ERR_MEDIA_TYPE,
    XQ_ERR_DEFINITION, /* the administrator's mistake, not the client's */
    XQ_ERR_INTERNAL,
    XQ_ERR_UNAVAILABLE,
    XQ_ERR_TIMEOUT,
    XQ_ERR_ABORTED, /* the client has gone, or httpd has answered it already */
    /* No fault, but the work stops as for one: the request is explained, moved, or a HEAD that has its head.
     */
    XQ_ANSWERED
} xq_error_kind;

/* What exactly went wrong, where some caller needs more than the kind. No caller reads a message to find out.
 */
typedef enum {
    XQ_CODE_NONE,
    XQ_CODE_BAD_ROLE, /* the request's role is refused, whatever it asks for */
    XQ_CODE_BAD_CURSOR,
    XQ_CODE_INVALID_OPTION,
    XQ_CODE_INVALID_SEARCH,
    XQ_CODE_DIVISION_BY_ZERO,
    XQ_CODE_DUPLICATE_NAME,
    XQ_CODE_NOT_IMPLEMENTED, /* the OData standard has it, and this module does not */
    XQ_CODE_UNEXPECTED_ROWS,
    XQ_CODE_FAILED_DEPENDENCY,
    XQ_CODE_MISSING_RECORD,
    XQ_CODE_MODIFIED_RECORD
} xq_error_code;

/* One step of what was being done: "While applying constraint", and the constraint. */
typedef struct {
    const char *heading;
    const char *text;
} xq_context;

typedef struct {
    apr_pool_t *pool;
    xq_error_kind kind;
    xq_error_code code;
    const char *message;    /* this and the next five are safe to show to the client */
    const char *detail;     /* these may be NULL */
    const char *subject;    /* the name at fault */
    const char *owner;      /* the table in which that was looked for */
    const char *suggestion; /* the nearest visible name */
    xq_list *trail;         /* of xq_context, innermost first */
    const char *cause;      /* for the error log alone: may hold SQL, paths and connection details */
    const char *sqlstate;   /* when PostgreSQL raised it */
    const char *privilege;  /* when that was for want of one: what the statement needed, such as "SELECT" */
    int offset;             /* of the fault, in bytes from the start of the parsed text; or -1 */
    int parameter;          /* the bind parameter that PostgreSQL could not read, from 1; or 0 */
    bool transient;         /* a lost connection or a changed schema: a second try may well succeed */
} xq_error;

/* An error of kind XQ_OK. */
xq_error *xq_error_new(apr_pool_t *pool);

/* Forget the failure, so that another can be recorded. */
void xq_error_clear(xq_error *error);

static inline bool xq_failed(const xq_error *error)
{
    return error->kind != XQ_OK;
}

/* Record a failure with a printf-style message. Returns false, and does nothing, if one is recorded. */
bool xq_error_set(xq_error *error, xq_error_kind kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Record a failure with a fixed message and a printf-style detail, unless one is recorded. */
void xq_error_set_detail(xq_error *error, xq_error_kind kind, const char *message, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* xq_error_set, with a code. */
void xq_error_set_code(xq_error *error, xq_error_kind kind, xq_error_code code, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

/* The three above as expressions, to return from a function whose result is a pointer or a bool. */
#define xq_fail(...) (xq_error_set(__VA_ARGS__), NULL)
#define xq_fail_detail(...) (xq_error_set_detail(__VA_ARGS__), NULL)
#define xq_fail_code(...) (xq_error_set_code(__VA_ARGS__), NULL)

/* Give a recorded failure its position, unless it has one. */
void xq_error_locate(xq_error *error, int offset);

/* Add an outer step to a recorded failure's trail. */
void xq_error_within(xq_error *error, const char *heading, const char *text);

/* Make `to` a copy of `from` that does not depend on its pool. */
void xq_error_copy(xq_error *to, const xq_error *from);

/* The message and the detail as one line. */
const char *xq_error_line(const xq_error *error);

/* The HTTP status that suits the error's kind. */
int xq_error_status(const xq_error *error);

#endif
