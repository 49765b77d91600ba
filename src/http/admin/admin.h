/* What serves the administrator, and no request's answer. */
#ifndef XQ_HTTP_ADMIN_ADMIN_H
#define XQ_HTTP_ADMIN_ADMIN_H

#include "http/admin/config.h"
#include "http/exchange.h"

/*
 * accounting.c: what requests cost: notes for LogFormat, and counters for mod_status.
 */

/* Register the hooks that set the counters up and show them. */
void xq_accounting_register(void);

/* Set a finished request's notes, and add it to the counters. */
void xq_account(const xq_exchange *x, const xq_service *service);

/*
 * sections.c: a host's <Location> sections as they are written, for checks that httpd's merged configuration
 * cannot answer.
 */

typedef struct {
    const ap_conf_vector_t *vector;
    const ap_directive_t *node; /* in httpd's parse tree */
    const char *path;           /* or pattern */
} xq_section;

/* The xq_sections of a host, in the order in which httpd applies them. */
const xq_list *xq_written_sections(apr_pool_t *pool, const server_rec *server);

/* Whether `other` applies to a request for the path of `section`. */
bool xq_section_applies(const xq_section *other, const xq_section *section);

/* The first argument of the last directive of that name among `first` and its siblings, or NULL. */
const char *xq_written_argument(apr_pool_t *pool, const ap_directive_t *first, const char *name);

/*
 * A sentence if a later section for a wider path undoes the handler, the login or another setting of section
 * number `index`; else NULL. httpd applies sections in their order, and not from the widest to the narrowest.
 */
const char *xq_find_shadow(apr_pool_t *pool, const xq_list *sections, int index);

/*
 * dump.c: `httpd -t -D DUMP_XQUERY`: what each location exposes, checked against the database.
 */

/* The service of a handler's name, which may be NULL; or NULL. */
typedef const xq_service *xq_service_finder(const char *handler);

/* Print the report for all of `servers`. False if it marks anything as FAILED. */
bool xq_dump(apr_pool_t *pool, server_rec *servers, xq_service_finder *service_named);

#endif
