/* Types, and finding the type of a clause. */
#include "lang/mql/mql.h"

#include "base/text.h"
#include "catalog/extension.h"
#include "lang/mql/internal.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <stdlib.h>

/* What follows `/part` at the start of an id, which is nothing or starts with a slash; else NULL. */
static const char *after_part(const char *id, const char *part)
{
    apr_size_t length = strlen(part);

    return id && *id == '/' && strncmp(id + 1, part, length) == 0 && strchr("/", id[length + 1])
               ? id + length + 1
               : NULL;
}

const char *xq_mql_canonical(const xq_mql *m, const char *id)
{
    for (int i = xq_count(m->domains) - 1; i >= 0; i--) {
        const xq_mql_naming *domain = xq_at(m->domains, i);
        const char *rest = after_part(id, domain->name);

        if (rest) {
            return apr_pstrcat(m->binder->pool, "/", xq_name_label(m->binder->pool, domain->value), rest,
                               NULL);
        }
    }
    return id;
}

static bool is_spelled(const xq_name *name, const char *text, apr_size_t length)
{
    return (strlen(name->exact) == length && memcmp(name->exact, text, length) == 0)
           || (name->label && strlen(name->label) == length && memcmp(name->label, text, length) == 0);
}

/* Whether `text` is TABLE or SCHEMA.TABLE. */
static bool names_table(const char *text, const xq_table *table)
{
    const char *dot = strchr(text, '.');

    return is_spelled(&table->name, text, strlen(text))
           || (dot && is_spelled(&table->schema, text, (apr_size_t)(dot - text))
               && is_spelled(&table->name, dot + 1, strlen(dot + 1)));
}

static const xq_column *column_named(const xq_table *table, const char *name)
{
    apr_size_t length = strlen(name);

    XQ_EACH (const xq_column, column, table->columns) {
        if (column->name.label && is_spelled(&column->name, name, length)) {
            return column;
        }
    }
    return NULL;
}

const xq_column *xq_mql_name_column(const xq_list *names, const xq_table *table)
{
    static const char suffix[] = "_name";
    const xq_column *found = NULL;

    for (int i = xq_count(names) - 1; i >= 0 && !found; i--) {
        const xq_mql_naming *naming = xq_at(names, i);

        found = names_table(naming->name, table) ? column_named(table, naming->value) : NULL;
    }
    if (found || (found = column_named(table, "name")) || (found = column_named(table, "title"))) {
        return found;
    }
    XQ_EACH (const xq_column, column, table->columns) {
        const char *last = column->name.label ? strrchr(column->name.label, '_') : NULL;

        if (column->type->kind == XQ_TEXT && xq_text_is(last, suffix)) {
            return column;
        }
    }
    return NULL;
}

const char *xq_mql_word(const xq_name *name)
{
    const char *end = name->exact;

    while (apr_isalnum(*end) || *end == '_') {
        end++;
    }
    return name->label || *end || apr_isdigit(*name->exact) ? name->label : name->exact;
}

bool xq_mql_is_type(const xq_table *table)
{
    return xq_mql_word(&table->name) && table->schema.label && strcmp(table->schema.label, "type") != 0;
}

bool xq_mql_is_usual_type(const xq_table *table)
{
    return (table->key_basis == XQ_PRIMARY_KEY || table->key_basis == XQ_DECLARED_KEY) && table->name.label
           && xq_mql_is_type(table);
}

const xq_mql_type *xq_mql_table_type(const xq_mql *m, const xq_table *table)
{
    apr_pool_t *pool = m->binder->pool;
    xq_mql_type *type = xq_mql_is_type(table) ? XQ_NEW(pool, xq_mql_type) : NULL;

    if (type) {
        *type =
            (xq_mql_type){apr_pstrcat(pool, "/", table->schema.label, "/", xq_mql_word(&table->name), NULL),
                          XQ_MQL_ROWS, table, xq_mql_name_column(m->names, table)};
    }
    return type;
}

static int by_id(const void *a, const void *b)
{
    return strcmp((*(const xq_mql_type *const *)a)->id, (*(const xq_mql_type *const *)b)->id);
}

