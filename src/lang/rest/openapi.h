/* The collections as paths of an OpenAPI document. */
#ifndef XQ_LANG_REST_OPENAPI_H
#define XQ_LANG_REST_OPENAPI_H

#include "query/bind.h"
#include "render/openapi.h"

/* Add a collection and its items for each table of the catalog that a path can name, and the search. */
void xq_rest_openapi(xq_openapi *api, const xq_binder *b, bool explains);

#endif
