/* The module's handlers, each in a file of its own, and what several of them share. */
#ifndef XQ_HTTP_SERVICE_SERVICES_H
#define XQ_HTTP_SERVICE_SERVICES_H

#include "http/exchange.h"
#include "lang/mql/mql.h"
#include "lang/port/port.h"

/*
 * The module's handlers. Each is defined in a file of its own.
 */

extern const xq_service xq_port_service;
extern const xq_service xq_rest_service;
extern const xq_service xq_odata_service;
extern const xq_service xq_mqlread_service;
extern const xq_service xq_console_service;
extern const xq_service xq_comprehension_service;
extern const xq_service xq_mqlwrite_service;
extern const xq_service xq_status_service;

/*
 * commit.c: answering a write, but only once it is committed.
 */

/* Makes the changes and writes the answer to the exchange's output, or fills in the error. */
typedef bool xq_write_fn(xq_exchange *x, void *context);

/*
 * Run `write` in one transaction, and commit it. No byte of the answer leaves before that has succeeded: a
 * large one waits in a temporary file. The caller has asked xq_access_may_write.
 */
bool xq_write_and_commit(xq_exchange *x, xq_write_fn *write, void *context);

/*
 * mql_exchange.c: what the MQL handlers share. A handler's `serve` opens the exchange and then responds, with
 * an answerer of its choice; its `report` is xq_mql_report.
 */

/* The exchange's `state`. */
typedef struct {
    xq_mql mql;
    xq_mql_request request;
} xq_mql_exchange;

/*
 * Read the parameters, the body and the callback, but no envelope yet. Until xq_mql_see_catalog the binder
 * has no catalog. Call it on each attempt; `extensions` and `context` are left to the caller.
 */
xq_mql_exchange *xq_mql_open(xq_exchange *x);

/* Give the binder the location's catalog, unless this attempt has. Call it before any transaction. */
bool xq_mql_see_catalog(xq_exchange *x);

/* Read the envelopes unless that has been done, see the catalog, and write the response. */
bool xq_mql_serve(xq_exchange *x, xq_mql_answerer *answer);

/* The `report` of an xq_service. */
void xq_mql_report(xq_exchange *x);

/*
 * emql_host.c: what httpd provides to Extended MQL: providers, a client for adapters, and the location's
 * declarations.
 */

/* Register the built-in adapters, and the hook that gives each child its client. */
void xq_emql_register(apr_pool_t *pool);

/* xq_mql_open, for MQL that knows of the location's extension properties. */
xq_mql_exchange *xq_emql_open(xq_exchange *x);

/*
 * port_files.c: finding a location's ports, and keeping them bound.
 */

/* Read and parse a definition. Fails with XQ_ERR_DEFINITION; only the error's cause names the folder. */
const xq_list *xq_read_port_file(apr_pool_t *pool, const char *path, xq_error *error);

/* The names of the ports in a directory, in byte order. Its other entries are added to `others`, if that is
 * given. */
const xq_list *xq_port_names(apr_pool_t *pool, const char *directory, xq_list *others, xq_error *error);

/* The name of a location's one port: the last segment of its path. */
const char *xq_sole_port_name(const xq_exchange *x);

/*
 * The port called `name` in the location's directory, or its one port, bound to the current catalog; and in
 * `*binder`, a binder over that. It is parsed and bound again only when its file or the catalog has changed.
 * Fails with XQ_ERR_NOT_FOUND, or with XQ_ERR_DEFINITION.
 */
const xq_port *xq_find_port(xq_exchange *x, const char *name, xq_binder **binder);

/*
 * openapi.c: serving openapi.json.
 */

/* Whether a request, with these segments below its location, reads the description. */
bool xq_asks_for_openapi(const request_rec *r, const xq_list *segments);

/* Describe the location's ports, less those that are wrong or that httpd would refuse to this client. */
bool xq_serve_port_openapi(xq_exchange *x);

/* Describe the collections of the tables that the location exposes. */
bool xq_serve_rest_openapi(xq_exchange *x);

/*
 * odata_write.c
 */

/* What the OData service's writes and batches need of an exchange, for one attempt at it. */
struct xq_odata_writer *xq_odata_writer_of(xq_exchange *x);

#endif
