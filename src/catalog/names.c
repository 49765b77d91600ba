/* Naming a catalog's tables, columns and links, so that no name stands for two things. */
#include "catalog/internal.h"

#include "base/text.h"

#include <apr_strings.h>

xq_name xq_name_make(apr_pool_t *pool, const char *exact)
{
    const char *label = xq_name_label(pool, exact);

    return (xq_name){exact, label, xq_name_loose(pool, label)};
}

/* Claim `name`'s label within `place`. If it is taken, both holders lose it. */
static void claim_label(apr_pool_t *pool, xq_catalog *catalog, apr_hash_t *claims, const char *place,
                        xq_name *name)
{
    const char *key = apr_pstrcat(pool, place, " ", name->label, NULL);
    xq_name *holder = apr_hash_get(claims, key, APR_HASH_KEY_STRING);

    if (!holder) {
        apr_hash_set(claims, key, APR_HASH_KEY_STRING, name);
        return;
    }
    xq_add_finding(catalog, XQ_FINDING_WARNING,
                   "\"%s\" and \"%s\" of %s would both be served as %s, so neither is", holder->exact,
                   name->exact, place, name->label);
    holder->label = name->label = NULL;
}

/* Lower is better: the search path's order, then all other schemas alike. */
static unsigned precedence(const xq_table *table)
{
    return (unsigned)table->path_rank - 1;
}

static bool wins_bare_name(const xq_table *table, const xq_list *rivals)
{
    XQ_EACH (const xq_table, rival, rivals) {
        if (rival != table && precedence(rival) <= precedence(table)) {
            return false;
        }
    }
    return true;
}

static void name_entity(xq_catalog *catalog, xq_table *table, const char *entity)
{
    if (!apr_hash_get(catalog->entities, entity, APR_HASH_KEY_STRING)) {
        table->entity = entity;
        apr_hash_set(catalog->entities, entity, APR_HASH_KEY_STRING, table);
    }
}

void xq_name_tables(apr_pool_t *pool, xq_catalog *catalog)
{
    apr_hash_t *claims = apr_hash_make(pool);
    apr_hash_t *namesakes = apr_hash_make(pool);

    XQ_EACH (xq_table, table, catalog->tables) {
        xq_list *rivals = apr_hash_get(namesakes, table->name.label, APR_HASH_KEY_STRING);

        if (!rivals) {
            rivals = xq_list_new(pool);
            apr_hash_set(namesakes, table->name.label, APR_HASH_KEY_STRING, rivals);
        }
        xq_push(rivals, table);
        claim_label(pool, catalog, claims, apr_pstrcat(pool, "schema ", table->schema.exact, NULL),
                    &table->name);
        XQ_EACH (xq_column, column, table->columns) {
            claim_label(pool, catalog, claims, table->sql, &column->name);
        }
    }
    catalog->entities = apr_hash_make(pool);
    XQ_EACH (xq_table, table, catalog->tables) {
        if (table->name.label
            && wins_bare_name(table, apr_hash_get(namesakes, table->name.label, APR_HASH_KEY_STRING))) {
            name_entity(catalog, table, table->name.label);
        }
    }
    XQ_EACH (xq_table, table, catalog->tables) {
        if (table->name.label && !table->entity) {
            name_entity(catalog, table, apr_pstrcat(pool, table->schema.label, "_", table->name.label, NULL));
        }
    }
}

static const xq_column *column_labelled(const xq_table *table, const char *label)
{
    XQ_EACH (const xq_column, column, table->columns) {
        if (xq_text_is(column->name.label, label)) {
            return column;
        }
    }
    return NULL;
}

static void name_forward_link(apr_pool_t *pool, xq_link *link)
{
    const xq_column *column = xq_at(link->origin_columns, 0);
    const char *label = column->name.label;
    apr_size_t length = label ? strlen(label) : 0;

    if (xq_count(link->origin_columns) > 1 || !label) {
        link->names[0] = link->target->name;
        return;
    }
    link->names[0] = column->name;
    link->names[1] = link->target->name;
    if (length > 3 && strcmp(label + length - 3, "_id") == 0) {
        const char *exact = column->name.exact;
        apr_size_t stem = strlen(exact) - 3;
        xq_name shortened = xq_name_make(pool, apr_pstrmemdup(pool, label, length - 3));

        if (exact[stem] == '_') {
            shortened.exact = apr_pstrmemdup(pool, exact, stem);
        }
        if (!column_labelled(link->origin, shortened.label)) {
            link->names[0] = shortened;
        }
    }
}

static void name_reverse_link(apr_pool_t *pool, xq_link *link)
{
    const xq_name *table = &link->target->name;
    const xq_name *via = &link->reverse->names[0];

    link->names[0] = *table;
    if (table->label && via->label) {
        link->names[1] = xq_name_make(pool, apr_pstrcat(pool, table->exact, "_via_", via->exact, NULL));
        link->names[1].label = apr_pstrcat(pool, table->label, "_via_", via->label, NULL);
    }
}

static bool is_usable(const xq_link *link, const char *label)
{
    const xq_column *column = column_labelled(link->origin, label);
    bool is_own_column =
        link->forward && xq_count(link->origin_columns) == 1 && xq_at(link->origin_columns, 0) == column;

    if (!label || (column && !is_own_column)) {
        return false;
    }
    XQ_EACH (const xq_link, other, link->origin->links) {
        if (other != link
            && (xq_text_is(other->names[0].label, label) || xq_text_is(other->names[1].label, label))) {
            return false;
        }
    }
    return true;
}

void xq_name_links(apr_pool_t *pool, const xq_catalog *catalog)
{
    XQ_EACH (const xq_table, table, catalog->tables) {
        XQ_EACH (xq_link, link, table->links) {
            if (link->forward) {
                name_forward_link(pool, link);
                name_reverse_link(pool, (xq_link *)link->reverse);
            }
        }
    }
    XQ_EACH (const xq_table, table, catalog->tables) {
        XQ_EACH (xq_link, link, table->links) {
            link->usable[0] = is_usable(link, link->names[0].label);
            link->usable[1] = is_usable(link, link->names[1].label);
        }
    }
}

const xq_name *xq_link_name(const xq_link *link)
{
    if (link->usable[0]) {
        return &link->names[0];
    }
    return link->usable[1] ? &link->names[1] : NULL;
}
