/* The course of a request; the service document, $metadata, and errors. */
#include "lang/service/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "lang/service/writing.h"

#include <apr_cstr.h>
#include <apr_lib.h>

bool xq_odata_reads(const xq_odata_call *call)
{
    return xq_text_is(call->request.method, "GET") || xq_text_is(call->request.method, "HEAD");
}

bool xq_odata_refuse_method(xq_odata_call *call, const char *allowed)
{
    apr_table_setn(call->response.headers, "Allow", allowed);
    return xq_fail(call->b->error, XQ_ERR_METHOD, "Method not allowed: use one of %s", allowed);
}

static bool take_real_method(xq_odata_call *call)
{
    static const char *const methods[] = {"GET", "POST", "PATCH", "PUT", "DELETE"};
    const char *named = apr_table_get(call->request.headers, "X-HTTP-Method");

    if (!named || !xq_text_is(call->request.method, "POST")) {
        return true;
    }
    for (int i = 0; i < XQ_LENGTH(methods); i++) {
        if (apr_cstr_casecmp(named, methods[i]) == 0) {
            call->request.method = methods[i];
            return true;
        }
    }
    return xq_fail(call->b->error, XQ_ERR_INPUT, "X-HTTP-Method takes GET, PATCH, PUT or DELETE");
}

/* Turn a POST to `/$query` into the GET that it stands for. */
static bool take_query_body(xq_odata_call *call)
{
    xq_odata_request *request = &call->request;
    const char *type = apr_table_get(request->headers, "Content-Type");
    int count = xq_count(request->segments);
    xq_list *segments;

    if (count == 0 || !xq_text_is(xq_at(request->segments, count - 1), "$query")) {
        return true;
    }
    if (!xq_text_is(request->method, "POST")) {
        return xq_odata_refuse_method(call, "POST");
    }
    /* `curl -d` states a form's type, and the text is the same. */
    if (request->length > 0 && type && apr_cstr_casecmpn(type, "text/plain", strlen("text/plain")) != 0
        && apr_cstr_casecmpn(type, "application/x-www-form-urlencoded",
                             strlen("application/x-www-form-urlencoded"))
               != 0) {
        return xq_fail(call->b->error, XQ_ERR_MEDIA_TYPE, "Unsupported media type: $query takes text/plain");
    }
    segments = xq_list_copy(call->b->pool, request->segments);
    apr_array_pop(segments);
    request->segments = segments;
    request->method = "GET";
    return request->length == 0
           || (xq_check_text(request->body, request->length, "the body", call->b->error)
               && xq_odata_read_options(call, xq_trim(call->b->pool, request->body)));
}

bool xq_odata_open(xq_odata_call *call)
{
    xq_binder *b = call->b;

    b->wording = &xq_entity_wording;
    call->response.status = 200;
    call->response.headers = apr_table_make(b->pool, 4);
    call->version = xq_odata_version(call->request.headers);
    call->aliases = xq_list_new(b->pool);
    call->context = (xq_odata_context){.b = b, .model = call->host->model, .aliases = apr_hash_make(b->pool)};
    return xq_odata_check_headers(call) && take_real_method(call)
           && xq_odata_read_options(call, call->request.query) && take_query_body(call)
           && xq_odata_parse_options(call);
}

static void put_member(xq_buffer *out, const char *name, const char *text)
{
    xq_printf(out, "\"%s\":", name);
    xq_put_json_string(out, text, strlen(text));
}

static bool answer_root(xq_odata_call *call)
{
    xq_buffer *out = &call->response.output->buffer;
    const char *root = call->host->root;

    if (!xq_odata_negotiate(call)) {
        return false;
    }
    xq_put_char(out, '{');
    if (call->metadata != XQ_METADATA_NONE) {
        put_member(out, "@odata.context", apr_pstrcat(call->b->pool, root, "/$metadata", NULL));
        xq_put_char(out, ',');
    }
    xq_put(out, "\"value\":[");
    XQ_EACH (const xq_edm_set, set, call->host->model->sets) {
        xq_buffer url = xq_buffer_make(call->b->pool);

        xq_printf(&url, "%s/", root);
        xq_put_percent(&url, set->name, strlen(set->name), "_");
        xq_put(out, set_index > 0 ? ",{" : "{");
        put_member(out, "name", set->name);
        xq_put(out, ",\"kind\":\"EntitySet\",");
        put_member(out, "url", xq_buffer_text(&url));
        xq_put_char(out, '}');
    }
    xq_put(out, "]}");
    return true;
}

