/* What the files of the collections share. */
#ifndef XQ_LANG_REST_INTERNAL_H
#define XQ_LANG_REST_INTERNAL_H

#include "engine/engine.h"
#include "lang/entity/entity.h"
#include "query/page.h"
#include "render/format.h"

/*
 * options.c: the query string of a request to the collections.
 */

typedef enum {
    XQ_RESOURCE_COLLECTION = 1,
    XQ_RESOURCE_ITEM = 2,
    XQ_RESOURCE_SEARCH = 4
} xq_rest_resource;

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
bool xq_rest_options_read(xq_rest_options *options, xq_rest_resource resource, const char *query,
                          xq_error *error);

/* `query` less $skip and $top, otherwise byte for byte, with `&` after it unless nothing is left. */
const char *xq_rest_without_paging(apr_pool_t *pool, const char *query);

/*
 * envelope.c: what surrounds a page of items: the total, and the links to other pages.
 */

/*
 * The record around `items`, which has a page, for one run. With no `total` it has only `Items` and `Self`.
 * `url` is the request's, up to its `query` string; that is as it was sent, or NULL if there was no `?`.
 */
xq_field *xq_rest_envelope(const xq_field *items, const xq_expr *total, const char *url, const char *query);

/*
 * survey.c: finding the entities that have rows on a page of a search.
 */

typedef struct xq_rest_survey xq_rest_survey;

/* The survey for that page of the gathered rows in `order`; NULL if they are of too few entities to need one.
 */
xq_rest_survey *xq_rest_survey_of(xq_rows *rows, const xq_list *order, const xq_page *page);

/*
 * Run it, in a snapshot that later queries share, and gather the rows anew without the entities that the page
 * does not need. `*skip` is how many of those rows come before the page.
 */
bool xq_rest_survey_run(xq_engine *engine, xq_rest_survey *survey, apr_int64_t *skip);

#endif
