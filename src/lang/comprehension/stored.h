/* Going into stored values: JSON, arrays, ranges and composites. */
#ifndef XQ_LANG_COMPREHENSION_STORED_H
#define XQ_LANG_COMPREHENSION_STORED_H

#include "lang/comprehension/value.h"

/* document.c */

typedef enum {
    XQ_PY_JSON_NUMBER,
    XQ_PY_JSON_STRING,
    XQ_PY_JSON_BOOLEAN,
    XQ_PY_JSON_LIST,
    XQ_PY_JSON_DICT,
    XQ_PY_JSON_KINDS
} xq_py_json_kind;

/* JSON as a member, which is null for None. A value's own `expr` may be a column, to be given as it is
 * stored. */
const xq_expr *xq_py_json(xq_py_lowering *l, const xq_py_value *document);

/*
 * `a.get(key)` for `a.get(key, [])` or `a.get(key, {})`, and any other value as it is. It has the same
 * elements and members, and an index can find them.
 */
const xq_py_value *xq_py_json_holder(const xq_py_value *value);

/* JSON as a value of one kind. Where it is of another, that is None, or a dict with no items. */
const xq_py_value *xq_py_read_as(xq_py_lowering *l, const xq_py_value *document, xq_py_json_kind kind);

/* The same, as the kind of `other`; NULL, and no error, if that says nothing. */
const xq_py_value *xq_py_read_beside(xq_py_lowering *l, const xq_py_value *document,
                                     const xq_py_value *other);

/* The other way, for one value and for several; NULL, and no error, if JSON cannot stand for one. */
const xq_py_value *xq_py_as_document(xq_py_lowering *l, const xq_py_value *value);
const xq_list *xq_py_as_documents(xq_py_lowering *l, const xq_list *values);

/*
 * Compute a call for each kind that the JSON at `index` may be and that suits; for the rest the result is
 * `otherwise`. NULL, and no error, if none suits.
 */
const xq_py_value *xq_py_apply_by_kind(xq_py_lowering *l, const xq_py_call *call, int index,
                                       const xq_py_value *otherwise);

/* Compute a call that does not take JSON as such; NULL, and no error, if it has none or that does not help.
 */
const xq_py_value *xq_py_apply_to_documents(xq_py_lowering *l, const xq_py_call *call);

/* What a loop over JSON goes through. */
const xq_py_value *xq_py_json_elements(xq_py_lowering *l, const xq_py_value *document);

/* `document == other` where neither is None, and `item in document`. */
const xq_expr *xq_py_json_equals(xq_py_lowering *l, const xq_py_value *document, const xq_py_value *other);
const xq_expr *xq_py_json_contains(xq_py_lowering *l, const xq_py_value *document, const xq_py_value *item);

/* `document[key]`, and get(). */
xq_py_operation xq_py_json_get;

/* count() and index(), which both a list and a string have. */
xq_py_operation xq_py_json_search;

/* structure.c */

/* When a collection is no array of several dimensions, whose elements SQL would take all together. */
const xq_expr *xq_py_is_flat(xq_py_lowering *l, const xq_py_value *array);

/* A collection, for a caller that has tested that. */
const xq_py_value *xq_py_flattened(xq_py_lowering *l, const xq_py_value *array);

/* An array's expression, which fails the query if it has several dimensions. */
const xq_expr *xq_py_flat_array(xq_py_lowering *l, const xq_py_value *array);

/* A member of JSON, a composite or a range. Fails as xq_inside does. */
const xq_py_value *xq_py_field(xq_py_lowering *l, const xq_py_value *owner, const char *name);

/* `item in range`; NULL, and no error, for an item that no range could hold. */
const xq_expr *xq_py_range_holds(xq_py_lowering *l, const xq_py_value *range, const xq_py_value *item);

/* Whether a composite has the items of a tuple as its fields. */
const xq_expr *xq_py_composite_equals(xq_py_lowering *l, const xq_py_value *composite,
                                      const xq_py_value *tuple);

#endif
