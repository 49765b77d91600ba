/* What the files of ports share. */
#ifndef XQ_LANG_PORT_INTERNAL_H
#define XQ_LANG_PORT_INTERNAL_H

#include "base/error.h"
#include "lang/port/port.h"
#include "query/bind.h"
#include "syntax/parser.h"
#include "write/write.h"

/*
 * yaml.c: YAML documents as a bounded tree. The only user of libyaml.
 */

typedef struct {
    enum {
        XQ_YAML_SCALAR,
        XQ_YAML_SEQUENCE,
        XQ_YAML_MAPPING
    } kind;
    const char *text;
    bool is_plain;  /* a scalar without quotes, which may mean a number, a boolean or null */
    xq_list *items; /* a sequence's; a mapping's keys and values by turns */
    int line;       /* from 1 */
    int size;       /* its nodes, with aliases expanded */
    int height;
} xq_yaml;

/* Parse one document, in UTF-8 or in UTF-16 with a byte order mark. An empty one is a plain empty scalar. */
const xq_yaml *xq_yaml_parse(apr_pool_t *pool, const char *bytes, apr_size_t length, xq_error *error);

/* Whether `node` is YAML's null. */
bool xq_yaml_is_null(const xq_yaml *node);

/* Fail with XQ_ERR_DEFINITION: "Failed to parse a YAML document", the complaint and the line. Returns NULL.
 */
void *xq_yaml_fail(xq_error *error, int line, const char *complaint);

/*
 * syntax.c: the grammar of port expressions, a subset of HTSQL. Names in the tree are in their label form.
 */

enum {
    XQ_HTSQL_IDENTITY = XQ_TOKEN_OWN, /* `[a.b]`; the text is what the brackets hold */
    XQ_HTSQL_REFERENCE = XQ_NODE_OWN, /* `$name` */
    XQ_HTSQL_GROUP,                   /* `(x)` */
    XQ_HTSQL_SET,                     /* `{x, y}` */
    XQ_HTSQL_LOCATE                   /* `rows[a.b]`; the text is the literal */
};

/*
 * Parse an expression, or `expression := expression` if `may_assign`, which gives an infix node. `x :f y`
 * gives a call. Fails with XQ_ERR_DEFINITION: "Failed to parse an HTSQL expression".
 */
const xq_node *xq_htsql_parse(apr_pool_t *pool, const char *source, bool may_assign, xq_error *error);

/* Source that parses, less the spaces that mean nothing. */
const char *xq_htsql_compact(apr_pool_t *pool, const char *source);

/* Whether `node` is that infix operator. */
bool xq_htsql_is_infix(const xq_node *node, const char *spelling);

/* Whether two trees are the same expression. */
bool xq_htsql_same(const xq_node *a, const xq_node *b);

/*
 * Lowering port expressions to the query object's.
 */

typedef struct xq_port_path_step xq_port_path_step;
typedef struct xq_port_flow xq_port_flow;

/* What holds for a whole expression. */
typedef struct {
    xq_binder *b;
    apr_hash_t *references; /* the name in `$name` to its xq_expr */
    bool names_only;        /* let wrong types pass, as a filter's arguments are not known yet */
    bool needs_values;      /* set when a parameter's value, and not just its type, decides a meaning */
} xq_port_lowering;

/* Where names are looked up. */
typedef struct {
    xq_port_lowering *lowering;
    const xq_expr *row;      /* NULL at the root */
    xq_port_path_step *step; /* the last step that led here */
    xq_port_flow *flow;      /* the rows of the aggregate whose operand this is; NULL outside one */
} xq_port_scope;

/* Lower an expression where a value is needed. A singular row stays a row. */
const xq_expr *xq_port_lower_value(xq_port_scope scope, const xq_node *node);

/* Lower an expression where a condition is needed. */
const xq_expr *xq_port_lower_condition(xq_port_scope scope, const xq_node *node);

/* `value`, but null where `row` is absent. */
const xq_expr *xq_port_lower_through(xq_binder *b, const xq_expr *row, const xq_expr *value);

/* The rest is shared by path.c, operator.c and call.c. */

/* A name, a path, a sieve or a locator. A name that is both link and column is the link if `wants_row`. */
const xq_expr *xq_port_lower_path(xq_port_scope scope, const xq_node *node, bool wants_row);

/* Whether `node` is one of those. */
bool xq_port_is_path(const xq_node *node);

/* Lower an aggregate's operand, and return the select of the rows that it runs over. */
xq_select *xq_port_lower_plural(xq_port_scope scope, const xq_node *node, const xq_expr **operand);

const xq_expr *xq_port_lower_call(xq_port_scope scope, const xq_node *node);

/* Each child of `node` as a value; one that fails is NULL. */
xq_list *xq_port_lower_children(xq_port_scope scope, const xq_node *node);

/* A value's truth: text is true unless null or empty, and anything else but a boolean unless null. */
const xq_expr *xq_port_truth(xq_binder *b, const xq_expr *value);

/*
 * fields.c: choosing the columns and links that an entity shows.
 */

/* Give a new entity the arms that its `select` and `deselect` leave. Fails with "Got unknown field". */
bool xq_port_select_fields(xq_binder *b, xq_arm *entity);

/*
 * slice.c: reading the slices of a write.
 */

typedef struct {
    xq_port_request *request;
    xq_changeset *set;
    xq_list *arms;  /* the arm of each of the changeset's targets */
    bool is_strict; /* no unknown key is ignored */
    const xq_json *new_slice;
    const char *stray; /* its first key that is no arm, or NULL */
} xq_port_writing;

/* The `data` of an xq_record. */
typedef struct {
    const xq_json *json;
    const char *stray; /* its first key that is no arm, or NULL */
} xq_port_record;

extern const xq_dialect xq_port_dialect;

/*
 * Refuse a key of `object` that is a slip for one of the fields of `arm`, or of `also` if that is given; in a
 * strict write, any that is none. The first key that is ignored goes to `*stray`. `slice` is "old" or "new".
 */
bool xq_port_check_keys(xq_port_writing *write, const xq_arm *arm, const xq_arm *also, const xq_json *object,
                        const char *pointer, const char *slice, const char **stray);

/* Once the records are paired: refuse a delete that an ignored key may have been meant to prevent. */
bool xq_port_check_deletes(const xq_port_writing *write);

#endif
