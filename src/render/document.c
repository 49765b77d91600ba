/*
 * A JSON document in any format, for an answer whose shape no query states.
 *
 * The fields are inferred from all the values at each place: objects make a record with every key that any of
 * them has, and arrays a list. Where kinds are mixed, each value is one cell, as JSON.
 */
#include "render/internal.h"

typedef struct {
    apr_pool_t *pool;
    xq_error *error;
    int fields;
    xq_sink *sink;
    xq_buffer text;
} document;

/* The kind that all of the values but nulls have; XQ_JSON_NULL if they differ. */
static xq_json_kind common_kind(const xq_list *values)
{
    xq_json_kind kind = XQ_JSON_NULL;

    XQ_EACH (const xq_json, value, values) {
        if (value->kind != XQ_JSON_NULL && kind != XQ_JSON_NULL && value->kind != kind) {
            return XQ_JSON_NULL;
        }
        kind = value->kind == XQ_JSON_NULL ? kind : value->kind;
    }
    return kind;
}

static const xq_field *refuse_width(const document *d)
{
    return xq_fail(d->error, XQ_ERR_LIMIT, "A table may have at most %d columns", XQ_MAX_COLUMNS);
}

static const xq_field *infer(document *d, const char *name, const xq_list *values);

static const xq_field *infer_record(document *d, const char *name, const xq_list *objects)
{
    xq_field *record = xq_field_new(d->pool, XQ_FIELD_RECORD, name);
    /* For each key, an array of its values. */
    xq_json *members = xq_json_new(d->pool, XQ_JSON_OBJECT, NULL);

    XQ_EACH (const xq_json, object, objects) {
        XQ_EACH (const char, key, object->keys) {
            if (!xq_json_get(members, key)) {
                xq_json_set(members, key, xq_json_new(d->pool, XQ_JSON_ARRAY, NULL));
            }
            xq_push(xq_json_get(members, key)->items, xq_at(object->items, key_index));
            if (xq_count(members->keys) > XQ_MAX_COLUMNS) {
                return refuse_width(d);
            }
        }
    }
    XQ_EACH (const xq_json, member, members->items) {
        if (!xq_field_add(record, infer(d, xq_at(members->keys, member_index), member->items))) {
            return NULL;
        }
    }
    return record;
}

/* The parser has bounded the depth. */
static const xq_field *infer(document *d, const char *name, const xq_list *values)
{
    xq_json_kind kind = common_kind(values);
    xq_list *items;

    if (++d->fields > XQ_MAX_COLUMNS) {
        return refuse_width(d);
    }
    if (kind != XQ_JSON_ARRAY) {
        return kind == XQ_JSON_OBJECT ? infer_record(d, name, values)
                                      : xq_field_constant(d->pool, name, XQ_VALUE_NULL, NULL);
    }
    items = xq_list_new(d->pool);
    XQ_EACH (const xq_json, array, values) {
        if (array->items) {
            apr_array_cat(items, array->items);
        }
    }
    return xq_field_list(d->pool, name, xq_select_new(d->pool), infer(d, NULL, items));
}

static xq_value value_of(document *d, const xq_json *json)
{
    static const xq_value_kind kinds[] = {[XQ_JSON_BOOLEAN] = XQ_VALUE_BOOLEAN,
                                          [XQ_JSON_NUMBER] = XQ_VALUE_NUMBER,
                                          [XQ_JSON_STRING] = XQ_VALUE_STRING};

    if (!json || json->kind == XQ_JSON_NULL) {
        return (xq_value){XQ_VALUE_NULL, NULL, 0};
    }
    if (json->kind == XQ_JSON_ARRAY || json->kind == XQ_JSON_OBJECT) {
        d->text.length = 0;
        xq_put_json(&d->text, json);
        return (xq_value){XQ_VALUE_JSON, d->text.data, d->text.length};
    }
    return (xq_value){kinds[json->kind], json->text, strlen(json->text)};
}

/* `json` is NULL for a key that this object lacks. */
static bool give(document *d, const xq_field *field, const xq_json *json)
{
    xq_sink *sink = d->sink;
    bool given;

    if (field->kind == XQ_FIELD_CONSTANT || !json || json->kind == XQ_JSON_NULL) {
        xq_value value = value_of(d, json);

        return sink->value(sink, field->name, field, &value);
    }
    given = sink->open(sink, field->name, field);
    XQ_EACH (const xq_field, part, field->fields) {
        given = given && give(d, part, xq_json_get(json, part->name));
    }
    XQ_EACH (const xq_json, item, field->item ? json->items : NULL) {
        given = given && give(d, field->item, item);
    }
    return given && sink->close(sink, field);
}

/* Only a table needs its rows to be alike. */
static const xq_field *any_rows(apr_pool_t *pool, const xq_json *json)
{
    const xq_field *whole = xq_field_constant(pool, NULL, XQ_VALUE_NULL, NULL);

    return json->kind == XQ_JSON_ARRAY ? xq_field_list(pool, NULL, xq_select_new(pool), whole) : whole;
}

bool xq_render_document(const xq_format *format, const xq_json *json, const xq_style *style,
                        xq_output *output, const char *title)
{
    apr_pool_t *pool = output->buffer.pool;
    document d = {.pool = pool, .error = output->error, .text = xq_buffer_make(pool)};
    xq_query query = {.root = format->is_table ? infer(&d, NULL, XQ_LIST(pool, json)) : any_rows(pool, json),
                      .style = style};

    d.sink = query.root ? xq_render(format, &query, output, title) : NULL;
    return d.sink && give(&d, query.root, json);
}
