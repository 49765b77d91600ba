/* Building a catalog: choosing what a location sees of a schema, and linking it. */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>

/* The module's own tables live here, and no location serves them. */
static const char own_schema[] = "xquery";

typedef struct {
    apr_pool_t *pool;
    const xq_list *exposed;
    const xq_list *hidden;
    xq_list *withheld;
    apr_hash_t *made; /* xq_relation to xq_table, and xq_attribute to xq_column, by address */
} builder;

/* Whether a table, or its column if one is given, is hidden. If so its name is noted. */
static bool withhold(builder *b, const xq_table *table, const xq_name *column)
{
    bool is_hidden = xq_is_listed(b->hidden, table, column);

    if (is_hidden) {
        xq_push(b->withheld, column ? column->exact : table->name.exact);
    }
    return is_hidden;
}

static const char *quote(apr_pool_t *pool, const char *name)
{
    xq_buffer quoted = xq_buffer_make(pool);

    xq_put_quoted(&quoted, name, strlen(name), '"');
    return xq_buffer_text(&quoted);
}

static void remember(builder *b, const void *source, const void *made)
{
    apr_hash_set(b->made, apr_pmemdup(b->pool, &source, sizeof source), sizeof source, made);
}

static void *recall(const builder *b, const void *source)
{
    return apr_hash_get(b->made, &source, sizeof source);
}

/* The columns made from `attributes`, or NULL if any is not visible. */
static xq_list *visible_columns(const builder *b, const xq_list *attributes)
{
    xq_list *columns = xq_list_new(b->pool);

    XQ_EACH (const xq_attribute, attribute, attributes) {
        if (!recall(b, attribute)) {
            return NULL;
        }
        xq_push(columns, recall(b, attribute));
    }
    return columns;
}

static bool none_is_nullable(const xq_list *columns)
{
    XQ_EACH (const xq_column, column, columns) {
        if (!column->not_null) {
            return false;
        }
    }
    return true;
}

static void add_column(builder *b, xq_table *table, const xq_attribute *attribute)
{
    xq_column *column = XQ_NEW(b->pool, xq_column);

    column->name = xq_name_make(b->pool, attribute->name);
    if (withhold(b, table, &column->name)) {
        return;
    }
    column->table = table;
    column->sql = quote(b->pool, attribute->name);
    column->type = attribute->type;
    column->read_as = attribute->read_as;
    column->not_null = attribute->not_null;
    column->generated = attribute->generated;
    column->lenient = attribute->lenient;
    column->collation = attribute->collation;
    xq_push(table->columns, column);
    remember(b, attribute, column);
}

static const xq_column *heir_column(const builder *b, const xq_table *table)
{
    xq_column *column = XQ_NEW(b->pool, xq_column);

    *column = (xq_column){
        .table = table, .sql = "tableoid", .type = &xq_type_int8, .read_as = "int8", .not_null = true};
    return column;
}

static xq_table *make_table(builder *b, const xq_relation *relation)
{
    xq_table *table = XQ_NEW(b->pool, xq_table);

    table->schema = xq_name_make(b->pool, relation->schema);
    table->name = xq_name_make(b->pool, relation->name);
    if (strcmp(relation->schema, own_schema) == 0 || withhold(b, table, NULL)
        || (b->exposed && !xq_is_listed(b->exposed, table, NULL))) {
        return NULL;
    }
    table->pascal = xq_name_title(b->pool, relation->name, "");
    table->sql =
        apr_pstrcat(b->pool, quote(b->pool, relation->schema), ".", quote(b->pool, relation->name), NULL);
    table->oid = relation->oid;
    table->has_rules = relation->has_rules;
    table->path_rank = relation->path_rank;
    table->heir = relation->inherited ? heir_column(b, table) : NULL;
    table->columns = xq_list_new(b->pool);
    table->links = xq_list_new(b->pool);
    table->row_type = (xq_type){.kind = XQ_ROW, .table = table};
    XQ_EACH (const xq_attribute, attribute, relation->attributes) {
        add_column(b, table, attribute);
    }
    XQ_EACH (const xq_constraint, constraint, relation->constraints) {
        xq_list *key = strchr("pu", constraint->kind) ? visible_columns(b, constraint->columns) : NULL;

        if (key && !table->key && none_is_nullable(key)) {
            table->key = key;
            table->has_primary_key = constraint->kind == 'p';
        }
    }
    table->writable = table->key && relation->updatable;
    remember(b, relation, table);
    return table;
}

