/*
 * The schema as objects. Each is a JSON array of cells, and all of a family reach PostgreSQL as one bind
 * parameter. So they are filtered, sorted, counted and paged by the code that does it for rows.
 */
#ifndef XQ_LANG_MQL_SCHEMA_H
#define XQ_LANG_MQL_SCHEMA_H

#include "lang/mql/model.h"

#define XQ_MQL_OWN_DOMAIN "/type"

/* The types of that domain. The table ends with an entry that has no id. */
extern const xq_mql_type xq_mql_own_types[];

/* The one type of a family; NULL for XQ_MQL_ROWS and XQ_MQL_VALUES, which have many. */
const xq_mql_type *xq_mql_family_type(xq_mql_family family);

typedef enum {
    XQ_MQL_AT_ID,
    XQ_MQL_AT_NAME,
    XQ_MQL_AT_PARENT, /* a type's domain, a property's schema, an API key's extension */
    XQ_MQL_AT_LISTER, /* the type among whose `properties` a property is */
    XQ_MQL_AT_DEFAULT_PROPERTY,
    XQ_MQL_AT_EXPECTED_TYPE,
    XQ_MQL_AT_REVERSE,
    XQ_MQL_AT_MASTER,
    XQ_MQL_AT_URI,
    XQ_MQL_AT_UNLISTED, /* the rest are booleans. This one: found only by id, or through a link */
    XQ_MQL_AT_UNIQUE,
    XQ_MQL_AT_PRE,
    XQ_MQL_AT_FETCH,
    XQ_MQL_AT_REDUCE,
    XQ_MQL_AT_HELP,
    XQ_MQL_CELLS
} xq_mql_cell;

/* A value in the cell `from`; or, with a target, a link to the objects whose cell `to` equals that. */
typedef struct xq_mql_schema_property {
    const char *name;
    xq_mql_family origin;
    xq_mql_cell from;
    xq_mql_family target; /* XQ_MQL_VALUES for none */
    xq_mql_cell to;
} xq_mql_schema_property;

/* The table ends with an entry that has no name. */
extern const xq_mql_schema_property xq_mql_schema_properties[];

/* The family whose objects include those of `family`: an extension is a property too. */
static inline xq_mql_family xq_mql_wider_family(xq_mql_family family)
{
    return family == XQ_MQL_EXTENSIONS ? XQ_MQL_PROPERTIES : family;
}

static inline bool xq_mql_schema_has(const xq_mql_type *type, const xq_mql_schema_property *property)
{
    return property->origin == type->family || property->origin == xq_mql_wider_family(type->family);
}

/* All domains, types, properties (extensions among them) or API keys, as an array. */
const xq_expr *xq_mql_schema_objects(xq_mql *m, xq_mql_family family);

/* A cell of an element of such an array, as text or a boolean. */
const xq_expr *xq_mql_cell_of(xq_binder *b, const xq_expr *object, xq_mql_cell cell);

#endif
