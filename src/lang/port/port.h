/* Ports: reading a definition, binding it, and answering a request. README.md says more. */
#ifndef XQ_LANG_PORT_PORT_H
#define XQ_LANG_PORT_PORT_H

#include "base/json.h"
#include "catalog/type.h"
#include "engine/engine.h"
#include "query/bind.h"
#include "render/format.h"
#include "render/openapi.h"
#include "syntax/parser.h"

/*
 * definition.c: a port's definition as written: checked for form, but not yet against any database.
 */

/* An expression, and its source for :DESCRIBE. */
typedef struct {
    const xq_node *node;
    const char *source;
    int line;
} xq_port_formula;

/* An entry of `select` or `deselect`: a name as spelled, or a pattern in lower case. */
typedef struct {
    const char *text;
    int line;
} xq_port_choice;

/* A custom constraint operator: `name($a, $b) := expression`. */
typedef struct {
    const char *name;
    xq_list *parameters; /* their names */
    xq_port_formula body;
} xq_port_filter;

typedef struct {
    enum {
        XQ_ITEM_ENTITY,
        XQ_ITEM_CALCULATION,
        XQ_ITEM_PARAMETER
    } kind;
    int line;
    xq_list *path;    /* the names of the arms that lead to its parent, as spelled */
    const char *name; /* in its label form */
    const char *spelling;
    xq_port_formula formula; /* an entity's mask, if it has one; a calculation's expression, less its title */

    xq_list *filters; /* of xq_port_filter */
    xq_list *select;  /* of xq_port_choice */
    xq_list *deselect;
    xq_list *with; /* of xq_port_item */

    const char *title;

    const xq_type *type;  /* of a parameter's default */
    const char *fallback; /* the default's text; NULL for null */
} xq_port_item;

/* The xq_port_items of a YAML definition. Fails with XQ_ERR_DEFINITION. */
const xq_list *xq_port_parse(apr_pool_t *pool, const char *bytes, apr_size_t length, xq_error *error);

/* The type of a number as HTSQL writes it: integer, decimal or float. */
const xq_type *xq_port_number_type(const char *text);

/*
 * port.c: a port bound to a catalog: a tree of arms. It never changes, so requests and threads share it.
 */

/* `2010-04-15 20:13:04.500000+00:00`, and null for NaN. */
extern const xq_style xq_port_style;

typedef enum {
    XQ_ARM_ROOT,
    XQ_ARM_TRUNK,
    XQ_ARM_BRANCH,
    XQ_ARM_FACET,
    XQ_ARM_JOIN,
    XQ_ARM_LINK,
    XQ_ARM_COLUMN,
    XQ_ARM_CALCULATION
} xq_arm_kind;

typedef struct xq_arm {
    xq_arm_kind kind;
    const char *name;
    const char *header;
    const struct xq_arm *parent;
    const xq_port_item *item; /* NULL for the root, and for a selected field */
    const xq_expr *expr;      /* its value, or an entity's or a link's row; NULL for the root */
    const xq_column *column;
    const xq_link *link;     /* from its parent's table */
    xq_list *arms;           /* of the root or an entity: its fields, then what was added to it */
    const xq_select *select; /* of a trunk or branch: its rows within the mask, in no order */
} xq_arm;

typedef struct {
    const xq_list *definition; /* of xq_port_item */
    const xq_arm *root;
    xq_list *parameters;    /* the items that declare them, by name */
    apr_hash_t *references; /* a parameter's name, or `user`, to its xq_expr */
    bool needs_values;      /* each request must bind it anew, with its parameters' values */
} xq_port;

/*
 * Bind a definition. `values` is NULL, or maps parameters' names to literals that take their place; so bound,
 * the port serves just one request. A wrong definition fails with XQ_ERR_DEFINITION, TYPE or VALUE.
 */
const xq_port *xq_port_bind(xq_binder *b, const xq_list *definition, apr_hash_t *values);

/* The arm called `name` directly inside `parent`, or NULL. */
const xq_arm *xq_arm_find(const xq_arm *parent, const char *name);

static inline bool xq_arm_is_entity(const xq_arm *arm)
{
    return arm->kind >= XQ_ARM_TRUNK && arm->kind <= XQ_ARM_JOIN;
}

/* Whether `lt` and its like apply to a type. HTSQL sorts booleans, but does not compare them. */
static inline bool xq_port_can_order(const xq_type *type)
{
    return type->ordered && type->kind != XQ_BOOLEAN && type->kind != XQ_ROW;
}