/* Whether at most one row of `relation` has any given values in `attributes`. */
static bool is_unique(const xq_relation *relation, const xq_list *attributes)
{
    XQ_EACH (const xq_constraint, constraint, relation->constraints) {
        bool covered = constraint->kind != 'f';

        XQ_EACH (const xq_attribute, attribute, constraint->columns) {
            covered = covered && xq_index_of(attributes, attribute) >= 0;
        }
        if (covered) {
            return true;
        }
    }
    return false;
}

static bool is_repeated(const xq_link *link)
{
    XQ_EACH (const xq_link, other, link->origin->links) {
        bool same = other->target == link->target
                    && xq_count(other->origin_columns) == xq_count(link->origin_columns);

        for (int i = 0; same && i < xq_count(link->origin_columns); i++) {
            int at = xq_index_of(other->origin_columns, xq_at(link->origin_columns, i));

            same = at >= 0 && xq_at(other->target_columns, at) == xq_at(link->target_columns, i);
        }
        if (same) {
            return true;
        }
    }
    return false;
}

/* Add the forward link of a foreign key, and return the reverse one; NULL if the key gives no links. */
static const xq_link *add_link(const builder *b, const xq_relation *relation, const xq_constraint *key)
{
    xq_link *link = XQ_NEW(b->pool, xq_link);
    xq_link *reverse = XQ_NEW(b->pool, xq_link);

    link->origin = reverse->target = recall(b, relation);
    link->target = reverse->origin = recall(b, key->target);
    link->origin_columns = reverse->target_columns = visible_columns(b, key->columns);
    link->target_columns = reverse->origin_columns = visible_columns(b, key->target_columns);
    if (!link->origin || !link->target || !link->origin_columns || !link->target_columns || !link->target->key
        || is_repeated(link)) {
        return NULL;
    }
    link->forward = true;
    link->total = none_is_nullable(link->origin_columns);
    link->may_dangle = key->unchecked || key->target->row_security;
    link->reverse = reverse;
    reverse->plural = !is_unique(relation, key->columns);
    reverse->reverse = link;
    xq_push(link->origin->links, link);
    return reverse;
}

static void add_links(const builder *b, const xq_schema *schema)
{
    xq_list *reverses = xq_list_new(b->pool);

    XQ_EACH (const xq_relation, relation, schema->relations) {
        XQ_EACH (const xq_constraint, constraint, relation->constraints) {
            xq_push(reverses, constraint->kind == 'f' ? add_link(b, relation, constraint) : NULL);
        }
    }
    XQ_EACH (const xq_link, reverse, reverses) {
        /* No link leads to rows that have no identity. */
        if (reverse && reverse->target->key) {
            xq_push(reverse->origin->links, reverse);
        }
    }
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

const xq_catalog *xq_catalog_build(apr_pool_t *pool, const xq_schema *schema, const xq_list *exposed,
                                   const xq_list *hidden)
{
    builder b = {pool, exposed, NULL, xq_list_new(pool), apr_hash_make(pool)};
    xq_catalog *catalog = XQ_NEW(pool, xq_catalog);

    catalog->schema = schema;
    catalog->tables = xq_list_new(pool);
    catalog->findings = xq_list_new(pool);
    catalog->withheld = b.withheld;
    b.hidden = xq_resolve_hidden(catalog, hidden);
    xq_check_exposed(catalog, exposed);
    XQ_EACH (const xq_relation, relation, schema->relations) {
        const xq_table *table = make_table(&b, relation);

        if (table) {
            xq_push(catalog->tables, table);
        }
    }
    add_links(&b, schema);
    xq_name_tables(pool, catalog);
    xq_name_links(pool, catalog);
    xq_build_identities(pool, catalog);
    return catalog;
}

const xq_type *xq_catalog_type(const xq_catalog *catalog, xq_oid oid)
{
    const xq_type *type = xq_type_builtin(oid);

    return type ? type : apr_hash_get(catalog->schema->types, &oid, sizeof oid);
}
