/* Asking httpd what it would do with another path for the same client. */
#ifndef XQ_HTTP_LOOKUP_H
#define XQ_HTTP_LOOKUP_H

#include "http/config.h"

typedef struct {
    const char *handler;     /* NULL unless the client would be let in */
    const xq_config *config; /* likewise */
    const char *challenge;   /* the WWW-Authenticate header, if a login is wanted */
} xq_lookup;

/* What a GET of `path`, which is not encoded, would meet. Nothing is run. The result lives as long as `r`. */
xq_lookup xq_look_up(request_rec *r, const char *path);

#endif
