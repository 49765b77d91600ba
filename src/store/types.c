/* Reading the types and collations from pg_catalog. */
#include "store/introspect.h"

#include "base/json.h"
#include "base/text.h"

#include <apr_strings.h>

enum {
    TYPE_OID,
    TYPE_SORT,
    TYPE_BASE,
    TYPE_ELEMENT,
    TYPE_NAME,
    TYPE_SQL,
    TYPE_ARRAY,
    TYPE_DELIMITER,
    TYPE_MODIFIER,
    TYPE_DEFAULT,
    TYPE_OPERATORS,
    TYPE_FIELDS,
    TYPE_OF_RELATION,
    TYPE_BOUND
};

enum {
    FIRST_ADDED_OID = 16384 /* what is below came with PostgreSQL */
};

static const char types_sql[] =
    "SELECT t.oid::text, t.typtype::text, t.typbasetype::text,"
    " CASE WHEN t.typinput = 'pg_catalog.array_in'::regproc THEN t.typelem::text END,"
    " t.typname::text, format('%I.%I', n.nspname, t.typname), t.typarray::text, t.typdelim::text,"
    " t.typtypmod::text, (t.typdefaultbin IS NOT NULL)::text,"
    /* The schema of the `=` of its default order, which may be that of a type that it is a relabelling of. */
    " (SELECT oprnamespace::regnamespace::text FROM pg_catalog.pg_opclass c"
    "  JOIN pg_catalog.pg_amop ON amopfamily = opcfamily AND amoplefttype = opcintype"
    "   AND amoprighttype = opcintype AND amopstrategy = 3 JOIN pg_catalog.pg_operator o ON o.oid = amopopr"
    "  WHERE t.typtype = 'b' AND t.typinput <> 'pg_catalog.array_in'::regproc AND opcdefault AND opcmethod = "
    "403"
    "  AND (opcintype = t.oid OR opcintype IN (SELECT casttarget FROM pg_catalog.pg_cast"
    "   WHERE castsource = t.oid AND castmethod = 'b' AND castcontext = 'i'))"
    "  ORDER BY opcintype <> t.oid LIMIT 1),"
    " (SELECT json_agg(json_build_array(attname, atttypid::text,"
    "  CASE WHEN k.oid <> 100 THEN format('%s.%I', collnamespace::regnamespace, collname) END,"
    "  NOT collisdeterministic, atttypmod) ORDER BY attnum)::text"
    "  FROM pg_catalog.pg_attribute LEFT JOIN pg_catalog.pg_collation k ON k.oid = attcollation"
    "  WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped), (r.relkind <> 'c')::text,"
    /* PostgreSQL 13 has no multiranges, nor their column. */
    " (SELECT rngsubtype::text FROM pg_catalog.pg_range g WHERE t.typtype IN ('r', 'm')"
    "  AND t.oid::text IN (rngtypid::text, to_jsonb(g) ->> 'rngmultitypid'))"
    " FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace"
    " LEFT JOIN pg_catalog.pg_class r ON r.oid = t.typrelid";

static const char search_configs_sql[] =
    "SELECT c.oid::text, nspname::text, cfgname::text FROM pg_catalog.pg_ts_config c"
    " JOIN pg_catalog.pg_namespace n ON n.oid = cfgnamespace"
    " ORDER BY array_position(current_schemas(true), nspname), c.oid";

static const char labels_sql[] =
    "SELECT enumtypid::text, enumlabel::text FROM pg_catalog.pg_enum ORDER BY enumsortorder";

/* The database's own collation is asked outright, as each version records its locale in another way. */
static const char ascii_collations_sql[] =
    "SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_catalog.pg_collation c"
    " WHERE collprovider = 'c' AND collctype IN ('C', 'POSIX')"
    " OR collprovider = 'b' AND to_jsonb(c) ->> 'colllocale' = 'C'"
    " UNION ALL SELECT 'pg_catalog.\"default\"'"
    " FROM chr(CASE WHEN getdatabaseencoding() IN ('UTF8', 'LATIN1', 'LATIN2', 'LATIN9', 'WIN1250', "
    "'WIN1252')"
    " THEN 201 ELSE 65 END) capital WHERE lower(capital) = capital";

static const char unicode_collation_sql[] =
    "SELECT format('pg_catalog.%I', name)"
    " FROM unnest('{pg_c_utf8,C.utf8,C.UTF-8,und-x-icu,en_US.utf8}'::text[]) WITH ORDINALITY wanted(name, "
    "place)"
    " WHERE to_regcollation(format('pg_catalog.%I', name)) IS NOT NULL ORDER BY place LIMIT 1";

/* The row of a type or, for a domain, of its base type. */
static const xq_list *base_row(const xq_loader *l, const char *oid)
{
    const xq_list *row = apr_hash_get(l->type_rows, oid, APR_HASH_KEY_STRING);

    while (row && *cell(row, TYPE_SORT) == 'd') {
        row = apr_hash_get(l->type_rows, cell(row, TYPE_BASE), APR_HASH_KEY_STRING);
    }
    return row;
}

