/* The parts of an OpenAPI 3.1 document that no language owns. */
#include "render/openapi.h"

#include "base/escape.h"
#include "base/json.h"
#include "base/text.h"
#include "render/format.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <stdarg.h>

xq_openapi *xq_openapi_new(apr_pool_t *pool)
{
    xq_openapi *api = XQ_NEW(pool, xq_openapi);

    *api = (xq_openapi){.pool = pool,
                        .paths = xq_list_new(pool),
                        .schemas = xq_list_new(pool),
                        .parameters = xq_list_new(pool),
                        .responses = xq_list_new(pool),
                        .schemes = xq_list_new(pool)};
    return api;
}

static xq_list *copy_members(apr_pool_t *pool, const xq_list *members)
{
    xq_list *copy = xq_list_copy(pool, members);

    XQ_EACH (const char, member, members) {
        xq_set(copy, member_index, apr_pstrdup(pool, member));
    }
    return copy;
}

xq_openapi *xq_openapi_copy(apr_pool_t *pool, const xq_openapi *api)
{
    xq_openapi *copy = XQ_NEW(pool, xq_openapi);

    *copy = (xq_openapi){pool,
                         api->explains,
                         copy_members(pool, api->paths),
                         copy_members(pool, api->schemas),
                         copy_members(pool, api->parameters),
                         copy_members(pool, api->responses),
                         copy_members(pool, api->schemes),
                         apr_pstrdup(pool, api->security)};
    return copy;
}

const char *xq_openapi_fill(const xq_openapi *api, const char *template, ...)
{
    xq_buffer out = xq_buffer_make(api->pool);
    va_list arguments;

    va_start(arguments, template);
    for (const char *at = template; *at; at++) {
        if (*at != '%') {
            xq_put_char(&out, (char)(*at == '\'' ? '"' : *at));
        }
        else if (*++at == 's') {
            const char *text = va_arg(arguments, const char *);

            xq_put_json_string(&out, text, strlen(text));
        }
        else if (*at == 'j') {
            xq_put(&out, va_arg(arguments, const char *));
        }
        else {
            xq_put(&out, xq_join(api->pool, va_arg(arguments, const xq_list *), ","));
        }
    }
    va_end(arguments);
    return xq_buffer_text(&out);
}

const char *xq_openapi_name(const xq_openapi *api, const char *name)
{
    xq_buffer out = xq_buffer_make(api->pool);

    xq_put_percent(&out, name, strlen(name), "_");
    for (char *mark = xq_buffer_text(&out); (mark = strchr(mark, '%'));) {
        *mark = '-';
    }
    return out.data;
}

const char *xq_openapi_schema(xq_openapi *api, const char *name, const char *schema)
{
    if (schema) {
        xq_push(api->schemas, xq_openapi_fill(api, "%s:%j", name, schema));
    }
    return xq_openapi_fill(api, "{'$ref':'#/components/schemas/%j'}", name);
}

static const char *json_type_of(const xq_type *type)
{
    switch (type->kind) {
    case XQ_BOOLEAN:
        return "boolean";
    case XQ_INTEGER:
        return "integer";
    case XQ_DECIMAL:
    case XQ_FLOAT:
        return "number";
    default:
        return type->element ? "array" : "string";
    }
}

static const char *enumeration(const xq_openapi *api, const xq_type *type, bool nullable)
{
    xq_list *values = xq_list_new(api->pool);

    XQ_EACH (const char, label, type->labels) {
        xq_push(values, xq_openapi_fill(api, "%s", label));
    }
    if (nullable) {
        xq_push(values, "null");
    }
    return xq_count(values) ? xq_openapi_fill(api, ",'enum':[%l]", values) : "";
}

