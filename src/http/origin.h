/* Which site a browser's request comes from, and CORS. */
#ifndef XQ_HTTP_ORIGIN_H
#define XQ_HTTP_ORIGIN_H

#include "http/admin/config.h"

/* As an argument of XQueryAllowOrigin: any site may read, but never with credentials, and never write. */
#define XQ_ANY_ORIGIN "*"

/* The origin of an absolute URL as a browser writes it: in lower case, with no default port. Or NULL. */
const char *xq_origin_of(apr_pool_t *pool, const char *url);

/* Whether XQueryAllowOrigin names the origin of `url`, which may be NULL. */
bool xq_origin_is_allowed(request_rec *r, const char *url);

/*
 * Whether a browser marks the request as another site's: by Sec-Fetch-Site or, without that header, by
 * `url`, which is the request's Origin or Referer and may be NULL.
 */
bool xq_is_from_elsewhere(request_rec *r, const char *url);

/*
 * Add the CORS headers that the request's Origin is due, to httpd's own error pages as well.
 * Returns true for an allowed preflight, which is then answered in full with `methods`.
 */
bool xq_cors_answer(request_rec *r, const char *methods);

/* Take back the permissions that xq_cors_answer has added. */
void xq_cors_withdraw(request_rec *r);

#endif
