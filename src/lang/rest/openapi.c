/* The collections as paths of an OpenAPI document. */
#include "lang/rest/rest.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/entity/entity.h"
#include "lang/rest/internal.h"

#include <apr_strings.h>

typedef struct {
    xq_openapi *api;
    bool explains;
    apr_hash_t *segments; /* a table's `sql` to the name of its collection, if it has one */
    apr_hash_t *security;
} description;

/* The properties of an item. A column and a link may share a name, which then has either's schema. */
typedef struct {
    xq_list *names;
    xq_list *schemas; /* for each name, a list */
} properties;

enum {
    LISTS = XQ_RESOURCE_COLLECTION | XQ_RESOURCE_SEARCH,
    ALL = LISTS | XQ_RESOURCE_ITEM
};

static const char any_text[] = "{'type':'string'}";
static const char any_count[] = "{'type':'integer','minimum':0,'maximum':2147483647}";

static const struct {
    const char *name;
    int resources;
    const char *schema;
    const char *meaning;
} options[] = {
    {"tql", LISTS, any_text, "A TQL condition with any ORDER BY, or an aggregation."},
    {"$filter", XQ_RESOURCE_COLLECTION, any_text, "An OData condition."},
    {"$orderby", LISTS, any_text,
     "Expressions to sort a collection by, or results to sort groups by, each with asc or desc."},
    {"$top", LISTS,
     "{'anyOf':[{'type':'integer','minimum':0,'maximum':2147483647},{'type':'string','enum':['all']}]}",
     "The size of a page; 25 by default."},
    {"$skip", LISTS, any_count, "The number of rows before the page."},
    {"$cursor", XQ_RESOURCE_COLLECTION, any_text,
     "With true, Next finds its page by keys, and has a cursor here."},
    {"$inlinecount", LISTS, "{'type':'string','enum':['allpages','estimated','none']}",
     "How Total is found."},
    {"$count", LISTS, "{'type':'boolean'}", "Another spelling of $inlinecount."},
    {"$expand", ALL, any_text, "The links whose rows to put inside each item."},
    {"$select", ALL, any_text, "The columns to give; all by default."}};

static const char *segment_of(const description *d, const xq_table *table)
{
    return apr_hash_get(d->segments, table->sql, APR_HASH_KEY_STRING);
}

/* The name of a table's schema and operations. */
static const char *component_of(const description *d, const xq_table *table)
{
    const char *segment = segment_of(d, table);

    return xq_openapi_name(d->api, segment ? segment : table->sql);
}

static const char *item_reference(const description *d, const xq_table *table)
{
    return xq_openapi_schema(d->api, component_of(d, table), NULL);
}

static void add_property(const description *d, properties *to, const char *name, const char *schema)
{
    int index = xq_index_of_text(to->names, name);

    if (index >= 0) {
        xq_push(xq_at(to->schemas, index), schema);
        return;
    }
    xq_push(to->names, name);
    xq_push(to->schemas, XQ_LIST(d->api->pool, schema));
}

/* A spelling that every language of expressions can write, if there is one. */
static const char *spelling_of(const xq_name *name)
{
    return name->label ? name->label : name->exact;
}

static const char *value_of(const description *d, const xq_table *table, const xq_column *column)
{
    xq_openapi *api = d->api;
    const char *name = column->name.exact;

    /* openapi-typescript fails on a union that lies under a name with a percent sign. */
    if (strchr(name, '%')) {
        name = apr_pstrcat(api->pool, component_of(d, table), ".", xq_openapi_name(api, name), NULL);
        return xq_openapi_value_apart(api, name, column->type, &xq_entity_style, !column->not_null);
    }
    return xq_openapi_value(api, column->type, &xq_entity_style, !column->not_null);
}

static void add_column(const description *d, properties *to, const xq_table *table, const xq_column *column)
{
    add_property(d, to, column->name.exact,
                 xq_openapi_fill(d->api, "{'x-column':%s,%j%j}", spelling_of(&column->name),
                                 xq_openapi_comment(d->api, column->comment), value_of(d, table, column)));
}