xq_list *xq_mql_table_types(const xq_mql *m)
{
    xq_list *types = xq_list_new(m->binder->pool);

    XQ_EACH (const xq_table, table, m->binder->catalog->tables) {
        if (xq_mql_is_type(table)) {
            xq_push(types, xq_mql_table_type(m, table));
        }
    }
    qsort(types->elts, (size_t)types->nelts, sizeof(void *), by_id);
    return types;
}

/* The table whose type starts a canonical id, or NULL; and in `*rest`, what follows the type. */
static const xq_table *table_of(const xq_mql *m, const char *id, const char **rest)
{
    XQ_EACH (const xq_table, table, m->binder->catalog->tables) {
        if (table->schema.label
            && (*rest = after_part(after_part(id, table->schema.label), xq_name_word(&table->name)))
            && xq_mql_is_type(table)) {
            return table;
        }
    }
    return NULL;
}

const xq_mql_type *xq_mql_find_type(const xq_mql *m, const char *id)
{
    const char *rest = NULL;
    const xq_table *table = table_of(m, xq_mql_canonical(m, id), &rest);

    if (table) {
        return *rest ? NULL : xq_mql_table_type(m, table);
    }
    for (const xq_mql_type *type = xq_mql_own_types; type->id; type++) {
        if (strcmp(type->id, id) == 0) {
            return type;
        }
    }
    return NULL;
}

/* The id of the type whose last part is most like that of `id`, or NULL. */
static const char *nearest_type(const xq_mql *m, const char *id)
{
    const xq_list *types = xq_mql_table_types(m);
    xq_list *words = xq_list_new(m->binder->pool);
    const char *last = id + strlen(id);
    const char *word;

    while (last > id && !strchr("/.", last[-1])) {
        last--;
    }
    XQ_EACH (const xq_mql_type, type, types) {
        xq_push(words, strrchr(type->id, '/') + 1);
    }
    word = xq_name_nearest(m->binder->pool, last, words);
    return word ? ((const xq_mql_type *)xq_at(types, xq_index_of(words, word)))->id : NULL;
}

const xq_mql_type *xq_mql_bind_type(xq_mql *m, const xq_mql_path *path, const char *id)
{
    static const char *const of_graphs[] = {"link", "reflect", "namespace", "key", "lang"};
    const xq_mql_type *type = xq_mql_find_type(m, id);
    const char *meant;

    if (type) {
        return type;
    }
    for (int i = 0; i < XQ_LENGTH(of_graphs); i++) {
        if (after_part(after_part(id, "type"), of_graphs[i])) {
            return xq_mql_fail(m, XQ_MQL_TYPE, path, "%s is not supported", id);
        }
    }
    if ((meant = nearest_type(m, id))) {
        return xq_mql_fail(m, XQ_MQL_TYPE, path, "Unable to load schema for %s; did you mean %s?", id, meant);
    }
    return xq_mql_fail(m, XQ_MQL_TYPE, path, "Unable to load schema for %s", id);
}

static bool is_domain(const xq_mql *m, const char *id)
{
    XQ_EACH (const xq_table, table, m->binder->catalog->tables) {
        if (xq_mql_is_type(table) && xq_text_is(id + 1, table->schema.label)) {
            return true;
        }
    }
    return strcmp(id, XQ_MQL_OWN_DOMAIN) == 0;
}

static bool is_extension(xq_mql *m, const char *id)
{
    const xq_list *extensions =
        m->extensions && xq_is_extension_name(strrchr(id, '/') + 1) ? m->extensions(m) : NULL;

    XQ_EACH (const xq_mql_extension, extension, extensions) {
        if (strcmp(extension->id, id) == 0) {
            return true;
        }
    }
    return false;
}

/* Whether a table has a row with that identity. One that the client may not read has none. */
static bool has_row(xq_mql *m, const xq_table *table, const char *identity)
{
    xq_binder *b = m->binder;
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *row = xq_from_table(b, select, table);
    const xq_expr *test =
        table->identity ? xq_is_spelled_as(b, row, XQ_LIST(b->pool, identity)) : xq_boolean(false);
    bool found =
        test != xq_boolean(false) && xq_where(b, select, test) && xq_has_rows(m->engine, b, select, row);

    if (m->error->kind == XQ_ERR_DENIED) {
        xq_error_clear(m->error);
    }
    return found;
}

