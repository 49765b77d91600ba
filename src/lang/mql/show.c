/* Value types, and showing values. */
#include "lang/mql/internal.h"

#include "lang/mql/mql.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"

#include <apr_strings.h>

xq_mql_value_kind xq_mql_kind_of(const xq_type *type)
{
    switch (type->kind) {
    case XQ_INTEGER:
        return XQ_MQL_INT;
    case XQ_DECIMAL:
    case XQ_FLOAT:
        return XQ_MQL_FLOAT;
    case XQ_BOOLEAN:
        return XQ_MQL_BOOLEAN;
    case XQ_TEXT:
    case XQ_ENUM:
        return XQ_MQL_TEXT;
    case XQ_DATE:
    case XQ_DATETIME:
        return XQ_MQL_DATETIME;
    default:
        return XQ_MQL_RAWSTRING;
    }
}

const char *xq_mql_value_type(xq_mql_value_kind kind)
{
    static const char *const ids[] = {"/type/int",      "/type/float",     "/type/boolean", "/type/text",
                                      "/type/datetime", "/type/rawstring", "/type/id",      "/type/id"};

    return ids[kind];
}

xq_mql_value xq_mql_constant_id(xq_binder *b, const char *id)
{
    return (xq_mql_value){.kind = XQ_MQL_ID_VALUE, .expr = xq_literal(b, &xq_type_text, id), .constant = id};
}

static bool may_be_text(const xq_mql_value *value)
{
    return value->kind == XQ_MQL_TEXT || xq_is_member(value->expr);
}

static const xq_expr *shown(xq_binder *b, const xq_mql_value *value)
{
    return value->kind == XQ_MQL_RAWSTRING && !xq_is_member(value->expr) ? xq_text_form(b, value->expr)
                                                                         : value->expr;
}

const xq_expr *xq_mql_comparand(xq_binder *b, const xq_mql_value *value)
{
    return value->kind >= XQ_MQL_ID_VALUE && value->expr->type->kind == XQ_TEXT
               ? XQ_MQL_CALL(b, "by_bytes", value->expr)
               : shown(b, value);
}

const xq_expr *xq_mql_has_value(xq_binder *b, const xq_mql_value *value)
{
    if (!value->expr->nullable || value->expr->kind == XQ_EXPR_NULL) {
        return xq_boolean(!value->expr->nullable);
    }
    return xq_is_not_null(b, value->expr);
}

static apr_size_t unescaped_span(const char *text, apr_size_t length)
{
    apr_size_t span = 0;

    while (span < length && text[span] != '&' && text[span] != '<' && text[span] != '>') {
        span++;
    }
    return span;
}

void xq_mql_put_escaped(xq_buffer *out, const char *text, apr_size_t length)
{
    for (apr_size_t at = 0; at < length; at++) {
        apr_size_t span = unescaped_span(text + at, length - at);

        xq_put_bytes(out, text + at, span);
        at += span;
        if (at < length) {
            xq_put(out, text[at] == '&' ? "&amp;" : text[at] == '<' ? "&lt;" : "&gt;");
        }
    }
}

/* What is done to a value on its way out. */
typedef struct {
    const char *prefix; /* what makes an identity an id */
    bool as_guid;
    bool escape;
    bool omit_null;
    bool is_text;
} finish;

bool xq_mql_gives_text(const xq_field *field)
{
    return field->data && ((const finish *)field->data)->is_text;
}

static xq_verdict apply_finish(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const finish *wanted = field->data;

    (void)error;
    if (value->kind == XQ_VALUE_NULL) {
        return wanted->omit_null ? XQ_OMIT : XQ_KEEP;
    }
    if (wanted->as_guid) {
        xq_mql_put_guid(scratch, wanted->prefix, strlen(wanted->prefix));
        xq_put_hex(scratch, value->text, value->length);
    }
    else if (*wanted->prefix) {
        xq_put(scratch, wanted->prefix);
        xq_put_bytes(scratch, value->text, value->length);
    }
    else if (wanted->escape && value->kind == XQ_VALUE_STRING
             && unescaped_span(value->text, value->length) < value->length) {
        xq_mql_put_escaped(scratch, value->text, value->length);
    }
    if (scratch->length > 0) {
        *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    }
    return XQ_KEEP;
}

static xq_field *finished_field(xq_binder *b, const xq_mql_value *value, finish wanted)
{
    xq_field *field =
        value->constant || value->expr->kind == XQ_EXPR_NULL ? xq_field_constant(
            b->pool, NULL, value->constant ? XQ_VALUE_STRING : XQ_VALUE_NULL, value->constant)
                                                             : xq_field_value(b->pool, NULL, shown(b, value));

    wanted.prefix = value->type ? apr_pstrcat(b->pool, value->type->id, "/", NULL) : "";
    if (*wanted.prefix || wanted.as_guid || wanted.escape || wanted.omit_null) {
        field->hook = apply_finish;
    }
    field->data = apr_pmemdup(b->pool, &wanted, sizeof wanted);
    return field;
}

xq_field *xq_mql_value_field(xq_binder *b, const xq_mql_value *value, bool escape, bool is_list)
{
    bool is_text = may_be_text(value);
    finish wanted = {NULL, value->kind == XQ_MQL_GUID_VALUE, escape && is_text, is_list, is_text};
    xq_field *field =
        value->source ? xq_field_new(b->pool, XQ_FIELD_CHOICE, NULL) : finished_field(b, value, wanted);
    xq_field *list = is_list ? xq_field_new(b->pool, XQ_FIELD_TUPLE, NULL) : NULL;

    field->source = value->source;
    XQ_EACH (const xq_mql_value, choice, value->choices) {
        xq_field_add(field, finished_field(b, choice, wanted));
    }
    return list && xq_field_add(list, field) ? list : field;
}

xq_field *xq_mql_literal_field(apr_pool_t *pool, const xq_mql_value *value, const xq_json *literal,
                               bool escape)
{
    finish done = {.is_text = may_be_text(value)};
    xq_buffer escaped = xq_buffer_make(pool);
    xq_field *field;

    if (escape && done.is_text && strpbrk(literal->text, "&<>")) {
        xq_mql_put_escaped(&escaped, literal->text, strlen(literal->text));
    }
    field = xq_field_constant(pool, NULL,
                              literal->kind == XQ_JSON_STRING   ? XQ_VALUE_STRING
                              : literal->kind == XQ_JSON_NUMBER ? XQ_VALUE_NUMBER
                                                                : XQ_VALUE_BOOLEAN,
                              escaped.length > 0 ? xq_buffer_text(&escaped) : literal->text);
    field->data = apr_pmemdup(pool, &done, sizeof done);
    return field;
}
