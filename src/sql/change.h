/* Translating the statements of a write. */
#ifndef XQ_SQL_CHANGE_H
#define XQ_SQL_CHANGE_H

#include "query/change.h"
#include "sql/translate.h"

/* The statement for a change. `parameters` is as in xq_query. Fails as xq_translate does. */
const xq_statement *xq_translate_change(apr_pool_t *pool, const xq_change *change, apr_hash_t *parameters,
                                        xq_error *error);

#endif
