/*
 * The extension properties that a location has: declared, built in and stored, in that order of precedence.
 * One whose type the location cannot see does not exist there.
 */
#ifndef XQ_EMQL_REGISTRY_H
#define XQ_EMQL_REGISTRY_H

#include "catalog/extension.h"
#include "lang/emql/emql.h"
#include "lang/mql/model.h"

const xq_emql_host *xq_emql_host_of(const xq_mql *m);

/*
 * The property written as an id, as `@name` or, in a clause of `type`, as a bare name; NULL if there is none.
 * `type` may be NULL. It may read the stored ones, once for a request, and so also gives NULL if that fails.
 */
const xq_extension *xq_registry_find(xq_mql *m, const xq_mql_type *type, const char *name);

/* Every property, in no order; or fails, with NULL. */
xq_list *xq_registry_all(xq_mql *m);

/* Take these for the stored ones, which the caller has read under a lock. */
void xq_registry_use_stored(xq_mql *m, const xq_list *stored);

/* Fail unless `uri` is a registered `builtin:` or an allowed URL. `id` is the property's. */
bool xq_registry_check_uri(xq_mql *m, const xq_mql_path *path, const char *id, const char *uri);

#endif
