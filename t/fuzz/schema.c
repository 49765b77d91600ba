/* The schema that the fuzz targets query. */
#include "harness.h"

#include "base/text.h"
#include "catalog/index.h"

#include <apr_strings.h>

/* Columns are NAME:TYPE, with `!` for not null. A key is a kind and columns; a foreign one adds its target.
 * The kind `x` is a plain index.
 */
static const struct {
    const char *name;
    const char *columns;
    const char *keys[6];
} tables[] = {
    {"study",
     "id:int4! code:text! title:text! closed:bool! started:date budget:numeric",
     {"p code", "u id", "x started", "x title"}},
    {"protocol",
     "id:int4! study_id:int4! code:text! title:text!",
     {"p study_id,code", "u id", "f study_id study id"}},
    {"individual",
     "id:int4! code:text! sex:sex! mother_id:int4 father_id:int4",
     {"p code", "u id", "f mother_id individual id", "f father_id individual id", "x mother_id"}},
    {"identity",
     "individual_id:int4! given_name:text! surname:text! birthdate:date city:text",
     {"p individual_id", "f individual_id individual id"}},
    {"participation",
     "id:int4! individual_id:int4! protocol_id:int4! enrolled:date!",
     {"p individual_id,protocol_id", "u id", "f individual_id individual id", "f protocol_id protocol id"}},
    {"visit",
     "visit_id:int4! participation_id:int4! started:timestamptz! duration:interval clinician:text! "
     "weight:numeric score:int4 note:text",
     {"p visit_id", "f participation_id participation id", "x started", "x score"}},
    {"sample",
     "sample_id:int8! visit_id:int4 name:text tubes:int2 volume:float4 ratio:float8 rack:bpchar drawn:time "
     "sent:timetz frozen:timestamp tag:uuid scan:bytea raw:json result:jsonb marks:int4s place:point "
     "secret:text",
     {"p sample_id", "f visit_id visit visit_id"}},
    {"reading", "host:inet! at:timestamptz! lag:interval! marks:int4s!", {"p host,at,lag,marks"}},
    {"paper",
     "paper_id:int4! keywords:texts details:jsonb embargo:daterange home:address homes:addresses "
     "words:tsvector",
     {"p paper_id"}},
    {"journal", "at:timestamptz line:text", {NULL}}};

static xq_type *with_fields(apr_pool_t *pool, xq_type model, const xq_type_field *fields)
{
    model.fields = XQ_LIST(pool, &fields[0], &fields[1]);
    return apr_pmemdup(pool, &model, sizeof model);
}

static void add_types_with_insides(apr_pool_t *pool, apr_hash_t *types)
{
    static const xq_type tsvector = {
        .kind = XQ_OPAQUE, .oid = XQ_OID_TSVECTOR, .sql = "tsvector", .ordered = true};
    static const xq_type_field bounds[] = {{.name = "lower", .type = &xq_type_date, .oid = XQ_OID_DATE},
                                           {.name = "upper", .type = &xq_type_date, .oid = XQ_OID_DATE}};
    static const xq_type_field parts[] = {{.name = "city", .type = &xq_type_text},
                                          {.name = "notes", .type = &xq_type_jsonb}};
    const xq_type *address = with_fields(
        pool, (xq_type){.kind = XQ_COMPOSITE, .oid = 20001, .sql = "public.address", .ordered = true}, parts);

    apr_hash_set(types, "tsvector", APR_HASH_KEY_STRING, &tsvector);
    apr_hash_set(types, "daterange", APR_HASH_KEY_STRING,
                 with_fields(pool,
                             (xq_type){.kind = XQ_RANGE, .oid = 3912, .sql = "daterange", .ordered = true},
                             bounds));
    apr_hash_set(types, "address", APR_HASH_KEY_STRING, address);
    apr_hash_set(types, "addresses", APR_HASH_KEY_STRING, xq_type_array(pool, address));
    apr_hash_set(types, "texts", APR_HASH_KEY_STRING, xq_type_array(pool, &xq_type_text));
}

