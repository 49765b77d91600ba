/*
 * Lowering a syntax tree to the query object: expressions and calls. collection.h and stored.h have the rest.
 *
 * The tree is evaluated as Python would evaluate it, but to an xq_py_value, which says how PostgreSQL is to
 * compute the real one. As with the binder, a function that fails returns NULL or false with the error set.
 */
#ifndef XQ_LANG_COMPREHENSION_INTERNAL_H
#define XQ_LANG_COMPREHENSION_INTERNAL_H

#include "lang/comprehension/stored.h"

/* scope.c */

/* Count work against XQ_MAX_LOWERED. False once anything has failed. */
bool xq_py_spend(xq_py_lowering *l, apr_size_t work);

/* A copy of `entry`, as the innermost of a scope. */
const xq_py_scope *xq_py_scope_new(xq_py_lowering *l, xq_py_scope entry);

const xq_py_scope *xq_py_bind(xq_py_lowering *l, const xq_py_scope *outer, const char *name,
                              const xq_py_value *value);

/* Bind the target of a `for`, unpacking the value for a tuple. */
const xq_py_scope *xq_py_bind_target(xq_py_lowering *l, const xq_py_scope *outer, const xq_node *target,
                                     const xq_py_value *value);

/* A tuple of the `count` items of a value. Those of None are None. */
const xq_py_value *xq_py_unpack(xq_py_lowering *l, const xq_py_value *value, int count);

/* A scope to which `:=` can add; and the names that such a scope has now, which no later `:=` changes. */
const xq_py_scope *xq_py_open_scope(xq_py_lowering *l, const xq_py_scope *outer);
const xq_py_scope *xq_py_settled(const xq_py_scope *scope);

/* Take back what `:=` has added to `scope` since it was `settled`. */
void xq_py_forget(const xq_py_scope *scope, const xq_py_scope *settled);

