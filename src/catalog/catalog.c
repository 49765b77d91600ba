/* Building a catalog: choosing what a location sees of a schema. */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>

/* The module's own tables live here, and no location serves them. */
static const char own_schema[] = "xquery";

/* Whether a table, or its column if one is given, is hidden. If so its name is noted. */
static bool withhold(xq_builder *b, const xq_table *table, const xq_name *column)
{
    bool is_hidden = xq_is_listed(b->hidden, table, column);

    if (is_hidden) {
        xq_push(b->catalog->withheld, column ? column->exact : table->name.exact);
    }
    return is_hidden;
}

static const char *quote(apr_pool_t *pool, const char *name)
{
    xq_buffer quoted = xq_buffer_make(pool);

    xq_put_quoted(&quoted, name, strlen(name), '"');
    return xq_buffer_text(&quoted);
}

static void remember(xq_builder *b, const void *source, const void *made)
{
    apr_hash_set(b->made, apr_pmemdup(b->pool, &source, sizeof source), sizeof source, made);
}

void *xq_made_from(const xq_builder *b, const void *source)
{
    return apr_hash_get(b->made, &source, sizeof source);
}

xq_list *xq_visible_columns(const xq_builder *b, const xq_list *attributes)
{
    xq_list *columns = xq_list_new(b->pool);

    XQ_EACH (const xq_attribute, attribute, attributes) {
        if (!xq_made_from(b, attribute)) {
            return NULL;
        }
        xq_push(columns, xq_made_from(b, attribute));
    }
    return columns;
}

bool xq_none_is_nullable(const xq_list *columns)
{
    XQ_EACH (const xq_column, column, columns) {
        if (!column->not_null) {
            return false;
        }
    }
    return true;
}

bool xq_is_within(const xq_list *part, const xq_list *whole)
{
    XQ_EACH (const void, item, part) {
        if (xq_index_of(whole, item) < 0) {
            return false;
        }
    }
    return true;
}

const xq_column *xq_column_labelled(const xq_table *table, const char *label)
{
    XQ_EACH (const xq_column, column, table->columns) {
        if (xq_text_is(column->name.label, label)) {
            return column;
        }
    }
    return NULL;
}

static bool is_computed(const xq_attribute *attribute)
{
    for (int depth = 0; attribute->relation->is_view && attribute->source && depth < XQ_MAX_NESTING;
         depth++) {
        attribute = attribute->source;
    }
    return attribute->relation->is_view;
}

static void add_column(xq_builder *b, xq_table *table, const xq_attribute *attribute)
{
    xq_column *column = XQ_NEW(b->pool, xq_column);

    column->name = xq_name_make(b->pool, attribute->name);
    if (withhold(b, table, &column->name)) {
        return;
    }
    column->table = table;
    column->comment = attribute->comment;
    column->sql = quote(b->pool, attribute->name);
    column->type = attribute->type;
    column->read_as = attribute->read_as;
    column->modifier = attribute->modifier;
    column->number = attribute->number;
    column->holds_varchar = attribute->holds_varchar;
    column->holds_name = attribute->holds_name;
    column->not_null = attribute->not_null;
    column->has_default = attribute->has_default;
    column->generated = attribute->generated;
    column->is_computed = is_computed(attribute);
    column->lenient = attribute->lenient;
    column->collation = attribute->collation;
    xq_push(table->columns, column);
    remember(b, attribute, column);
}

static const xq_column *heir_column(const xq_builder *b, const xq_table *table)
{
    xq_column *column = XQ_NEW(b->pool, xq_column);

    *column = (xq_column){
        .table = table, .sql = "tableoid", .type = &xq_type_int8, .read_as = "int8", .not_null = true};
    return column;
}

