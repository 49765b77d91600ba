/* The collections' errors. */
#include "lang/entity/entity.h"

#include "base/escape.h"
#include "base/text.h"

const xq_expr *xq_entity_at(xq_binder *b, int offset, const xq_expr *expr)
{
    if (!expr) {
        xq_error_locate(b->error, offset);
    }
    return expr;
}

void xq_entity_enter(xq_binder *b, const xq_context *option)
{
    if (!xq_failed(b->error)) {
        b->context = option;
        b->offset = -1;
    }
}

void xq_entity_blame(xq_binder *b)
{
    if (b->context && xq_failed(b->error) && xq_count(b->error->trail) == 0) {
        xq_error_within(b->error, b->context->heading, b->context->text);
    }
}

static const char *phrase_of_code(const xq_error *error)
{
    switch (error->code) {
    case XQ_CODE_INVALID_OPTION:
        return "Invalid option";
    case XQ_CODE_INVALID_SEARCH:
        return "Invalid search";
    case XQ_CODE_DIVISION_BY_ZERO:
        return "Division by zero";
    case XQ_CODE_DUPLICATE_NAME:
        return "Duplicate name";
    case XQ_CODE_NOT_IMPLEMENTED:
        return "Not implemented";
    default:
        return NULL;
    }
}

/* NULL for a failure that is not about the query, whose message speaks for itself. */
static const char *phrase_of_kind(const xq_error *error)
{
    switch (error->kind) {
    case XQ_ERR_SYNTAX:
        return "Syntax error";
    case XQ_ERR_UNKNOWN_TABLE:
        return "Unknown entity";
    case XQ_ERR_UNKNOWN_FIELD:
    case XQ_ERR_AMBIGUOUS:
        return "Unknown field";
    case XQ_ERR_UNKNOWN_FUNCTION:
        return "Unknown function";
    case XQ_ERR_TYPE:
        return "Type mismatch";
    case XQ_ERR_VALUE:
    case XQ_ERR_DATA:
        return "Invalid value";
    case XQ_ERR_LIMIT:
        return error->offset >= 0 ? "Too deep" : "Too large";
    case XQ_ERR_NOT_FOUND:
        return "Not found";
    default:
        return NULL;
    }
}

/* The core's heading for a refused value is in the ports' words, and the phrase has said as much. */
static const char *cause_of(const xq_error *error)
{
    bool is_about_value = error->kind == XQ_ERR_VALUE || error->kind == XQ_ERR_DATA;

    return error->detail && is_about_value ? error->detail : xq_error_line(error);
}

const char *xq_entity_phrase(const xq_error *error)
{
    return phrase_of_code(error) ? phrase_of_code(error) : phrase_of_kind(error);
}

const char *xq_entity_message(const xq_error *error)
{
    const xq_context *option = xq_count(error->trail) > 0 ? xq_at(error->trail, 0) : NULL;
    const char *phrase = xq_entity_phrase(error);
    xq_buffer text = xq_buffer_make(error->pool);

    if (phrase) {
        xq_put(&text, phrase);
        if (option && error->offset >= 0 && error->code != XQ_CODE_INVALID_OPTION) {
            xq_printf(&text, " at position %d of %s",
                      (int)xq_utf8_count(option->text, strnlen(option->text, (apr_size_t)error->offset)) + 1,
                      option->heading);
        }
        xq_put(&text, ": ");
    }
    xq_put(&text, cause_of(error));
    if (error->suggestion) {
        xq_printf(&text, "; did you mean '%s'?", error->suggestion);
    }
    return xq_buffer_text(&text);
}

void xq_entity_put_error(xq_buffer *out, const xq_error *error)
{
    const char *message = xq_entity_message(error);

    xq_put(out, "{\"Message\":");
    xq_put_json_string(out, message, strlen(message));
    xq_put_char(out, '}');
}
