/* The two queries of mqlwrite. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <apr_strings.h>

#define EXTENSION "/type/extension"
#define PROPERTY "/type/property"

static const xq_mql_path key_path = {NULL, "key"};
static const xq_mql_path id_path = {NULL, "id"};

/* Refuse a query, for what `key` is or lacks; `key` may be NULL. Returns false. */
static bool refuse(xq_mql *m, const char *key, const char *why)
{
    return xq_mql_fail(m, XQ_MQL_PARSE, key ? &(xq_mql_path){NULL, key} : NULL,
                       "mqlwrite creates and updates only extension properties: %s%s%s", key ? key : "",
                       key ? " " : "", why);
}

static const char *string_of(const xq_json *json)
{
    return xq_json_is(json, XQ_JSON_STRING) ? json->text : NULL;
}

/* The X of `{key: X}` if that is all the object has; a literal stands for itself. */
static const xq_json *unwrap(const xq_json *json, const char *key)
{
    return json && xq_count(json->keys) == 1 ? xq_json_get(json, key) : json;
}

/* The phase that `key` is the property of, or XQ_PHASES. */
static xq_phase phase_of(const char *key)
{
    return strncmp(key, EXTENSION "/", strlen(EXTENSION "/")) == 0
               ? xq_phase_named(key + strlen(EXTENSION "/"))
               : XQ_PHASES;
}

static bool check_type(xq_mql *m, const xq_json *query)
{
    const xq_json *type = xq_json_get(query, "type");
    const xq_list *types = xq_json_is(type, XQ_JSON_ARRAY) ? type->items : XQ_LIST(m->binder->pool, type);
    bool is_extension = false;

    XQ_EACH (const xq_json, item, types) {
        if (!xq_text_is(string_of(item), EXTENSION) && !xq_text_is(string_of(item), PROPERTY)) {
            is_extension = false;
            break;
        }
        is_extension |= xq_text_is(item->text, EXTENSION);
    }
    return is_extension || refuse(m, type ? "type" : NULL, "its type must be " EXTENSION);
}

static bool read_api_key_names(xq_mql *m, const char *key, const xq_json *json, xq_extension *extension)
{
    xq_list *names = xq_list_new(m->binder->pool);

    XQ_EACH (const xq_json, name, json->items) {
        if (string_of(name) && *name->text) {
            xq_push(names, name->text);
        }
    }
    extension->api_key_names = names;
    return (json->kind == XQ_JSON_ARRAY && xq_count(names) == xq_count(json->items))
           || refuse(m, key, "takes a list of names");
}

/* Read one key of a create query that the id does not depend on. */
static bool read_setting(xq_mql *m, const char *key, const xq_json *json, xq_extension *extension)
{
    static const char *const naming[] = {"create", "type", "key", "name", "id", "/type/property/schema"};
    const xq_json *value = unwrap(json, "value");

    if (phase_of(key) != XQ_PHASES) {
        extension->phases[phase_of(key)] = value && xq_text_is(value->text, "true");
        return xq_json_is(value, XQ_JSON_BOOLEAN) || refuse(m, key, "takes {\"value\": true or false}");
    }
    if (strcmp(key, EXTENSION "/uri") == 0) {
        extension->uri = string_of(value);
        return extension->uri || refuse(m, key, "takes {\"value\": a URI}");
    }
    if (strcmp(key, EXTENSION "/api_key_names") == 0) {
        return read_api_key_names(m, key, json, extension);
    }
    for (int i = 0; i < XQ_LENGTH(naming); i++) {
        if (strcmp(key, naming[i]) == 0) {
            return true;
        }
    }
    return refuse(m, key, "is not part of one");
}

/* The namespace as the service spells it; `*type` is set if it is one. */
static const char *bind_space(xq_mql *m, const char *space, const xq_mql_type **type)
{
    if (strcmp(space, XQ_GLOBAL_NAMESPACE) == 0) {
        return space;
    }
    if ((*type = xq_mql_bind_type(m, &key_path, space)) && !(*type)->table
        && (*type)->family != XQ_MQL_OBJECTS) {
        return xq_mql_fail(m, XQ_MQL_TYPE, &key_path, "Unable to load schema for %s: it is no table's type",
                           space);
    }
    return *type ? (*type)->id : NULL;
}

/* Fail unless the query's `key`, if it is given as `written`, says `expected`. */
static bool check_agreement(xq_mql *m, const char *key, const xq_json *written, const char *expected)
{
    return xq_json_is(written, XQ_JSON_NULL)
           || (string_of(written) && strcmp(xq_mql_canonical(m, written->text), expected) == 0)
           || xq_mql_fail(m, XQ_MQL_PARSE, &(xq_mql_path){NULL, key},
                          "Invalid key: %s must agree with it, as %s", key, expected);
}

static bool check_naming(xq_mql *m, const xq_json *query, const xq_extension *extension)
{
    const xq_json *name = xq_json_get(query, "name");
    const xq_json *schema = xq_json_get(query, PROPERTY "/schema");
    const xq_json *id = xq_json_get(query, "id");

    return (!name || check_agreement(m, "name", name, extension->name))
           && (!schema || check_agreement(m, PROPERTY "/schema", unwrap(schema, "id"), extension->space))
           && (!id || check_agreement(m, "id", id, extension->id));
}

