/*
 * JSON, whose kind only the row tells. It is read as the kind of what it meets, and is None if it is of
 * another. Where nothing says which kind is meant, an operation is made for each kind that it suits.
 */
#include "lang/comprehension/collection.h"

#include "query/document.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/presence.h"
#include "query/select.h"

static const char *const kind_names[XQ_PY_JSON_KINDS] = {"number", "string", "boolean", "array", "object"};

const xq_expr *xq_py_json(xq_py_lowering *l, const xq_py_value *document)
{
    return xq_to_member(l->b, document->expr);
}

const xq_py_value *xq_py_json_holder(const xq_py_value *value)
{
    return xq_py_is_json(value) && value->inner ? value->inner : value;
}

static const xq_expr *is_of_kind(xq_py_lowering *l, const xq_py_value *document, xq_py_json_kind kind)
{
    return xq_definite(l->b, xq_compare(l->b, XQ_EQ, xq_member_kind(l->b, xq_py_json(l, document)),
                                        xq_literal(l->b, &xq_type_text, kind_names[kind])));
}

static xq_py_value *flat_list(xq_py_lowering *l, const xq_expr *array)
{
    xq_py_value *list = xq_py_scalar(l, array);

    if (list) {
        list->is_flat = true;
    }
    return list;
}

static bool produce_pairs(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_expr *json = xq_py_json(l, xq_py_arg(call, 0));

    if (!xq_py_open(l, flat_list(l, XQ_PY_CALL(l, "json_keys", json)), out)) {
        return false;
    }
    out->element = xq_py_tuple(
        l, XQ_PY_AS_TUPLE,
        XQ_LIST(l->pool, out->element, xq_py_scalar(l, xq_member_at_key(l->b, json, out->element->expr))));
    return true;
}

const xq_py_value *xq_py_read_as(xq_py_lowering *l, const xq_py_value *document, xq_py_json_kind kind)
{
    const xq_expr *json = xq_py_json(l, document);
    const xq_expr *number;

    switch (kind) {
    case XQ_PY_JSON_NUMBER:
        number = xq_member_as(l->b, json, &xq_type_numeric);
        return xq_py_whole_if(xq_py_scalar(l, number), XQ_PY_CALL(l, "has_no_point", number));
    case XQ_PY_JSON_STRING:
    case XQ_PY_JSON_BOOLEAN:
        return xq_py_scalar(
            l, xq_member_as(l->b, json, kind == XQ_PY_JSON_STRING ? &xq_type_text : &xq_type_boolean));
    case XQ_PY_JSON_LIST:
        return flat_list(l, xq_list_as_array(l->b, json));
    default:
        return xq_py_new(l, (xq_py_value){.kind = XQ_PY_MAPPING,
                                          .offset = -1,
                                          .inner = xq_py_derive(
                                              l, produce_pairs,
                                              &(xq_py_call){.args = XQ_LIST(l->pool, document), .offset = -1},
                                              XQ_PY_AS_LIST)});
    }
}

const xq_py_value *xq_py_read_beside(xq_py_lowering *l, const xq_py_value *document, const xq_py_value *other)
{
    if (other->kind == XQ_PY_TIME || other->kind == XQ_PY_DURATION || xq_py_is_bool(other)) {
        return xq_py_scalar(l, xq_member_as(l->b, xq_py_json(l, document), other->expr->type));
    }
    if (other->kind == XQ_PY_NUMBER || other->kind == XQ_PY_STRING) {
        return xq_py_read_as(l, document,
                             other->kind == XQ_PY_NUMBER ? XQ_PY_JSON_NUMBER : XQ_PY_JSON_STRING);
    }
    return xq_py_is_collection(other) ? xq_py_read_as(l, document, XQ_PY_JSON_LIST) : NULL;
}

const xq_py_value *xq_py_as_document(xq_py_lowering *l, const xq_py_value *value)
{
    bool is_list = value->kind == XQ_PY_TUPLE && value->as != XQ_PY_AS_TUPLE;

    if (value->kind == XQ_PY_NONE || xq_py_is_json(value)) {
        return xq_py_scalar(l, value->kind == XQ_PY_NONE ? xq_null(l->b, &xq_type_member)
                                                         : xq_py_json(l, value));
    }
    if ((is_list || value->kind == XQ_PY_DICT) && xq_count(value->items) == 0) {
        return xq_py_scalar(l, xq_to_member(l->b, xq_literal(l->b, &xq_type_jsonb, is_list ? "[]" : "{}")));
    }
    if (value->kind == XQ_PY_NUMBER && !xq_py_is_index(value)) {
        return xq_py_scalar(l, xq_to_member(l->b, XQ_PY_CALL(l, "with_point_unless", xq_py_operand(l, value),
                                                             xq_py_is_whole(value))));
    }
    if (value->kind == XQ_PY_NUMBER || value->kind == XQ_PY_STRING
        || (value->kind == XQ_PY_ARRAY && value->as == XQ_PY_AS_LIST)) {
        return xq_py_scalar(
            l, xq_to_member(l->b, value->kind == XQ_PY_STRING ? xq_py_operand(l, value) : value->expr));
    }
    return NULL;
}

