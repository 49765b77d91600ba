/* Extended MQL's extension properties, as directives declare them and the store keeps them. */
#ifndef XQ_CATALOG_EXTENSION_H
#define XQ_CATALOG_EXTENSION_H

#include "base/list.h"

/* The two namespaces that are no table's type. */
#define XQ_GLOBAL_NAMESPACE "/freebase/emql"
#define XQ_OBJECT_NAMESPACE "/type/object"

typedef enum {
    XQ_PRE,
    XQ_FETCH,
    XQ_REDUCE,
    XQ_HELP,
    XQ_PHASES
} xq_phase;

extern const char *const xq_phase_names[XQ_PHASES];

typedef struct {
    const char *id;    /* `space`, a slash, and `name` */
    const char *space; /* a type's id, or one of the namespaces above */
    const char *name;
    const char *uri;
    bool phases[XQ_PHASES];
    const xq_list *api_key_names;
    bool stored; /* by mqlwrite */
} xq_extension;

/* An extension with the default phases. The strings are not copied. */
xq_extension *xq_extension_new(apr_pool_t *pool, const char *space, const char *name, const char *uri);

/* The same from an id or `@name`; NULL if `property` is neither. */
xq_extension *xq_extension_parse(apr_pool_t *pool, const char *property, const char *uri);

/* Whether `name` matches [A-Za-z_][A-Za-z0-9_]*. */
bool xq_is_extension_name(const char *name);

/* The phase called `name`, or XQ_PHASES. */
xq_phase xq_phase_named(const char *name);

#endif
