/*
 * One element of a collection, as c[0], next() and max(key=) give it.
 *
 * A select is cut down to that element's row, and each part of the value that is used becomes a sub-query on
 * it. So a picked row keeps its attributes and links, and costs nothing where it is not used.
 */
#include "lang/comprehension/collection.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

/* The first argument holds the select, and the second is a collection on its row. */
static bool produce_within(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    xq_select *select = xq_select_new(l->pool);

    xq_from_selects(l->b, select, XQ_LIST(l->pool, xq_py_arg(call, 0)->select));
    if (!xq_py_open(l, xq_py_arg(call, 1), out)) {
        return false;
    }
    xq_py_nest(l, select, out);
    out->select = select;
    return true;
}

static const xq_list *lift_each(xq_py_lowering *l, const xq_select *select, const xq_list *values)
{
    xq_list *lifted = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, value, values) {
        xq_push(lifted, xq_py_lift(l, select, value));
    }
    return lifted;
}

static const xq_py_value *lift_choice(xq_py_lowering *l, const xq_select *select, const xq_py_value *choice)
{
    xq_list *conditions = xq_list_new(l->pool);
    const xq_list *items = lift_each(l, select, choice->items);

    XQ_EACH (const xq_expr, condition, choice->conditions) {
        xq_push(conditions, xq_scalar(l->b, select, condition));
    }
    return choice->kind == XQ_PY_MIXED ? xq_py_choose(l, conditions, items)
                                       : xq_py_merge(l, conditions, items);
}

static const xq_py_value *lift_row(xq_py_lowering *l, const xq_select *select, const xq_py_value *row)
{
    xq_select *present = xq_select_new(l->pool);
    xq_py_value *lifted;

    if (row->expr->type->table->identity) {
        lifted = xq_py_scalar(l, xq_scalar(l->b, select, row->expr));
    }
    else {
        /* With no identity, the expression serves only to tell whether there is a row. */
        xq_from_selects(l->b, present, XQ_LIST(l->pool, select));
        xq_where(l->b, present, xq_row_exists(l->b, row->expr));
        lifted = xq_py_scalar(l, xq_guard(l->b,
                                          xq_from_table(l->b, xq_select_new(l->pool), row->expr->type->table),
                                          xq_exists(l->b, present)));
    }
    if (lifted) {
        lifted->select = select;
        lifted->inner = row;
    }
    return lifted;
}

static const xq_py_value *lift_scalar(xq_py_lowering *l, const xq_select *select, const xq_py_value *value)
{
    xq_py_value *lifted = xq_py_scalar(l, xq_scalar(l->b, select, value->expr));

    if (lifted) {
        lifted->as = value->as;
        lifted->is_whole = xq_scalar(l->b, select, value->is_whole);
        lifted->numerator = xq_scalar(l->b, select, value->numerator);
        lifted->denominator = xq_scalar(l->b, select, value->denominator);
        lifted->row = xq_py_lift(l, select, value->row);
    }
    return lifted;
}

static const xq_py_value *lift(xq_py_lowering *l, const xq_select *select, const xq_py_value *value)
{
    xq_py_value lifted = {.kind = value->kind, .as = value->as, .keys = value->keys, .select = select};

    if (value->conditions) {
        return lift_choice(l, select, value);
    }
    if (value->kind == XQ_PY_NONE || value->kind == XQ_PY_ROW) {
        return value->kind == XQ_PY_NONE ? xq_py_none(l) : lift_row(l, select, value);
    }
    if (xq_py_has_expr(value)) {
        return lift_scalar(l, select, value);
    }
    if (value->kind == XQ_PY_TUPLE || xq_py_is_dict(value)) {
        lifted.items = lift_each(l, select, value->items);
        lifted.inner = xq_py_lift(l, select, value->inner);
        return xq_failed(l->b->error) ? NULL : xq_py_new(l, lifted);
    }
    if (!xq_py_is_collection(value)) {
        return xq_py_refuse(l, "an element that is picked", value);
    }
    return xq_py_derive(
        l, produce_within,
        &(xq_py_call){.args = XQ_LIST(l->pool, xq_py_new(l, lifted), value), .offset = l->b->offset},
        value->as);
}

const xq_py_value *xq_py_lift(xq_py_lowering *l, const xq_select *select, const xq_py_value *value)
{
    l->depth++;
    value = value && xq_py_spend(l, 1) ? lift(l, select, value) : NULL;
    l->depth--;
    return value;
}

const xq_py_value *xq_py_first(xq_py_lowering *l, xq_py_stream *stream, const xq_py_value *fallback)
{
    xq_select *select = stream->select;
    xq_select *any = xq_select_copy(l->pool, select);
    const xq_py_value *first;

    select->limit = xq_integer(l->b, 1);
    apr_array_clear(any->order);
    if (!(first = xq_py_lift(l, select, stream->element))) {
        return NULL;
    }
    if (xq_py_has_expr(first) && (!fallback || fallback->kind == XQ_PY_NONE)) {
        return first;
    }
    return xq_py_if(l, xq_exists(l->b, any), first, fallback ? fallback : xq_py_none(l));
}

const xq_py_value *xq_py_next(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *collection = xq_py_iterable(l, xq_py_arg(call, 0));
    xq_py_stream stream;

    return xq_py_open(l, collection, &stream) ? xq_py_first(l, &stream, xq_py_option(call, 1, "")) : NULL;
}
