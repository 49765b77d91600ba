/* Decoding by type, and arrays. */
#include "engine/internal.h"

#include "base/escape.h"

#include <stdlib.h>

enum {
    MOST_DIMENSIONS = 6,
    UUID_BYTES = 16
};

typedef struct {
    const xq_type *element;
    const xq_style *style;
    const char *at;
    const char *end;
    int dimensions;
    apr_int64_t sizes[MOST_DIMENSIONS];
} array_reader;

bool xq_decodes_as(xq_oid oid, const xq_type *type)
{
    const xq_type *builtin = xq_type_builtin(oid);

    /* An array names its element's type itself. */
    return oid == type->oid
           || (builtin ? builtin->oid == type->oid && oid != XQ_OID_MONEY : type->element != NULL);
}

static bool read_word(array_reader *reader, apr_int64_t *word)
{
    if (reader->end - reader->at < 4) {
        return false;
    }
    *word = xq_read_integer(reader->at, 4);
    reader->at += 4;
    return true;
}

/* Turn the text at the end of `out`, from `start`, into a JSON string. None that is made there needs much. */
static void quote_in_place(xq_buffer *out, apr_size_t start)
{
    apr_size_t length = out->length - start;
    apr_size_t added = out->data[start] == '\\' ? 2 : 1;

    xq_reserve(out, added + 1);
    memmove(out->data + start + added, out->data + start, length);
    memcpy(out->data + start, "\"\\", added);
    out->length += added;
    xq_put_char(out, '"');
}

static bool put_array(xq_buffer *out, const xq_type *element, const xq_style *style, const char *bytes,
                      int length, bool is_nested);

static bool put_element(xq_buffer *out, array_reader *reader)
{
    apr_size_t start = out->length;
    xq_value value = {XQ_VALUE_NULL, NULL, 0};
    apr_int64_t length;

    if (!read_word(reader, &length) || length > reader->end - reader->at) {
        return false;
    }
    if (length >= 0 && reader->element->element) {
        reader->at += length;
        return put_array(out, reader->element->element, reader->style, reader->at - length, (int)length,
                         true);
    }
    if (length >= 0 && !xq_decode(&value, out, reader->element, reader->style, reader->at, (int)length)) {
        return false;
    }
    reader->at += length > 0 ? length : 0;
    if (value.kind == XQ_VALUE_NULL) {
        out->length = start;
        xq_put(out, "null");
    }
    else if (out->length > start) {
        if (value.kind == XQ_VALUE_STRING) {
            quote_in_place(out, start);
        }
    }
    else if (value.kind == XQ_VALUE_STRING) {
        xq_put_json_string(out, value.text, value.length);
    }
    else {
        xq_put_bytes(out, value.text, value.length);
    }
    return true;
}

static bool put_dimension(xq_buffer *out, array_reader *reader, int dimension)
{
    xq_put_char(out, '[');
    for (apr_int64_t i = 0; dimension < reader->dimensions && i < reader->sizes[dimension]; i++) {
        xq_put_if(out, i > 0, ",");
        if (dimension + 1 < reader->dimensions ? !put_dimension(out, reader, dimension + 1)
                                               : !put_element(out, reader)) {
            return false;
        }
    }
    xq_put_char(out, ']');
    return true;
}

/* A nested array's own type says what it holds, which may be a domain that no cast could take off. */
static bool put_array(xq_buffer *out, const xq_type *element, const xq_style *style, const char *bytes,
                      int length, bool is_nested)
{
    array_reader reader = {.element = element == &xq_type_member ? &xq_type_jsonb : element,
                           .style = style,
                           .at = bytes,
                           .end = bytes + length};
    apr_int64_t dimensions, oid, unused;

    if (!read_word(&reader, &dimensions) || !read_word(&reader, &unused) || !read_word(&reader, &oid)
        || dimensions < 0 || dimensions > MOST_DIMENSIONS
        || !(is_nested || xq_decodes_as((xq_oid)oid, element))) {
        return false;
    }
    for (; reader.dimensions < dimensions; reader.dimensions++) {
        if (!read_word(&reader, &reader.sizes[reader.dimensions]) || !read_word(&reader, &unused)) {
            return false;
        }
    }
    return put_dimension(out, &reader, 0);
}

