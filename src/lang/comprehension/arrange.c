/* Putting a collection's branches together, ordering them and cutting them. */
#include "lang/comprehension/collection.h"

#include "lang/entity/entity.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

const xq_expr *xq_py_sort_key(xq_py_lowering *l, const xq_py_value *key)
{
    if (key->kind == XQ_PY_EITHER) {
        xq_list *rows = xq_list_new(l->pool);
        const xq_expr *chosen;

        XQ_EACH (const xq_py_value, item, key->items) {
            xq_push(rows, xq_py_spend(l, 1) ? xq_py_sort_key(l, item) : NULL);
        }
        chosen = xq_failed(l->b->error) ? NULL : xq_case(XQ_TRIAL(l->b), key->conditions, rows);
        return chosen
                   ? chosen
                   : xq_fail(l->b->error, XQ_ERR_TYPE, "values to sort by, or in a set, must be of one kind");
    }
    if (xq_py_is_json(key)) {
        return xq_py_json(l, key);
    }
    if (!xq_py_has_expr(key)
        || (key->kind == XQ_PY_ROW && key->select && !key->expr->type->table->identity)) {
        return xq_py_refuse(l, "a key to sort by, or a member of a set,", key);
    }
    if (key->kind == XQ_PY_NONE || key->expr->type->kind == XQ_ENUM) {
        return xq_py_operand(l, key);
    }
    return xq_entity_key(l->b, key->expr);
}

/* Whether a filter is plainly false, as is_instance makes it for all entities but one. */
static bool is_empty(const xq_list *filters, int depth)
{
    XQ_EACH (const xq_expr, filter, filters) {
        if (filter == xq_boolean(false)
            || (filter->kind == XQ_EXPR_AND && depth > 0 && is_empty(filter->args, depth - 1))) {
            return true;
        }
    }
    return false;
}

static const xq_list *less_empty_ones(apr_pool_t *pool, const xq_list *branches)
{
    xq_list *kept = xq_list_new(pool);

    XQ_EACH (const xq_py_branch, branch, branches) {
        if (!is_empty(branch->select->filters, 2)) {
            xq_push(kept, branch);
        }
    }
    return xq_count(kept) > 0 ? kept : XQ_LIST(pool, xq_at(branches, 0));
}

/* The key at `index` of the ordering, over all branches. */
static const xq_expr *key_of(xq_py_lowering *l, const xq_py_rows *rows, const xq_list *branches, int index)
{
    xq_list *keys = xq_list_new(l->pool);

    XQ_EACH (const xq_py_branch, branch, branches) {
        const xq_py_value *key = xq_at(branch->keys, index);

        xq_push(keys,
                rows->source && key->kind < XQ_PY_DOCUMENT ? xq_py_operand(l, key) : xq_py_sort_key(l, key));
    }
    return rows->source ? xq_inner(l->b, rows->source, keys) : xq_at(keys, 0);
}

static const xq_order *loop_key(const xq_py_branch *branch, int index)
{
    return index < xq_count(branch->select->order) ? xq_at(branch->select->order, index) : NULL;
}

/* Whether two keys can share a column of a union. */
static bool sort_alike(const xq_order *one, const xq_order *other)
{
    return one && xq_type_is(one->key->type, other->key->type) && one->descending == other->descending
           && (one->nulls_first == other->nulls_first || !one->key->nullable);
}

/*
 * Add the nested-loop key at `index` of each branch to the union's order; false if no branch has one. Rows
 * that tie on the keys before it took the same forks, so keys of different types are never compared.
 */
static bool add_loop_key(xq_binder *b, const xq_py_rows *rows, const xq_list *branches, int index)
{
    xq_list *left = xq_list_new(b->pool);
    bool has_any = false;

    XQ_EACH (const xq_py_branch, branch, branches) {
        xq_push(left, loop_key(branch, index));
    }
    XQ_EACH (const xq_order, model, left) {
        xq_list *keys = model ? xq_list_new(b->pool) : NULL;

        XQ_EACH (const xq_order, entry, model ? left : NULL) {
            xq_push(keys, sort_alike(entry, model) ? entry->key : xq_null(b, model->key->type));
            xq_set(left, entry_index, sort_alike(entry, model) ? NULL : entry);
        }
        if (model) {
            xq_order_by(b, rows->select->order, xq_inner(b, rows->source, keys), model->descending,
                        model->nulls_first == model->descending ? XQ_NULLS_HIGH : XQ_NULLS_LOW);
            has_any = true;
        }
    }
    return has_any;
}

static void add_loop_order(xq_py_lowering *l, const xq_py_rows *rows, const xq_list *branches)
{
    const xq_py_branch *first = xq_at(branches, 0);

    for (int i = 0; rows->source && xq_py_spend(l, (apr_size_t)xq_count(branches)); i++) {
        if (!add_loop_key(l->b, rows, branches, i)) {
            break;
        }
    }
    XQ_EACH (const xq_order, entry, rows->source ? NULL : first->select->order) {
        /* A fork's rank means nothing when one way is left. */
        if (entry->key->kind != XQ_EXPR_CONSTANT) {
            xq_push(rows->select->order, entry);
        }
    }
}

