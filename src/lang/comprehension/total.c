/* sum(), avg(), min() and max(). Each passes over None. */
#include "lang/comprehension/collection.h"

#include "lang/entity/entity.h"
#include "query/compare.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

/* The terms of an aggregate: `value` on each row of `select`, or else of `members`. */
typedef struct {
    const xq_py_value *collection;
    xq_list *terms; /* of xq_py_value: one for each branch, or for each item of a tuple */
    const xq_py_rows *rows;
    xq_select *select;
    xq_py_members members;
    const xq_expr *value; /* NULL if every term is None */
    bool has_quotient;
    bool has_integer; /* some term may be an int, though `value` is not */
} gathering;

static bool only_compares(const xq_py_call *call)
{
    return call->operation == xq_py_extreme;
}

static const void *term_of(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    const xq_py_call *call = data;
    const xq_py_value *term = xq_py_term(l, call, element);

    if (term && !only_compares(call) && xq_py_is_json(term)) {
        term = xq_py_read_as(l, term, XQ_PY_JSON_NUMBER);
    }
    if (term && !only_compares(call) && term->kind != XQ_PY_NONE && term->kind != XQ_PY_NUMBER
        && term->kind != XQ_PY_DURATION) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "'%s' does not apply to elements that are %s", call->name,
                       xq_py_kind_name(term));
    }
    return term;
}

/* A group's aggregate cannot tell which of its rows was the least, so that must not matter. */
static const void *term_in_group(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    const xq_py_value *term = term_of(l, element, data);

    return term && only_compares(data) && (term->kind > XQ_PY_DURATION || term->is_whole) ? NULL : term;
}

/* Beside other numbers, a bool is an integer. Returns whether any of `exprs` is more than a None. */
static bool harmonize(xq_py_lowering *l, xq_list *exprs)
{
    int bools = 0;
    int others = 0;

    XQ_EACH (const xq_expr, expr, exprs) {
        bools += expr->type == &xq_type_boolean;
        others += expr->type != &xq_type_boolean && expr->type != &xq_type_untyped;
    }
    XQ_EACH (const xq_expr, expr, others > 0 ? exprs : NULL) {
        if (expr->type == &xq_type_boolean) {
            xq_set(exprs, expr_index, xq_cast(l->b, expr, &xq_type_int4));
        }
    }
    return bools + others > 0;
}

/* The one expression for `exprs`, which has one for each term. */
static const xq_expr *across(xq_py_lowering *l, const gathering *g, const xq_list *exprs)
{
    return g->rows ? xq_py_across(l, g->rows, exprs) : xq_at(exprs, 0);
}

static bool find_terms(xq_py_lowering *l, const xq_py_call *call, gathering *g)
{
    bool has_formula = xq_count(call->args) > 1 && xq_py_arg(call, 1)->kind == XQ_PY_FORMULA;

    if (g->collection->kind == XQ_PY_TUPLE) {
        g->terms = xq_py_visit_items(l, g->collection, term_of, call);
    }
    /* A formula has its own scope, in which nothing tells what a group can see. */
    else if (!has_formula && xq_py_find_members(l, g->collection, term_in_group, call, &g->members)) {
        g->terms = XQ_LIST(l->pool, g->members.result);
    }
    else if ((g->rows = xq_py_iterate(l, g->collection, term_of, call))) {
        g->members.group = NULL;
        g->terms = g->rows->results;
        g->select = g->rows->select;
    }
    return g->terms != NULL;
}

static bool gather(xq_py_lowering *l, const xq_py_call *call, gathering *g)
{
    xq_list *exprs = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, term, g->terms) {
        xq_push(exprs, !only_compares(call)  ? xq_py_precise(l, term)
                       : xq_py_is_bool(term) ? term->expr
                                             : xq_py_operand(l, term));
        g->has_quotient |= term->numerator != NULL;
        g->has_integer |= term->kind == XQ_PY_NUMBER && xq_py_is_whole(term) != xq_boolean(false);
    }
    if (xq_index_of(exprs, NULL) >= 0 || !harmonize(l, exprs)) {
        return !xq_failed(l->b->error);
    }
    if (g->collection->kind == XQ_PY_TUPLE) {
        g->select = xq_select_new(l->pool);
        g->value = xq_py_from_list(l, g->select, exprs);
    }
    else {
        g->value = across(l, g, exprs);
    }
    if (!g->value && l->b->error->kind == XQ_ERR_TYPE) {
        l->b->error->message = apr_psprintf(l->pool, "the values of %s() must be of one kind", call->name);
    }
    g->has_integer &= g->value && g->value->type->kind == XQ_DECIMAL;
    return g->value != NULL;
}

