/* A row as the collections give it: `Id`, `EntityType`, its columns and `Self`. */
#ifndef XQ_LANG_ENTITY_ITEM_H
#define XQ_LANG_ENTITY_ITEM_H

#include "query/bind.h"

/* `2010-04-15T20:13:04.5Z` for every timestamp, and `1.02:05:00` for a duration. */
extern const xq_style xq_entity_style;

typedef struct {
    const char *base;       /* the URL of the collections, with no final slash; NULL for no `Self` */
    bool typed;             /* it has `EntityType` */
    const xq_list *columns; /* of xq_column; NULL for all */
    const xq_list *links;   /* of xq_field, which follow the columns and replace any of the same name */
} xq_item_form;

/* The record of `row`; it is null where there is no row. Without an identity it has no `Id` or `Self`. */
xq_field *xq_item(xq_binder *b, const char *name, const xq_expr *row, const xq_item_form *form);

/* A table's `EntityType`: its name in PascalCase, after its schema's if another has the bare name. */
const char *xq_entity_type(apr_pool_t *pool, const xq_table *table);

/* The tables that a search covers, those with an identity, in the order of their `EntityType`. */
xq_list *xq_searchable_tables(const xq_binder *b);

/* Whether a path's first segment is one of the two that never name an entity. */
bool xq_is_reserved_segment(const char *segment);

#endif
