/*
 * The rows that a request is about: one entity's or, in a search, the union of every entity's.
 *
 * A language first narrows each entity's select, and then calls xq_rows_gather. From there on it works out a
 * field in each entity, and xq_rows_merge makes one expression of those.
 */
#ifndef XQ_LANG_ENTITY_ROWS_H
#define XQ_LANG_ENTITY_ROWS_H

#include "query/bind.h"
#include "query/page.h"

#include <apr_hash.h>

/* The rows of a page, and of `Entities`, unless the request says otherwise. */
enum {
    XQ_PAGE_SIZE = 25
};

typedef struct {
    xq_select *select;
    const xq_expr *row;
    bool empty;    /* its condition is known to be false */
    bool excluded; /* and an EntityType test says so */
} xq_entity;

typedef struct {
    xq_binder *b;
    bool is_search;
    xq_list *entities;  /* of xq_entity */
    apr_hash_t *doubts; /* how each part of a search has fared, by its address */
    /* These are set by xq_rows_gather. */
    xq_list *present; /* the entities that have a branch in `source`; outside a search, the only one */
    const xq_source *source;
    xq_select *select;
} xq_rows;

/* The rows of `table`; of a search, if that is NULL. */
xq_rows *xq_rows_of(xq_binder *b, const xq_table *table);

/*
 * Note how `part` of the request has fared in one entity, which the binder's error tells. In a search a field
 * that is lacking or does not suit is forgiven: the error is cleared. Returns whether there is now none.
 */
bool xq_rows_forgive(xq_rows *rows, const void *part);

/* Fail, as one entity would have, if a part noted since the last check has suited no entity. */
bool xq_rows_check(xq_rows *rows);

void xq_rows_gather(xq_rows *rows);

/*
 * One expression from `values`, which has one for each entity: NULL where it lacks the field `name`.
 * Fails with XQ_ERR_TYPE if those that are not excluded differ in kind.
 */
const xq_expr *xq_rows_merge(xq_rows *rows, const char *name, const xq_list *values);

/* Add such values to a list of xq_order. */
bool xq_rows_order_by(xq_rows *rows, xq_list *order, const char *name, const xq_list *values,
                      bool descending);

/* The order by entity and then identity, as a list of xq_order. */
xq_list *xq_rows_default_order(const xq_rows *rows);

/* The number of rows. Ask before paging. */
const xq_expr *xq_rows_count(const xq_rows *rows);

/* Sort the select by `order` and then by default, and make `list`, which draws on it, that page. */
void xq_rows_page(xq_rows *rows, const xq_list *order, xq_field *list, xq_page *page);

#endif
