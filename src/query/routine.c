/* Sources whose rows come from a sub-select that stands in for a table. */
#include "query/routine.h"

#include "query/literal.h"
#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>
#include <assert.h>

/* A name may hold the `$` that marks an argument of a template. */
static void put_name(xq_buffer *sql, const char *name)
{
    for (; *name; name++) {
        xq_put_if(sql, *name == '$', "$");
        xq_put_char(sql, *name);
    }
}

static void put_cast(xq_buffer *sql, const char *type)
{
    if (type) {
        xq_put(sql, "::");
        put_name(sql, type);
    }
}

/* The place of the last argument that a call passes and that has no name, or -1. */
static int last_positional(const xq_list *arguments, const xq_list *values)
{
    int last = -1;

    XQ_EACH (const xq_argument, argument, arguments) {
        last = xq_at(values, argument_index) && !argument->sql ? argument_index : last;
    }
    return last;
}

/* Each argument has its declared type and, if possible, its name. So no other overload can take the call. */
const xq_expr *xq_routine_call(xq_binder *b, const xq_routine *routine, const xq_list *args)
{
    bool is_procedure = routine->stored->is_procedure;
    const xq_list *arguments = is_procedure ? routine->stored->arguments : routine->parameters;
    xq_list *values = xq_list_new(b->pool);
    xq_list *passed = xq_list_new(b->pool);
    xq_buffer sql = xq_buffer_make(b->pool);
    int positional;

    assert(xq_count(args) == xq_count(routine->parameters));
    XQ_EACH (const xq_argument, argument, arguments) {
        xq_push(values, argument->is_input ? xq_at(args, xq_index_of(routine->parameters, argument))
                                           : xq_null(b, argument->type));
    }
    positional = last_positional(arguments, values);
    put_name(&sql, routine->sql);
    xq_put_char(&sql, '(');
    XQ_EACH (const xq_argument, argument, arguments) {
        const xq_expr *value = xq_at(values, argument_index);

        if (!value && (!argument->has_default || argument_index < positional)) {
            return xq_fail_detail(b->error, XQ_ERR_INPUT, "Missing parameter", "%s needs %s",
                                  routine->name.exact, argument->name);
        }
        if (value) {
            xq_put_if(&sql, xq_count(passed) > 0, ", ");
            xq_put_if(&sql, argument->is_variadic, "VARIADIC ");
            if (argument_index > positional) {
                put_name(&sql, argument->sql);
                xq_put(&sql, " => ");
            }
            xq_push(passed, xq_cast(b, value, argument->type));
            xq_printf(&sql, "$%d", xq_count(passed));
            put_cast(&sql, argument->declared);
        }
    }
    xq_put_char(&sql, ')');
    return xq_with_nullable(xq_sql(b, &xq_type_untyped, xq_buffer_text(&sql), passed), true);
}

static const xq_expr *from_sql(xq_binder *b, xq_select *select, const xq_table *table, const char *sql,
                               const xq_list *args)
{
    const xq_expr *call = xq_sql(b, &xq_type_untyped, sql, args);
    const xq_expr *row = call ? xq_from_table(b, select, table) : NULL;

    if (row) {
        ((xq_source *)row->source)->call = call;
    }
    return row;
}

/* A function's rows count as the table's own, and not as those of one that inherits from it. */
static const char *heir_sql(apr_pool_t *pool, const xq_table *table)
{
    return table->heir ? apr_psprintf(pool, ", %u::oid AS %s", table->oid, table->heir->sql) : "";
}

static const char *rows_sql(apr_pool_t *pool, const xq_routine *routine)
{
    xq_buffer names = xq_buffer_make(pool);

    if (routine->result == XQ_RETURNS_ROWS) {
        return apr_psprintf(pool, "(SELECT f.*%s FROM $1 f WHERE NOT ROW(f.*) IS NULL)",
                            heir_sql(pool, routine->table));
    }
    /* In FROM, a lone value of a composite type would be spread over several columns. */
    if (xq_count(routine->table->columns) <= 1) {
        return "(SELECT c1, row_number() OVER () AS place FROM (SELECT $1 AS c1 OFFSET 0) f)";
    }
    XQ_EACH (const xq_column, column, routine->table->columns) {
        xq_printf(&names, "%s, ", column->sql);
    }
    return apr_psprintf(pool, "(SELECT * FROM $1 WITH ORDINALITY f(%splace))", xq_buffer_text(&names));
}

