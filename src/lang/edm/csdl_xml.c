/* CSDL's JSON as its XML, for as much of it as the model needs. */
#include "lang/edm/edm.h"

#include "base/escape.h"
#include "base/text.h"

#include <apr_strings.h>

static const char *text_of(const xq_json *object, const char *key)
{
    const xq_json *value = xq_json_get(object, key);

    return value ? value->text : NULL;
}

/* Nothing is put for NULL. A parser would read a line break or a tab in an attribute as a space. */
static void put_attribute(xq_buffer *out, const char *name, const char *text)
{
    if (!text) {
        return;
    }
    xq_printf(out, " %s=\"", name);
    while (*text) {
        apr_size_t length = strcspn(text, "\t\n\r");

        xq_put_markup(out, text, length);
        text += length;
        if (*text) {
            xq_printf(out, "&#%d;", *text++);
        }
    }
    xq_put_char(out, '"');
}

static void put_start(xq_buffer *out, const char *element, const char *attribute, const char *text)
{
    xq_put_char(out, '<');
    xq_put(out, element);
    put_attribute(out, attribute, text);
}

/* End the start tag, and return where the content begins. */
static apr_size_t open_content(xq_buffer *out)
{
    xq_put(out, ">\n");
    return out->length;
}

static void put_end(xq_buffer *out, const char *element, apr_size_t content)
{
    if (out->length == content) {
        out->length -= strlen(">\n");
        xq_put(out, "/>\n");
    }
    else {
        xq_printf(out, "</%s>\n", element);
    }
}

static void put_expression(xq_buffer *out, const xq_json *value, const char *vocabulary);

/* An Annotation or a PropertyValue, whose name is in `attribute`. */
static void put_valued(xq_buffer *out, const char *element, const char *attribute, const char *name,
                       const xq_json *value, const char *vocabulary)
{
    apr_size_t content;

    put_start(out, element, attribute, name);
    if (value->tag == XQ_CSDL_ENUM_MEMBER) {
        const char *dot = strchr(name, '.');

        put_attribute(out, "EnumMember",
                      apr_psprintf(out->pool, "%s.%sType/%s", vocabulary, dot ? dot + 1 : name, value->text));
    }
    else if (!value->items) {
        put_attribute(out, value->kind == XQ_JSON_BOOLEAN ? "Bool" : "String", value->text);
    }
    content = open_content(out);
    if (value->items) {
        put_expression(out, value, vocabulary);
    }
    put_end(out, element, content);
}

static void put_expression(xq_buffer *out, const xq_json *value, const char *vocabulary)
{
    const char *element = value->tag == XQ_CSDL_PROPERTY_PATH ? "PropertyPath" : "String";
    apr_size_t content;

    if (!value->items) {
        xq_printf(out, "<%s>", element);
        xq_put_markup(out, value->text, strlen(value->text));
        xq_printf(out, "</%s>\n", element);
        return;
    }
    element = value->kind == XQ_JSON_ARRAY ? "Collection" : "Record";
    put_start(out, element, NULL, NULL);
    content = open_content(out);
    XQ_EACH (const xq_json, item, value->items) {
        if (value->kind == XQ_JSON_ARRAY) {
            put_expression(out, item, vocabulary);
        }
        else {
            put_valued(out, "PropertyValue", "Property", xq_at(value->keys, item_index), item, vocabulary);
        }
    }
    put_end(out, element, content);
}

static void put_annotations(xq_buffer *out, const xq_json *object)
{
    XQ_EACH (const char, key, object->keys) {
        if (*key == '@') {
            put_valued(out, "Annotation", "Term", key + 1, xq_at(object->items, key_index),
                       apr_pstrmemdup(out->pool, key + 1, strcspn(key + 1, ".")));
        }
    }
}

/* An element for each member of the object under `key`, with its name and its text as attributes. */
static void put_pairs(xq_buffer *out, const xq_json *object, const char *key, const char *from,
                      const char *to)
{
    const xq_json *pairs = xq_json_get(object, key);

    XQ_EACH (const char, name, pairs ? pairs->keys : NULL) {
        put_start(out, key + 1, from, name);
        put_attribute(out, to, text_of(pairs, name));
        xq_put(out, "/>\n");
    }
}

/* The two forms have opposite defaults for Nullable. A collection of entities may not state it. */
static void put_type(xq_buffer *out, const xq_json *object, bool may_be_entities)
{
    const char *type = text_of(object, "$Type") ? text_of(object, "$Type") : "Edm.String";
    bool is_collection = xq_json_get(object, "$Collection");

    put_attribute(out, "Type", is_collection ? apr_psprintf(out->pool, "Collection(%s)", type) : type);
    if (!xq_json_get(object, "$Nullable")) {
        put_attribute(out, "Nullable", may_be_entities && is_collection ? NULL : "false");
    }
    else if (is_collection) {
        put_attribute(out, "Nullable", "true");
    }
}