/* The modifier that is `declared`, or else that of a domain on the way to the base type. */
static int modifier_of(const xq_loader *l, const char *oid, int declared)
{
    const xq_list *row = apr_hash_get(l->type_rows, oid, APR_HASH_KEY_STRING);
    int modifier = declared;

    for (int depth = 0; row && modifier < 0 && depth < XQ_MAX_NESTING; depth++) {
        modifier = oid_of(cell(row, TYPE_OID)) == XQ_OID_MONEY ? (19 << 16 | 2) + 4
                                                               : (int)apr_atoi64(cell(row, TYPE_MODIFIER));
        row = apr_hash_get(l->type_rows, cell(row, cell(row, TYPE_ELEMENT) ? TYPE_ELEMENT : TYPE_BASE),
                           APR_HASH_KEY_STRING);
    }
    return modifier;
}

/* Whether a type is `base`, or an array of it, through any domains. */
static bool holds(const xq_loader *l, const xq_list *row, xq_oid base)
{
    for (int depth = 0; row && cell(row, TYPE_ELEMENT) && depth < XQ_MAX_NESTING; depth++) {
        row = base_row(l, cell(row, TYPE_ELEMENT));
    }
    return row && oid_of(cell(row, TYPE_OID)) == base;
}

static const xq_type *load_type(xq_loader *l, const char *oid, int depth);

static bool needs_cast(const xq_loader *l, const char *oid, const xq_type *type);

static xq_type_field *make_field(xq_loader *l, const char *name, const char *oid, int depth)
{
    xq_type_field *field = XQ_NEW(l->pool, xq_type_field);

    *field = (xq_type_field){.name = apr_pstrdup(l->pool, name),
                             .type = load_type(l, oid, depth + 1),
                             .oid = oid_of(oid),
                             .modifier = -1,
                             .holds_name = holds(l, base_row(l, oid), XQ_OID_NAME)};
    field->read_as = needs_cast(l, oid, field->type) ? field->type->sql : NULL;
    return field;
}

static const char *text_at(const xq_json *array, int index)
{
    return ((const xq_json *)xq_at(array->items, index))->text;
}

/* NULL for a type that has none, or lies too deep. */
static const xq_list *load_fields(xq_loader *l, const xq_list *row, int depth)
{
    const char *bound = cell(row, TYPE_BOUND);
    const char *json = cell(row, TYPE_FIELDS);
    const xq_json *listed =
        json ? xq_json_parse(l->scratch, json, strlen(json), xq_error_new(l->scratch)) : NULL;
    xq_list *fields;

    if (depth >= XQ_MAX_NESTING || (!bound && !listed)) {
        return NULL;
    }
    if (bound) {
        return XQ_LIST(l->pool, make_field(l, "lower", bound, depth), make_field(l, "upper", bound, depth));
    }
    fields = xq_list_new(l->pool);
    XQ_EACH (const xq_json, entry, listed->items) {
        xq_type_field *field = make_field(l, text_at(entry, 0), text_at(entry, 1), depth);

        field->collation = apr_pstrdup(l->pool, text_at(entry, 2));
        field->lenient = xq_text_is(text_at(entry, 3), "true");
        field->modifier = modifier_of(l, text_at(entry, 1), (int)apr_atoi64(text_at(entry, 4)));
        xq_push(fields, field);
    }
    return fields;
}

