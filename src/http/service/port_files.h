/* Finding a location's ports, and keeping them bound. */
#ifndef XQ_HTTP_SERVICE_PORT_FILES_H
#define XQ_HTTP_SERVICE_PORT_FILES_H

#include "http/exchange.h"
#include "lang/port/port.h"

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

#endif
