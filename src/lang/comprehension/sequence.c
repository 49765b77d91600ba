/* The functions that make one sequence of others: sorted(), zip() and their like. */
#include "lang/comprehension/collection.h"

#include "query/compare.h"
#include "query/function/python.h"
#include "query/literal.h"
#include "query/select.h"

/* The list that `produce` makes, if each argument from `first` to before `end` can be gone through. */
static const xq_py_value *derive_from(xq_py_lowering *l, xq_py_producer *produce, const xq_py_call *call,
                                      int first, int end)
{
    xq_list *args = xq_list_copy(l->pool, call->args);
    xq_py_call kept = *call;

    for (int i = first; i < end; i++) {
        xq_set(args, i, xq_py_iterable(l, xq_py_arg(call, i)));
    }
    kept.args = args;
    return xq_index_of(args, NULL) < 0 ? xq_py_derive(l, produce, &kept, XQ_PY_AS_LIST) : NULL;
}

static bool produce_same(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    return xq_py_open(l, xq_py_arg(call, 0), out);
}

const xq_py_value *xq_py_list(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_class as = strcmp(call->variant, "tuple") == 0 ? XQ_PY_AS_TUPLE : XQ_PY_AS_LIST;
    const xq_py_value *collection =
        xq_py_iterable(l, xq_count(call->args) > 0 ? xq_py_arg(call, 0) : xq_py_none(l));

    if (!collection || (collection->as == as && collection->kind != XQ_PY_ARRAY)) {
        return collection;
    }
    if (collection->kind == XQ_PY_TUPLE) {
        return xq_py_tuple(l, as, collection->items);
    }
    return xq_py_derive(l, produce_same,
                        &(xq_py_call){.args = XQ_LIST(l->pool, collection), .offset = call->offset}, as);
}

static bool is_reversed(const xq_py_call *call)
{
    const xq_py_value *reverse = xq_py_option(call, -1, "reverse");
    apr_int64_t number = 0;

    return reverse && xq_py_is_literal_integer(reverse, &number) && number != 0;
}

static bool produce_sorted(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    return xq_py_open(l, xq_py_arg(call, 0), out)
           && xq_py_sort(l, out, xq_py_key_of(l, call, out->element), is_reversed(call));
}

const xq_py_value *xq_py_key_of(xq_py_lowering *l, const xq_py_call *call, const xq_py_value *element)
{
    const xq_py_value *function = xq_py_option(call, -1, "key");
    const xq_py_value *key = function && element ? xq_py_call_with(l, function, element) : element;

    if (key && xq_py_sample(key)->kind == XQ_PY_ROW) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "rows have no order, so %s() needs a key such as key=lambda x: x.name", call->name);
    }
    return key;
}

const xq_py_value *xq_py_sorted(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *reverse = xq_py_option(call, -1, "reverse");

    if (reverse && !xq_py_is_literal_integer(reverse, &(apr_int64_t){0})) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "reverse must be True, False or a named value that is one");
    }
    return derive_from(l, produce_sorted, call, 0, 1);
}

static bool produce_reversed(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    if (!xq_py_open(l, xq_py_arg(call, 0), out)) {
        return false;
    }
    if (out->may_tie) {
        xq_py_count_off(l, out, NULL);
    }
    xq_py_reverse(l, out);
    return true;
}

const xq_py_value *xq_py_reversed(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_py_arg(call, 0)->as == XQ_PY_AS_SET ? NULL : derive_from(l, produce_reversed, call, 0, 1);
}

static bool produce_enumerated(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_py_value *start = xq_py_option(call, 1, "start");
    const xq_py_value *number;

    if (!xq_py_open(l, xq_py_arg(call, 0), out)) {
        return false;
    }
    number = xq_py_scalar(l, XQ_CALL(l->b, "subtract", xq_py_count_off(l, out, NULL), xq_integer(l->b, 1)));
    number = start ? XQ_PY_APPLY(l, xq_py_exactly, "add", number, start) : number;
    out->element = xq_py_tuple(l, XQ_PY_AS_TUPLE, XQ_LIST(l->pool, number, out->element));
    return true;
}

const xq_py_value *xq_py_enumerate(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *start = xq_py_option(call, 1, "start");

    return !start || xq_py_is_index(start) ? derive_from(l, produce_enumerated, call, 0, 1) : NULL;
}

