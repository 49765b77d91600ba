/*
 * Collections: going through one, and making one from another.
 *
 * There are two views of the elements. xq_py_iterate visits each *branch*, that is each way through a
 * generator's `for`s, apart; it gives the plainest SQL. An xq_py_stream has one value for them all, and can
 * be sorted, cut and nested freely.
 */
#ifndef XQ_LANG_COMPREHENSION_COLLECTION_H
#define XQ_LANG_COMPREHENSION_COLLECTION_H

#include "lang/comprehension/internal.h"

/* iterate.c */

/* Makes something of one element of a collection. It is called once for each branch. */
typedef const void *xq_py_visitor(xq_py_lowering *l, const xq_py_value *element, const void *data);

/* One way through a generator's `for`s, for one choice of entities. */
typedef struct {
    xq_select *select;        /* in nested-loop order */
    const xq_py_scope *scope; /* in which its element was evaluated */
    xq_list *keys;            /* of xq_py_value: those of the ordering */
    const void *result;
} xq_py_branch;

/* The elements of a collection. */
typedef struct {
    xq_select *select;        /* ordered and cut */
    const xq_source *source;  /* the union of the branches; NULL if there is only one */
    xq_list *results;         /* the visitor's, for each branch */
    const xq_py_scope *scope; /* of the only branch, if the collection never forked; else NULL */
    xq_list *conditions;      /* of xq_expr: the filters that `if`s have added */
} xq_py_rows;

const xq_py_rows *xq_py_iterate(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                                const void *data);

/* A visitor for when only the number of elements matters, and one that gives the element. */
xq_py_visitor xq_py_ignore, xq_py_keep;

/* compare.c: a visitor that gives whether the element equals the value in `data`. */
xq_py_visitor xq_py_equals_item;

/* candidates.c */

/*
 * The entities worth trying for `variable`, which may be NULL, of a `for` over `this`: those with each
 * attribute that the generator's clauses from `next` on, and its selection, plainly take from it.
 */
const xq_list *xq_py_candidates(xq_py_lowering *l, const xq_node *generator, int next, const char *variable);

/* literals.c */

/* If `items` are literals of one type, add them to a select as one array, and return one; else NULL. */
const xq_py_value *xq_py_from_literals(xq_py_lowering *l, xq_select *select, const xq_list *items);

/* If `items` are tuples whose every column is such a list, the zip() of those; else NULL. */
const xq_py_value *xq_py_as_columns(xq_py_lowering *l, const xq_list *items);

/* How many numbers a range has; 1 for any other array, or if that is not known yet. */
double xq_py_turns(const xq_py_value *array);

/* arrange.c */

/* What a key of an ordering sorts by. Fails with XQ_ERR_TYPE unless it is a scalar or a row. */
const xq_expr *xq_py_sort_key(xq_py_lowering *l, const xq_py_value *key);

/* Put xq_py_branches together, under the ordering and partition of `these`, which may be NULL. */
xq_py_rows *xq_py_arrange(xq_py_lowering *l, const xq_list *branches, const xq_py_these *these);

/* A slice of a select that has none yet. The select may be changed, or become part of the result. */
xq_select *xq_py_cut(xq_py_lowering *l, xq_select *rows, const xq_py_slice *slice);

/* stream.c */

/* What a loop over a value goes through: a dict's keys, and nothing for None. NULL if it is no collection. */
const xq_py_value *xq_py_iterable(xq_py_lowering *l, const xq_py_value *value);

/* The collection that `produce` will make of a copy of `call`. */
xq_py_value *xq_py_derive(xq_py_lowering *l, xq_py_producer *produce, const xq_py_call *call, xq_py_class as);

/* Count one more collection that is being gone through; the caller then lowers `nesting` again. */
bool xq_py_enter(xq_py_lowering *l);

/* Begin on a collection. The select has no limit or offset, so that it can be filtered and sorted. */
bool xq_py_open(xq_py_lowering *l, const xq_py_value *collection, xq_py_stream *out);

/* The same in two steps, for a caller that needs the rows too. */
const xq_py_rows *xq_py_open_rows(xq_py_lowering *l, const xq_py_value *collection, xq_py_stream *out);

/* Add a stream's rows to `select`, as one more loop within those that it has. */
const xq_source *xq_py_nest(xq_py_lowering *l, xq_select *select, const xq_py_stream *stream);

/* Put a new select around the stream's, and return the source in which to compute window functions. */
const xq_source *xq_py_wrap(xq_py_lowering *l, xq_py_stream *stream);

/* Number the elements from 1, and return that number. `*total`, if asked for, is how many there are. */
const xq_expr *xq_py_count_off(xq_py_lowering *l, xq_py_stream *stream, const xq_expr **total);

void xq_py_reverse(xq_py_lowering *l, xq_py_stream *stream);

/* The expressions by which a value sorts and is told from others: one for each item of a tuple. */
xq_list *xq_py_sort_keys(xq_py_lowering *l, const xq_py_value *value);