const xq_list *xq_py_as_documents(xq_py_lowering *l, const xq_list *values)
{
    xq_list *documents = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, value, values) {
        xq_push(documents, xq_py_as_document(l, value));
    }
    return xq_index_of(documents, NULL) < 0 ? documents : NULL;
}

/* The call with `value` as its argument at `index`; NULL, and no error, if that does not suit. */
static const xq_py_value *try_with(xq_py_lowering *l, const xq_py_call *call, int index,
                                   const xq_py_value *value)
{
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_py_call trial = *call;
    const xq_py_value *result;

    xq_set(args, index, value);
    trial.args = args;
    result = xq_py_apply(l, &trial);
    if (l->b->error->kind == XQ_ERR_TYPE
        || (l->b->error->kind == XQ_ERR_VALUE && l->b->error->code == XQ_CODE_NONE)) {
        xq_error_clear(l->b->error);
    }
    return result;
}

const xq_py_value *xq_py_apply_by_kind(xq_py_lowering *l, const xq_py_call *call, int index,
                                       const xq_py_value *otherwise)
{
    const xq_py_value *document = xq_py_arg(call, index);
    xq_list *conditions = xq_list_new(l->pool);
    xq_list *results = xq_list_new(l->pool);
    const xq_py_value *result;
    const xq_list *documents;

    for (xq_py_json_kind kind = 0; kind < XQ_PY_JSON_KINDS; kind++) {
        if ((result = try_with(l, call, index, xq_py_read_as(l, document, kind)))) {
            xq_push(conditions, is_of_kind(l, document, kind));
            xq_push(results, result);
        }
    }
    if (xq_count(results) == 0 || xq_failed(l->b->error)) {
        return NULL;
    }
    xq_push(results, otherwise);
    result = xq_py_merge(l, conditions, results);
    /* What is of several kinds is JSON again, and so in turn is read as what it meets. */
    documents = result && result->kind == XQ_PY_EITHER ? xq_py_as_documents(l, results) : NULL;
    return documents ? xq_py_merge(l, conditions, documents) : result;
}

const xq_py_value *xq_py_apply_to_documents(xq_py_lowering *l, const xq_py_call *call)
{
    XQ_EACH (const xq_py_value, arg, call->args) {
        const xq_py_value *other = xq_py_arg(call, xq_count(call->args) - 1 - arg_index);
        const xq_py_value *read, *result;

        if (xq_py_is_json(arg)) {
            read = call->operation == xq_py_subscript ? NULL : xq_py_read_beside(l, arg, other);
            result = read ? try_with(l, call, arg_index, read) : NULL;
            return result || xq_failed(l->b->error) ? result
                                                    : xq_py_apply_by_kind(l, call, arg_index, xq_py_none(l));
        }
    }
    return NULL;
}

const xq_py_value *xq_py_json_elements(xq_py_lowering *l, const xq_py_value *document)
{
    return flat_list(l, xq_contents_as_array(l->b, xq_py_json(l, document)));
}

const xq_expr *xq_py_json_equals(xq_py_lowering *l, const xq_py_value *document, const xq_py_value *other)
{
    xq_py_json_kind kind = xq_py_is_dict(other) ? XQ_PY_JSON_DICT : XQ_PY_JSON_LIST;

    if (xq_py_is_json(other) || (other->kind != XQ_PY_NONE && other->kind <= XQ_PY_DURATION)) {
        const xq_expr *value = xq_py_is_json(other)   ? xq_py_json(l, other)
                               : xq_py_is_bool(other) ? other->expr
                                                      : xq_py_operand(l, other);

        return xq_definite(l->b, xq_compare(l->b, XQ_EQ, xq_py_json(l, document), value));
    }
    if (!xq_py_is_dict(other) && !xq_py_is_collection(other)) {
        return xq_boolean(false);
    }
    return xq_and(l->b, is_of_kind(l, document, kind),
                  xq_py_are_equal(l, xq_py_read_as(l, document, kind), other));
}

