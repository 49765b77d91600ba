/* TQL's paths, and sorting by them. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/tql/tql.h"

bool xq_tql_find_step(xq_binder *b, const xq_table *table, const xq_node *path, int *at,
                      xq_entity_field *field)
{
    const xq_node *name = xq_child(path, (*at)++);

    if (*at == xq_count(path->children)) {
        return xq_entity_find(b, table, name->text, name->offset, field);
    }
    XQ_EACH (const xq_column, column, table->columns) {
        if (*at == 1 && strcmp(column->name.exact, path->text) == 0) {
            *at = xq_count(path->children);
            return xq_entity_find(b, table, path->text, name->offset, field);
        }
    }
    return xq_entity_find_link(b, table, name->text, name->offset, field);
}

static const xq_expr *value_in(xq_binder *b, const xq_expr *row, const xq_node *path, xq_entity_role *role)
{
    xq_entity_field field = {0};

    for (int at = 0; row && at < xq_count(path->children);) {
        row = xq_tql_find_step(b, row->type->table, path, &at, &field) ? xq_entity_value_of(b, row, &field)
                                                                       : NULL;
    }
    *role = row ? field.role : *role;
    return row;
}

const xq_list *xq_tql_path_values(xq_rows *rows, const xq_node *path, xq_entity_role *role)
{
    xq_list *values = xq_list_new(rows->b->pool);

    *role = XQ_ROLE_VALUE;
    XQ_EACH (const xq_entity, entity, rows->entities) {
        xq_push(values, value_in(rows->b, entity->row, path, role));
        if (!xq_rows_tolerate_missing(rows, path)) {
            return NULL;
        }
    }
    return xq_rows_check(rows) ? values : NULL;
}

bool xq_tql_names_column(const xq_rows *rows, const xq_node *path)
{
    xq_binder *trial = XQ_TRIAL(rows->b);
    XQ_EACH (const xq_entity, entity, rows->entities) {
        xq_entity_role role = XQ_ROLE_LINK;

        if (value_in(trial, entity->row, path, &role) && role == XQ_ROLE_VALUE) {
            return true;
        }
    }
    return false;
}

bool xq_tql_order(xq_rows *rows, const xq_tql *tql, xq_list *order)
{
    const xq_list *keys = tql->order ? tql->order->children : NULL;

    XQ_EACH (const xq_node, key, keys) {
        const xq_node *path = xq_child(key, 0);
        xq_entity_role role;
        const xq_list *values = xq_tql_path_values(rows, path, &role);

        if (!values || !xq_rows_order_by(rows, order, path->text, values, xq_text_is(key->text, "DESC"))) {
            xq_error_locate(rows->b->error, key->offset);
            return false;
        }
    }
    return true;
}
