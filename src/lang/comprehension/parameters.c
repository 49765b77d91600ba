/* A request's parameters, and the wording of its errors. */
#include "lang/comprehension/comprehension.h"

#include "base/escape.h"
#include "base/form.h"
#include "base/option.h"
#include "base/text.h"
#include "lang/comprehension/syntax.h"

#include <apr_strings.h>

xq_py_request *xq_py_request_new(apr_pool_t *pool)
{
    xq_py_request *request = XQ_NEW(pool, xq_py_request);

    request->parameters = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    return request;
}

void xq_py_request_add_form(xq_py_request *request, const xq_list *fields)
{
    apr_pool_t *pool = request->parameters->items->pool;

    XQ_EACH (const xq_form_field, field, fields) {
        const char *text = field->value ? field->value : "";
        const xq_json *json = strcmp(field->name, "q") == 0
                                  ? NULL
                                  : xq_json_parse(pool, text, strlen(text), &(xq_error){.pool = pool});

        xq_json_set(request->parameters, field->name, json ? json : xq_json_new(pool, XQ_JSON_STRING, text));
    }
}

bool xq_py_request_add_json(xq_py_request *request, const xq_json *body, xq_error *error)
{
    if (body->kind != XQ_JSON_OBJECT) {
        return xq_fail(error, XQ_ERR_VALUE, "a JSON body must be an object");
    }
    XQ_EACH (const char, key, body->keys) {
        xq_json_set(request->parameters, key, xq_at(body->items, key_index));
    }
    return true;
}

/* A parameter that the query does not name is ignored, unless it looks like an option that would be lost. */
static bool check_unused_parameters(const xq_json *parameters, apr_hash_t *names, xq_error *error)
{
    static const char *const known[] = {"q",    "ordering", "partition", "offset",   "limit",
                                        "step", "describe", "$format",   "$explain", NULL};
    static const xq_option_set options = {
        known,
        {[XQ_WISH_FILTER] = "write the condition in q, after if",
         [XQ_WISH_ORDER] = "write ordering=lambda x: -x.name, or sorted(..., key=...) in q",
         [XQ_WISH_LIMIT] = "write limit=10",
         [XQ_WISH_OFFSET] = "write offset=10",
         [XQ_WISH_FIELDS] = "select in q, as in (s.code, s.title) for s in Study",
         [XQ_WISH_EXPAND] = "select the link in q, as in (s, s.protocol) for s in Study"}};
    xq_list *given = xq_list_new(error->pool);

    for (const char *const *name = known; *name; name++) {
        if (xq_json_get(parameters, *name)) {
            xq_push(given, *name);
        }
    }
    XQ_EACH (const char, name, parameters->keys) {
        const xq_json *value = xq_at(parameters->items, name_index);
        int option = xq_option_find(&options, name);
        /* Every request has q, which does not say what these would. */
        bool is_filter = xq_option_is(name, "where") || xq_option_is(name, "filter");
        const char *complaint;

        if ((option >= 0 && strcmp(name, known[option]) == 0)
            || apr_hash_get(names, name, APR_HASH_KEY_STRING)) {
            continue;
        }
        complaint =
            xq_option_complaint(error->pool, &options, &(xq_form_field){.name = name, .value = value->text});
        if (complaint && (is_filter || !xq_option_is_moot(error->pool, &options, name, given))) {
            return xq_fail(error, XQ_ERR_TYPE, "%s", complaint);
        }
    }
    return true;
}

bool xq_py_request_parse(xq_py_request *request, xq_error *error)
{
    apr_pool_t *pool = request->parameters->items->pool;
    const xq_json *query = xq_json_get(request->parameters, "q");
    const xq_json *describe = xq_json_get(request->parameters, "describe");
    const xq_json *format = xq_json_get(request->parameters, "$format");
    apr_hash_t *names = apr_hash_make(pool);
    const xq_node *tree;

    if (!xq_json_is(query, XQ_JSON_STRING) || !*query->text) {
        return xq_fail(error, XQ_ERR_TYPE, "q, the text of the query, is missing");
    }
    request->describe = describe && xq_text_is(describe->text, "true");
    if (describe && !request->describe && !xq_text_is(describe->text, "false")) {
        return xq_fail(error, XQ_ERR_VALUE, "describe must be true or false");
    }
    request->format =
        format ? xq_bind_format("$format", format->text ? format->text : "", error) : xq_json_format;
    if (!request->format) {
        return false;
    }
    request->text = query->text + xq_bom_length(query->text);
    if (!(tree = xq_py_parse(pool, request->text, names, error))) {
        return false;
    }
    if (apr_hash_count(names) == 0 && !xq_py_is_these(tree)) {
        xq_error_set(error, XQ_ERR_TYPE,
                     "q must be a generator or an expression over one, such as s.code for s in Study");
        xq_error_locate(error, tree->offset);
        return false;
    }
    request->these = xq_py_these_of(pool, tree, request->parameters, names, error);
    return request->these && check_unused_parameters(request->parameters, names, error);
}

static const char *type_of(const xq_error *error)
{
    switch (error->kind) {
    case XQ_ERR_SYNTAX:
        return "SyntaxError";
    case XQ_ERR_UNKNOWN_TABLE:
    case XQ_ERR_UNKNOWN_FUNCTION:
        return "NameError";
    case XQ_ERR_UNKNOWN_FIELD:
    case XQ_ERR_AMBIGUOUS:
        return "AttributeError";
    case XQ_ERR_TYPE:
        return "TypeError";
    case XQ_ERR_DENIED:
        return "PermissionError";
    case XQ_ERR_TIMEOUT:
        return "TimeoutError";
    case XQ_ERR_UNAVAILABLE:
        return "ConnectionError";
    case XQ_ERR_DEFINITION:
    case XQ_ERR_INTERNAL:
        return "RuntimeError";
    default:
        return error->code == XQ_CODE_DIVISION_BY_ZERO ? "ZeroDivisionError" : "ValueError";
    }
}

void xq_py_put_error(xq_buffer *out, const xq_py_request *request, const xq_error *error)
{
    const char *message = error->kind == XQ_ERR_DATA && error->detail ? error->detail : xq_error_line(error);

    if (error->suggestion) {
        message = apr_psprintf(out->pool, "%s; did you mean '%s'?", message, error->suggestion);
    }
    xq_printf(out, "{\"error\":{\"type\":\"%s\",\"message\":", type_of(error));
    xq_put_json_string(out, message, strlen(message));
    if (request && request->text && error->offset >= 0) {
        xq_put(out, ",\"position\":");
        xq_put_integer(out, (apr_int64_t)xq_utf8_count(request->text, (apr_size_t)error->offset) + 1);
    }
    xq_put(out, "}}");
}
