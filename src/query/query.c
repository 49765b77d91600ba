/* Making selects and fields. */
#include "query/query.h"

#include "query/sink.h"

#include <assert.h>

xq_select *xq_select_new(apr_pool_t *pool)
{
    return xq_select_copy(pool, &(xq_select){0});
}

xq_select *xq_select_copy(apr_pool_t *pool, const xq_select *select)
{
    xq_select *copy = XQ_NEW(pool, xq_select);

    *copy = *select;
    copy->sources = xq_list_copy(pool, select->sources);
    copy->filters = xq_list_copy(pool, select->filters);
    copy->groups = xq_list_copy(pool, select->groups);
    copy->order = xq_list_copy(pool, select->order);
    return copy;
}

xq_field *xq_field_new(apr_pool_t *pool, xq_field_kind kind, const char *name)
{
    xq_field *field = XQ_NEW(pool, xq_field);

    field->kind = kind;
    field->name = name;
    if (kind == XQ_FIELD_RECORD || kind == XQ_FIELD_TUPLE || kind == XQ_FIELD_CHOICE) {
        field->fields = xq_list_new(pool);
    }
    return field;
}

xq_field *xq_field_value(apr_pool_t *pool, const char *name, const xq_expr *expr)
{
    xq_field *field = expr ? xq_field_new(pool, XQ_FIELD_VALUE, name) : NULL;

    if (field) {
        field->expr = expr;
    }
    return field;
}

xq_field *xq_field_list(apr_pool_t *pool, const char *name, const xq_select *select, const xq_field *item)
{
    xq_field *field = select && item ? xq_field_new(pool, XQ_FIELD_LIST, name) : NULL;

    if (field) {
        field->select = select;
        field->item = item;
    }
    return field;
}

xq_field *xq_field_constant(apr_pool_t *pool, const char *name, xq_value_kind kind, const char *text)
{
    xq_field *field = xq_field_new(pool, XQ_FIELD_CONSTANT, name);

    assert((kind == XQ_VALUE_NULL) == (text == NULL));
    field->constant = (xq_value){kind, text, text ? strlen(text) : 0};
    return field;
}

bool xq_field_add(xq_field *parent, const xq_field *field)
{
    assert(parent->fields);
    if (field) {
        xq_push(parent->fields, field);
    }
    return field != NULL;
}

bool xq_sink_skip_open(xq_sink *sink, const char *name, const xq_field *field)
{
    (void)name;
    return xq_sink_skip_close(sink, field);
}

bool xq_sink_skip_close(xq_sink *sink, const xq_field *field)
{
    (void)sink;
    (void)field;
    return true;
}

bool xq_fail_rows(xq_error *error)
{
    return xq_fail_code(error, XQ_ERR_INTERNAL, XQ_CODE_UNEXPECTED_ROWS, "The rows do not fit their query");
}
