/* Reading the schema from pg_catalog, which every user may do. */
#include "store/internal.h"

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
    /* The functions that PostgreSQL did not come with, for XQueryFunction. */
    " (SELECT sum(hashtext(concat_ws(' ', oid, pronamespace, proname, proargnames, pronargdefaults)))"
    "  FROM pg_catalog.pg_proc WHERE oid >= 16384 AND pronamespace::regnamespace::text !~ '^pg_temp'),"
    " (SELECT sum(hashtext(concat_ws(' ', oid, enumlabel))) FROM pg_catalog.pg_enum))";

enum {
    TYPE_OID,
    TYPE_SORT,
    TYPE_BASE,
    TYPE_ELEMENT,
    TYPE_NAME,
    TYPE_SQL,
    TYPE_OPERATORS,
    TYPE_MEMBERS
};
static const char types_sql[] =
    "SELECT t.oid::text, t.typtype::text, t.typbasetype::text,"
    " CASE WHEN t.typinput = 'pg_catalog.array_in'::regproc THEN t.typelem::text END,"
    " t.typname::text, format('%I.%I', n.nspname, t.typname),"
    /* The schema of the `=` of its default order, which may be that of a type that it is a relabelling of. */
    " (SELECT oprnamespace::regnamespace::text FROM pg_catalog.pg_opclass c"
    "  JOIN pg_catalog.pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype"
    "   AND amoprighttype = opcintype AND amopstrategy = 3 JOIN pg_catalog.pg_operator o ON o.oid = amopopr"
    "  WHERE t.typtype = 'b' AND t.typinput <> 'pg_catalog.array_in'::regproc AND opcdefault AND opcmethod = "
    "403"
    "  AND (opcintype = t.oid OR opcintype IN (SELECT casttarget FROM pg_catalog.pg_cast"
    "   WHERE castsource = t.oid AND castmethod = 'b' AND castcontext = 'i'))"
    "  ORDER BY opcintype <> t.oid LIMIT 1),"
    " (SELECT string_agg(atttypid::text, ' ') FROM pg_catalog.pg_attribute WHERE attrelid = t.typrelid AND "
    "attnum > 0 AND NOT attisdropped)"
    " FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace";

static const char labels_sql[] =
    "SELECT enumtypid::text, enumlabel::text FROM pg_catalog.pg_enum ORDER BY enumsortorder";

enum {
    RELATION_OID,
    RELATION_SCHEMA,
    RELATION_NAME,
    RELATION_RANK,
    RELATION_INHERITED,
    RELATION_ROW_SECURITY,
    RELATION_KIND,
    COLUMN_NUMBER,
    COLUMN_NAME,
    COLUMN_TYPE,
    COLUMN_NOT_NULL,
    COLUMN_GENERATED,
    COLUMN_LENIENT
};
static const char columns_sql[] =
    "SELECT c.oid::text, n.nspname::text, c.relname::text, array_position(current_schemas(false), "
    "n.nspname)::text,"
    " (c.relhassubclass AND c.relkind <> 'p')::text, c.relrowsecurity::text, c.relkind::text,"
    " a.attnum::text, a.attname::text, a.atttypid::text, (a.attnotnull AND c.relkind <> 'f')::text, "
    "(a.attgenerated <> '' OR a.attidentity = 'a')::text,"
    " (a.attcollation IN (SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic))::text"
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

typedef struct {
    apr_pool_t *pool;    /* for the result */
    apr_pool_t *scratch; /* for the rows */
    xq_schema *schema;
    apr_hash_t *type_rows; /* these are by the text of an object id */
    apr_hash_t *relations;
} loader;

static const char *cell(const xq_list *row, int column)
{
    return xq_at(row, column);
}

static bool is_true(const xq_list *row, int column)
{
    return xq_text_is(cell(row, column), "true");
}

static xq_oid oid_of(const char *text)
{
    return (xq_oid)apr_atoi64(text);
}

/* The row of a type or, for a domain, of its base type. */
static const xq_list *base_row(const loader *l, const char *oid)
{
    const xq_list *row = apr_hash_get(l->type_rows, oid, APR_HASH_KEY_STRING);

    while (row && *cell(row, TYPE_SORT) == 'd') {
        row = apr_hash_get(l->type_rows, cell(row, TYPE_BASE), APR_HASH_KEY_STRING);
    }
    return row;
}

static const xq_type *load_type(loader *l, const char *oid, int depth);

static bool has_order(loader *l, const xq_list *row, int depth)
{
    const xq_list *members =
        cell(row, TYPE_MEMBERS) ? xq_split(l->scratch, cell(row, TYPE_MEMBERS), ' ') : NULL;

    XQ_EACH (const char, member, members) {
        if (depth >= XQ_MAX_NESTING || !load_type(l, member, depth + 1)->ordered) {
            return false;
        }
    }
    return cell(row, TYPE_OPERATORS) || strchr("ermc", *cell(row, TYPE_SORT));
}

