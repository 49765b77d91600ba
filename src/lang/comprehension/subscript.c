/* Subscripts and slices. An index out of range gives None. */
#include "lang/comprehension/collection.h"

#include "query/compare.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

static const xq_py_value *item_of_tuple(xq_py_lowering *l, const xq_list *items, const xq_py_value *index)
{
    int count = xq_count(items);
    xq_list *conditions = xq_list_new(l->pool);
    xq_list *choices;
    apr_int64_t at = 0;

    if (xq_py_is_literal_integer(index, &at) || count == 0) {
        return at >= -count && at < count ? xq_at(items, (int)(at < 0 ? at + count : at)) : xq_py_none(l);
    }
    for (int i = 0; i < count && xq_py_spend(l, 4); i++) {
        xq_push(conditions, xq_in(l->b, xq_py_operand(l, index),
                                  XQ_LIST(l->pool, xq_integer(l->b, i), xq_integer(l->b, i - count))));
    }
    choices = xq_list_copy(l->pool, items);
    xq_push(choices, xq_py_none(l));
    return xq_failed(l->b->error) ? NULL : xq_py_merge(l, conditions, choices);
}

/* A slice's bound as a position among `count` items; -1 unless it is a literal. */
static int position_of(const xq_py_value *bound, int count, int if_none)
{
    apr_int64_t at;

    if (!xq_py_is_literal_integer(bound, &at)) {
        return bound->kind == XQ_PY_NONE ? if_none : -1;
    }
    return at < -count ? 0 : at > count ? count : (int)(at < 0 ? at + count : at);
}

typedef struct {
    const xq_expr *index; /* from 0 */
    const xq_expr *total;
} numbering;

static numbering number_elements(xq_py_lowering *l, xq_py_stream *stream)
{
    numbering numbers = {0};

    numbers.index =
        XQ_CALL(l->b, "subtract", xq_py_count_off(l, stream, &numbers.total), xq_integer(l->b, 1));
    return numbers;
}

/* An index from 0 among `total` elements, where a negative one counts from the end. */
static const xq_expr *from_start(xq_py_lowering *l, const xq_py_value *index, const xq_expr *total)
{
    const xq_expr *number = xq_py_operand(l, index);

    return xq_if(l->b, xq_compare(l->b, XQ_LT, number, xq_integer(l->b, 0)),
                 XQ_PY_CALL(l, "add", number, total), number);
}

/* Keep the elements whose index compares so with `bound`. None is no index, and no end of a slice. */
static bool keep_by_index(xq_py_lowering *l, xq_select *select, const numbering *numbers, xq_comparison test,
                          const xq_py_value *bound)
{
    const xq_expr *passes = bound->kind == XQ_PY_NONE ? xq_boolean(false)
                                                      : xq_compare(l->b, test, numbers->index,
                                                                   from_start(l, bound, numbers->total));

    return xq_where(l->b, select, test == XQ_EQ ? passes : xq_or(l->b, passes, xq_py_is_none(l, bound)));
}

static bool read_bound(const xq_py_value *value, xq_py_bound *bound)
{
    apr_int64_t number = 0;
    bool is_literal = xq_py_is_literal_integer(value, &number);

    *bound = is_literal ? xq_py_bound_at(number) : (xq_py_bound){0};
    return is_literal || value->kind == XQ_PY_NONE;
}

static bool produce_slice(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    xq_py_slice slice = {0};

    if (!xq_py_open(l, xq_py_arg(call, 0), out)) {
        return false;
    }
    if (!read_bound(xq_py_arg(call, 1), &slice.start) || !read_bound(xq_py_arg(call, 2), &slice.stop)) {
        numbering numbers = number_elements(l, out);

        return keep_by_index(l, out->select, &numbers, XQ_GE, xq_py_arg(call, 1))
               && keep_by_index(l, out->select, &numbers, XQ_LT, xq_py_arg(call, 2));
    }
    out->select = xq_py_cut(l, out->select, &slice);
    return true;
}