/* What narrows a value beyond its JSON type, after a comma. */
static const char *refinement(const xq_openapi *api, const xq_type *type, const xq_style *style,
                              bool nullable)
{
    if (type->kind == XQ_ENUM) {
        return enumeration(api, type, nullable);
    }
    if (type->element) {
        /* A column's type does not say how many dimensions its arrays have. */
        return xq_openapi_fill(api, ",'items':{'anyOf':[{%j},{'type':'array'}]}",
                               xq_openapi_value(api, type->element, style, true));
    }
    if (type->kind == XQ_DATE || (type->kind == XQ_DATETIME && style->takes_times_as_utc)) {
        /* PostgreSQL's calendar reaches further than RFC 3339's. Generators lose the type of an anyOf here.
         */
        return xq_openapi_fill(api, ",'if':{'pattern':'infinity$| BC$|^[0-9]{5}'},'else':{'format':%s}",
                               type->kind == XQ_DATE ? "date" : "date-time");
    }
    if (type->kind == XQ_UUID) {
        return ",\"format\":\"uuid\"";
    }
    if (type->kind == XQ_INTEGER && type->oid != XQ_OID_NUMERIC) {
        return xq_openapi_fill(api, ",'format':%s", type->oid == XQ_OID_INT8 ? "int64" : "int32");
    }
    return "";
}

static const char *type_name(const xq_type *type)
{
    if (type->element) {
        return "array";
    }
    return xq_type_is_opaque(type) && type->decoded ? type->sql : xq_kind_name(type->kind);
}

const char *xq_openapi_value(const xq_openapi *api, const xq_type *type, const xq_style *style, bool nullable)
{
    bool may_be_nan = type->kind == XQ_DECIMAL || type->kind == XQ_FLOAT;
    const char *name = xq_openapi_fill(api, "'x-type':%s", type_name(type));

    if (type->kind == XQ_DOCUMENT) {
        return name;
    }
    if (may_be_nan && !style->hides_non_finite) {
        return xq_openapi_fill(api,
                               "%j,'anyOf':[{'type':'number'},{'enum':['NaN','Infinity','-Infinity'%j]}]",
                               name, nullable ? ",null" : "");
    }
    return xq_openapi_fill(api, nullable || may_be_nan ? "%j,'type':[%s,'null']%j" : "%j,'type':%s%j", name,
                           json_type_of(type), refinement(api, type, style, nullable));
}

const char *xq_openapi_value_apart(xq_openapi *api, const char *name, const xq_type *type,
                                   const xq_style *style, bool nullable)
{
    xq_openapi_schema(api, name, xq_openapi_fill(api, "{%j}", xq_openapi_value(api, type, style, nullable)));
    return xq_openapi_fill(api, "'x-type':%s,'$ref':'#/components/schemas/%j'", type_name(type), name);
}

const char *xq_openapi_comment(const xq_openapi *api, const char *comment)
{
    return comment ? xq_openapi_fill(api, "'description':%s,", comment) : "";
}

const char *xq_openapi_argument(const xq_openapi *api, const xq_type *type)
{
    const char *more = type->kind == XQ_ENUM ? enumeration(api, type, false) : "";

    if (type->kind == XQ_DATE || type->kind == XQ_DATETIME) {
        more = xq_openapi_fill(api, ",'format':%s", type->kind == XQ_DATE ? "date" : "date-time");
    }
    return xq_openapi_fill(api, "{'x-type':%s,'type':%s%j}", type_name(type),
                           type->element ? "string" : json_type_of(type), more);
}

const char *xq_openapi_parameter(const xq_openapi *api, const char *name, const char *description,
                                 const char *schema)
{
    return xq_openapi_fill(api, "{'name':%s,'in':'query','description':%s,'schema':%j}", name, description,
                           schema);
}

void xq_openapi_explain(xq_openapi *api, xq_list *parameters)
{
    api->explains = true;
    xq_push(parameters, xq_openapi_fill(api, "{'$ref':'#/components/parameters/explain'}"));
}

const char *xq_openapi_format(const xq_openapi *api)
{
    const xq_json *names = xq_json_strings(api->pool, xq_format_names(api->pool));

    return xq_openapi_parameter(
        api, "$format",
        "The format of the answer, with any options after semicolons. Only json, the default, is described "
        "here.",
        xq_openapi_fill(api, "{'type':'string','examples':%j}", xq_json_text(api->pool, names)));
}

