/* What receives an answer: a stream of events, in the order of the fields. */
#ifndef XQ_QUERY_SINK_H
#define XQ_QUERY_SINK_H

#include "base/output.h"
#include "query/query.h"

typedef struct xq_sink xq_sink;

/*
 * `name` is the key in the enclosing record, and NULL in a list or tuple and at the root. `field` is what is
 * being given: for a choice the chosen field, and for a single list its item. A null record is a null value.
 * A field outlives the sink. Each function returns false to stop the query, having filled in the error.
 */
struct xq_sink {
    /* A record, tuple or list begins. */
    bool (*open)(xq_sink *sink, const char *name, const xq_field *field);
    bool (*close)(xq_sink *sink, const xq_field *field);
    /* The value's text is valid only during the call. */
    bool (*value)(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value);
    xq_output *output; /* where the answer ends up, to be held if the rows may yet fail it; or NULL */
};

/* An `open` and a `close` for a sink that wants only the values. */
bool xq_sink_skip_open(xq_sink *sink, const char *name, const xq_field *field);
bool xq_sink_skip_close(xq_sink *sink, const xq_field *field);

/* Fail because the rows are not what their statement should give. Returns false. */
bool xq_fail_rows(xq_error *error);

#endif