/* Whether `contains` applies to a type. */
bool xq_port_can_contain(const xq_type *type);

/* The condition of one of an entity's filters, with a literal for each of its parameters. */
const xq_expr *xq_port_filter_condition(xq_binder *b, const xq_port *port, const xq_arm *arm,
                                        const xq_port_filter *filter, const xq_list *arguments);

/* The answer to :DESCRIBE, as JSON. */
void xq_port_describe(xq_buffer *out, const xq_port *port);

/*
 * constraint.c: constraints as a request gives them, and their arguments.
 */

typedef struct {
    xq_list *path;         /* of names; empty for a parameter */
    const char *operation; /* NULL if none was given */
    xq_list *arguments;    /* of xq_json; a query string's are strings and nulls */
    bool is_typed_in;      /* some of them come from a query string */
} xq_port_constraint;

/*
 * Add the constraints of a query string, which may be NULL, to a list. One with the path and operator of an
 * earlier one adds its arguments to that.
 */
bool xq_port_add_query_constraints(xq_list *constraints, const char *query, xq_error *error);

/* Add those of a JSON body's `constraints` and `parameters` likewise, and check its shape and other keys. */
bool xq_port_add_body_constraints(xq_list *constraints, const xq_json *body, xq_error *error);

/* The key of a body that `key` is, or is a slip for; or NULL. */
const char *xq_port_body_key(apr_pool_t *pool, const char *key);

/* The constraint as error messages show it. */
const char *xq_port_constraint_text(apr_pool_t *pool, const xq_port_constraint *constraint);

/*
 * An argument as a literal of `type`. A string is read as that type; a boolean or a number converts only to
 * its own kind or a wider one. With `type` untyped it stays as it came.
 */
const xq_expr *xq_port_argument(xq_binder *b, const xq_json *argument, const xq_type *type);

/*
 * query.c: one request's use of a port: its parameters set, its constraints applied, and the query that
 * results.
 */

typedef struct {
    xq_binder *b;
    const xq_port *port;
    apr_hash_t *parameters;  /* as in xq_query */
    const xq_format *format; /* NULL unless :FORMAT chose one */
    bool describe;
    const char *advice; /* on the constraint that has failed, or NULL */
    xq_list *narrowed;  /* the plural arms that have a select of their own in the next list */
    xq_list *selects;
} xq_port_request;

/* Check and apply xq_port_constraints. `user` is the authenticated name, or NULL. */
xq_port_request *xq_port_request_make(xq_binder *b, const xq_port *port, const xq_list *constraints,
                                      const char *user);

/* The request's own select for a trunk or branch: the mask, the constraints so far, and no default order. */
xq_select *xq_port_request_select(xq_port_request *request, const xq_arm *arm);

/* The query that answers the request. */
xq_query *xq_port_request_query(xq_port_request *request);

/* Append an error as plain text: each message, with its detail indented on the next line. */
void xq_port_put_error(xq_buffer *out, const xq_error *error);

/* Apply a constraint that has a path. For request.c. */
bool xq_port_apply_constraint(xq_port_request *request, const xq_port_constraint *constraint);

/* Fail unless all arguments are scalars. */
bool xq_port_check_arguments(xq_binder *b, const xq_list *arguments);

/* Fail with "Got unexpected number of WHAT", unless there are `expected`. */
bool xq_port_check_count(xq_binder *b, const xq_list *arguments, int expected, const char *what);

/*
 * Replacing one slice of a port with another.
 */

/*
 * Check, delete, update, insert and read back, in the XQ_WRITING transaction that the caller has begun and
 * will commit. Either slice may be NULL. The request is left narrowed to the records of `new`, so that its
 * query is the write's answer. If `is_strict`, a key that is no arm is always refused.
 */
bool xq_port_write(xq_engine *engine, xq_port_request *request, const xq_json *old, const xq_json *new,
                   bool is_strict);

/*
 * openapi.c: a port as a path of an OpenAPI document.
 */

typedef struct {
    const xq_port *port;
    const char *name;
    const char *path; /* below the location, percent-encoded */
    bool writes;
    bool explains;
    const char *security; /* as from xq_openapi_security; NULL for the document's own */
} xq_port_listing;

/* Add the port's path, with a parameter for each constraint that it takes, and the schema of its answer. */
void xq_port_openapi(xq_openapi *api, const xq_port_listing *listing);

#endif
