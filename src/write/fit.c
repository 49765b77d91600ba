/*
 * Values that PostgreSQL would cut without an error: a `name` keeps 63 bytes, and a "char" one.
 *
 * It recurses as deep as a type nests, which the catalog bounds.
 */
#include "write/internal.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_cstr.h>
#include <apr_lib.h>

enum {
    LONGEST_NAME = 63
};

/* A type, and whether its text or that of its elements is stored as a `name`. */
typedef struct {
    const xq_type *type;
    bool is_name;
} storage;

static storage storage_of_field(const xq_type_field *field)
{
    return (storage){field->type, field->holds_name};
}

static bool may_cut(storage s)
{
    if (s.type->element) {
        return may_cut((storage){s.type->element, s.is_name});
    }
    XQ_EACH (const xq_type_field, field, s.type->kind == XQ_COMPOSITE ? s.type->fields : NULL) {
        if (may_cut(storage_of_field(field))) {
            return true;
        }
    }
    return s.is_name || s.type->oid == XQ_OID_CHAR;
}

/*
 * Read the element of an array's text, or the field of a composite's, that starts at `at`. Returns the
 * character that ends it.
 */
static const char *read_part(xq_buffer *part, const char *at, const xq_type *whole)
{
    bool is_array = whole->element != NULL;
    const char ends[] = {is_array ? '}' : ')', is_array ? xq_type_delimiter(whole->element) : ',', '\0'};
    apr_size_t kept = 0; /* the spaces around an element are no part of it */
    bool is_quoted = false;
    bool is_bare = true;

    for (part->length = 0; *at && (is_quoted || !strchr(ends, *at)); at++) {
        bool is_escape = (*at == '\\' && at[1]) || (!is_array && is_quoted && *at == '"' && at[1] == '"');
        bool is_padding = is_array && !is_quoted && (*at == '{' || apr_isspace(*at));

        is_bare &= !is_escape && *at != '"';
        if (*at == '"' && !is_escape) {
            is_quoted = !is_quoted;
        }
        else if (!is_padding || part->length > 0) {
            at += is_escape;
            xq_put_char(part, *at);
            kept = is_padding ? kept : part->length;
        }
    }
    part->length = kept;
    if (is_array && is_bare && apr_cstr_casecmp(xq_buffer_text(part), "NULL") == 0) {
        part->length = 0;
    }
    return at;
}

static bool check_text(xq_binder *b, storage s, const char *text);

static bool check_parts(xq_binder *b, storage s, const char *text)
{
    const xq_type *type = s.type;
    const char *at = strchr(text, type->element ? '{' : '(');
    xq_buffer part = xq_buffer_make(b->pool);

    for (int i = 0; at && *at && (type->element || i < xq_count(type->fields)); i++) {
        storage inner =
            type->element ? (storage){type->element, s.is_name} : storage_of_field(xq_at(type->fields, i));

        at = read_part(&part, at + 1, type);
        if (!check_text(b, inner, xq_buffer_text(&part))) {
            return false;
        }
    }
    return true;
}

static bool check_text(xq_binder *b, storage s, const char *text)
{
    if (!may_cut(s)) {
        return true;
    }
    if (s.type->element || s.type->kind == XQ_COMPOSITE) {
        return check_parts(b, s, text);
    }
    return (s.is_name ? strlen(text) <= LONGEST_NAME : xq_is_one_byte(text))
           || xq_fail_detail(b->error, XQ_ERR_VALUE, "Failed to convert value",
                             "'%s' is too long for the type %s", xq_excerpt(b->pool, text),
                             s.is_name ? "name" : "\"char\"");
}

const xq_expr *xq_value_to_store(xq_binder *b, const xq_record *record, const xq_given *given)
{
    const xq_column *column = given->input->column;
    const xq_expr *value = record->target->set->dialect->value_of(b, given);

    if (value && value->kind == XQ_EXPR_LITERAL
        && !check_text(b, (storage){column->type, column->holds_name}, value->text)) {
        xq_error_within(b->error, record->place.heading, record->place.text);
        return NULL;
    }
    return value;
}
