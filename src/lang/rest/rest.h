/* The collections at /api: TQL and the OData options over one set of resources. */
#ifndef XQ_LANG_REST_REST_H
#define XQ_LANG_REST_REST_H

#include "engine/engine.h"
#include "query/bind.h"
#include "render/format.h"
#include "render/openapi.h"

/*
 * resource.c: a request to the collections, from its path and query string to its answer.
 */

/* What a page without links in its body sets in `headers`. */
#define XQ_LINK_HEADER "Link"
#define XQ_TOTAL_HEADER "X-Total-Count"

typedef struct {
    const xq_list *segments; /* of the path below the location, decoded */
    const char *query;       /* the options; may be NULL */
    const char *base;        /* the URL of the location, with no final slash */
    /* What the client sent, before any rewrite: the URL up to its `?`, and what follows that or NULL. */
    const char *sent_url;
    const char *sent_query;
    apr_table_t *headers; /* of the answer; or NULL */
} xq_rest_request;

typedef struct {
    const xq_format *format;
    xq_query query;
    xq_sink *sink;
    const char *identity;      /* of the one item that is asked for */
    struct xq_rest_job *paged; /* private: a page, which may need other queries before its own; or NULL */
} xq_rest_answer;

/* Parse and bind a request whose answer will go to `output`. Report a failure with xq_entity_put_error. */
const xq_rest_answer *xq_rest_prepare(xq_binder *b, const xq_rest_request *request, xq_output *output);

/* Run it, once. */
bool xq_rest_run(xq_engine *engine, const xq_rest_answer *answer);

/* index.c: the segment of a path that names the table, or NULL if none does. */
const char *xq_rest_collection_name(const xq_binder *b, const xq_table *table);

/*
 * openapi.c: the collections as paths of an OpenAPI document.
 */

/*
 * Add a collection and its items for each table of the catalog that a path can name, the search, and their
 * list. `security` takes the `sql` of a table that has rules of its own, or XQ_SEARCH_SEGMENT, to its
 * requirement.
 */
void xq_rest_openapi(xq_openapi *api, const xq_binder *b, bool explains, apr_hash_t *security);

#define XQ_SEARCH_SEGMENT "search"

#endif
