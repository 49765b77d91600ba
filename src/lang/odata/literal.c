/* The literals of $filter. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_lib.h>
#include <stdlib.h>

/* Add the amount of `unit` at `*at`, if there is one, to `*seconds`. */
static bool read_amount(const char **at, char unit, double size, double *seconds)
{
    const char *end = xq_entity_end_of_number(*at);

    if (end == *at || apr_toupper(*end) != unit) {
        return false;
    }
    *seconds += strtod(*at, NULL) * size;
    *at = end + 1;
    return true;
}

/* ISO 8601, without the years and months, whose length is not fixed. */
static const xq_expr *read_duration(xq_binder *b, const char *text)
{
    const char *at = text + (*text == '-' || *text == '+');
    double seconds = 0;
    bool valid = false;

    if (apr_toupper(*at) == 'P') {
        at++;
        valid = read_amount(&at, 'D', 86400, &seconds);
        if (apr_toupper(*at) == 'T') {
            at++;
            valid = read_amount(&at, 'H', 3600, &seconds);
            valid |= read_amount(&at, 'M', 60, &seconds);
            valid |= read_amount(&at, 'S', 1, &seconds);
        }
    }
    return valid && !*at ? xq_entity_read_seconds(b, text, *text == '-' ? -seconds : seconds)
                         : xq_entity_refuse(b, text, "a duration, such as P1DT2H30M");
}

/* Only OData's own form has years before 1 or after 9999. */
static const xq_expr *read_time(xq_binder *b, const char *text)
{
    const xq_type *type = strchr(text, ':') ? &xq_type_timestamptz : &xq_type_date;
    const xq_expr *time = xq_edm_read(XQ_TRIAL(b), type, text);

    return time ? time : xq_entity_read_time(b, text);
}

static const xq_expr *read_literal(xq_binder *b, int kind, const char *text)
{
    switch (kind) {
    case XQ_NODE_NUMBER:
        return xq_entity_read_number(b, text);
    case XQ_ODATA_DECIMAL:
        return xq_literal(b, &xq_type_numeric, text);
    case XQ_ODATA_TIME:
        return read_time(b, text);
    case XQ_ODATA_CLOCK:
        return xq_edm_read(b, &xq_type_time, text);
    case XQ_ODATA_BINARY:
        return xq_edm_read(b, &xq_type_bytea, text);
    case XQ_ODATA_DURATION:
        return read_duration(b, text);
    case XQ_ODATA_GUID:
        return xq_is_uuid(text, strlen(text)) ? xq_literal(b, &xq_type_text, text)
                                              : xq_entity_refuse(b, text, "a guid");
    case XQ_ODATA_CONSTANT:
        return strcmp(text, "null") == 0 ? xq_null(b, &xq_type_untyped)
                                         : xq_boolean(strcmp(text, "true") == 0);
    default:
        return xq_literal(b, &xq_type_text, text);
    }
}

const xq_expr *xq_odata_literal(xq_binder *b, const xq_node *literal)
{
    b->offset = literal->offset;
    return xq_entity_at(b, literal->offset, read_literal(b, literal->kind, literal->text));
}

/* JSON has only strings for most types, and in 4.01 a duration needs no prefix. */
static int kind_beside(const xq_odata_context *context, int kind, const xq_type *other)
{
    if (kind != XQ_ODATA_JSON_STRING) {
        return kind == XQ_NODE_STRING && context->model && other->kind == XQ_DURATION ? XQ_ODATA_DURATION
                                                                                      : kind;
    }
    switch (xq_family_of(other)) {
    case XQ_FAMILY_NUMBER:
        return XQ_NODE_NUMBER;
    case XQ_FAMILY_TIME:
        return XQ_ODATA_TIME;
    case XQ_FAMILY_DURATION:
        return XQ_ODATA_DURATION;
    default:
        return other->kind == XQ_BYTES ? XQ_ODATA_BINARY : XQ_NODE_STRING;
    }
}

const xq_expr *xq_odata_literal_beside(const xq_odata_context *context, const xq_node *literal,
                                       const xq_expr *other, xq_entity_role role)
{
    xq_binder *b = context->b;
    int kind = kind_beside(context, literal->kind, other->type);

    b->offset = literal->offset;
    if (role == XQ_ROLE_ID && (literal->kind != XQ_ODATA_CONSTANT || strcmp(literal->text, "null") != 0)) {
        return xq_entity_at(b, literal->offset,
                            xq_entity_read_identity(b, other->type->table, literal->text));
    }
    if (role == XQ_ROLE_ENTITY_TYPE && kind == XQ_NODE_STRING) {
        return xq_entity_at(b, literal->offset, xq_entity_read_entity_type(b, literal->text));
    }
    return xq_entity_at(b, literal->offset, read_literal(b, kind, literal->text));
}

const char *xq_odata_non_finite(const xq_node *node)
{
    const xq_node *name =
        node->kind == XQ_ODATA_PATH && xq_count(node->children) == 1 ? xq_child(node, 0) : NULL;

    if (node->kind == XQ_NODE_PREFIX && xq_text_is(node->text, "-")
        && xq_child(node, 0)->kind == XQ_ODATA_PATH) {
        return xq_text_is(xq_odata_non_finite(xq_child(node, 0)), "INF") ? "-INF" : NULL;
    }
    return name && !name->children && (xq_text_is(name->text, "INF") || xq_text_is(name->text, "NaN"))
               ? name->text
               : NULL;
}
