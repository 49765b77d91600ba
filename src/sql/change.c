/* INSERT, UPDATE, DELETE and row locks. Their expressions are written as a query's are. */
#include "sql/translate.h"

#include "sql/writer.h"

/* The parts of one statement. All expressions are written first, since any of them may add a join. */
typedef struct {
    xq_scope *scope;
    const xq_binding *target;
    const char *columns; /* of an insert */
    const char *values;  /* for an update, with their columns */
    const char *results;
} parts;

static const xq_binding *binding_of(const xq_scope *scope, const xq_expr *row)
{
    XQ_EACH (const xq_binding, binding, scope->bindings) {
        if (row && binding->source == row->source) {
            return binding;
        }
    }
    return NULL;
}

static parts write_parts(xq_writer *w, const xq_change *change)
{
    xq_scope *scope = xq_open_scope(w, NULL, change->select, NULL);
    xq_buffer columns = xq_buffer_make(w->binder.pool);
    xq_buffer values = columns;
    xq_buffer results = columns;

    XQ_EACH (const xq_assignment, assignment, change->assignments) {
        xq_put(&columns, assignment_index ? ", " : " (");
        xq_put(&columns, assignment->column->sql);
        xq_put(&values, assignment_index ? ", " : "");
        if (change->action == XQ_UPDATE) {
            xq_printf(&values, "%s = ", assignment->column->sql);
        }
        xq_put_expr(w, &values, scope, assignment->value);
    }
    xq_put(&columns, columns.length ? ")" : "");
    XQ_EACH (const xq_expr, result, change->results) {
        xq_put(&results, result_index ? ", " : "");
        xq_put_expr(w, &results, scope, result);
    }
    return (parts){scope, binding_of(scope, change->row), xq_buffer_text(&columns), xq_buffer_text(&values),
                   xq_buffer_text(&results)};
}

/* Everything after the statement's head: its other tables, after `keyword`, and its filters. */
static void put_rest(xq_buffer *out, const parts *p, const char *keyword)
{
    XQ_EACH (const xq_binding, binding, p->scope->bindings) {
        if (binding != p->target) {
            xq_put(out, keyword);
            xq_put_bytes(out, binding->sql.data, binding->sql.length);
            keyword = ", ";
        }
    }
    xq_put_bytes(out, p->scope->clauses.data, p->scope->clauses.length);
}

static void put_write(xq_buffer *out, xq_action action, const parts *p)
{
    const char *table = p->target->source->table->sql;

    if (action == XQ_INSERT) {
        xq_printf(out, "INSERT INTO %s AS %s%s SELECT %s", table, p->target->alias, p->columns, p->values);
    }
    else if (action == XQ_UPDATE) {
        xq_printf(out, "UPDATE %s %s SET %s", table, p->target->alias, p->values);
    }
    else {
        xq_printf(out, "DELETE FROM %s %s", table, p->target->alias);
    }
    put_rest(out, p, action == XQ_DELETE ? " USING " : " FROM ");
}

const xq_statement *xq_translate_change(apr_pool_t *pool, const xq_change *change, apr_hash_t *parameters,
                                        xq_error *error)
{
    xq_writer w = xq_writer_make(pool, parameters, error);
    parts p = write_parts(&w, change);
    xq_buffer out = xq_buffer_make(pool);

    if (change->procedure) {
        xq_put(&out, "CALL ");
        xq_put_expr(&w, &out, p.scope, change->procedure);
    }
    else if (change->action == XQ_LOOK) {
        xq_put_scope(&w, &out, p.scope, p.results);
    }
    else if (!p.target || (change->action != XQ_LOCK && p.target->joins)) {
        return xq_fail(error, XQ_ERR_INTERNAL, "A change has no row of its own");
    }
    else if (change->action == XQ_LOCK) {
        /* FOR UPDATE would also hold up every insert of a row that links to these. */
        xq_put_scope(&w, &out, p.scope, p.results);
        xq_printf(&out, " FOR NO KEY UPDATE OF %s", p.target->alias);
    }
    else {
        put_write(&out, change->action, &p);
        xq_put_if(&out, *p.results != '\0', " RETURNING ");
        xq_put(&out, p.results);
    }
    xq_share_out_growth(&w);
    w.statement->sql = xq_buffer_text(&out);
    return xq_failed(error) ? NULL : w.statement;
}
