/* What all children count together, as Prometheus reads it. Each part lies in memory that they share. */
#ifndef XQ_HTTP_ADMIN_METRICS_H
#define XQ_HTTP_ADMIN_METRICS_H

#include "base/buffer.h"

#include <httpd.h>

/*
 * accounting.c
 */

/* Zeroed memory that the children will share, which lasts through restarts; NULL, with a warning, if there is
 * none. Call it from a post_config hook. */
void *xq_shared_memory(server_rec *server, const char *name, apr_size_t size);

/* Append a metric's HELP and TYPE lines. */
void xq_put_metric_heading(xq_buffer *out, const char *name, const char *type, const char *help);

/* Append a count of microseconds as seconds. */
void xq_put_seconds(xq_buffer *out, apr_int64_t microseconds);

/* Append every metric, in Prometheus's text format. */
void xq_put_metrics(xq_buffer *out);

/*
 * latency.c: histograms of how long requests take.
 */

void xq_latency_register(void);

/* Count a request. `port` is the name of a port that exists, or NULL. */
void xq_note_latency(const char *handler, const char *port, apr_interval_time_t taken);

void xq_put_latencies(xq_buffer *out);

/*
 * connections.c: the connections of all children.
 */

void xq_connections_register(void);

void xq_put_connections(xq_buffer *out);

#endif
