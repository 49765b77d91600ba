/* The values that a query's expressions evaluate to, and the scopes that name them. */
#ifndef XQ_LANG_COMPREHENSION_VALUE_H
#define XQ_LANG_COMPREHENSION_VALUE_H

#include "lang/comprehension/syntax.h"
#include "query/bind.h"

typedef struct xq_py_value xq_py_value;
typedef struct xq_py_call xq_py_call;
typedef struct xq_py_group xq_py_group;
typedef struct xq_py_stream xq_py_stream;

/* The names in force, innermost first. An entry has a name and its value, or else one of the last three. */
typedef struct xq_py_scope {
    const struct xq_py_scope *outer;
    const char *name; /* a variable's; or XQ_PY_THIS or `this('name')`, which no variable can have */
    const xq_py_value *value;
    const xq_node *assignment; /* the `:=` that gave it, if one did */
    const xq_json *values;     /* an object of named values */
    xq_py_group *group;        /* what is evaluated within this is computed in that group's select */
    bool is_open;              /* `:=` adds its names just beneath this */
} xq_py_scope;

#define XQ_PY_THIS "this()"

typedef struct {
    xq_binder *b;
    apr_pool_t *pool;
    const char *base;        /* for a row's `Self` */
    xq_list *entities;       /* what `this` ranges over; NULL until it is needed */
    xq_list *generators;     /* every such value made */
    const xq_expr *lacking;  /* the row that last lacked an attribute */
    const xq_node *asserted; /* a condition that is true wherever what follows it is evaluated */
    double turns;            /* of the loops over ranges that are open */
    int keyless;             /* loops so far over rows that may be alike */
    int refusals;            /* calls so far that may refuse a value */
    int nesting;             /* collections that are being gone through */
    apr_size_t work;
    int depth;
} xq_py_lowering;

typedef enum {
    /* These have an `expr`, which may turn out to be null, that is None. */
    XQ_PY_NONE,
    XQ_PY_NUMBER, /* or a bool */
    XQ_PY_STRING,
    XQ_PY_TIME,
    XQ_PY_DURATION,
    XQ_PY_DOCUMENT, /* JSON or binary data; see xq_py_json_holder for `inner` */
    XQ_PY_ROW,      /* one picked from a collection is `inner` on the only row of `select` */
    XQ_PY_ARRAY,    /* a column's, a split()'s, or a range()'s, whose arguments are then in `items` */
    /* The array, and these, are the collections. Each use of one draws on it afresh. */
    XQ_PY_TUPLE,      /* `items`; a list too */
    XQ_PY_ENTITY,     /* `table` */
    XQ_PY_LINK,       /* the rows that `link` leads to from the row `expr` */
    XQ_PY_EVERYTHING, /* the rows of every entity */
    XQ_PY_DERIVED,    /* what `produce` makes of `call`; `inner`, if set, has the same members */
    XQ_PY_GENERATOR,  /* `these` in `scope` */

    XQ_PY_DICT,    /* `items`, under `keys` */
    XQ_PY_MAPPING, /* any other dict: `inner` is a collection of its keys and values, in pairs */
    XQ_PY_EITHER,  /* the one of `items` beside the first true one of `conditions`, or else the last */
    XQ_PY_MIXED,   /* the same, of unlike kinds, so that only its truth can be used */
    XQ_PY_MATCH,   /* of a pattern with `groups`: its `truth`, and those in `expr` if they can be had */
    XQ_PY_FLAGS,   /* such as re.I, in `flags` */
    XQ_PY_CLASS,   /* `node` is int, float, str and so on, as is_instance takes them */
    XQ_PY_FORMULA  /* `node` in `scope`: an expression of `this`, or a function such as a key */
} xq_py_kind;

/* Which of Python's types a collection stands for. */
typedef enum {
    XQ_PY_AS_LIST,
    XQ_PY_AS_TUPLE,
    XQ_PY_AS_EITHER, /* a named value, since JSON has one spelling for both of those */
    XQ_PY_AS_RANGE,
    XQ_PY_AS_SET,
    XQ_PY_AS_VIEW,  /* of a dict's keys or items */
    XQ_PY_AS_VALUES /* of a dict's values, which equals nothing */
} xq_py_class;

/* Makes the elements of a derived collection from the call that stands for it. */
typedef bool xq_py_producer(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out);

