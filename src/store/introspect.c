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
    "a.atttypmod, a.atthasdef, a.attnotnull, a.attgenerated, a.attidentity, a.attcollation, "
    "a.attacl IS NULL, c.relam, c.relhassubclass, c.relrowsecurity)))"
    "  FROM " SERVED_RELATIONS " LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0),"
    " (SELECT sum(hashtext(concat_ws(' ', k.oid, conname, convalidated))) FROM pg_catalog.pg_constraint k"
    "  JOIN pg_catalog.pg_namespace n ON n.oid = connamespace AND n.nspname !~ '^pg_'),"
    " (SELECT sum(hashtext(concat_ws(' ', objoid, objsubid, description))) FROM pg_catalog.pg_description"
    "  WHERE objoid >= 16384 AND classoid IN ('pg_catalog.pg_class'::regclass, "
    "'pg_catalog.pg_proc'::regclass)),"
    /* Indexes, and the partitions that are no heaps. */
    " (SELECT sum(hashoid(c.oid)) FROM pg_catalog.pg_class c"
    "  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace AND n.nspname !~ '^pg_'"
    "  WHERE c.oid IN (SELECT indexrelid FROM pg_catalog.pg_index WHERE indisvalid)"
    "   OR (c.relispartition AND c.relkind IN ('r', 'f') AND c.relam <> 2)),"
    " (SELECT sum(hashtext(concat_ws(' ', oid, typnamespace, typname))) FROM pg_catalog.pg_type WHERE "
    "typtype IN ('e', 'r')),"
    " (SELECT sum(hashtext(concat_ws(' ', r.oid, r.xmin))) FROM " SERVED_RELATIONS
    " JOIN pg_catalog.pg_rewrite r ON ev_class = c.oid),"
    /* INSTEAD OF triggers. */
    " (SELECT sum(hashtext(concat_ws(' ', tgrelid, tgtype))) FROM " SERVED_RELATIONS
    " JOIN pg_catalog.pg_trigger ON tgrelid = c.oid AND tgtype & 64 > 0 WHERE c.relkind = 'v'),"
    /* The functions that PostgreSQL did not come with, for XQueryFunction and XQueryRoutine. */
    " (SELECT sum(hashtext(concat_ws(' ', oid, pronamespace, proname, proargnames, pronargdefaults, "
    "provolatile)))"
    "  FROM pg_catalog.pg_proc WHERE oid >= 16384 AND pronamespace::regnamespace::text !~ '^pg_temp'),"
    " (SELECT sum(hashtext(concat_ws(' ', c.oid, attnum, attname, atttypid, atttypmod))) FROM "
    "pg_catalog.pg_class c"
    "  JOIN pg_catalog.pg_attribute ON attrelid = c.oid WHERE relkind = 'c'),"
    " (SELECT sum(hashtext(concat_ws(' ', oid, cfgnamespace, cfgname))) FROM pg_catalog.pg_ts_config),"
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
    COLUMN_COLLATION,
    COLUMN_MODIFIER,
    COLUMN_DEFAULT,
    COLUMN_GRANTS
};
static const char columns_sql[] =
    "SELECT c.oid::text, n.nspname::text, c.relname::text, array_position(current_schemas(false), "
    "n.nspname)::text,"
    " (c.relhassubclass AND c.relkind <> 'p')::text, c.relrowsecurity::text, c.relkind::text,"
    " EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1' AND "
    "is_instead)::text,"
    " a.attnum::text, a.attname::text, a.atttypid::text, (a.attnotnull AND c.relkind <> 'f'"
    "  AND (c.oid, a.attnum) NOT IN (SELECT conrelid, conkey[1] FROM pg_catalog.pg_constraint"
    "   WHERE contype = 'n' AND NOT convalidated))::text, "
    "(a.attgenerated <> '' OR a.attidentity = 'a')::text,"
    " (a.attcollation IN (SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic))::text,"
    " (SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_catalog.pg_collation"
    "  WHERE oid = a.attcollation AND oid <> 100),"
    " a.atttypmod::text, (a.atthasdef OR a.attidentity <> '')::text, (a.attacl IS NOT NULL)::text"
    " FROM " SERVED_RELATIONS
    " LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped"
    " ORDER BY n.nspname, c.relname, a.attnum";

static const char comments_sql[] =
    "SELECT objoid::text, objsubid::text, description FROM pg_catalog.pg_description"
    " WHERE objoid >= 16384 AND classoid = 'pg_catalog.pg_class'::regclass";

/* A relation or, for a partition, the table that it is part of; and that one's numbers for some of its
 * columns. */
#define WHOLE(relation) "coalesce(pg_partition_root(" relation ")::oid, " relation ")"
#define COLUMNS_OF_WHOLE(relation, numbers)                                                                  \
    "CASE WHEN " WHOLE(relation) " = " relation " THEN " numbers " ELSE ARRAY(SELECT whole.attnum"           \
                                 " FROM unnest(" numbers ") WITH ORDINALITY u(number, place)"                \
                                 " JOIN pg_catalog.pg_attribute part ON part.attrelid = " relation           \
                                 " AND part.attnum = number"                                                 \
                                 " JOIN pg_catalog.pg_attribute whole ON whole.attrelid = " WHOLE(           \
                                     relation) " AND whole.attname = part.attname ORDER BY place) END"

