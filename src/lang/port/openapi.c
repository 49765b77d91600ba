/* A port as a path of an OpenAPI document. */
#include "lang/port/port.h"

#include "base/text.h"
#include "query/inside.h"

#include <apr_strings.h>

/* The parameters of one arm. */
typedef struct {
    const xq_openapi *api;
    xq_list *parameters;
    const char *path;
    const xq_list *filters; /* the arm's own, which hide built-in operators */
} arm_parameters;

static const struct {
    const char *name;
    const char *description;
} comparisons[] = {{"lt", "Keep the rows where it is less."},
                   {"le", "Keep the rows where it is less or equal."},
                   {"gt", "Keep the rows where it is greater."},
                   {"ge", "Keep the rows where it is greater or equal."}};

static bool has_identity(const xq_arm *arm)
{
    return xq_arm_is_entity(arm) && arm->expr->type->table->identity;
}

static const char *arm_schema(const xq_openapi *api, const xq_arm *arm, bool is_input);

/* In a write any field may be left out, and unknown ones are ignored. */
static const char *record_schema(const xq_openapi *api, const xq_arm *arm, bool is_input)
{
    bool nullable = arm->kind == XQ_ARM_FACET || arm->kind == XQ_ARM_JOIN;
    xq_list *properties = xq_list_new(api->pool);
    xq_list *names = xq_list_new(api->pool);

    if (has_identity(arm)) {
        xq_push(names, "\"id\"");
        xq_push(properties,
                xq_openapi_fill(api, "'id':{%j}",
                                xq_openapi_value(api, arm->expr->type, &xq_port_style, is_input)));
    }
    XQ_EACH (const xq_arm, inner, arm->arms) {
        xq_push(names, xq_openapi_fill(api, "%s", inner->name));
        xq_push(properties, xq_openapi_fill(api, "%s:%j", inner->name, arm_schema(api, inner, is_input)));
    }
    return xq_openapi_fill(
        api, "{%j'type':%j,'properties':{%l}%j}",
        xq_openapi_comment(api, xq_arm_is_entity(arm) ? arm->expr->type->table->comment : NULL),
        nullable ? "[\"object\",\"null\"]" : "\"object\"", properties,
        is_input ? "" : xq_openapi_fill(api, ",'required':[%l],'additionalProperties':false", names));
}

static bool may_be_null(const xq_arm *arm)
{
    if (arm->kind == XQ_ARM_COLUMN) {
        return !arm->column->not_null;
    }
    return arm->expr->nullable;
}

static const char *arm_schema(const xq_openapi *api, const xq_arm *arm, bool is_input)
{
    if (arm->select) {
        return xq_openapi_fill(api, "{'type':'array','items':%j}", record_schema(api, arm, is_input));
    }
    if (is_input && arm->kind == XQ_ARM_JOIN) {
        /* A write takes it as a link: an identity, or a record that has one. */
        return xq_openapi_fill(
            api, "{'anyOf':[{'type':['string','null']},{'type':'object','additionalProperties':true}]}");
    }
    if (arm->arms) {
        return record_schema(api, arm, is_input);
    }
    return xq_openapi_fill(api, "{%j%j%j}",
                           xq_openapi_comment(api, arm->kind == XQ_ARM_COLUMN ? arm->column->comment : NULL),
                           xq_openapi_value(api, arm->expr->type, &xq_port_style, may_be_null(arm)),
                           arm->kind == XQ_ARM_CALCULATION ? ",\"readOnly\":true" : "");
}

static void add_parameter(const arm_parameters *to, const char *operation, const char *description,
                          const char *schema)
{
    const char *name = operation ? apr_pstrcat(to->api->pool, to->path, ":", operation, NULL) : to->path;

    xq_push(to->parameters, xq_openapi_parameter(to->api, name, description, schema));
}

static void add_operator(const arm_parameters *to, const char *operation, const char *description,
                         const char *schema)
{
    XQ_EACH (const xq_port_filter, filter, to->filters) {
        if (strcmp(filter->name, operation ? operation : "eq") == 0) {
            return;
        }
    }
    add_parameter(to, operation, description, schema);
}

static const xq_type *contained_in(const xq_type *type)
{
    if (xq_is_range(type)) {
        return ((const xq_type_field *)xq_at(type->fields, 0))->type;
    }
    return type->element ? type->element : &xq_type_text;
}

static void add_value_operators(const arm_parameters *to, const xq_type *type)
{
    const char *argument = xq_openapi_argument(to->api, type);
    bool compares = xq_port_can_order(type);

    for (int i = 0; compares && i < XQ_LENGTH(comparisons); i++) {
        add_operator(to, comparisons[i].name, comparisons[i].description, argument);
    }
    if (xq_port_can_contain(type)) {
        add_operator(to, "contains",
                     "Keep the rows where it holds this: text in any case, an element, or words.",
                     xq_openapi_argument(to->api, contained_in(type)));
    }
    if (type->ordered) {
        add_operator(to, "sort", "Order the rows by it.",
                     xq_openapi_fill(to->api, "{'type':'string','enum':['asc','desc']}"));
    }
}