/* Evaluate `name := value`. */
const xq_py_value *xq_py_assign(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* What xq_py_bind gave that name, or NULL. */
const xq_py_value *xq_py_lookup(xq_py_lowering *l, const xq_py_scope *scope, const char *name);

/* The named value of that name, or NULL. */
const xq_json *xq_py_named_value(const xq_py_scope *scope, const char *name);

/* Whether the name is a variable or a named value. */
bool xq_py_is_bound(xq_py_lowering *l, const xq_py_scope *scope, const char *name);

/* Whether the node is `this`, and not a variable or named value of that name; or is `this('name')`. */
bool xq_py_is_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* Evaluate a name, or `this('name')`. */
const xq_py_value *xq_py_name(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* expression.c */

const xq_py_value *xq_py_evaluate(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* The truth of a condition, after which evaluation goes on only if it is true. */
const xq_expr *xq_py_condition(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* A dict of the keyword children of `node` from `first` on. Any other child is an XQ_ERR_TYPE. */
const xq_py_value *xq_py_dict(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node, int first);

/* `value`, or null unless all of `conditions` are true; but only if computing it might fail otherwise. */
const xq_expr *xq_py_only_after(xq_py_lowering *l, const xq_list *conditions, const xq_expr *value);

/* xq_where, for a condition that Python would test only on rows that have passed the others. */
bool xq_py_where(xq_py_lowering *l, xq_select *select, const xq_expr *condition);

/* value.c */

xq_py_value *xq_py_new(xq_py_lowering *l, xq_py_value value);

/* The value that an expression computes; NULL for NULL. */
xq_py_value *xq_py_scalar(xq_py_lowering *l, const xq_expr *expr);

const xq_py_value *xq_py_none(xq_py_lowering *l);
const xq_py_value *xq_py_from_json(xq_py_lowering *l, const xq_json *json);

/* A literal string. */
const xq_py_value *xq_py_string(xq_py_lowering *l, const char *text);

/* A number from the request, as a bind parameter; and as a literal value. */
const xq_expr *xq_py_integer(xq_py_lowering *l, apr_int64_t number);
const xq_py_value *xq_py_number(xq_py_lowering *l, apr_int64_t number);

/* A tuple or list of `items`; NULL if one of them is. */
xq_py_value *xq_py_tuple(xq_py_lowering *l, xq_py_class as, const xq_list *items);

/* Whether the value is a literal integer or bool; one beyond int64 gives the nearest. */
bool xq_py_is_literal_integer(const xq_py_value *value, apr_int64_t *number);

/* The text of a literal string. For any other value, fails with "`what` must be a literal string". */
const char *xq_py_literal_text(xq_py_lowering *l, const char *what, const xq_py_value *value);

/* `int`, `str`, `Album` and so on. */
const char *xq_py_kind_name(const xq_py_value *value);

/* Fail with XQ_ERR_TYPE: "`what` cannot be a KIND". Returns NULL. */
const void *xq_py_refuse(xq_py_lowering *l, const char *what, const xq_py_value *value);

/* Conditions that are never null. xq_py_truth passes NULL through. */
const xq_expr *xq_py_truth(xq_py_lowering *l, const xq_py_value *value);
const xq_expr *xq_py_is_none(xq_py_lowering *l, const xq_py_value *value);

/* The value for a function: an integer for a bool, a decimal for a float, plain text for any string. */
const xq_expr *xq_py_operand(xq_py_lowering *l, const xq_py_value *value);

/* choice.c */

/* What a value is, or for an XQ_PY_EITHER, one that is like its alternatives. */
const xq_py_value *xq_py_sample(const xq_py_value *value);

/* The one of `items` beside the first true one of `conditions`, or else the last. */
xq_py_value *xq_py_choose(xq_py_lowering *l, const xq_list *conditions, const xq_list *items);

/* The same, but the items may be of any kinds. */
const xq_py_value *xq_py_merge(xq_py_lowering *l, const xq_list *conditions, const xq_list *items);

/* xq_py_merge, of two. */
const xq_py_value *xq_py_if(xq_py_lowering *l, const xq_expr *condition, const xq_py_value *then,
                            const xq_py_value *otherwise);

/* Compute a call, for each alternative of any XQ_PY_EITHER. Kinds that do not suit are an XQ_ERR_TYPE. */
const xq_py_value *xq_py_apply(xq_py_lowering *l, const xq_py_call *call);

/* xq_py_apply, on the values that follow; NULL if one of them is. */
#define XQ_PY_APPLY(l, function, job, ...)                                                                   \
    xq_py_apply(l, &(xq_py_call){.operation = (function),                                                    \
                                 .variant = (job),                                                           \
                                 .name = (job),                                                              \
                                 .args = XQ_LIST((l)->pool, __VA_ARGS__),                                    \
                                 .offset = (l)->b->offset})

/* xq_py_apply, to each number or time that the first argument's `conditions` choose between. */
const xq_py_value *xq_py_apply_as_written(xq_py_lowering *l, const xq_py_call *call);

/* The argument at `index`, if there is one; else the keyword `name`; else NULL. */
const xq_py_value *xq_py_option(const xq_py_call *call, int index, const char *name);

/* Call a function of the core on expressions; NULL, and no error, if no overload fits. */
const xq_expr *xq_py_function(xq_py_lowering *l, const char *name, const xq_list *args);

#define XQ_PY_CALL(l, name, ...) xq_py_function(l, name, XQ_LIST((l)->pool, __VA_ARGS__))

/* The operation that calls the core's function `variant`. It gives None if an argument is None. */
xq_py_operation xq_py_compute;

#define XQ_PY_COMPUTE(l, name, ...) XQ_PY_APPLY(l, xq_py_compute, name, __VA_ARGS__)

/* call.c */

/* How a function takes its arguments. */
typedef enum {
    XQ_PY_VALUES,
    XQ_PY_AS_THEY_ARE,   /* a choice is not taken apart */
    XQ_PY_OVER_THIS,     /* after a collection, a second argument may be a formula of `this` */
    XQ_PY_WITH_CLASS,    /* the second names a type */
    XQ_PY_WITH_FUNCTION, /* the first is a function */
    XQ_PY_NAMED,         /* `keywords` names them all, in order; one that is optional and left out is 0 */
    XQ_PY_ATTRIBUTE,     /* it is not called */
    XQ_PY_UNSPELLED      /* only the parser calls it */
} xq_py_manner;

/* A function or a method. A method's owner is its first argument, but does not count in `least` and `most`.
 */
typedef struct {
    const char *name;
    int least, most; /* positional arguments */
    xq_py_manner takes;
    xq_py_operation *operation;
    const char *variant;
    const char
        *keywords; /* the parameters in order, with spaces between and `-` for one with no name; or NULL */
} xq_py_builtin;

/* Evaluate a call of a function by its name, or an operator. */
const xq_py_value *xq_py_call_function(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* Call `function` on the children of `node` from `first` on, after the `owner` if it is a method. */
const xq_py_value *xq_py_call_builtin(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node,
                                      int first, const xq_py_builtin *function, const xq_py_value *owner);

/* Call an XQ_PY_FORMULA that is a lambda, or names a function or a method, on one value. */
const xq_py_value *xq_py_call_with(xq_py_lowering *l, const xq_py_value *function,
                                   const xq_py_value *argument);

/* library.c */

/* The function of that name, which may have a module's before it, as `math.floor` has; or NULL. */
const xq_py_builtin *xq_py_find_builtin(const char *name);

/* Whether a function that XQueryFunction declares under its name is called in its place. */
bool xq_py_gives_way(const xq_py_builtin *function);

/* Whether any function's name starts with `name` and a dot. */
bool xq_py_is_module(const char *name);

/* The method or attribute of that name that `owner` has; or NULL. None has those of every kind. */
const xq_py_builtin *xq_py_find_method(const xq_py_value *owner, const char *name);

/* What to write in place of a function or method of Python's that is left out, after "; "; or "". */
const char *xq_py_advice(apr_pool_t *pool, const char *name);

/* member.c */

/* Evaluate an attribute, or a method call. */
const xq_py_value *xq_py_attribute(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);
const xq_py_value *xq_py_call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* The item of a dict whose keys are known. Fails with XQ_ERR_UNKNOWN_FIELD if it has no such key. */
const xq_py_value *xq_py_member_of_dict(xq_py_lowering *l, const xq_py_value *dict, const char *name);

/* arithmetic.c */

/* When Python has a number as an int. It is true of None. */
const xq_expr *xq_py_is_whole(const xq_py_value *number);

/* xq_py_operand, but a quotient has more digits than a float. */
const xq_expr *xq_py_precise(xq_py_lowering *l, const xq_py_value *number);

/* Record when a new number, which may be NULL, is an int; and return it. */
xq_py_value *xq_py_whole_if(xq_py_value *number, const xq_expr *condition);

/* The operations, by their files. library.c has their variants. */

/* arithmetic.c */
xq_py_operation xq_py_exactly, xq_py_divide, xq_py_divmod, xq_py_power, xq_py_shift, xq_py_round, xq_py_math;
/* compare.c and contains.c */
xq_py_operation xq_py_equal, xq_py_order, xq_py_contains, xq_py_is_instance;
/* string.c */
xq_py_operation xq_py_strip, xq_py_has_affix, xq_py_split, xq_py_partition, xq_py_change_case, xq_py_justify,
    xq_py_index_in_text, xq_py_concat;
/* format.c */
xq_py_operation xq_py_text, xq_py_format;
/* regex.c */
xq_py_operation xq_py_search, xq_py_flag, xq_py_match_group;
/* time.c */
xq_py_operation xq_py_moment, xq_py_replace_parts, xq_py_strftime;
/* subscript.c */
xq_py_operation xq_py_subscript;

/* compare.c */

/* `value` as read beside `other`: a column as its link, a literal string as a time, a bool as 0 or 1. */
const xq_py_value *xq_py_beside(xq_py_lowering *l, const xq_py_value *value, const xq_py_value *other);

/* Python's `left == right`. */
const xq_expr *xq_py_are_equal(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right);

/* pattern.c */

enum {
    XQ_PY_IGNORECASE = 1,
    XQ_PY_MULTILINE = 2,
    XQ_PY_DOTALL = 4
};

/* The flag that a letter stands for, as in (?i); or 0. */
int xq_py_flag_of(char letter);

/* A regular expression of Python's, as one of PostgreSQL's. */
typedef struct {
    const char *text;
    int flags;      /* with those that it sets itself */
    int groups;     /* that capture */
    bool is_linear; /* Python's first match is then PostgreSQL's longest, and their groups agree */
} xq_py_pattern;

/* Fails with XQ_ERR_VALUE for a pattern that is bad or unsupported, and with XQ_ERR_LIMIT. */
bool xq_py_read_pattern(apr_pool_t *pool, const char *text, int flags, xq_py_pattern *pattern,
                        xq_error *error);

#endif