static const xq_expr *aggregate(xq_py_lowering *l, const gathering *g, const char *name, const xq_expr *value)
{
    return g->select ? xq_aggregate_of(l->b, g->select, name, value)
                     : xq_py_aggregate_members(l, &g->members, name, value);
}

/* When a sum of decimals is an int: if it has no term that is a float, as when it has none at all. */
static const xq_expr *has_only_integers(xq_py_lowering *l, const gathering *g)
{
    xq_list *tests = xq_list_new(l->pool);

    XQ_EACH (const xq_py_value, term, g->terms) {
        xq_push(tests, xq_or(l->b, xq_py_is_none(l, term), xq_py_is_whole(term)));
    }
    return g->collection->kind == XQ_PY_TUPLE
               ? xq_all(l->b, tests)
               : xq_coalesce(l->b, aggregate(l, g, "min", across(l, g, tests)), xq_boolean(true));
}

static const xq_py_value *sum_of(xq_py_lowering *l, const gathering *g, const xq_py_value *start)
{
    const xq_expr *sum = g->value ? aggregate(l, g, "sum", g->value) : NULL;
    const xq_py_value *total;

    if (!sum) {
        return g->value ? NULL : start ? start : xq_py_scalar(l, xq_integer(l->b, 0));
    }
    sum = xq_coalesce(l->b, sum,
                      sum->type->kind == XQ_DURATION ? xq_entity_duration(l->b, "0") : xq_integer(l->b, 0));
    sum = g->has_quotient ? XQ_PY_CALL(l, "nearest_float", sum) : sum;
    total = sum && sum->type->kind == XQ_DECIMAL
                ? xq_py_whole_if(xq_py_scalar(l, sum), has_only_integers(l, g))
                : xq_py_scalar(l, sum);
    return start ? XQ_PY_APPLY(l, xq_py_exactly, "add", start, total) : total;
}

const xq_py_value *xq_py_sum(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *first = xq_py_arg(call, 0);
    const xq_py_value *start = xq_py_option(call, -1, "start");
    xq_py_call of_terms = *call;
    gathering g = {0};

    if (!start && xq_count(call->args) == 2 && xq_py_is_collection(first)
        && xq_py_arg(call, 1)->kind != XQ_PY_FORMULA) {
        start = xq_py_arg(call, 1);
        of_terms.args = XQ_LIST(l->pool, first);
    }
    start = start && xq_py_is_json(start) ? xq_py_read_as(l, start, XQ_PY_JSON_NUMBER) : start;
    if (start && start->kind != XQ_PY_NONE && start->kind != XQ_PY_NUMBER && start->kind != XQ_PY_DURATION
        && start->kind != XQ_PY_TIME) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "%s() cannot start from %s; write ''.join(c) or chain.from_iterable(c)", call->name,
                       xq_py_kind_name(start));
    }
    if (!(g.collection = xq_py_aggregated(l, &of_terms)) || g.collection->kind == XQ_PY_NONE) {
        return g.collection;
    }
    return find_terms(l, &of_terms, &g) && gather(l, &of_terms, &g)
               ? xq_py_if_present(l, g.collection, sum_of(l, &g, start))
               : NULL;
}

const xq_py_value *xq_py_average(xq_py_lowering *l, const xq_py_call *call)
{
    gathering g = {.collection = xq_py_aggregated(l, call)};
    const xq_expr *mean;

    if (!g.collection || g.collection->kind == XQ_PY_NONE) {
        return g.collection;
    }
    if (!find_terms(l, call, &g) || !gather(l, call, &g) || !g.value) {
        return xq_failed(l->b->error) ? NULL : xq_py_none(l);
    }
    if (g.value->type->kind == XQ_DURATION) {
        return xq_py_scalar(l, aggregate(l, &g, "avg", g.value));
    }
    /* SQL's avg() has too few digits to tell which float is nearest, and so could differ from sum() / len().
     */
    if (g.select) {
        xq_select *outer = xq_select_new(l->pool);
        const xq_source *source = xq_py_nest(l, outer, &(xq_py_stream){.select = g.select});
        const xq_expr *value = xq_inner(l->b, source, XQ_LIST(l->pool, g.value));

        apr_array_clear(outer->order);
        mean = xq_scalar(l->b, outer,
                         XQ_PY_CALL(l, "divide", xq_aggregate(l->b, "sum", value, NULL),
                                    xq_aggregate(l->b, "count", value, NULL)));
    }
    else {
        mean = XQ_PY_CALL(l, "divide", aggregate(l, &g, "sum", g.value), aggregate(l, &g, "count", g.value));
    }
    return xq_py_scalar(l, XQ_PY_CALL(l, "nearest_float", mean));
}