/* A partition's copies of a constraint have a parent, on either end of a foreign key. */
enum {
    KEY_RELATION,
    KEY_KIND,
    KEY_NAME,
    KEY_COLUMNS,
    KEY_TARGET,
    KEY_TARGET_COLUMNS,
    KEY_UNCHECKED,
    KEY_OF_PARTITION,
    KEY_BY_PERIOD
};
/* clang-format off */
static const char keys_sql[] =
    "SELECT relation::text, kind, name::text, array_to_string(columns, ' '), target::text,"
    " array_to_string(target_columns, ' '), unchecked::text, of_partition::text, by_period::text FROM ("
    " SELECT oid, " WHOLE("conrelid") ", 'f', conname, " COLUMNS_OF_WHOLE("conrelid", "conkey") ","
    "  " WHOLE("confrelid") ", " COLUMNS_OF_WHOLE("confrelid", "confkey") ", NOT convalidated,"
    "  " WHOLE("conrelid") " <> conrelid OR " WHOLE("confrelid") " <> confrelid,"
    "  conpfeqop[cardinality(conpfeqop)] IN (SELECT oid FROM pg_catalog.pg_operator WHERE oprname = '&&')"
    "  FROM pg_catalog.pg_constraint WHERE contype = 'f' AND conparentid = 0"
    " UNION ALL SELECT oid, conrelid, contype::text, conname, conkey, 0, NULL, false, false, false"
    "  FROM pg_catalog.pg_constraint WHERE contype IN ('p', 'u') AND conparentid = 0"
    " UNION ALL SELECT indexrelid, indrelid, 'i', NULL, (indkey::int2[])[0:indnkeyatts - 1], 0, NULL,"
    "  false, false, false"
    "  FROM pg_catalog.pg_index WHERE indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL"
    ") k(oid, relation, kind, name, columns, target, target_columns, unchecked, of_partition, by_period)"
    " ORDER BY kind <> 'p', k.oid";
/* clang-format on */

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
        relation->is_view = *cell(row, RELATION_KIND) == 'v';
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
    attribute->relation = relation;
    attribute->number = (int)apr_atoi64(cell(row, COLUMN_NUMBER));
    attribute->modifier = (int)apr_atoi64(cell(row, COLUMN_MODIFIER));
    attribute->has_default = is_true(row, COLUMN_DEFAULT);
    xq_type_attribute(l, attribute, cell(row, COLUMN_TYPE));
    attribute->not_null = is_true(row, COLUMN_NOT_NULL);
    attribute->generated = is_true(row, COLUMN_GENERATED);
    attribute->lenient = is_true(row, COLUMN_LENIENT);
    attribute->collation = apr_pstrdup(l->pool, cell(row, COLUMN_COLLATION));
    relation->has_column_grants |= is_true(row, COLUMN_GRANTS);
    xq_push(relation->attributes, attribute);
}

xq_attribute *xq_attribute_numbered(const xq_relation *relation, apr_int64_t number)
{
    XQ_EACH (xq_attribute, attribute, relation ? relation->attributes : NULL) {
        if (attribute->number == number) {
            return attribute;
        }
    }
    return NULL;
}

/* The attributes with those numbers; NULL if `relation` is, or lacks one. */
static xq_list *attributes_numbered(const xq_loader *l, const xq_relation *relation, const char *text)
{
    const xq_list *numbers = relation && text ? xq_split(l->scratch, text, ' ') : NULL;
    xq_list *attributes = xq_list_new(l->pool);

    XQ_EACH (const char, number, numbers) {
        xq_push(attributes, xq_attribute_numbered(relation, apr_atoi64(number)));
    }
    return numbers && xq_index_of(attributes, NULL) < 0 ? attributes : NULL;
}

static void add_key(const xq_loader *l, const xq_list *row)
{
    const xq_relation *relation = apr_hash_get(l->relations, cell(row, KEY_RELATION), APR_HASH_KEY_STRING);
    xq_constraint *key = XQ_NEW(l->pool, xq_constraint);

    key->kind = *cell(row, KEY_KIND);
    key->name = apr_pstrdup(l->pool, cell(row, KEY_NAME));
    key->of_partition = is_true(row, KEY_OF_PARTITION);
    key->by_period = is_true(row, KEY_BY_PERIOD);
    key->unchecked = is_true(row, KEY_UNCHECKED);
    key->columns = attributes_numbered(l, relation, cell(row, KEY_COLUMNS));
    key->target = apr_hash_get(l->relations, cell(row, KEY_TARGET), APR_HASH_KEY_STRING);
    key->target_columns = attributes_numbered(l, key->target, cell(row, KEY_TARGET_COLUMNS));
    if (relation && key->columns && (key->kind != 'f' || key->target_columns)) {
        xq_push(relation->constraints, key);
    }
}

static bool load_comments(const xq_loader *l, xq_session *session)
{
    const xq_list *rows = xq_session_fetch(session, l->scratch, comments_sql, NULL);

    XQ_EACH (const xq_list, row, rows) {
        xq_relation *relation = apr_hash_get(l->relations, cell(row, 0), APR_HASH_KEY_STRING);
        xq_attribute *attribute = xq_attribute_numbered(relation, apr_atoi64(cell(row, 1)));

        if (attribute) {
            attribute->comment = apr_pstrdup(l->pool, cell(row, 2));
        }
        else if (relation && xq_text_is(cell(row, 1), "0")) {
            relation->comment = apr_pstrdup(l->pool, cell(row, 2));
        }
    }
    return rows != NULL;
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
    return keys && xq_load_views(l, session) && xq_load_indexes(l, session) && load_comments(l, session)
           && xq_load_routines(l, session);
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