/* An expansion's key is whichever of the link's names the request used. */
static void add_link(const description *d, properties *to, xq_list *listed, const xq_link *link)
{
    const char *schema =
        xq_openapi_fill(d->api,
                        link->plural ? "{'description':'With $expand.','type':'array','items':%j}"
                                     : "{'description':'With $expand.','anyOf':[%j,{'type':'null'}]}",
                        item_reference(d, link->target));

    for (int i = 0; i < XQ_LENGTH(link->names); i++) {
        if (link->holds[i] != XQ_NOT_HELD) {
            add_property(d, to, link->names[i].exact, schema);
        }
    }
    if (segment_of(d, link->target)) {
        xq_push(listed, xq_openapi_fill(d->api, "{'name':%s,'collection':%s,'plural':%j}",
                                        spelling_of(xq_link_name(link)), segment_of(d, link->target),
                                        link->plural ? "true" : "false"));
    }
}

/* $select may leave out any column, so none is required. */
static void add_item_schema(const description *d, const xq_table *table)
{
    xq_openapi *api = d->api;
    properties all = {xq_list_new(api->pool), xq_list_new(api->pool)};
    xq_list *members = xq_list_new(api->pool);
    xq_list *links = xq_list_new(api->pool);
    const char *segment = segment_of(d, table);

    XQ_EACH (const xq_column, column, table->columns) {
        add_column(d, &all, table, column);
    }
    XQ_EACH (const xq_link, link, table->links) {
        add_link(d, &all, links, link);
    }
    if (table->identity) {
        add_property(d, &all, "Id", xq_openapi_fill(api, any_text));
        add_property(d, &all, "Self", xq_openapi_fill(api, "{'type':'string','format':'uri'}"));
        add_property(d, &all, "EntityType",
                     xq_openapi_fill(api, "{'description':'In a search.','type':'string','const':%s}",
                                     xq_entity_type(api->pool, table)));
    }
    XQ_EACH (const char, name, all.names) {
        xq_push(members,
                xq_openapi_fill(api, "%s:%j", name, xq_openapi_any(api, xq_at(all.schemas, name_index))));
    }
    xq_openapi_schema(api, component_of(d, table),
                      xq_openapi_fill(api,
                                      "{'title':%s,%j%j'x-links':[%l],'type':'object','properties':{%l},"
                                      "'required':[%j],'additionalProperties':false}",
                                      xq_text_is(table->entity, table->name.label) || !table->entity
                                          ? table->name.exact
                                          : table->entity,
                                      xq_openapi_comment(api, table->comment),
                                      segment ? xq_openapi_fill(api, "'x-collection':%s,", segment) : "",
                                      links, members, table->identity ? "\"Id\",\"Self\"" : ""));
}

/*
 * What a list of `item` answers: a page, or an aggregation. It is one object and not a union, so that a
 * client reaches `Items` without a test; the default tells its generator that it may.
 */
static const char *list_answer(const description *d, const char *name, const char *item)
{
    xq_openapi *api = d->api;
    const char *count = xq_openapi_fill(api, "{'type':'integer','minimum':0}");
    const char *url = xq_openapi_fill(api, any_text);
    const char *page = xq_openapi_fill(api,
                                       "{'type':'object','additionalProperties':false,'properties':{"
                                       "'Skip':%j,'Top':%j,'Total':%j,'Estimated':{'type':'boolean'},'Items':"
                                       "{'type':'array','items':%j,'default':[]},"
                                       "'Self':%j,'First':%j,'Previous':%j,'Next':%j,'Last':%j,'Results':%j},"
                                       "'if':{'required':['Results']},'else':{'required':['Items','Self']}}",
                                       count, count, count, item, url, url, url, url, url,
                                       xq_openapi_schema(api, "xquery.Results", NULL));

    return xq_openapi_schema(api, apr_pstrcat(api->pool, name, ".page", NULL), page);
}

static const char *option_name(int index)
{
    return options[index].name + (*options[index].name == '$');
}

