/* Members and elements of a value. */
#include "query/inside.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/containment.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/select.h"

#include <apr_strings.h>

/* A column can have a table's row type, and so a field for each column that the table hides. */
static const xq_list *visible_fields(const xq_binder *b, const xq_type *type)
{
    xq_list *fields = xq_list_new(b->pool);

    XQ_EACH (const xq_type_field, field, type->fields) {
        if (!type->is_of_relation || xq_index_of_text(b->catalog->withheld, field->name) < 0) {
            xq_push(fields, field);
        }
    }
    return fields;
}

static const xq_type_field *bind_field(xq_binder *b, const xq_type *type, const char *name)
{
    const char *loose = xq_name_make(b->pool, name).loose;
    const char *owner = xq_type_short_name(type);
    xq_list *names = xq_list_new(b->pool);
    xq_list *alike = xq_list_new(b->pool);

    XQ_EACH (const xq_type_field, field, visible_fields(b, type)) {
        if (strcmp(field->name, name) == 0) {
            return field;
        }
        if (strcmp(xq_name_make(b->pool, field->name).loose, loose) == 0) {
            xq_push(alike, field);
        }
        xq_push(names, field->name);
    }
    if (xq_count(alike) == 1) {
        return xq_at(alike, 0);
    }
    if (xq_count(alike) > 1
            ? xq_error_set(b->error, XQ_ERR_AMBIGUOUS, "%s has more than one field '%s'", owner, name)
            : xq_error_set(b->error, XQ_ERR_UNKNOWN_FIELD, "%s has no field '%s'", owner, name)) {
        b->error->suggestion = xq_name_nearest(b->pool, name, names);
        b->error->subject = name;
        b->error->owner = owner;
    }
    return NULL;
}

static const xq_expr *field_of(xq_binder *b, const xq_expr *value, const xq_type_field *field)
{
    xq_buffer sql = xq_buffer_make(b->pool);
    xq_expr *expr;

    if (xq_is_range(value->type)) {
        xq_printf(&sql, "%s($1)", field->name);
    }
    else {
        xq_put(&sql, "($1).\"");
        /* A template doubles its dollars as an identifier does its quotes. */
        for (const char *at = field->name; *at; at++) {
            xq_put_bytes(&sql, at, 1);
            xq_put_bytes(&sql, at, *at == '"' || *at == '$');
        }
        xq_put_char(&sql, '"');
    }
    if (field->read_as) {
        xq_printf(&sql, "::%s", field->read_as);
    }
    expr = xq_sql(b, field->type, xq_buffer_text(&sql), XQ_LIST(b->pool, value));
    expr->collation = (xq_collation){field->collation, field->lenient};
    return xq_with_nullable(expr, true);
}

const xq_expr *xq_inside(xq_binder *b, const xq_expr *value, const char *name)
{
    const xq_type_field *field;

    if (!value) {
        return NULL;
    }
    if (value->type->kind == XQ_DOCUMENT) {
        return xq_member_at_key(b, value, xq_literal(b, &xq_type_text, name));
    }
    if (!value->type->fields) {
        return xq_fail(b->error, XQ_ERR_TYPE, "A value of the type %s has no member '%s'",
                       value->type->sql ? xq_type_short_name(value->type) : "identity", name);
    }
    return (field = bind_field(b, value->type, name)) ? field_of(b, value, field) : NULL;
}

static const xq_expr *as_array(xq_binder *b, const char *operation, const xq_expr *value)
{
    if (!value || value->type->element) {
        return value;
    }
    return value->type->kind == XQ_DOCUMENT ? xq_list_as_array(b, value)
                                            : xq_mismatch(b, operation, XQ_LIST(b->pool, value));
}

const xq_expr *xq_from_elements(xq_binder *b, xq_select *select, const xq_expr *value,
                                const xq_expr **position)
{
    const xq_expr *element = xq_from_array(b, select, as_array(b, "any", value), position);

    return element && element->type->kind == XQ_DOCUMENT ? xq_to_member(b, element) : element;
}

const xq_expr *xq_element_count(xq_binder *b, const xq_expr *value)
{
    bool is_document = value && value->type->kind == XQ_DOCUMENT;

    return xq_with_nullable(
        xq_sql(b, &xq_type_int4,
               is_document ? "CASE jsonb_typeof($1) WHEN 'array' THEN jsonb_array_length($1) ELSE 0 END"
                           : "coalesce(cardinality($1), 0)",
               XQ_LIST(b->pool, is_document ? xq_as_jsonb(b, value) : as_array(b, "count", value))),
        false);
}

/* Whether `item` lies on the inner side of one of a range's bounds. */
static const xq_expr *is_within(xq_binder *b, const xq_expr *range, bool is_upper, const xq_expr *item)
{
    const xq_expr *bound = field_of(b, range, xq_at(range->type->fields, is_upper));

    return xq_sql(b, &xq_type_boolean,
                  is_upper ? "(upper_inf($1) OR $2 OR upper_inc($1) AND $3)"
                           : "(lower_inf($1) OR $2 OR lower_inc($1) AND $3)",
                  XQ_LIST(b->pool, range, xq_compare(b, is_upper ? XQ_LT : XQ_GT, item, bound),
                          xq_compare(b, XQ_EQ, item, bound)));
}

/* `@>` can use an index, but takes only the range's own type and that of its bounds. */
static const xq_expr *range_holds(xq_binder *b, const xq_expr *range, const xq_expr *item)
{
    const xq_type_field *bound = xq_at(range->type->fields, 0);
    bool is_range =
        item->type == range->type
        || (item->type->kind == XQ_UNTYPED && item->kind == XQ_EXPR_LITERAL && strspn(item->text, "[({") > 0);
    const xq_expr *exact;

    if (!(item = xq_meet(b, item, is_range ? range->type : bound->type))) {
        return NULL;
    }
    exact = is_range ? item : bound->oid == bound->type->oid ? xq_exactly_as(b, item, bound->type) : NULL;
    if (exact) {
        /* The typed null converts a domain or a varchar, which would not do, without naming the type. */
        return xq_sql(b, &xq_type_boolean, "($1 @> coalesce($3, $2))",
                      XQ_LIST(b->pool, range, exact, xq_null(b, exact->type)));
    }
    if (range->type->kind != XQ_RANGE) {
        return xq_mismatch(b, "contains", XQ_LIST(b->pool, range, item));
    }
    return xq_all(b, XQ_LIST(b->pool, xq_is_not_null(b, item), is_within(b, range, false, item),
                             is_within(b, range, true, item)));
}

const xq_expr *xq_holds(xq_binder *b, const xq_expr *value, const xq_expr *item)
{
    xq_select *select = xq_select_new(b->pool);

    if (!value || !item) {
        return NULL;
    }
    if (xq_is_range(value->type)) {
        return xq_definite(b, range_holds(b, value, item));
    }
    if (!xq_has_elements(value->type)) {
        return xq_mismatch(b, "contains", XQ_LIST(b->pool, value, item));
    }
    return xq_where(b, select, xq_compare(b, XQ_EQ, xq_from_elements(b, select, value, NULL), item))
               ? xq_exists(b, select)
               : NULL;
}