/* An id that names a property of `type` also names a row, if one has that name for its key. */
static const xq_mql_type *property_or_row(xq_mql *m, const xq_mql_path *path, const char *id,
                                          const xq_mql_type *type)
{
    const char *name = strrchr(id, '/') + 1;

    if (!has_row(m, type->table, name)) {
        return xq_mql_family_type(XQ_MQL_PROPERTIES);
    }
    if (xq_index_of_text(xq_mql_property_names(m, type, false), name) < 0) {
        return type;
    }
    return xq_mql_fail(m, XQ_MQL_TYPE, path,
                       "%s names both an object and a property: add \"type\": \"%s\" or \"/type/property\"",
                       id, type->id);
}

/* The type of the object that a canonical id would name, or NULL. */
static const xq_mql_type *type_of_id(xq_mql *m, const xq_mql_path *path, const char *id)
{
    const char *rest = NULL;
    const xq_table *table = table_of(m, id, &rest);
    const xq_mql_type *type = table ? xq_mql_table_type(m, table) : NULL;

    if (*id != '/') {
        return NULL;
    }
    if (!strchr(id + 1, '/')) {
        return is_domain(m, id) ? xq_mql_family_type(XQ_MQL_DOMAINS) : NULL;
    }
    if (table ? !*rest : xq_mql_find_type(m, id) != NULL) {
        return xq_mql_family_type(XQ_MQL_TYPES);
    }
    if (table && !apr_isdigit(rest[1])
        && xq_index_of_text(xq_mql_property_names(m, type, true), rest + 1) >= 0) {
        return property_or_row(m, path, id, type);
    }
    return (table || after_part(id, "type") || after_part(id, "freebase")) && is_extension(m, id)
               ? xq_mql_family_type(XQ_MQL_EXTENSIONS)
               : type;
}

const xq_mql_type *xq_mql_clause_type(xq_mql *m, const xq_mql_path *path, const xq_json *clause)
{
    const xq_mql_type *untyped = xq_mql_family_type(XQ_MQL_OBJECTS);
    const xq_mql_type *by_property = NULL;
    const xq_mql_type *type = NULL;
    const char *id = NULL;

    XQ_EACH (const char, text, clause->keys) {
        const xq_json *value = xq_at(clause->items, text_index);
        xq_mql_property property;
        xq_mql_key key;

        if (!xq_mql_parse_key(m->binder->pool, text, &key)
            || !xq_mql_find_property(m, untyped, &key, &property)) {
            continue;
        }
        if (property.origin->family != XQ_MQL_OBJECTS) {
            by_property = by_property ? by_property : property.origin;
        }
        else if (value->kind != XQ_JSON_STRING || key.comparison != XQ_MQL_NO_OPERATOR) {
            continue;
        }
        else if (property.kind == XQ_MQL_TYPE_LINK) {
            return xq_mql_bind_type(m, &(xq_mql_path){path, text}, value->text);
        }
        else if (!id && property.kind != XQ_MQL_NAME) {
            id = property.kind == XQ_MQL_ID ? xq_mql_canonical(m, value->text)
                                            : xq_mql_guid_id(m->binder->pool, value->text);
        }
    }
    if (id) {
        type = type_of_id(m, path, id);
    }
    return xq_failed(m->error) ? NULL : type ? type : by_property ? by_property : untyped;
}

void xq_mql_put_guid(xq_buffer *out, const char *id, apr_size_t length)
{
    xq_put_char(out, '#');
    xq_put_hex(out, id, length);
}

const char *xq_mql_guid_id(apr_pool_t *pool, const char *guid)
{
    apr_size_t digits = *guid == '#' ? strspn(guid + 1, "0123456789abcdef") : 0;
    apr_size_t length = digits / 2;
    char *id;

    if (digits == 0 || digits % 2 || guid[digits + 1]) {
        return NULL;
    }
    id = apr_pcalloc(pool, length + 1);
    for (apr_size_t i = 0; i < length; i++) {
        id[i] = (char)strtol((char[]){guid[2 * i + 1], guid[2 * i + 2], '\0'}, NULL, 16);
    }
    return strlen(id) == length && xq_utf8_span(id, length) == length ? id : NULL;
}
