/* An aggregation as CSV. */
#include "lang/tql/outline.h"

#include "base/text.h"
#include "render/render.h"

/* The answer itself and `Results` are part of no name. */
enum {
    OUTER_LEVELS = 2
};

typedef struct {
    xq_sink sink;
    xq_output *output;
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
    return true;
}

static bool close_leaves(xq_sink *sink, const xq_field *field)
{
    leaves *l = (leaves *)sink;

    pop_key(l);
    l->in_entities &= field->kind != XQ_FIELD_LIST;
    return true;
}

static void put_cell(xq_buffer *out, const xq_value *value)
{
    if (value->kind != XQ_VALUE_NULL && value->length == 0) {
        xq_put(out, "\"\"");
    }
    else if (value->kind != XQ_VALUE_NULL) {
        xq_put_csv_cell(out, value->text, value->length, value->kind == XQ_VALUE_NUMBER, ',');
    }
}

static bool put_leaf(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    leaves *l = (leaves *)sink;
    xq_buffer *out = &l->output->buffer;

    (void)field;
    if (l->in_entities && !xq_text_is(name, "Self")) {
        return true;
    }
    push_key(l, name);
    put_cell(out, &(xq_value){XQ_VALUE_STRING, l->name.data, l->name.length});
    pop_key(l);
    xq_put_char(out, ',');
    put_cell(out, value);
    xq_put(out, "\r\n");
    return xq_output_offer(l->output);
}

xq_sink *xq_tql_leaves(apr_pool_t *pool, xq_output *output)
{
    leaves *l = XQ_NEW(pool, leaves);

    *l = (leaves){.sink = {open_leaves, close_leaves, put_leaf},
                  .output = output,
                  .name = xq_buffer_make(pool),
                  .lengths = apr_array_make(pool, OUTER_LEVELS, sizeof(apr_size_t))};
    xq_put(&output->buffer, "Name,Value\r\n");
    return &l->sink;
}
