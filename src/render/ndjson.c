/*
 * Newline-delimited JSON: a line for each row.
 *
 * A root that is a record, as a port's is, gives the rows of its lists. If it has several fields, each line
 * is an object whose one key says which it belongs to.
 */
#include "render/internal.h"

#include "base/escape.h"

typedef struct {
    xq_sink sink;
    xq_sink *json;
    const xq_field *root;
    bool has_parts;   /* the root is a record, around what gives the lines */
    const char *part; /* the name of its field that is being given, if lines state that */
    int outer;        /* the open fields that are around the lines */
    int inner;        /* and those inside the current line */
    xq_buffer document;
} ndjson_sink;

/* Whether a field that opens outside any line holds lines, rather than being one. */
static bool holds_lines(const ndjson_sink *lines, const xq_field *field)
{
    if (lines->outer == 0) {
        return lines->has_parts || (!lines->root->single && field->kind != XQ_FIELD_RECORD);
    }
    return lines->has_parts && lines->outer == 1 && field->kind == XQ_FIELD_LIST;
}

static void note_part(ndjson_sink *lines, const char *name, const xq_field *field)
{
    if (lines->has_parts && lines->outer == 1) {
        lines->part = xq_count(lines->root->fields) > 1 || field->kind != XQ_FIELD_LIST ? name : NULL;
    }
}

static void begin_line(const ndjson_sink *lines)
{
    xq_buffer *out = &lines->sink.output->buffer;

    if (lines->part) {
        xq_put_char(out, '{');
        xq_put_json_string(out, lines->part, strlen(lines->part));
        xq_put_char(out, ':');
    }
    xq_restart_json(lines->json);
}

static bool end_line(const ndjson_sink *lines)
{
    xq_put(&lines->sink.output->buffer, lines->part ? "}\n" : "\n");
    return true;
}

static bool open_lines(xq_sink *sink, const char *name, const xq_field *field)
{
    ndjson_sink *lines = (ndjson_sink *)sink;

    if (lines->inner == 0) {
        note_part(lines, name, field);
        if (holds_lines(lines, field)) {
            lines->outer++;
            return true;
        }
        begin_line(lines);
        name = NULL;
    }
    lines->inner++;
    return lines->json->open(lines->json, name, field);
}

static bool close_lines(xq_sink *sink, const xq_field *field)
{
    ndjson_sink *lines = (ndjson_sink *)sink;

    if (lines->inner == 0) {
        lines->outer--;
        return true;
    }
    return lines->json->close(lines->json, field) && (--lines->inner > 0 || end_line(lines));
}

/* A `json` column keeps its line breaks. They can only be white space there. */
static xq_value on_one_line(ndjson_sink *lines, const xq_value *value)
{
    xq_buffer *copy = &lines->document;

    copy->length = 0;
    xq_put_bytes(copy, value->text, value->length);
    for (apr_size_t i = 0; i < copy->length; i++) {
        if (copy->data[i] == '\n' || copy->data[i] == '\r') {
            copy->data[i] = ' ';
        }
    }
    return (xq_value){XQ_VALUE_JSON, copy->data, copy->length};
}

static bool put_line_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    ndjson_sink *lines = (ndjson_sink *)sink;
    xq_value shown = value->kind == XQ_VALUE_JSON ? on_one_line(lines, value) : *value;

    if (lines->inner > 0) {
        return lines->json->value(lines->json, name, field, &shown);
    }
    note_part(lines, name, field);
    begin_line(lines);
    return lines->json->value(lines->json, NULL, field, &shown) && end_line(lines);
}

xq_sink *xq_open_ndjson(const xq_rendering *rendering)
{
    apr_pool_t *pool = rendering->output->buffer.pool;
    ndjson_sink *lines = XQ_NEW(pool, ndjson_sink);

    *lines = (ndjson_sink){.sink = {open_lines, close_lines, put_line_value, rendering->output},
                           .json = xq_open_json(rendering),
                           .root = rendering->root,
                           .has_parts = !rendering->is_rows && rendering->root->kind == XQ_FIELD_RECORD,
                           .document = xq_buffer_make(pool)};
    return &lines->sink;
}
