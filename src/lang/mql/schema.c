/* The schema as objects. */
#include "lang/mql/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "catalog/extension.h"
#include "query/function/function.h"
#include "query/literal.h"

#include <apr_strings.h>

const xq_mql_type xq_mql_own_types[] = {{.id = "/type/object", .family = XQ_MQL_OBJECTS},
                                        {.id = "/type/domain", .family = XQ_MQL_DOMAINS},
                                        {.id = "/type/type", .family = XQ_MQL_TYPES},
                                        {.id = "/type/property", .family = XQ_MQL_PROPERTIES},
                                        {.id = "/type/extension", .family = XQ_MQL_EXTENSIONS},
                                        {.id = "/type/int", .family = XQ_MQL_VALUES},
                                        {.id = "/type/float", .family = XQ_MQL_VALUES},
                                        {.id = "/type/boolean", .family = XQ_MQL_VALUES},
                                        {.id = "/type/text", .family = XQ_MQL_VALUES},
                                        {.id = "/type/datetime", .family = XQ_MQL_VALUES},
                                        {.id = "/type/rawstring", .family = XQ_MQL_VALUES},
                                        {.id = "/type/id", .family = XQ_MQL_VALUES},
                                        {0}};

const xq_mql_schema_property xq_mql_schema_properties[] = {
    {"types", XQ_MQL_DOMAINS, XQ_MQL_AT_ID, XQ_MQL_TYPES, XQ_MQL_AT_PARENT},
    {"domain", XQ_MQL_TYPES, XQ_MQL_AT_PARENT, XQ_MQL_DOMAINS, XQ_MQL_AT_ID},
    {"properties", XQ_MQL_TYPES, XQ_MQL_AT_ID, XQ_MQL_PROPERTIES, XQ_MQL_AT_LISTER},
    {"default_property", XQ_MQL_TYPES, XQ_MQL_AT_DEFAULT_PROPERTY, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"schema", XQ_MQL_PROPERTIES, XQ_MQL_AT_PARENT, XQ_MQL_TYPES, XQ_MQL_AT_ID},
    {"expected_type", XQ_MQL_PROPERTIES, XQ_MQL_AT_EXPECTED_TYPE, XQ_MQL_TYPES, XQ_MQL_AT_ID},
    {"unique", XQ_MQL_PROPERTIES, XQ_MQL_AT_UNIQUE, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"reverse_property", XQ_MQL_PROPERTIES, XQ_MQL_AT_REVERSE, XQ_MQL_PROPERTIES, XQ_MQL_AT_ID},
    {"master_property", XQ_MQL_PROPERTIES, XQ_MQL_AT_MASTER, XQ_MQL_PROPERTIES, XQ_MQL_AT_ID},
    {"description", XQ_MQL_TYPES, XQ_MQL_AT_DESCRIPTION, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"description", XQ_MQL_PROPERTIES, XQ_MQL_AT_DESCRIPTION, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"uri", XQ_MQL_EXTENSIONS, XQ_MQL_AT_URI, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"pre", XQ_MQL_EXTENSIONS, XQ_MQL_AT_PRE, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"fetch", XQ_MQL_EXTENSIONS, XQ_MQL_AT_FETCH, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"reduce", XQ_MQL_EXTENSIONS, XQ_MQL_AT_REDUCE, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"help", XQ_MQL_EXTENSIONS, XQ_MQL_AT_HELP, XQ_MQL_VALUES, XQ_MQL_AT_ID},
    {"api_key_names", XQ_MQL_EXTENSIONS, XQ_MQL_AT_ID, XQ_MQL_API_KEYS, XQ_MQL_AT_PARENT},
    {0}};

const xq_mql_type *xq_mql_family_type(xq_mql_family family)
{
    static const xq_mql_type api_keys = {.id = "", .family = XQ_MQL_API_KEYS};

    for (const xq_mql_type *type = xq_mql_own_types; type->family != XQ_MQL_VALUES; type++) {
        if (type->family == family) {
            return type;
        }
    }
    return family == XQ_MQL_API_KEYS ? &api_keys : NULL;
}

typedef struct {
    const char *at[XQ_MQL_CELLS];
} cells;

static const char *truth(bool value)
{
    return value ? "true" : "false";
}

static const char *parent_of(apr_pool_t *pool, const char *id)
{
    return apr_pstrmemdup(pool, id, (apr_size_t)(strrchr(id, '/') - id));
}

/* The cells that follow from an id. */
static cells cells_of(apr_pool_t *pool, const char *id)
{
    return (cells){{[XQ_MQL_AT_ID] = id,
                    [XQ_MQL_AT_NAME] = strrchr(id, '/') + 1,
                    [XQ_MQL_AT_PARENT] = parent_of(pool, id)}};
}

static void add_object(xq_binder *b, xq_list *objects, const cells *object)
{
    xq_push(objects, apr_pmemdup(b->pool, object, sizeof *object));
}

