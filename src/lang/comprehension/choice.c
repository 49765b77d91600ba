/* Choosing between values, and applying an operation to each alternative of such a choice. */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/function/python.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

const xq_py_value *xq_py_sample(const xq_py_value *value)
{
    while (value->kind == XQ_PY_EITHER) {
        const xq_list *items = value->items;

        XQ_EACH (const xq_py_value, item, items) {
            value = item->kind == XQ_PY_NONE ? value : item;
        }
    }
    return value;
}

static xq_py_kind family_of(const xq_py_value *value)
{
    return xq_py_is_collection(value) ? XQ_PY_TUPLE : xq_py_is_dict(value) ? XQ_PY_DICT : value->kind;
}

/* Keep what one expression loses of the numbers that it chooses between: which are ints, and quotients. */
static void keep_number_parts(xq_py_lowering *l, xq_py_value *number, const xq_py_value *choice)
{
    xq_list *wholes = xq_list_new(l->pool);
    xq_list *numerators = xq_list_new(l->pool);
    xq_list *denominators = xq_list_new(l->pool);
    bool may_be_whole = false;
    bool has_quotient = false;

    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_push(wholes, xq_py_is_whole(item));
        xq_push(numerators, item->numerator ? item->numerator : xq_py_operand(l, item));
        xq_push(denominators, item->numerator ? item->denominator : xq_integer(l->b, 1));
        may_be_whole |= item->kind != XQ_PY_NONE && xq_py_is_whole(item) != xq_boolean(false);
        has_quotient |= item->numerator != NULL;
    }
    if (may_be_whole) {
        xq_py_whole_if(number, xq_case(l->b, choice->conditions, wholes));
    }
    if (has_quotient) {
        number->numerator = xq_case(l->b, choice->conditions, numerators);
        number->denominator = xq_case(l->b, choice->conditions, denominators);
    }
}

static xq_py_value *choose_scalar(xq_py_lowering *l, const xq_py_value *choice, const xq_py_value *sample)
{
    xq_list *exprs = xq_list_new(l->pool);
    bool is_one_type = true;
    bool is_written_alike = true;
    xq_py_value *value;

    XQ_EACH (const xq_py_value, item, choice->items) {
        if (item->kind != XQ_PY_NONE && (item->kind != sample->kind || item->as != XQ_PY_AS_LIST)) {
            return xq_py_new(l, *choice);
        }
        if (item->kind != XQ_PY_NONE) {
            is_one_type &= xq_type_is(item->expr->type, sample->expr->type);
            is_written_alike &=
                !item->conditions && xq_py_is_bool(item) == xq_py_is_bool(sample)
                && (item->kind != XQ_PY_TIME || item->expr->type->kind == sample->expr->type->kind);
        }
    }
    if (!is_one_type && sample->kind >= XQ_PY_DOCUMENT) {
        return xq_py_new(l, *choice);
    }
    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_push(exprs, is_one_type && sample->kind != XQ_PY_DURATION ? item->expr : xq_py_operand(l, item));
    }
    if (!(value = xq_py_scalar(l, xq_case(l->b, choice->conditions, exprs)))) {
        return NULL;
    }
    if (!is_written_alike) {
        value->conditions = choice->conditions;
        value->items = choice->items;
    }
    if (value->kind == XQ_PY_NUMBER && value->expr->type->kind > XQ_INTEGER) {
        keep_number_parts(l, value, choice);
    }
    return value;
}

/* Among rows, None is a missing row, whose to-many links are empty. */
static const xq_py_value *missing_row(xq_py_lowering *l, const xq_py_value *sample)
{
    xq_select *nothing = sample->select ? xq_select_copy(l->pool, sample->select) : NULL;

    if (!nothing) {
        return xq_py_scalar(l, xq_guard(l->b, sample->expr, xq_boolean(false)));
    }
    return xq_where(l->b, nothing, xq_boolean(false)) ? xq_py_lift(l, nothing, sample->inner) : NULL;
}

/* JSON beside values of other kinds, as in meta.get('size', 0), makes JSON of them all where it can. */
static const xq_list *beside_documents(xq_py_lowering *l, const xq_list *items)
{
    const xq_type *type = NULL;
    const xq_list *documents;
    bool differs = false;

    XQ_EACH (const xq_py_value, item, items) {
        differs |= xq_py_is_json(item) ? type && type != item->expr->type : item->kind != XQ_PY_NONE;
        type = xq_py_is_json(item) ? item->expr->type : type;
    }
    return type && differs && (documents = xq_py_as_documents(l, items)) ? documents : items;
}

xq_py_value *xq_py_choose(xq_py_lowering *l, const xq_list *conditions, const xq_list *items)
{
    xq_py_value choice = {.kind = XQ_PY_EITHER, .conditions = conditions, .items = items};
    const xq_py_value *sample = NULL;
    xq_list *rows;

    if (xq_index_of(conditions, NULL) >= 0 || xq_index_of(items, NULL) >= 0) {
        return NULL;
    }
    choice.items = items = beside_documents(l, items);
    XQ_EACH (const xq_py_value, item, items) {
        const xq_py_value *next = xq_py_sample(item);

        if (next->kind == XQ_PY_MIXED
            || (sample && next->kind != XQ_PY_NONE && family_of(next) != family_of(sample))) {
            choice.kind = XQ_PY_MIXED;
            choice.offset = l->b->offset;
            return xq_py_new(l, choice);
        }
        sample = next->kind == XQ_PY_NONE ? sample : next;
    }
    if (!sample) {
        return xq_py_scalar(l, xq_null(l->b, &xq_type_untyped));
    }
    if (sample->kind != XQ_PY_ROW) {
        return xq_py_has_expr(sample) ? choose_scalar(l, &choice, sample) : xq_py_new(l, choice);
    }
    choice.items = rows = xq_list_copy(l->pool, items);
    XQ_EACH (const xq_py_value, item, items) {
        if (item->kind == XQ_PY_NONE) {
            xq_set(rows, item_index, missing_row(l, sample));
        }
    }
    return xq_failed(l->b->error) ? NULL : xq_py_new(l, choice);
}

