/*
 * MQL's and comprehensions' handlers as paths of an OpenAPI document. A result has the shape of its query, so
 * only what surrounds it is described.
 */
#include "http/service/openapi.h"

#include "base/text.h"
#include "http/service/services.h"

static const char mql_envelope[] =
    "{'type':'object','required':['query'],'properties':{"
    "'query':{'anyOf':[{'type':'object','additionalProperties':true},"
    "{'type':'array','items':{'type':'object','additionalProperties':true}}]},"
    "'cursor':{'type':['boolean','string']},'escape':{'enum':['html',false]},"
    "'uniqueness_failure':{'type':'string','enum':['hard','soft']},'extended':{'type':'boolean'}},"
    "'additionalProperties':true}";

static const char mql_response[] =
    "{'description':'A query that fails is still a 200: read code. With queries, each has its own key.',"
    "'type':'object','required':['code','status','transaction_id'],'properties':{"
    "'code':{'type':'string'},'status':{'type':'string'},'transaction_id':{'type':'string'},"
    "'result':{},'cursor':{'type':['string','boolean']},"
    "'messages':{'type':'array','items':{'type':'object','required':['code','message'],'properties':{"
    "'code':{'type':'string'},'message':{'type':'string'},'path':{'type':'string'},'query':{},"
    "'info':{'type':'object','additionalProperties':true}}}}},'additionalProperties':true}";

static const char comprehension_request[] =
    "{'description':'Any other key is a named value.','type':'object','required':['q'],'properties':{"
    "'q':{'type':'string'},'ordering':{'type':'string'},'limit':{'type':['integer','null']},"
    "'offset':{'type':['integer','null']},'step':{'type':['integer','null']},'describe':{'type':'boolean'}},"
    "'additionalProperties':true}";

static const char comprehension_response[] =
    "{'description':'With describe, it has the parts of the query instead.','type':'object',"
    "'properties':{'result':{}},'additionalProperties':true}";

static const char comprehension_error[] =
    "{'type':'object','required':['error'],'properties':{'error':{'type':'object','required':['type','"
    "message'],"
    "'properties':{'type':{'type':'string'},'message':{'type':'string'},'position':{'type':'integer'}}}}}";

/* A parameter of a GET. A list of them ends with one that has no name. */
typedef struct {
    const char *name;
    const char *schema;
    const char *meaning;
} parameter;

static const char text[] = "{'type':'string'}";

static const parameter mql_parameters[] = {
    {"query", text, "A query or its envelope, as JSON."},
    {"queries", text, "Instead, a JSON object of envelopes by name."},
    {"cursor", text, "true for the first page, and then the cursor of the last answer."},
    {"escape", "{'type':'string','enum':['html','false']}",
     "Whether text is escaped for HTML, as by default."},
    {"uniqueness_failure", "{'type':'string','enum':['hard','soft']}",
     "With soft, the first of several matches."},
    {"extended", "{'type':'boolean'}", "Whether this is Extended MQL."},
    {0}};

static const parameter comprehension_parameters[] = {
    {"q", text, "A Python generator expression. Any other parameter is a named value."},
    {"ordering", text, "A lambda to sort by."},
    {"limit", "{'type':'integer'}", "The most results to give."},
    {"offset", "{'type':'integer'}", "The results to pass over."},
    {0}};

/* A component, which two locations of one handler share. */
typedef struct {
    const char *name;
    const char *schema;
} component;

static const struct {
    const xq_service *service;
    const char *summary;
    const parameter *parameters; /* NULL if it only takes a POST, and writes */
    component request, response, error;
} services[] = {{&xq_mqlread_service,
                 "Read by MQL",
                 mql_parameters,
                 {"xquery.MqlEnvelope", mql_envelope},
                 {"xquery.MqlResponse", mql_response},
                 {"xquery.MqlResponse", mql_response}},
                {&xq_mqlwrite_service,
                 "Declare or remove an extension property of MQL",
                 NULL,
                 {"xquery.MqlEnvelope", mql_envelope},
                 {"xquery.MqlResponse", mql_response},
                 {"xquery.MqlResponse", mql_response}},
                {&xq_comprehension_service,
                 "Read by a comprehension",
                 comprehension_parameters,
                 {"xquery.Comprehension", comprehension_request},
                 {"xquery.ComprehensionResult", comprehension_response},
                 {"xquery.ComprehensionError", comprehension_error}}};

static const char *refer_to(xq_openapi *api, component c)
{
    const char *schema = xq_openapi_fill(api, c.schema);
    bool is_known = xq_index_of_text(api->schemas, xq_openapi_fill(api, "%s:%j", c.name, schema)) >= 0;

    return xq_openapi_schema(api, c.name, is_known ? NULL : schema);
}

static xq_list *parameters_of(xq_openapi *api, const parameter *own, const xq_config *config)
{
    xq_list *all = xq_list_new(api->pool);

    for (; own->name; own++) {
        xq_push(all, xq_openapi_parameter(api, own->name, own->meaning, xq_openapi_fill(api, own->schema)));
    }
    xq_push(all, xq_openapi_format(api));
    if (config->explain == 1) {
        xq_openapi_explain(api, all);
    }
    return all;
}

static void add_path(xq_openapi *api, const xq_service_listing *listing, int index)
{
    const char *language = services[index].service->language;
    const char *name = xq_openapi_name(api, xq_join(api->pool, xq_split(api->pool, listing->path, '/'), "_"));
    const char *common = xq_openapi_fill(
        api,
        "%j'tags':[%s],'summary':%s,'responses':{%j,'default':{'description':'What went wrong.',"
        "'content':{'application/json':{'schema':%j}}}}",
        xq_openapi_own_security(api, listing->security), language, services[index].summary,
        xq_openapi_answer(api, "The answer.", refer_to(api, services[index].response)),
        refer_to(api, services[index].error));
    xq_list *operations =
        XQ_LIST(api->pool, xq_openapi_fill(api,
                                           "'post':{'operationId':'post%j',%j,'requestBody':{'required':true,"
                                           "'content':{'application/json':{'schema':%j}}}}",
                                           name, common, refer_to(api, services[index].request)));

    if (services[index].parameters) {
        xq_push(operations,
                xq_openapi_fill(api, "'get':{'operationId':'ask%j',%j,'parameters':[%l]}", name, common,
                                parameters_of(api, services[index].parameters, listing->config)));
    }
    xq_push(api->paths, xq_openapi_fill(api, "%s:{%l}", listing->path, operations));
}

/* A collection may have the name of a location, which then takes its requests. */
static void drop_path(xq_openapi *api, const char *path)
{
    const char *key = xq_openapi_fill(api, "%s:", path);

    XQ_EACH (const char, member, api->paths) {
        if (strncmp(member, key, strlen(key)) == 0) {
            xq_set(api->paths, member_index, xq_at(api->paths, xq_count(api->paths) - 1));
            apr_array_pop(api->paths);
        }
    }
}

void xq_describe_service(xq_openapi *api, const xq_service_listing *listing)
{
    for (int i = 0; i < XQ_LENGTH(services); i++) {
        if (xq_text_is(listing->handler, services[i].service->handler)
            && (services[i].parameters || listing->config->writes == 1)) {
            drop_path(api, listing->path);
            add_path(api, listing, i);
        }
    }
}
