/*
 * What the fuzz targets share. Each takes its input through a parser, the binder, the translator and a
 * renderer, on a catalog in memory and a session that makes its rows up.
 */
#ifndef XQ_FUZZ_HARNESS_H
#define XQ_FUZZ_HARNESS_H

#include "base/buffer.h"
#include "engine/engine.h"
#include "query/bind.h"

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    xq_binder *b;
    xq_engine *engine;
    xq_output *output;
    const xq_list *parts; /* of text: the input, split at each line of two hyphens */
} fuzz_case;

/* Each target defines this. It may leave any error but XQ_ERR_INTERNAL, which counts as a finding. */
void fuzz_one(fuzz_case *c);

/* One part of the input; "" if there are not that many. */
const char *fuzz_part(const fuzz_case *c, int index);

/* Begin the session for one input. The same seed gives the same rows. */
void fuzz_session_start(apr_pool_t *pool, apr_uint32_t seed);

/* Whether an error is a finding. Made-up rows need not agree with each other. */
static inline bool fuzz_is_finding(const xq_error *error)
{
    return error->kind == XQ_ERR_INTERNAL && error->code != XQ_CODE_UNEXPECTED_ROWS;
}

/* The demo's registry, and a table `sample` with a column of each other type. */
const xq_schema *fuzz_schema(apr_pool_t *pool);

#endif
