/* cast() and isof(). A cast that cannot be made gives null, and never fails the query. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/odata.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_cstr.h>

/* The largest magnitudes that the numeric types hold. */
static const struct {
    const xq_type *type;
    const char *least;
    const char *most;
} ranges[] = {{&xq_type_int2, "-32768", "32767"},
              {&xq_type_int4, "-2147483648", "2147483647"},
              {&xq_type_int8, "-9223372036854775808", "9223372036854775807"},
              {&xq_type_float4, "-3.4028234e38", "3.4028234e38"},
              {&xq_type_float8, "-1.7976931348623157e308", "1.7976931348623157e308"}};

static const xq_expr *cast_number(xq_binder *b, const xq_expr *value, const xq_type *type)
{
    if (value->type->kind == XQ_FLOAT) {
        value = XQ_ODATA_CALL(b, "finite_decimal", value);
    }
    value = xq_cast(b, value, type->kind == XQ_INTEGER ? &xq_type_bignum : &xq_type_numeric);
    for (int i = 0; i < XQ_LENGTH(ranges); i++) {
        if (ranges[i].type == type) {
            value = XQ_ODATA_CALL(b, "within", value, xq_literal(b, &xq_type_numeric, ranges[i].least),
                                  xq_literal(b, &xq_type_numeric, ranges[i].most));
        }
    }
    return xq_cast(b, value, type);
}

static const xq_expr *cast_to_text(xq_binder *b, const xq_expr *value)
{
    switch (value->type->kind) {
    case XQ_DURATION:
        return XQ_ODATA_CALL(b, "duration_text",
                             xq_entity_call(b, "total_seconds", "cast", XQ_LIST(b->pool, value)));
    case XQ_BYTES:
        return XQ_ODATA_CALL(b, "binary_text", value);
    case XQ_FLOAT:
    case XQ_DATE:
    case XQ_DATETIME:
        return XQ_ODATA_CALL(b, "text", value);
    case XQ_ARRAY:
    case XQ_COMPOSITE:
    case XQ_ROW:
        return xq_null(b, &xq_type_text);
    default:
        return xq_cast(b, value, &xq_type_text);
    }
}

static const xq_expr *cast_text(xq_binder *b, const xq_expr *value, const xq_type *type)
{
    const xq_expr *read;

    if (xq_type_is_number(type)) {
        return cast_number(b, XQ_ODATA_CALL(b, "read_number", value), type);
    }
    if (value->kind == XQ_EXPR_LITERAL && type->kind != XQ_DURATION) {
        read = xq_edm_read(XQ_TRIAL(b), type, value->text);
        return read ? read : xq_null(b, type);
    }
    if (type->kind == XQ_BYTES) {
        return xq_odata_lacks(b->error, "only a literal can be cast to binary data");
    }
    return type->kind == XQ_BOOLEAN ? XQ_ODATA_CALL(b, "read_boolean", value)
                                    : xq_cast(b, xq_member_as(b, xq_to_member(b, value), type), type);
}

static const xq_expr *cast(xq_binder *b, const xq_expr *value, const xq_type *type)
{
    const xq_type *from = (value = xq_meet(b, value, type))->type;

    if (from == type || (from->kind == type->kind && type->kind == XQ_TEXT)) {
        return value;
    }
    if (type->kind == XQ_TEXT) {
        return cast_to_text(b, value);
    }
    if (from->kind == XQ_TEXT || from->kind == XQ_ENUM) {
        return cast_text(b, xq_cast(b, value, &xq_type_text), type);
    }
    if (xq_type_is_number(from) && xq_type_is_number(type)) {
        return from == &xq_type_float4 && type == &xq_type_float8
                   ? xq_cast(b, xq_cast(b, value, &xq_type_text), type)
                   : cast_number(b, value, type);
    }
    return xq_family_of(from) == XQ_FAMILY_TIME && xq_family_of(type) == XQ_FAMILY_TIME
               ? xq_cast(b, value, type)
               : xq_null(b, type);
}

/* Version 3 had the name in quotes. */
static const char *type_name_of(const xq_node *node)
{
    if (node->kind == XQ_ODATA_PATH && xq_count(node->children) == 1) {
        return xq_child(node, 0)->text;
    }
    return node->kind == XQ_NODE_STRING ? node->text : node->kind == XQ_NODE_CALL ? node->text : "";
}

static const xq_expr *refuse_type(xq_binder *b, const xq_node *node, const char *name)
{
    bool is_standard = strncmp(name, "Edm.Geo", strlen("Edm.Geo")) == 0 || xq_text_is(name, "Collection");

    return xq_entity_at(b, node->offset,
                        is_standard
                            ? xq_odata_lacks(b->error, "the type %s is not supported", name)
                            : xq_fail(b->error, XQ_ERR_TYPE,
                                      "a primitive type such as Edm.String, or the value's own, is needed"));
}

const xq_expr *xq_odata_lower_cast(const xq_odata_scope *s, const xq_node *node)
{
    xq_binder *b = s->context->b;
    int count = xq_count(node->children);
    bool is_test = apr_cstr_casecmp(node->text, "isof") == 0;
    const xq_expr *value = s->item->value;
    const xq_expr *result;
    const xq_type *type;
    const char *name;

    if (count < 1 || count > 2 || (count == 1 && !value)) {
        return xq_fail(b->error, XQ_ERR_TYPE, "'%s' takes a value and a type", node->text);
    }
    if (!(value = xq_odata_served(s->context, count == 2 ? xq_odata_lower(s, xq_child(node, 0)) : value))) {
        return NULL;
    }
    name = type_name_of(xq_child(node, count - 1));
    if ((type = xq_edm_type_named(name))) {
        result = cast(b, value, type);
    }
    else if (xq_text_is(name, "Edm.Byte") || xq_text_is(name, "Edm.SByte")) {
        int least = xq_text_is(name, "Edm.Byte") ? 0 : INT8_MIN;

        result = XQ_ODATA_CALL(b, "within", cast(b, value, &xq_type_int2), xq_integer(b, least),
                               xq_integer(b, least + UINT8_MAX));
        result = xq_cast(b, result, &xq_type_int2);
    }
    else {
        result = xq_odata_is_own_type(s->context, &(xq_odata_item){.value = value}, name)
                     ? value
                     : refuse_type(b, xq_child(node, count - 1), name);
    }
    return is_test && result ? xq_or(b, xq_is_null(b, value), xq_is_not_null(b, result)) : result;
}
