/* The adapters that come with the module. They are providers like any other module's. */
#ifndef XQ_EMQL_BUILTIN_H
#define XQ_EMQL_BUILTIN_H

#include "base/json.h"

#include <xquery_adapter.h>

/* A built-in's `data`. */
typedef struct {
    const char *name;
    const char *help; /* in reStructuredText */
    /* Of a reducer: its result, from its right side and the matches; or NULL with the error filled in. */
    const xq_json *(*reduce)(const xq_json *query, const xq_json *matches, xq_error *error);
} xq_builtin;

/* The list ends with an adapter that has no `data`. */
extern const xquery_adapter xq_reducers[];
extern const xquery_adapter xq_search_adapter;

/* All the built-ins, as xquery_adapter. */
const xq_list *xq_builtins(apr_pool_t *pool);

/* The help phase of any built-in. */
const char *xq_builtin_help(const xquery_call *call);

/* One of a call's JSON texts as a value, which fails as xq_json_parse does. */
const xq_json *xq_builtin_input(const char *text, xq_error *error);

/* A phase's reply as text: `reply` or, if `error` has failed, its `:error`. */
const char *xq_builtin_reply(const xq_json *reply, const xq_error *error);

#endif