static void add_filters(const arm_parameters *to)
{
    apr_pool_t *pool = to->api->pool;

    XQ_EACH (const xq_port_filter, filter, to->filters) {
        const char *count = apr_itoa(pool, xq_count(filter->parameters));

        if (xq_count(filter->parameters) == 0) {
            add_parameter(to, filter->name, "A filter of the port. It takes no argument: leave it empty.",
                          xq_openapi_fill(to->api, "{'type':'string','maxLength':0}"));
            continue;
        }
        add_parameter(
            to, filter->name,
            apr_pstrcat(pool, "A filter of the port. Its arguments, in order: ",
                        xq_join(pool, filter->parameters, ", "), ".", NULL),
            xq_openapi_fill(to->api, "{'type':'array','items':{'type':'string'},'minItems':%j,'maxItems':%j}",
                            count, count));
    }
}

static void add_constraints(const xq_openapi *api, xq_list *parameters, const xq_arm *arm, const char *path)
{
    arm_parameters to = {api, parameters, path, arm->item ? arm->item->filters : xq_list_new(api->pool)};
    const xq_type *type = arm->expr->type;
    const char *count = xq_openapi_fill(api, "{'type':'integer','minimum':0}");

    if (xq_arm_is_entity(arm) ? has_identity(arm) : type->ordered) {
        add_operator(&to, NULL, "Keep the rows where it is one of these.",
                     xq_openapi_fill(api, "{'type':'array','items':%j}", xq_openapi_argument(api, type)));
    }
    if (arm->select) {
        add_operator(&to, "top", "Keep at most this many rows of each list.", count);
        add_operator(&to, "skip", "Skip this many rows of each list.", count);
    }
    else {
        add_operator(&to, "null", "Keep the rows where it is null or, with false, the others.",
                     xq_openapi_argument(api, &xq_type_boolean));
    }
    if (arm->kind == XQ_ARM_COLUMN || arm->kind == XQ_ARM_CALCULATION) {
        add_value_operators(&to, type);
    }
    add_filters(&to);
    XQ_EACH (const xq_arm, inner, arm->arms) {
        add_constraints(api, parameters, inner, apr_pstrcat(api->pool, path, ".", inner->name, NULL));
    }
}

static xq_list *parameters_of(const xq_openapi *api, const xq_port *port)
{
    arm_parameters root = {api, xq_list_new(api->pool), "", NULL};

    XQ_EACH (const xq_port_item, parameter, port->parameters) {
        const xq_type *type = parameter->type == &xq_type_untyped ? &xq_type_text : parameter->type;

        add_parameter(&root, parameter->name,
                      apr_pstrcat(api->pool, "A parameter of the port. Its default is ",
                                  parameter->fallback ? parameter->fallback : "null", ".", NULL),
                      xq_openapi_argument(api, type));
    }
    XQ_EACH (const xq_arm, arm, port->root->arms) {
        if (arm->kind == XQ_ARM_TRUNK) {
            add_constraints(api, root.parameters, arm, arm->name);
        }
    }
    add_parameter(
        &root, "FORMAT", "The format of the answer. Without it, Accept chooses. Only JSON is described here.",
        xq_openapi_fill(api, "{'type':'string','examples':['application/json','text/csv','ndjson','xlsx',"
                             "'text/tab-separated-values','application/xml','text/html','text/plain']}"));
    return root.parameters;
}

static const char *responses(const xq_openapi *api, const char *schema)
{
    return xq_openapi_fill(api,
                           "{%j,'default':{'description':'What went wrong.','content':{"
                           "'text/plain':{'schema':{'type':'string'}}}}}",
                           xq_openapi_answer(api, "The rows of the port.", schema));
}

static const char *request_body(xq_openapi *api, const xq_port_listing *listing, const char *name)
{
    const char *slices = "";

    if (listing->writes) {
        const char *slice = xq_openapi_schema(api, apr_pstrcat(api->pool, name, ".slice", NULL),
                                              record_schema(api, listing->port->root, true));

        slices = xq_openapi_fill(api, ",'old':%j,'new':%j", slice, slice);
    }
    return xq_openapi_fill(api,
                           "{'required':true,'content':{'application/json':{'schema':{"
                           "'type':'object','additionalProperties':false,'properties':{"
                           "'constraints':{'type':'array','items':{'type':['array','string']}},"
                           "'parameters':{'type':'object','additionalProperties':true}%j}}}}}",
                           slices);
}

void xq_port_openapi(xq_openapi *api, const xq_port_listing *listing)
{
    const char *name = xq_openapi_name(api, listing->name);
    xq_list *parameters = parameters_of(api, listing->port);
    const char *answer =
        responses(api, xq_openapi_schema(api, name, record_schema(api, listing->port->root, false)));
    const char *security = xq_openapi_own_security(api, listing->security);

    if (listing->explains) {
        xq_openapi_explain(api, parameters);
    }
    xq_push(
        api->paths,
        xq_openapi_fill(
            api,
            "%s:{'x-port':%s,'x-schema':%s,'parameters':[%l],"
            "'get':{%j'operationId':'get_%j','tags':[%s],'summary':'Read the port','responses':%j},"
            "'post':{%j'operationId':'post_%j','tags':[%s],'summary':%s,'requestBody':%j,'responses':%j}}",
            listing->path, listing->name, name, parameters, security, name, listing->name, answer, security,
            name, listing->name,
            listing->writes ? "Read with constraints in the body, or replace old by new"
                            : "Read with constraints in the body",
            request_body(api, listing, name), answer));
}
