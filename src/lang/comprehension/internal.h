/*
 * Lowering a syntax tree to the query object: what the files of this folder share.
 *
 * The tree is evaluated as Python would evaluate it, but to an xq_py_value, which says how PostgreSQL is to
 * compute the real one. As with the binder, a function that fails returns NULL or false with the error set.
 *
 *   expression.c  nodes, names and arguments        iterate.c    `for` and `if`, and `this` over entities
 *   value.c       kinds, truth and choices          arrange.c    ordering and partition
 *   builtin.c     the table of functions            selection.c  values as the fields of the answer
 *   member.c      attributes, methods, subscripts
 *
 * The functions themselves are in arithmetic.c, compare.c, aggregate.c and time.c.
 */
#ifndef XQ_LANG_COMPREHENSION_INTERNAL_H
#define XQ_LANG_COMPREHENSION_INTERNAL_H

#include "base/json.h"
#include "lang/comprehension/comprehension.h"
#include "query/bind.h"
#include "syntax/parser.h"

/*
 * token.c: the tokens that are Python's own, as hooks for the shared scanner.
 */

/* An xq_grammar's `escape`. */
bool xq_py_scan_escape(const char **at, xq_buffer *out);

/* An xq_grammar's `scan`: a number, as JSON spells it; and the refusal of a string with a prefix. */
bool xq_py_scan(xq_parser *parser, xq_token *token);

/* Whether the token is a name, and not one of Python's keywords. */
bool xq_py_is_name(const xq_token *token);

/*
 * syntax.c: the syntax of comprehensions: the part of Python's expression grammar that docs/comprehensions.md
 * lists.
 */

/*
 * Besides these, a tree has the parser's own kinds. A number's text is valid JSON. `a < b < c` is read as
 * `(a < b) & (b < c)`, with one node for both `b`s, so a walk must bound its work as well as its depth.
 */
enum {
    XQ_PY_NODE_CONSTANT = XQ_NODE_OWN, /* `text` is true, false or null */
    XQ_PY_NODE_THIS,                   /* this('name'): `text` is so spelled, and the child's as written */
    XQ_PY_NODE_ATTRIBUTE,              /* `text` of the child */
    XQ_PY_NODE_METHOD,                 /* what is called, which is no plain name, and then the arguments */
    XQ_PY_NODE_KEYWORD,                /* an argument or a member called `text`; the child is its value */
    XQ_PY_NODE_STAR,
    XQ_PY_NODE_SUBSCRIPT, /* a value and an index, or a value and a slice's two bounds */
    XQ_PY_NODE_TUPLE,     /* or a list */
    XQ_PY_NODE_DICT,
    XQ_PY_NODE_CONDITIONAL, /* the condition, and the two values */
    XQ_PY_NODE_LAMBDA,      /* the parameters, and last the body */
    XQ_PY_NODE_GENERATOR,   /* the selection, and then the clauses: each a FOR, or else a condition */
    XQ_PY_NODE_FOR          /* `text` is the variable, and the child what it draws from */
};

/* Parse a query, whose outer parentheses are optional. Every failure is an XQ_ERR_SYNTAX. */
const xq_node *xq_py_parse(apr_pool_t *pool, const char *text, xq_error *error);

/* Parse the text of a request parameter, which may be a lambda. Its nodes and errors have no offsets. */
const xq_node *xq_py_parse_option(apr_pool_t *pool, const char *text, xq_error *error);

/* The function that a prefix or infix node stands for: `add` for `+`. For `in` it is `in_`. */
const char *xq_py_operator_name(const xq_node *node);

/* Whether the node is a call of the function `name`. */
bool xq_py_is_call(const xq_node *node, const char *name);

/*
 * these.c: a generator with the keywords of its `these(...)`, checked as far as can be without looking up a
 * name.
 */

typedef struct {
    bool is_given;
    apr_int64_t value; /* 0 if it is not; small enough for two to be added */
} xq_py_bound;

typedef struct {
    xq_py_bound start, stop, step;
} xq_py_slice;

typedef struct {
    const xq_node *expression; /* with its sign */
    bool descending;
} xq_py_key;

typedef struct xq_py_these {
    const xq_node *generator;
    const xq_list *selection;     /* of xq_node: the elements of a selected tuple, or the one expression */
    const xq_node *lambda;        /* with a parameter for each of those; NULL without an ordering */
    xq_list *keys;                /* of xq_py_key */
    const xq_py_slice *partition; /* or NULL */
    xq_json *values;              /* an object of the named values; NULL if there is none */
} xq_py_these;

/* Whether the node is a generator, a list comprehension or a call of `these`. */
bool xq_py_is_these(const xq_node *node);

/*
 * Read such a node; any other is an XQ_ERR_TYPE. `parameters`, which may be NULL, is an object of the
 * request's, as JSON values. They win over the keywords.
 */
const xq_py_these *xq_py_these_of(apr_pool_t *pool, const xq_node *node, const xq_json *parameters,
                                  xq_error *error);

/* A literal, with any sign before a number, as JSON; NULL if the node is anything else. */
const xq_json *xq_py_literal_json(apr_pool_t *pool, const xq_node *node);

