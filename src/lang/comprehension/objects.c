/*
 * Dicts whose keys are computed. The query gives each as a list of pairs, and this sink, which stands before
 * the format's, passes that on as a record. A table keeps the pairs, as its columns must be known beforehand.
 */
#include "lang/comprehension/comprehension.h"

#include "lang/comprehension/collection.h"

typedef enum {
    OTHER,
    PAIRS,
    BEFORE_KEY, /* in a pair */
    AFTER_KEY
} state;

typedef struct {
    xq_sink sink;
    xq_sink *next;
    xq_field record;
    xq_buffer states; /* a byte for each record, tuple or list that is open */
    xq_buffer key;
} object_sink;

static state current(const object_sink *objects)
{
    return objects->states.length > 0 ? (state)objects->states.data[objects->states.length - 1] : OTHER;
}

static const char *name_of(object_sink *objects, const char *name)
{
    return current(objects) == AFTER_KEY ? xq_buffer_text(&objects->key) : name;
}

static bool open_part(xq_sink *sink, const char *name, const xq_field *field)
{
    object_sink *objects = (object_sink *)sink;
    state opened = current(objects) == PAIRS ? BEFORE_KEY : field->data == &xq_py_pairs_mark ? PAIRS : OTHER;

    name = name_of(objects, name);
    xq_put_char(&objects->states, (char)opened);
    return opened == BEFORE_KEY
           || objects->next->open(objects->next, name, opened == PAIRS ? &objects->record : field);
}

static bool close_part(xq_sink *sink, const xq_field *field)
{
    object_sink *objects = (object_sink *)sink;
    state closed = current(objects);

    objects->states.length--;
    return closed == AFTER_KEY
           || objects->next->close(objects->next, closed == PAIRS ? &objects->record : field);
}

static bool put_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    object_sink *objects = (object_sink *)sink;

    if (current(objects) != BEFORE_KEY) {
        return objects->next->value(objects->next, name_of(objects, name), field, value);
    }
    objects->key.length = 0;
    xq_put_if(&objects->key, value->kind == XQ_VALUE_NULL, "null");
    xq_put_bytes(&objects->key, value->text, value->kind == XQ_VALUE_NULL ? 0 : value->length);
    objects->states.data[objects->states.length - 1] = AFTER_KEY;
    return true;
}

static bool has_pairs(const xq_field *field)
{
    XQ_EACH (const xq_field, part, field->fields) {
        if (has_pairs(part)) {
            return true;
        }
    }
    return field->data == &xq_py_pairs_mark || (field->item && has_pairs(field->item));
}

xq_sink *xq_py_render(const xq_py_request *request, xq_query *query, xq_output *output)
{
    apr_pool_t *pool = output->buffer.pool;
    xq_sink *next = xq_render(request->format, query, output, "result");
    object_sink *objects;

    if (!next || request->format->is_table || !has_pairs(query->root)) {
        return next;
    }
    objects = XQ_NEW(pool, object_sink);
    *objects = (object_sink){{open_part, close_part, put_value, next->output},
                             next,
                             *xq_field_new(pool, XQ_FIELD_RECORD, NULL),
                             xq_buffer_make(pool),
                             xq_buffer_make(pool)};
    return &objects->sink;
}
