/*
 * The query object, which every language builds and the one translator reads.
 *
 * It has three parts. An xq_expr computes one value. An xq_select chooses and orders rows. A tree of xq_field
 * gives the answer its shape: records of values, and lists that each draw on a select.
 *
 * Expressions never change once made, and no part changes while a query runs, so any part may be kept and
 * shared between queries and threads. The exception is a list's xq_page, in which the reader reports.
 */
#ifndef XQ_QUERY_QUERY_H
#define XQ_QUERY_QUERY_H

#include "base/buffer.h"
#include "base/error.h"
#include "catalog/catalog.h"

#include <apr_time.h>

typedef struct xq_expr xq_expr;
typedef struct xq_select xq_select;
typedef struct xq_field xq_field;
typedef struct xq_page xq_page;

/* What a select draws rows from. Exactly one of the three is set. A source is known by its address. */
typedef struct {
    const xq_table *table;
    const xq_list *branches; /* of xq_select: the rows of each, in no order */
    const xq_expr *array;    /* its elements */
    bool only;               /* of a table: without the rows of those that inherit from it */
    const xq_expr *call;     /* of a table: a sub-select that gives rows in its place; see routine.h */
} xq_source;

typedef enum {
    XQ_EXPR_NULL,
    XQ_EXPR_CONSTANT,  /* `text` is SQL that this module wrote */
    XQ_EXPR_LITERAL,   /* `text` is a value from outside, and is only ever sent as a bind parameter */
    XQ_EXPR_PARAMETER, /* `text` names a value that comes with the request; see xq_parameter_literal */
    XQ_EXPR_CALL, /* `text` is SQL in which $1, $2, ... stand for `args`, $O for `order`, $L for a limit, $$
                     for $ */
    XQ_EXPR_AND,
    XQ_EXPR_OR,
    XQ_EXPR_DEFINITE, /* args[0], with false for null */
    XQ_EXPR_TEST,     /* args[0]; or, where null counts as false, args[1], which an index can serve */
    XQ_EXPR_COLUMN,   /* `column` of the row args[0], which is a ROW or a FOLLOW */
    XQ_EXPR_SUBQUERY, /* args[0] over `select`; `text` is the keyword before the bracket */
    XQ_EXPR_INNER,    /* one of `args` for each branch of `source`, computed inside it */
    XQ_EXPR_ELEMENT,  /* the element of the array `source` */
    XQ_EXPR_POSITION, /* that element's position, from 1 */
    /* The rest are rows, which reach SQL only through their columns. */
    XQ_EXPR_ROW,     /* the current row of `source` */
    XQ_EXPR_FOLLOW,  /* where the to-one `link` leads from args[0] */
    XQ_EXPR_GUARD,   /* args[0] where args[1] is true, else no row */
    XQ_EXPR_DERIVED, /* a row of a select, whose columns are `args` */
    XQ_EXPR_IDENTITY /* a row known only by its identity, whose leaves are `args` */
} xq_expr_kind;

/*
 * How large a value can be, apart from what it takes from stored columns. A short query can repeat a long
 * literal, or make a string grow, and PostgreSQL keeps all that it computes for a row until the row is done.
 */
typedef struct {
    double bytes;   /* from literals */
    double element; /* of an array: the most of those in one element */
    double growths; /* the calls that may each add as many bytes as the statement allows; see $L */
} xq_bulk;

/* What a text compares under; see collation.h. */
typedef struct {
    const char *sql; /* quoted and qualified; NULL for the database's own, which gives way to any other */
    bool lenient;    /* it takes some different strings for equal */
} xq_collation;

struct xq_expr {
    xq_expr_kind kind;
    const xq_type *type;
    bool nullable; /* false only when it cannot be null, which lets PostgreSQL use an index */
    bool grouped;  /* it holds an aggregate or a window function of its own select */
    int weight;    /* roughly its number of nodes; it stops growing at XQ_HEAVY */
    xq_bulk bulk;
    xq_collation collation; /* read it with xq_collation_of */
    const char *text;
    const xq_list *args;  /* of xq_expr */
    const xq_list *order; /* of xq_order */
    const xq_column *column;
    const xq_link *link;
    const xq_source *source;
    const xq_select *select;
    /* Of a parameter that is read as an identity: the table, and which leaf this is. */
    const xq_table *table;
    int leaf;
    /* Of a literal: where it came from, should PostgreSQL refuse it. */
    const xq_context *context;
    int offset;
};

/* An expression of this weight is computed once, rather than written out twice. */
enum {
    XQ_HEAVY = 32
};

