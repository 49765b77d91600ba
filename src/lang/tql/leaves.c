/* An aggregation as rows: one for each leaf, with the keys that lead to it as its name. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"

/* The answer itself and `Results` are part of no name. */
enum {
    OUTER_LEVELS = 2
};

typedef struct {
    xq_sink sink;
    xq_sink *rows;
    const xq_field *list;
    xq_buffer name;
    apr_array_header_t *lengths; /* of apr_size_t: what `name` had before each open key */
    bool in_entities;
} leaves;

static void push_key(leaves *l, const char *key)
{
    APR_ARRAY_PUSH(l->lengths, apr_size_t) = l->name.length;
    if (l->lengths->nelts > OUTER_LEVELS && !l->in_entities) {
        xq_put(&l->name, l->lengths->nelts > OUTER_LEVELS + 1 ? " > " : "");
        xq_put(&l->name, key);
    }
}

static void pop_key(leaves *l)
{
    l->name.length = *(apr_size_t *)apr_array_pop(l->lengths);
}

static bool open_leaves(xq_sink *sink, const char *name, const xq_field *field)
{
    leaves *l = (leaves *)sink;

    push_key(l, name);
    l->in_entities |= field->kind == XQ_FIELD_LIST;
    return l->lengths->nelts > 1 || l->rows->open(l->rows, NULL, l->list);
}

static bool close_leaves(xq_sink *sink, const xq_field *field)
{
    leaves *l = (leaves *)sink;

    pop_key(l);
    l->in_entities &= field->kind != XQ_FIELD_LIST;
    return l->lengths->nelts > 0 || l->rows->close(l->rows, l->list);
}

/* A format learns the value's type from `field`, if that is given. */
static bool give_cell(const leaves *l, int index, const xq_field *field, const xq_value *value)
{
    const xq_field *column = xq_at(l->list->item->fields, index);

    return l->rows->value(l->rows, column->name, field ? field : column, value);
}

static bool put_leaf(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    leaves *l = (leaves *)sink;
    bool given;

    if (l->in_entities && !xq_text_is(name, "Self")) {
        return true;
    }
    push_key(l, name);
    given = l->rows->open(l->rows, NULL, l->list->item)
            && give_cell(l, 0, NULL, &(xq_value){XQ_VALUE_STRING, l->name.data, l->name.length})
            && give_cell(l, 1, field, value) && l->rows->close(l->rows, l->list->item);
    pop_key(l);
    return given;
}

xq_sink *xq_tql_leaves(xq_binder *b, const xq_format *format, xq_output *output)
{
    leaves *l = XQ_NEW(b->pool, leaves);
    xq_field *row = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_query layout = {.root = xq_field_list(b->pool, NULL, xq_select_new(b->pool), row),
                       .style = &xq_entity_style};

    xq_field_add(row, xq_field_constant(b->pool, "Name", XQ_VALUE_NULL, NULL));
    xq_field_add(row, xq_field_constant(b->pool, "Value", XQ_VALUE_NULL, NULL));
    *l = (leaves){.sink = {open_leaves, close_leaves, put_leaf, output},
                  .rows = xq_render(format, &layout, output, "Results"),
                  .list = layout.root,
                  .name = xq_buffer_make(b->pool),
                  .lengths = apr_array_make(b->pool, OUTER_LEVELS, sizeof(apr_size_t))};
    return l->rows ? &l->sink : NULL;
}
