/* Reaching a source's values from any scope: through outer joins, and out through the blocks in between. */
#include "sql/writer.h"

#include "query/collation.h"

#include <apr_strings.h>

typedef struct {
    const char *origin; /* an alias, known by its address */
    const xq_link *link;
    const char *alias;
} join;

/* A stored value as the type that it is served as. CASE converts to the type of its ELSE, and is planned
 * away. */
static const char *converted(xq_writer *w, const char *sql, const xq_type *type, const char *name)
{
    return xq_type_unnamed(type)
               ? apr_psprintf(w->binder.pool, "CASE WHEN true THEN %s ELSE %s END", sql, xq_null_sql(w, type))
               : apr_pstrcat(w->binder.pool, sql, "::", name, NULL);
}

static const char *column_sql(xq_writer *w, const char *alias, const xq_column *column)
{
    const char *sql = apr_pstrcat(w->binder.pool, alias, ".", column->sql, NULL);

    return column->read_as ? converted(w, sql, column->type, column->read_as) : sql;
}

/* A column in a join. A domain over an enum has no `=` of its own. */
static const char *key_sql(xq_writer *w, const char *alias, const xq_column *column)
{
    return column->type->kind == XQ_ENUM ? column_sql(w, alias, column)
                                         : apr_pstrcat(w->binder.pool, alias, ".", column->sql, NULL);
}

static const char *join_link(xq_writer *w, xq_binding *binding, const char *origin, const xq_link *link)
{
    join *added;

    XQ_EACH (const join, made, binding->joins) {
        if (made->origin == origin && made->link == link) {
            return made->alias;
        }
    }
    added = XQ_NEW(w->binder.pool, join);
    *added = (join){origin, link, xq_new_alias(w, 'j')};
    binding->joins = binding->joins ? binding->joins : xq_list_new(w->binder.pool);
    xq_push(binding->joins, added);
    xq_printf(&binding->sql, " LEFT JOIN %s%s %s", link->target->heir ? "ONLY " : "", link->target->sql,
              added->alias);
    XQ_EACH (const xq_column, column, link->origin_columns) {
        const xq_column *target = xq_at(link->target_columns, column_index);
        const char *collation = xq_link_collation(link, column_index);

        xq_printf(
            &binding->sql, " %s %s %s %s", column_index ? "AND" : "ON", key_sql(w, added->alias, target),
            xq_operator_sql(w->binder.pool, "=", target->type, column->type), key_sql(w, origin, column));
        if (collation) {
            xq_printf(&binding->sql, " COLLATE %s", collation);
        }
    }
    if (!link->is_first && link->origin->heir) {
        xq_printf(&binding->sql, " AND %s.%s = %u", origin, link->origin->heir->sql, link->origin->oid);
    }
    return added->alias;
}

static const char *alias_of_row(xq_writer *w, xq_binding *binding, const xq_expr *row)
{
    if (row->kind == XQ_EXPR_ROW) {
        return binding->alias;
    }
    return join_link(w, binding, alias_of_row(w, binding, xq_at(row->args, 0)), row->link);
}

static const char **for_each_branch(xq_writer *w, const xq_block *block)
{
    return apr_pcalloc(w->binder.pool, sizeof(char *) * (apr_size_t)xq_count(block->branches));
}

/* Written anew, a sub-query in the value would get new aliases and so another slot, and no longer match its
 * GROUP BY. */
static const char *inner_reference(xq_writer *w, xq_block *block, const xq_expr *inner)
{
    const void *address = inner;
    const char *reference;
    const char **sql;

    block->inners = block->inners ? block->inners : apr_hash_make(w->binder.pool);
    if ((reference = apr_hash_get(block->inners, &address, sizeof address))) {
        return reference;
    }
    sql = for_each_branch(w, block);
    XQ_EACH (const xq_scope, branch, block->branches) {
        sql[branch_index] = xq_expr_sql(w, branch, xq_at(inner->args, branch_index));
    }
    reference = xq_export(w, block, inner->type, xq_collation_of(inner), sql)->reference;
    apr_hash_set(block->inners, apr_pmemdup(w->binder.pool, &address, sizeof address), sizeof address,
                 reference);
    return reference;
}

