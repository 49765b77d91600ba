/* Finding what a key means. */
#include "lang/mql/mql.h"

#include "base/text.h"
#include "lang/mql/internal.h"
#include "query/inside.h"

#include <apr_strings.h>

static bool find_common(const char *name, xq_mql_property *property)
{
    static const char *const names[] = {
        [XQ_MQL_ID] = "id", [XQ_MQL_GUID] = "guid", [XQ_MQL_NAME] = "name", [XQ_MQL_TYPE_LINK] = "type"};

    for (int i = 0; i < XQ_LENGTH(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            *property = (xq_mql_property){
                .kind = (xq_mql_property_kind)i,
                .origin = xq_mql_family_type(XQ_MQL_OBJECTS),
                .target = i == XQ_MQL_TYPE_LINK ? xq_mql_family_type(XQ_MQL_TYPES) : NULL,
                .unique = i != XQ_MQL_TYPE_LINK,
            };
            return true;
        }
    }
    return false;
}

static bool make_link(const xq_mql *m, xq_mql_property *property, const xq_link *link)
{
    if (!link || !(property->target = xq_mql_table_type(m, link->target))) {
        return false;
    }
    property->kind = XQ_MQL_LINK;
    property->column = NULL;
    property->link = link;
    property->unique = !link->plural;
    return true;
}

static bool find_in_table(const xq_mql *m, const xq_mql_type *type, const char *name,
                          xq_mql_property *property)
{
    xq_member member;
    bool is_extra;

    xq_find_member(m->binder, type->table, name, XQ_BY_WORD, &member);
    is_extra = member.link && (member.is_extra || !xq_mql_is_usual_type(member.link->target));
    *property =
        (xq_mql_property){.kind = XQ_MQL_COLUMN, .origin = type, .unique = true, .column = member.column};
    if (is_extra && member.column) {
        property->onward = member.link;
        return true;
    }
    property->is_extra = is_extra;
    return make_link(m, property, member.link) || member.column;
}

void xq_mql_settle_property(const xq_mql *m, xq_mql_property *property, const xq_json *side)
{
    const xq_json *clause =
        side && side->kind == XQ_JSON_ARRAY && xq_count(side->items) == 1 ? xq_at(side->items, 0) : side;

    XQ_EACH (const char, text, clause && property->onward ? clause->keys : NULL) {
        xq_mql_key key;

        if (!xq_mql_is_directive(text) && xq_mql_parse_key(m->binder->pool, text, &key)
            && xq_index_of_text(XQ_LIST(m->binder->pool, "type", "lang", "value"), key.property) < 0) {
            make_link(m, property, property->onward);
        }
    }
}

static bool find_in_schema(const xq_mql_type *type, const char *name, xq_mql_property *property)
{
    for (const xq_mql_schema_property *found = xq_mql_schema_properties; found->name; found++) {
        if (xq_mql_schema_has(type, found) && strcmp(found->name, name) == 0) {
            *property = (xq_mql_property){
                .kind = XQ_MQL_SCHEMA,
                .origin = type,
                .target = found->target == XQ_MQL_API_KEYS ? NULL : xq_mql_family_type(found->target),
                .unique = found->to == XQ_MQL_AT_ID,
                .schema = found,
            };
            return true;
        }
    }
    return false;
}

static bool find_own(const xq_mql *m, const xq_mql_type *type, const char *name, xq_mql_property *property)
{
    if (type->family == XQ_MQL_OBJECTS) {
        return find_common(name, property);
    }
    return type->table ? find_in_table(m, type, name, property) : find_in_schema(type, name, property);
}

/* A key's property, with its name apart from the id of its type, which is NULL for a bare one. */
typedef struct {
    const char *type;
    const char *name;
    const char *members; /* what follows the first dot, or NULL */
} spelling;

static spelling spelling_of(const xq_mql *m, const xq_mql_key *key)
{
    apr_pool_t *pool = m->binder->pool;
    const char *dot = strchr(key->property, '.');
    const char *whole =
        dot ? apr_pstrmemdup(pool, key->property, (apr_size_t)(dot - key->property)) : key->property;
    const char *slash = strrchr(whole, '/');

    return (spelling){slash ? apr_pstrmemdup(pool, whole, (apr_size_t)(slash - whole)) : NULL,
                      slash ? slash + 1 : whole, dot ? dot + 1 : NULL};
}

/* What the key means, were it not for a `!`. */
static bool find_forward(const xq_mql *m, const xq_mql_type *type, spelling spelled,
                         xq_mql_property *property)
{
    if (spelled.type && !(type = xq_mql_find_type(m, spelled.type))) {
        return false;
    }
    if (spelled.members) {
        bool has_members = find_own(m, type, spelled.name, property) && property->column
                           && xq_has_members(property->column->type);

        property->members = spelled.members;
        property->onward = NULL;
        return has_members;
    }
    return spelled.type
               ? find_own(m, type, spelled.name, property)
               : find_common(spelled.name, property)
                     || (!xq_mql_is_directive(spelled.name) && find_own(m, type, spelled.name, property));
}

static bool reverse(const xq_mql *m, xq_mql_property *property)
{
    const xq_mql_type *origin = property->origin;

    make_link(m, property, property->onward);
    property->onward = NULL;

    if (!property->target || property->kind == XQ_MQL_TYPE_LINK) {
        return false;
    }
    property->origin = property->target;
    property->target = origin;
    property->reversed = true;
    property->link = property->link ? property->link->reverse : NULL;
    property->unique = property->link ? !property->link->plural : property->schema->from == XQ_MQL_AT_ID;
    return true;
}