/* The first element whose key is the least or the greatest. */
static const xq_py_value *pick_extreme(xq_py_lowering *l, const xq_py_call *call,
                                       const xq_py_value *collection, const xq_py_value *fallback)
{
    xq_py_stream stream;
    const xq_py_value *key;

    if (!xq_py_open(l, collection, &stream) || !(stream.element = xq_py_term(l, call, stream.element))
        || !(key = xq_py_key_of(l, call, stream.element))) {
        return NULL;
    }
    return xq_py_where(l, stream.select, xq_not(l->b, xq_py_is_none(l, key)))
                   && xq_py_sort(l, &stream, key, strcmp(call->variant, "max") == 0)
               ? xq_py_first(l, &stream, fallback)
               : NULL;
}

/* When the least or greatest of ints and floats is an int. Of equals, Python takes the first. */
static const xq_expr *extreme_is_whole(xq_py_lowering *l, const xq_py_call *call, const gathering *g,
                                       const xq_expr *extreme)
{
    xq_list *matches = xq_list_new(l->pool);
    xq_list *wholes = xq_list_new(l->pool);
    xq_py_stream stream = {.select = xq_select_copy(l->pool, g->select)};

    XQ_EACH (const xq_py_value, term, g->terms) {
        xq_push(matches, xq_compare(l->b, XQ_EQ, xq_py_operand(l, term), extreme));
        xq_push(wholes, xq_py_is_whole(term));
    }
    if (!g->rows) {
        return xq_case(l->b, matches, wholes);
    }
    xq_py_wrap(l, &stream);
    stream.select->limit = xq_integer(l->b, 1);
    return xq_where(l->b, stream.select, xq_is_not_null(l->b, g->value))
                   && xq_py_sort(l, &stream, xq_py_scalar(l, g->value), strcmp(call->variant, "max") == 0)
               ? xq_scalar(l->b, stream.select, across(l, g, wholes))
               : NULL;
}

const xq_py_value *xq_py_extreme(xq_py_lowering *l, const xq_py_call *call)
{
    const xq_py_value *fallback = xq_py_option(call, -1, "default");
    gathering g = {.collection = xq_py_aggregated(l, call)};
    bool must_pick = xq_py_option(call, -1, "key") != NULL;
    bool has_bool = false;
    bool has_number = false;
    xq_py_value *extreme;

    if (!g.collection || g.collection->kind == XQ_PY_NONE) {
        return g.collection && fallback ? fallback : g.collection;
    }
    if (fallback && xq_count(call->args) > 1 && xq_py_arg(call, 1)->kind != XQ_PY_FORMULA) {
        return xq_fail(l->b->error, XQ_ERR_TYPE, "%s() takes a default only with one collection", call->name);
    }
    if (!must_pick && !find_terms(l, call, &g)) {
        return NULL;
    }
    XQ_EACH (const xq_py_value, term, g.terms) {
        must_pick |= term->kind > XQ_PY_DURATION;
        has_bool |= xq_py_is_bool(term);
        has_number |= term->kind == XQ_PY_NUMBER && !xq_py_is_bool(term);
    }
    if (must_pick || (has_bool && has_number)) {
        return pick_extreme(l, call, g.collection, fallback);
    }
    if (!gather(l, call, &g) || !g.value) {
        return xq_failed(l->b->error) ? NULL : fallback ? fallback : xq_py_none(l);
    }
    if ((extreme = xq_py_scalar(l, aggregate(l, &g, call->variant, g.value))) && g.has_integer) {
        xq_py_whole_if(extreme, extreme_is_whole(l, call, &g, extreme->expr));
    }
    return extreme && fallback ? xq_py_if(l, xq_py_is_none(l, extreme), fallback, extreme) : extreme;
}
