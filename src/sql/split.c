/*
 * One select of tables as a union of parts that share no row, so that each can use an index that the whole
 * could not. Each part binds the same sources, and so every value of them is passed out of them all.
 */
#include "sql/split.h"

#include "query/literal.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    LARGEST_COUNT = 1 << 30
};

const xq_expr *xq_reach_of(xq_writer *w, const xq_select *select)
{
    double limit;
    double offset = 0;

    if (!select->limit || !xq_known_number(w, select->limit, &limit) || limit > LARGEST_COUNT
        || (select->offset && (!xq_known_number(w, select->offset, &offset) || offset < 0))) {
        return NULL;
    }
    return select->offset
               ? xq_literal(&w->binder, &xq_type_int8, apr_psprintf(w->binder.pool, "%.0f", limit + offset))
               : select->limit;
}

xq_select *xq_part_of(xq_writer *w, const xq_select *select, xq_list *filters, const xq_expr *reach)
{
    xq_select *part = xq_select_copy(w->binder.pool, select);

    part->filters = filters;
    part->offset = NULL;
    part->limit = reach;
    if (!reach) {
        apr_array_clear(part->order);
    }
    return part;
}

xq_select *xq_union_of(xq_writer *w, const xq_select *select, const xq_list *parts)
{
    xq_select *whole = xq_select_new(w->binder.pool);

    xq_from_selects(&w->binder, whole, parts);
    whole->limit = select->limit;
    whole->offset = select->offset;
    return whole;
}

/* Whether a select is of stored tables, and no filter leaves just one row of any. */
static bool may_gain(xq_writer *w, const xq_select *select)
{
    XQ_EACH (const xq_source, source, select->sources) {
        if (!xq_is_stored(source)
            || (xq_count(select->filters) > 0
                && xq_index_singles_out(source->table, xq_fixed_columns(w, select->filters, source)))) {
            return false;
        }
    }
    return xq_count(select->sources) > 0 && xq_count(select->groups) == 0;
}

const xq_select *xq_split_select(xq_writer *w, xq_scope *scope, const xq_select *select)
{
    const xq_source *source = may_gain(w, select) ? xq_at(select->sources, 0) : NULL;
    bool is_part = scope->outer && scope->outer->is_union && xq_count(scope->outer->bindings) == 0;
    const xq_select *split = NULL;

    if (!source) {
        return select;
    }
    if (!scope->repeats && !is_part) {
        split = xq_split_alternatives(w, scope, select);
    }
    if (!split) {
        split = xq_split_nulls(w, scope, select);
    }
    scope->is_union = split && xq_at(split->sources, 0) != source;
    return split ? split : select;
}
