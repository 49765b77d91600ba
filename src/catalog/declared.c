/*
 * XQueryKey, XQueryLink and XQuerySearch. A declaration is checked against the whole schema, so that one in
 * the server's configuration is no fault at a location that does not see its tables.
 */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

static const char *read_name(apr_pool_t *pool, const char **at)
{
    return xq_read_directive_name(pool, at, ".,()\"");
}

bool xq_table_columns_parse(apr_pool_t *pool, const char *text, xq_table_columns *parsed)
{
    *parsed = (xq_table_columns){.text = text};
    if (!(parsed->schema = read_name(pool, &text)) || *text++ != '.'
        || !(parsed->table = read_name(pool, &text))) {
        return false;
    }
    if (*text != '(') {
        return *text == '\0';
    }
    parsed->columns = xq_list_new(pool);
    do {
        const char *name;

        text++;
        if (!(name = read_name(pool, &text)) || xq_index_of_text(parsed->columns, name) >= 0) {
            return false;
        }
        xq_push(parsed->columns, name);
    } while (*text == ',');
    return strcmp(text, ")") == 0;
}

/* A name is taken exactly if it can be, and else in any case. */
static bool is_named(const char *name, const char *given, bool exactly)
{
    return (exactly ? strcmp(name, given) : strcasecmp(name, given)) == 0;
}

static const xq_relation *find_relation(const xq_schema *schema, const xq_table_columns *given)
{
    for (int exactly = 1; exactly >= 0; exactly--) {
        XQ_EACH (const xq_relation, relation, schema->relations) {
            if (is_named(relation->schema, given->schema, exactly)
                && is_named(relation->name, given->table, exactly)) {
                return relation;
            }
        }
    }
    return NULL;
}

static const xq_attribute *find_attribute(const xq_relation *relation, const char *name)
{
    for (int exactly = 1; exactly >= 0; exactly--) {
        XQ_EACH (const xq_attribute, attribute, relation->attributes) {
            if (is_named(attribute->name, name, exactly)) {
                return attribute;
            }
        }
    }
    return NULL;
}

/* The relation that is named, with its named attributes in `*attributes`. NULL, with a finding, if one is
 * lacking. */
static const xq_relation *resolve(const xq_builder *b, const char *directive, const xq_table_columns *given,
                                  xq_list **attributes)
{
    const xq_relation *relation = find_relation(b->catalog->schema, given);

    if (!relation) {
        xq_add_finding(b->catalog, XQ_FINDING_FAULT, "%s %s matches nothing: there is no table or view %s.%s",
                       directive, given->text, given->schema, given->table);
        return NULL;
    }
    *attributes = xq_list_new(b->pool);
    XQ_EACH (const char, name, given->columns) {
        const xq_attribute *attribute = find_attribute(relation, name);

        if (!attribute) {
            xq_add_finding(b->catalog, XQ_FINDING_FAULT, "%s %s matches nothing: %s has no column %s",
                           directive, given->text, relation->name, name);
            return NULL;
        }
        xq_push(*attributes, attribute);
    }
    return relation;
}

static void apply_key(const xq_builder *b, const xq_table_columns *given)
{
    xq_list *attributes = NULL;
    const xq_relation *relation = resolve(b, "XQueryKey", given, &attributes);
    xq_table *table = relation ? xq_made_from(b, relation) : NULL;
    xq_list *key = table ? xq_visible_columns(b, attributes) : NULL;

    XQ_EACH (const xq_attribute, attribute, relation ? attributes : NULL) {
        if (!attribute->type->ordered) {
            xq_add_finding(b->catalog, XQ_FINDING_FAULT,
                           "XQueryKey %s: the type of %s has no order, so it cannot be in a key", given->text,
                           attribute->name);
            return;
        }
    }
    if (!key) {
        return;
    }
    if (!xq_has_stated_key(table)) {
        table->key = key;
        table->key_basis = XQ_DECLARED_KEY;
        table->writable = relation->updatable;
    }
    else if (!xq_is_within(key, table->key) || !xq_is_within(table->key, key)) {
        xq_add_finding(b->catalog, XQ_FINDING_FAULT, "XQueryKey %s: that table has another key already",
                       given->text);
    }
}

void xq_apply_declared_keys(const xq_builder *b)
{
    XQ_EACH (const xq_table_columns, given, b->rules->keys) {
        apply_key(b, given);
    }
}

