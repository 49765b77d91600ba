/* Making, searching and writing JSON documents. */
#include "base/json.h"

#include "base/escape.h"

#include <apr_strings.h>

enum {
    INDEX_FROM = 64
};

xq_json *xq_json_new(apr_pool_t *pool, xq_json_kind kind, const char *text)
{
    xq_json *json = XQ_NEW(pool, xq_json);

    json->kind = kind;
    json->text = text;
    /* The lists start small, as a large document is mostly small objects. */
    json->items =
        kind == XQ_JSON_ARRAY || kind == XQ_JSON_OBJECT ? apr_array_make(pool, 1, sizeof(void *)) : NULL;
    json->keys = kind == XQ_JSON_OBJECT ? apr_array_make(pool, 1, sizeof(void *)) : NULL;
    return json;
}

const xq_json xq_json_null = {.kind = XQ_JSON_NULL};

xq_json *xq_json_integer(apr_pool_t *pool, apr_int64_t value)
{
    return xq_json_new(pool, XQ_JSON_NUMBER, apr_psprintf(pool, "%" APR_INT64_T_FMT, value));
}

xq_json *xq_json_array(apr_pool_t *pool, xq_list *items)
{
    return apr_pmemdup(pool, &(xq_json){.kind = XQ_JSON_ARRAY, .items = items}, sizeof(xq_json));
}

xq_json *xq_json_copy(apr_pool_t *pool, const xq_json *json)
{
    xq_json *copy = xq_json_new(pool, json->kind, apr_pstrdup(pool, json->text));

    copy->tag = json->tag;
    XQ_EACH (const xq_json, item, json->items) {
        if (copy->keys) {
            xq_json_set(copy, apr_pstrdup(pool, xq_at(json->keys, item_index)), xq_json_copy(pool, item));
        }
        else {
            xq_push(copy->items, xq_json_copy(pool, item));
        }
    }
    return copy;
}

xq_json *xq_json_strings(apr_pool_t *pool, const xq_list *texts)
{
    xq_json *array = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    XQ_EACH (const char, text, texts) {
        xq_push(array->items, xq_json_new(pool, XQ_JSON_STRING, text));
    }
    return array;
}

bool xq_json_is_integer(const xq_json *json)
{
    return xq_json_is(json, XQ_JSON_NUMBER) && !strpbrk(json->text, ".eE");
}

static int position_of(const xq_json *object, const char *key)
{
    const int *position;

    if (!object->index) {
        return xq_index_of_text(object->keys, key);
    }
    position = apr_hash_get(object->index, key, APR_HASH_KEY_STRING);
    return position ? *position : -1;
}

xq_json *xq_json_get(const xq_json *object, const char *key)
{
    int position = xq_json_is(object, XQ_JSON_OBJECT) ? position_of(object, key) : -1;

    return position < 0 ? NULL : xq_at(object->items, position);
}

void xq_json_set(xq_json *object, const char *key, const xq_json *value)
{
    apr_pool_t *pool = object->keys->pool;
    int position = position_of(object, key);

    if (position >= 0) {
        xq_set(object->items, position, value);
        return;
    }
    xq_push(object->keys, key);
    xq_push(object->items, value);
    if (xq_count(object->keys) < INDEX_FROM) {
        return;
    }
    if (!object->index) {
        object->index = apr_hash_make(pool);
    }
    for (int i = (int)apr_hash_count(object->index); i < xq_count(object->keys); i++) {
        apr_hash_set(object->index, xq_at(object->keys, i), APR_HASH_KEY_STRING,
                     apr_pmemdup(pool, &i, sizeof i));
    }
}

const char *xq_json_kind_name(xq_json_kind kind)
{
    static const char *const names[] = {"null", "boolean", "number", "string", "array", "object"};

    return names[kind];
}

void xq_put_json(xq_buffer *buffer, const xq_json *json)
{
    if (json->kind == XQ_JSON_STRING) {
        xq_put_json_string(buffer, json->text, strlen(json->text));
        return;
    }
    if (!json->items) {
        xq_put(buffer, json->kind == XQ_JSON_NULL ? "null" : json->text);
        return;
    }
    xq_put_char(buffer, json->keys ? '{' : '[');
    for (int i = 0; i < xq_count(json->items); i++) {
        xq_put(buffer, i > 0 ? "," : "");
        if (json->keys) {
            xq_put_json_string(buffer, xq_at(json->keys, i), strlen(xq_at(json->keys, i)));
            xq_put_char(buffer, ':');
        }
        xq_put_json(buffer, xq_at(json->items, i));
    }
    xq_put_char(buffer, json->keys ? '}' : ']');
}

const char *xq_json_text(apr_pool_t *pool, const xq_json *json)
{
    xq_buffer buffer = xq_buffer_make(pool);

    xq_put_json(&buffer, json);
    return xq_buffer_text(&buffer);
}
