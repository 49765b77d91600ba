/* HTSQL's raw format: the types of the answer, and then the answer with each record as an array. */
#include "render/internal.h"

#include "base/escape.h"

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

xq_sink *xq_open_raw(const xq_rendering *rendering)
{
    xq_buffer *out = &rendering->output->buffer;

    xq_put(out, "{\"meta\":{\"domain\":");
    put_domain(out, rendering->root);
    xq_put(out, "},\"data\":");
    return xq_render_json(rendering, true);
}