static bool are_like_tuples(const xq_list *items)
{
    const xq_py_value *first = xq_at(items, 0);

    XQ_EACH (const xq_py_value, item, items) {
        if (!item || item->kind != XQ_PY_TUPLE || item->as != first->as
            || xq_count(item->items) != xq_count(first->items)) {
            return false;
        }
    }
    return true;
}

/* A choice between tuples of one length is a tuple of choices. */
static const xq_py_value *merge_tuples(xq_py_lowering *l, const xq_list *conditions, const xq_list *tuples)
{
    const xq_py_value *first = xq_at(tuples, 0);
    xq_list *merged = xq_list_new(l->pool);

    l->depth++;
    for (int i = 0; i < xq_count(first->items); i++) {
        xq_list *items = xq_list_new(l->pool);

        XQ_EACH (const xq_py_value, tuple, tuples) {
            xq_push(items, xq_at(tuple->items, i));
        }
        xq_push(merged,
                xq_py_spend(l, (apr_size_t)xq_count(items)) ? xq_py_merge(l, conditions, items) : NULL);
    }
    l->depth--;
    return xq_py_tuple(l, first->as, merged);
}

const xq_py_value *xq_py_merge(xq_py_lowering *l, const xq_list *conditions, const xq_list *items)
{
    xq_py_value *value;

    if (xq_count(items) == 1) {
        return xq_at(items, 0);
    }
    if (are_like_tuples(items)) {
        return merge_tuples(l, conditions, items);
    }
    if ((value = xq_py_choose(l, conditions, items)) && value->kind == XQ_PY_MIXED) {
        value->kind = XQ_PY_EITHER;
    }
    return value;
}

const xq_py_value *xq_py_if(xq_py_lowering *l, const xq_expr *condition, const xq_py_value *then,
                            const xq_py_value *otherwise)
{
    if (then && otherwise && (condition == xq_boolean(true) || condition == xq_boolean(false))) {
        return condition == xq_boolean(true) ? then : otherwise;
    }
    return xq_py_merge(l, XQ_LIST(l->pool, condition), XQ_LIST(l->pool, then, otherwise));
}

static const xq_py_value *apply_to_each(xq_py_lowering *l, const xq_py_call *call, int index)
{
    const xq_py_value *choice = xq_py_arg(call, index);
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_list *results = xq_list_new(l->pool);
    xq_py_call each = *call;

    each.args = args;
    XQ_EACH (const xq_py_value, item, choice->items) {
        xq_set(args, index, item);
        xq_push(results, xq_py_spend(l, (apr_size_t)xq_count(args)) ? xq_py_apply(l, &each) : NULL);
    }
    return xq_py_merge(l, choice->conditions, results);
}

/* Try again with each number that may be an int, such as 2 ** n, as one. The query fails where it is not. */
static const xq_py_value *apply_to_integers(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_py_call narrowed = *call;

    XQ_EACH (const xq_py_value, arg, call->args) {
        if (arg->is_whole) {
            xq_set(args, arg_index,
                   xq_py_scalar(l, XQ_PY_CALL(l, "as_integer", xq_py_operand(l, arg), arg->is_whole)));
            narrowed.args = args;
        }
    }
    return narrowed.args == args ? call->operation(l, &narrowed) : NULL;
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

    if (!xq_py_spend(l, 1) || xq_index_of(call->args, NULL) >= 0) {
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
    if (!result && !xq_failed(l->b->error)) {
        result = xq_py_apply_to_documents(l, call);
    }
    if (!result && !xq_failed(l->b->error)) {
        result = apply_to_integers(l, call);
    }
    l->depth--;
    return result || xq_failed(l->b->error) ? result : refuse_kinds(l, call);
}

const xq_py_value *xq_py_apply_as_written(xq_py_lowering *l, const xq_py_call *call)
{
    return apply_to_each(l, call, 0);
}

const xq_py_value *xq_py_option(const xq_py_call *call, int index, const char *name)
{
    int at = xq_index_of_text(call->keywords, name);

    if (index >= 0 && index < xq_count(call->args)) {
        return xq_py_arg(call, index);
    }
    return at < 0 ? NULL : xq_at(call->options, at);
}

const xq_expr *xq_py_function(xq_py_lowering *l, const char *name, const xq_list *args)
{
    const xq_function *const tables[] = {xq_python_functions, xq_python_text_functions, xq_python_conversions,
                                         xq_entity_functions, xq_common_functions};
    const xq_expr *result = NULL;

    for (int i = 0; i < XQ_LENGTH(tables) && !result; i++) {
        result = xq_has_function(tables[i], name) ? xq_apply(XQ_TRIAL(l->b), tables[i], name, args) : NULL;
    }
    l->refusals += result && xq_call_may_refuse(result);
    return result;
}

const xq_py_value *xq_py_compute(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *operands = xq_list_new(l->pool);
    bool has_none = false;
    xq_py_value *result;

    XQ_EACH (const xq_py_value, arg, call->args) {
        if (arg->kind > XQ_PY_DURATION) {
            return NULL;
        }
        has_none |= arg->kind == XQ_PY_NONE;
        xq_push(operands, xq_py_operand(l, arg));
    }
    if (has_none) {
        return xq_py_none(l);
    }
    if ((result = xq_py_scalar(l, xq_py_function(l, call->variant, operands)))) {
        result->is_flat = true;
    }
    return result;
}
