/* Control parameters: how a client wants adapters to be called. */
#ifndef XQ_EMQL_CONTROL_H
#define XQ_EMQL_CONTROL_H

#include "catalog/extension.h"
#include "lang/mql/envelope.h"

typedef struct {
    const char *cache; /* the value of a Cache-Control header, or NULL */
    apr_interval_time_t timeout;
    apr_time_t deadline;       /* 0 for none */
    const char *deadline_text; /* as written */
    const char *url;           /* NULL unless it replaces the adapter's */
    bool async;
    bool debug;
    xq_phase stop_after; /* XQ_PHASES to run the whole query */
} xq_controls;

/* The controls of a call that no client has a say in. */
xq_controls xq_default_controls(void);

/* Read `true`, `false`, 1 or 0 into `*flag`. False for any other value. */
bool xq_read_flag(const xq_json *value, bool *flag);

/* Whether text is all printable ASCII, and so can be put in a header. */
bool xq_is_header_value(const char *text);

/* Override `controls` with the envelope's, or with the `emql:` keys of the right side at `path`. */
bool xq_read_envelope_controls(xq_mql *m, const xq_mql_envelope *envelope, xq_controls *controls);
bool xq_read_own_controls(xq_mql *m, const xq_mql_path *path, const xq_json *side, xq_controls *controls);

/* Fail if `deadline` has passed, unless it is 0. */
bool xq_check_deadline(xq_mql *m, apr_time_t deadline);

/* The object of `{...}` or `[{...}]`; NULL for any other right side. */
const xq_json *xq_object_of(const xq_json *side);

/* A copy with no `emql:` key at any depth. An object that has `emql:query` gives way to its value. */
const xq_json *xq_without_controls(apr_pool_t *pool, const xq_json *json);

#endif
