/*
 * An aggregation as a table: a row for each innermost group.
 *
 * A chain of GROUP BYs is one pass, whose tuples have every level's key and values. So the table is only a
 * choice among a tuple's fields, under names.
 */
#include "lang/tql/internal.h"

#include <apr_strings.h>

static xq_verdict show_value(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    (void)scratch;
    (void)error;
    *value = xq_tql_shown_value(field->data, *value);
    return XQ_KEEP;
}

static xq_field *add_column(xq_field *row, const xq_field *tuple, const xq_tql_cell *cell, const char *name)
{
    xq_field *column = apr_pmemdup(row->fields->pool, xq_at(tuple->fields, cell->index), sizeof *column);

    column->name = name;
    xq_field_add(row, column);
    return column;
}

static bool refuse(xq_binder *b, const char *what)
{
    return xq_fail_code(b->error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION,
                        "an aggregation with %s makes no table; leave aggregation=table out, or ask for JSON",
                        what);
}

/* Set `*groups` to a level's one GROUP BY, or NULL. */
static bool find_groups(xq_binder *b, const xq_tql_level *level, const xq_tql_entry **groups)
{
    *groups = NULL;
    XQ_EACH (const xq_tql_entry, entry, level->entries) {
        if (entry->kind == XQ_TQL_LISTING) {
            return refuse(b, "Entities");
        }
        if (entry->kind == XQ_TQL_GROUPS && (*groups || entry->filter)) {
            return refuse(b, entry->filter ? "a GROUP BY inside FACETED" : "two GROUP BYs side by side");
        }
        *groups = entry->kind == XQ_TQL_GROUPS ? entry : *groups;
    }
    return true;
}

/* A value's name is its path from `owner`, which may be NULL: `Faceted.Missed.COUNT`. */
static void add_values(xq_field *row, const xq_field *tuple, const xq_tql_level *level, const char *owner)
{
    apr_pool_t *pool = row->fields->pool;
    xq_list *prefixes = XQ_LIST(pool, owner ? apr_pstrcat(pool, owner, ".", NULL) : "");

    XQ_EACH (const xq_tql_entry, entry, level->entries) {
        const char *prefix = xq_at(prefixes, xq_count(prefixes) - 1);

        if (entry->kind == XQ_TQL_OPEN) {
            xq_push(prefixes, apr_pstrcat(pool, prefix, entry->name, ".", NULL));
        }
        else if (entry->kind == XQ_TQL_CLOSE) {
            apr_array_pop(prefixes);
        }
        else if (entry->kind == XQ_TQL_VALUE) {
            xq_field *column =
                add_column(row, tuple, &entry->cell, apr_pstrcat(pool, prefix, entry->name, NULL));

            column->hook = show_value;
            column->data = (void *)entry;
        }
    }
}

const xq_field *xq_tql_table(xq_binder *b, const xq_tql_level *outline, const xq_field *tuples)
{
    xq_field *row = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_list *names = xq_list_new(b->pool);
    const char *owner = "Results";
    const xq_tql_entry *groups;

    for (const xq_tql_level *level = outline; level; level = groups ? groups->level : NULL) {
        if (!find_groups(b, level, &groups)) {
            return NULL;
        }
        /* An outer level's values are on each of its rows, so their names say whose they are. */
        add_values(row, tuples->item, level, groups ? owner : NULL);
        if (groups) {
            owner = groups->name;
            add_column(row, tuples->item, &groups->level->label, owner);
        }
    }
    XQ_EACH (const xq_field, column, row->fields) {
        xq_push(names, column->name);
    }
    xq_number_repeats(names);
    XQ_EACH (xq_field, column, row->fields) {
        column->name = xq_at(names, column_index);
    }
    return xq_field_list(b->pool, NULL, tuples->select, row);
}