/* The attributes of a relation's key; an empty list if it has none. */
static xq_list *key_attributes(const xq_builder *b, const xq_relation *relation, const xq_table *table)
{
    xq_list *attributes = xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, table->key) {
        xq_push(attributes, find_attribute(relation, column->name.exact));
    }
    return attributes;
}

/* Why the columns cannot be paired, or NULL. */
static const char *pairing_fault(apr_pool_t *pool, const xq_constraint *key)
{
    if (xq_count(key->target_columns) == 0) {
        return apr_psprintf(pool, "%s has no key, so name its columns or give it an XQueryKey",
                            key->target->name);
    }
    if (xq_count(key->columns) != xq_count(key->target_columns)) {
        return apr_psprintf(pool, "it pairs %d columns with %d", xq_count(key->columns),
                            xq_count(key->target_columns));
    }
    XQ_EACH (const xq_attribute, from, key->columns) {
        const xq_attribute *to = xq_at(key->target_columns, from_index);

        if (!xq_types_can_link(from->type, to->type)) {
            return apr_psprintf(pool, "%s (%s) cannot be compared with %s (%s)", from->name, from->type->sql,
                                to->name, to->type->sql);
        }
    }
    return NULL;
}

static void declare(apr_pool_t *pool, xq_link *link, const char *name)
{
    link->extra = false;
    if (name) {
        link->names[XQ_DECLARED_NAME] = xq_name_make(pool, name);
    }
}

static void apply_link(const xq_builder *b, const xq_declared_link *given)
{
    xq_constraint key = {.kind = 'f'};
    const xq_table *target;
    const char *fault;
    xq_link *link;

    if (!resolve(b, "XQueryLink", &given->from, &key.columns)
        || !(key.target = resolve(b, "XQueryLink", &given->to, &key.target_columns))
        || !(target = xq_made_from(b, key.target))) {
        return;
    }
    if (!given->to.columns) {
        key.target_columns = key_attributes(b, key.target, target);
    }
    if ((fault = pairing_fault(b->pool, &key))) {
        xq_add_finding(b->catalog, XQ_FINDING_FAULT, "XQueryLink %s %s: %s", given->from.text, given->to.text,
                       fault);
    }
    else if ((link = xq_add_link(b, &key, XQ_BY_DIRECTIVE))) {
        declare(b->pool, link, given->name);
        declare(b->pool, (xq_link *)link->reverse, given->reverse);
    }
}

void xq_apply_declared_links(const xq_builder *b)
{
    XQ_EACH (const xq_declared_link, given, b->rules->links) {
        apply_link(b, given);
    }
}

static const xq_search_config *find_search_config(const xq_builder *b, const char *given)
{
    XQ_EACH (const xq_search_config, config, b->catalog->schema->search_configs) {
        if (is_named(config->name, given, false)
            || is_named(apr_pstrcat(b->pool, config->schema, ".", config->name, NULL), given, false)) {
            return config;
        }
    }
    return NULL;
}

static void apply_search(const xq_builder *b, const xq_declared_search *given)
{
    xq_list *attributes = NULL;
    const xq_relation *relation = resolve(b, "XQuerySearch", &given->column, &attributes);
    const xq_attribute *attribute = relation ? xq_at(attributes, 0) : NULL;
    const xq_search_config *config = given->config ? find_search_config(b, given->config) : NULL;
    xq_table *table = relation ? xq_made_from(b, relation) : NULL;

    if (!attribute) {
        return;
    }
    if (attribute->type->oid != XQ_OID_TSVECTOR) {
        xq_add_finding(b->catalog, XQ_FINDING_FAULT, "XQuerySearch %s: %s is not a tsvector",
                       given->column.text, attribute->name);
    }
    else if (given->config && !config) {
        xq_add_finding(b->catalog, XQ_FINDING_FAULT,
                       "XQuerySearch %s: there is no text search configuration %s", given->column.text,
                       given->config);
    }
    else if (table) {
        table->search = xq_made_from(b, attribute);
        table->search_config = config ? config->oid : 0;
        if (!table->search) {
            xq_add_finding(b->catalog, XQ_FINDING_WARNING,
                           "XQuerySearch %s: %s is hidden, so it is not searched", given->column.text,
                           attribute->name);
        }
    }
}

void xq_apply_declared_searches(const xq_builder *b)
{
    XQ_EACH (const xq_declared_search, given, b->rules->searches) {
        apply_search(b, given);
    }
}
