/* What a query selects, as the fields of the answer. */
#include "lang/comprehension/comprehension.h"

#include "lang/comprehension/internal.h"
#include "lang/entity/entity.h"
#include "query/literal.h"
#include "query/logic.h"

static xq_field *field_of(xq_py_lowering *l, const char *name, const xq_py_value *value);

static const void *item_field(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)data;
    return field_of(l, NULL, element);
}

static xq_field *list_field(xq_py_lowering *l, const char *name, const xq_py_value *collection)
{
    const xq_py_rows *rows = xq_py_iterate(l, collection, item_field, NULL);
    xq_field *choice;

    if (!rows || !rows->source) {
        return rows ? xq_field_list(l->pool, name, rows->select, xq_at(rows->results, 0)) : NULL;
    }
    choice = xq_field_new(l->pool, XQ_FIELD_CHOICE, NULL);
    choice->source = rows->source;
    choice->fields = rows->results;
    return xq_field_list(l->pool, name, rows->select, choice);
}

/* A tuple, record or choice with a field for each of the value's items. */
static xq_field *field_of_items(xq_py_lowering *l, xq_field_kind kind, const char *name,
                                const xq_py_value *value)
{
    xq_field *field = xq_field_new(l->pool, kind, name);

    XQ_EACH (const xq_py_value, item, value->items) {
        if (!xq_field_add(field, field_of(l, value->keys ? xq_at(value->keys, item_index) : NULL, item))) {
            return NULL;
        }
    }
    return field;
}

static xq_field *choice_field(xq_py_lowering *l, const char *name, const xq_py_value *value)
{
    xq_field *choice = field_of_items(l, XQ_FIELD_CHOICE, name, value);
    xq_list *numbers = xq_list_new(l->pool);

    for (int i = 0; i < xq_count(value->items); i++) {
        xq_push(numbers, xq_integer(l->b, i));
    }
    return choice && (choice->expr = xq_case(l->b, value->conditions, numbers)) ? choice : NULL;
}

static xq_field *make_field(xq_py_lowering *l, const char *name, const xq_py_value *value)
{
    switch (value->kind) {
    case XQ_PY_NONE:
        return xq_field_constant(l->pool, name, XQ_VALUE_NULL, NULL);
    case XQ_PY_ROW:
        return xq_item(l->b, name, value->expr, &(xq_item_form){.base = l->base, .typed = true});
    case XQ_PY_TUPLE:
    case XQ_PY_DICT:
        return field_of_items(l, value->kind == XQ_PY_DICT ? XQ_FIELD_RECORD : XQ_FIELD_TUPLE, name, value);
    case XQ_PY_ENTITY:
    case XQ_PY_LINK:
    case XQ_PY_GENERATOR:
        return list_field(l, name, value);
    case XQ_PY_MIXED:
        xq_error_set(l->b->error, XQ_ERR_TYPE,
                     "the values that 'and', 'or' or 'if else' chooses between must be of one kind, or None");
        xq_error_locate(l->b->error, value->offset);
        return NULL;
    default:
        return value->conditions
                   ? choice_field(l, name, value)
                   : xq_field_value(l->pool, name, value->identified ? value->identified : value->expr);
    }
}

static xq_field *field_of(xq_py_lowering *l, const char *name, const xq_py_value *value)
{
    apr_size_t columns =
        value->kind == XQ_PY_ROW ? (apr_size_t)xq_count(value->expr->type->table->columns) : 0;
    xq_field *field;

    l->depth++;
    field = xq_py_spend(l, 1 + columns) ? make_field(l, name, value) : NULL;
    l->depth--;
    return field;
}

/* A fault is reported even in a generator whose elements the query has no use for. */
static bool check_unused_generators(xq_py_lowering *l)
{
    XQ_EACH (const xq_py_value, generator, l->generators) {
        if (!generator->is_used && !xq_py_iterate(l, generator, xq_py_ignore, NULL)) {
            return false;
        }
    }
    return true;
}

xq_query *xq_py_request_query(xq_binder *b, const xq_py_request *request, const char *base)
{
    xq_py_lowering l = {.b = b, .pool = b->pool, .base = base, .generators = xq_list_new(b->pool)};
    xq_py_value generator = {.kind = XQ_PY_GENERATOR, .these = request->these};
    xq_field *root = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_query *query = XQ_NEW(b->pool, xq_query);

    b->wording = &xq_entity_wording;
    *query = (xq_query){
        .root = root, .rows = list_field(&l, "result", &generator), .style = &xq_entity_style, .cap = b->cap};
    return xq_field_add(root, query->rows) && check_unused_generators(&l) ? query : NULL;
}