static void put_element(xq_buffer *out, const char *element, const char *name, const xq_json *object);

/* The element for a member of a schema, a container or a structured type. */
static const char *element_of(const xq_json *member, bool is_in_container)
{
    if (!is_in_container) {
        return text_of(member, "$Kind") ? text_of(member, "$Kind") : "Property";
    }
    if (xq_json_get(member, "$Function")) {
        return "FunctionImport";
    }
    return xq_json_get(member, "$Action") ? "ActionImport" : "EntitySet";
}

static void put_members(xq_buffer *out, const xq_json *object, bool is_container)
{
    XQ_EACH (const char, name, object->keys) {
        const xq_json *member = xq_at(object->items, name_index);

        if (*name == '$' || *name == '@') {
            continue;
        }
        XQ_EACH (const xq_json, one,
                 member->kind == XQ_JSON_ARRAY ? member->items : XQ_LIST(out->pool, member)) {
            put_element(out, element_of(one, is_container), name, one);
        }
    }
}

static void put_content(xq_buffer *out, const char *element, const xq_json *object)
{
    const xq_json *key = xq_json_get(object, "$Key");
    const xq_json *parameters = xq_json_get(object, "$Parameter");

    if (key) {
        xq_put(out, "<Key>");
        XQ_EACH (const xq_json, name, key->items) {
            put_start(out, "PropertyRef", "Name", name->text);
            xq_put(out, "/>");
        }
        xq_put(out, "</Key>\n");
    }
    put_pairs(out, object, "$ReferentialConstraint", "Property", "ReferencedProperty");
    put_pairs(out, object, "$NavigationPropertyBinding", "Path", "Target");
    XQ_EACH (const xq_json, parameter, parameters ? parameters->items : NULL) {
        put_element(out, "Parameter", text_of(parameter, "$Name"), parameter);
    }
    if (xq_json_get(object, "$ReturnType")) {
        put_element(out, "ReturnType", NULL, xq_json_get(object, "$ReturnType"));
    }
    put_members(out, object, xq_text_is(element, "EntityContainer"));
    put_annotations(out, object);
}

static void put_element(xq_buffer *out, const char *element, const char *name, const xq_json *object)
{
    static const char *const attributes[] = {"$MaxLength", "$Precision",    "$Scale",
                                             "$Partner",   "$Function",     "$Action",
                                             "$EntitySet", "$IsComposable", "$IncludeInServiceDocument"};
    bool is_link = xq_text_is(element, "NavigationProperty");
    apr_size_t content;

    put_start(out, element, "Name", name);
    if (xq_text_is(element, "EntitySet")) {
        put_attribute(out, "EntityType", text_of(object, "$Type"));
    }
    else if (is_link || xq_text_is(element, "Property") || xq_text_is(element, "Parameter")
             || xq_text_is(element, "ReturnType")) {
        put_type(out, object, is_link || xq_text_is(element, "ReturnType"));
    }
    for (int i = 0; i < XQ_LENGTH(attributes); i++) {
        put_attribute(out, attributes[i] + 1, text_of(object, attributes[i]));
    }
    content = open_content(out);
    put_content(out, element, object);
    put_end(out, element, content);
}

void xq_csdl_put_xml(xq_buffer *out, const xq_json *document)
{
    const xq_json *references = xq_json_get(document, "$Reference");

    xq_put(out, "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n"
                "<edmx:Edmx xmlns:edmx=\"http://docs.oasis-open.org/odata/ns/edmx\"");
    put_attribute(out, "Version", text_of(document, "$Version"));
    open_content(out);
    XQ_EACH (const char, url, references->keys) {
        const xq_json *include = xq_at(xq_json_get(xq_json_get(references, url), "$Include")->items, 0);

        xq_printf(out, "<edmx:Reference Uri=\"%.*s.xml\"><edmx:Include", (int)(strrchr(url, '.') - url), url);
        put_attribute(out, "Namespace", text_of(include, "$Namespace"));
        put_attribute(out, "Alias", text_of(include, "$Alias"));
        xq_put(out, "/></edmx:Reference>\n");
    }
    xq_put(out,
           "<edmx:DataServices>\n"
           "<Schema xmlns=\"http://docs.oasis-open.org/odata/ns/edm\" Namespace=\"" XQ_EDM_NAMESPACE "\">\n");
    put_members(out, xq_json_get(document, XQ_EDM_NAMESPACE), false);
    xq_put(out, "</Schema>\n</edmx:DataServices>\n</edmx:Edmx>\n");
}
