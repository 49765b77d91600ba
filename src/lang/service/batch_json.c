/* A batch as JSON: {"requests": [...]} and {"responses": [...]}. */
#include "lang/service/writing.h"

#include "base/escape.h"
#include "base/multipart.h"
#include "base/text.h"
#include "lang/odata/odata.h"

#include <apr_cstr.h>
#include <apr_encode.h>
#include <apr_lib.h>

static const char media_type[] = "application/json";

typedef struct {
    xq_binder *b;
    xq_list *parts;
    apr_hash_t *names; /* the ids and the groups so far */
} reader;

static bool ill_formed(const reader *r, const char *expected)
{
    return xq_fail_detail(r->b->error, XQ_ERR_INPUT, "Got ill-formed input", "expected %s at #/requests/%d",
                          expected, xq_count(r->parts));
}

static const char *text_of(const xq_json *object, const char *key)
{
    const xq_json *value = xq_json_get(object, key);

    return xq_json_is(value, XQ_JSON_STRING) ? value->text : NULL;
}

static bool is_absent(const xq_json *value)
{
    return !value || value->kind == XQ_JSON_NULL;
}

static bool is_known(const reader *r, const char *name)
{
    return apr_hash_get(r->names, name, APR_HASH_KEY_STRING) != NULL;
}

/* A slip in the name of `atomicityGroup` or `dependsOn` would lose a guarantee in silence. */
static bool check_keys(const reader *r, const xq_json *json)
{
    const xq_list *known =
        XQ_LIST(r->b->pool, "id", "method", "url", "headers", "body", "atomicityGroup", "dependsOn");

    XQ_EACH (const char, key, json->keys) {
        if (strcmp(key, "if") == 0) {
            return xq_odata_lacks(r->b->error, "`if` in a batch is not supported");
        }
        if (!strchr(key, '@') && xq_index_of_text(known, key) < 0) {
            return ill_formed(r, apr_pstrcat(r->b->pool, "no member ", xq_excerpt(r->b->pool, key), NULL));
        }
    }
    return true;
}

static bool read_needs(const reader *r, const xq_json *needs, xq_odata_part *part)
{
    if (!is_absent(needs) && needs->kind != XQ_JSON_ARRAY) {
        return ill_formed(r, "an array for dependsOn");
    }
    XQ_EACH (const xq_json, name, needs ? needs->items : NULL) {
        if (name->kind != XQ_JSON_STRING || !is_known(r, name->text) || xq_text_is(name->text, part->group)) {
            return ill_formed(r, "only earlier requests and groups in dependsOn");
        }
        part->needs = part->needs ? part->needs : xq_list_new(r->b->pool);
        xq_push(part->needs, name->text);
    }
    return true;
}

static bool claim_names(const reader *r, const xq_odata_part *part)
{
    const xq_odata_part *before = xq_count(r->parts) > 0 ? xq_at(r->parts, xq_count(r->parts) - 1) : NULL;

    if (part->group && !(before && xq_text_is(before->group, part->group))) {
        if (is_known(r, part->group)) {
            return ill_formed(r, "the requests of a group side by side, under a name of its own,");
        }
        apr_hash_set(r->names, part->group, APR_HASH_KEY_STRING, part);
    }
    if (is_known(r, part->id)) {
        return ill_formed(r, "an id of its own");
    }
    apr_hash_set(r->names, part->id, APR_HASH_KEY_STRING, part);
    return true;
}

static bool read_headers(const reader *r, const xq_json *headers, xq_odata_part *part)
{
    part->headers = apr_table_make(r->b->pool, 4);
    if (!is_absent(headers) && headers->kind != XQ_JSON_OBJECT) {
        return ill_formed(r, "an object for headers");
    }
    XQ_EACH (const char, name, headers ? headers->keys : NULL) {
        const char *value = text_of(headers, name);

        if (!value || !xq_is_token(name) || strpbrk(value, "\r\n")) {
            return ill_formed(r, "a name and one line of text for each header");
        }
        apr_table_mergen(part->headers, name, xq_trim(r->b->pool, value));
    }
    return true;
}

static bool is_text_type(const char *type)
{
    return apr_cstr_casecmpn(type, "text/", strlen("text/")) == 0;
}

/* A body of a type other than JSON is a string: text as it is, and anything else in base64url. */
static bool read_body(const reader *r, const xq_json *body, xq_odata_part *part)
{
    const char *type = apr_table_get(part->headers, "Content-Type");

    if (is_absent(body)) {
        return true;
    }
    if (!type) {
        type = body->kind == XQ_JSON_STRING ? "text/plain" : media_type;
        apr_table_setn(part->headers, "Content-Type", type);
    }
    if (xq_is_media_type(type, media_type)) {
        part->json = body;
        part->body = "{}";
        part->length = strlen(part->body);
        return true;
    }
    if (body->kind == XQ_JSON_STRING) {
        part->length = strlen(body->text);
        part->body = is_text_type(type) ? body->text
                                        : apr_pdecode_base64(r->b->pool, body->text, APR_ENCODE_STRING,
                                                             APR_ENCODE_NONE, &part->length);
    }
    return part->body
           || ill_formed(r, is_text_type(type) ? "a string for the body" : "base64url for the body");
}

