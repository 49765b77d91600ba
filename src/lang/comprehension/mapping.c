/* Dicts whose keys are computed, or are not strings; and what all dicts can do. */
#include "lang/comprehension/collection.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/select.h"

const xq_py_value *xq_py_mapping(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *pairs = xq_py_arg(call, 0);

    if (xq_py_is_dict(pairs) || xq_py_is_json(pairs)) {
        return xq_py_is_dict(pairs) ? pairs : xq_py_read_as(l, pairs, XQ_PY_JSON_DICT);
    }
    pairs = xq_py_iterable(l, pairs);
    return pairs ? xq_py_new(l, (xq_py_value){.kind = XQ_PY_MAPPING, .inner = pairs, .offset = call->offset})
                 : NULL;
}

/* A dict's keys and values in pairs, as they were given: a key may come twice. */
static const xq_py_value *pairs_of(xq_py_lowering *l, const xq_py_value *dict)
{
    xq_list *pairs = xq_list_new(l->pool);

    XQ_EACH (const char, key, dict->keys) {
        xq_push(pairs, xq_py_tuple(l, XQ_PY_AS_TUPLE,
                                   XQ_LIST(l->pool, xq_py_string(l, key), xq_at(dict->items, key_index))));
    }
    return dict->kind == XQ_PY_MAPPING ? dict->inner : xq_py_tuple(l, XQ_PY_AS_LIST, pairs);
}

static bool open_pairs(xq_py_lowering *l, const xq_py_value *dict, xq_py_stream *out)
{
    const xq_py_value *pair = xq_py_open(l, pairs_of(l, dict), out) ? xq_py_unpack(l, out->element, 2) : NULL;

    return pair && (out->element = xq_py_tuple(l, XQ_PY_AS_TUPLE, pair->items));
}

/* Each key keeps its first place, and its last value. */
static bool drop_repeats(xq_py_lowering *l, xq_py_stream *pairs)
{
    const xq_list *keys = xq_py_distinguishing(l, xq_at(pairs->element->items, 0));
    const xq_expr *place = keys ? xq_py_count_off(l, pairs, NULL) : NULL;
    const xq_source *source;
    const xq_expr *first, *last;

    if (!place) {
        return false;
    }
    source = xq_py_wrap(l, pairs);
    first = xq_inner(l->b, source, XQ_LIST(l->pool, xq_aggregate_within(l->b, "min", place, keys)));
    last = xq_inner(l->b, source, XQ_LIST(l->pool, xq_aggregate_within(l->b, "max", place, keys)));
    apr_array_clear(pairs->select->order);
    return xq_where(l->b, pairs->select, xq_compare(l->b, XQ_EQ, place, last))
           && xq_order_by(l->b, pairs->select->order, first, false, XQ_NULLS_LOW);
}

/* What a view of that name has for a pair. */
static const xq_py_value *part_of(const char *view, const xq_py_value *pair)
{
    return strcmp(view, "items") == 0 ? pair : xq_at(pair->items, strcmp(view, "keys") == 0 ? 0 : 1);
}

static bool produce_view(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_py_value *dict = xq_py_arg(call, 0);

    if (!open_pairs(l, dict, out) || (dict->kind == XQ_PY_MAPPING && !drop_repeats(l, out))) {
        return false;
    }
    out->element = part_of(call->variant, out->element);
    return true;
}

/* The keys with their repeats, which is enough for `in`. */
static bool produce_given_keys(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    return open_pairs(l, xq_py_arg(call, 0), out) && (out->element = part_of("keys", out->element));
}

const xq_py_value *xq_py_view(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *dict = xq_py_arg(call, 0);
    bool is_of_keys = strcmp(call->variant, "keys") == 0;
    xq_py_value *view = xq_py_derive(l, produce_view, call,
                                     strcmp(call->variant, "values") == 0 ? XQ_PY_AS_VALUES : XQ_PY_AS_VIEW);
    xq_list *keys = xq_list_new(l->pool);

    XQ_EACH (const char, key, is_of_keys ? dict->keys : NULL) {
        xq_push(keys, xq_py_string(l, key));
    }
    if (is_of_keys) {
        view->inner = dict->kind == XQ_PY_DICT ? xq_py_tuple(l, XQ_PY_AS_LIST, keys)
                                               : xq_py_derive(l, produce_given_keys, call, XQ_PY_AS_LIST);
    }
    return view;
}

/* Of pairs that are written out, the last whose key is equal. */
static const xq_py_value *choose_value(xq_py_lowering *l, const xq_list *pairs, const xq_py_value *key,
                                       const xq_py_value *fallback)
{
    xq_list *conditions = xq_list_new(l->pool);
    xq_list *values = xq_list_new(l->pool);

    for (int i = xq_count(pairs) - 1; i >= 0; i--) {
        const xq_py_value *pair = xq_py_unpack(l, xq_at(pairs, i), 2);

        if (!pair) {
            return NULL;
        }
        xq_push(conditions, xq_py_are_equal(l, key, xq_at(pair->items, 0)));
        xq_push(values, xq_at(pair->items, 1));
    }
    xq_push(values, fallback);
    return xq_py_merge(l, conditions, values);
}

const xq_py_value *xq_py_get(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *dict = xq_py_arg(call, 0);
    const xq_py_value *key = xq_py_arg(call, 1);
    const xq_py_value *fallback = xq_count(call->args) > 2 ? xq_py_arg(call, 2) : xq_py_none(l);
    const xq_py_value *pairs;
    xq_py_stream stream;

    if (dict->kind == XQ_PY_DICT && key->is_literal && key->kind == XQ_PY_STRING) {
        return xq_index_of_text(dict->keys, key->expr->text) < 0
                   ? fallback
                   : xq_py_member_of_dict(l, dict, key->expr->text);
    }
    if (!(pairs = pairs_of(l, dict)) || pairs->kind == XQ_PY_TUPLE) {
        return pairs ? choose_value(l, pairs->items, key, fallback) : NULL;
    }
    if (!open_pairs(l, dict, &stream)
        || !xq_py_where(l, stream.select, xq_py_are_equal(l, key, part_of("keys", stream.element)))) {
        return NULL;
    }
    xq_py_reverse(l, &stream);
    stream.element = part_of("values", stream.element);
    return xq_py_first(l, &stream, fallback);
}