static void add_domains(xq_mql *m, xq_list *objects)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_list *types = xq_mql_table_types(m);
    cells domain = cells_of(pool, XQ_MQL_OWN_DOMAIN);

    domain.at[XQ_MQL_AT_UNLISTED] = truth(true);
    add_object(m->binder, objects, &domain);
    XQ_EACH (const xq_mql_type, type, types) {
        if (!xq_text_is(domain.at[XQ_MQL_AT_NAME], type->table->schema.label)) {
            domain = cells_of(pool, parent_of(pool, type->id));
            add_object(m->binder, objects, &domain);
        }
    }
}

static void add_types(xq_mql *m, xq_list *objects)
{
    xq_list *types = xq_mql_table_types(m);

    for (const xq_mql_type *type = xq_mql_own_types; type->id; type++) {
        xq_push(types, type);
    }
    XQ_EACH (const xq_mql_type, type, types) {
        cells object = cells_of(m->binder->pool, type->id);

        object.at[XQ_MQL_AT_DESCRIPTION] = type->table ? type->table->comment : NULL;
        object.at[XQ_MQL_AT_DEFAULT_PROPERTY] = type->name ? "name" : "id";
        object.at[XQ_MQL_AT_UNLISTED] = type->table ? NULL : truth(true);
        add_object(m->binder, objects, &object);
    }
}

/* A link over one column has that column's comment, as it may have taken its place. */
static const char *comment_on(const xq_mql_property *property)
{
    const xq_link *link = property->link;
    const xq_column *column = link && link->is_first && xq_count(link->origin_columns) == 1
                                  ? xq_at(link->origin_columns, 0)
                                  : property->column;

    return column ? column->comment : NULL;
}

static void add_property(xq_mql *m, xq_list *objects, const xq_mql_type *type, const char *name)
{
    apr_pool_t *pool = m->binder->pool;
    const char *id = apr_pstrcat(pool, type->id, "/", name, NULL);
    cells object = cells_of(pool, id);
    xq_mql_property property;
    const char *opposite;

    /* A full id takes a search of all types, and is needed only where the bare name means something else. */
    if (!(xq_mql_find_property(m, type, &(xq_mql_key){.stem = name, .property = name}, &property)
          && property.origin == type)
        && !xq_mql_find_property(m, type, &(xq_mql_key){.stem = id, .property = id}, &property)) {
        return;
    }
    object.at[XQ_MQL_AT_LISTER] = type->id;
    object.at[XQ_MQL_AT_DESCRIPTION] = comment_on(&property);
    object.at[XQ_MQL_AT_UNIQUE] = truth(property.unique);
    object.at[XQ_MQL_AT_EXPECTED_TYPE] =
        property.link ? property.target->id : xq_mql_value_type(xq_mql_kind_of(property.column->type));
    if (property.link && (opposite = xq_mql_word(xq_link_name(property.link->reverse)))) {
        object.at[property.link->is_first ? XQ_MQL_AT_REVERSE : XQ_MQL_AT_MASTER] =
            apr_pstrcat(pool, property.target->id, "/", opposite, NULL);
    }
    add_object(m->binder, objects, &object);
}

static void add_properties(xq_mql *m, xq_list *objects)
{
    const xq_list *types = xq_mql_table_types(m);

    XQ_EACH (const xq_mql_type, type, types) {
        const xq_list *names = xq_mql_property_names(m, type, true);

        XQ_EACH (const char, name, names) {
            add_property(m, objects, type, name);
        }
    }
}

static void add_extension(xq_mql *m, xq_list *objects, const xq_mql_extension *extension)
{
    cells object = cells_of(m->binder->pool, extension->id);
    const xq_mql_type *type = xq_mql_find_type(m, object.at[XQ_MQL_AT_PARENT]);

    /* One on a table that is not exposed would give that table away. */
    if (!type && !xq_text_is(object.at[XQ_MQL_AT_PARENT], XQ_GLOBAL_NAMESPACE)) {
        return;
    }
    object.at[XQ_MQL_AT_PARENT] = type ? type->id : NULL;
    object.at[XQ_MQL_AT_LISTER] = type && type->table ? type->id : NULL;
    object.at[XQ_MQL_AT_URI] = extension->uri;
    object.at[XQ_MQL_AT_PRE] = truth(extension->pre);
    object.at[XQ_MQL_AT_FETCH] = truth(extension->fetch);
    object.at[XQ_MQL_AT_REDUCE] = truth(extension->reduce);
    object.at[XQ_MQL_AT_HELP] = truth(extension->help);
    add_object(m->binder, objects, &object);
}

/* Their ids only keep them in order. */
static void add_api_keys(xq_binder *b, xq_list *objects, const xq_mql_extension *extension)
{
    XQ_EACH (const char, name, extension->api_key_names) {
        add_object(b, objects,
                   &(cells){{[XQ_MQL_AT_ID] = apr_psprintf(b->pool, "%010d", name_index),
                             [XQ_MQL_AT_NAME] = name,
                             [XQ_MQL_AT_PARENT] = extension->id}});
    }
}

