/*
 * Comprehensions: Python's generator expressions as queries. docs/comprehensions.md is the manual.
 * This is all that a handler needs.
 */
#ifndef XQ_LANG_COMPREHENSION_COMPREHENSION_H
#define XQ_LANG_COMPREHENSION_COMPREHENSION_H

#include "base/json.h"
#include "query/bind.h"
#include "render/format.h"

typedef struct {
    xq_json *parameters; /* an object */
    /* xq_py_request_parse sets the rest. */
    const char *text; /* of the query, once it is known */
    const struct xq_py_these *these;
    bool describe;
    const xq_format *format;
} xq_py_request;

/* A request with no parameters yet. */
xq_py_request *xq_py_request_new(apr_pool_t *pool);

/* Add the parameters of a form, which are xq_form_fields, or of a JSON body. A later one wins. */
void xq_py_request_add_form(xq_py_request *request, const xq_list *fields);
bool xq_py_request_add_json(xq_py_request *request, const xq_json *body, xq_error *error);

/* Parse the query, and check its options. This needs no catalog. */
bool xq_py_request_parse(xq_py_request *request, xq_error *error);

/* Append the answer to describe=true. */
bool xq_py_describe(xq_buffer *out, const xq_py_request *request, xq_error *error);

/* The query that gives {"result": ...}. `base` is the URL of the collections, for each row's `Self`. */
xq_query *xq_py_request_query(xq_binder *b, const xq_py_request *request, const char *base);

/* The sink for that query's answer, in the request's format. Fails as xq_render does. */
xq_sink *xq_py_render(const xq_py_request *request, xq_query *query, xq_output *output);

/* Append {"error": {...}}. `request` is NULL if the failure came before there was one. */
void xq_py_put_error(xq_buffer *out, const xq_py_request *request, const xq_error *error);

#endif
