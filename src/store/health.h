/* Asking whether the database answers, within a time that nothing on the network can stretch. */
#ifndef XQ_STORE_HEALTH_H
#define XQ_STORE_HEALTH_H

#include "base/error.h"

#include <httpd.h>

/* Register the hook that sets each child up for this. */
void xq_health_register(void);

/*
 * Whether one of the hosts of the request's DBDParams takes a login and answers a query within `patience`;
 * else fails with XQ_ERR_UNAVAILABLE. Only the system's resolver can make it take longer.
 */
bool xq_check_health(request_rec *r, apr_interval_time_t patience, xq_error *error);

#endif