/* Take the first constraint of one of those `kinds` whose columns are visible and never null. */
static void choose_key(const xq_builder *b, const xq_relation *relation, xq_table *table, const char *kinds)
{
    XQ_EACH (const xq_constraint, constraint, relation->constraints) {
        xq_list *key = strchr(kinds, constraint->kind) ? xq_visible_columns(b, constraint->columns) : NULL;

        if (key && !table->key && xq_none_is_nullable(key)) {
            table->key = key;
            table->key_basis = constraint->kind == 'p'   ? XQ_PRIMARY_KEY
                               : constraint->kind == 'u' ? XQ_UNIQUE_CONSTRAINT
                                                         : XQ_UNIQUE_INDEX;
        }
    }
}

static xq_table *make_table(xq_builder *b, const xq_relation *relation)
{
    xq_table *table = XQ_NEW(b->pool, xq_table);

    table->schema = xq_name_make(b->pool, relation->schema);
    table->name = xq_name_make(b->pool, relation->name);
    if (strcmp(relation->schema, own_schema) == 0 || withhold(b, table, NULL)
        || (b->rules->exposed && !xq_is_listed(b->rules->exposed, table, NULL))) {
        return NULL;
    }
    table->pascal = xq_name_title(b->pool, relation->name, "");
    table->sql =
        apr_pstrcat(b->pool, quote(b->pool, relation->schema), ".", quote(b->pool, relation->name), NULL);
    table->comment = relation->comment;
    table->oid = relation->oid;
    table->has_rules = relation->has_rules;
    table->is_view = relation->is_view;
    table->path_rank = relation->path_rank;
    table->heir = relation->inherited ? heir_column(b, table) : NULL;
    table->columns = xq_list_new(b->pool);
    table->links = xq_list_new(b->pool);
    table->row_type = (xq_type){.kind = XQ_ROW, .table = table};
    XQ_EACH (const xq_attribute, attribute, relation->attributes) {
        add_column(b, table, attribute);
    }
    choose_key(b, relation, table, "pu");
    if (!b->rules->keeps_id_columns || !xq_column_labelled(table, "id")) {
        choose_key(b, relation, table, "i");
    }
    table->storage = relation->storage;
    table->unreadable = relation->unreadable;
    table->has_column_grants = relation->has_column_grants;
    table->refused_writes = relation->refused_writes;
    table->writable = table->key && relation->updatable;
    remember(b, relation, table);
    return table;
}

void xq_add_finding(xq_catalog *catalog, int severity, const char *format, ...)
{
    xq_finding *finding = XQ_NEW(catalog->findings->pool, xq_finding);
    va_list arguments;

    va_start(arguments, format);
    *finding = (xq_finding){severity, apr_pvsprintf(catalog->findings->pool, format, arguments)};
    va_end(arguments);
    xq_push(catalog->findings, finding);
}

const xq_catalog *xq_catalog_build(apr_pool_t *pool, const xq_schema *schema, const xq_catalog_rules *rules)
{
    xq_catalog *catalog = XQ_NEW(pool, xq_catalog);
    xq_builder b = {pool, catalog, rules, NULL, apr_hash_make(pool)};

    catalog->schema = schema;
    catalog->tables = xq_list_new(pool);
    catalog->findings = xq_list_new(pool);
    catalog->withheld = xq_list_new(pool);
    b.hidden = xq_resolve_hidden(catalog, rules->hidden);
    xq_check_exposed(catalog, rules->exposed);
    XQ_EACH (const xq_relation, relation, schema->relations) {
        const xq_table *table = make_table(&b, relation);

        if (table) {
            xq_push(catalog->tables, table);
        }
    }
    xq_apply_declared_keys(&b);
    xq_apply_declared_searches(&b);
    xq_name_tables(pool, catalog);
    xq_add_foreign_keys(&b);
    xq_apply_declared_links(&b);
    xq_discover_links(&b);
    xq_name_links(pool, catalog);
    xq_build_identities(pool, catalog);
    if (rules->has_flat_identities) {
        xq_flatten_identities(pool, catalog);
    }
    xq_add_routines(&b);
    return catalog;
}

const xq_type *xq_catalog_type(const xq_catalog *catalog, xq_oid oid)
{
    const xq_type *type = xq_type_builtin(oid);

    return type ? type : apr_hash_get(catalog->schema->types, &oid, sizeof oid);
}
