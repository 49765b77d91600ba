/* Rows as expressions. */
#include "query/row.h"

#include "query/collation.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/select.h"

#include <assert.h>

static bool has_fields(xq_binder *b, const xq_expr *row)
{
    if (row && row->kind == XQ_EXPR_IDENTITY) {
        return xq_fail(b->error, XQ_ERR_TYPE, "Cannot apply a name to a computed identity");
    }
    return row != NULL;
}

static const xq_expr *only_where(xq_binder *b, const xq_expr *condition, const xq_expr *value)
{
    /* A derived row can have a row as a column. */
    if (value && value->type->kind == XQ_ROW) {
        return xq_guard(b, value, condition);
    }
    return value ? xq_with_nullable(
               xq_sql(b, value->type, "CASE WHEN $1 THEN $2 END", XQ_LIST(b->pool, condition, value)), true)
                 : NULL;
}

static xq_expr *plain_column(xq_binder *b, const xq_expr *row, const xq_column *column)
{
    xq_expr *expr = xq_expr_make(b, XQ_EXPR_COLUMN, column->type, XQ_LIST(b->pool, row));

    expr->column = column;
    expr->nullable |= !column->not_null;
    expr->weight = 1;
    return expr;
}

const xq_expr *xq_column_of(xq_binder *b, const xq_expr *row, const xq_column *column)
{
    if (!has_fields(b, row)) {
        return NULL;
    }
    assert(column->table == row->type->table);
    if (row->kind == XQ_EXPR_DERIVED) {
        return xq_at(row->args, xq_index_of(column->table->columns, column));
    }
    if (row->kind == XQ_EXPR_GUARD) {
        return only_where(b, xq_at(row->args, 1), xq_column_of(b, xq_at(row->args, 0), column));
    }
    return plain_column(b, row, column);
}

const xq_expr *xq_follow(xq_binder *b, const xq_expr *row, const xq_link *link)
{
    xq_expr *target;

    if (!has_fields(b, row)) {
        return NULL;
    }
    assert(link->origin == row->type->table && !link->plural);
    if (row->kind == XQ_EXPR_GUARD) {
        return xq_guard(b, xq_follow(b, xq_at(row->args, 0), link), xq_at(row->args, 1));
    }
    target = xq_expr_make(b, XQ_EXPR_FOLLOW, &link->target->row_type, XQ_LIST(b->pool, row));
    target->link = link;
    /* Even a link that is never null may lead to a row that a security policy hides. */
    target->nullable = true;
    return target;
}

static const xq_list *leaves_where(xq_binder *b, const xq_expr *condition, const xq_list *leaves)
{
    xq_list *guarded = leaves ? xq_list_new(b->pool) : NULL;

    XQ_EACH (const xq_expr, leaf, leaves) {
        xq_push(guarded, only_where(b, condition, leaf));
    }
    return guarded;
}

const xq_expr *xq_guard(xq_binder *b, const xq_expr *row, const xq_expr *condition)
{
    if (!row || !condition) {
        return NULL;
    }
    if (row->kind == XQ_EXPR_IDENTITY) {
        return xq_row_identified_by(b, row->type->table, leaves_where(b, condition, row->args));
    }
    if (row->kind == XQ_EXPR_GUARD) {
        condition = xq_and(b, xq_at(row->args, 1), condition);
        row = xq_at(row->args, 0);
    }
    return xq_with_nullable(xq_expr_make(b, XQ_EXPR_GUARD, row->type, XQ_LIST(b->pool, row, condition)),
                            true);
}

const xq_expr *xq_row_exists(xq_binder *b, const xq_expr *row)
{
    if (!row) {
        return NULL;
    }
    switch (row->kind) {
    case XQ_EXPR_GUARD:
        return xq_and(b, xq_row_exists(b, xq_at(row->args, 0)), xq_definite(b, xq_at(row->args, 1)));
    case XQ_EXPR_FOLLOW:
        return xq_is_not_null(b, plain_column(b, row, xq_at(row->link->target_columns, 0)));
    case XQ_EXPR_IDENTITY:
        return xq_count(row->args) > 0 ? xq_is_not_null(b, xq_at(row->args, 0)) : xq_boolean(false);
    default:
        return xq_boolean(true);
    }
}

