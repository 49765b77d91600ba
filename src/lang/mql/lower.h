/*
 * Lowering a query: what the files behind read.h share.
 *
 * A clause is lowered against an object, and gives a match: conditions on the object, and the record that
 * answers the clause. Whoever made the object then decides where those go. A link that has at most one target
 * is an outer join on its parent's row. Any other is a select, which is used twice: as EXISTS to constrain
 * the parent, and as a list to answer.
 */
#ifndef XQ_LANG_MQL_LOWER_H
#define XQ_LANG_MQL_LOWER_H

#include "lang/mql/read.h"
#include "lang/mql/show.h"

typedef struct xq_mql_lowering {
    xq_mql *m;
    xq_binder *b;
    xq_mql_options options;
    bool may_refuse;
    int keys; /* lowered so far; and the literals that they had */
    int literals;
    xq_list *paths; /* a literal's `offset` is the position here of its key's xq_mql_path */
    const xq_expr *schema[XQ_MQL_API_KEYS + 1]; /* xq_mql_schema_objects, once it is needed */
    xq_page *page;                              /* of the root, if it is paged */
} xq_mql_lowering;

/* What a clause is about: a row, a schema object, a row of any of several tables, or a value. */
typedef struct {
    const xq_mql_type *type;
    const xq_expr *row;      /* or a schema object's cells */
    bool is_untyped;         /* it is seen as a /type/object, whose name is text */
    const xq_source *source; /* of a union, which has no `row` */
    const xq_list *members;  /* of xq_mql_object: one for each branch of that */
    const xq_mql_value *value;
} xq_mql_object;

/* Add the objects of a table's or the schema's type to a select. */
bool xq_mql_from_type(xq_mql_lowering *l, xq_select *select, const xq_mql_type *type, xq_mql_object *object);

/* The `id`, `guid`, `name` or `type` of an object, as a value. An extension has a second type besides. */
xq_mql_value xq_mql_common_value(xq_binder *b, const xq_mql_object *object, xq_mql_property_kind kind);

/* What objects are ordered by when nothing else tells them apart; NULL for a lone value. */
const xq_expr *xq_mql_identity(xq_binder *b, const xq_mql_object *object);

/* Where a property leads from an object. */
typedef struct {
    xq_select *select;     /* of the targets; NULL if the parent's row has the only one that there can be */
    const xq_expr *exists; /* without a select: whether it has */
    bool unique;
    xq_mql_object object; /* what a clause there is about */
    xq_mql_value value;   /* the value, or the target's default property */
} xq_mql_reach;

/* Follow a property. Unless `for_clause`, only the value is of use. `reach` must then stay where it is. */
bool xq_mql_follow(xq_mql_lowering *l, const xq_mql_object *object, const xq_mql_property *property,
                   bool for_clause, xq_mql_reach *reach);

typedef struct {
    xq_mql_directives directives;
    xq_list *conditions;
    xq_field *item;
    xq_list *terms;  /* of xq_mql_term */
    xq_list *counts; /* fields of `item` that wait for their `expr` */
    xq_field *index;
    /* What `sort` comes to: keys, of xq_order, and after them the identity. */
    xq_list *order;
    bool identity_descends;
    bool names_ids;   /* it holds for none but some given ids */
    bool at_most_one; /* the conditions pin down a key */
} xq_mql_match;

/* What one key of a clause offers to `sort`. */
typedef struct {
    const char *key;
    const xq_expr *value; /* if it is asked as null */
    bool is_identity;
    const xq_mql_match *clause; /* if it has one */
    const xq_select *first;     /* where the value or the clause is found, unless on the parent's row */
    const xq_expr *guard;       /* on the parent's row: unless NULL, they count only where this holds */
    const xq_expr *count;       /* of the clause's matches, if it asks for that */
} xq_mql_term;

/* Lower the clause at `path`. Only a list that is not the root `may_index`. */
xq_mql_match *xq_mql_lower_clause(xq_mql_lowering *l, const xq_mql_path *path, const xq_json *json,
                                  const xq_mql_object *object, bool may_index);

/* Fill in a match's `order` and `identity_descends`, once it has all its terms. */
bool xq_mql_lower_sort(xq_mql_lowering *l, const xq_mql_path *path, xq_mql_match *match);

/* Give a select the match's order. */
bool xq_mql_order(xq_binder *b, xq_select *select, const xq_mql_match *match, const xq_mql_object *object);

/* A number of rows, for a select's limit or offset. */
const xq_expr *xq_mql_row_count(xq_binder *b, apr_int64_t count);

/* The number of rows of the select, which the match's `counts` now give; NULL if it asks for no count. */
const xq_expr *xq_mql_count(xq_binder *b, const xq_mql_match *match, const xq_select *select);

/* The field for a clause that gives no match: `null` or `[]`. */
xq_field *xq_mql_nothing(apr_pool_t *pool, bool is_list);

/* The field for `"return": "count"`. */
xq_field *xq_mql_count_field(apr_pool_t *pool, const xq_expr *count, bool is_list);

/* Limit an ordered select, and give the match's item for each of its rows or, checked, for the only one. */
xq_field *xq_mql_list(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_match *match,
                      xq_select *select, bool is_list);

/*
 * Bring the match of a key into its parent: the condition that its `optional` calls for, and the rest of its
 * term. Returns its field, with no name yet.
 */
xq_field *xq_mql_nest(xq_mql_lowering *l, const xq_mql_path *path, const xq_mql_reach *reach,
                      xq_mql_match *match, bool is_list, xq_mql_match *parent, xq_mql_term *term);

#endif
