/* The parts of an OpenAPI 3.1 document that no language owns. Every result is JSON text. */
#ifndef XQ_RENDER_OPENAPI_H
#define XQ_RENDER_OPENAPI_H

#include "query/query.h"

/* A document in the making. The lists hold members of JSON objects: `"name":value`. */
typedef struct {
    apr_pool_t *pool;
    bool explains; /* some path takes $explain */
    xq_list *paths;
    xq_list *schemas;
    xq_list *parameters;
    xq_list *responses;
    xq_list *schemes;     /* of security */
    const char *security; /* what a path demands unless it says otherwise; NULL for nothing */
} xq_openapi;

xq_openapi *xq_openapi_new(apr_pool_t *pool);

/* A copy that lies wholly in `pool`, and can be added to. */
xq_openapi *xq_openapi_copy(apr_pool_t *pool, const xq_openapi *api);

/*
 * Fill in a template, in which `'` stands for `"`. `%s` takes text, and writes it as a JSON string; `%j`
 * takes JSON text; `%l` takes a list of JSON texts, and writes commas between them.
 */
const char *xq_openapi_fill(const xq_openapi *api, const char *template, ...);

/* A component's name that differs for each `name`, in the few characters that OpenAPI allows there. */
const char *xq_openapi_name(const xq_openapi *api, const char *name);

/* Add a schema under such a name, and return a reference to it. With `schema` NULL, only refer to it. */
const char *xq_openapi_schema(xq_openapi *api, const char *name, const char *schema);

/* The keywords, without braces, for a value of `type` as `style` writes it. `x-type` names the type. */
const char *xq_openapi_value(const xq_openapi *api, const xq_type *type, const xq_style *style,
                             bool nullable);

/* The same, but that the keywords refer to a schema of their own, which is added as `name`. */
const char *xq_openapi_value_apart(xq_openapi *api, const char *name, const xq_type *type,
                                   const xq_style *style, bool nullable);

/* The keyword `description` and a comma, for a COMMENT ON; nothing if that is NULL. */
const char *xq_openapi_comment(const xq_openapi *api, const char *comment);

/* The schema of an argument that is read as `type`. */
const char *xq_openapi_argument(const xq_openapi *api, const xq_type *type);

/* A parameter of the query string. */
const char *xq_openapi_parameter(const xq_openapi *api, const char *name, const char *description,
                                 const char *schema);

/* Add $explain to `parameters`. */
void xq_openapi_explain(xq_openapi *api, xq_list *parameters);

/* The parameter $format, for the formats that have a name. */
const char *xq_openapi_format(const xq_openapi *api);

/*
 * The response 200, with one JSON `schema`. Other formats and $explain are left to their parameters, as a
 * generator would give the answer a union of all their types, through which no field can be reached.
 */
const char *xq_openapi_answer(const xq_openapi *api, const char *description, const char *schema);

/*
 * The security requirement for a path under that AuthType, which may be NULL for none. Its scheme is added to
 * the document. A login that is not `required` may be so for some methods or clients.
 */
const char *xq_openapi_security(xq_openapi *api, const char *auth_type, bool required);

/* The keyword `security` and a comma, for an operation; nothing if that is NULL, or the document's own. */
const char *xq_openapi_own_security(const xq_openapi *api, const char *security);

/* A schema that allows any of `schemas`. */
const char *xq_openapi_any(const xq_openapi *api, const xq_list *schemas);

/* Append the whole document, for the paths below `location`, which is percent-encoded. */
void xq_put_openapi(xq_buffer *out, xq_openapi *api, const char *title, const char *location);

#endif