bool xq_mql_find_property(const xq_mql *m, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property)
{
    spelling spelled = spelling_of(m, key);

    return find_forward(m, type, spelled, property)
           && (!key->reversed || (spelled.type && reverse(m, property)));
}

static bool is_of_graphs(spelling spelled)
{
    static const struct {
        const char *type;
        const char *name;
    } features[] = {{NULL, "link"},
                    {NULL, "macro"},
                    {"/type/property", "links"},
                    {"/type/type", "instance"},
                    {"/type/object", "timestamp"},
                    {"/type/object", "creator"},
                    {"/type/object", "attribution"},
                    {"/type/object", "permission"},
                    {"/type/object", "key"},
                    {"/type/object", "mid"}};

    for (int i = 0; i < XQ_LENGTH(features); i++) {
        if (strcmp(features[i].name, spelled.name) == 0
            && (xq_text_is(features[i].type, spelled.type)
                || (!spelled.type && (!features[i].type || xq_text_is(features[i].type, "/type/object"))))) {
            return true;
        }
    }
    return false;
}

bool xq_mql_is_of_graphs(const char *name)
{
    return is_of_graphs((spelling){.name = name});
}

bool xq_mql_bind_property(xq_mql *m, const xq_mql_path *path, const xq_mql_type *type, const xq_mql_key *key,
                          xq_mql_property *property)
{
    spelling spelled;

    if (xq_mql_find_property(m, type, key, property)) {
        return true;
    }
    spelled = spelling_of(m, key);
    if (spelled.members && find_forward(m, type, (spelling){spelled.type, spelled.name, NULL}, property)) {
        return xq_mql_fail(
            m, XQ_MQL_PARSE, path,
            "'%s' is not a valid MQL key: a dot leads only into JSON, a composite or a range%s", key->stem,
            property->target ? ". Follow a link with a sub-clause" : "");
    }
    if (key->reversed && !spelled.type) {
        return strcmp(spelled.name, "index") == 0
                   ? xq_mql_fail(m, XQ_MQL_TYPE, path, "!index is not supported")
                   : xq_mql_fail(m, XQ_MQL_PARSE, path,
                                 "Can't use unqualified property %s with !: write it as /SCHEMA/TABLE/%s",
                                 spelled.name, spelled.name);
    }
    if (find_forward(m, type, spelled, property)) {
        return property->kind == XQ_MQL_TYPE_LINK
                   ? xq_mql_fail(m, XQ_MQL_TYPE, path, "!%s is not supported", key->property)
                   : xq_mql_fail(m, XQ_MQL_TYPE, path, "Can't reverse %s, which is not a link",
                                 key->property);
    }
    if (spelled.type && !(type = xq_mql_bind_type(m, path, spelled.type))) {
        return false;
    }
    if (is_of_graphs(spelled) || (!type->table && is_of_graphs((spelling){type->id, spelled.name, NULL}))) {
        return xq_mql_fail(m, XQ_MQL_TYPE, path, "%s is not supported", key->property);
    }
    return xq_mql_fail_property(m, path, type->id, spelled.name);
}

bool xq_mql_fail_property(xq_mql *m, const xq_mql_path *path, const char *type, const char *property)
{
    apr_pool_t *pool = m->error->pool;

    if (!xq_failed(m->error)) {
        xq_mql_error(m, XQ_MQL_TYPE, path, "Type %s does not have property %s", type, property);
        xq_json_set(m->fault.info, "expected_type",
                    xq_json_new(pool, XQ_JSON_STRING, apr_pstrdup(pool, type)));
        xq_json_set(m->fault.info, "property",
                    xq_json_new(pool, XQ_JSON_STRING, apr_pstrdup(pool, property)));
    }
    return false;
}

xq_list *xq_mql_property_names(const xq_mql *m, const xq_mql_type *type, bool with_extra)
{
    xq_list *names = xq_list_new(m->binder->pool);
    xq_list *links = xq_list_new(m->binder->pool);
    xq_list *extra = xq_list_new(m->binder->pool);

    if (!type->table) {
        for (const xq_mql_schema_property *property = xq_mql_schema_properties; property->name; property++) {
            if (xq_mql_schema_has(type, property)
                && (with_extra || property->from != XQ_MQL_AT_DESCRIPTION)) {
                xq_push(names, property->name);
            }
        }
        return names;
    }
    XQ_EACH (const xq_link, link, type->table->links) {
        const char *word = xq_mql_word(xq_link_name(link));

        if (xq_link_usual_name(link) && xq_mql_is_usual_type(link->target)) {
            xq_push(links, word);
        }
        else if (with_extra && word && xq_mql_is_type(link->target)) {
            xq_push(extra, word);
        }
    }
    XQ_EACH (const xq_column, column, type->table->columns) {
        const char *word = with_extra ? xq_mql_word(&column->name) : column->name.label;

        if (word && xq_index_of_text(links, word) < 0) {
            xq_push(names, word);
        }
    }
    XQ_EACH (const char, word, extra) {
        if (xq_index_of_text(names, word) < 0) {
            xq_push(links, word);
        }
    }
    apr_array_cat(names, links);
    return names;
}
