/* Sets. Python leaves their order open; here it is ascending. */
#include "lang/comprehension/collection.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

/* Whether a value is no more than its expression, so that a GROUP BY loses nothing of it. */
static bool is_plain(const xq_py_value *value)
{
    return value->kind != XQ_PY_NONE && value->kind != XQ_PY_ROW && xq_py_has_expr(value)
           && value->as == XQ_PY_AS_LIST && !value->conditions && !value->is_whole && !value->numerator;
}

static bool can_be_grouped(const xq_py_value *element)
{
    if (element->kind != XQ_PY_TUPLE) {
        return is_plain(element);
    }
    XQ_EACH (const xq_py_value, item, element->items) {
        if (!is_plain(item)) {
            return false;
        }
    }
    return xq_count(element->items) > 0;
}

xq_list *xq_py_distinguishing(xq_py_lowering *l, const xq_py_value *value)
{
    const xq_list *keys;
    xq_list *exprs = xq_list_new(l->pool);

    if (xq_py_sample(value)->kind == XQ_PY_TUPLE && xq_py_sample(value)->as == XQ_PY_AS_LIST) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "a list cannot be a member of a set or a key of a dict; write a tuple");
    }
    keys = xq_py_sort_keys(l, value);
    XQ_EACH (const xq_expr, key, keys) {
        const xq_list *parts =
            key->type->kind == XQ_ROW ? xq_identity_leaves(l->b, key) : XQ_LIST(l->pool, key);

        if (parts) {
            apr_array_cat(exprs, parts);
        }
    }
    return xq_failed(l->b->error) ? NULL : exprs;
}

static bool produce_distinct(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_py_rows *rows = xq_py_open_rows(l, xq_py_arg(call, 0), out);
    const xq_list *keys = rows ? xq_py_distinguishing(l, out->element) : NULL;
    const xq_expr *place;

    if (!keys) {
        return false;
    }
    if (can_be_grouped(out->element)) {
        return xq_py_group_by(l, xq_py_arg(call, 0), rows, out);
    }
    /* Keep the first of each run of equals, whole. */
    place = xq_place_within(l->b, keys, out->select->order);
    place = xq_inner(l->b, xq_py_wrap(l, out), XQ_LIST(l->pool, place));
    apr_array_clear(out->select->order);
    out->may_tie = false;
    return xq_where(l->b, out->select, xq_compare(l->b, XQ_EQ, place, xq_integer(l->b, 1)))
           && xq_py_sort(l, out, out->element, false);
}

const xq_py_value *xq_py_set(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *members =
        xq_py_iterable(l, xq_count(call->args) > 0 ? xq_py_arg(call, 0) : xq_py_none(l));
    xq_py_value *set;

    if (!members || members->as == XQ_PY_AS_SET) {
        return members;
    }
    set =
        xq_py_derive(l, produce_distinct,
                     &(xq_py_call){.args = XQ_LIST(l->pool, members), .offset = call->offset}, XQ_PY_AS_SET);
    set->inner = members;
    return set;
}

static const void *is_missing_from(xq_py_lowering *l, const xq_py_value *element, const void *collection)
{
    return xq_not(l->b, xq_py_truth(l, XQ_PY_APPLY(l, xq_py_contains, "in", element, collection)));
}

static const xq_py_value *members_of(const xq_py_value *set)
{
    return set->inner ? set->inner : set;
}

/* The members of the first set that the second lacks or, with a `variant`, has. */
static bool produce_filtered(xq_py_lowering *l, const xq_py_call *call, xq_py_stream *out)
{
    const xq_expr *is_missing;

    if (!xq_py_open(l, members_of(xq_py_arg(call, 0)), out)) {
        return false;
    }
    is_missing = is_missing_from(l, out->element, xq_py_arg(call, 1));
    return xq_py_where(l, out->select, call->variant ? xq_not(l->b, is_missing) : is_missing);
}

static const xq_py_value *filtered(xq_py_lowering *l, const xq_py_value *set, const xq_py_value *other,
                                   bool is_shared)
{
    return xq_py_derive(l, produce_filtered,
                        &(xq_py_call){.variant = is_shared ? "shared" : NULL,
                                      .args = XQ_LIST(l->pool, set, other),
                                      .offset = l->b->offset},
                        XQ_PY_AS_LIST);
}

const xq_py_value *xq_py_combine_sets(xq_py_lowering *l, const char *how, const xq_py_value *left,
                                      const xq_py_value *right)
{
    const xq_py_value *members;

    if (!xq_py_is_set(left) || !xq_py_is_set(right)) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "a set combines only with another set, not with %s",
                       xq_py_kind_name(xq_py_is_set(left) ? right : left));
    }
    if (strcmp(how, "or") == 0) {
        members = XQ_PY_APPLY(l, xq_py_chain, NULL, members_of(left), members_of(right));
    }
    else if (strcmp(how, "xor") == 0) {
        members = XQ_PY_APPLY(l, xq_py_chain, NULL, filtered(l, left, right, false),
                              filtered(l, right, left, false));
    }
    else {
        members = filtered(l, left, right, strcmp(how, "and") == 0);
    }
    return XQ_PY_APPLY(l, xq_py_set, "set", members);
}

const xq_expr *xq_py_is_subset(xq_py_lowering *l, const xq_py_value *left, const xq_py_value *right)
{
    return xq_not(l->b, xq_py_exists(l, members_of(left), is_missing_from, right));
}
