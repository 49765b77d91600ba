/* What an OData expression is about: an entity, a value, or the properties that $compute and $apply make. */
#ifndef XQ_LANG_ODATA_ITEM_H
#define XQ_LANG_ODATA_ITEM_H

#include "lang/edm/edm.h"
#include "syntax/parser.h"

#include <apr_strings.h>

typedef struct {
    const xq_expr *value;  /* a table's row, or any other value; NULL if there are only `properties` */
    xq_list *properties;   /* of xq_odata_property, which hide those of the value; or NULL */
    const xq_expr *exists; /* with no value: false where the item is null; NULL if it never is */
} xq_odata_item;

typedef struct {
    const char *name;
    const xq_odata_item *item;
    const xq_expr *present; /* false for the items that lack it; NULL if all have it */
    bool is_declared;       /* $metadata states its type */
} xq_odata_property;

/* What all the expressions of one request share. */
typedef struct {
    xq_binder *b;
    const xq_edm_model *model; /* whose names are used; NULL for the loose ones of the collections */
    apr_hash_t *aliases;       /* `@name` to the xq_context of its option; NULL where there are no aliases */
    /* The rest is private, and starts as zero. */
    apr_size_t substituted; /* bytes of aliases' values */
    int transformations;
} xq_odata_context;

/* An item that is only `value`; NULL if that is. */
static inline xq_odata_item *xq_odata_item_of(apr_pool_t *pool, const xq_expr *value)
{
    return value ? apr_pmemdup(pool, &(xq_odata_item){.value = value}, sizeof(xq_odata_item)) : NULL;
}

#endif
