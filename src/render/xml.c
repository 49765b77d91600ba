/* HTSQL's XML: an element for each field, repeated for the items of a list. The root must be a record. */

#include "base/escape.h"

#include "render/internal.h"

typedef struct {
    xq_sink sink;
    xq_list *names; /* of what is open; a list's is the name of its items' elements */
    int depth;
    bool tag_is_open; /* its `>` waits, as an element with nothing in it ends differently */
} xml_sink;

static void start_tag(xml_sink *xml, const char *opening, const char *name)
{
    xq_buffer *out = &xml->sink.output->buffer;

    xq_put(out, xml->tag_is_open ? ">\n" : "");
    xml->tag_is_open = false;
    for (int i = 0; i <= xml->depth; i++) {
        xq_put(out, "  ");
    }
    xq_put(out, opening);
    xq_put(out, name);
}

static const char *element_name(const xml_sink *xml, const char *name)
{
    if (name) {
        return name;
    }
    return xq_count(xml->names) > 0 ? xq_at(xml->names, xq_count(xml->names) - 1) : "_";
}

static bool open_xml(xq_sink *sink, const char *name, const xq_field *field)
{
    xml_sink *xml = (xml_sink *)sink;

    name = element_name(xml, name);
    xq_push(xml->names, name);
    if (field->kind != XQ_FIELD_LIST) {
        start_tag(xml, "<", name);
        xml->tag_is_open = true;
        xml->depth++;
    }
    return true;
}

static bool close_xml(xq_sink *sink, const xq_field *field)
{
    xml_sink *xml = (xml_sink *)sink;
    xq_buffer *out = &xml->sink.output->buffer;
    const char *name = element_name(xml, NULL);

    apr_array_pop(xml->names);
    if (field->kind == XQ_FIELD_LIST) {
        return true;
    }
    xml->depth--;
    if (!xml->tag_is_open) {
        start_tag(xml, "</", name);
    }
    xq_put(out, xml->tag_is_open ? " />\n" : ">\n");
    xq_put(out, xml->depth == 0 ? "</htsql:result>\n" : "");
    xml->tag_is_open = false;
    return xq_output_offer(xml->sink.output);
}

static bool put_xml_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    xml_sink *xml = (xml_sink *)sink;
    xq_buffer *out = &xml->sink.output->buffer;

    (void)field;
    if (value->kind != XQ_VALUE_NULL) {
        name = element_name(xml, name);
        start_tag(xml, "<", name);
        xq_put_char(out, '>');
        xq_put_markup(out, value->text, value->length);
        xq_put(out, "</");
        xq_put(out, name);
        xq_put(out, ">\n");
    }
    return true;
}

xq_sink *xq_open_xml(const xq_rendering *rendering)
{
    xq_output *output = rendering->output;
    apr_pool_t *pool = output->buffer.pool;
    xml_sink *xml = XQ_NEW(pool, xml_sink);

    xml->sink = (xq_sink){open_xml, close_xml, put_xml_value, output};
    xml->names = xq_list_new(pool);
    xq_put(&output->buffer, "<?xml version=\"1.0\" encoding=\"UTF-8\" ?>\n<htsql:result "
                            "xmlns:htsql=\"http://htsql.org/2010/xml\">\n");
    return &xml->sink;
}
