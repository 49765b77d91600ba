/* Reading how tables are stored. */
#include "store/introspect.h"

#include "catalog/index.h"

/* Only the heap is sure to fetch a row by its `ctid`, and a grant on columns does not cover that. */
static const char tables_sql[] =
    "WITH RECURSIVE mixed(oid) AS (SELECT oid FROM pg_catalog.pg_class WHERE relkind IN ('r', 'm', 'f')"
    "  AND relam <> 2 UNION SELECT inhparent FROM pg_catalog.pg_inherits JOIN mixed ON oid = inhrelid)"
    " SELECT oid::text, (oid NOT IN (SELECT oid FROM mixed)"
    "  AND oid NOT IN (SELECT attrelid FROM pg_catalog.pg_attribute WHERE attacl IS NOT NULL))::text"
    " FROM pg_catalog.pg_class WHERE relkind IN ('r', 'p', 'm') AND NOT relispartition";

/* Each table that inherits from another, at any remove, after that other. */
static const char heirs_sql[] =
    "WITH RECURSIVE family(ancestor, heir) AS (SELECT inhparent, inhrelid FROM pg_catalog.pg_inherits"
    "  JOIN pg_catalog.pg_class ON oid = inhrelid AND NOT relispartition"
    "  UNION SELECT ancestor, inhrelid FROM family JOIN pg_catalog.pg_inherits ON inhparent = heir)"
    " SELECT ancestor::text, heir::text FROM family";

/*
 * Views that may be plain: with no sub-select in FROM, and no trigger, which would hide that they are not.
 * The older comes first, as it may be what a newer one reads.
 */
static const char views_sql[] =
    "SELECT ev_class::text FROM pg_catalog.pg_rewrite JOIN pg_catalog.pg_class c ON c.oid = ev_class"
    " WHERE ev_type = '1' AND ev_class >= 16384 AND relkind = 'v' AND NOT relhastriggers"
    " AND ev_action::text !~ ':(subquery|tablesample) [{]' ORDER BY c.oid";

enum {
    INDEX_RELATION,
    INDEX_UNIQUE,
    INDEX_PARTIAL,
    PART_PLACE,
    PART_COLUMN,
    PART_FINDS,
    PART_SORTS,
    PART_OPTIONS,
    PART_IS_BUILT_IN
};

/* The bits of pg_index.indoption. */
enum {
    DESCENDING = 1,
    NULLS_FIRST = 2
};

/* A row for each key. Columns go by name, as a partition numbers them in its own way. */
static const char parts_sql[] =
    "SELECT coalesce(pg_partition_root(indrelid)::oid, indrelid)::text,"
    " (indisunique AND coalesce(pg_partition_root(indrelid)::oid, indrelid) = indrelid)::text,"
    " (indpred::text NOT LIKE '{NULLTEST :arg {VAR :varno 1 :varattno ' || indkey[0]"
    "  || ' %:nulltesttype 1 %')::text, place::text, attname::text,"
    " (indcollation[place] = attcollation AND amname <> 'brin' AND opcname !~ 'trgm')::text,"
    " (indcollation[place] = attcollation AND amname = 'btree' AND opcdefault)::text,"
    " indoption[place]::text, (opcintype < 16384)::text"
    " FROM pg_catalog.pg_index CROSS JOIN generate_series(0, indnkeyatts - 1) place"
    " JOIN pg_catalog.pg_class i ON i.oid = indexrelid AND NOT i.relispartition"
    " JOIN pg_catalog.pg_am m ON m.oid = i.relam JOIN pg_catalog.pg_opclass o ON o.oid = indclass[place]"
    " LEFT JOIN pg_catalog.pg_attribute ON attrelid = indrelid AND attnum = indkey[place]"
    " WHERE indisvalid AND indrelid >= 16384 AND i.relnamespace <> 'pg_toast'::regnamespace"
    " ORDER BY indexrelid, place.place";

static const xq_attribute *attribute_named(const xq_relation *relation, const char *name)
{
    XQ_EACH (const xq_attribute, attribute, relation->attributes) {
        if (xq_text_is(name, attribute->name)) {
            return attribute;
        }
    }
    return NULL;
}

