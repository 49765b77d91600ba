/* What a query selects, as the fields of the answer. */
#include "lang/comprehension/comprehension.h"

#include "lang/comprehension/collection.h"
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

const char xq_py_pairs_mark;

/* A key is written as json.dumps() writes it. */
static const void *pair_field(xq_py_lowering *l, const xq_py_value *pair, const void *data)
{
    const xq_py_value *key = xq_at(pair->items, 0);
    const xq_py_value *sample = xq_py_sample(key);
    xq_field *field = xq_field_new(l->pool, XQ_FIELD_TUPLE, NULL);

    (void)data;
    if (sample->kind > XQ_PY_DURATION && !xq_py_is_json(sample)) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "a key of a dict in the answer cannot be %s; select its items()",
                       xq_py_kind_name(sample));
    }
    key = xq_py_is_json(key) ? xq_py_scalar(l, xq_py_json(l, key)) : key;
    if (key->kind == XQ_PY_NUMBER && !xq_py_is_index(key) && !(key = XQ_PY_APPLY(l, xq_py_text, NULL, key))) {
        return NULL;
    }
    return xq_field_add(field, field_of(l, NULL, key))
                   && xq_field_add(field, field_of(l, NULL, xq_at(pair->items, 1)))
               ? field
               : NULL;
}

/* A list of pairs, which objects.c turns into an object. */
static xq_field *mapping_field(xq_py_lowering *l, const char *name, const xq_py_value *dict)
{
    const xq_py_value *items = XQ_PY_APPLY(l, xq_py_view, "items", dict);
    const xq_py_rows *rows = items ? xq_py_iterate(l, items, pair_field, NULL) : NULL;
    xq_field *list = rows ? xq_field_list(l->pool, name, rows->select, xq_at(rows->results, 0)) : NULL;

    if (!list) {
        xq_error_locate(l->b->error, dict->offset);
        return NULL;
    }
    list->data = (void *)&xq_py_pairs_mark;
    return list;
}

static xq_field *row_field(xq_py_lowering *l, const char *name, const xq_py_value *row)
{
    xq_field *only;

    if (!row->select) {
        return xq_item(l->b, name, row->expr, &(xq_item_form){.base = l->base, .typed = true});
    }
    if ((only = xq_field_list(l->pool, name, row->select, field_of(l, NULL, row->inner)))) {
        only->single = true;
    }
    return only;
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
        return row_field(l, name, value);
    case XQ_PY_MAPPING:
        return mapping_field(l, name, value);
    case XQ_PY_MATCH:
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "a match cannot be selected; write bool(match) or match.group()");
    case XQ_PY_FLAGS:
        return xq_fail(l->b->error, XQ_ERR_TYPE, "a flag cannot be selected");
    case XQ_PY_TUPLE:
    case XQ_PY_DICT:
        return field_of_items(l, value->kind == XQ_PY_DICT ? XQ_FIELD_RECORD : XQ_FIELD_TUPLE, name, value);
    case XQ_PY_ENTITY:
    case XQ_PY_LINK:
    case XQ_PY_DERIVED:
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

/* The value of a whole query. */
static const xq_py_value *evaluate_query(xq_py_lowering *l, const xq_py_these *these)
{
    const xq_py_value *generator = xq_py_new(l, (xq_py_value){.kind = XQ_PY_GENERATOR, .these = these});
    const xq_py_value *value;

    if (!these->expression) {
        return generator;
    }
    value = xq_py_evaluate(l, xq_py_open_scope(l, xq_py_scope_new(l, (xq_py_scope){.values = these->values})),
                           these->expression);
    if (!value || (!these->lambda && !these->partition)) {
        return value;
    }
    if (!xq_py_is_collection(value)) {
        return xq_fail(l->b->error, XQ_ERR_TYPE,
                       "ordering, partition, offset, limit and step apply to a list, and q gives %s",
                       xq_py_kind_name(value));
    }
    return generator;
}

xq_query *xq_py_request_query(xq_binder *b, const xq_py_request *request, const char *base)
{
    xq_py_lowering l = {
        .b = b, .pool = b->pool, .base = base, .generators = xq_list_new(b->pool), .turns = 1};
    xq_field *root = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_query *query = XQ_NEW(b->pool, xq_query);
    const xq_py_value *value;
    const xq_field *result;

    b->wording = &xq_entity_wording;
    value = evaluate_query(&l, request->these);
    result = value ? field_of(&l, "result", value) : NULL;
    if (!result || !check_unused_generators(&l)) {
        return NULL;
    }
    /* Whatever is no list stands on the one row of a select, so that all its parts are one statement. */
    *query = (xq_query){.root = root, .rows = result, .style = &xq_entity_style, .cap = b->cap};
    if (result->kind != XQ_FIELD_LIST || result->single) {
        xq_field *only = xq_field_list(b->pool, "result", xq_select_new(b->pool), result);

        only->single = !request->format->gives_rows;
        query->rows = only;
    }
    xq_field_add(root, query->rows);
    return query;
}
