/*
 * Histograms of how long requests take, by handler and port.
 *
 * They lie in a hash table of a fixed size, with no lock: a child that died holding one would stop the rest.
 * A series is known by the hash of its labels, so it can be counted in while its first user still names it.
 */
#include "http/admin/metrics.h"

#include "base/text.h"

#include <apr_strings.h>
#include <http_config.h>
#include <stdatomic.h>

#define METRIC "xquery_request_duration_seconds"

enum {
    /* Room for the handlers too, and few enough collisions. */
    SERIES = 2 * XQ_MAX_PORT_LABELS + 32,
    LABEL_SIZE = 64
};

/* No file's name has a slash. */
static const char other_ports[] = "/other";

static const struct {
    apr_interval_time_t microseconds;
    const char *label;
} bounds[] = {{1000, "0.001"},  {2500, "0.0025"}, {5000, "0.005"},        {10000, "0.01"},
              {25000, "0.025"}, {50000, "0.05"},  {100000, "0.1"},        {250000, "0.25"},
              {500000, "0.5"},  {1000000, "1"},   {2500000, "2.5"},       {5000000, "5"},
              {10000000, "10"}, {30000000, "30"}, {APR_INT64_MAX, "+Inf"}};

typedef struct {
    atomic_ullong key; /* 0 while it is free */
    atomic_bool is_named;
    char handler[LABEL_SIZE];
    char port[LABEL_SIZE];
    atomic_llong counts[XQ_LENGTH(bounds)]; /* each of its own bucket alone */
    atomic_llong microseconds;
} series;

static struct {
    atomic_int ports;
    series all[SERIES];
} * table;

static int make_table(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    (void)pconf;
    (void)plog;
    (void)ptemp;
    table = xq_shared_memory(server, "latencies", sizeof *table);
    return OK;
}

void xq_latency_register(void)
{
    ap_hook_post_config(make_table, NULL, NULL, APR_HOOK_MIDDLE);
}

/* FNV-1a, over the terminator too. */
static unsigned long long add_to_hash(unsigned long long hash, const char *text)
{
    do {
        hash = (hash ^ (unsigned char)*text) * 0x100000001B3;
    } while (*text++);
    return hash;
}

static bool take_label(void)
{
    int taken = table->ports;

    while (taken < XQ_MAX_PORT_LABELS && !atomic_compare_exchange_weak(&table->ports, &taken, taken + 1)) {
    }
    return taken < XQ_MAX_PORT_LABELS;
}

/* The series with these labels, which is made if it is new. NULL if there are as many as there may be. */
static series *find_series(const char *handler, const char *port)
{
    unsigned long long key = add_to_hash(add_to_hash(0xCBF29CE484222325, handler), port) | 1;
    bool is_limited = *port && port != other_ports;

    for (int i = 0; i < SERIES; i++) {
        series *s = &table->all[((key >> 1) + (unsigned)i) % SERIES];
        unsigned long long found = s->key;

        if (found == 0) {
            if (is_limited && !take_label()) {
                return NULL;
            }
            if (atomic_compare_exchange_strong(&s->key, &found, key)) {
                apr_cpystrn(s->handler, handler, sizeof s->handler);
                apr_cpystrn(s->port, port, sizeof s->port);
                s->is_named = true;
                return s;
            }
            table->ports -= is_limited;
        }
        if (found == key) {
            return s;
        }
    }
    return NULL;
}

static bool is_label(const char *text)
{
    apr_size_t length = strlen(text);

    return length < LABEL_SIZE && xq_utf8_span(text, length) == length;
}

void xq_note_latency(const char *handler, const char *port, apr_interval_time_t taken)
{
    series *s;
    int bucket = 0;

    if (!table) {
        return;
    }
    s = !port || is_label(port) ? find_series(handler, port ? port : "") : NULL;
    if (!s && !(s = find_series(handler, other_ports))) {
        return;
    }
    while (taken > bounds[bucket].microseconds) {
        bucket++;
    }
    atomic_fetch_add_explicit(&s->counts[bucket], 1, memory_order_relaxed);
    /* The clock may have been set back. */
    atomic_fetch_add_explicit(&s->microseconds, taken > 0 ? taken : 0, memory_order_relaxed);
}

static const char *labels_of(apr_pool_t *pool, const series *s)
{
    xq_buffer labels = xq_buffer_make(pool);

    xq_printf(&labels, "handler=\"%s\"", s->handler);
    xq_put_if(&labels, *s->port, ",port=\"");
    for (const char *at = s->port; *at; at++) {
        xq_put_if(&labels, strchr("\\\"\n", *at), "\\");
        xq_put_bytes(&labels, *at == '\n' ? "n" : at, 1);
    }
    xq_put_if(&labels, *s->port, "\"");
    return xq_buffer_text(&labels);
}

static void put_series(xq_buffer *out, const series *s)
{
    const char *labels = labels_of(out->pool, s);
    apr_int64_t count = 0;

    for (int i = 0; i < XQ_LENGTH(bounds); i++) {
        count += s->counts[i];
        xq_printf(out, METRIC "_bucket{%s,le=\"%s\"} %" APR_INT64_T_FMT "\n", labels, bounds[i].label, count);
    }
    xq_printf(out, METRIC "_sum{%s} ", labels);
    xq_put_seconds(out, s->microseconds);
    xq_printf(out, "\n" METRIC "_count{%s} %" APR_INT64_T_FMT "\n", labels, count);
}

void xq_put_latencies(xq_buffer *out)
{
    xq_put_metric_heading(out, METRIC, "histogram", "time from a request's arrival to the end of its answer");
    for (int i = 0; table && i < SERIES; i++) {
        if (table->all[i].is_named) {
            put_series(out, &table->all[i]);
        }
    }
}
