/* Reaching a document's members, and reading them as other types. */
#include "query/document.h"

#include "base/escape.h"
#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>

/* Templates that are known again by their addresses. */
static const char key_sql[] = "($1 -> $2)";
static const char member_sql[] = "nullif($1, 'null')";
static const char along_sql[] = "jsonb_path_query_array($1, $2)";
static const char list_sql[] =
    "CASE jsonb_typeof($1) WHEN 'array' THEN"
    " ARRAY(SELECT nullif(item, 'null') FROM jsonb_array_elements($1) items(item)) END";
static const char contents_sql[] =
    "CASE jsonb_typeof($1) WHEN 'object' THEN ARRAY(SELECT to_jsonb(jsonb_object_keys($1)))"
    " WHEN 'string' THEN ARRAY(SELECT to_jsonb(unnest(string_to_array($1 #>> '{}', NULL)))) ELSE $2 END";

/* `json` takes a NUL or half a surrogate pair, and `jsonb` neither. They become ASCII's substitute. */
static const char json_sql[] =
    "CASE WHEN strpos($1::text, E'\\\\u') = 0 THEN $1::jsonb"
    " ELSE regexp_replace(replace($1::text, E'\\\\\\\\', E'\\\\u005c'),"
    " E'\\\\\\\\u0000|\\\\\\\\ud[89ab]..(?!\\\\\\\\ud[c-f])|(?<!\\\\\\\\ud[89ab]..)\\\\\\\\ud[c-f]..',"
    " E'\\\\\\\\u001a', 'gi')::jsonb END";

/* A cast fails on a bad text, and PostgreSQL before 16 cannot try one. So these patterns admit no other. */
#define DAY_OF_ANY_YEAR                                                                                      \
    "[0-9]{4}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)"
#define LEAP_DAY "([0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00)-02-29"
#define CLOCK "([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?"
#define MOMENT                                                                                               \
    "(?!0000)(" DAY_OF_ANY_YEAR "|" LEAP_DAY ")([T ]" CLOCK "(Z|[+-](0[0-9]|1[0-5])(:?[0-5][0-9])?)?)?"
#define DURATION                                                                                             \
    "P(?=.)([0-9]{1,5}Y)?([0-9]{1,5}M)?([0-9]{1,5}W)?([0-9]{1,7}D)?"                                         \
    "(T(?=.)([0-9]{1,7}H)?([0-9]{1,8}M)?([0-9]{1,9}([.][0-9]{1,9})?S)?)?"
#define UUID "[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"

#define STRING_AS(pattern, type)                                                                             \
    "CASE WHEN ($1 #>> '{}') COLLATE \"C\" ~ '^" pattern "$$' THEN ($1 #>> '{}')::" type " END"
#define NUMBER_AS(condition, type)                                                                           \
    "CASE WHEN jsonb_typeof($1) <> 'number' THEN NULL WHEN " condition " THEN $1::numeric::" type " END"

static const struct {
    const xq_type *type;
    const char *sql;
} readings[] = {
    {&xq_type_text, "CASE jsonb_typeof($1) WHEN 'string' THEN $1 #>> '{}' END"},
    {&xq_type_boolean, "CASE jsonb_typeof($1) WHEN 'boolean' THEN $1::bool END"},
    {&xq_type_numeric, "CASE jsonb_typeof($1) WHEN 'number' THEN $1::numeric END"},
    {&xq_type_bignum, NUMBER_AS("$1::numeric = trunc($1::numeric)", "numeric(1000)")},
    {&xq_type_int8, NUMBER_AS("$1::numeric = trunc($1::numeric) AND abs($1::numeric) < 9e18", "int8")},
    {&xq_type_float8, NUMBER_AS("$1::numeric = 0 OR abs($1::numeric) BETWEEN 1e-307 AND 1e308", "float8")},
    {&xq_type_timestamptz, STRING_AS(MOMENT, "timestamptz")},
    {&xq_type_timestamp, STRING_AS(MOMENT, "timestamptz::timestamp")},
    {&xq_type_date, STRING_AS(MOMENT, "timestamptz::date")},
    {&xq_type_time, STRING_AS(CLOCK, "time")},
    {&xq_type_interval, STRING_AS(DURATION, "interval")},
    {&xq_type_uuid, STRING_AS(UUID, "uuid")}};

static bool is_call_of(const xq_expr *expr, const char *sql)
{
    return expr->kind == XQ_EXPR_CALL && expr->text == sql;
}

/* What follows would make a null of JSON's null anyway. */
static const xq_expr *unwrapped(const xq_expr *value)
{
    return is_call_of(value, member_sql) ? xq_at(value->args, 0) : value;
}

static const xq_expr *may_be_null(xq_binder *b, const xq_type *type, const char *sql, const xq_expr *value)
{
    return xq_with_nullable(xq_sql(b, type, sql, XQ_LIST(b->pool, value)), true);
}

