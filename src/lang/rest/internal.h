/* What the files of the collections share. */
#ifndef XQ_LANG_REST_INTERNAL_H
#define XQ_LANG_REST_INTERNAL_H

#include "engine/engine.h"
#include "lang/entity/entity.h"
#include "lang/rest/rest.h"
#include "query/page.h"
#include "render/format.h"

/*
 * options.c: the query string of a request to the collections.
 */

typedef enum {
    XQ_RESOURCE_COLLECTION = 1,
    XQ_RESOURCE_ITEM = 2,
    XQ_RESOURCE_SEARCH = 4,
    XQ_RESOURCE_INDEX = 8
} xq_rest_resource;

typedef enum {
    XQ_COUNT_NONE,
    XQ_COUNT_EXACT,
    XQ_COUNT_ESTIMATED
} xq_rest_counting;

enum {
    XQ_TOP_ABSENT = -1,
    XQ_TOP_ALL = -2
};

typedef struct {
    /* Each is an option's name and its value, or NULL. */
    const xq_context *tql;
    const xq_context *filter;
    const xq_context *orderby;
    const xq_context *expand;
    const xq_context *select;
    int top; /* or one of the two above */
    int skip;
    xq_rest_counting counting;
    bool has_cursors;   /* the next page is found by keys */
    const char *cursor; /* NULL on the first such page */
    const xq_format *format;
} xq_rest_options;

/*
 * Read a query string, which may be NULL. `table` is the collection's or the item's, and else NULL. Fails
 * with XQ_CODE_INVALID_OPTION.
 */
bool xq_rest_options_read(xq_binder *b, xq_rest_options *options, xq_rest_resource resource,
                          const xq_table *table, const char *query);

/* `query` less $skip, $top and $cursor, otherwise byte for byte, with `&` after it unless nothing is left. */
const char *xq_rest_without_paging(apr_pool_t *pool, const char *query);

/*
 * paging.c: where a page starts and ends, how its total is found, and the headers that tell both.
 */

typedef struct {
    xq_rows *rows;
    const xq_rest_options *options;
    const xq_rest_request *request;
    xq_page *page;
    xq_page reach;    /* the same, with any row that is read only to learn whether more follow */
    xq_field *total;  /* NULL if nothing is counted */
    bool is_estimate; /* of the page's total, once that has been given */
    /* The rest is private. */
    const xq_select *uncut; /* the rows of all pages, if their number may be estimated */
    apr_int64_t estimate;   /* negative if there is none */
} xq_rest_paging;

/* Whether the answer's body says where in the whole its page lies, and links to others. */
bool xq_rest_tells_place(const xq_rest_options *options);

/* The paging of the gathered rows. Fails if $top is more than XQueryMaxRows allows. */
xq_rest_paging *xq_rest_paging_of(xq_rows *rows, const xq_rest_options *options,
                                  const xq_rest_request *request);

/* Sort the rows by `order`, and make `items` their page. `skip` is how many of the rows now gathered precede
 * it. */
bool xq_rest_paginate(xq_rest_paging *p, const xq_list *order, xq_field *items, apr_int64_t skip);

/* Call these before any other query of the request, and once the page has been given. */
bool xq_rest_paging_open(xq_engine *engine, xq_rest_paging *p, xq_output *output);
void xq_rest_paging_close(const xq_engine *engine, const xq_rest_paging *p);

/*
 * envelope.c: what surrounds a page of items: the total, and the links to other pages.
 */

/* The record around `items`, for one run. */
xq_field *xq_rest_envelope(const xq_rest_paging *p, const xq_field *items);

/* The URL of the page after this one. With cursors, ask only once this one has been given. */
const char *xq_rest_next_url(const xq_rest_paging *p);

/*
 * index.c: the list of the collections.
 */

/* The answer at the location itself, whose URL is `base`. */
xq_field *xq_rest_index(const xq_binder *b, const char *base);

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