static bool has_order(const xq_list *row, const xq_list *fields)
{
    XQ_EACH (const xq_type_field, field, fields) {
        if (!field->type->ordered && !cell(row, TYPE_BOUND)) {
            return false;
        }
    }
    return cell(row, TYPE_FIELDS) ? fields != NULL
                                  : cell(row, TYPE_OPERATORS) || strchr("ermc", *cell(row, TYPE_SORT));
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

/* An array of a domain over an array. Its element is a copy, since those of two such domains do not mix. */
static const xq_type *nested_array(xq_loader *l, const xq_list *row, const xq_type *element)
{
    xq_type *type = (xq_type *)xq_type_array(l->pool, apr_pmemdup(l->pool, element, sizeof *element));

    type->oid = oid_of(cell(row, TYPE_OID));
    type->sql = apr_pstrdup(l->pool, cell(row, TYPE_SQL));
    return type;
}

static const xq_type *make_type(xq_loader *l, const xq_list *row, int depth)
{
    const xq_type *element = cell(row, TYPE_ELEMENT) && depth < XQ_MAX_NESTING
                                 ? load_type(l, cell(row, TYPE_ELEMENT), depth + 1)
                                 : NULL;
    xq_type *type;

    if (element && !element->element) {
        return xq_type_array(l->pool, element);
    }
    /* Only a cast makes `money` a number, and no cast reaches into a nested array. */
    if (element && !holds(l, row, XQ_OID_MONEY)) {
        return nested_array(l, row, element);
    }
    type = XQ_NEW(l->pool, xq_type);
    type->kind = kind_of(row);
    type->oid = oid_of(cell(row, TYPE_OID));
    type->sql = apr_pstrdup(l->pool, cell(row, TYPE_SQL));
    type->fields = load_fields(l, row, depth);
    type->is_of_relation = xq_text_is(cell(row, TYPE_OF_RELATION), "true");
    type->ordered = element ? element->ordered : has_order(row, type->fields);
    type->labels = type->kind == XQ_ENUM ? xq_list_new(l->pool) : NULL;
    type->array_oid =
        type->oid >= FIRST_ADDED_OID && *cell(row, TYPE_SORT) != 'b' ? oid_of(cell(row, TYPE_ARRAY)) : 0;
    type->delimiter = *cell(row, TYPE_DELIMITER);
    type->decoded = !xq_type_is_opaque(type);
    if (!xq_text_is(cell(row, TYPE_OPERATORS), "pg_catalog")) {
        type->operators = apr_pstrdup(l->pool, cell(row, TYPE_OPERATORS));
    }
    return type;
}

static void remember_type(xq_loader *l, xq_oid oid, const xq_type *type)
{
    apr_hash_set(l->schema->types, apr_pmemdup(l->pool, &oid, sizeof oid), sizeof oid, type);
}

static const xq_type *load_type(xq_loader *l, const char *oid, int depth)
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
static bool needs_cast(const xq_loader *l, const char *oid, const xq_type *type)
{
    const xq_list *row = base_row(l, oid);

    /* A union of a `name` with text would be a `name`, and cut the text. */
    if (!row || oid_of(cell(row, TYPE_OID)) == XQ_OID_MONEY || oid_of(cell(row, TYPE_OID)) == XQ_OID_NAME) {
        return true;
    }
    if (type->element) {
        return !type->element->element && oid_of(cell(row, TYPE_ELEMENT)) != type->element->oid;
    }
    /* A domain over an enum has none of the enum's operators. */
    return type->kind == XQ_ENUM && oid_of(oid) != type->oid;
}

void xq_type_attribute(xq_loader *l, xq_attribute *attribute, const char *oid)
{
    const xq_list *row = base_row(l, oid);
    const xq_list *own = apr_hash_get(l->type_rows, oid, APR_HASH_KEY_STRING);

    attribute->has_default |= own && is_true(own, TYPE_DEFAULT);
    attribute->modifier = modifier_of(l, oid, attribute->modifier);
    attribute->type = load_type(l, oid, 0);
    attribute->holds_varchar =
        row && cell(row, TYPE_ELEMENT) && oid_of(cell(row, TYPE_ELEMENT)) == XQ_OID_VARCHAR;
    attribute->holds_name = holds(l, row, XQ_OID_NAME);
    attribute->read_as = needs_cast(l, oid, attribute->type) ? attribute->type->sql : NULL;
}

static bool load_collations(xq_loader *l, xq_session *session)
{
    const xq_list *ascii = xq_session_fetch(session, l->scratch, ascii_collations_sql, NULL);
    const xq_list *unicode =
        ascii ? xq_session_fetch(session, l->scratch, unicode_collation_sql, NULL) : NULL;

    l->schema->ascii_collations = xq_list_new(l->pool);
    XQ_EACH (const xq_list, row, ascii) {
        xq_push(l->schema->ascii_collations, apr_pstrdup(l->pool, cell(row, 0)));
    }
    XQ_EACH (const xq_list, row, unicode) {
        l->schema->unicode_collation = apr_pstrdup(l->pool, cell(row, 0));
    }
    return unicode != NULL;
}

static bool load_search_configs(xq_loader *l, xq_session *session)
{
    const xq_list *rows = xq_session_fetch(session, l->scratch, search_configs_sql, NULL);

    l->schema->search_configs = xq_list_new(l->pool);
    XQ_EACH (const xq_list, row, rows) {
        xq_search_config *config = XQ_NEW(l->pool, xq_search_config);

        *config = (xq_search_config){oid_of(cell(row, 0)), apr_pstrdup(l->pool, cell(row, 1)),
                                     apr_pstrdup(l->pool, cell(row, 2))};
        xq_push(l->schema->search_configs, config);
    }
    return rows != NULL;
}

bool xq_load_types(xq_loader *l, xq_session *session)
{
    const xq_list *types = xq_session_fetch(session, l->scratch, types_sql, NULL);
    const xq_list *labels = types ? xq_session_fetch(session, l->scratch, labels_sql, NULL) : NULL;

    l->type_rows = apr_hash_make(l->scratch);
    XQ_EACH (const xq_list, row, types) {
        apr_hash_set(l->type_rows, cell(row, TYPE_OID), APR_HASH_KEY_STRING, row);
    }
    XQ_EACH (const xq_list, row, types) {
        load_type(l, cell(row, TYPE_OID), 0);
    }
    XQ_EACH (const xq_list, row, labels) {
        xq_push((xq_list *)load_type(l, cell(row, 0), 0)->labels, apr_pstrdup(l->pool, cell(row, 1)));
    }
    return labels && load_collations(l, session) && load_search_configs(l, session);
}
