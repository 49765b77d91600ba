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
#include <httpd.h>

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

/*
 * lookup.c: asking httpd what it would do with another path for the same client.
 */

typedef struct {
    const char *handler;     /* NULL unless the client would be let in */
    const xq_config *config; /* likewise */
    const char *challenge;   /* the WWW-Authenticate header, if a login is wanted */
    const char *auth_type;   /* the path's AuthType, or NULL */
    bool needs_login;        /* this client has used one, or would have to */
} xq_lookup;

/* The paths of this host's plain <Location> sections that set a handler of ours, with no final slash. */
const xq_list *xq_handler_locations(request_rec *r);

/*
 * Each of these gives the exchange's connection back first, as a module that checks the login may need one.
 * A `path` is not encoded.
 */

/* What a GET of `path` would meet. Nothing is run. The result lives as long as the request. */
xq_lookup xq_look_up(xq_exchange *x, const char *path);

/* Whether httpd would refuse the same request for `path`. */
bool xq_is_refused(xq_exchange *x, const char *path);

/* `path` encoded, with the request's query string. */
const char *xq_with_query(const request_rec *r, const char *path);

/*
 * spelling.c: one resource, several paths.
 *
 * The handlers answer to more spellings than a section matches: with a final slash or without, and for a
 * collection in any case. A rule that was written for one of them must hold for the others.
 */

/* The words in the paths and patterns of those sections that do not apply to the request. */
const xq_list *xq_words_of_other_sections(const xq_exchange *x);

/*
 * Check that the request escapes no rule by its spelling. `names` are those of its resource below the
 * location, the usual one first, or NULL for the location itself; `rest` is what follows the name in the
 * path. Where it would, this fails, and the exchange then ends in an internal redirect to the spelling that
 * has the rule. Call it before reading the body.
 */
bool xq_check_spelling(xq_exchange *x, const xq_list *names, const char *rest);

/*
 * storage.c: where a request stands in the file system, as far as httpd's other modules are concerned.
 */

/*
 * The map_to_storage phase for one of our handlers. The location is taken to be a folder, whatever is on the
 * disk, and the rest of the path becomes path_info. <Directory> and <Files> sections apply as usual.
 */
int xq_map_to_storage(request_rec *r);

#endif
