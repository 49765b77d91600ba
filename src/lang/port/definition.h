/* A port's definition as written: checked for form, but not yet against any database. */
#ifndef XQ_LANG_PORT_DEFINITION_H
#define XQ_LANG_PORT_DEFINITION_H

#include "catalog/type.h"
#include "syntax/parser.h"

/* An expression, and its source for :DESCRIBE. */
typedef struct {
    const xq_node *node;
    const char *source;
} xq_formula;

/* A custom constraint operator: `name($a, $b) := expression`. */
typedef struct {
    const char *name;
    xq_list *parameters; /* their names */
    xq_formula body;
} xq_port_filter;

typedef struct {
    enum {
        XQ_ITEM_ENTITY,
        XQ_ITEM_CALCULATION,
        XQ_ITEM_PARAMETER
    } kind;
    int line;
    xq_list *path; /* the names of the arms that lead to its parent */
    const char *name;
    xq_formula formula; /* an entity's mask, if it has one; a calculation's expression, less its title */

    xq_list *filters; /* of xq_port_filter */
    xq_list *select;  /* names and patterns */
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

#endif