static apr_hash_t *make_types(apr_pool_t *pool)
{
    static const xq_type *const builtin[] = {
        &xq_type_boolean, &xq_type_int2,   &xq_type_int4,      &xq_type_int8,        &xq_type_numeric,
        &xq_type_float4,  &xq_type_float8, &xq_type_text,      &xq_type_bpchar,      &xq_type_date,
        &xq_type_time,    &xq_type_timetz, &xq_type_timestamp, &xq_type_timestamptz, &xq_type_interval,
        &xq_type_uuid,    &xq_type_bytea,  &xq_type_json,      &xq_type_jsonb};
    static const char names[] = "bool int2 int4 int8 numeric float4 float8 text bpchar date time timetz "
                                "timestamp timestamptz interval uuid bytea json jsonb";
    static const xq_type point = {.kind = XQ_OPAQUE, .oid = 600, .sql = "point"};
    static const xq_type inet = {.kind = XQ_OPAQUE, .oid = 869, .sql = "inet", .ordered = true};
    static xq_type sex = {
        .kind = XQ_ENUM, .oid = 20000, .sql = "public.sex", .ordered = true, .decoded = true};
    const xq_list *builtin_names = xq_split(pool, names, ' ');
    apr_hash_t *types = apr_hash_make(pool);

    XQ_EACH (const char, name, builtin_names) {
        apr_hash_set(types, name, APR_HASH_KEY_STRING, builtin[name_index]);
    }
    sex.labels = xq_split(pool, "female male unknown", ' ');
    apr_hash_set(types, "sex", APR_HASH_KEY_STRING, &sex);
    apr_hash_set(types, "inet", APR_HASH_KEY_STRING, &inet);
    apr_hash_set(types, "point", APR_HASH_KEY_STRING, &point);
    apr_hash_set(types, "int4s", APR_HASH_KEY_STRING, xq_type_array(pool, &xq_type_int4));
    add_types_with_insides(pool, types);
    return types;
}

static xq_list *make_attributes(apr_pool_t *pool, const xq_relation *relation, const char *text,
                                apr_hash_t *types)
{
    const xq_list *columns = xq_split(pool, text, ' ');
    xq_list *attributes = xq_list_new(pool);

    XQ_EACH (const char, column, columns) {
        const xq_list *halves = xq_split(pool, column, ':');
        const char *type = xq_at(halves, 1);
        xq_attribute *attribute = XQ_NEW(pool, xq_attribute);

        *attribute = (xq_attribute){.name = xq_at(halves, 0),
                                    .relation = relation,
                                    .number = column_index + 1,
                                    .type = apr_hash_get(types, type, (apr_ssize_t)strcspn(type, "!")),
                                    .not_null = strchr(type, '!')};
        xq_push(attributes, attribute);
    }
    return attributes;
}

static xq_list *attributes_named(apr_pool_t *pool, const xq_relation *relation, const char *text)
{
    const xq_list *names = xq_split(pool, text, ',');
    xq_list *found = xq_list_new(pool);

    XQ_EACH (const char, name, names) {
        XQ_EACH (const xq_attribute, attribute, relation->attributes) {
            if (strcmp(attribute->name, name) == 0) {
                xq_push(found, attribute);
            }
        }
    }
    return found;
}

static void add_index(apr_pool_t *pool, const xq_relation *relation, const xq_list *attributes, bool unique)
{
    xq_index index = {.parts = xq_list_new(pool), .unique = unique};

    XQ_EACH (const xq_attribute, attribute, attributes) {
        xq_index_part part = {.number = attribute->number, .finds = true, .sorts = true};

        xq_push(index.parts, apr_pmemdup(pool, &part, sizeof part));
    }
    xq_push(relation->storage->indexes, apr_pmemdup(pool, &index, sizeof index));
}

static void add_key(apr_pool_t *pool, const xq_schema *schema, xq_relation *relation, const char *text)
{
    const xq_list *words = xq_split(pool, text, ' ');
    xq_constraint *key = XQ_NEW(pool, xq_constraint);

    key->kind = *text;
    key->columns = attributes_named(pool, relation, xq_at(words, 1));
    XQ_EACH (const xq_relation, target, schema->relations) {
        if (key->kind == 'f' && strcmp(target->name, xq_at(words, 2)) == 0) {
            key->target = target;
            key->target_columns = attributes_named(pool, target, xq_at(words, 3));
        }
    }
    if (key->kind != 'f') {
        add_index(pool, relation, key->columns, key->kind != 'x');
    }
    if (key->kind != 'x') {
        xq_push(relation->constraints, key);
    }
}

const xq_schema *fuzz_schema(apr_pool_t *pool)
{
    xq_schema *schema = XQ_NEW(pool, xq_schema);
    apr_hash_t *types = make_types(pool);

    *schema = (xq_schema){.relations = xq_list_new(pool), .types = apr_hash_make(pool)};
    for (int i = 0; i < XQ_LENGTH(tables); i++) {
        xq_relation *relation = XQ_NEW(pool, xq_relation);
        xq_storage storage = {.indexes = xq_list_new(pool), .has_addresses = true};

        *relation = (xq_relation){.oid = 30000 + i,
                                  .schema = "public",
                                  .name = tables[i].name,
                                  .path_rank = 1,
                                  .updatable = true,
                                  .attributes = make_attributes(pool, relation, tables[i].columns, types),
                                  .constraints = xq_list_new(pool),
                                  .storage = apr_pmemdup(pool, &storage, sizeof storage)};
        xq_push(schema->relations, relation);
        for (const char *const *key = tables[i].keys; *key; key++) {
            add_key(pool, schema, relation, *key);
        }
    }
    return schema;
}
