/* Steps, and derived rows. */
#include "query/member.h"

#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <assert.h>

const xq_expr *xq_step(xq_binder *b, const xq_expr *row, const xq_member *member)
{
    return member->column ? xq_column_of(b, row, member->column) : xq_follow(b, row, member->link);
}

const xq_expr *xq_open(xq_binder *b, xq_select *select, const xq_expr *row, const xq_member *member)
{
    if (member->link) {
        return xq_from_link(b, select, row, member->link);
    }
    assert(member->column->type->kind == XQ_ARRAY);
    return xq_from_array(b, select, xq_step(b, row, member), NULL);
}

const xq_expr *xq_derive(xq_binder *b, xq_select *select, const xq_select *inner, const char *name,
                         const xq_list *names, const xq_list *values)
{
    const xq_source *source = xq_from_selects(b, select, XQ_LIST(b->pool, inner));
    xq_table *table = XQ_NEW(b->pool, xq_table);
    xq_list *args = xq_list_new(b->pool);

    assert(xq_count(names) == xq_count(values));
    *table = (xq_table){.name = xq_name_make(b->pool, name),
                        .pascal = name,
                        .columns = xq_list_new(b->pool),
                        .row_type = {.kind = XQ_ROW, .table = table}};
    XQ_EACH (const xq_expr, value, values) {
        const xq_expr *passed = xq_inner(b, source, XQ_LIST(b->pool, value));
        xq_column *column = XQ_NEW(b->pool, xq_column);

        if (!passed) {
            return NULL;
        }
        *column = (xq_column){.name = xq_name_make(b->pool, xq_at(names, value_index)),
                              .table = table,
                              .type = passed->type,
                              .not_null = !passed->nullable};
        xq_push(table->columns, column);
        xq_push(args, passed);
    }
    return xq_with_nullable(xq_expr_make(b, XQ_EXPR_DERIVED, &table->row_type, args), false);
}