const char *xq_openapi_answer(const xq_openapi *api, const char *description, const char *schema)
{
    return xq_openapi_fill(api, "'200':{'description':%s,'content':{'application/json':{'schema':%j}}}",
                           description, schema);
}

/* The name of the scheme for one of httpd's AuthTypes. Those that are not known here end in a session. */
static const char *scheme_of(const char *auth_type)
{
    static const char *const schemes[][2] = {
        {"basic", "basic"},        {"digest", "digest"},  {"gssapi", "negotiate"},
        {"kerberos", "negotiate"}, {"bearer", "bearer"},  {"jwt", "bearer"},
        {"oauth2", "bearer"},      {"oauth20", "bearer"}, {"auth-openidc", "bearer"}};

    for (int i = 0; i < XQ_LENGTH(schemes); i++) {
        if (apr_cstr_casecmp(auth_type, schemes[i][0]) == 0) {
            return schemes[i][1];
        }
    }
    return NULL;
}

const char *xq_openapi_security(xq_openapi *api, const char *auth_type, bool required)
{
    const char *scheme = auth_type ? scheme_of(auth_type) : NULL;
    const char *member;

    if (!auth_type) {
        return "[]";
    }
    member = scheme ? xq_openapi_fill(api, "%s:{'type':'http','scheme':%s}", scheme, scheme)
                    : xq_openapi_fill(api, "'session':{'type':'apiKey','in':'header','name':'Cookie',"
                                           "'description':'The cookie that logging in sets.'}");
    if (xq_index_of_text(api->schemes, member) < 0) {
        xq_push(api->schemes, member);
    }
    return xq_openapi_fill(api, required ? "[{%s:[]}]" : "[{},{%s:[]}]", scheme ? scheme : "session");
}

const char *xq_openapi_own_security(const xq_openapi *api, const char *security)
{
    return security && !xq_text_is(security, api->security) ? xq_openapi_fill(api, "'security':%j,", security)
                                                            : "";
}

const char *xq_openapi_any(const xq_openapi *api, const xq_list *schemas)
{
    return xq_count(schemas) == 1 ? xq_at(schemas, 0) : xq_openapi_fill(api, "{'anyOf':[%l]}", schemas);
}

static void add_explain(xq_openapi *api)
{
    const char *parameter = xq_openapi_parameter(
        api, "$explain",
        "Answer with an xquery.Explanation instead: the SQL and its plan. `analyze` also runs it.",
        xq_openapi_fill(api, "{'type':'string','enum':['plan','analyze']}"));

    xq_push(api->parameters, xq_openapi_fill(api, "'explain':%j", parameter));
    xq_openapi_schema(api, "xquery.Explanation",
                      xq_openapi_fill(api,
                                      "{'type':'object','required':['statements'],'properties':{"
                                      "'omitted':{'type':'integer'},"
                                      "'statements':{'type':'array','items':{"
                                      "'type':'object','required':['sql','parameters','plan'],'properties':{"
                                      "'sql':{'type':'string'},"
                                      "'parameters':{'type':'array','items':{'type':['string','null']}},"
                                      "'plan':{'type':'array','items':{'type':'string'}}}}}}}"));
}

void xq_put_openapi(xq_buffer *out, xq_openapi *api, const char *title, const char *location)
{
    if (api->explains) {
        add_explain(api);
    }
    xq_put(out, xq_openapi_fill(api,
                                "{'openapi':'3.1.0','info':{'title':%s,'version':%s},'servers':[{'url':%s}],"
                                "'security':%j,'paths':{%l},'components':{'schemas':{%l},'parameters':{%l},"
                                "'responses':{%l},'securitySchemes':{%l}}}",
                                title, PACKAGE_VERSION, *location ? location : "/",
                                api->security ? api->security : "[]", api->paths, api->schemas,
                                api->parameters, api->responses, api->schemes));
}
