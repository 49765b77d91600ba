/* The query string of a request to the collections. */
#ifndef XQ_LANG_REST_OPTIONS_H
#define XQ_LANG_REST_OPTIONS_H

#include "render/format.h"

typedef enum {
    XQ_RESOURCE_COLLECTION = 1,
    XQ_RESOURCE_ITEM = 2,
    XQ_RESOURCE_SEARCH = 4
} xq_resource;

typedef struct {
    /* Each is an option's name and its value, or NULL. */
    const xq_context *tql;
    const xq_context *filter;
    const xq_context *orderby;
    const xq_context *expand;
    const xq_context *select;
    int top; /* -1 if it is absent */
    int skip;
    bool counted;
    const xq_format *format;
} xq_rest_options;

/* Read a query string, which may be NULL. Fails with XQ_CODE_INVALID_OPTION. */
bool xq_rest_options_read(xq_rest_options *options, xq_resource resource, const char *query, xq_error *error);

/* `query` less $skip and $top, otherwise byte for byte, with `&` after it unless nothing is left. */
const char *xq_rest_less_paging(apr_pool_t *pool, const char *query);

#endif
