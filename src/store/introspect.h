/* What the files that read the schema share. */
#ifndef XQ_STORE_INTROSPECT_H
#define XQ_STORE_INTROSPECT_H

#include "base/text.h"
#include "store/internal.h"

#include <apr_strings.h>

typedef struct {
    apr_pool_t *pool;    /* for the result */
    apr_pool_t *scratch; /* for the rows */
    xq_schema *schema;
    apr_hash_t *type_rows; /* these are by the text of an object id */
    apr_hash_t *relations;
} xq_loader;

static inline const char *cell(const xq_list *row, int column)
{
    return xq_at(row, column);
}

static inline bool is_true(const xq_list *row, int column)
{
    return xq_text_is(cell(row, column), "true");
}

static inline xq_oid oid_of(const char *text)
{
    return (xq_oid)apr_atoi64(text);
}

/* Read every type into the schema. */
bool xq_load_types(xq_loader *l, xq_session *session);

/* Give an attribute the type with that object id, and any cast that it needs. */
void xq_type_attribute(xq_loader *l, xq_attribute *attribute, const char *oid);

/* The attribute with that attnum. NULL if there is none, or `relation` is NULL. */
xq_attribute *xq_attribute_numbered(const xq_relation *relation, apr_int64_t number);

/* Give views' columns their sources, once all relations are read. */
bool xq_load_views(const xq_loader *l, xq_session *session);

/* Give tables their storage, likewise. */
bool xq_load_indexes(const xq_loader *l, xq_session *session);

/* Read the routines, likewise. */
bool xq_load_routines(xq_loader *l, xq_session *session);

#endif