const xq_expr *xq_is_own_row(xq_binder *b, const xq_expr *row)
{
    const xq_table *table = row ? row->type->table : NULL;

    if (!table || !table->heir || row->kind == XQ_EXPR_FOLLOW) {
        return row ? xq_boolean(true) : NULL;
    }
    return xq_sql(b, &xq_type_boolean, "($1 = $2)",
                  XQ_LIST(b->pool, xq_column_of(b, row, table->heir), xq_integer(b, table->oid)));
}

static const xq_expr *linked_across(xq_binder *b, const xq_expr *origin, const xq_link *link,
                                    const xq_expr *target)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *between = xq_from_link(b, select, origin, link->steps[0]);

    return between && xq_where(b, select, xq_linked(b, between, link->steps[1], target))
               ? xq_and(b, xq_is_own_row(b, target), xq_exists(b, select))
               : NULL;
}

const xq_expr *xq_linked(xq_binder *b, const xq_expr *origin, const xq_link *link, const xq_expr *target)
{
    xq_list *pairs = xq_list_new(b->pool);

    if (link->steps[0]) {
        return linked_across(b, origin, link, target);
    }

    XQ_EACH (const xq_column, column, link->origin_columns) {
        const xq_expr *to = xq_column_of(b, target, xq_at(link->target_columns, column_index));

        if (link->by_period && column_index == xq_count(link->origin_columns) - 1) {
            xq_push(pairs, xq_sql(b, &xq_type_boolean, "($1 && $2)",
                                  XQ_LIST(b->pool, to, xq_column_of(b, origin, column))));
            continue;
        }
        xq_push(pairs, xq_link_equals(b, link, column_index, to, xq_column_of(b, origin, column)));
    }
    if (!link->is_first) {
        xq_push(pairs, xq_is_own_row(b, origin));
    }
    return xq_all(b, pairs);
}

/* A key column of `row`. Where a foreign key already holds its value, that saves the join. */
static xq_expr *key_column(xq_binder *b, const xq_expr *row, const xq_column *column)
{
    int at = row->kind == XQ_EXPR_FOLLOW && row->link->forward && row->link->enforced
                 ? xq_index_of(row->link->target_columns, column)
                 : -1;
    const xq_column *holder = at < 0 ? NULL : xq_at(row->link->origin_columns, at);

    if (holder && (row->link->total || xq_count(row->link->origin_columns) == 1)
        && (holder->type == column->type
                ? xq_type_prints_one_way(column->type) && !column->lenient && !holder->lenient
                : holder->type->kind == XQ_INTEGER && column->type->kind == XQ_INTEGER)) {
        return key_column(b, xq_at(row->args, 0), holder);
    }
    return plain_column(b, row, column);
}

/* Whether a column is reached through a join along a link that may lead to no row. */
static bool may_be_missing(const xq_expr *column)
{
    for (const xq_expr *row = xq_at(column->args, 0); row->kind == XQ_EXPR_FOLLOW;
         row = xq_at(row->args, 0)) {
        if (row->link->may_dangle) {
            return true;
        }
    }
    return false;
}

static void add_leaves(xq_binder *b, xq_list *leaves, const xq_expr *row, bool nullable)
{
    XQ_EACH (const xq_identity_part, part, row->type->table->identity) {
        if (part->link) {
            add_leaves(b, leaves, xq_follow(b, row, part->link), nullable);
        }
        else {
            xq_expr *leaf = key_column(b, row, part->column);

            xq_push(leaves,
                    xq_with_nullable(leaf, nullable || !part->column->not_null || may_be_missing(leaf)));
        }
    }
}

const xq_list *xq_identity_leaves(xq_binder *b, const xq_expr *row)
{
    xq_list *leaves;

    if (!row) {
        return NULL;
    }
    if (!row->type->table->identity) {
        return xq_fail(b->error, XQ_ERR_TYPE, "Cannot apply this to %s, a table without identity",
                       row->type->table->name.exact);
    }
    if (row->kind == XQ_EXPR_IDENTITY) {
        return row->args;
    }
    if (row->kind == XQ_EXPR_GUARD) {
        return leaves_where(b, xq_at(row->args, 1), xq_identity_leaves(b, xq_at(row->args, 0)));
    }
    leaves = xq_list_new(b->pool);
    add_leaves(b, leaves, row, row->nullable);
    return leaves;
}

const xq_expr *xq_row_identified_by(xq_binder *b, const xq_table *table, const xq_list *leaves)
{
    return leaves ? xq_expr_make(b, XQ_EXPR_IDENTITY, &table->row_type, leaves) : NULL;
}