typedef struct {
    const xq_expr *key; /* never a row */
    bool descending;
    bool nulls_first;
} xq_order;

struct xq_select {
    xq_list *sources; /* of xq_source. Each may refer to those before it; with none there is one row */
    xq_list *filters; /* of boolean xq_expr, all of which must be true */
    xq_list *groups;  /* of xq_expr. Compute any but a plain one in a nested select, and use xq_inner */
    xq_list *order;   /* of xq_order */
    const xq_expr *offset;
    const xq_expr *limit;
};

typedef enum {
    XQ_VALUE_NULL,
    XQ_VALUE_BOOLEAN,
    XQ_VALUE_NUMBER,
    XQ_VALUE_STRING,
    XQ_VALUE_JSON
} xq_value_kind;

/* A value of the answer, as text: `true`, a JSON number, a string's content, or JSON. Not terminated. */
typedef struct {
    xq_value_kind kind;
    const char *text;
    apr_size_t length;
} xq_value;

typedef enum {
    XQ_KEEP,
    XQ_OMIT,
    XQ_STOP
} xq_verdict;

/*
 * Sees a field's value on its way out. It may replace the value, with text that it writes to the empty
 * `scratch`; leave the field out; or fill in `error` and stop the query.
 */
typedef xq_verdict xq_field_hook(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error);

typedef enum {
    XQ_FIELD_VALUE,    /* `expr`; a row gives its identity literal */
    XQ_FIELD_CONSTANT, /* `constant`, which PostgreSQL never sees */
    XQ_FIELD_RECORD,   /* `fields`, by name; null unless `expr`, if there is one, is true */
    XQ_FIELD_TUPLE,    /* the same, as an array */
    XQ_FIELD_LIST,     /* `item` for each row of `select` */
    XQ_FIELD_CHOICE    /* the one of `fields` for the current branch of `source`, or else at `expr`, from 0 */
} xq_field_kind;

struct xq_field {
    xq_field_kind kind;
    const char *name;   /* its key in a record */
    const char *header; /* its heading in a table; the name if NULL */
    const xq_expr *expr;
    xq_value constant;
    xq_list *fields;
    const xq_source *source;
    const xq_select *select;
    const xq_field *item;
    bool single;   /* a list that gives its first item alone, or null */
    xq_page *page; /* of a list that is one page of more; see page.h */
    /* Called before a value or constant is given; and after a list, with its number of rows. */
    xq_field_hook *hook;
    void *data; /* for the hook */
};

/* How values are written where the languages differ; see docs/values.md. Each language has one. */
typedef struct {
    char before_time;         /* what follows the date in a timestamp */
    bool pads_fractions;      /* a fraction of a second has all six digits */
    const char *utc;          /* what follows a timestamp with a zone */
    bool takes_times_as_utc;  /* and one without */
    bool has_clock_durations; /* `1.02:05:00`, and not ISO 8601 */
    bool hides_non_finite;    /* NaN and the infinities are null, and not strings */
    /* Of tables in text. */
    bool has_boolean_digits; /* 1 and 0 for true and false */
    bool quotes_empty_text;  /* which tells it from null */
    const char *charset;     /* as Content-Type spells UTF-8 */
} xq_style;

typedef struct {
    const xq_field *root;
    const xq_field *rows; /* what a format of rows gives in its place; NULL for all of `root` */
    const xq_style *style;
    apr_hash_t *parameters; /* name to the text of its value; one that is missing is null */
    apr_int64_t cap;        /* if above 0, a list with more items fails the query */
    apr_time_t deadline;    /* unless 0, when to give up if that is before XQueryTimeout */
} xq_query;

/* A select with no sources yet. */
xq_select *xq_select_new(apr_pool_t *pool);

/* A copy that can be added to while the original stays as it is. It has the same sources. */
xq_select *xq_select_copy(apr_pool_t *pool, const xq_select *select);

/* A field of any kind, with an empty `fields` where the kind has them. */
xq_field *xq_field_new(apr_pool_t *pool, xq_field_kind kind, const char *name);

/* These two return NULL if given NULL for an expression, select or item, so that failure passes through. */
xq_field *xq_field_value(apr_pool_t *pool, const char *name, const xq_expr *expr);
xq_field *xq_field_list(apr_pool_t *pool, const char *name, const xq_select *select, const xq_field *item);

/* A constant field; `text` is NULL for XQ_VALUE_NULL. */
xq_field *xq_field_constant(apr_pool_t *pool, const char *name, xq_value_kind kind, const char *text);

/* Add a field to a record, tuple or choice. Returns false if `field` is NULL. */
bool xq_field_add(xq_field *parent, const xq_field *field);

#endif
