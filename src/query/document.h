/*
 * The members of JSON documents. A member has the type xq_type_member. It is null where it is missing or is
 * JSON's null, and nothing that a document holds can make a query fail.
 *
 * Alone, a member is its JSON value, and sorts as `jsonb` does. Comparisons, conditions, casts, calls,
 * aggregates and xq_unify read it as the kind of what it meets, so a language seldom has to.
 */
#ifndef XQ_QUERY_DOCUMENT_H
#define XQ_QUERY_DOCUMENT_H

#include "query/compare.h"

static inline bool xq_is_member(const xq_expr *value)
{
    return value && value->type == &xq_type_member;
}

/* A `json` value as `jsonb`; any other value as it is. */
const xq_expr *xq_as_jsonb(xq_binder *b, const xq_expr *document);

/* Any value but a row as a member: a document itself, and anything else in its JSON form. */
const xq_expr *xq_to_member(xq_binder *b, const xq_expr *value);

/* The member of an object at `key`, which is any text. */
const xq_expr *xq_member_at_key(xq_binder *b, const xq_expr *document, const xq_expr *key);

/*
 * The list of all that `keys`, which are texts, reach in a document. A list on the way or at the end stands
 * for each of its elements.
 */
const xq_expr *xq_members_along(xq_binder *b, const xq_expr *document, const xq_list *keys);

/* A document that is a list, as an array of members; null for any other. */
const xq_expr *xq_list_as_array(xq_binder *b, const xq_expr *document);

/* The same, but an object gives its keys and a string its characters. */
const xq_expr *xq_contents_as_array(xq_binder *b, const xq_expr *document);

/* The text `object`, `array`, `string`, `number` or `boolean`; null for a null. */
const xq_expr *xq_member_kind(xq_binder *b, const xq_expr *member);

/*
 * A member as a value that can meet `type`; null where it is of another kind. A number is a `numeric` unless
 * `type` is a float. Dates, times, durations and uuids are strings in their ISO forms, and a date or datetime
 * is a `timestamptz`. Beside a container it stays a member, and beside anything else it is text.
 */
const xq_expr *xq_member_as(xq_binder *b, const xq_expr *member, const xq_type *type);

/* xq_member_as for a member, and xq_adopt for anything else. */
const xq_expr *xq_meet(xq_binder *b, const xq_expr *value, const xq_type *type);

/*
 * The rest is for src/query alone.
 */

/* A member as a value of `type` itself, or null; NULL, with no error, if no member is such a value. */
const xq_expr *xq_member_cast(xq_binder *b, const xq_expr *member, const xq_type *type);

/* The document in which a member's path starts. The path's keys are added to `keys`, the last one first. */
const xq_expr *xq_member_root(const xq_expr *member, xq_list *keys);

/* Whether xq_members_along made `list`. If so, its arguments are the document and a literal jsonpath. */
bool xq_is_gathered(const xq_expr *list);

/* Whether xq_contents_as_array made `array`. */
bool xq_is_contents(const xq_expr *array);

/* The document that it or xq_list_as_array made `array` from, or NULL. */
const xq_expr *xq_list_source(const xq_expr *array);

/*
 * xq_compare, where at least one side is a member. An untyped value equals a string, number or boolean that
 * reads the same. In an order it is a number if it reads as one, else a time, else a string.
 */
const xq_expr *xq_compare_member(xq_binder *b, xq_comparison comparison, const xq_expr *left,
                                 const xq_expr *right);

/* xq_in, for a member. */
const xq_expr *xq_member_in(xq_binder *b, const xq_expr *member, const xq_list *candidates);

#endif
