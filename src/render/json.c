/* Answers as JSON, with no white space. */
#include "render/internal.h"

#include "base/escape.h"

#include <apr_lib.h>
#include <float.h>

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

/*
 * Write what precedes a value, and return the place for `room` more bytes, which the caller commits. To pass
 * that on is faster than to store the buffer's length after each piece.
 */
static inline char *start_member(json_sink *json, const char *name, const xq_field *field, apr_size_t room)
{
    xq_buffer *out = &json->sink.output->buffer;
    kept_key *key = &json->keys[(apr_uintptr_t)field % KEPT_KEYS];
    char *at = xq_reserve(out, 1 + sizeof key->text + room);

    if (json->needs_comma) {
        *at++ = ',';
    }
    if (!name || json->is_raw) {
        return at;
    }
    if (key->field == field && name == field->name) {
        /* A copy of a fixed size takes no call. */
        memcpy(at, key->text, sizeof key->text);
        return at + key->length;
    }
    xq_commit(out, at);
    put_new_key(out, name, field, key);
    return xq_reserve(out, room);
}

static bool is_object(const json_sink *json, const xq_field *field)
{
    return field->kind == XQ_FIELD_RECORD && !json->is_raw;
}

static bool open_json(xq_sink *sink, const char *name, const xq_field *field)
{
    json_sink *json = (json_sink *)sink;
    char *at = start_member(json, name, field, 1);

    *at = is_object(json, field) ? '{' : '[';
    xq_commit(&sink->output->buffer, at + 1);
    json->needs_comma = false;
    json->depth++;
    return true;
}

static bool close_json(xq_sink *sink, const xq_field *field)
{
    json_sink *json = (json_sink *)sink;

    xq_put_char(&json->sink.output->buffer, is_object(json, field) ? '}' : ']');
    json->needs_comma = true;
    if (--json->depth == 0 && json->is_raw) {
        xq_put_char(&json->sink.output->buffer, '}');
    }
    return xq_output_offer(json->sink.output);
}

static bool put_json_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    json_sink *json = (json_sink *)sink;
    xq_buffer *out = &sink->output->buffer;

    if (value->kind == XQ_VALUE_STRING) {
        xq_commit(out, start_member(json, name, field, 0));
        xq_put_json_string(out, value->text, value->length);
    }
    else {
        const char *text = value->kind == XQ_VALUE_NULL ? "null" : value->text;
        apr_size_t length = value->kind == XQ_VALUE_NULL ? strlen("null") : value->length;
        char *at = start_member(json, name, field, length);

        memcpy(at, text, length);
        xq_commit(out, at + length);
    }
    json->needs_comma = true;
    return xq_output_offer(json->sink.output);
}

/* Append an array of numbers with each as a string. Its only strings are those of NaN and the infinities. */
static void put_quoted_numbers(xq_buffer *out, const xq_value *array)
{
    bool in_string = false;
    bool in_number = false;

    for (apr_size_t i = 0; i < array->length; i++) {
        char c = array->text[i];
        bool is_numeral;

        in_string ^= c == '"';
        is_numeral = !in_string && (apr_isdigit(c) || c == '-' || c == '.');
        xq_put_if(out, is_numeral != in_number, "\"");
        xq_put_char(out, c);
        in_number = is_numeral;
    }
}

/* The type decides, and not the size, so that a field is of one kind in every row. */
static bool put_value_or_string(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    json_sink *json = (json_sink *)sink;
    const xq_type *type = field->kind == XQ_FIELD_VALUE ? field->expr->type : NULL;
    bool is_long;

    while (type && type->element) {
        type = type->element;
    }
    /* A constant has no type. */
    is_long = type ? xq_has_long_numbers(type) : value->kind == XQ_VALUE_NUMBER && value->length > DBL_DIG;
    if (is_long && value->kind == XQ_VALUE_NUMBER) {
        return put_json_value(sink, name, field, &(xq_value){XQ_VALUE_STRING, value->text, value->length});
    }
    if (is_long && value->kind == XQ_VALUE_JSON) {
        xq_commit(&sink->output->buffer, start_member(json, name, field, 0));
        put_quoted_numbers(&sink->output->buffer, value);
        json->needs_comma = true;
        return xq_output_offer(sink->output);
    }
    return put_json_value(sink, name, field, value);
}

void xq_restart_json(xq_sink *sink)
{
    ((json_sink *)sink)->needs_comma = false;
}

xq_sink *xq_render_json(const xq_rendering *rendering, bool is_raw)
{
    xq_output *output = rendering->output;
    json_sink *json = XQ_NEW(output->buffer.pool, json_sink);

    json->sink =
        (xq_sink){open_json, close_json,
                  rendering->options.has_number_strings ? put_value_or_string : put_json_value, output};
    json->is_raw = is_raw;
    return &json->sink;
}

xq_sink *xq_open_json(const xq_rendering *rendering)
{
    return xq_render_json(rendering, false);
}
