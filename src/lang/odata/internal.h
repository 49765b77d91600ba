/* What the files that lower expressions share. */
#ifndef XQ_LANG_ODATA_INTERNAL_H
#define XQ_LANG_ODATA_INTERNAL_H

#include "lang/odata/odata.h"

/* What names mean in an expression. */
typedef struct xq_odata_scope {
    xq_odata_context *context;
    const xq_odata_item *item; /* `$this`, where a path starts unless it names a variable */
    const xq_odata_item *it;
    /* The innermost lambda's variable, and the scope around that lambda. */
    const char *name;
    const xq_odata_item *variable;
    const struct xq_odata_scope *outer;
} xq_odata_scope;

static inline xq_odata_scope xq_odata_scope_of(const xq_odata_rows *rows)
{
    return (xq_odata_scope){
        .context = rows->context, .item = rows->item, .it = rows->it ? rows->it : rows->item};
}

/*
 * path.c: paths.
 */

/* Where a path has led. */
typedef struct {
    const xq_odata_item *item;
    xq_entity_role role;
    bool is_declared;  /* $metadata states the item's type */
    xq_select *select; /* has the collections and keys on the way; NULL if there were none */
    bool is_many;      /* the item is each of a collection's in turn */
    bool flattens; /* set beforehand: the path may go on from each of many entities, and stops at an array */
    int taken;     /* how many of the path's names xq_odata_walk has followed */
    const xq_expr *linked; /* the row that the last link led to, or NULL */
    const xq_link *link;   /* that link, and the row that it was taken from */
    const xq_expr *origin;
} xq_odata_place;

/* Take one step. With `is_followed`, a name of both a column and a link is the link. */
bool xq_odata_step(const xq_odata_scope *scope, xq_odata_place *place, const xq_node *name, bool is_followed);

/* Follow a whole path, from a `place` that is zero but for `select` and `flattens`. */
bool xq_odata_walk(const xq_odata_scope *scope, const xq_node *path, bool is_followed, xq_odata_place *place);

/* Make the place many, by the elements of its value unless it is so already; or fail, naming `user`. */
bool xq_odata_open_place(const xq_odata_context *context, xq_odata_place *place, const xq_node *path,
                         const char *user);

/* The value at the end of a path, which must be one. */
const xq_expr *xq_odata_lower_path(const xq_odata_scope *scope, const xq_node *path, xq_entity_role *role);

/*
 * expression.c: any expression.
 */

const xq_expr *xq_odata_lower(const xq_odata_scope *scope, const xq_node *node);
const xq_expr *xq_odata_lower_condition(const xq_odata_scope *scope, const xq_node *node);

/* The values of a node's children, as xq_odata_served gives them; NULL if one fails. */
xq_list *xq_odata_lower_children(const xq_odata_scope *scope, const xq_node *node);

/* A value as it is served: in the service, what is only printed becomes that text. */
const xq_expr *xq_odata_served(const xq_odata_context *context, const xq_expr *value);

/* The same, as a key to sort or group by. */
const xq_expr *xq_odata_sort_key(const xq_odata_context *context, const xq_expr *value);

/* Add the keys among a node's children to a list of xq_order. */
bool xq_odata_lower_keys(const xq_odata_scope *scope, const xq_node *keys, xq_list *order);

/* comparison.c. A comparison is two-valued. */
const xq_expr *xq_odata_lower_comparison(const xq_odata_scope *scope, const xq_node *node,
                                         xq_comparison comparison);
const xq_expr *xq_odata_lower_in(const xq_odata_scope *scope, const xq_node *node);

/* call.c: functions. */
const xq_expr *xq_odata_lower_call(const xq_odata_scope *scope, const xq_node *node);

/* Whether a node is a call whose result the standard makes an Int32. */
bool xq_odata_gives_int32(const xq_node *node);

/* cast.c: cast() and isof(). */
const xq_expr *xq_odata_lower_cast(const xq_odata_scope *scope, const xq_node *node);

/* search.c: whether the scope's item matches a search. */
const xq_expr *xq_odata_lower_search(const xq_odata_scope *scope, const xq_node *search);

/*
 * literal.c: literals.
 */

/* A literal's value. Fails with XQ_ERR_VALUE, at the literal. */
const xq_expr *xq_odata_literal(xq_binder *b, const xq_node *literal);

/* The same, for one that is compared with `other`, which may say how it is read. */
const xq_expr *xq_odata_literal_beside(const xq_odata_context *context, const xq_node *literal,
                                       const xq_expr *other, xq_entity_role role);

/* The text of `INF`, `-INF` or `NaN`, which are parsed as names, if `node` is one of them; else NULL. */
const char *xq_odata_non_finite(const xq_node *node);

/*
 * rows.c, aggregate.c and concat.c: what the transformations share.
 */

/* One thing that the items of a group agree on. */
typedef struct {
    const xq_list *names; /* of its path; NULL if it is not shown */
    const xq_expr *key;
    bool is_existence; /* the key tells whether the path leads to anything */
    bool is_declared;
} xq_odata_grouping;

/* Keep the items for which `condition` is true. */
bool xq_odata_narrow(xq_odata_rows *rows, const xq_expr *condition);

/* What a window must partition by to stay within the group's remaining items; a new list. */
xq_list *xq_odata_partition(const xq_odata_rows *rows);

/* Nest the select in a new one, and replace each of `values`, which may be windows, with its value there. */
bool xq_odata_nest(xq_odata_rows *rows, xq_list *values);

/* A copy of the groupings with the first of `keys` for theirs. */
const xq_list *xq_odata_regroup(apr_pool_t *pool, const xq_list *group, const xq_list *keys);

/* A copy of `item`, or an empty one for NULL, to which properties can be added. */
xq_odata_item *xq_odata_extend(apr_pool_t *pool, const xq_odata_item *item);

/* Add a property, and return it. */
xq_odata_property *xq_odata_add_property(xq_odata_item *to, const char *name, const xq_odata_item *item);

/* Fail with XQ_CODE_DUPLICATE_NAME if `item` has a property like the alias `as`, or has too many. */
bool xq_odata_check_alias(const xq_odata_context *context, const xq_odata_item *item, const xq_node *as);

/* Make each group one item, with what it agrees on and these XQ_ODATA_AS nodes, of which there may be none.
 */
bool xq_odata_aggregate(xq_odata_rows *rows, const xq_list *aggregates);

bool xq_odata_concat(xq_odata_rows *rows, const xq_node *sequences);

#endif
