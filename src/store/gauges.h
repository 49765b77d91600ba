/* How many connections this process has. */
#ifndef XQ_STORE_GAUGES_H
#define XQ_STORE_GAUGES_H

#include <stdatomic.h>

typedef struct {
    atomic_int open; /* in mod_dbd's pools for PostgreSQL */
    atomic_int borrowed;
} xq_gauges;

/* Register the hook by which mod_dbd tells of each new connection. */
void xq_gauges_register(void);

/* Keep the counts in `gauges` from now on; with NULL, nowhere. Call it while the process has one thread. */
void xq_keep_gauges_in(xq_gauges *gauges);

/* Note that a session has borrowed a connection, by 1, or given it back, by -1. */
void xq_gauge_borrowed(int change);

#endif
