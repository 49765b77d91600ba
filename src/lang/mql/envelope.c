/* Reading a request's parameters and envelopes. */
#include "lang/mql/internal.h"

#include "base/form.h"
#include "base/text.h"

#include <apr_lib.h>
#include <apr_strings.h>

/* Stands for a value that does not decode, which matters only if the parameter is one of ours. */
static const char undecodable[] = "\xEF\xBF\xBD";

bool xq_mql_add_parameters(xq_mql *m, xq_mql_request *request, const char *text)
{
    apr_pool_t *pool = m->binder->pool;
    xq_error refusal = {.pool = pool};

    request->parameters = request->parameters ? request->parameters : xq_list_new(pool);
    while (text && *(text += strspn(text, "&"))) {
        apr_size_t length = strcspn(text, "&");
        apr_size_t name_length = strcspn(text, "&=");
        xq_error ignored = {.pool = pool};
        xq_form_field field = {.name = xq_percent_decode(pool, text, name_length, true, &ignored)};

        if (xq_count(request->parameters) == XQ_MAX_CONSTRAINTS) {
            return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "A request may have at most %d parameters",
                               XQ_MAX_CONSTRAINTS);
        }
        if (name_length < length) {
            field.value =
                xq_percent_decode(pool, text + name_length + 1, length - name_length - 1, true, &ignored);
            field.value = field.value ? field.value : undecodable;
        }
        field.name = field.name ? xq_mql_parameter_meant(field.name) : undecodable;
        xq_push(request->parameters, apr_pmemdup(pool, &field, sizeof field));
        text += length;
    }
    if (!xq_form_check_json(request->parameters, &refusal)) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "%s", refusal.message);
    }
    return true;
}

bool xq_mql_read_callback(xq_mql *m, xq_mql_request *request)
{
    const char *name = xq_form_last(request->parameters, "callback");
    const char *at = name;

    while (at && apr_isascii(*at) && (apr_isalnum(*at) || *at == '_' || *at == '$' || *at == '.')) {
        at++;
    }
    if (name && (*at || at == name || *name == '.' || apr_isdigit(*name))) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL,
                           "Invalid callback: it must match [A-Za-z_$][A-Za-z0-9_$.]*");
    }
    request->callback = name;
    return true;
}

static const xq_json *parse(xq_mql *m, const char *what, const char *text, apr_size_t length)
{
    xq_error error = {.pool = m->binder->pool};
    const xq_json *json = xq_json_parse(error.pool, text, length, &error);

    if (error.kind == XQ_ERR_LIMIT) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "%s", error.message);
    }
    return json ? json
                : xq_mql_fail(m, XQ_MQL_INPUT, NULL, "%s is not valid JSON: %s", what,
                              text == undecodable ? "it has invalid UTF-8 or a NUL"
                              : error.detail      ? error.detail
                                                  : error.message);
}

static bool take_queries(xq_mql *m, xq_mql_request *request, const xq_json *json)
{
    static const char *const reserved[] = {"code", "status", "transaction_id", "messages"};

    if (json->kind != XQ_JSON_OBJECT || xq_count(json->keys) > XQ_MAX_CONSTRAINTS) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL,
                           "Invalid queries: expected an object of at most %d envelopes", XQ_MAX_CONSTRAINTS);
    }
    for (int i = 0; i < XQ_LENGTH(reserved); i++) {
        if (xq_json_get(json, reserved[i])) {
            return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "Invalid queries: the name '%s' is reserved",
                               reserved[i]);
        }
    }
    request->envelopes = json;
    return true;
}

static bool take_query(xq_mql *m, xq_mql_request *request, const xq_json *json)
{
    xq_json *envelope =
        xq_json_get(json, "query") ? NULL : xq_json_new(m->binder->pool, XQ_JSON_OBJECT, NULL);

    if (envelope) {
        xq_json_set(envelope, "query", json);
    }
    request->envelope = envelope ? envelope : json;
    return true;
}