static const xq_py_value *slice_of(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *whole = xq_py_arg(call, 0);
    int count = xq_count(whole->items);
    int from = position_of(xq_py_arg(call, 1), count, 0);
    int to = position_of(xq_py_arg(call, 2), count, count);
    xq_list *items = xq_list_new(l->pool);

    if (whole->kind == XQ_PY_STRING || whole->kind == XQ_PY_ARRAY) {
        const xq_expr *part =
            XQ_PY_CALL(l, "slice", xq_py_operand(l, whole), xq_py_operand(l, xq_py_arg(call, 1)),
                       xq_py_operand(l, xq_py_arg(call, 2)));

        return part ? xq_py_new(l, (xq_py_value){.kind = whole->kind,
                                                 .as = whole->as,
                                                 .is_flat = whole->is_flat,
                                                 .expr = part})
                    : NULL;
    }
    if (whole->kind != XQ_PY_TUPLE || from < 0 || to < 0) {
        return xq_py_derive(l, produce_slice, call, whole->as);
    }
    for (; from < to && xq_py_spend(l, 1); from++) {
        xq_push(items, xq_at(whole->items, from));
    }
    return xq_py_tuple(l, whole->as, items);
}

static const xq_py_value *element_at(xq_py_lowering *l, const xq_py_value *collection,
                                     const xq_py_value *index)
{
    xq_py_stream stream;
    xq_py_bound at;

    if (!xq_py_open(l, collection, &stream)) {
        return NULL;
    }
    if (!read_bound(index, &at) || !at.is_given) {
        numbering numbers = number_elements(l, &stream);

        return keep_by_index(l, stream.select, &numbers, XQ_EQ, index) ? xq_py_first(l, &stream, NULL) : NULL;
    }
    if (at.value < 0) {
        xq_py_reverse(l, &stream);
        at.value = -at.value - 1;
    }
    stream.select->offset = at.value > 0 ? xq_py_integer(l, at.value) : NULL;
    return xq_py_first(l, &stream, NULL);
}

static const xq_py_value *item_of(xq_py_lowering *l, const xq_py_value *whole, const xq_py_value *index)
{
    if (whole->kind == XQ_PY_TUPLE) {
        return item_of_tuple(l, whole->items, index);
    }
    if (whole->kind != XQ_PY_STRING && whole->kind != XQ_PY_ARRAY) {
        return element_at(l, whole, index);
    }
    return xq_py_scalar(
        l, XQ_PY_CALL(l, "item",
                      whole->kind == XQ_PY_ARRAY ? xq_py_flat_array(l, whole) : xq_py_operand(l, whole),
                      xq_py_operand(l, index)));
}

const xq_py_value *xq_py_subscript(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *whole = xq_py_arg(call, 0);
    const xq_py_value *index = xq_py_arg(call, 1);
    const xq_py_value *stop = xq_py_option(call, 2, "");

    if (whole->kind == XQ_PY_NONE) {
        return whole;
    }
    if (whole->kind == XQ_PY_DICT && !stop && index->kind == XQ_PY_STRING && index->is_literal) {
        return xq_py_member_of_dict(l, whole, index->expr->text);
    }
    if (!stop && xq_py_is_json(whole) && index->kind == XQ_PY_STRING) {
        return xq_py_json_get(l, call);
    }
    if (!stop && xq_py_has_fields(whole) && index->kind == XQ_PY_STRING && index->is_literal) {
        return xq_py_field(l, whole, index->expr->text);
    }
    if (!stop && (xq_py_is_dict(whole) || whole->kind == XQ_PY_MATCH)) {
        return (whole->kind == XQ_PY_MATCH ? xq_py_match_group : xq_py_get)(l, call);
    }
    if (whole->as >= XQ_PY_AS_SET) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s has no positions; write sorted(...)[0]",
                       xq_py_kind_name(whole));
    }
    if (!xq_py_is_index(index) || (stop && !xq_py_is_index(stop))
        || (whole->kind != XQ_PY_STRING && !xq_py_is_collection(whole))) {
        return NULL;
    }
    return stop ? slice_of(l, call) : item_of(l, whole, index);
}