/* The extension that a create query describes. `*type` is its namespace, or NULL for the global one. */
static xq_extension *read_definition(xq_mql *m, const xq_json *query, const xq_mql_type **type)
{
    const xq_json *key = xq_json_get(query, "key");
    const char *name = string_of(xq_json_get(key, "value"));
    const char *space = string_of(xq_json_get(key, "namespace"));
    xq_extension *extension;

    if (!xq_text_is(string_of(xq_json_get(query, "create")), "unless_exists")) {
        refuse(m, "create", "takes \"unless_exists\"");
    }
    else if (!key || !xq_json_get(query, EXTENSION "/uri")) {
        refuse(m, NULL, "a new one needs a key and " EXTENSION "/uri");
    }
    else if (!name || !space || xq_count(key->keys) != 2 || !xq_is_extension_name(name)
             || strlen(name) > XQ_MAX_EXTENSION_NAME) {
        xq_mql_error(m, XQ_MQL_PARSE, &key_path,
                     "Invalid key: it takes a namespace, and a value of at most %d ASCII letters, digits and "
                     "underscores that starts with no digit",
                     XQ_MAX_EXTENSION_NAME);
    }
    if (!name || !space || xq_failed(m->error) || !(space = bind_space(m, space, type))) {
        return NULL;
    }
    extension = xq_extension_new(m->binder->pool, space, name, NULL);
    XQ_EACH (const char, setting, query->keys) {
        if (!read_setting(m, setting, xq_at(query->items, setting_index), extension)) {
            return NULL;
        }
    }
    return check_naming(m, query, extension) ? extension : NULL;
}

/* Whether a query that wrote `name` bare in a clause of `type` would already mean something else. */
static bool is_taken(xq_mql *m, const xq_mql_type *type, const char *name)
{
    xq_mql_property property;

    return xq_mql_is_directive(name) || strcmp(name, "cursor") == 0
           || (xq_mql_find_property(m, type, &(xq_mql_key){.stem = name, .property = name}, &property)
               && !property.is_extra)
           || xq_emql_registry_find(m, NULL, name);
}

static const xq_json *create(xq_mql *m, xq_json *query, const xq_extension **changed)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_mql_type *type = NULL;
    const xq_extension *wanted = read_definition(m, query, &type);
    const xq_extension *present;

    if (!wanted || !xq_emql_registry_check_uri(m, NULL, wanted->id, wanted->uri)) {
        return NULL;
    }
    present = xq_emql_registry_find(m, NULL, wanted->id);
    if (present ? !present->stored || strcmp(present->uri, wanted->uri) != 0
                : type && is_taken(m, type, wanted->name)) {
        return xq_mql_fail(m, XQ_MQL_RESULT, &key_path, "%s is already in use", wanted->id);
    }
    *changed = present ? NULL : wanted;
    xq_json_set(query, "create", xq_json_new(pool, XQ_JSON_STRING, present ? "existed" : "created"));
    xq_json_set(query, "id", xq_json_new(pool, XQ_JSON_STRING, wanted->id));
    if (xq_json_get(query, "name")) {
        xq_json_set(query, "name", xq_json_new(pool, XQ_JSON_STRING, wanted->name));
    }
    return query;
}

static bool check_update(xq_mql *m, const xq_json *query)
{
    XQ_EACH (const char, key, query->keys) {
        const xq_json *change = xq_at(query->items, key_index);

        if (strcmp(key, "type") == 0 || strcmp(key, "id") == 0) {
            continue;
        }
        if (phase_of(key) == XQ_PHASES) {
            return refuse(m, key, "is not a phase, and cannot be updated");
        }
        if (xq_count(change->keys) != 2 || !xq_json_is(xq_json_get(change, "value"), XQ_JSON_BOOLEAN)
            || !xq_text_is(string_of(xq_json_get(change, "connect")), "update")) {
            return refuse(m, key, "takes {\"value\": true or false, \"connect\": \"update\"}");
        }
    }
    return (string_of(xq_json_get(query, "id")) && xq_count(query->keys) > 2)
           || refuse(m, NULL, "an update needs an id and a phase");
}

static const xq_json *update(xq_mql *m, xq_json *query, const xq_extension **changed)
{
    apr_pool_t *pool = m->binder->pool;
    const char *id = xq_json_get(query, "id")->text;
    const xq_extension *present = *id == '/' ? xq_emql_registry_find(m, NULL, id) : NULL;
    xq_extension *wanted;

    if (!present) {
        return xq_mql_fail(m, XQ_MQL_RESULT, &id_path, "The extension property %s was not found", id);
    }
    if (!present->stored) {
        return xq_mql_fail(m, XQ_MQL_ACCESS, &id_path,
                           "%s is declared in the configuration, and cannot be updated", id);
    }
    wanted = apr_pmemdup(pool, present, sizeof *present);
    XQ_EACH (const char, key, query->keys) {
        xq_json *change = xq_at(query->items, key_index);
        xq_phase phase = phase_of(key);
        bool differs;

        if (phase != XQ_PHASES) {
            wanted->phases[phase] = xq_text_is(xq_json_get(change, "value")->text, "true");
            differs = wanted->phases[phase] != present->phases[phase];
            xq_json_set(change, "connect",
                        xq_json_new(pool, XQ_JSON_STRING, differs ? "updated" : "present"));
            *changed = differs ? wanted : *changed;
        }
    }
    return query;
}

const xq_json *xq_emql_write(xq_mql *m, const xq_json *query, const xq_list *stored,
                             const xq_extension **changed)
{
    xq_json *result = xq_json_copy(m->binder->pool, query);

    *changed = NULL;
    xq_emql_registry_use_stored(m, stored);
    if (!(query->keys ? check_type(m, query) : refuse(m, NULL, "the query must be one {...}"))) {
        return NULL;
    }
    if (xq_json_get(query, "create")) {
        return create(m, result, changed);
    }
    return check_update(m, query) ? update(m, result, changed) : NULL;
}