const xq_expr *xq_py_json_contains(xq_py_lowering *l, const xq_py_value *document, const xq_py_value *item)
{
    const xq_expr *json = xq_py_json(l, document);
    const xq_py_value *text = xq_py_is_json(item) ? xq_py_read_as(l, item, XQ_PY_JSON_STRING) : item;
    const xq_expr *in_list, *in_text, *has_key;

    in_list = text == item && item->kind == XQ_PY_STRING && !item->expr->nullable
                  ? xq_boolean(false)
                  : xq_py_truth(l, XQ_PY_APPLY(l, xq_py_contains, "in", item,
                                               xq_py_read_as(l, document, XQ_PY_JSON_LIST)));
    if (!text || text->kind != XQ_PY_STRING) {
        return in_list;
    }
    /* SQL's test for a key finds a string in a list too. */
    has_key = xq_definite(l->b, XQ_PY_CALL(l, "json_has", json, xq_py_operand(l, text)));
    in_text = xq_py_truth(
        l, XQ_PY_APPLY(l, xq_py_contains, "in", text, xq_py_read_as(l, document, XQ_PY_JSON_STRING)));
    return xq_where_present(l->b, json, xq_any(l->b, XQ_LIST(l->pool, has_key, in_text, in_list)));
}

const xq_py_value *xq_py_json_get(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *document = xq_py_arg(call, 0);
    const xq_py_value *key = xq_py_arg(call, 1);
    const xq_py_value *fallback = xq_py_option(call, 2, "");
    const xq_expr *json = xq_py_is_json(document) ? xq_py_json(l, xq_py_json_holder(document)) : NULL;
    const xq_py_value *member, *result;
    xq_py_value *noted;
    const xq_expr *has_key;

    if (!json) {
        return NULL;
    }
    key = xq_py_is_json(key) ? xq_py_read_as(l, key, XQ_PY_JSON_STRING) : key;
    if (key->kind != XQ_PY_STRING && key->kind != XQ_PY_NONE) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "a key of JSON is a string, not %s", xq_py_kind_name(key));
    }
    member = xq_py_scalar(l, xq_member_at_key(l->b, json, xq_py_operand(l, key)));
    if (!fallback) {
        return member;
    }
    has_key = xq_and(l->b, is_of_kind(l, document, XQ_PY_JSON_DICT),
                     XQ_PY_CALL(l, "json_has", json, xq_py_operand(l, key)));
    result = xq_py_if(l, xq_or(l->b, xq_py_is_none(l, document), has_key), member, fallback);
    if (!result || !xq_py_is_json(result) || (fallback->kind != XQ_PY_TUPLE && fallback->kind != XQ_PY_DICT)
        || xq_count(fallback->items) > 0) {
        return result;
    }
    noted = xq_py_new(l, *result);
    noted->inner = member;
    return noted;
}

/* Like next(), index() gives None for an item that the list lacks. */
static const xq_py_value *search_list(xq_py_lowering *l, const xq_py_value *list, const xq_py_value *item,
                                      bool counts)
{
    xq_py_stream stream;
    const xq_expr *place = xq_py_open(l, list, &stream) ? xq_py_count_off(l, &stream, NULL) : NULL;

    if (!place || !xq_py_where(l, stream.select, xq_py_are_equal(l, stream.element, item))) {
        return NULL;
    }
    if (counts) {
        apr_array_clear(stream.select->order);
        return xq_py_scalar(l, xq_count_of(l->b, stream.select));
    }
    stream.element = xq_py_scalar(l, XQ_CALL(l->b, "subtract", place, xq_integer(l->b, 1)));
    return xq_py_first(l, &stream, NULL);
}

const xq_py_value *xq_py_json_search(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *document = xq_py_arg(call, 0);
    const xq_py_value *item = xq_py_arg(call, 1);
    const xq_py_value *text = xq_py_is_json(document) ? xq_py_read_as(l, document, XQ_PY_JSON_STRING) : NULL;
    const xq_py_builtin *method = text ? xq_py_find_method(text, call->variant) : NULL;

    if (!method) {
        return NULL;
    }
    return xq_py_if(l, is_of_kind(l, document, XQ_PY_JSON_LIST),
                    search_list(l, xq_py_read_as(l, document, XQ_PY_JSON_LIST), item,
                                strcmp(call->variant, "count") == 0),
                    item->kind == XQ_PY_STRING || xq_py_is_json(item)
                        ? XQ_PY_APPLY(l, method->operation, method->variant, text, item)
                        : xq_py_none(l));
}