static void put_uuid(xq_buffer *out, const char *bytes)
{
    static const apr_size_t groups[] = {4, 2, 2, 2, 6};

    for (int i = 0; i < XQ_LENGTH(groups); bytes += groups[i++]) {
        xq_put_if(out, i > 0, "-");
        xq_put_hex(out, bytes, groups[i]);
    }
}

/* Decode a type whose text has to be made, and say what kind of value that is. */
static bool put_made(xq_buffer *out, xq_value_kind *kind, const xq_type *type, const xq_style *style,
                     const char *bytes, int length)
{
    bool finite = true;
    bool valid = true;

    *kind = XQ_VALUE_NUMBER;
    if (type->oid == XQ_OID_NUMERIC) {
        valid = xq_put_numeric(out, bytes, length, &finite);
    }
    else if (type->kind == XQ_INTEGER && (valid = length >= 1 && length <= 8)) {
        xq_put_integer(out, xq_read_integer(bytes, length));
    }
    else if (type->kind == XQ_FLOAT && (valid = length == 4 || length == 8)) {
        xq_put_float(out, bytes, length, &finite);
    }
    else if (type->element) {
        *kind = XQ_VALUE_JSON;
        return type->oid == XQ_OID_TEXT ? xq_put_printed_array(out, type->element, bytes, length)
                                        : put_array(out, type->element, style, bytes, length, false);
    }
    else {
        *kind = XQ_VALUE_STRING;
        if (type->kind == XQ_BYTES) {
            xq_put(out, "\\x");
            xq_put_hex(out, bytes, (apr_size_t)length);
        }
        else if (type->kind == XQ_UUID && length == UUID_BYTES) {
            put_uuid(out, bytes);
        }
        else {
            return xq_put_temporal(out, type->oid, style, bytes, length);
        }
    }
    if (!finite) {
        *kind = style->hides_non_finite ? XQ_VALUE_NULL : XQ_VALUE_STRING;
    }
    return valid;
}

/* A member that is a string, number or boolean is given as one, so that a table shows it without quotes. */
static void unwrap_member(xq_value *value, xq_buffer *scratch)
{
    char first = value->length > 0 ? value->text[0] : '{';
    apr_size_t start = scratch->length;

    if (first != '"') {
        value->kind = strchr("{[", first)   ? XQ_VALUE_JSON
                      : strchr("tf", first) ? XQ_VALUE_BOOLEAN
                                            : XQ_VALUE_NUMBER;
        return;
    }
    /* jsonb prints few escapes: those of one letter, and \u00XX for the other controls. */
    for (apr_size_t i = 1; i + 1 < value->length; i++) {
        static const char letters[] = "\"\\bfnrt";
        const char *at = value->text + i;

        if (*at != '\\') {
            xq_put_char(scratch, *at);
        }
        else if (at[1] && strchr(letters, at[1])) {
            xq_put_char(scratch, "\"\\\b\f\n\r\t"[strchr(letters, at[1]) - letters]);
            i++;
        }
        else if ((i += strlen("u00XX")) < value->length) {
            xq_put_char(scratch, (char)strtol((char[]){at[4], at[5], '\0'}, NULL, 16));
        }
    }
    *value = (xq_value){XQ_VALUE_STRING, scratch->length > start ? scratch->data + start : "",
                        scratch->length - start};
}

bool xq_decode(xq_value *value, xq_buffer *scratch, const xq_type *type, const xq_style *style,
               const char *bytes, int length)
{
    apr_size_t start = scratch->length;
    /* jsonb is its text after a version byte. */
    int skipped = type->oid == XQ_OID_JSONB && length > 0;

    if (type->kind == XQ_TEXT || type->kind == XQ_ENUM) {
        *value = (xq_value){XQ_VALUE_STRING, bytes, (apr_size_t)length};
    }
    else if (type->kind == XQ_BOOLEAN) {
        *value = length > 0 && bytes[0] ? (xq_value){XQ_VALUE_BOOLEAN, "true", 4}
                                        : (xq_value){XQ_VALUE_BOOLEAN, "false", 5};
    }
    else if (type->kind == XQ_DOCUMENT) {
        *value = (xq_value){XQ_VALUE_JSON, bytes + skipped, (apr_size_t)(length - skipped)};
        if (type == &xq_type_member) {
            unwrap_member(value, scratch);
        }
    }
    else if (put_made(scratch, &value->kind, type, style, bytes, length)) {
        value->text = scratch->data + start;
        value->length = scratch->length - start;
    }
    else {
        return false;
    }
    return true;
}
