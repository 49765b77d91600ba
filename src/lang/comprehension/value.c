/* Values: making them, and their kinds and truth. */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>

/* So much of a literal's text counts as one unit of work. */
enum {
    BYTES_PER_UNIT = 64
};

xq_py_value *xq_py_new(xq_py_lowering *l, xq_py_value value)
{
    return apr_pmemdup(l->pool, &value, sizeof value);
}

xq_py_value *xq_py_scalar(xq_py_lowering *l, const xq_expr *expr)
{
    static const xq_py_kind kinds[] = {
        [XQ_FAMILY_ANY] = XQ_PY_NONE,           [XQ_FAMILY_NUMBER] = XQ_PY_NUMBER,
        [XQ_FAMILY_TEXT] = XQ_PY_STRING,        [XQ_FAMILY_TIME] = XQ_PY_TIME,
        [XQ_FAMILY_DURATION] = XQ_PY_DURATION,  [XQ_FAMILY_BOOLEAN] = XQ_PY_NUMBER,
        [XQ_FAMILY_CONTAINER] = XQ_PY_DOCUMENT, [XQ_FAMILY_IDENTITY] = XQ_PY_ROW};

    if (!expr) {
        return NULL;
    }
    return xq_py_new(
        l, (xq_py_value){.kind = expr->type->element ? XQ_PY_ARRAY : kinds[xq_family_of(expr->type)],
                         .expr = expr});
}

const xq_py_value *xq_py_none(xq_py_lowering *l)
{
    return xq_py_scalar(l, xq_null(l->b, &xq_type_untyped));
}

static xq_py_value *from_json_container(xq_py_lowering *l, const xq_json *json)
{
    xq_list *items = xq_list_new(l->pool);

    if (xq_count(json->items) > XQ_MAX_LIST) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "a list may have at most %d values", XQ_MAX_LIST);
    }
    XQ_EACH (const xq_json, item, json->items) {
        const xq_py_value *value = xq_py_from_json(l, item);

        if (!value) {
            return NULL;
        }
        xq_push(items, value);
    }
    return xq_py_new(l, (xq_py_value){.kind = json->kind == XQ_JSON_ARRAY ? XQ_PY_TUPLE : XQ_PY_DICT,
                                      .as = json->kind == XQ_JSON_ARRAY ? XQ_PY_AS_EITHER : XQ_PY_AS_LIST,
                                      .items = items,
                                      .keys = json->keys});
}

const xq_py_value *xq_py_from_json(xq_py_lowering *l, const xq_json *json)
{
    xq_py_value *value;

    /* It counts twice, since its JSON stays in memory beside it. */
    if (!xq_py_spend(l, 2 + (json->text ? strlen(json->text) / BYTES_PER_UNIT : 0))) {
        return NULL;
    }
    switch (json->kind) {
    case XQ_JSON_NULL:
        value = xq_py_scalar(l, xq_null(l->b, &xq_type_untyped));
        break;
    case XQ_JSON_BOOLEAN:
    case XQ_JSON_STRING:
        value = xq_py_scalar(
            l, xq_literal(l->b, json->kind == XQ_JSON_STRING ? &xq_type_text : &xq_type_boolean, json->text));
        break;
    case XQ_JSON_NUMBER:
        value =
            xq_py_scalar(l, xq_read_literal(l->b, xq_json_is_integer(json) ? &xq_type_int8 : &xq_type_numeric,
                                            json->text));
        break;
    default:
        value = from_json_container(l, json);
    }
    if (value) {
        value->is_literal = true;
    }
    return value;
}

const xq_expr *xq_py_integer(xq_py_lowering *l, apr_int64_t number)
{
    return xq_literal(l->b, &xq_type_int8, apr_psprintf(l->pool, "%" APR_INT64_T_FMT, number));
}

const xq_py_value *xq_py_number(xq_py_lowering *l, apr_int64_t number)
{
    return xq_py_new(
        l, (xq_py_value){.kind = XQ_PY_NUMBER, .expr = xq_py_integer(l, number), .is_literal = true});
}

const xq_py_value *xq_py_string(xq_py_lowering *l, const char *text)
{
    return xq_py_from_json(l, xq_json_new(l->pool, XQ_JSON_STRING, text));
}

xq_py_value *xq_py_tuple(xq_py_lowering *l, xq_py_class as, const xq_list *items)
{
    return xq_index_of(items, NULL) < 0
               ? xq_py_new(l, (xq_py_value){.kind = XQ_PY_TUPLE, .as = as, .items = items})
               : NULL;
}

const char *xq_py_literal_text(xq_py_lowering *l, const char *what, const xq_py_value *value)
{
    return value->is_literal && value->kind == XQ_PY_STRING
               ? value->expr->text
               : xq_fail(l->b->error, XQ_ERR_TYPE, "%s must be a literal string or a named value", what);
}

bool xq_py_is_literal_integer(const xq_py_value *value, apr_int64_t *number)
{
    if (!value->is_literal || value->kind != XQ_PY_NUMBER || value->expr->type->kind > XQ_INTEGER) {
        return false;
    }
    *number = xq_py_is_bool(value) ? *value->expr->text == 't' : apr_atoi64(value->expr->text);
    return true;
}

