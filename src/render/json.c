/* Answers as JSON, plain and raw. */
#include "render/render.h"

#include "base/escape.h"

enum {
    KEPT_KEYS = 61,
    LONGEST_KEPT_KEY = 32
};

/* A field's `"name":`, as it was last written. */
typedef struct {
    const xq_field *field;
    apr_size_t length;
    char text[LONGEST_KEPT_KEY];
} kept_key;

typedef struct {
    xq_sink sink;
    xq_output *output;
    bool needs_comma;
    bool is_raw;
    int depth;
    kept_key keys[KEPT_KEYS];
} json_sink;

static void put_new_key(xq_buffer *out, const char *name, const xq_field *field, kept_key *key)
{
    apr_size_t start = out->length;

    xq_put_json_string(out, name, strlen(name));
    xq_put_char(out, ':');
    if (name == field->name && out->length - start <= sizeof key->text) {
        key->field = field;
        key->length = out->length - start;
        memcpy(key->text, out->data + start, key->length);
    }
}

static inline xq_buffer *start_member(json_sink *json, const char *name, const xq_field *field)
{
    xq_buffer *out = &json->output->buffer;
    kept_key *key = &json->keys[(apr_uintptr_t)field % KEPT_KEYS];

    if (json->needs_comma) {
        xq_put_char(out, ',');
    }
    if (!name || json->is_raw) {
        return out;
    }
    if (key->field == field && name == field->name) {
        /* A copy of a fixed size takes no call. */
        memcpy(xq_reserve(out, sizeof key->text), key->text, sizeof key->text);
        out->length += key->length;
    }
    else {
        put_new_key(out, name, field, key);
    }
    return out;
}

static bool is_object(const json_sink *json, const xq_field *field)
{
    return field->kind == XQ_FIELD_RECORD && !json->is_raw;
}

static bool open_json(xq_sink *sink, const char *name, const xq_field *field)
{
    json_sink *json = (json_sink *)sink;

    xq_put_char(start_member(json, name, field), is_object(json, field) ? '{' : '[');
    json->needs_comma = false;
    json->depth++;
    return true;
}

static bool close_json(xq_sink *sink, const xq_field *field)
{
    json_sink *json = (json_sink *)sink;

    xq_put_char(&json->output->buffer, is_object(json, field) ? '}' : ']');
    json->needs_comma = true;
    if (--json->depth == 0 && json->is_raw) {
        xq_put_char(&json->output->buffer, '}');
    }
    return xq_output_offer(json->output);
}

static bool put_json_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    json_sink *json = (json_sink *)sink;
    xq_buffer *out = start_member(json, name, field);

    if (value->kind == XQ_VALUE_STRING) {
        xq_put_json_string(out, value->text, value->length);
    }
    else if (value->kind == XQ_VALUE_NULL) {
        xq_put(out, "null");
    }
    else {
        xq_put_bytes(out, value->text, value->length);
    }
    json->needs_comma = true;
    return xq_output_offer(json->output);
}

xq_sink *xq_render_json(apr_pool_t *pool, xq_output *output)
{
    json_sink *json = XQ_NEW(pool, json_sink);

    json->sink = (xq_sink){open_json, close_json, put_json_value};
    json->output = output;
    return &json->sink;
}

static void put_member(xq_buffer *out, const char *key, const char *text)
{
    xq_put(out, key);
    xq_put_json_string(out, text, strlen(text));
}

static void put_domain(xq_buffer *out, const xq_field *field)
{
    const xq_type *type = field->kind == XQ_FIELD_VALUE ? field->expr->type : &xq_type_text;

    if (field->item) {
        xq_put(out, "{\"type\":\"list\",\"item\":{\"domain\":");
        put_domain(out, field->item);
        xq_put_char(out, '}');
    }
    else if (field->fields) {
        xq_put(out, "{\"type\":\"record\",\"fields\":[");
        XQ_EACH (const xq_field, part, field->fields) {
            xq_put(out, part_index ? ",{\"domain\":" : "{\"domain\":");
            put_domain(out, part);
            put_member(out, ",\"header\":", part->header ? part->header : part->name);
            put_member(out, ",\"tag\":", part->name);
            xq_put_char(out, '}');
        }
        xq_put_char(out, ']');
    }
    else {
        put_member(out, "{\"type\":", xq_kind_name(type->kind == XQ_DURATION ? XQ_OPAQUE : type->kind));
        if (type->labels) {
            xq_put(out, ",\"labels\":[");
            XQ_EACH (const char, label, type->labels) {
                put_member(out, label_index ? "," : "", label);
            }
            xq_put_char(out, ']');
        }
    }
    xq_put_char(out, '}');
}

xq_sink *xq_render_raw(apr_pool_t *pool, xq_output *output, const xq_field *root)
{
    xq_sink *sink = xq_render_json(pool, output);

    ((json_sink *)sink)->is_raw = true;
    xq_put(&output->buffer, "{\"meta\":{\"domain\":");
    put_domain(&output->buffer, root);
    xq_put(&output->buffer, "},\"data\":");
    return sink;
}
