/* The two queries of mqlwrite, which create an extension property and update its phases. */
#ifndef XQ_EMQL_WRITE_H
#define XQ_EMQL_WRITE_H

#include "lang/emql/registry.h"

/*
 * Work out what `query` does to `stored`, the xq_extensions in the table, and return its result; or fail,
 * with NULL. `*changed` is set to the one to store, or to NULL if nothing changes.
 */
const xq_json *xq_emql_write(xq_mql *m, const xq_json *query, const xq_list *stored,
                             const xq_extension **changed);

#endif
