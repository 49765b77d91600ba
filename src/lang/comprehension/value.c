/* Values: their kinds and truth, choosing between them, and applying an operation to them. */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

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

    return expr ? xq_py_new(l, (xq_py_value){.kind = kinds[xq_family_of(expr->type)], .expr = expr}) : NULL;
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
                                      .items = items,
                                      .keys = json->keys});
}

const xq_py_value *xq_py_from_json(xq_py_lowering *l, const xq_json *json)
{
    xq_py_value *value;

    if (!xq_py_spend(l, 1 + (json->text ? strlen(json->text) / BYTES_PER_UNIT : 0))) {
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

bool xq_py_is_literal_integer(const xq_py_value *value, apr_int64_t *number)
{
    if (!value->is_literal || value->kind != XQ_PY_NUMBER || value->expr->type->kind > XQ_INTEGER) {
        return false;
    }
    *number = xq_py_is_bool(value) ? *value->expr->text == 't' : apr_atoi64(value->expr->text);
    return true;
}

/* What a value is, or for an XQ_PY_EITHER, one that is like its alternatives. */
static const xq_py_value *sample_of(const xq_py_value *value)
{
    while (value->kind == XQ_PY_EITHER) {
        const xq_list *items = value->items;

        XQ_EACH (const xq_py_value, item, items) {
            value = item->kind == XQ_PY_NONE ? value : item;
        }
    }
    return value;
}

const char *xq_py_kind_name(const xq_py_value *value)
{
    value = sample_of(value);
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
        return "document";
    case XQ_PY_ROW:
        return value->expr->type->table->pascal;
    case XQ_PY_TUPLE:
    case XQ_PY_PARTS:
        return "list";
    case XQ_PY_GENERATOR:
        return "generator";
    case XQ_PY_DICT:
        return "dict";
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

const xq_expr *xq_py_is_none(xq_py_lowering *l, const xq_py_value *value)
{
    if (value->kind == XQ_PY_NONE || value->is_present || !value->expr->nullable) {
        return xq_boolean(value->kind == XQ_PY_NONE);
    }
    return xq_is_null(l->b, value->expr);
}

static const xq_expr *truth_of_choice(xq_py_lowering *l, const xq_py_value *choice)
{
    xq_list *truths = xq_list_new(l->pool);

    l->depth++;
    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_push(truths, xq_py_spend(l, 1) ? xq_py_truth(l, item) : NULL);
    }
    l->depth--;
    return xq_case(l->b, choice->conditions, truths);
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
    case XQ_PY_STRING:
        return differs_from(b, xq_py_operand(l, value), xq_literal(b, &xq_type_text, ""));
    case XQ_PY_DURATION:
        return differs_from(b, xq_py_operand(l, value), xq_entity_duration(b, "0"));
    case XQ_PY_TUPLE:
    case XQ_PY_DICT:
        return xq_boolean(xq_count(value->items) > 0);
    case XQ_PY_ENTITY:
    case XQ_PY_LINK:
    case XQ_PY_GENERATOR:
        return xq_py_exists(l, value, xq_py_ignore, NULL);
    case XQ_PY_EITHER:
    case XQ_PY_MIXED:
        return truth_of_choice(l, value);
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

static xq_py_kind family_of(const xq_py_value *value)
{
    return xq_py_is_collection(value) ? XQ_PY_TUPLE : value->kind;
}

static xq_py_value *choose_scalar(xq_py_lowering *l, const xq_py_value *choice, const xq_py_value *sample)
{
    xq_list *exprs = xq_list_new(l->pool);
    bool is_one_type = true;
    bool is_written_alike = true;
    xq_py_value *value;

    XQ_EACH (const xq_py_value, item, choice->items) {
        if (item->kind != XQ_PY_NONE) {
            is_one_type &= item->expr->type == sample->expr->type;
            is_written_alike &=
                !item->conditions && xq_py_is_bool(item) == xq_py_is_bool(sample)
                && (item->kind != XQ_PY_TIME || item->expr->type->kind == sample->expr->type->kind);
        }
    }
    if (!is_one_type && sample->kind == XQ_PY_DOCUMENT) {
        return xq_py_new(l, *choice);
    }
    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_push(exprs, is_one_type && sample->kind != XQ_PY_DURATION ? item->expr : xq_py_operand(l, item));
    }
    if ((value = xq_py_scalar(l, xq_case(l->b, choice->conditions, exprs))) && !is_written_alike) {
        value->conditions = choice->conditions;
        value->items = choice->items;
    }
    return value;
}

xq_py_value *xq_py_choose(xq_py_lowering *l, const xq_list *conditions, const xq_list *items)
{
    xq_py_value choice = {.kind = XQ_PY_EITHER, .conditions = conditions, .items = items};
    const xq_py_value *sample = NULL;
    xq_list *rows;

    if (xq_index_of(conditions, NULL) >= 0 || xq_index_of(items, NULL) >= 0) {
        return NULL;
    }
    XQ_EACH (const xq_py_value, item, items) {
        const xq_py_value *next = sample_of(item);

        if (next->kind == XQ_PY_MIXED
            || (sample && next->kind != XQ_PY_NONE && family_of(next) != family_of(sample))) {
            choice.kind = XQ_PY_MIXED;
            choice.offset = l->b->offset;
            return xq_py_new(l, choice);
        }
        sample = next->kind == XQ_PY_NONE ? sample : next;
    }
    if (!sample || sample->kind < XQ_PY_ROW) {
        return sample ? choose_scalar(l, &choice, sample) : xq_py_scalar(l, xq_null(l->b, &xq_type_untyped));
    }
    if (sample->kind == XQ_PY_ROW) {
        /* Among rows, None is a missing row, whose to-many links are empty. */
        choice.items = rows = xq_list_copy(l->pool, items);
        XQ_EACH (const xq_py_value, item, items) {
            if (item->kind == XQ_PY_NONE) {
                xq_set(rows, item_index, xq_py_scalar(l, xq_guard(l->b, sample->expr, xq_boolean(false))));
            }
        }
    }
    return xq_py_new(l, choice);
}

static const xq_py_value *apply_to_each(xq_py_lowering *l, const xq_py_call *call, int index)
{
    const xq_py_value *choice = xq_py_arg(call, index);
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_list *results = xq_list_new(l->pool);
    xq_py_call each = {call->operation, call->variant, call->name, args};

    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_set(args, index, item);
        xq_push(results, xq_py_spend(l, (apr_size_t)xq_count(args)) ? xq_py_apply(l, &each) : NULL);
    }
    return xq_py_choose(l, choice->conditions, results);
}

static const xq_py_value *refuse_kinds(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *kinds = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, arg, call->args) {
        xq_push(kinds, xq_py_kind_name(arg));
    }
    return xq_fail(l->b->error, XQ_ERR_TYPE, xq_entity_wording.mismatch, call->name,
                   xq_join(l->pool, kinds, ", "));
}

