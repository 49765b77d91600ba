/* Objects, and where their properties lead. */
#include "lang/mql/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/function/function.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

static const xq_expr *is_extension(xq_binder *b, const xq_expr *property)
{
    return xq_is_not_null(b, xq_mql_cell_of(b, property, XQ_MQL_AT_URI));
}

bool xq_mql_from_type(xq_mql_lowering *l, xq_select *select, const xq_mql_type *type, xq_mql_object *object)
{
    xq_mql_family family = xq_mql_wider_family(type->family);

    *object = (xq_mql_object){.type = type};
    if (type->table) {
        object->row = xq_from_table(l->b, select, type->table);
        return true;
    }
    if (!l->schema[family]) {
        l->schema[family] = xq_mql_schema_objects(l->m, family);
    }
    object->row = xq_from_array(l->b, select, l->schema[family], NULL);
    return object->row && (type->family == family || xq_where(l->b, select, is_extension(l->b, object->row)));
}

const xq_expr *xq_mql_identity(xq_binder *b, const xq_mql_object *object)
{
    return !object->row || object->type->table
               ? object->row
               : XQ_MQL_CALL(b, "by_bytes", xq_mql_cell_of(b, object->row, XQ_MQL_AT_ID));
}

static xq_mql_value id_value(const xq_expr *expr)
{
    return (xq_mql_value){.kind = XQ_MQL_ID_VALUE, .expr = expr};
}

static const xq_expr *name_of(xq_binder *b, const xq_mql_object *object)
{
    const xq_column *column = object->type->name;
    const xq_expr *name;

    if (!column) {
        return object->type->table ? xq_null(b, &xq_type_text)
                                   : xq_mql_cell_of(b, object->row, XQ_MQL_AT_NAME);
    }
    name = xq_column_of(b, object->row, column);
    if (!object->is_untyped) {
        return name;
    }
    /* The names of all tables are sorted together, so they need one type and one collation. */
    return XQ_MQL_CALL(b, "by_default_collation", name->type->kind == XQ_TEXT ? name : xq_text_form(b, name));
}

static xq_mql_value own_value(xq_binder *b, const xq_mql_object *object, xq_mql_property_kind kind)
{
    xq_mql_value value;

    if (kind == XQ_MQL_TYPE_LINK) {
        return xq_mql_constant_id(b, object->type->id);
    }
    if (kind == XQ_MQL_NAME) {
        return xq_mql_value_of(name_of(b, object));
    }
    if (object->type->table && !object->type->table->identity) {
        return id_value(xq_null(b, &xq_type_text));
    }
    value = id_value(object->type->table ? object->row : xq_mql_cell_of(b, object->row, XQ_MQL_AT_ID));
    value.type = object->type->table ? object->type : NULL;
    value.kind = kind == XQ_MQL_GUID ? XQ_MQL_GUID_VALUE : XQ_MQL_ID_VALUE;
    return value;
}

xq_mql_value xq_mql_common_value(xq_binder *b, const xq_mql_object *object, xq_mql_property_kind kind)
{
    bool is_id = kind == XQ_MQL_ID || kind == XQ_MQL_GUID;
    xq_mql_value value = {.kind = kind == XQ_MQL_NAME ? XQ_MQL_TEXT : XQ_MQL_ID_VALUE};
    xq_list *choices;

    if (object->row || object->value) {
        return own_value(b, object, kind);
    }
    if (!object->source) {
        value.expr = xq_null(b, &xq_type_text);
        return value;
    }
    choices = xq_list_new(b->pool);
    XQ_EACH (const xq_mql_object, member, object->members) {
        value = own_value(b, member, kind);
        xq_push(choices, is_id ? apr_pmemdup(b->pool, &value, sizeof value) : (const void *)value.expr);
    }
    return is_id ? (xq_mql_value){.kind = value.kind,
                                  .expr = xq_branch_of(b, object->source),
                                  .source = object->source,
                                  .choices = choices}
                 : (xq_mql_value){.kind = value.kind, .expr = xq_inner(b, object->source, choices)};
}

static bool reach_value(xq_mql_lowering *l, xq_mql_value value, xq_mql_reach *reach)
{
    reach->value = value;
    reach->exists = xq_mql_has_value(l->b, &value);
    reach->object.type =
        apr_pmemdup(l->b->pool, &(xq_mql_type){.id = xq_mql_value_type(value.kind), .family = XQ_MQL_VALUES},
                    sizeof(xq_mql_type));
    reach->object.value = &reach->value;
    return true;
}

/* Open the select of a link's targets, which the caller then narrows. */
static bool reach_objects(xq_mql_lowering *l, const xq_mql_type *type, xq_mql_reach *reach)
{
    reach->select = xq_select_new(l->b->pool);
    if (!xq_mql_from_type(l, reach->select, type, &reach->object)) {
        return false;
    }
    reach->value = own_value(l->b, &reach->object, type->name ? XQ_MQL_NAME : XQ_MQL_ID);
    return true;
}

/* The same for the schema's objects whose `cell` is `text`. */
static bool reach_in_schema(xq_mql_lowering *l, const xq_mql_type *type, xq_mql_cell cell,
                            const xq_expr *text, xq_mql_reach *reach)
{
    xq_mql_family family = xq_mql_wider_family(type->family);
    const xq_expr *row;

    reach->select = xq_select_new(l->b->pool);
    if (!(row =
              xq_from_array(l->b, reach->select, xq_mql_schema_objects_with(l, family, cell, text), NULL))) {
        return false;
    }
    reach->object = (xq_mql_object){.type = type, .row = row};
    reach->value = own_value(l->b, &reach->object, XQ_MQL_ID);
    return type->family == family || xq_where(l->b, reach->select, is_extension(l->b, row));
}

