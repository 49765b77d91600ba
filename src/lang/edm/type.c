/* Which Edm type serves each of PostgreSQL's. */
#include "lang/edm/edm.h"

#include "base/text.h"

#include <apr_strings.h>

/* In the order of xq_edm_primitive. */
static const struct {
    const char *name;
    const xq_type *type;
} primitives[] = {{"Edm.String", &xq_type_text},
                  {"Edm.Boolean", &xq_type_boolean},
                  {"Edm.Int16", &xq_type_int2},
                  {"Edm.Int32", &xq_type_int4},
                  {"Edm.Int64", &xq_type_int8},
                  {"Edm.Decimal", &xq_type_numeric},
                  {"Edm.Single", &xq_type_float4},
                  {"Edm.Double", &xq_type_float8},
                  {"Edm.Guid", &xq_type_uuid},
                  {"Edm.Date", &xq_type_date},
                  {"Edm.DateTimeOffset", &xq_type_timestamptz},
                  {"Edm.TimeOfDay", &xq_type_time},
                  {"Edm.Duration", &xq_type_interval},
                  {"Edm.Binary", &xq_type_bytea}};

const xq_type *xq_edm_item_type(const xq_type *type)
{
    while (type->element) {
        type = type->element;
    }
    return type;
}

xq_edm_primitive xq_edm_primitive_of(const xq_type *type)
{
    type = xq_edm_item_type(type);
    if (type == &xq_type_bignum) {
        return XQ_EDM_DECIMAL;
    }
    if (type == &xq_type_timestamp) {
        return XQ_EDM_DATE_TIME_OFFSET;
    }
    for (int i = 0; i < XQ_LENGTH(primitives); i++) {
        if (primitives[i].type == type) {
            return (xq_edm_primitive)i;
        }
    }
    return XQ_EDM_STRING;
}

const char *xq_edm_type_name(apr_pool_t *pool, const xq_edm_model *model, const xq_type *type)
{
    const xq_edm_set *set = type->table ? xq_edm_set_of(model, type->table) : NULL;
    const xq_edm_complex *complex = xq_edm_complex_of(model, xq_edm_item_type(type));

    return set || complex ? apr_pstrcat(pool, XQ_EDM_NAMESPACE ".", set ? set->name : complex->name, NULL)
                          : primitives[xq_edm_primitive_of(type)].name;
}

bool xq_edm_is_printed(const xq_edm_model *model, const xq_type *type)
{
    if (type->kind == XQ_COMPOSITE) {
        return !xq_edm_complex_of(model, type);
    }
    return type->kind == XQ_RANGE || type->kind == XQ_OPAQUE || type == &xq_type_timetz
           || type == &xq_type_json || type == &xq_type_jsonb;
}

const xq_type *xq_edm_type_named(const char *name)
{
    for (int i = 0; i < XQ_LENGTH(primitives); i++) {
        if (xq_text_is(primitives[i].name, name) || xq_text_is(primitives[i].name + strlen("Edm."), name)) {
            return primitives[i].type;
        }
    }
    return NULL;
}