const xq_expr *xq_from_routine(xq_binder *b, xq_select *select, const xq_routine *routine,
                               const xq_list *args)
{
    assert(!routine->stored->is_procedure);
    return from_sql(b, select, routine->table, rows_sql(b->pool, routine),
                    XQ_LIST(b->pool, xq_routine_call(b, routine, args)));
}

/* `casts`, if there is such a list, has for each column NULL, or the type that its texts were printed from.
 */
static const xq_expr *from_columns(xq_binder *b, xq_select *select, const xq_table *table,
                                   const xq_list *columns, const xq_list *casts, int count)
{
    xq_list *args = xq_list_new(b->pool);
    xq_buffer sql = xq_buffer_make(b->pool);

    xq_put(&sql, "(SELECT ");
    XQ_EACH (const xq_column, column, table->columns) {
        const char *cast = casts ? xq_at(casts, column_index) : NULL;

        /* There are no arrays of arrays. */
        cast = !cast && column->type->element ? column->type->sql : cast;
        xq_push(args,
                xq_array_of_texts(b, cast ? &xq_type_text : column->type, xq_at(columns, column_index)));
        xq_printf(&sql, "unnest($%d)", xq_count(args));
        put_cast(&sql, cast);
        xq_put(&sql, " AS ");
        put_name(&sql, column->sql);
        xq_put(&sql, ", ");
    }
    xq_push(args, xq_literal(b, &xq_type_int8, apr_itoa(b->pool, count)));
    xq_printf(&sql, "generate_series(1, $%d) AS %s%s)", xq_count(args), table->oid ? "\" place\"" : "place",
              heir_sql(b->pool, table));
    return from_sql(b, select, table, xq_buffer_text(&sql), args);
}

const xq_expr *xq_from_results(xq_binder *b, xq_select *select, const xq_routine *routine,
                               const xq_list *rows)
{
    xq_list *columns = xq_list_of_lists(b->pool, xq_count(routine->table->columns));
    xq_list *casts = routine->stored->is_procedure ? xq_list_new(b->pool) : NULL;

    XQ_EACH (const xq_argument, output, casts ? routine->outputs : NULL) {
        xq_push(casts, output->declared);
    }
    XQ_EACH (const xq_list, row, rows) {
        XQ_EACH (xq_list, texts, columns) {
            xq_push(texts, xq_at(row, texts_index));
        }
    }
    return from_columns(b, select, routine->table, columns, casts, xq_count(rows));
}

static const xq_column *new_column(apr_pool_t *pool, const xq_table *table, const char *sql,
                                   const xq_type *type)
{
    return apr_pmemdup(pool, &(xq_column){.table = table, .sql = sql, .type = type}, sizeof(xq_column));
}

const xq_list *xq_from_texts(xq_binder *b, xq_select *select, const xq_list *types, const xq_list *columns)
{
    xq_table *table = XQ_NEW(b->pool, xq_table);
    xq_list *values = xq_list_new(b->pool);
    const xq_expr *row;

    assert(xq_count(types) > 0 && xq_count(types) == xq_count(columns));
    *table = (xq_table){.columns = xq_list_new(b->pool), .row_type = {.kind = XQ_ROW, .table = table}};
    XQ_EACH (const xq_type, type, types) {
        xq_push(table->columns,
                new_column(b->pool, table, apr_psprintf(b->pool, "c%d", type_index + 1), type));
    }
    row = from_columns(b, select, table, columns, NULL, xq_count(xq_at(columns, 0)));
    XQ_EACH (const xq_column, column, table->columns) {
        xq_push(values, xq_column_of(b, row, column));
    }
    xq_push(values, xq_column_of(b, row, new_column(b->pool, table, "place", &xq_type_int8)));
    return values;
}
