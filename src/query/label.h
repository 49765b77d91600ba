/* The labels of an enum, as people type them. */
#ifndef XQ_QUERY_LABEL_H
#define XQ_QUERY_LABEL_H

#include "catalog/type.h"

/*
 * The label of `type` that `text` means: itself or, failing that, the only one that differs from it in case.
 * With no such label, or if `type` is no enum, it is `text`, which may be NULL.
 */
const char *xq_enum_label(apr_pool_t *pool, const xq_type *type, const char *text);

#endif