static bool produce_zipped(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    xq_list *elements = xq_list_new(l->pool);
    const xq_expr *first = NULL;

    *out = (xq_py_stream){.select = xq_select_new(l->pool)};
    XQ_EACH (const xq_py_value, collection, call->args) {
        xq_py_stream stream;
        const xq_expr *place = xq_py_open(l, collection, &stream) ? xq_py_count_off(l, &stream, NULL) : NULL;

        if (!place) {
            return false;
        }
        if (first) {
            apr_array_clear(stream.select->order);
            xq_where(l->b, out->select, xq_compare(l->b, XQ_EQ, place, first));
        }
        first = first ? first : place;
        xq_py_nest(l, out->select, &stream);
        xq_push(elements, stream.element);
    }
    out->element = xq_py_tuple(l, XQ_PY_AS_TUPLE, elements);
    return true;
}

const xq_py_value *xq_py_zip(xq_py_lowering *l, const xq_py_call *call)
{
    return derive_from(l, produce_zipped, call, 0, xq_count(call->args));
}

/* The elements of each element of the argument. */
static bool produce_flattened(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    static const xq_node part = {XQ_NODE_NAME, "part", -1, 1, NULL};
    static const xq_node parts = {XQ_NODE_NAME, "parts", -1, 1, NULL};
    xq_node *generator = XQ_NEW(l->pool, xq_node);
    xq_node *outer = XQ_NEW(l->pool, xq_node);
    xq_node *inner = XQ_NEW(l->pool, xq_node);
    xq_py_these *these = XQ_NEW(l->pool, xq_py_these);

    /* part for part in parts for part in part */
    *outer = (xq_node){XQ_PY_NODE_FOR, part.text, -1, 2, XQ_LIST(l->pool, &parts, &part)};
    *inner = (xq_node){XQ_PY_NODE_FOR, part.text, -1, 2, XQ_LIST(l->pool, &part, &part)};
    *generator = (xq_node){XQ_PY_NODE_GENERATOR, "for", -1, 3, XQ_LIST(l->pool, &part, outer, inner)};
    these->generator = generator;
    return xq_py_open(
        l,
        xq_py_new(l, (xq_py_value){.kind = XQ_PY_GENERATOR,
                                   .these = these,
                                   .scope = xq_py_bind(l, NULL, parts.text, xq_py_arg(call, 0))}),
        out);
}

const xq_py_value *xq_py_chain(xq_py_lowering *l, const xq_py_call *call)
{
    xq_py_call of_one = *call;

    if (!call->variant) {
        const xq_py_value *checked = derive_from(l, produce_flattened, call, 0, xq_count(call->args));

        if (!checked) {
            return NULL;
        }
        of_one.args = XQ_LIST(l->pool, xq_py_tuple(l, XQ_PY_AS_TUPLE, checked->call->args));
    }
    return derive_from(l, produce_flattened, &of_one, 0, 1);
}

static bool produce_mapped(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_py_value *function = xq_py_arg(call, 0);
    int refusals = l->refusals;
    const xq_py_value *result;

    if (!xq_py_open(l, xq_py_arg(call, 1), out)) {
        return false;
    }
    result = xq_py_call_with(l, function, out->element);
    out->may_refuse |= l->refusals > refusals;
    if (strcmp(call->variant, "filter") == 0) {
        return xq_py_where(l, out->select, xq_py_truth(l, result));
    }
    out->element = result;
    return true;
}

const xq_py_value *xq_py_map(xq_py_lowering *l, const xq_py_call *call)
{
    return xq_py_arg(call, 0)->kind == XQ_PY_FORMULA ? derive_from(l, produce_mapped, call, 1, 2) : NULL;
}

const xq_py_value *xq_py_range(xq_py_lowering *l, const xq_py_call *call)
{
    xq_list *bounds = XQ_LIST(l->pool, xq_py_number(l, 0), NULL, xq_py_number(l, 1));
    apr_int64_t step = 1;
    xq_py_value *range;

    XQ_EACH (const xq_py_value, arg, call->args) {
        if (!xq_py_is_index(arg)) {
            return NULL;
        }
        xq_set(bounds, xq_count(call->args) == 1 ? 1 : arg_index, arg);
    }
    if (xq_py_is_literal_integer(xq_at(bounds, 2), &step) && step == 0) {
        return xq_fail(l->b->error, XQ_ERR_VALUE, "the step of range() cannot be zero");
    }
    range = xq_py_scalar(l, xq_integer_range(l->b, xq_py_operand(l, xq_at(bounds, 0)),
                                             xq_py_operand(l, xq_at(bounds, 1)),
                                             xq_py_operand(l, xq_at(bounds, 2))));
    if (range) {
        range->as = XQ_PY_AS_RANGE;
        range->is_flat = true;
        range->items = bounds;
    }
    return range;
}