bool xq_mql_read_envelopes(xq_mql *m, xq_mql_request *request)
{
    const char *query = xq_form_last(request->parameters, "query");
    const char *queries = xq_form_last(request->parameters, "queries");
    const xq_json *json = request->body ? parse(m, "The body", request->body, request->body_length) : NULL;
    bool has_several = json && xq_count(json->keys) == 1 && xq_json_get(json, "queries");
    bool is_several = has_several || queries;

    if (request->body && !json) {
        return false;
    }
    if (is_several == (query || (json && !has_several))) {
        return xq_mql_fail(m, XQ_MQL_INPUT, NULL, "Exactly one of query=, or queries= must be provided");
    }
    if (!json) {
        const char *text = query ? query : queries;

        json = parse(m, query ? "query" : "queries", text, strlen(text));
    }
    return json
           && (is_several ? take_queries(m, request, has_several ? xq_json_get(json, "queries") : json)
                          : take_query(m, request, json));
}

const xq_json *xq_mql_setting(const xq_mql *m, const xq_mql_envelope *envelope, const char *key)
{
    apr_pool_t *pool = m->binder->pool;
    const xq_json *json = xq_json_get(envelope->json, key);
    const char *text = json ? NULL : xq_form_last(envelope->request->parameters, key);

    if (!text) {
        return json;
    }
    if (!*text && strcmp(key, "cursor") == 0) {
        return xq_json_new(pool, XQ_JSON_BOOLEAN, "true");
    }
    json = xq_json_parse(pool, text, strlen(text), &(xq_error){.pool = pool});
    return json ? json : xq_json_new(pool, XQ_JSON_STRING, text);
}

static bool is(const xq_json *json, xq_json_kind kind, const char *text)
{
    return xq_json_is(json, kind) && strcmp(json->text, text) == 0;
}

static bool refuse(xq_mql *m, const char *key, const char *expected)
{
    return xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "Invalid %s: expected %s", key, expected);
}

static bool read_options(xq_mql *m, const xq_mql_envelope *envelope, xq_mql_options *options)
{
    const xq_json *cursor = xq_mql_setting(m, envelope, "cursor");
    const xq_json *escape = xq_mql_setting(m, envelope, "escape");
    const xq_json *uniqueness = xq_mql_setting(m, envelope, "uniqueness_failure");
    const xq_json *lang = xq_mql_setting(m, envelope, "lang");

    options->cursor = xq_json_is(cursor, XQ_JSON_STRING) ? cursor->text : NULL;
    options->paged = options->cursor || is(cursor, XQ_JSON_BOOLEAN, "true");
    options->escape = !escape || is(escape, XQ_JSON_STRING, "html");
    options->soft = is(uniqueness, XQ_JSON_STRING, "soft");
    if (cursor && !options->paged && cursor->kind != XQ_JSON_BOOLEAN) {
        return refuse(m, "cursor", "true, false or a cursor");
    }
    if (!options->escape && !is(escape, XQ_JSON_BOOLEAN, "false")) {
        return refuse(m, "escape", "\"html\" or false");
    }
    if (uniqueness && !options->soft && !is(uniqueness, XQ_JSON_STRING, "hard")) {
        return refuse(m, "uniqueness_failure", "\"hard\" or \"soft\"");
    }
    return !lang || is(lang, XQ_JSON_STRING, XQ_MQL_ENGLISH) || refuse(m, "lang", "\"" XQ_MQL_ENGLISH "\"");
}

bool xq_mql_open_envelope(xq_mql *m, const xq_mql_request *request, const xq_json *json,
                          xq_mql_envelope *envelope)
{
    static const char *const unsupported[] = {"as_of_time", "macro", "page"};

    *envelope = (xq_mql_envelope){.request = request, .json = json, .query = xq_json_get(json, "query")};
    if (!envelope->query) {
        return xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "Missing 'query' parameter");
    }
    for (int i = 0; i < XQ_LENGTH(unsupported); i++) {
        if (xq_mql_setting(m, envelope, unsupported[i])) {
            return xq_mql_fail(m, XQ_MQL_ENVELOPE, NULL, "%s is not supported", unsupported[i]);
        }
    }
    return xq_mql_check_strays(m, envelope) && read_options(m, envelope, &envelope->options);
}
