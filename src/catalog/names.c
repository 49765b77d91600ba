/* Naming a catalog's tables and columns, so that no name stands for two things. */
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
                   "\"%s\" and \"%s\" of %s would both be served as %s, so each needs its exact name",
                   holder->exact, name->exact, place, name->label);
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