static const xq_list *objects_of(xq_mql *m, xq_mql_family family)
{
    xq_list *objects = xq_list_new(m->binder->pool);
    const xq_list *extensions = m->extensions && family >= XQ_MQL_PROPERTIES ? m->extensions(m) : NULL;

    if (family == XQ_MQL_DOMAINS) {
        add_domains(m, objects);
    }
    else if (family == XQ_MQL_TYPES) {
        add_types(m, objects);
    }
    else if (family == XQ_MQL_PROPERTIES) {
        add_properties(m, objects);
    }
    XQ_EACH (const xq_mql_extension, extension, extensions) {
        if (family == XQ_MQL_API_KEYS) {
            add_api_keys(m->binder, objects, extension);
        }
        else {
            add_extension(m, objects, extension);
        }
    }
    return objects;
}

static void put_object(xq_buffer *json, const cells *object)
{
    for (int i = 0; i < XQ_MQL_CELLS; i++) {
        xq_put_char(json, i ? ',' : '[');
        if (object->at[i]) {
            xq_put_json_string(json, object->at[i], strlen(object->at[i]));
        }
        else {
            xq_put(json, "null");
        }
    }
    xq_put_char(json, ']');
}

const xq_expr *xq_mql_schema_objects(xq_mql *m, xq_mql_family family)
{
    const xq_list *objects = objects_of(m, family);
    xq_list *literals = xq_list_new(m->binder->pool);

    XQ_EACH (const cells, object, objects) {
        xq_buffer json = xq_buffer_make(m->binder->pool);

        put_object(&json, object);
        xq_push(literals, xq_literal(m->binder, &xq_type_jsonb, xq_buffer_text(&json)));
    }
    return xq_failed(m->error) ? NULL : xq_literal_array(m->binder, &xq_type_jsonb, literals);
}

/* Else each use of an object would count as one of the whole index against XQ_MAX_COMPUTED. */
static const xq_expr *with_bulk(apr_pool_t *pool, const xq_expr *expr, xq_bulk bulk)
{
    xq_expr *copy = expr ? apr_pmemdup(pool, expr, sizeof *expr) : NULL;

    if (copy) {
        copy->bulk = bulk;
    }
    return copy;
}

/* A JSON object from each text that `cell` has to the list of the objects that have it. */
static const xq_expr *index_by(xq_mql *m, xq_mql_family family, xq_mql_cell cell)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_list *objects = objects_of(m, family);
    apr_hash_t *groups = apr_hash_make(pool);
    xq_list *keys = xq_list_new(pool);
    xq_buffer json = xq_buffer_make(pool);
    apr_size_t largest = 0;
    const xq_expr *index;

    XQ_EACH (const cells, object, objects) {
        const char *key = object->at[cell];
        xq_list *group = key ? apr_hash_get(groups, key, APR_HASH_KEY_STRING) : NULL;

        if (group) {
            xq_push(group, object);
        }
        else if (key) {
            apr_hash_set(groups, key, APR_HASH_KEY_STRING, XQ_LIST(pool, object));
            xq_push(keys, key);
        }
    }
    xq_put_char(&json, '{');
    XQ_EACH (const char, key, keys) {
        const xq_list *group = apr_hash_get(groups, key, APR_HASH_KEY_STRING);

        xq_put_if(&json, key_index > 0, ",");
        xq_put_json_string(&json, key, strlen(key));
        XQ_EACH (const cells, object, group) {
            apr_size_t start = json.length;

            xq_put(&json, object_index ? "," : ":[");
            put_object(&json, object);
            largest = json.length - start > largest ? json.length - start : largest;
        }
        xq_put_char(&json, ']');
    }
    xq_put_char(&json, '}');
    index = xq_failed(m->error) ? NULL : xq_literal(m->binder, &xq_type_jsonb, xq_buffer_text(&json));
    return with_bulk(pool, index, (xq_bulk){(double)json.length, (double)largest, 0});
}

const xq_expr *xq_mql_schema_objects_with(xq_mql_lowering *l, xq_mql_family family, xq_mql_cell cell,
                                          const xq_expr *text)
{
    const xq_expr **index = &l->indexes[family][cell];
    const xq_expr *found;

    if (!*index && !(*index = index_by(l->m, family, cell))) {
        return NULL;
    }
    found = with_bulk(l->b->pool, XQ_MQL_CALL(l->b, "json_list_at", *index, text),
                      (xq_bulk){(*index)->bulk.element, (*index)->bulk.element, 0});
    return xq_cast(l->b, found, xq_type_array(l->b->pool, &xq_type_jsonb));
}

const xq_expr *xq_mql_cell_of(xq_binder *b, const xq_expr *object, xq_mql_cell cell)
{
    const xq_expr *text = XQ_MQL_CALL(b, "json_element_text", object, xq_integer(b, cell));

    return cell >= XQ_MQL_AT_UNLISTED ? xq_cast(b, text, &xq_type_boolean) : text;
}