const xq_py_value *xq_py_apply(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *result;
    int either = -1;

    if (!xq_py_spend(l, 1)) {
        return NULL;
    }
    XQ_EACH (const xq_py_value, arg, call->args) {
        if (arg->kind == XQ_PY_MIXED) {
            return refuse_kinds(l, call);
        }
        either = arg->kind == XQ_PY_EITHER ? arg_index : either;
    }
    l->depth++;
    result = either < 0 ? call->operation(l, call) : apply_to_each(l, call, either);
    l->depth--;
    return result || xq_failed(l->b->error) ? result : refuse_kinds(l, call);
}

const xq_expr *xq_py_function(xq_py_lowering *l, const char *name, const xq_list *args)
{
    const xq_function *const tables[] = {xq_python_functions, xq_entity_functions, xq_common_functions};
    const xq_expr *result = NULL;
    for (int i = 0; i < XQ_LENGTH(tables) && !result; i++) {
        result = xq_has_function(tables[i], name) ? xq_apply(XQ_TRIAL(l->b), tables[i], name, args) : NULL;
    }
    return result;
}

const xq_py_value *xq_py_compute(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *operands = xq_list_new(l->pool);
    bool has_none = false;

    XQ_EACH (const xq_py_value, arg, call->args) {
        if (arg->kind > XQ_PY_DURATION) {
            return NULL;
        }
        has_none |= arg->kind == XQ_PY_NONE;
        xq_push(operands, xq_py_operand(l, arg));
    }
    return has_none ? xq_py_none(l) : xq_py_scalar(l, xq_py_function(l, call->variant, operands));
}