/* The SQL for `expr` in the scope that has its source. */
static const char *at_home(xq_writer *w, xq_binding *binding, const xq_expr *expr)
{
    apr_pool_t *pool = w->binder.pool;

    if (expr->kind == XQ_EXPR_COLUMN) {
        return column_sql(w, alias_of_row(w, binding, xq_at(expr->args, 0)), expr->column);
    }
    if (expr->kind == XQ_EXPR_ELEMENT && expr->type->element) {
        return converted(w, apr_pstrcat(pool, binding->alias, ".element", NULL), expr->type, expr->type->sql);
    }
    if (expr->kind != XQ_EXPR_INNER) {
        return apr_pstrcat(pool, binding->alias, expr->kind == XQ_EXPR_ELEMENT ? ".element" : ".place", NULL);
    }
    return inner_reference(w, binding->block, expr);
}

/* Pass out a value that not every branch has. Its slot may hold something else for the others. */
static const char *export_from_some(xq_writer *w, xq_block *block, const xq_expr *expr, const char **sql)
{
    const char *reference = xq_export(w, block, expr->type, xq_collation_of(expr), sql)->reference;
    const char **numbers;
    xq_buffer having = xq_buffer_make(w->binder.pool);

    if (w->branch_known) {
        return reference;
    }
    numbers = for_each_branch(w, block);
    for (int i = 0; i < xq_count(block->branches); i++) {
        numbers[i] = apr_itoa(w->binder.pool, i);
        if (sql[i]) {
            xq_put(&having, having.length ? ", " : "");
            xq_put(&having, numbers[i]);
        }
    }
    return apr_psprintf(w->binder.pool, "CASE WHEN %s IN (%s) THEN %s END",
                        xq_export(w, block, &xq_type_int4, (xq_collation){0}, numbers)->reference,
                        xq_buffer_text(&having), reference);
}

static const char *look_within(xq_writer *w, const xq_scope *scope, const xq_source *source,
                               const xq_expr *expr);

static const char *look_in_block(xq_writer *w, xq_block *block, const xq_source *source, const xq_expr *expr)
{
    const char **sql = NULL;
    int found = 0;

    XQ_EACH (const xq_scope, branch, block->branches) {
        const char *inside = look_within(w, branch, source, expr);

        if (inside) {
            sql = sql ? sql : for_each_branch(w, block);
            sql[branch_index] = inside;
            found++;
        }
    }
    if (found == 0) {
        return NULL;
    }
    return found < xq_count(block->branches)
               ? export_from_some(w, block, expr, sql)
               : xq_export(w, block, expr->type, xq_collation_of(expr), sql)->reference;
}

/* The SQL for `expr` in `scope`, if its source is there or nested there; else NULL. */
static const char *look_within(xq_writer *w, const xq_scope *scope, const xq_source *source,
                               const xq_expr *expr)
{
    XQ_EACH (xq_binding, binding, scope->bindings) {
        if (binding->source == source) {
            return at_home(w, binding, expr);
        }
    }
    XQ_EACH (const xq_binding, binding, scope->bindings) {
        const char *sql =
            binding->block && !binding->parent ? look_in_block(w, binding->block, source, expr) : NULL;

        if (sql) {
            return sql;
        }
    }
    return NULL;
}

const char *xq_reference(xq_writer *w, const xq_scope *scope, const xq_expr *expr)
{
    const xq_expr *root = expr;

    while (!root->source) {
        root = xq_at(root->args, 0);
    }
    for (; scope; scope = scope->outer) {
        const char *sql = look_within(w, scope, root->source, expr);

        if (sql) {
            return sql;
        }
    }
    xq_error_set(w->binder.error, XQ_ERR_INTERNAL, "An expression is used outside its query");
    return "NULL";
}
