/*
 * Where a request stands among httpd's <Location> sections.
 *
 * httpd chooses the rules by r->uri, so that is what a handler must serve. Reading a path in any other way
 * would give one resource under the rules of another.
 */
#ifndef XQ_HTTP_LOCATION_H
#define XQ_HTTP_LOCATION_H

#include "http/exchange.h"

#include <http_core.h>

/* The <Location> and <LocationMatch> sections of a host, as ap_conf_vector_t, in the order in which they
 * apply. */
static inline const xq_list *xq_sections_of(const server_rec *server)
{
    return ((const core_server_config *)ap_get_core_module_config(server->module_config))->sec_url;
}

/* httpd's own part of a section, whose `d` is the path or pattern as it was written. */
static inline const core_dir_config *xq_core_of(const ap_conf_vector_t *section)
{
    return ap_get_core_module_config(section);
}

/* How much of `path` a section covers, or -1 if it does not apply. */
int xq_location_covers(const ap_conf_vector_t *section, const char *path);

/* The last section that covers `path` and has a SetHandler, or NULL. */
const ap_conf_vector_t *xq_handler_section(const server_rec *server, const char *path);

/* What SetHandler says for this request, in a section or in a merged configuration; or NULL. */
const char *xq_handler_in(request_rec *r, const ap_conf_vector_t *section);

/*
 * The path at which the request's handler is set, with no final slash; "" if no section set it. A wildcard or
 * a regular expression may also cover the resource below it, whose name has at most `depth` segments.
 */
const char *xq_location_of(const request_rec *r, int depth);

/* What follows the exchange's location in the path. */
const char *xq_path_below(const xq_exchange *x);

/*
 * The segments of that, less empty ones, and with the client's encoded slashes as slashes within them.
 * Fails if one is not UTF-8.
 */
const xq_list *xq_request_segments(xq_exchange *x);

#endif