static bool follow_link(xq_mql_lowering *l, const xq_expr *row, const xq_mql_property *property,
                        xq_mql_reach *reach)
{
    const xq_mql_type *target = property->target;

    if (!property->unique) {
        return reach_objects(l, target, reach)
               && xq_where(l->b, reach->select, xq_linked(l->b, row, property->link, reach->object.row));
    }
    reach->object = (xq_mql_object){.type = target, .row = xq_follow(l->b, row, property->link)};
    reach->exists = xq_row_exists(l->b, reach->object.row);
    reach->value = own_value(l->b, &reach->object, target->name ? XQ_MQL_NAME : XQ_MQL_ID);
    return true;
}

static bool follow_type(xq_mql_lowering *l, const xq_mql_object *object, bool for_clause, xq_mql_reach *reach)
{
    xq_binder *b = l->b;
    xq_mql_value type = xq_mql_common_value(b, object, XQ_MQL_TYPE_LINK);

    reach->unique = xq_mql_wider_family(object->type->family) != XQ_MQL_PROPERTIES;
    if (reach->unique && !for_clause) {
        return reach_value(l, type, reach);
    }
    if (reach->unique) {
        return reach_in_schema(l, xq_mql_family_type(XQ_MQL_TYPES), XQ_MQL_AT_ID, type.expr, reach);
    }
    if (!reach_in_schema(l, xq_mql_family_type(XQ_MQL_TYPES), XQ_MQL_AT_PARENT,
                         xq_mql_constant_id(b, XQ_MQL_OWN_DOMAIN).expr, reach)) {
        return false;
    }
    type = xq_mql_constant_id(b, xq_mql_family_type(XQ_MQL_EXTENSIONS)->id);
    return xq_where(
        b, reach->select,
        xq_or(b, xq_and(b, is_extension(b, object->row), xq_compare(b, XQ_EQ, reach->value.expr, type.expr)),
              xq_compare(b, XQ_EQ, reach->value.expr,
                         xq_mql_constant_id(b, xq_mql_family_type(XQ_MQL_PROPERTIES)->id).expr)));
}

/* `cells` is NULL for an object of another type. */
static bool follow_in_schema(xq_mql_lowering *l, const xq_expr *cells, const xq_mql_property *property,
                             xq_mql_reach *reach)
{
    xq_binder *b = l->b;
    const xq_mql_schema_property *schema = property->schema;
    xq_mql_cell at = property->reversed ? schema->to : schema->from;
    const xq_expr *from = xq_mql_cell_of(b, cells ? cells : xq_null(b, &xq_type_jsonb), at);
    xq_mql_value value = xq_mql_value_of(from);

    if (schema->target == XQ_MQL_VALUES) {
        value.kind = at == XQ_MQL_AT_URI ? XQ_MQL_RAWSTRING : value.kind;
        return reach_value(l, value, reach);
    }
    if (!reach_in_schema(l, property->target ? property->target : xq_mql_family_type(schema->target),
                         property->reversed ? schema->from : schema->to, from, reach)) {
        return false;
    }
    if (!property->target) {
        reach_value(l, xq_mql_value_of(name_of(b, &reach->object)), reach);
    }
    return true;
}

/* The object's row if it has the properties of `type`; else NULL, since a row has one type. */
static const xq_expr *row_as(const xq_mql_object *object, const xq_mql_type *type)
{
    return object->type->table == type->table
                   && xq_mql_wider_family(object->type->family) == xq_mql_wider_family(type->family)
               ? object->row
               : NULL;
}

static bool follow_column(xq_mql_lowering *l, const xq_expr *row, const xq_mql_property *property,
                          xq_mql_reach *reach)
{
    const xq_expr *value =
        row ? xq_column_of(l->b, row, property->column) : xq_null(l->b, property->column->type);
    const xq_list *names = property->members ? xq_split(l->b->pool, property->members, '.') : NULL;

    if (xq_count(names) > XQ_MAX_NESTING) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT, "A key may have at most %d members", XQ_MAX_NESTING);
    }
    XQ_EACH (const char, name, names) {
        value = xq_inside(l->b, value, name);
    }
    return value && reach_value(l, xq_mql_value_of(value), reach);
}

bool xq_mql_follow(xq_mql_lowering *l, const xq_mql_object *object, const xq_mql_property *property,
                   bool for_clause, xq_mql_reach *reach)
{
    xq_binder *b = l->b;
    const xq_expr *row = row_as(object, property->origin);

    *reach = (xq_mql_reach){.unique = property->unique};
    switch (property->kind) {
    case XQ_MQL_COLUMN:
        return follow_column(l, row, property, reach);
    case XQ_MQL_LINK:
        return row ? follow_link(l, row, property, reach)
                   : reach_objects(l, property->target, reach)
                         && xq_where(b, reach->select, xq_boolean(false));
    case XQ_MQL_SCHEMA:
        return follow_in_schema(l, row, property, reach);
    case XQ_MQL_TYPE_LINK:
        return follow_type(l, object, for_clause, reach);
    case XQ_MQL_VALUE:
        return reach_value(l, *object->value, reach);
    case XQ_MQL_LANG:
        return reach_value(l, xq_mql_constant_id(b, XQ_MQL_ENGLISH), reach);
    default:
        return reach_value(l, xq_mql_common_value(b, object, property->kind), reach);
    }
}