struct xq_py_value {
    xq_py_kind kind;
    xq_py_class as;
    const xq_expr *expr;
    bool is_literal;      /* written in the query, or a named value; `expr` has its text */
    bool is_present;      /* a comparison may take it not to be None, whatever `expr` says */
    bool is_flat;         /* an array is known to have one dimension */
    bool is_used;         /* a generator has been drawn on, and so checked */
    const xq_expr *truth; /* if it is known in a simpler form than `expr` would give */

    /* Of a number. */
    int bits;                   /* that a computed integer needs at most; 0 if only its type tells */
    const xq_expr *is_whole;    /* of a decimal that Python would sometimes have as an int: when */
    const xq_expr *numerator;   /* of a quotient, which arithmetic goes on with exactly */
    const xq_expr *denominator; /* null in place of zero */

    const xq_py_value *row;    /* of a column that is also a link: where that leads */
    const xq_expr *identified; /* of id(row): the row, from which the answer writes it more cheaply */
    xq_py_group *group;        /* of a set's element, or a part of that: the rows that share it */
    const xq_node *grouped_by; /* and what the set's generator selects for it */

    int flags;  /* of a pattern */
    int groups; /* of a match */
    const xq_list *items;
    const xq_list *keys;
    const xq_list *conditions; /* a number or time has them too, if `expr` lost how an item is written */
    const xq_py_value *inner;
    const xq_select *select;
    const xq_table *table;
    const xq_link *link;
    xq_py_producer *produce;
    const xq_py_call *call;
    const xq_py_these *these;
    const xq_node *node;
    const xq_py_scope *scope;
    int offset; /* of an XQ_PY_MIXED or XQ_PY_MAPPING: where it arose */
};

/* Computes a call. It returns NULL and sets no error if the kinds of the arguments do not suit. */
typedef const xq_py_value *xq_py_operation(xq_py_lowering *l, const xq_py_call *call);

struct xq_py_call {
    xq_py_operation *operation;
    const char *variant;     /* tells the operation which of its jobs to do */
    const char *name;        /* as written, for messages */
    const xq_list *args;     /* of xq_py_value */
    const xq_list *keywords; /* the names of further arguments */
    const xq_list *options;  /* and their values */
    int offset;
};

/* The elements of a collection: `element` on each row of `select`, in its order. */
struct xq_py_stream {
    xq_select *select; /* the holder's to change */
    const xq_py_value *element;
    bool may_tie;    /* the order does not tell all rows apart */
    bool may_refuse; /* the element must be computed only for rows that pass the filters */
};

static inline const xq_py_value *xq_py_arg(const xq_py_call *call, int index)
{
    return xq_at(call->args, index);
}

static inline bool xq_py_is_collection(const xq_py_value *value)
{
    return value->kind >= XQ_PY_ARRAY && value->kind <= XQ_PY_GENERATOR;
}

static inline bool xq_py_is_dict(const xq_py_value *value)
{
    return value->kind == XQ_PY_DICT || value->kind == XQ_PY_MAPPING;
}

static inline bool xq_py_is_set(const xq_py_value *value)
{
    return value->as == XQ_PY_AS_SET || value->as == XQ_PY_AS_VIEW;
}

/* Whether two collections are of one of Python's types, and so may be equal. */
static inline bool xq_py_are_one_class(const xq_py_value *left, const xq_py_value *right)
{
    if (left->as == XQ_PY_AS_EITHER || right->as == XQ_PY_AS_EITHER) {
        return left->as <= XQ_PY_AS_EITHER && right->as <= XQ_PY_AS_EITHER;
    }
    return (left->as == right->as && left->as != XQ_PY_AS_VALUES)
           || (xq_py_is_set(left) && xq_py_is_set(right));
}

/* Whether it has an `expr` that is null for None. */
static inline bool xq_py_has_expr(const xq_py_value *value)
{
    return value->kind <= XQ_PY_ARRAY;
}

static inline bool xq_py_is_bool(const xq_py_value *value)
{
    return value->kind == XQ_PY_NUMBER && value->expr->type == &xq_type_boolean;
}

static inline bool xq_py_is_json(const xq_py_value *value)
{
    return value->kind == XQ_PY_DOCUMENT && value->expr->type->kind == XQ_DOCUMENT;
}

/* Whether it is a range or a composite. */
static inline bool xq_py_has_fields(const xq_py_value *value)
{
    return value->kind == XQ_PY_STRING && value->expr->type->fields;
}

/* Whether it is an int, a bool or None. */
static inline bool xq_py_is_index(const xq_py_value *value)
{
    return value->kind == XQ_PY_NONE
           || (value->kind == XQ_PY_NUMBER && value->expr->type->kind <= XQ_INTEGER);
}

#endif
