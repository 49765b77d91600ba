/* Reading the schema from pg_catalog, which every user may do. */
#include "store/introspect.h"

#include "base/text.h"

#include <apr_strings.h>

#define SERVED_RELATIONS                                                                                     \
    "pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace"                         \
    " AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition"                                   \
    " AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'"

/* Temporary tables, VACUUM and TRUNCATE leave this as it is. */
static const char fingerprint_sql[] =
    "SELECT concat_ws(' ', current_schemas(false),"
    " (SELECT sum(hashtext(concat_ws(' ', c.oid, n.nspname, c.relname, a.attnum, a.attname, a.atttypid, "
    "a.attnotnull, a.attgenerated, a.attidentity, a.attcollation, c.relhassubclass, c.relrowsecurity)))"
    "  FROM " SERVED_RELATIONS " LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0),"
    " (SELECT sum(hashoid(k.oid)::int8 + k.convalidated::int4) FROM " SERVED_RELATIONS
    " JOIN pg_catalog.pg_constraint k ON k.conrelid = c.oid),"
    " (SELECT sum(hashoid(i.indexrelid)) FROM " SERVED_RELATIONS
    " JOIN pg_catalog.pg_index i ON i.indrelid = c.oid AND i.indisunique AND i.indisvalid),"
    " (SELECT sum(hashtext(concat_ws(' ', oid, typnamespace, typname))) FROM pg_catalog.pg_type WHERE "
    "typtype IN ('e', 'r')),"
    " (SELECT sum(hashoid(oid)::int8 + is_instead::int4) FROM pg_catalog.pg_rewrite WHERE ev_type <> '1'),"
    /* The functions that PostgreSQL did not come with, for XQueryFunction. */
    " (SELECT sum(hashtext(concat_ws(' ', oid, pronamespace, proname, proargnames, pronargdefaults)))"
    "  FROM pg_catalog.pg_proc WHERE oid >= 16384 AND pronamespace::regnamespace::text !~ '^pg_temp'),"
    " (SELECT sum(hashtext(concat_ws(' ', oid, enumlabel))) FROM pg_catalog.pg_enum))";

enum {
    RELATION_OID,
    RELATION_SCHEMA,
    RELATION_NAME,
    RELATION_RANK,
    RELATION_INHERITED,
    RELATION_ROW_SECURITY,
    RELATION_KIND,
    RELATION_RULES,
    COLUMN_NUMBER,
    COLUMN_NAME,
    COLUMN_TYPE,
    COLUMN_NOT_NULL,
    COLUMN_GENERATED,
    COLUMN_LENIENT,
    COLUMN_COLLATION
};
static const char columns_sql[] =
    "SELECT c.oid::text, n.nspname::text, c.relname::text, array_position(current_schemas(false), "
    "n.nspname)::text,"
    " (c.relhassubclass AND c.relkind <> 'p')::text, c.relrowsecurity::text, c.relkind::text,"
    " EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1' AND "
    "is_instead)::text,"
    " a.attnum::text, a.attname::text, a.atttypid::text, (a.attnotnull AND c.relkind <> 'f')::text, "
    "(a.attgenerated <> '' OR a.attidentity = 'a')::text,"
    " (a.attcollation IN (SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic))::text,"
    " (SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_catalog.pg_collation"
    "  WHERE oid = a.attcollation AND oid <> 100)"
    " FROM " SERVED_RELATIONS
    " LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped"
    " ORDER BY n.nspname, c.relname, a.attnum";

/* A partition's copies of a constraint have a parent, on either end of a foreign key. */
enum {
    KEY_RELATION,
    KEY_KIND,
    KEY_COLUMNS,
    KEY_TARGET,
    KEY_TARGET_COLUMNS,
    KEY_UNCHECKED
};
static const char keys_sql[] =
    "SELECT relation::text, kind, array_to_string(columns, ' '), target::text, "
    "array_to_string(target_columns, ' '), unchecked::text FROM ("
    " SELECT oid, conrelid, contype::text, conkey, confrelid, confkey, NOT convalidated FROM "
    "pg_catalog.pg_constraint"
    "  WHERE contype IN ('p', 'u', 'f') AND conparentid = 0"
    " UNION ALL SELECT indexrelid, indrelid, 'i', (indkey::int2[])[0:indnkeyatts - 1], 0, NULL, false FROM "
    "pg_catalog.pg_index"
    "  WHERE indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL"
    ") k(oid, relation, kind, columns, target, target_columns, unchecked) ORDER BY kind <> 'p', k.oid";