/* With no table it is the search. */
static void add_path(const description *d, xq_rest_resource resource, const xq_table *table,
                     const char *answer)
{
    xq_openapi *api = d->api;
    const char *segment = table ? segment_of(d, table) : XQ_SEARCH_SEGMENT;
    const char *key = table ? table->sql : segment;
    bool is_item = resource == XQ_RESOURCE_ITEM;
    xq_list *parameters = xq_list_new(api->pool);
    xq_buffer path = xq_buffer_make(api->pool);

    xq_put_char(&path, '/');
    xq_put_percent(&path, segment, strlen(segment), "-._~");
    if (is_item) {
        xq_put(&path, "/{Id}");
        xq_push(parameters, xq_openapi_fill(api, "{'name':'Id','in':'path','required':true,'schema':%j}",
                                            xq_openapi_fill(api, any_text)));
    }
    for (int i = 0; i < XQ_LENGTH(options); i++) {
        if (options[i].resources & (int)resource) {
            xq_push(parameters,
                    xq_openapi_fill(api, "{'$ref':'#/components/parameters/%j'}", option_name(i)));
        }
    }
    xq_push(parameters, xq_openapi_fill(api, "{'$ref':'#/components/parameters/format'}"));
    if (d->explains) {
        xq_openapi_explain(api, parameters);
    }
    xq_push(api->paths,
            xq_openapi_fill(api,
                            "%s:{'get':{%j'operationId':'%j_%j','tags':[%s],'summary':%s,'parameters':[%l],"
                            "'responses':{%j,'default':{'$ref':'#/components/responses/error'}}}}",
                            xq_buffer_text(&path),
                            xq_openapi_own_security(api, apr_hash_get(d->security, key, APR_HASH_KEY_STRING)),
                            is_item ? "get" : "list", xq_openapi_name(api, segment), segment,
                            is_item ? "Read one item" : "Read a page of items, or an aggregation", parameters,
                            xq_openapi_answer(api, "The answer.", answer)));
}

static void add_index(xq_openapi *api)
{
    const char *index = xq_openapi_fill(
        api, "{'type':'object','required':['Items','OpenApi','Self'],'properties':{"
             "'OpenApi':{'type':'string'},'Self':{'type':'string'},'Items':{'type':'array','items':{"
             "'type':'object','required':['Name','EntityType','Self'],'properties':{'Name':{'type':'string'},"
             "'EntityType':{'type':'string'},'Description':{'type':'string'},'Self':{'type':'string'}}}}}}");

    xq_push(api->paths,
            xq_openapi_fill(api,
                            "'/':{'get':{'operationId':'collections','summary':'List the collections',"
                            "'responses':{%j,'default':{'$ref':'#/components/responses/error'}}}}",
                            xq_openapi_answer(api, "The collections.", index)));
}

static void add_shared_components(xq_openapi *api)
{
    for (int i = 0; i < XQ_LENGTH(options); i++) {
        xq_push(api->parameters,
                xq_openapi_fill(api, "%s:%j", option_name(i),
                                xq_openapi_parameter(api, options[i].name, options[i].meaning,
                                                     xq_openapi_fill(api, options[i].schema))));
    }
    xq_push(api->parameters, xq_openapi_fill(api, "'format':%j", xq_openapi_format(api)));
    xq_openapi_schema(api, "xquery.Results",
                      xq_openapi_fill(api, "{'description':'Of an aggregation, which has no other field.',"
                                           "'type':'object','additionalProperties':true}"));
    xq_push(api->responses,
            xq_openapi_fill(api, "'error':{'description':'What went wrong.','content':{'application/json':{"
                                 "'schema':{'type':'object','required':['Message'],"
                                 "'properties':{'Message':{'type':'string'}}}}}}"));
}

void xq_rest_openapi(xq_openapi *api, const xq_binder *b, bool explains, apr_hash_t *security)
{
    description d = {api, explains, apr_hash_make(api->pool), security};
    const xq_list *searched = xq_searchable_tables(b);
    xq_list *found = xq_list_new(api->pool);

    XQ_EACH (const xq_table, table, b->catalog->tables) {
        apr_hash_set(d.segments, table->sql, APR_HASH_KEY_STRING, xq_rest_collection_name(b, table));
    }
    add_shared_components(api);
    add_index(api);
    XQ_EACH (const xq_table, table, b->catalog->tables) {
        const char *segment = segment_of(&d, table);
        const char *item = item_reference(&d, table);

        add_item_schema(&d, table);
        if (segment) {
            add_path(&d, XQ_RESOURCE_COLLECTION, table, list_answer(&d, component_of(&d, table), item));
        }
        if (segment && table->identity) {
            add_path(&d, XQ_RESOURCE_ITEM, table, item);
        }
    }
    XQ_EACH (const xq_table, table, searched) {
        xq_push(found, item_reference(&d, table));
    }
    if (xq_count(found) > 0) {
        add_path(&d, XQ_RESOURCE_SEARCH, NULL, list_answer(&d, "xquery.Search", xq_openapi_any(api, found)));
    }
}