static xq_kind kind_of(const xq_list *row)
{
    switch (*cell(row, TYPE_SORT)) {
    case 'e':
        return XQ_ENUM;
    case 'r':
        return XQ_RANGE;
    case 'c':
        return XQ_COMPOSITE;
    default:
        return strcmp(cell(row, TYPE_NAME), "citext") == 0 ? XQ_TEXT : XQ_OPAQUE;
    }
}

static const xq_type *make_type(loader *l, const xq_list *row, int depth)
{
    const xq_type *element = cell(row, TYPE_ELEMENT) && depth < XQ_MAX_NESTING
                                 ? load_type(l, cell(row, TYPE_ELEMENT), depth + 1)
                                 : NULL;
    xq_type *type;

    if (element && !element->element) {
        return xq_type_array(l->pool, element);
    }
    type = XQ_NEW(l->pool, xq_type);
    type->kind = kind_of(row);
    type->oid = oid_of(cell(row, TYPE_OID));
    type->sql = apr_pstrdup(l->pool, cell(row, TYPE_SQL));
    type->ordered = element ? element->ordered : has_order(l, row, depth);
    type->labels = type->kind == XQ_ENUM ? xq_list_new(l->pool) : NULL;
    type->decoded = !xq_type_is_opaque(type);
    if (!xq_text_is(cell(row, TYPE_OPERATORS), "pg_catalog")) {
        type->operators = apr_pstrdup(l->pool, cell(row, TYPE_OPERATORS));
    }
    return type;
}

static void remember_type(loader *l, xq_oid oid, const xq_type *type)
{
    apr_hash_set(l->schema->types, apr_pmemdup(l->pool, &oid, sizeof oid), sizeof oid, type);
}

static const xq_type *load_type(loader *l, const char *oid, int depth)
{
    const xq_list *row = base_row(l, oid);
    xq_oid base = row ? oid_of(cell(row, TYPE_OID)) : XQ_OID_TEXT;
    const xq_type *type = xq_type_builtin(base);

    if (!type && row && !(type = apr_hash_get(l->schema->types, &base, sizeof base))) {
        type = make_type(l, row, depth);
        remember_type(l, base, type);
    }
    remember_type(l, oid_of(oid), type);
    return type;
}

/* Whether a column's stored type differs from the one that it is served as in more than its name. */
static bool needs_cast(const loader *l, const char *oid, const xq_type *type)
{
    const xq_list *row = base_row(l, oid);

    /* A union of a `name` with text would be a `name`, and cut the text. */
    if (!row || oid_of(cell(row, TYPE_OID)) == XQ_OID_MONEY || oid_of(cell(row, TYPE_OID)) == XQ_OID_NAME) {
        return true;
    }
    if (type->element) {
        return oid_of(cell(row, TYPE_ELEMENT)) != type->element->oid;
    }
    /* A domain over an enum has none of the enum's operators. */
    return type->kind == XQ_ENUM && oid_of(oid) != type->oid;
}

static void add_column(loader *l, const xq_list *row)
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
    attribute->type = load_type(l, cell(row, COLUMN_TYPE), 0);
    attribute->read_as = needs_cast(l, cell(row, COLUMN_TYPE), attribute->type) ? attribute->type->sql : NULL;
    attribute->not_null = is_true(row, COLUMN_NOT_NULL);
    attribute->generated = is_true(row, COLUMN_GENERATED);
    attribute->lenient = is_true(row, COLUMN_LENIENT);
    xq_push(relation->attributes, attribute);
}

/* The attributes with those numbers; NULL if `relation` is, or lacks one. */
static xq_list *attributes_numbered(const loader *l, const xq_relation *relation, const char *text)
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

static void add_key(const loader *l, const xq_list *row)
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

static bool load(loader *l, xq_session *session)
{
    const xq_list *types = xq_session_fetch(session, l->scratch, types_sql, NULL);
    const xq_list *labels = types ? xq_session_fetch(session, l->scratch, labels_sql, NULL) : NULL;
    const xq_list *columns = labels ? xq_session_fetch(session, l->scratch, columns_sql, NULL) : NULL;
    const xq_list *keys = columns ? xq_session_fetch(session, l->scratch, keys_sql, NULL) : NULL;

    XQ_EACH (const xq_list, row, types) {
        apr_hash_set(l->type_rows, cell(row, TYPE_OID), APR_HASH_KEY_STRING, row);
    }
    XQ_EACH (const xq_list, row, types) {
        load_type(l, cell(row, TYPE_OID), 0);
    }
    XQ_EACH (const xq_list, row, labels) {
        xq_push((xq_list *)load_type(l, cell(row, 0), 0)->labels, apr_pstrdup(l->pool, cell(row, 1)));
    }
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
    loader l = {.pool = pool, .schema = XQ_NEW(pool, xq_schema)};
    bool loaded;

    apr_pool_create(&l.scratch, session->r->pool);
    l.schema->relations = xq_list_new(pool);
    l.schema->types = apr_hash_make(pool);
    l.type_rows = apr_hash_make(l.scratch);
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