static void add_part(const xq_loader *l, const xq_relation *relation, const xq_list *row)
{
    xq_list *indexes = relation->storage->indexes;
    xq_index_part *part = XQ_NEW(l->pool, xq_index_part);
    apr_int64_t options = apr_atoi64(cell(row, PART_OPTIONS));
    const xq_attribute *column = attribute_named(relation, cell(row, PART_COLUMN));
    /* An index can have a citext as plain text. */
    bool suits = column && !(column->type->operators && is_true(row, PART_IS_BUILT_IN));
    xq_index *index;

    if (xq_text_is(cell(row, PART_PLACE), "0")) {
        index = XQ_NEW(l->pool, xq_index);
        *index = (xq_index){xq_list_new(l->pool), is_true(row, INDEX_UNIQUE), is_true(row, INDEX_PARTIAL)};
        xq_push(indexes, index);
    }
    *part = (xq_index_part){.number = column ? column->number : 0,
                            .finds = suits && is_true(row, PART_FINDS),
                            .sorts = suits && is_true(row, PART_SORTS),
                            .not_null = column && column->not_null,
                            .descending = options & DESCENDING,
                            .nulls_first = options & NULLS_FIRST};
    index = xq_at(indexes, xq_count(indexes) - 1);
    xq_push(index->parts, part);
}

/* The column of `other`, an ancestor or a view, that gives the values of `column`; or NULL. */
static const xq_attribute *counterpart(const xq_attribute *column, const xq_relation *other)
{
    XQ_EACH (const xq_attribute, attribute, column ? other->attributes : NULL) {
        if (other->is_view ? attribute->source == column : xq_text_is(attribute->name, column->name)) {
            return attribute;
        }
    }
    return NULL;
}

/* The indexes of `table` in terms of the columns of `other`. Each ends before any key that has none there. */
static xq_list *indexes_as_of(const xq_loader *l, const xq_relation *table, const xq_relation *other)
{
    xq_list *indexes = xq_list_new(l->pool);

    XQ_EACH (const xq_index, index, table->storage->indexes) {
        xq_index *copy = apr_pmemdup(l->pool, index, sizeof *index);

        copy->parts = xq_list_new(l->pool);
        XQ_EACH (const xq_index_part, part, index->parts) {
            const xq_attribute *column = counterpart(xq_attribute_numbered(table, part->number), other);
            xq_index_part renumbered = *part;

            if (!column) {
                copy->unique = false;
                break;
            }
            renumbered.number = column->number;
            xq_push(copy->parts, apr_pmemdup(l->pool, &renumbered, sizeof renumbered));
        }
        if (xq_count(copy->parts) > 0) {
            xq_push(indexes, copy);
        }
    }
    return indexes;
}

static xq_relation *relation_at(const xq_loader *l, const xq_list *row, int column)
{
    return apr_hash_get(l->relations, cell(row, column), APR_HASH_KEY_STRING);
}

static void add_storage(const xq_loader *l, xq_relation *relation, xq_storage storage)
{
    storage.heirs = xq_list_new(l->pool);
    relation->storage = apr_pmemdup(l->pool, &storage, sizeof storage);
}

/* A view that a write could pass through has some rows of one table, each once, and so shares its indexes. */
static void add_view(const xq_loader *l, xq_relation *view)
{
    const xq_relation *table = NULL;

    XQ_EACH (const xq_attribute, attribute,
             view->refused_writes || view->has_rules ? NULL : view->attributes) {
        table = attribute->source ? attribute->source->relation : table;
    }
    if (table && table->storage && !table->inherited) {
        add_storage(l, view, (xq_storage){.indexes = indexes_as_of(l, table, view), .has_policies = true});
    }
}

bool xq_load_indexes(const xq_loader *l, xq_session *session)
{
    const xq_list *tables = xq_session_fetch(session, l->scratch, tables_sql, NULL);
    const xq_list *parts = tables ? xq_session_fetch(session, l->scratch, parts_sql, NULL) : NULL;
    const xq_list *heirs = parts ? xq_session_fetch(session, l->scratch, heirs_sql, NULL) : NULL;
    const xq_list *views = heirs ? xq_session_fetch(session, l->scratch, views_sql, NULL) : NULL;

    XQ_EACH (const xq_list, row, tables) {
        xq_relation *table = relation_at(l, row, 0);

        if (table) {
            add_storage(l, table,
                        (xq_storage){.indexes = xq_list_new(l->pool),
                                     .has_addresses = is_true(row, 1),
                                     .has_policies = table->row_security});
        }
    }
    XQ_EACH (const xq_list, row, parts) {
        const xq_relation *table = relation_at(l, row, INDEX_RELATION);

        if (table && table->storage) {
            add_part(l, table, row);
        }
    }
    XQ_EACH (const xq_list, row, heirs) {
        const xq_relation *ancestor = relation_at(l, row, 0);
        const xq_relation *heir = relation_at(l, row, 1);

        if (ancestor && ancestor->storage && heir && heir->storage) {
            xq_push(ancestor->storage->heirs, indexes_as_of(l, heir, ancestor));
        }
    }
    XQ_EACH (const xq_list, row, views) {
        xq_relation *view = relation_at(l, row, 0);

        if (view) {
            add_view(l, view);
        }
    }
    return views != NULL;
}
