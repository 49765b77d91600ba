/* The built-in types, and the names of all. */
#include "catalog/type.h"

#include "base/buffer.h"
#include "catalog/catalog.h"

#include <apr_strings.h>

#define BUILTIN(of_kind, name, in_sql)                                                                       \
    {                                                                                                        \
        .kind = (of_kind), .oid = XQ_OID_##name, .sql = (in_sql), .ordered = true, .decoded = true           \
    }

const xq_type xq_type_untyped = BUILTIN(XQ_UNTYPED, TEXT, "text");
const xq_type xq_type_boolean = BUILTIN(XQ_BOOLEAN, BOOL, "bool");
const xq_type xq_type_int2 = BUILTIN(XQ_INTEGER, INT2, "int2");
const xq_type xq_type_int4 = BUILTIN(XQ_INTEGER, INT4, "int4");
const xq_type xq_type_int8 = BUILTIN(XQ_INTEGER, INT8, "int8");
const xq_type xq_type_bignum = BUILTIN(XQ_INTEGER, NUMERIC, "numeric");
const xq_type xq_type_numeric = BUILTIN(XQ_DECIMAL, NUMERIC, "numeric");
const xq_type xq_type_float4 = BUILTIN(XQ_FLOAT, FLOAT4, "float4");
const xq_type xq_type_float8 = BUILTIN(XQ_FLOAT, FLOAT8, "float8");
const xq_type xq_type_text = BUILTIN(XQ_TEXT, TEXT, "text");
const xq_type xq_type_bpchar = BUILTIN(XQ_TEXT, BPCHAR, "bpchar");
const xq_type xq_type_date = BUILTIN(XQ_DATE, DATE, "date");
const xq_type xq_type_time = BUILTIN(XQ_TIME, TIME, "time");
const xq_type xq_type_timetz = BUILTIN(XQ_TIME, TIMETZ, "timetz");
const xq_type xq_type_timestamp = BUILTIN(XQ_DATETIME, TIMESTAMP, "timestamp");
const xq_type xq_type_timestamptz = BUILTIN(XQ_DATETIME, TIMESTAMPTZ, "timestamptz");
const xq_type xq_type_interval = BUILTIN(XQ_DURATION, INTERVAL, "interval");
const xq_type xq_type_uuid = BUILTIN(XQ_UUID, UUID, "uuid");
const xq_type xq_type_bytea = BUILTIN(XQ_BYTES, BYTEA, "bytea");
const xq_type xq_type_jsonb = BUILTIN(XQ_DOCUMENT, JSONB, "jsonb");
const xq_type xq_type_member = BUILTIN(XQ_DOCUMENT, JSONB, "jsonb");
const xq_type xq_type_json = {.kind = XQ_DOCUMENT, .oid = XQ_OID_JSON, .sql = "json", .decoded = true};

const xq_type *xq_type_builtin(xq_oid oid)
{
    static const xq_type *const types[] = {
        &xq_type_boolean, &xq_type_int2,   &xq_type_int4,      &xq_type_int8,        &xq_type_numeric,
        &xq_type_float4,  &xq_type_float8, &xq_type_text,      &xq_type_bpchar,      &xq_type_date,
        &xq_type_time,    &xq_type_timetz, &xq_type_timestamp, &xq_type_timestamptz, &xq_type_interval,
        &xq_type_uuid,    &xq_type_bytea,  &xq_type_jsonb,     &xq_type_json};

    if (oid == XQ_OID_VARCHAR || oid == XQ_OID_NAME) {
        return &xq_type_text;
    }
    if (oid == XQ_OID_MONEY) {
        return &xq_type_numeric;
    }
    for (int i = 0; i < XQ_LENGTH(types); i++) {
        if (types[i]->oid == oid) {
            return types[i];
        }
    }
    return NULL;
}

const xq_type *xq_type_array(apr_pool_t *pool, const xq_type *element)
{
    xq_type *array = XQ_NEW(pool, xq_type);

    array->kind = XQ_ARRAY;
    array->sql = apr_pstrcat(pool, element->sql, "[]", NULL);
    array->ordered = element->ordered;
    array->decoded = element->decoded;
    array->delimiter = element->delimiter;
    array->element = element;
    return array;
}

