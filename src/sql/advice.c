/* Naming the indexes that a query lacks. It knows nothing of sizes, so a small table may do well without. */
#include "sql/plan.h"

static void advise(xq_writer *w, const xq_list *columns)
{
    const char *statement = xq_index_statement(w->advice->pool, columns);

    if (!((const xq_column *)xq_at(columns, 0))->table->is_view && xq_index_of_text(w->advice, statement) < 0
        && xq_count(w->advice) < XQ_MAX_EXPLAINED) {
        xq_push(w->advice, statement);
    }
}

/* To start from the far end of some links takes an index there, and one for each link on the way back. */
static void advise_on_path(xq_writer *w, const xq_expr *column)
{
    if (column->column->table->storage && !xq_leads_index(column->column)) {
        advise(w, XQ_LIST(w->binder.pool, column->column));
    }
    for (const xq_expr *row = xq_operand(column, 0); row->kind == XQ_EXPR_FOLLOW; row = xq_operand(row, 0)) {
        if (!xq_index_finds(row->link->origin_columns, NULL, false)) {
            advise(w, row->link->origin_columns);
        }
    }
}

/* The column of a source, or beyond it, that a condition tests; NULL for a boolean, which has too few values.
 */
static const xq_expr *tested(xq_writer *w, const xq_expr *condition, const xq_source *source)
{
    const xq_expr *column = xq_tested_column(w, condition);

    return column && xq_source_of(column) == source && column->type->kind != XQ_BOOLEAN
                   && (xq_leads_index(column->column) || !xq_is_call(condition, "($1 LIKE $2)"))
               ? column
               : NULL;
}

static bool has_indexed_test(xq_writer *w, const xq_list *filters, const xq_source *source)
{
    XQ_EACH (const xq_expr, filter, filters) {
        const xq_expr *column = tested(w, filter, source);

        if (column && xq_leads_index(column->column) && xq_path_is_indexed(column)) {
            return true;
        }
    }
    return false;
}

/* The column to follow those with one value each: the first key of a page, or else one that has a range. */
static const xq_column *last_column(xq_writer *w, const xq_select *select, const xq_source *source,
                                    const xq_list *fixed)
{
    const xq_order *first = select->limit && xq_count(select->order) > 0 ? xq_at(select->order, 0) : NULL;
    const xq_column *key = first ? xq_own_column(first->key, source) : NULL;

    if (key && !xq_index_sorting(key, fixed) && xq_index_of(fixed, key) < 0) {
        return key;
    }
    XQ_EACH (const xq_expr, filter, select->filters) {
        const xq_expr *column = tested(w, filter, source);

        if (column && xq_own_column(column, source) && xq_index_of(fixed, column->column) < 0) {
            return column->column;
        }
    }
    return NULL;
}

static void advise_on_select(xq_writer *w, const xq_select *select, const xq_source *source)
{
    xq_list *columns = xq_fixed_columns(w, select->filters, source);
    const xq_column *last = last_column(w, select, source, columns);

    if (last) {
        xq_push(columns, last);
    }
    if (xq_count(columns) > 0) {
        advise(w, columns);
    }
    XQ_EACH (const xq_expr, filter, select->filters) {
        XQ_EACH (const xq_expr, arm, xq_flatten(w, XQ_EXPR_OR, XQ_LIST(w->binder.pool, filter))) {
            const xq_expr *column = tested(w, arm, source);

            if (column && (arm != filter || !xq_own_column(column, source))) {
                advise_on_path(w, column);
            }
        }
    }
}

void xq_advise_on(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    if (xq_count(binding->ties) > 0) {
        if (!xq_ties_are_indexed(w, scope->select, binding->ties)) {
            advise(w, xq_tied_columns(w, binding->ties));
        }
    }
    else if (!has_indexed_test(w, scope->select->filters, binding->source)) {
        advise_on_select(w, scope->select, binding->source);
    }
}