typedef struct xq_py_value xq_py_value;

/* The names in force, innermost first. */
typedef struct xq_py_scope {
    const struct xq_py_scope *outer;
    const char *name; /* a variable's; or XQ_PY_THIS or `this('name')`, which no variable can have */
    const xq_py_value *value;
    const xq_json *values; /* in place of those two: an object of named values */
} xq_py_scope;

#define XQ_PY_THIS "this()"

typedef enum {
    /* These have an `expr`, which may turn out to be null, that is None. */
    XQ_PY_NONE,
    XQ_PY_NUMBER, /* or a bool */
    XQ_PY_STRING,
    XQ_PY_TIME,
    XQ_PY_DURATION,
    XQ_PY_DOCUMENT, /* JSON, an array or binary data */
    XQ_PY_ROW,
    /* The collections. Each use of one draws on it afresh. */
    XQ_PY_TUPLE,      /* `items`; a list too */
    XQ_PY_PARTS,      /* `expr` is the array that split() gives */
    XQ_PY_ENTITY,     /* `table` */
    XQ_PY_LINK,       /* the rows that `link` leads to from the row `expr` */
    XQ_PY_EVERYTHING, /* the rows of every entity */
    XQ_PY_GENERATOR,  /* `these` in `scope` */

    XQ_PY_DICT,   /* `items`, under `keys` */
    XQ_PY_EITHER, /* the one of `items` beside the first true one of `conditions`, or else the last */
    XQ_PY_MIXED,  /* the same, of unlike kinds, so that only its truth can be used */
    XQ_PY_CLASS,  /* `node` is int, float, str or bool, as is_instance takes them */
    XQ_PY_FORMULA /* `node` in `scope`, to be evaluated for each `this` */
} xq_py_kind;

struct xq_py_value {
    xq_py_kind kind;
    const xq_expr *expr;
    bool is_literal;           /* written in the query, or a named value; `expr` has its text */
    bool is_present;           /* a comparison may take it not to be None, whatever `expr` says */
    int bits;                  /* that a computed integer needs at most; 0 if only its type tells */
    const xq_expr *truth;      /* if it is known in a simpler form than `expr` would give */
    const xq_expr *row;        /* of a column that is also a link: where that leads */
    const xq_expr *identified; /* of id(row): the row, from which the answer writes it more cheaply */
    const xq_list *items;
    const xq_list *keys;
    const xq_list *conditions; /* a number or time has them too, if `expr` lost how an item is written */
    const xq_table *table;
    const xq_link *link;
    const xq_py_these *these;
    const xq_node *node;
    const xq_py_scope *scope;
    int offset;   /* of an XQ_PY_MIXED: where it arose */
    bool is_used; /* a generator has been drawn on, and so checked */
};

typedef struct {
    xq_binder *b;
    apr_pool_t *pool;
    const char *base;       /* for a row's `Self` */
    xq_list *entities;      /* what `this` ranges over; NULL until it is needed */
    xq_list *generators;    /* every such value made */
    const xq_expr *lacking; /* the row that last lacked an attribute */
    apr_size_t work;
    int depth;
} xq_py_lowering;

typedef struct xq_py_call xq_py_call;

/* Computes a call. It returns NULL and sets no error if the kinds of the arguments do not suit. */
typedef const xq_py_value *xq_py_operation(xq_py_lowering *l, const xq_py_call *call);

struct xq_py_call {
    xq_py_operation *operation;
    const char *variant; /* tells the operation which of its jobs to do */
    const char *name;    /* as written, for messages */
    const xq_list *args; /* of xq_py_value */
};

static inline const xq_py_value *xq_py_arg(const xq_py_call *call, int index)
{
    return xq_at(call->args, index);
}

static inline bool xq_py_is_collection(const xq_py_value *value)
{
    return value->kind >= XQ_PY_TUPLE && value->kind <= XQ_PY_GENERATOR;
}

static inline bool xq_py_is_bool(const xq_py_value *value)
{
    return value->kind == XQ_PY_NUMBER && value->expr->type == &xq_type_boolean;
}

/* expression.c */

/* Count work against XQ_MAX_LOWERED. False once anything has failed. */
bool xq_py_spend(xq_py_lowering *l, apr_size_t work);

