/*
 * Paths that go on from a column into its value: to the members of documents, composites and ranges, and to
 * the elements of arrays and of a document's lists. document.h says how a document's members are read.
 */
#ifndef XQ_QUERY_INSIDE_H
#define XQ_QUERY_INSIDE_H

#include "query/bind.h"

static inline bool xq_has_members(const xq_type *type)
{
    return type->kind == XQ_DOCUMENT || type->fields;
}

/* Whether it is an array, or a document, which may turn out to be a list. */
static inline bool xq_has_elements(const xq_type *type)
{
    return type->kind == XQ_DOCUMENT || type->element;
}

/* Whether it is a range or a multirange. */
static inline bool xq_is_range(const xq_type *type)
{
    return type->fields && type->kind != XQ_COMPOSITE;
}

/*
 * The member `name` of a value. A document's key keeps its case, and gives an xq_type_member. A composite's
 * field and a range's `lower` and `upper` are found loosely, and fail with XQ_ERR_UNKNOWN_FIELD and a
 * suggestion. Any other value fails with XQ_ERR_TYPE.
 */
const xq_expr *xq_inside(xq_binder *b, const xq_expr *value, const char *name);

/*
 * Add the elements of an array or a document's list to `select`, and return one; `*position`, if asked for,
 * counts them from 1. A null has none, and neither has a document that is no list. Else XQ_ERR_TYPE.
 */
const xq_expr *xq_from_elements(xq_binder *b, xq_select *select, const xq_expr *value,
                                const xq_expr **position);

/* The number of those elements; never null. */
const xq_expr *xq_element_count(xq_binder *b, const xq_expr *value);

/*
 * Whether one of those elements equals `item`, or a range holds it; never null. Beside a range, an untyped
 * literal that starts with a bracket is a range too. Fails as xq_compare does.
 */
const xq_expr *xq_holds(xq_binder *b, const xq_expr *value, const xq_expr *item);

#endif