/* Sort by a value. Ties keep their order, in both directions. */
bool xq_py_sort(xq_py_lowering *l, xq_py_stream *stream, const xq_py_value *key, bool descending);

/* pick.c */

/* The first element; or, if there is none, `fallback`, which is None if NULL. */
const xq_py_value *xq_py_first(xq_py_lowering *l, xq_py_stream *stream, const xq_py_value *fallback);

/* `value` on the only row of `select`, for use outside it. With no row it is None, or an empty collection. */
const xq_py_value *xq_py_lift(xq_py_lowering *l, const xq_select *select, const xq_py_value *value);

/* aggregate.c */

/* What a visitor makes of each item of a tuple. */
xq_list *xq_py_visit_items(xq_py_lowering *l, const xq_py_value *tuple, xq_py_visitor *visitor,
                           const void *data);

/* Whether a collection has an element for which the visitor's condition is true. */
const xq_expr *xq_py_exists(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *condition,
                            const void *data);

/* An array of the visitor's expression for each element, in their order. */
const xq_expr *xq_py_array(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                           const void *data);

/* Add elements, which are converted to one type, to a select in their order; and return one. */
const xq_expr *xq_py_from_list(xq_py_lowering *l, xq_select *select, xq_list *elements);

/* The one expression for `exprs`, which has one for each branch. */
const xq_expr *xq_py_across(xq_py_lowering *l, const xq_py_rows *rows, const xq_list *exprs);

/* group.c */

/* The rows behind each element of a set, which is a GROUP BY. */
struct xq_py_group {
    const xq_py_value *generator; /* of which the set was made */
    const xq_py_scope *scope;     /* in which that selects its element */
    xq_select *rows;              /* the generator's */
    const xq_source *ungrouped;   /* those, in the select that groups them */
    const xq_source *grouped;     /* that select, in `kept` */
    xq_select *kept;
    xq_list *conditions; /* the filters of `rows` that the generator's `if`s made, until they are moved */
    bool may_refuse;     /* the element is safe to compute only for the rows that pass those */
    bool is_busy;        /* one of its aggregates is being evaluated */
    bool has_escaped;    /* a value that `rows` cannot see has been used */
};

/* Make a stream of `rows` distinct, and ascending, by GROUP BY. Its element is a plain value or a tuple of
 * them. */
bool xq_py_group_by(xq_py_lowering *l, const xq_py_value *collection, const xq_py_rows *rows,
                    xq_py_stream *stream);

/* Some of the rows of one group. */
typedef struct {
    const xq_py_group *group;
    const xq_expr *filter; /* NULL for all */
    const void *result;    /* the visitor's */
} xq_py_members;

/*
 * Whether a collection is a generator over the rows of a group, such as `x for x in T if x.c == c` where `c`
 * comes from `{x.c for x in T}`. It records no error but a limit's.
 */
bool xq_py_find_members(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                        const void *data, xq_py_members *members);

/* xq_aggregate over such rows. */
const xq_expr *xq_py_aggregate_members(xq_py_lowering *l, const xq_py_members *members, const char *name,
                                       const xq_expr *value);

/* sequence.c */

/* What sorted(), min() or max() compares for an element: the result of its `key`, or the element itself. */
const xq_py_value *xq_py_key_of(xq_py_lowering *l, const xq_py_call *call, const xq_py_value *element);

/* set.c */

/* The expressions, none of them a row, that tell a member of a set or a key of a dict from others. */
xq_list *xq_py_distinguishing(xq_py_lowering *l, const xq_py_value *value);

/* `left & right`, and likewise `|`, `^` and `-`, by the names of their functions; and their comparisons. */
const xq_py_value *xq_py_combine_sets(xq_py_lowering *l, const char *how, const xq_py_value *left,
                                      const xq_py_value *right);
const xq_expr *xq_py_is_subset(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right);

/* The operations, by their files. library.c has their variants. */

/* aggregate.c and total.c */
xq_py_operation xq_py_size, xq_py_quantify, xq_py_join, xq_py_sum, xq_py_average, xq_py_extreme;
/* sequence.c */
xq_py_operation xq_py_list, xq_py_sorted, xq_py_reversed, xq_py_enumerate, xq_py_zip, xq_py_chain,
    xq_py_range, xq_py_map;
/* set.c, mapping.c and pick.c */
xq_py_operation xq_py_set, xq_py_mapping, xq_py_get, xq_py_view, xq_py_next;

/* What an aggregate takes from an element: the element, or its formula with the element as `this`. */
const xq_py_value *xq_py_term(xq_py_lowering *l, const xq_py_call *call, const xq_py_value *element);

/* What an aggregate's arguments go through: the collection, or two or more values as a tuple; or NULL. */
const xq_py_value *xq_py_aggregated(xq_py_lowering *l, const xq_py_call *call);

/* The result for a collection that is there; None for an array that is None. */
const xq_py_value *xq_py_if_present(xq_py_lowering *l, const xq_py_value *collection,
                                    const xq_py_value *result);

/* What selection.c marks the list of a dict's pairs with, in its field's `data`. */
extern const char xq_py_pairs_mark;

#endif
