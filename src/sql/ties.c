/* How a source depends on the rows around it. */
#include "sql/plan.h"

#include "query/collation.h"

#include <apr_strings.h>

enum {
    /* PostgreSQL's default from_collapse_limit. */
    MOST_JOINED = 8
};

/* This searches as xq_reference does. True if the source is there, even where `home` gets no binding. */
static bool find_within(const xq_scope *scope, const xq_source *source, xq_home *home)
{
    XQ_EACH (xq_binding, binding, scope->bindings) {
        if (binding->source == source) {
            home->binding = binding;
            home->is_grouped = scope->select && xq_count(scope->select->groups) > 0;
            return true;
        }
    }
    XQ_EACH (const xq_binding, binding, scope->bindings) {
        XQ_EACH (const xq_scope, branch,
                 binding->block && !binding->parent ? binding->block->branches : NULL) {
            if (find_within(branch, source, home)) {
                home->binding = xq_count(binding->block->branches) == 1 ? home->binding : NULL;
                home->is_grouped |= scope->select && xq_count(scope->select->groups) > 0;
                return true;
            }
        }
    }
    return false;
}

xq_home xq_home_of(const xq_scope *scope, const xq_source *source)
{
    xq_home home = {0};

    while (scope && !find_within(scope, source, &home)) {
        scope = scope->outer;
    }
    home.seen_from = scope;
    return home;
}

/* Whether values are equal just when they would be in one group, and have one hash. */
static bool equal_plainly(const xq_expr *own, const xq_expr *other)
{
    static const xq_kind kinds[] = {XQ_BOOLEAN,  XQ_TEXT,     XQ_ENUM, XQ_DATE, XQ_TIME,
                                    XQ_DATETIME, XQ_DURATION, XQ_UUID, XQ_BYTES};
    xq_collation one = xq_collation_of(own);
    xq_collation two = xq_collation_of(other);

    /* Of two collations, only the database's own gives way. */
    if (!xq_collation_is(one, two) && (one.lenient || two.lenient || (one.sql && two.sql))) {
        return false;
    }
    for (int i = 0; i < XQ_LENGTH(kinds); i++) {
        if (own->type == other->type && own->type->kind == kinds[i]) {
            return true;
        }
    }
    return (xq_is_exact_number(own->type) && xq_is_exact_number(other->type))
           || (own->type->kind == XQ_FLOAT && other->type->kind == XQ_FLOAT);
}

/* A value without a COLLATE clause that makes no difference to whether it equals `own`. */
static const xq_expr *uncollated(const xq_expr *value, const xq_expr *own)
{
    bool is_clause =
        value->kind == XQ_EXPR_CALL && strncmp(value->text, "($1 COLLATE ", strlen("($1 COLLATE ")) == 0;

    return is_clause && !value->collation.lenient && !xq_collation_of(own).lenient
                   && !xq_collation_of(xq_operand(value, 0)).lenient
               ? xq_operand(value, 0)
               : value;
}

/* A source may be bound again in a sub-query, and then hides its namesake further out. */
static bool is_bound_before(const xq_scope *scope, const xq_select *select, const xq_source *source,
                            const xq_source *other)
{
    for (int i = xq_index_of(select->sources, source); i < xq_count(select->sources); i++) {
        const xq_source *later = xq_at(select->sources, i);

        if (later == other || later->branches) {
            return false;
        }
    }
    return xq_home_of(scope, other).seen_from != NULL;
}

/* The tie that a filter makes for a column of `source`, or NULL. */
static const xq_tie *tie_in(xq_writer *w, const xq_expr *filter, const xq_source *source)
{
    for (int side = 0; side < 2 && xq_is_equality(w, filter) && xq_may_inspect(w, 0); side++) {
        const xq_expr *own = xq_operand(filter, side);
        xq_tie tie = {filter, own, uncollated(xq_operand(filter, !side), own)};

        if (xq_own_column(own, source) && !own->column->is_computed && xq_source_of(tie.other)
            && xq_source_of(tie.other) != source && equal_plainly(own, tie.other)) {
            return apr_pmemdup(w->binder.pool, &tie, sizeof tie);
        }
    }
    return NULL;
}

