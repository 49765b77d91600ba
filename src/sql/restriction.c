/* Which of a table's rows a statement can reach by its ties, so that a lookup or a join need hold no others.
 */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    /* Each step back towards the outermost rows reads one more table. */
    MOST_STEPS_BACK = 6
};

xq_select *xq_select_loosely(xq_writer *w, const xq_source *source, const xq_list *filters)
{
    xq_select *select = xq_select_new(w->binder.pool);

    xq_push(select->sources, source);
    XQ_EACH (const xq_expr, filter, filters) {
        if (xq_is_plain(w, filter, select->sources)) {
            xq_push(select->filters, filter);
        }
    }
    return select;
}

static const xq_block *block_of(const xq_scope *outermost_rows)
{
    return ((const xq_binding *)xq_at(outermost_rows->bindings, 0))->block;
}

static const char *others_sql(xq_writer *w, const xq_scope *scope, const xq_list *ties)
{
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    XQ_EACH (const xq_tie, tie, ties) {
        xq_put_if(&sql, tie_index > 0, ", ");
        xq_put_expr(w, &sql, scope, tie->other);
    }
    return xq_buffer_text(&sql);
}

static const xq_expr *restriction(xq_writer *w, const xq_scope *scope, const xq_list *ties, bool is_indexed,
                                  int steps);

/* A SELECT of all the values that the other sides of `ties`, which have one source, can take; or NULL. */
static const char *values_sql(xq_writer *w, const xq_scope *scope, const xq_list *ties, int steps)
{
    const xq_source *source = xq_source_of(((const xq_tie *)xq_at(ties, 0))->other);
    xq_home home = xq_home_of(scope, source);
    const xq_binding *parent = home.binding;
    xq_buffer sql = xq_buffer_make(w->binder.pool);
    const xq_expr *further = NULL;
    xq_select *rows;
    xq_scope *opened;

    if (home.seen_from && home.seen_from == w->outermost_rows) {
        w->reads_outermost_rows = true;
        return apr_pstrcat(w->binder.pool, "SELECT ", others_sql(w, home.seen_from, ties), " FROM ",
                           block_of(home.seen_from)->alias, NULL);
    }
    if (!parent || !xq_is_stored(source) || steps == MOST_STEPS_BACK) {
        return NULL;
    }
    XQ_EACH (const xq_tie, tie, ties) {
        if (!xq_is_plain(w, tie->other, XQ_LIST(w->binder.pool, source))) {
            return NULL;
        }
    }
    rows = xq_select_loosely(w, source, parent->scope->select->filters);
    if (xq_count(parent->ties) > 0) {
        further = restriction(w, parent->scope, parent->ties,
                              xq_ties_are_indexed(w, parent->scope->select, parent->ties), steps + 1);
    }
    if (further) {
        xq_push(rows->filters, further);
    }
    if (xq_count(rows->filters) == 0) {
        return NULL;
    }
    opened = xq_open_scope(w, NULL, rows, NULL);
    xq_put_scope(w, &sql, opened, others_sql(w, opened, ties));
    return xq_buffer_text(&sql);
}

/*
 * A page in the order of the tie has a narrow range of values, and to test that is cheaper than to hash. True
 * for any other tie.
 */
static const xq_expr *within_page(xq_writer *w, const xq_scope *scope, const xq_tie *tie)
{
    const xq_scope *page = xq_home_of(scope, xq_source_of(tie->other)).seen_from;
    const xq_block *block = page && page == w->outermost_rows ? block_of(page) : NULL;
    const xq_list *order = block ? ((const xq_scope *)xq_at(block->branches, 0))->select->order : NULL;
    const char *value;

    if (xq_count(order) == 0 || !xq_is_machine_integer(tie->own->type)
        || !xq_are_alike(w, ((const xq_order *)xq_at(order, 0))->key, tie->other)) {
        return xq_boolean(true);
    }
    value = xq_expr_sql(w, page, tie->other);
    return xq_sql(&w->binder, &xq_type_boolean,
                  apr_psprintf(w->binder.pool,
                               "($1 BETWEEN (SELECT min(%s) FROM %s) AND (SELECT max(%s) FROM %s))", value,
                               block->alias, value, block->alias),
                  XQ_LIST(w->binder.pool, tie->own));
}

static const xq_expr *restriction(xq_writer *w, const xq_scope *scope, const xq_list *ties, bool is_indexed,
                                  int steps)
{
    const xq_tie *first = xq_at(ties, 0);
    xq_list *chosen = xq_list_new(w->binder.pool);
    xq_list *columns = xq_list_new(w->binder.pool);
    xq_buffer sql = xq_buffer_make(w->binder.pool);
    const char *values;

    XQ_EACH (const xq_tie, tie, ties) {
        if (xq_source_of(tie->other) == xq_source_of(first->other)
            && tie->own->type->operators == first->own->type->operators) {
            xq_push(chosen, tie);
            xq_push(columns, tie->own);
        }
    }
    if (!(values = values_sql(w, scope, chosen, steps))) {
        return NULL;
    }
    xq_put(&sql, values);
    /*
     * A planner that expects one value scans the table for each. This adds none, but is expected to add a
     * thousand, and so has them hashed.
     */
    for (int i = 0; !is_indexed && i < xq_count(columns); i++) {
        xq_put(&sql, i > 0 ? ", NULL" : " UNION ALL SELECT NULL");
    }
    xq_put_if(&sql, !is_indexed, " FROM generate_series(1, (SELECT 0))");
    return xq_and(&w->binder, is_indexed ? xq_boolean(true) : within_page(w, scope, xq_at(chosen, 0)),
                  xq_in_sql(w, columns, xq_buffer_text(&sql)));
}

const xq_expr *xq_restriction(xq_writer *w, const xq_scope *scope, const xq_list *ties, bool is_indexed)
{
    return restriction(w, scope, ties, is_indexed, 0);
}
