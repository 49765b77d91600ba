/* `httpd -t -D DUMP_XQUERY`: what each location exposes, checked against the database. */
#ifndef XQ_HTTP_ADMIN_DUMP_H
#define XQ_HTTP_ADMIN_DUMP_H

#include "http/exchange.h"

/* The service of a handler's name, which may be NULL; or NULL. */
typedef const xq_service *xq_service_finder(const char *handler);

/* Print the report for all of `servers`. False if it marks anything as FAILED. */
bool xq_dump(apr_pool_t *pool, server_rec *servers, xq_service_finder *service_named);

#endif