xq_list *xq_ties_of(xq_writer *w, const xq_scope *scope, const xq_select *select, const xq_source *source)
{
    xq_list *ties = xq_list_new(w->binder.pool);

    XQ_EACH (const xq_expr, filter, select->filters) {
        const xq_tie *tie = tie_in(w, filter, source);

        if (tie && is_bound_before(scope, select, source, xq_source_of(tie->other))) {
            xq_push(ties, tie);
        }
    }
    return ties;
}

xq_list *xq_driving_ties(xq_writer *w, const xq_scope *scope, const xq_source *source)
{
    xq_list *driving = xq_list_new(w->binder.pool);

    XQ_EACH (const xq_tie, tie, xq_ties_of(w, scope, scope->select, source)) {
        const xq_binding *other = xq_home_of(scope, xq_source_of(tie->other)).binding;

        /* A join to a table that nothing narrows down is the planner's to make. */
        if (!scope->repeats || !other || other->scope != scope || !other->source->table
            || xq_count(other->ties) > 0) {
            xq_push(driving, tie);
        }
    }
    return driving;
}

/*
 * Where among the sources of `select` a join table belongs, or -1 unless `rows` are at most one row of such a
 * table, picked by ties to two other sources.
 */
static int place_of_join_table(xq_writer *w, const xq_select *select, const xq_select *rows)
{
    const xq_source *source = xq_count(rows->sources) == 1 ? xq_at(rows->sources, 0) : NULL;
    xq_list *ties = xq_list_new(w->binder.pool);
    bool has_two_ends = false;
    int place = -1;

    if (!source || !xq_is_stored(source) || source->table->heir || rows->limit || rows->offset
        || xq_count(rows->groups) > 0 || xq_index_of(select->sources, source) >= 0) {
        return -1;
    }
    XQ_EACH (const xq_expr, filter, xq_flatten(w, XQ_EXPR_AND, rows->filters)) {
        const xq_tie *tie = tie_in(w, filter, source);
        int at = tie ? xq_index_of(select->sources, xq_source_of(tie->other)) : -1;

        if (!tie) {
            return -1;
        }
        xq_push(ties, tie);
        has_two_ends |= xq_source_of(tie->other) != xq_source_of(((const xq_tie *)xq_at(ties, 0))->other);
        place = at > place ? at : place;
    }
    return has_two_ends && xq_index_singles_out(source->table, xq_tied_columns(w, ties)) ? place : -1;
}

bool xq_lift_join_table(xq_writer *w, xq_select *select, const xq_expr *filter)
{
    int place = xq_is_exists(filter) && xq_count(select->sources) < MOST_JOINED
                    ? place_of_join_table(w, select, filter->select)
                    : -1;
    xq_list *sources;

    if (place < 0) {
        return false;
    }
    sources = xq_list_new(w->binder.pool);
    XQ_EACH (const xq_source, source, select->sources) {
        if (source_index == place) {
            xq_push(sources, xq_at(filter->select->sources, 0));
        }
        xq_push(sources, source);
    }
    select->sources = sources;
    apr_array_cat(select->filters, xq_flatten(w, XQ_EXPR_AND, filter->select->filters));
    return true;
}

xq_list *xq_tied_columns(xq_writer *w, const xq_list *ties)
{
    xq_list *columns = xq_list_new(w->binder.pool);

    XQ_EACH (const xq_tie, tie, ties) {
        if (xq_index_of(columns, tie->own->column) < 0) {
            xq_push(columns, tie->own->column);
        }
    }
    return columns;
}

bool xq_ties_are_indexed(xq_writer *w, const xq_select *select, const xq_list *ties)
{
    const xq_source *source = xq_source_of(((const xq_tie *)xq_at(ties, 0))->own);
    /* Advice names no heir, nor a view's table, which may be hidden. */
    bool is_own = source->only || w->advice;

    return (is_own ? xq_index_finds : xq_indexes_cover)(xq_tied_columns(w, ties),
                                                        xq_fixed_columns(w, select->filters, source),
                                                        xq_count(select->filters) > xq_count(ties));
}

bool xq_path_is_indexed(const xq_expr *column)
{
    for (const xq_expr *row = xq_operand(column, 0); row->kind == XQ_EXPR_FOLLOW; row = xq_operand(row, 0)) {
        if (!row->link->target->storage || !xq_indexes_cover(row->link->origin_columns, NULL, false)) {
            return false;
        }
    }
    return true;
}