xq_oid xq_type_unnamed(const xq_type *type)
{
    if (type->element) {
        return type->element->element ? type->oid : type->element->array_oid;
    }
    return type->array_oid ? type->oid : 0;
}

static const struct {
    const char *name;
    xq_family family;
} kinds[] = {[XQ_UNTYPED] = {"untyped", XQ_FAMILY_ANY},
             [XQ_BOOLEAN] = {"boolean", XQ_FAMILY_BOOLEAN},
             [XQ_INTEGER] = {"integer", XQ_FAMILY_NUMBER},
             [XQ_DECIMAL] = {"decimal", XQ_FAMILY_NUMBER},
             [XQ_FLOAT] = {"float", XQ_FAMILY_NUMBER},
             [XQ_TEXT] = {"text", XQ_FAMILY_TEXT},
             [XQ_ENUM] = {"enum", XQ_FAMILY_TEXT},
             [XQ_DATE] = {"date", XQ_FAMILY_TIME},
             [XQ_TIME] = {"time", XQ_FAMILY_TEXT},
             [XQ_DATETIME] = {"datetime", XQ_FAMILY_TIME},
             [XQ_DURATION] = {"duration", XQ_FAMILY_DURATION},
             [XQ_UUID] = {"opaque", XQ_FAMILY_TEXT},
             [XQ_BYTES] = {"opaque", XQ_FAMILY_CONTAINER},
             [XQ_DOCUMENT] = {"opaque", XQ_FAMILY_CONTAINER},
             [XQ_ARRAY] = {"opaque", XQ_FAMILY_CONTAINER},
             [XQ_RANGE] = {"opaque", XQ_FAMILY_TEXT},
             [XQ_COMPOSITE] = {"opaque", XQ_FAMILY_TEXT},
             [XQ_OPAQUE] = {"opaque", XQ_FAMILY_TEXT},
             [XQ_ROW] = {"identity", XQ_FAMILY_IDENTITY}};

const char *xq_kind_name(xq_kind kind)
{
    return kinds[kind].name;
}

xq_family xq_family_of(const xq_type *type)
{
    return kinds[type->kind].family;
}

const char *xq_family_name(xq_family family)
{
    static const char *const names[] = {"null",     "number",  "text",     "time",
                                        "duration", "boolean", "document", "identity"};

    return names[family];
}

bool xq_type_prints_one_way(const xq_type *type)
{
    switch (type->kind) {
    case XQ_BOOLEAN:
    case XQ_INTEGER:
    case XQ_ENUM:
    case XQ_DATE:
    case XQ_TIME:
    case XQ_DATETIME:
    case XQ_UUID:
    case XQ_BYTES:
        return true;
    default:
        return type == &xq_type_text;
    }
}

const char *xq_type_short_name(const xq_type *type)
{
    const char *dot = strrchr(type->sql, '.');

    return dot ? dot + 1 : type->sql;
}

const char *xq_operator_sql(apr_pool_t *pool, const char *sign, const xq_type *left, const xq_type *right)
{
    return left == right && left->operators ? apr_psprintf(pool, "OPERATOR(%s.%s)", left->operators, sign)
                                            : sign;
}

static void put_description(xq_buffer *out, const xq_type *type)
{
    const xq_list *parts = type->table ? type->table->identity : NULL;

    xq_put(out, xq_kind_name(type->kind == XQ_DURATION ? XQ_OPAQUE : type->kind));
    if (type->kind != XQ_ENUM && type->kind != XQ_ROW) {
        return;
    }
    xq_put_char(out, '(');
    XQ_EACH (const char, label, type->labels) {
        xq_put(out, label_index > 0 ? ", " : "");
        xq_put_quoted(out, label, strlen(label), '\'');
    }
    XQ_EACH (const xq_identity_part, part, parts) {
        xq_put(out, part_index > 0 ? ", " : "");
        put_description(out, part->link ? &part->link->target->row_type : part->column->type);
    }
    xq_put_char(out, ')');
}

const char *xq_type_describe(apr_pool_t *pool, const xq_type *type)
{
    xq_buffer out = xq_buffer_make(pool);

    put_description(&out, type);
    return xq_buffer_text(&out);
}