static bool read_request(const reader *r, const xq_json *json)
{
    xq_odata_part *part = XQ_NEW(r->b->pool, xq_odata_part);
    char *method = apr_pstrdup(r->b->pool, text_of(json, "method"));

    for (char *at = method; at && *at; at++) {
        *at = (char)apr_toupper(*at);
    }
    *part = (xq_odata_part){.id = text_of(json, "id"),
                            .group = text_of(json, "atomicityGroup"),
                            .method = method,
                            .url = text_of(json, "url")};
    if (!part->id || !method || !xq_is_token(method) || !part->url) {
        return ill_formed(r, "an object with an id, a method and a url, as strings,");
    }
    if (!part->group && !is_absent(xq_json_get(json, "atomicityGroup"))) {
        return ill_formed(r, "a string for atomicityGroup");
    }
    if (!check_keys(r, json) || !read_needs(r, xq_json_get(json, "dependsOn"), part) || !claim_names(r, part)
        || !read_headers(r, xq_json_get(json, "headers"), part)
        || !read_body(r, xq_json_get(json, "body"), part)) {
        return false;
    }
    xq_push(r->parts, part);
    return true;
}

static xq_list *read_parts(xq_odata_call *call)
{
    reader r = {call->b, xq_list_new(call->b->pool), apr_hash_make(call->b->pool)};
    const xq_json *requests = xq_json_get(xq_odata_json_body(call), "requests");

    if (!xq_json_is(requests, XQ_JSON_ARRAY)) {
        return xq_fail_detail(r.b->error, XQ_ERR_INPUT, "Got ill-formed input", "%s",
                              "expected {\"requests\": [...]}");
    }
    XQ_EACH (const xq_json, json,
             xq_odata_check_batch_size(xq_count(requests->items), r.b->error) ? requests->items : NULL) {
        if (!read_request(&r, json)) {
            return NULL;
        }
    }
    return xq_failed(r.b->error) ? NULL : r.parts;
}

static void open_answer(xq_odata_response *response, const char *boundary)
{
    (void)boundary;
    response->content_type = media_type;
    xq_put(&response->output->buffer, "{\"responses\":[");
}

static void put_member(xq_buffer *out, const char *name, const char *value)
{
    if (value) {
        xq_put(out, ",\"");
        xq_put(out, name);
        xq_put(out, "\":");
        xq_put_json_string(out, value, strlen(value));
    }
}

static int put_header(void *context, const char *name, const char *value)
{
    xq_buffer *out = context;
    apr_size_t start = out->length;

    put_member(out, name, value);
    for (apr_size_t i = 0; value && i < strlen(name); i++) {
        out->data[start + strlen(",\"") + i] = (char)apr_tolower(name[i]);
    }
    return true;
}

static bool put_body(xq_output *output, const xq_odata_response *response)
{
    apr_pool_t *pool = response->output->buffer.pool;
    xq_output whole = {.buffer = xq_buffer_make(pool), .error = output->error};
    const char *text;

    xq_put(&output->buffer, ",\"body\":");
    if (xq_is_media_type(response->content_type, media_type)) {
        return xq_odata_pour(response->output, output);
    }
    if (!xq_odata_pour(response->output, &whole)) {
        return false;
    }
    text = xq_buffer_text(&whole.buffer);
    if (!is_text_type(response->content_type)) {
        text = apr_pencode_base64(pool, text, (apr_ssize_t)whole.buffer.length, APR_ENCODE_URL,
                                  &whole.buffer.length);
    }
    xq_put_json_string(&output->buffer, text, whole.buffer.length);
    return true;
}

static bool put_reply(xq_output *output, const xq_odata_reply *reply)
{
    xq_buffer *out = &output->buffer;

    xq_put(out, reply->is_first ? "{\"status\":" : ",{\"status\":");
    xq_put_integer(out, reply->response->status);
    put_member(out, "id", reply->part->id);
    put_member(out, "atomicityGroup", reply->part->group);
    xq_put(out, ",\"headers\":{\"odata-version\":\"");
    xq_put(out, reply->version);
    xq_put_char(out, '"');
    put_header(out, "Content-Type", reply->response->content_type);
    apr_table_do(put_header, out, reply->response->headers, NULL);
    xq_put_char(out, '}');
    if (reply->has_body && !put_body(output, reply->response)) {
        return false;
    }
    xq_put_char(out, '}');
    return true;
}

static void close_answer(xq_buffer *out, const char *boundary)
{
    (void)boundary;
    xq_put(out, "]}");
}

const xq_odata_batch_format xq_odata_json_batch = {.media_type = media_type,
                                                   .goes_on = true,
                                                   .read = read_parts,
                                                   .open = open_answer,
                                                   .put = put_reply,
                                                   .close = close_answer};
