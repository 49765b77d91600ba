/* Forms sent as multipart/form-data (RFC 7578). */
#ifndef XQ_BASE_MULTIPART_H
#define XQ_BASE_MULTIPART_H

#include "base/form.h"

/*
 * The xq_form_fields of a terminated `body`, whose Content-Type header is `type`. A file is a field like any
 * other. Fails with XQ_ERR_INPUT if the form is malformed, and with XQ_ERR_LIMIT past XQ_MAX_LIST fields.
 */
xq_list *xq_multipart_parse(apr_pool_t *pool, const char *type, const char *body, xq_error *error);

#endif