const char *xq_py_kind_name(const xq_py_value *value)
{
    static const char *const classes[] = {[XQ_PY_AS_LIST] = "list",
                                          [XQ_PY_AS_TUPLE] = "tuple",
                                          [XQ_PY_AS_EITHER] = "list",
                                          [XQ_PY_AS_RANGE] = "range",
                                          [XQ_PY_AS_SET] = "set",
                                          [XQ_PY_AS_VIEW] = "a view of a dict",
                                          [XQ_PY_AS_VALUES] = "a view of a dict"};

    value = xq_py_sample(value);
    switch (value->kind) {
    case XQ_PY_NONE:
        return "None";
    case XQ_PY_NUMBER:
        return xq_py_is_bool(value) ? "bool" : value->expr->type->kind == XQ_INTEGER ? "int" : "float";
    case XQ_PY_STRING:
        return "str";
    case XQ_PY_TIME:
        return xq_kind_name(value->expr->type->kind);
    case XQ_PY_DURATION:
        return "timedelta";
    case XQ_PY_DOCUMENT:
        return xq_py_is_json(value) ? "JSON" : "bytes";
    case XQ_PY_ROW:
        return value->expr->type->table->pascal;
    case XQ_PY_TUPLE:
    case XQ_PY_ARRAY:
    case XQ_PY_DERIVED:
        return classes[value->as];
    case XQ_PY_GENERATOR:
        return "generator";
    case XQ_PY_DICT:
    case XQ_PY_MAPPING:
        return "dict";
    case XQ_PY_MATCH:
        return "a match";
    case XQ_PY_FLAGS:
        return "a flag";
    case XQ_PY_FORMULA:
        return "function";
    case XQ_PY_MIXED:
        return "a choice between unlike kinds";
    case XQ_PY_CLASS:
        return "type";
    default:
        return "collection";
    }
}

const void *xq_py_refuse(xq_py_lowering *l, const char *what, const xq_py_value *value)
{
    return xq_fail(l->b->error, XQ_ERR_TYPE, "%s cannot be %s", what, xq_py_kind_name(value));
}

/* A test of whichever alternative is chosen. */
static const xq_expr *test_choice(xq_py_lowering *l, const xq_py_value *choice,
                                  const xq_expr *(*test)(xq_py_lowering *l, const xq_py_value *value))
{
    xq_list *results = xq_list_new(l->pool);

    l->depth++;
    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_push(results, xq_py_spend(l, 1) ? test(l, item) : NULL);
    }
    l->depth--;
    return xq_case(l->b, choice->conditions, results);
}

const xq_expr *xq_py_is_none(xq_py_lowering *l, const xq_py_value *value)
{
    if (value->kind == XQ_PY_EITHER || value->kind == XQ_PY_MIXED) {
        return test_choice(l, value, xq_py_is_none);
    }
    if (value->kind == XQ_PY_MATCH) {
        return xq_not(l->b, value->truth);
    }
    if (value->kind == XQ_PY_NONE || !xq_py_has_expr(value) || value->is_present
        || (!value->expr->nullable && !xq_py_is_json(value))) {
        return xq_boolean(value->kind == XQ_PY_NONE);
    }
    return xq_is_null(l->b, xq_py_is_json(value) ? xq_py_json(l, value) : value->expr);
}

static const xq_expr *differs_from(xq_binder *b, const xq_expr *expr, const xq_expr *nothing)
{
    return xq_definite(b, xq_compare(b, XQ_NE, expr, nothing));
}

const xq_expr *xq_py_truth(xq_py_lowering *l, const xq_py_value *value)
{
    xq_binder *b = l->b;

    if (!value || value->truth) {
        return value ? value->truth : NULL;
    }
    switch (value->kind) {
    case XQ_PY_NUMBER:
        return xq_py_is_bool(value) ? xq_definite(b, value->expr)
                                    : differs_from(b, value->expr, xq_integer(b, 0));
    case XQ_PY_DOCUMENT:
        return xq_py_is_json(value)
                   ? xq_definite(b, XQ_PY_CALL(l, "json_truth", xq_py_json(l, value)))
                   : differs_from(b, XQ_PY_CALL(l, "octet_length", value->expr), xq_integer(b, 0));
    case XQ_PY_STRING:
        if (xq_is_range(value->expr->type)) {
            return xq_definite(b, XQ_PY_CALL(l, "is_filled", value->expr));
        }
        return differs_from(b, xq_py_operand(l, value), xq_literal(b, &xq_type_text, ""));
    case XQ_PY_DURATION:
        return differs_from(b, xq_py_operand(l, value), xq_entity_duration(b, "0"));
    case XQ_PY_TUPLE:
    case XQ_PY_DICT:
        return xq_boolean(xq_count(value->items) > 0);
    case XQ_PY_ENTITY:
    case XQ_PY_LINK:
    case XQ_PY_DERIVED:
    case XQ_PY_GENERATOR:
    case XQ_PY_MAPPING:
        return xq_py_exists(l, value->inner ? value->inner : value, xq_py_ignore, NULL);
    case XQ_PY_ARRAY:
        return differs_from(b, XQ_PY_CALL(l, "cardinality", value->expr), xq_integer(b, 0));
    case XQ_PY_EITHER:
    case XQ_PY_MIXED:
        return test_choice(l, value, xq_py_truth);
    default:
        return xq_not(b, xq_py_is_none(l, value));
    }
}

const xq_expr *xq_py_operand(xq_py_lowering *l, const xq_py_value *value)
{
    const xq_type *type = value->expr->type;

    if (type == &xq_type_boolean) {
        return xq_cast(l->b, value->expr, &xq_type_int4);
    }
    if (type->kind == XQ_FLOAT) {
        return XQ_CALL(l->b, "as_printed", value->expr);
    }
    /* A cast would drop the padding, which the answer shows. */
    if (type == &xq_type_bpchar) {
        return xq_text_form(l->b, value->expr);
    }
    return xq_entity_operand(l->b, value->expr);
}
