/* TQL's paths, and sorting by them. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/tql/tql.h"
#include "query/inside.h"
#include "query/select.h"

#include <apr_strings.h>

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
    return xq_entity_find_step(b, table, name->text, name->offset, field);
}

const xq_expr *xq_tql_inside(xq_binder *b, const xq_expr *value, const xq_node *name)
{
    if (value && value->type->element) {
        return xq_entity_at(
            b, name->offset,
            xq_fail(b->error, XQ_ERR_TYPE, "an array has many '%s', where one is needed", name->text));
    }
    return xq_entity_at(b, name->offset, xq_inside(b, value, name->text));
}

/* The row of the to-many `link` from `from`, or else its element, that a path's first `count` names mean. */
static const xq_expr *open_many(xq_binder *b, xq_tql_linked *linked, const xq_node *path, int count,
                                const xq_expr *from, const xq_link *link)
{
    const char *start = "";
    int known;

    for (int i = 0; i < count; i++) {
        start = apr_pstrcat(b->pool, start, xq_name_loose(b->pool, xq_child(path, i)->text), ".", NULL);
    }
    if ((known = xq_index_of_text(linked->paths, start)) >= 0) {
        return xq_at(linked->rows, known);
    }
    XQ_EACH (const char, earlier, linked->paths) {
        if (strncmp(start, earlier, strlen(earlier)) != 0) {
            return xq_entity_at(
                b, path->offset,
                xq_fail(b->error, XQ_ERR_TYPE, "an aggregate cannot be over two separate to-many links"));
        }
    }
    xq_push(linked->paths, start);
    xq_push(linked->rows, link ? xq_from_link(b, linked->select, from, link)
                               : xq_from_elements(b, linked->select, from, NULL));
    return xq_at(linked->rows, xq_count(linked->rows) - 1);
}

static const xq_expr *value_in(xq_binder *b, xq_tql_linked *linked, const xq_expr *value, const xq_node *path,
                               xq_entity_role *role)
{
    xq_entity_field field = {0};

    for (int at = 0; value && at < xq_count(path->children);) {
        if (!value->type->table) {
            value = xq_tql_inside(b, value, xq_child(path, at++));
        }
        else if (!xq_tql_find_step(b, value->type->table, path, &at, &field)) {
            return NULL;
        }
        else if (linked && field.role == XQ_ROLE_LINK && field.member.link->plural) {
            value = open_many(b, linked, path, at, value, field.member.link);
        }
        else {
            value = xq_entity_value_of(b, value, &field);
        }
        if (linked && value && value->type->element) {
            value = open_many(b, linked, path, at, value, NULL);
        }
    }
    *role = value ? field.role : *role;
    return value;
}

const xq_list *xq_tql_path_values(xq_rows *rows, const xq_node *path, xq_entity_role *role)
{
    xq_list *values = xq_list_new(rows->b->pool);

    *role = XQ_ROLE_VALUE;
    XQ_EACH (const xq_entity, entity, rows->entities) {
        xq_push(values, value_in(rows->b, rows->linked, entity->row, path, role));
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
        xq_tql_linked unused = xq_tql_linked_make(trial->pool);

        if (value_in(trial, rows->linked ? &unused : NULL, entity->row, path, &role)
            && role == XQ_ROLE_VALUE) {
            return true;
        }
    }
    return false;
}

bool xq_tql_path_opens(const xq_rows *rows, const xq_node *path)
{
    xq_tql_linked linked = xq_tql_linked_make(rows->b->pool);
    xq_entity_role role = XQ_ROLE_VALUE;

    XQ_EACH (const xq_entity, entity, rows->entities) {
        if (xq_count(linked.rows) == 0) {
            value_in(XQ_TRIAL(rows->b), &linked, entity->row, path, &role);
        }
    }
    return xq_count(linked.rows) > 0;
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