const xq_expr *xq_as_jsonb(xq_binder *b, const xq_expr *document)
{
    return document && document->type == &xq_type_json
               ? xq_sql(b, &xq_type_jsonb, json_sql, XQ_LIST(b->pool, document))
               : document;
}

const xq_expr *xq_to_member(xq_binder *b, const xq_expr *value)
{
    if (!(value = xq_adopt(b, value, &xq_type_text)) || xq_is_member(value)) {
        return value;
    }
    if (value->type->kind == XQ_ROW) {
        return xq_mismatch(b, "json", XQ_LIST(b->pool, value));
    }
    return value->type->kind == XQ_DOCUMENT
               ? may_be_null(b, &xq_type_member, member_sql, xq_as_jsonb(b, value))
               : xq_sql(b, &xq_type_member, "to_jsonb($1)", XQ_LIST(b->pool, value));
}

const xq_expr *xq_member_at_key(xq_binder *b, const xq_expr *document, const xq_expr *key)
{
    if (!document) {
        return NULL;
    }
    return xq_to_member(
        b, xq_sql(b, &xq_type_jsonb, key_sql,
                  XQ_LIST(b->pool, unwrapped(xq_as_jsonb(b, document)), xq_cast(b, key, &xq_type_text))));
}

const xq_expr *xq_member_root(const xq_expr *member, xq_list *keys)
{
    for (member = unwrapped(member); is_call_of(member, key_sql); member = xq_at(member->args, 0)) {
        xq_push(keys, xq_at(member->args, 1));
    }
    return member;
}

const xq_expr *xq_members_along(xq_binder *b, const xq_expr *document, const xq_list *keys)
{
    static const xq_type jsonpath = {.kind = XQ_OPAQUE, .sql = "jsonpath"};
    xq_buffer path = xq_buffer_make(b->pool);

    xq_put(&path, "lax $");
    XQ_EACH (const char, key, keys) {
        xq_put_char(&path, '.');
        xq_put_json_string(&path, key, strlen(key));
    }
    xq_put(&path, "[*]");
    return xq_sql(b, &xq_type_member, along_sql,
                  XQ_LIST(b->pool, document ? unwrapped(xq_as_jsonb(b, document)) : NULL,
                          xq_literal(b, &jsonpath, xq_buffer_text(&path))));
}

bool xq_is_gathered(const xq_expr *list)
{
    return is_call_of(list, along_sql);
}

const xq_expr *xq_list_as_array(xq_binder *b, const xq_expr *document)
{
    return document ? may_be_null(b, xq_type_array(b->pool, &xq_type_member), list_sql,
                                  unwrapped(xq_as_jsonb(b, document)))
                    : NULL;
}

const xq_expr *xq_contents_as_array(xq_binder *b, const xq_expr *document)
{
    const xq_expr *list = xq_list_as_array(b, document);

    return list ? xq_sql(b, list->type, contents_sql, XQ_LIST(b->pool, xq_list_source(list), list)) : NULL;
}

bool xq_is_contents(const xq_expr *array)
{
    return is_call_of(array, contents_sql);
}

const xq_expr *xq_list_source(const xq_expr *array)
{
    return is_call_of(array, list_sql) || xq_is_contents(array) ? xq_at(array->args, 0) : NULL;
}

const xq_expr *xq_member_kind(xq_binder *b, const xq_expr *member)
{
    return xq_sql(b, &xq_type_text, "jsonb_typeof($1)", XQ_LIST(b->pool, member));
}

const xq_expr *xq_member_cast(xq_binder *b, const xq_expr *member, const xq_type *type)
{
    for (int i = 0; i < XQ_LENGTH(readings); i++) {
        if (readings[i].type == type) {
            return may_be_null(b, type, readings[i].sql, unwrapped(member));
        }
    }
    return NULL;
}

static const xq_type *type_beside(const xq_type *type)
{
    switch (type->kind) {
    case XQ_INTEGER:
    case XQ_DECIMAL:
        return &xq_type_numeric;
    case XQ_FLOAT:
        return &xq_type_float8;
    case XQ_DATE:
    case XQ_DATETIME:
        return &xq_type_timestamptz;
    case XQ_TIME:
        return &xq_type_time;
    case XQ_BOOLEAN:
    case XQ_DURATION:
    case XQ_UUID:
        return type;
    default:
        return &xq_type_text;
    }
}

const xq_expr *xq_member_as(xq_binder *b, const xq_expr *member, const xq_type *type)
{
    return !member || xq_family_of(type) == XQ_FAMILY_CONTAINER
               ? member
               : xq_member_cast(b, member, type_beside(type));
}

const xq_expr *xq_meet(xq_binder *b, const xq_expr *value, const xq_type *type)
{
    return xq_is_member(value) ? xq_member_as(b, value, type) : xq_adopt(b, value, type);
}