/* A bound as an index from 0. A negative one counts from the end, and may still be negative. */
static const xq_expr *index_of(xq_py_lowering *l, xq_py_bound bound, const xq_expr *total)
{
    const xq_expr *index = xq_py_integer(l, bound.value);

    return bound.value < 0 ? XQ_CALL(l->b, "add", total, index) : index;
}

/* The index of the first element that a slice takes, if it takes any. */
static const xq_expr *first_index(xq_py_lowering *l, const xq_py_slice *slice, const xq_expr *total)
{
    bool is_backward = slice->step.value < 0;
    const xq_expr *edge = index_of(l, (xq_py_bound){true, is_backward ? -1 : 0}, total);

    if (!slice->start.is_given) {
        return edge;
    }
    return xq_py_function(l, is_backward ? "least" : "greatest",
                          XQ_LIST(l->pool, index_of(l, slice->start, total), edge));
}

/* Any slice at all: number the rows, and choose among them by their numbers. */
static xq_select *cut_by_index(xq_py_lowering *l, xq_select *rows, const xq_py_slice *slice)
{
    xq_binder *b = l->b;
    bool is_backward = slice->step.value < 0;
    xq_select *select = xq_select_new(l->pool);
    const xq_source *source = xq_from_selects(b, select, XQ_LIST(l->pool, rows));
    const xq_expr *place = xq_inner(b, source, XQ_LIST(l->pool, xq_place_in(b, rows->order)));
    const xq_expr *total = xq_inner(b, source, XQ_LIST(l->pool, xq_row_total(b)));
    const xq_expr *index = XQ_CALL(b, "subtract", place, xq_integer(b, 1));
    const xq_expr *first = first_index(l, slice, total);

    if (!is_backward && slice->start.value >= 0 && slice->stop.value > 0) {
        rows->limit = xq_py_integer(l, slice->stop.value);
    }
    else {
        rows->order = xq_list_new(l->pool);
    }
    xq_where(b, select, xq_compare(b, is_backward ? XQ_LE : XQ_GE, index, first));
    if (slice->stop.is_given) {
        xq_where(b, select,
                 xq_compare(b, is_backward ? XQ_GT : XQ_LT, index, index_of(l, slice->stop, total)));
    }
    if (slice->step.is_given) {
        const xq_list *args =
            XQ_LIST(l->pool, XQ_CALL(b, "subtract", index, first), xq_py_integer(l, slice->step.value));

        xq_where(b, select, xq_compare(b, XQ_EQ, xq_py_function(l, "mod", args), xq_integer(b, 0)));
    }
    xq_order_by(b, select->order, place, is_backward, XQ_NULLS_LOW);
    return select;
}

xq_select *xq_py_cut(xq_py_lowering *l, xq_select *rows, const xq_py_slice *slice)
{
    apr_int64_t start = slice->start.value;
    apr_int64_t stop = slice->stop.value;

    if (start < 0 || stop < 0 || (slice->step.is_given && slice->step.value != 1)) {
        return cut_by_index(l, rows, slice);
    }
    rows->offset = slice->start.is_given ? xq_py_integer(l, start) : NULL;
    rows->limit = slice->stop.is_given ? xq_py_integer(l, stop > start ? stop - start : 0) : NULL;
    return rows;
}

xq_py_rows *xq_py_arrange(xq_py_lowering *l, const xq_list *branches, const xq_py_these *these)
{
    xq_py_rows *rows = XQ_NEW(l->pool, xq_py_rows);
    xq_list *selects = xq_list_new(l->pool);

    branches = less_empty_ones(l->pool, branches);
    rows->results = xq_list_new(l->pool);
    XQ_EACH (const xq_py_branch, branch, branches) {
        rows->select = XQ_NEW(l->pool, xq_select);
        *rows->select = *branch->select;
        rows->select->order = xq_list_new(l->pool);
        xq_push(selects, rows->select);
        xq_push(rows->results, branch->result);
    }
    if (xq_count(selects) > 1) {
        rows->select = xq_select_new(l->pool);
        rows->source = xq_from_selects(l->b, rows->select, selects);
    }
    XQ_EACH (const xq_py_key, key, these ? these->keys : NULL) {
        if (!xq_order_by(l->b, rows->select->order, key_of(l, rows, branches, key_index), key->descending,
                         XQ_NULLS_LOW)) {
            l->b->error->message = "a key of an ordering must be of one kind throughout";
            xq_error_locate(l->b->error, key->expression->offset);
            return NULL;
        }
    }
    add_loop_order(l, rows, branches);
    if (these && these->partition) {
        rows->select = xq_py_cut(l, rows->select, these->partition);
    }
    return xq_failed(l->b->error) ? NULL : rows;
}
