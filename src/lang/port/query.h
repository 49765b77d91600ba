/* One request's use of a port: its parameters set, its constraints applied, and the query that results. */
#ifndef XQ_LANG_PORT_QUERY_H
#define XQ_LANG_PORT_QUERY_H

#include "lang/port/constraint.h"
#include "lang/port/port.h"
#include "render/format.h"

typedef struct {
    xq_binder *b;
    const xq_port *port;
    apr_hash_t *parameters;  /* as in xq_query */
    const xq_format *format; /* NULL unless :FORMAT chose one */
    bool describe;
    xq_list *narrowed; /* the plural arms that have a select of their own in the next list */
    xq_list *selects;
} xq_port_request;

/* Check and apply xq_port_constraints. `user` is the authenticated name, or NULL. */
xq_port_request *xq_port_request_make(xq_binder *b, const xq_port *port, const xq_list *constraints,
                                      const char *user);

/* The request's own select for a trunk or branch: the mask, the constraints so far, and no default order. */
xq_select *xq_port_request_select(xq_port_request *request, const xq_arm *arm);

/* The query that answers the request. */
xq_query *xq_port_request_query(xq_port_request *request);

/* Append an error as plain text: each message, with its detail indented on the next line. */
void xq_put_port_error(xq_buffer *out, const xq_error *error);

/* Apply a constraint that has a path. For request.c. */
bool xq_apply_constraint(xq_port_request *request, const xq_port_constraint *constraint);

/* Fail unless all arguments are scalars. */
bool xq_check_arguments(xq_binder *b, const xq_list *arguments);

/* Fail with "Got unexpected number of WHAT", unless there are `expected`. */
bool xq_check_count(xq_binder *b, const xq_list *arguments, int expected, const char *what);

#endif
