/* What a name means in an entity. */
#include "lang/entity/entity.h"

#include "base/text.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"

/* The role of `name` if it is spelled as `id` or `entity_type`; else XQ_ROLE_VALUE. */
static xq_entity_role built_in_role(const xq_table *table, const char *name, const char *id,
                                    const char *entity_type)
{
    if (table->identity && strcmp(name, id) == 0) {
        return XQ_ROLE_ID;
    }
    return strcmp(name, entity_type) == 0 ? XQ_ROLE_ENTITY_TYPE : XQ_ROLE_VALUE;
}

bool xq_entity_find(xq_binder *b, const xq_table *table, const char *name, int offset, xq_entity_field *field)
{
    xq_member *member = &field->member;

    *field =
        (xq_entity_field){built_in_role(table, name, "Id", "EntityType"), .name = name, .offset = offset};
    if (xq_find_member(b, table, name, XQ_LOOSELY, member)) {
        if (field->role == XQ_ROLE_VALUE
            || (member->column && xq_text_is(member->column->name.exact, name))) {
            field->role = member->column ? XQ_ROLE_VALUE : XQ_ROLE_LINK;
        }
        else {
            *member = (xq_member){0};
        }
        return true;
    }
    field->role = built_in_role(table, xq_name_loose(b->pool, name), "id", "entitytype");
    if (field->role != XQ_ROLE_VALUE) {
        return true;
    }
    xq_bind_member(b, table, name, XQ_LOOSELY, member);
    xq_error_locate(b->error, offset);
    return false;
}

bool xq_entity_find_link(xq_binder *b, const xq_table *table, const char *name, int offset,
                         xq_entity_field *field)
{
    if (!xq_entity_find(b, table, name, offset, field)) {
        return false;
    }
    field->role = XQ_ROLE_LINK;
    return field->member.link
           || xq_entity_at(b, offset,
                           xq_fail(b->error, XQ_ERR_TYPE, "'%s' is not a link of %s", name, table->pascal));
}

bool xq_entity_find_step(xq_binder *b, const xq_table *table, const char *name, int offset,
                         xq_entity_field *field)
{
    const xq_column *column = xq_entity_find(b, table, name, offset, field) ? field->member.column : NULL;

    return (column && !field->member.link && (xq_has_members(column->type) || xq_has_elements(column->type)))
           || (!xq_failed(b->error) && xq_entity_find_link(b, table, name, offset, field));
}

static const xq_expr *entity_type_of(xq_binder *b, const xq_expr *row)
{
    const xq_expr *name = xq_literal(b, &xq_type_text, xq_entity_type(b->pool, row->type->table));

    return row->nullable ? xq_if(b, xq_row_exists(b, row), name, xq_null(b, &xq_type_text)) : name;
}

const xq_expr *xq_entity_value_of(xq_binder *b, const xq_expr *row, const xq_entity_field *field)
{
    switch (field->role) {
    case XQ_ROLE_VALUE:
        return xq_step(b, row, &field->member);
    case XQ_ROLE_ID:
        return row;
    case XQ_ROLE_ENTITY_TYPE:
        return entity_type_of(b, row);
    default:
        return field->member.link->plural
                   ? xq_entity_at(b, field->offset,
                                  xq_fail(b->error, XQ_ERR_TYPE,
                                          "'%s' leads to many rows, where one is needed", field->name))
                   : xq_follow(b, row, field->member.link);
    }
}
