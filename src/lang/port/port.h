/* A port bound to a catalog: a tree of arms. It never changes, so requests and threads share it. */
#ifndef XQ_LANG_PORT_PORT_H
#define XQ_LANG_PORT_PORT_H

#include "lang/port/definition.h"
#include "query/bind.h"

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

/* The condition of one of an entity's filters, with a literal for each of its parameters. */
const xq_expr *xq_port_filter_condition(xq_binder *b, const xq_port *port, const xq_arm *arm,
                                        const xq_port_filter *filter, const xq_list *arguments);

/* The answer to :DESCRIBE, as JSON. */
void xq_port_describe(xq_buffer *out, const xq_port *port);

#endif
