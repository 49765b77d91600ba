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

/* Say on which line a recorded failure lies, unless that has been said. Returns false. */
bool xq_yaml_locate(xq_error *error, int line);

/* Whether `node` is YAML's null. */
bool xq_yaml_is_null(const xq_yaml *node);

/* Fail with XQ_ERR_DEFINITION: "Failed to parse a YAML document", the complaint and the line. Returns NULL.
 */
void *xq_yaml_fail(xq_error *error, int line, const char *complaint);

/*
 * syntax.c: the grammar of port expressions, a subset of HTSQL. In the tree a plain name is as it was
 * spelled, while those of functions and references are in their label form.
 */

enum {
    XQ_HTSQL_IDENTITY = XQ_TOKEN_OWN, /* `[a.b]`; the text is what the brackets hold */
    XQ_HTSQL_REFERENCE = XQ_NODE_OWN, /* `$name` */
    XQ_HTSQL_GROUP,                   /* `(x)` */
    XQ_HTSQL_SET,                     /* `{x, y}` */
    XQ_HTSQL_LOCATE,                  /* `rows[a.b]`; the text is the literal */
    XQ_HTSQL_SELECT,                  /* `rows{x, y}`; the children are the rows and a set */
    XQ_HTSQL_MARK,                    /* `x+` or `x-`; the text is the sign */
    XQ_HTSQL_COMPLEMENT               /* a lone `^` */
};

/*
 * Parse an expression, or `expression := expression` if `may_assign`, which gives an infix node. `x :f y`
 * gives a call, and `@x` gives `home().x`. Fails with XQ_ERR_DEFINITION: "Failed to parse an HTSQL
 * expression".
 */
const xq_node *xq_htsql_parse(apr_pool_t *pool, const char *source, bool may_assign, xq_error *error);

/* Source that parses, less the spaces that mean nothing. */
const char *xq_htsql_compact(apr_pool_t *pool, const char *source);

/* Whether `node` is that infix operator. */
bool xq_htsql_is_infix(const xq_node *node, const char *spelling);

/* Whether two trees are the same expression. Names count as labels, unless `by_spelling`. */
bool xq_htsql_same(apr_pool_t *pool, const xq_node *a, const xq_node *b, bool by_spelling);

/* The name that an expression goes by, as spelled: `b` for `a.b?c`, `n` for `n := 1`. NULL if it has none. */
const char *xq_htsql_tag(const xq_node *node);

/* Fail as xq_htsql_parse does, for a piece of syntax that is out of place. Returns NULL. */
void *xq_htsql_misplaced(xq_error *error, const char *rule);

/*
 * names.c: finding a name. It is taken as a label, so its case does not count. Only names that would share
 * one label, such as "Foo" and foo, go by their exact spelling.
 */

const xq_table *xq_port_find_table(const xq_binder *b, const char *name);
bool xq_port_find_member(const xq_binder *b, const xq_table *table, const char *name, xq_member *member);

/* `name`, for a message; with "; did you mean X?" if it is close to one of `known`. */
const char *xq_port_suggest(apr_pool_t *pool, const char *name, const xq_list *known);

/* Whether `label` is one of the names that a link has, or would have if no other shared it. */
bool xq_port_could_name(const xq_link *link, const char *label);

/* `label`, for a message; with the names to write instead, if several of the table's links share it. Else
 * NULL. */
const char *xq_port_name_sharers(const xq_binder *b, const xq_table *table, const char *label);

/* The names of a table's columns and links; with no table, those of the tables. */
const xq_list *xq_port_known_names(const xq_binder *b, const xq_table *table);

/*
 * Lowering port expressions to the query object's.
 */

typedef struct xq_port_path_step xq_port_path_step;
typedef struct xq_port_flow xq_port_flow;
typedef struct xq_port_definition xq_port_definition;

/* What holds for a whole expression. */
typedef struct {
    xq_binder *b;
    apr_hash_t *references; /* the name in `$name` to its xq_expr */
    bool names_only;        /* let wrong types pass, as a filter's arguments are not known yet */
    bool needs_values;      /* set when a parameter's value, and not just its type, decides a meaning */
    bool by_spelling;       /* set once the case of a name has decided a meaning */
    int height;             /* of the defined names that are being written out, one within another */
    int expanded;           /* the nodes that such names have come to */
} xq_port_lowering;

/* Where names are looked up. */
typedef struct {
    xq_port_lowering *lowering;
    const xq_expr *row;      /* NULL at the root */
    xq_port_path_step *step; /* the last step that led here */
    const xq_expr *via; /* a row since that step which may be absent, and all that follows with it; or NULL */
    xq_port_flow *flow; /* the rows of the aggregate whose operand this is; NULL outside one */
    const xq_port_definition *references; /* defined by the expression, the latest first */
    const xq_port_definition *attributes; /* likewise the plain names, which hold only for these rows */
} xq_port_scope;

/* Lower an expression where a value is needed. A singular row stays a row. */
const xq_expr *xq_port_lower_value(xq_port_scope scope, const xq_node *node);

/* Lower an expression where a condition is needed. */
const xq_expr *xq_port_lower_condition(xq_port_scope scope, const xq_node *node);

/* `value`, but null where `row` is absent. */
const xq_expr *xq_port_lower_through(xq_binder *b, const xq_expr *row, const xq_expr *value);

/* A value's truth: text is true unless null or empty, and anything else but a boolean unless null. */
const xq_expr *xq_port_truth(xq_binder *b, const xq_expr *value);

/*
 * inside.c: tests that look inside a value.
 */

/* `value~item`, and the constraint `contains`. */
const xq_expr *xq_port_contains(xq_binder *b, const xq_expr *value, const xq_expr *item);

/* xq_in; but a member that is a list also passes if one of its elements does. */
const xq_expr *xq_port_is_among(xq_binder *b, const xq_expr *value, const xq_list *candidates);

/* Whether untyped text that meets an array is a whole array. If not, it meets the elements. */
bool xq_port_reads_as_array(const char *text);

/*
 * advice.c: what a wrong constraint was probably meant to be.
 */

/* Which part of a constraint is unknown. */
typedef enum {
    XQ_SLIP_PATH,
    XQ_SLIP_OPERATOR,
    XQ_SLIP_PARAMETER
} xq_port_slip;

/* "did you mean study.code?", "write study:top=10" or the like; NULL if nothing is near. */
const char *xq_port_advise(apr_pool_t *pool, const xq_port *port, const xq_port_constraint *constraint,
                           xq_port_slip slip);

/* If an argument runs on into another constraint, as `a and study.code=b` does, the advice for it; else NULL.
 */
const char *xq_port_find_connective(apr_pool_t *pool, const xq_port *port, const char *argument);

/* narrow.c: the names of the built-in operators. */
xq_list *xq_port_operator_names(apr_pool_t *pool);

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
