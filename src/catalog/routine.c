/* Choosing the routines that a location sees. */
#include "catalog/routine.h"

#include "base/text.h"
#include "catalog/internal.h"

#include <apr_strings.h>

static bool is_named_by(const xq_list *patterns, xq_name schema, xq_name name)
{
    return xq_is_listed(patterns, &(xq_table){.schema = schema, .name = name}, NULL);
}

static void leave_out(const xq_builder *b, const xq_stored_routine *stored, const char *reason)
{
    xq_add_finding(b->catalog, XQ_FINDING_WARNING, "XQueryRoutine leaves out %s: %s", stored->signature,
                   reason);
}

static const char *qualified(apr_pool_t *pool, const xq_stored_routine *stored)
{
    xq_buffer sql = xq_buffer_make(pool);

    xq_put_quoted(&sql, stored->schema, strlen(stored->schema), '"');
    xq_put_char(&sql, '.');
    xq_put_quoted(&sql, stored->name, strlen(stored->name), '"');
    return xq_buffer_text(&sql);
}

static void make_result_table(apr_pool_t *pool, xq_routine *routine)
{
    xq_table *table = XQ_NEW(pool, xq_table);
    xq_column *place = XQ_NEW(pool, xq_column);

    *table = (xq_table){.schema = routine->schema,
                        .name = routine->name,
                        .pascal = xq_name_title(pool, routine->name.exact, ""),
                        .columns = xq_list_new(pool),
                        .links = xq_list_new(pool),
                        .row_type = {.kind = XQ_ROW, .table = table}};
    XQ_EACH (const xq_argument, output, routine->outputs) {
        xq_column *column = XQ_NEW(pool, xq_column);

        *column = (xq_column){.name = xq_name_make(pool, output->name),
                              .table = table,
                              .sql = apr_psprintf(pool, "c%d", output_index + 1),
                              .type = output->type,
                              .read_as = output->declared ? output->type->sql : NULL};
        xq_push(table->columns, column);
    }
    *place = (xq_column){.table = table, .sql = "place", .type = &xq_type_int8, .not_null = true};
    routine->table = table;
    routine->place = place;
}

/* NULL if it is left out. */
static xq_routine *make_routine(const xq_builder *b, const xq_stored_routine *stored, xq_routine model)
{
    xq_list *outputs = stored->value ? XQ_LIST(b->pool, stored->value) : xq_list_new(b->pool);

    if (stored->flaw || (stored->relation && !xq_made_from(b, stored->relation))) {
        leave_out(b, stored, stored->flaw ? stored->flaw : "it returns rows of a table that is not exposed");
        return NULL;
    }
    model.sql = qualified(b->pool, stored);
    model.parameters = xq_list_new(b->pool);
    XQ_EACH (const xq_argument, argument, stored->arguments) {
        if (argument->is_input) {
            xq_push(model.parameters, argument);
        }
        if (argument->is_output) {
            xq_push(outputs, argument);
        }
    }
    if (stored->relation) {
        model.result = XQ_RETURNS_ROWS;
        model.table = xq_made_from(b, stored->relation);
    }
    else {
        model.result = stored->value ? XQ_RETURNS_VALUE : XQ_RETURNS_COLUMNS;
        model.result = xq_count(outputs) > 0 ? model.result : XQ_RETURNS_NOTHING;
        model.outputs = outputs;
        make_result_table(b->pool, &model);
    }
    model.is_function = !stored->is_procedure && !stored->is_volatile && model.result != XQ_RETURNS_NOTHING;
    return apr_pmemdup(b->pool, &model, sizeof model);
}

/* Whether `other` has each parameter that `one` needs. */
static bool covers(const xq_routine *other, const xq_routine *one)
{
    XQ_EACH (const xq_argument, needed, one->parameters) {
        bool is_there = needed->has_default;

        XQ_EACH (const xq_argument, parameter, other->parameters) {
            is_there |= strcmp(parameter->name, needed->name) == 0;
        }
        if (!is_there) {
            return false;
        }
    }
    return true;
}

static bool are_alike(const xq_list *arguments, const xq_list *others, bool in_name)
{
    bool alike = xq_count(arguments) == xq_count(others);

    XQ_EACH (const xq_argument, one, alike ? arguments : NULL) {
        const xq_argument *other = xq_at(others, one_index);

        alike &= xq_type_is(one->type, other->type) && (!in_name || strcmp(one->name, other->name) == 0);
    }
    return alike;
}

/* OData's rules for overloads, and PostgreSQL's that a call must fit only one. */
static bool can_overload(const xq_routine *one, const xq_routine *other)
{
    return one->is_function && other->is_function && one->result == other->result
           && one->stored->returns_set == other->stored->returns_set
           && (one->result == XQ_RETURNS_ROWS ? one->table == other->table
                                              : are_alike(one->outputs, other->outputs, true))
           && !(covers(one, other) && covers(other, one))
           && !are_alike(one->parameters, other->parameters, false);
}

static void add_distinct(const xq_builder *b, const xq_list *overloads)
{
    XQ_EACH (const xq_routine, routine, overloads) {
        bool is_distinct = true;

        XQ_EACH (const xq_routine, other, overloads) {
            is_distinct &= other == routine || can_overload(routine, other);
        }
        if (is_distinct) {
            xq_push(b->catalog->routines, routine);
        }
        else {
            leave_out(b, routine->stored, "OData cannot tell it from another of its name");
        }
    }
}

static void check_patterns(const xq_builder *b, const xq_list *named)
{
    XQ_EACH (const xq_pattern, pattern, b->rules->routines) {
        const xq_list *alone = XQ_LIST(b->pool, pattern);
        bool is_used = false;

        XQ_EACH (const xq_routine, routine, named) {
            is_used = is_used || is_named_by(alone, routine->schema, routine->name);
        }
        if (!is_used) {
            xq_note_idle_pattern(b->catalog, "XQueryRoutine", pattern);
        }
    }
}

void xq_add_routines(const xq_builder *b)
{
    xq_list *named = xq_list_new(b->pool);
    xq_list *overloads = xq_list_new(b->pool);

    b->catalog->routines = xq_list_new(b->pool);
    XQ_EACH (const xq_stored_routine, stored, b->rules->routines ? b->catalog->schema->routines : NULL) {
        xq_routine model = {.schema = xq_name_make(b->pool, stored->schema),
                            .name = xq_name_make(b->pool, stored->name),
                            .stored = stored};
        const xq_routine *routine;

        if (!is_named_by(b->rules->routines, model.schema, model.name)) {
            continue;
        }
        xq_push(named, apr_pmemdup(b->pool, &model, sizeof model));
        if (!(routine = make_routine(b, stored, model))) {
            continue;
        }
        if (xq_count(overloads) > 0 && strcmp(((xq_routine *)xq_at(overloads, 0))->sql, routine->sql) != 0) {
            add_distinct(b, overloads);
            apr_array_clear(overloads);
        }
        xq_push(overloads, routine);
    }
    add_distinct(b, overloads);
    check_patterns(b, named);
}
