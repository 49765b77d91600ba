/* A collection's elements as one select and one value, from which other collections are made. */
#include "lang/comprehension/collection.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_strings.h>

const xq_py_value *xq_py_iterable(xq_py_lowering *l, const xq_py_value *value)
{
    if (value->kind == XQ_PY_NONE) {
        return xq_py_tuple(l, XQ_PY_AS_LIST, xq_list_new(l->pool));
    }
    if (xq_py_is_json(value)) {
        return xq_py_json_elements(l, value);
    }
    if (xq_py_is_dict(value)) {
        return XQ_PY_APPLY(l, xq_py_view, "keys", value);
    }
    return xq_py_is_collection(value) || value->kind == XQ_PY_EITHER ? value : NULL;
}

xq_py_value *xq_py_derive(xq_py_lowering *l, xq_py_producer *produce, const xq_py_call *call, xq_py_class as)
{
    xq_py_call *kept = apr_pmemdup(l->pool, call, sizeof *call);

    kept->args = xq_list_copy(l->pool, call->args);
    return xq_py_new(l, (xq_py_value){.kind = XQ_PY_DERIVED, .as = as, .produce = produce, .call = kept});
}

bool xq_py_enter(xq_py_lowering *l)
{
    if (l->nesting == XQ_MAX_NESTING) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT,
                       "collections may stand within or be made of one another at most %d deep",
                       XQ_MAX_NESTING);
    }
    if (!xq_py_spend(l, 1)) {
        return false;
    }
    l->nesting++;
    return true;
}

static bool is_cut(const xq_select *select)
{
    return select->limit || select->offset;
}

const xq_source *xq_py_nest(xq_py_lowering *l, xq_select *select, const xq_py_stream *stream)
{
    xq_select *inner = xq_select_copy(l->pool, stream->select);

    apr_array_cat(select->order, inner->order);
    if (!is_cut(inner)) {
        apr_array_clear(inner->order);
        /* An offset keeps the planner from mixing the outer filters with these. */
        inner->offset = stream->may_refuse && xq_count(inner->filters) > 0 ? xq_integer(l->b, 0) : NULL;
    }
    xq_py_spend(l, (apr_size_t)xq_count(select->order));
    return xq_from_selects(l->b, select, XQ_LIST(l->pool, inner));
}

const xq_source *xq_py_wrap(xq_py_lowering *l, xq_py_stream *stream)
{
    xq_select *outer = xq_select_new(l->pool);
    const xq_source *source = xq_py_nest(l, outer, stream);

    stream->select = outer;
    stream->may_refuse = false;
    return source;
}

static const xq_py_value *element_of(xq_py_lowering *l, const xq_py_rows *rows)
{
    const xq_expr *branch = rows->source ? xq_branch_of(l->b, rows->source) : NULL;
    xq_list *conditions = xq_list_new(l->pool);

    for (int i = 0; i < xq_count(rows->results) - 1; i++) {
        xq_push(conditions, xq_compare(l->b, XQ_EQ, branch, xq_integer(l->b, i)));
    }
    return xq_py_merge(l, conditions, rows->results);
}

const xq_py_rows *xq_py_open_rows(xq_py_lowering *l, const xq_py_value *collection, xq_py_stream *out)
{
    int keyless = l->keyless;
    int refusals = l->refusals;
    const xq_py_rows *rows = collection ? xq_py_iterate(l, collection, xq_py_keep, NULL) : NULL;

    if (!rows) {
        return NULL;
    }
    *out = (xq_py_stream){rows->select, element_of(l, rows), l->keyless > keyless, l->refusals > refusals};
    if (is_cut(out->select)) {
        xq_py_wrap(l, out);
    }
    return out->element ? rows : NULL;
}

bool xq_py_open(xq_py_lowering *l, const xq_py_value *collection, xq_py_stream *out)
{
    bool produced;

    if (!collection || collection->kind != XQ_PY_DERIVED) {
        return xq_py_open_rows(l, collection, out) != NULL;
    }
    if (!xq_py_enter(l)) {
        return false;
    }
    produced = collection->produce(l, collection->call, out) && out->element && !xq_failed(l->b->error);
    l->nesting--;
    if (!produced) {
        xq_error_locate(l->b->error, collection->call->offset);
        return false;
    }
    if (is_cut(out->select)) {
        xq_py_wrap(l, out);
    }
    return true;
}

const xq_expr *xq_py_count_off(xq_py_lowering *l, xq_py_stream *stream, const xq_expr **total)
{
    const xq_expr *numbering = xq_place_in(l->b, stream->select->order);
    const xq_source *source = xq_py_wrap(l, stream);
    const xq_expr *place = xq_inner(l->b, source, XQ_LIST(l->pool, numbering));

    if (total) {
        *total = xq_inner(l->b, source, XQ_LIST(l->pool, xq_row_total(l->b)));
    }
    /* Otherwise the old keys stay, as PostgreSQL knows that the rows are in their order already. */
    if (stream->may_tie) {
        apr_array_clear(stream->select->order);
        xq_order_by(l->b, stream->select->order, place, false, XQ_NULLS_LOW);
        stream->may_tie = false;
    }
    return place;
}

void xq_py_reverse(xq_py_lowering *l, xq_py_stream *stream)
{
    xq_list *order = xq_list_new(l->pool);

    XQ_EACH (const xq_order, entry, stream->select->order) {
        xq_push(order, apr_pmemdup(l->pool, &(xq_order){entry->key, !entry->descending, !entry->nulls_first},
                                   sizeof *entry));
    }
    stream->select->order = order;
}

static bool add_sort_keys(xq_py_lowering *l, xq_list *keys, const xq_py_value *value)
{
    const xq_py_value *sample = xq_py_sample(value);
    const xq_expr *key;

    if (value->kind == XQ_PY_EITHER && sample->kind == XQ_PY_TUPLE
        && !(value = xq_py_unpack(l, value, xq_count(sample->items)))) {
        xq_error_clear(l->b->error);
        return xq_fail(l->b->error, XQ_ERR_TYPE, "tuples to sort by, or in a set, must be of one length");
    }
    if (value->kind == XQ_PY_TUPLE) {
        l->depth++;
        XQ_EACH (const xq_py_value, item, value->items) {
            if (!xq_py_spend(l, 1) || !add_sort_keys(l, keys, item)) {
                break;
            }
        }
        l->depth--;
    }
    else if (value->kind != XQ_PY_NONE && (key = xq_py_sort_key(l, value))) {
        xq_push(keys, key);
    }
    return !xq_failed(l->b->error);
}

xq_list *xq_py_sort_keys(xq_py_lowering *l, const xq_py_value *value)
{
    xq_list *keys = xq_list_new(l->pool);

    return value && add_sort_keys(l, keys, value) ? keys : NULL;
}

bool xq_py_sort(xq_py_lowering *l, xq_py_stream *stream, const xq_py_value *key, bool descending)
{
    const xq_list *keys = xq_py_sort_keys(l, key);
    xq_list *order = xq_list_new(l->pool);

    XQ_EACH (const xq_expr, part, keys) {
        xq_order_by(l->b, order, part, descending, XQ_NULLS_LOW);
    }
    apr_array_cat(order, stream->select->order);
    stream->select->order = order;
    return keys && !xq_failed(l->b->error);
}