const xq_py_value *xq_py_evaluate(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* The values of a call's children from `first` on, with `*list` spread. Keywords' names go to `keywords`. */
xq_list *xq_py_arguments(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *call, int first,
                         xq_list *keywords);

/* A dict of the keyword children of `node` from `first` on. Any other child is an XQ_ERR_TYPE. */
const xq_py_value *xq_py_dict(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node, int first);

const xq_py_scope *xq_py_bind(xq_py_lowering *l, const xq_py_scope *outer, const char *name,
                              const xq_py_value *value);

/* What xq_py_bind gave that name, or NULL. */
const xq_py_value *xq_py_lookup(xq_py_lowering *l, const xq_py_scope *scope, const char *name);

/* Whether the node is `this`, and not a variable or named value of that name; or is `this('name')`. */
bool xq_py_is_this(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* value.c */

xq_py_value *xq_py_new(xq_py_lowering *l, xq_py_value value);

/* The value that an expression computes; NULL for NULL. */
xq_py_value *xq_py_scalar(xq_py_lowering *l, const xq_expr *expr);

const xq_py_value *xq_py_none(xq_py_lowering *l);
const xq_py_value *xq_py_from_json(xq_py_lowering *l, const xq_json *json);

/* A number from the request, as a bind parameter. */
const xq_expr *xq_py_integer(xq_py_lowering *l, apr_int64_t number);

/* Whether the value is a literal integer or bool; one beyond int64 gives the nearest. */
bool xq_py_is_literal_integer(const xq_py_value *value, apr_int64_t *number);

/* `int`, `str`, `Album` and so on. */
const char *xq_py_kind_name(const xq_py_value *value);

/* Fail with XQ_ERR_TYPE: "`what` cannot be a KIND". Returns NULL. */
const void *xq_py_refuse(xq_py_lowering *l, const char *what, const xq_py_value *value);

/* Conditions that are never null. xq_py_truth passes NULL through; xq_py_is_none needs an `expr`. */
const xq_expr *xq_py_truth(xq_py_lowering *l, const xq_py_value *value);
const xq_expr *xq_py_is_none(xq_py_lowering *l, const xq_py_value *value);

/* The value for a function: an integer for a bool, a decimal for a float, plain text for any string. */
const xq_expr *xq_py_operand(xq_py_lowering *l, const xq_py_value *value);

/* The one of `items` beside the first true one of `conditions`, or else the last. */
xq_py_value *xq_py_choose(xq_py_lowering *l, const xq_list *conditions, const xq_list *items);

/* Compute a call, for each alternative of any XQ_PY_EITHER. Kinds that do not suit are an XQ_ERR_TYPE. */
const xq_py_value *xq_py_apply(xq_py_lowering *l, const xq_py_call *call);

/* Call a function of the core on expressions; NULL, and no error, if no overload fits. */
const xq_expr *xq_py_function(xq_py_lowering *l, const char *name, const xq_list *args);

/* The operation that calls the core's function `variant`. It gives None if an argument is None. */
xq_py_operation xq_py_compute;

/* builtin.c */

/* Evaluate a call of a function by its name, or an operator. */
const xq_py_value *xq_py_call_function(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

/* Fail with XQ_ERR_TYPE unless `name` has from `least` to `most` arguments, and no keyword. */
bool xq_py_check_arguments(xq_py_lowering *l, const char *name, const xq_list *args, const xq_list *keywords,
                           int least, int most);

/* member.c */

/* Evaluate an attribute, or a method call. */
const xq_py_value *xq_py_attribute(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);
const xq_py_value *xq_py_call_method(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node);

xq_py_operation xq_py_subscript;

/* The operations of arithmetic.c, compare.c, aggregate.c and time.c. builtin.c has their variants. */

xq_py_operation xq_py_exactly, xq_py_divide, xq_py_power, xq_py_shift;
xq_py_operation xq_py_equal, xq_py_order, xq_py_contains, xq_py_is_instance;
xq_py_operation xq_py_size, xq_py_quantify, xq_py_aggregate, xq_py_join;
xq_py_operation xq_py_moment, xq_py_duration;

/* iterate.c */

/* Makes something of one element of a collection. It is called once for each branch. */
typedef const void *xq_py_visitor(xq_py_lowering *l, const xq_py_value *element, const void *data);

/* One way through a generator's `for`s, for one choice of entities. */
typedef struct {
    xq_select *select; /* in nested-loop order */
    xq_list *keys;     /* of xq_py_value: those of the ordering */
    const void *result;
} xq_py_branch;

/* The elements of a collection. */
typedef struct {
    xq_select *select;       /* ordered and cut */
    const xq_source *source; /* the union of the branches; NULL if there is only one */
    xq_list *results;        /* the visitor's, for each branch */
} xq_py_rows;

const xq_py_rows *xq_py_iterate(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                                const void *data);

/* A visitor for when only the number of elements matters. */
xq_py_visitor xq_py_ignore;

/* arrange.c */

/* What a key of an ordering sorts by. Fails with XQ_ERR_TYPE unless it is a scalar or a row. */
const xq_expr *xq_py_sort_key(xq_py_lowering *l, const xq_py_value *key);

/* Put xq_py_branches together, under the ordering and partition of `these`, which may be NULL. */
const xq_py_rows *xq_py_arrange(xq_py_lowering *l, const xq_list *branches, const xq_py_these *these);

/* aggregate.c */

/* Whether a collection has an element for which the visitor's condition is true. */
const xq_expr *xq_py_exists(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *condition,
                            const void *data);

/* An array of the visitor's expression for each element, in their order. */
const xq_expr *xq_py_array(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                           const void *data);

/* Add elements, which are converted to one type, to a select in their order; and return one. */
const xq_expr *xq_py_from_list(xq_py_lowering *l, xq_select *select, xq_list *elements);

#endif