void xq_odata_put_metadata(xq_buffer *out, const xq_odata_host *host, const char *version, bool as_json)
{
    xq_json *document = xq_csdl_document(out->pool, host->model, version, host->writes);

    xq_odata_describe_routines(out->pool, host->model, document, host->writes);
    (as_json ? xq_put_json : xq_csdl_put_xml)(out, document);
}

static bool answer_metadata(xq_odata_call *call)
{
    bool as_json;

    if (!xq_odata_negotiate_metadata(call, &as_json)) {
        return false;
    }
    call->response.content_type = as_json ? "application/json" : "application/xml;charset=utf-8";
    call->host->put_metadata(call->host->context, &call->response.output->buffer, call->version, as_json);
    return true;
}

static bool dispatch(xq_odata_call *call, const xq_odata_resource *resource)
{
    bool reads = xq_odata_reads(call);

    if (resource->kind == XQ_RESOURCE_BATCH) {
        return xq_odata_check_options(call->b->error, call->options, XQ_OPTION_BIT(FORMAT), "$batch")
               && xq_odata_batch(call);
    }
    if (resource->kind == XQ_RESOURCE_MANY || resource->kind == XQ_RESOURCE_ONE) {
        return (reads ? xq_odata_read : xq_odata_write)(call, resource);
    }
    if (!reads) {
        return xq_odata_refuse_method(call, "GET, HEAD");
    }
    return xq_odata_check_options(call->b->error, call->options, XQ_OPTION_BIT(FORMAT), "this document")
           && (resource->kind == XQ_RESOURCE_ROOT ? answer_root : answer_metadata)(call);
}

bool xq_odata_answer(xq_odata_call *call)
{
    bool is_open = xq_odata_open(call);
    const xq_odata_import *action = is_open ? xq_odata_action_of(call) : NULL;
    const xq_odata_resource *resource =
        is_open && !action ? xq_odata_resolve(call, call->request.segments) : NULL;

    if (action ? xq_odata_invoke(call, action) : resource && dispatch(call, resource)) {
        return true;
    }
    xq_entity_blame(call->b);
    return false;
}

/* For a failure that has no phrase of its own. */
static const char *phrase_of_status(int status)
{
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {{400, "Bad request"},
                   {403, "Forbidden"},
                   {405, "Method not allowed"},
                   {406, "Not acceptable"},
                   {409, "Conflict"},
                   {412, "Precondition failed"},
                   {413, "Too large"},
                   {415, "Unsupported media type"},
                   {424, "Failed dependency"},
                   {503, "Service unavailable"},
                   {504, "Timeout"}};

    for (int i = 0; i < XQ_LENGTH(phrases); i++) {
        if (phrases[i].status == status) {
            return phrases[i].phrase;
        }
    }
    return "Internal error";
}

void xq_odata_report(xq_odata_response *response, const xq_error *error)
{
    xq_buffer *out = &response->output->buffer;
    const char *phrase = xq_entity_phrase(error);

    response->status = error->kind == XQ_ERR_UNKNOWN_TABLE ? 404 : xq_error_status(error);
    response->status = error->code == XQ_CODE_NOT_IMPLEMENTED ? 501 : response->status;
    response->status = error->code == XQ_CODE_FAILED_DEPENDENCY ? 424 : response->status;
    response->content_type = "application/json";
    if (response->headers) {
        const char *allowed = apr_table_get(response->headers, "Allow");

        apr_table_clear(response->headers);
        if (allowed) {
            apr_table_setn(response->headers, "Allow", allowed);
        }
    }
    xq_put(out, "{\"error\":{");
    put_member(out, "code",
               xq_name_title(error->pool, phrase ? phrase : phrase_of_status(response->status), ""));
    xq_put_char(out, ',');
    put_member(out, "message", xq_entity_message(error));
    xq_put(out, "}}");
}