static void add_column(xq_loader *l, const xq_list *row)
{
    xq_relation *relation = apr_hash_get(l->relations, cell(row, RELATION_OID), APR_HASH_KEY_STRING);
    xq_attribute *attribute;

    if (!relation) {
        relation = XQ_NEW(l->pool, xq_relation);
        relation->oid = oid_of(cell(row, RELATION_OID));
        relation->schema = apr_pstrdup(l->pool, cell(row, RELATION_SCHEMA));
        relation->name = apr_pstrdup(l->pool, cell(row, RELATION_NAME));
        relation->path_rank = cell(row, RELATION_RANK) ? (int)apr_atoi64(cell(row, RELATION_RANK)) : 0;
        relation->inherited = is_true(row, RELATION_INHERITED);
        relation->row_security = is_true(row, RELATION_ROW_SECURITY);
        relation->updatable = *cell(row, RELATION_KIND) != 'm';
        relation->has_rules = is_true(row, RELATION_RULES);
        relation->attributes = xq_list_new(l->pool);
        relation->constraints = xq_list_new(l->pool);
        apr_hash_set(l->relations, cell(row, RELATION_OID), APR_HASH_KEY_STRING, relation);
        xq_push(l->schema->relations, relation);
    }
    if (!cell(row, COLUMN_NAME)) {
        return;
    }
    attribute = XQ_NEW(l->pool, xq_attribute);
    attribute->name = apr_pstrdup(l->pool, cell(row, COLUMN_NAME));
    attribute->number = (int)apr_atoi64(cell(row, COLUMN_NUMBER));
    xq_type_attribute(l, attribute, cell(row, COLUMN_TYPE));
    attribute->not_null = is_true(row, COLUMN_NOT_NULL);
    attribute->generated = is_true(row, COLUMN_GENERATED);
    attribute->lenient = is_true(row, COLUMN_LENIENT);
    attribute->collation = apr_pstrdup(l->pool, cell(row, COLUMN_COLLATION));
    xq_push(relation->attributes, attribute);
}

/* The attributes with those numbers; NULL if `relation` is, or lacks one. */
static xq_list *attributes_numbered(const xq_loader *l, const xq_relation *relation, const char *text)
{
    const xq_list *numbers = relation && text ? xq_split(l->scratch, text, ' ') : NULL;
    xq_list *attributes = xq_list_new(l->pool);

    XQ_EACH (const char, number, numbers) {
        XQ_EACH (const xq_attribute, attribute, relation->attributes) {
            if (attribute->number == apr_atoi64(number)) {
                xq_push(attributes, attribute);
            }
        }
    }
    return numbers && xq_count(attributes) == xq_count(numbers) ? attributes : NULL;
}

static void add_key(const xq_loader *l, const xq_list *row)
{
    const xq_relation *relation = apr_hash_get(l->relations, cell(row, KEY_RELATION), APR_HASH_KEY_STRING);
    xq_constraint *key = XQ_NEW(l->pool, xq_constraint);

    key->kind = *cell(row, KEY_KIND);
    key->unchecked = is_true(row, KEY_UNCHECKED);
    key->columns = attributes_numbered(l, relation, cell(row, KEY_COLUMNS));
    key->target = apr_hash_get(l->relations, cell(row, KEY_TARGET), APR_HASH_KEY_STRING);
    key->target_columns = attributes_numbered(l, key->target, cell(row, KEY_TARGET_COLUMNS));
    if (relation && key->columns && (key->kind != 'f' || key->target_columns)) {
        xq_push(relation->constraints, key);
    }
}

static bool load(xq_loader *l, xq_session *session)
{
    const xq_list *columns =
        xq_load_types(l, session) ? xq_session_fetch(session, l->scratch, columns_sql, NULL) : NULL;
    const xq_list *keys = columns ? xq_session_fetch(session, l->scratch, keys_sql, NULL) : NULL;

    XQ_EACH (const xq_list, row, columns) {
        add_column(l, row);
    }
    XQ_EACH (const xq_list, row, keys) {
        add_key(l, row);
    }
    return keys != NULL;
}

const xq_schema *xq_schema_load(xq_session *session, apr_pool_t *pool)
{
    xq_loader l = {.pool = pool, .schema = XQ_NEW(pool, xq_schema)};
    bool loaded;

    apr_pool_create(&l.scratch, session->r->pool);
    l.schema->relations = xq_list_new(pool);
    l.schema->types = apr_hash_make(pool);
    l.relations = apr_hash_make(l.scratch);
    xq_session_begin(session, XQ_READING);
    loaded = load(&l, session);
    xq_session_commit(session);
    apr_pool_destroy(l.scratch);
    return loaded ? l.schema : NULL;
}

const char *xq_schema_fingerprint(xq_session *session, apr_pool_t *pool)
{
    const xq_list *rows = xq_session_fetch(session, pool, fingerprint_sql, NULL);

    return rows ? cell(xq_at(rows, 0), 0) : NULL;
}
