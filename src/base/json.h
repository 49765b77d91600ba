/* JSON documents in a pool, with every number's digits kept. */
#ifndef XQ_BASE_JSON_H
#define XQ_BASE_JSON_H

#include "base/buffer.h"
#include "base/error.h"

#include <apr_hash.h>

typedef enum {
    XQ_JSON_NULL,
    XQ_JSON_BOOLEAN,
    XQ_JSON_NUMBER,
    XQ_JSON_STRING,
    XQ_JSON_ARRAY,
    XQ_JSON_OBJECT
} xq_json_kind;

typedef struct {
    xq_json_kind kind;
    int tag;           /* 0, unless the value's holder has a use for it */
    const char *text;  /* a string's content; a number, `true` or `false` as written */
    xq_list *items;    /* of xq_json: an array's elements, or an object's values */
    xq_list *keys;     /* an object's keys, in the order of `items` */
    apr_hash_t *index; /* of a large object: key to position */
} xq_json;

/*
 * Parse any JSON value. Of a repeated key the last counts.
 * Returns NULL with XQ_ERR_SYNTAX, the complaint in the detail, for bad JSON, bad UTF-8, a `\u0000`, or
 * nesting beyond XQ_MAX_NESTING; and with XQ_ERR_LIMIT past XQ_MAX_JSON_VALUES.
 */
typedef xq_json *xq_json_parser(apr_pool_t *pool, const char *text, apr_size_t length, xq_error *error);
xq_json_parser xq_json_parse;

/* The same, but a repeated key is refused: in a write, the first would be lost. */
xq_json_parser xq_json_parse_unique;

/* The number of values in a text if it is JSON, found without parsing it. */
apr_size_t xq_json_count(const char *text, apr_size_t length);

/* Fail with XQ_ERR_LIMIT if that is more than XQ_MAX_JSON_VALUES. */
bool xq_json_check_count(apr_size_t values, xq_error *error);

/* Whether a text is JSON. It leaves nothing in the pool. */
bool xq_json_is_valid(apr_pool_t *pool, const char *text);

/* A new value: an empty container, or a scalar with `text`, which is not copied. */
xq_json *xq_json_new(apr_pool_t *pool, xq_json_kind kind, const char *text);

extern const xq_json xq_json_null;

xq_json *xq_json_integer(apr_pool_t *pool, apr_int64_t value);

/* A new array that takes over `items`, a list of xq_json. */
xq_json *xq_json_array(apr_pool_t *pool, xq_list *items);

/* A copy that shares nothing with `json`. */
xq_json *xq_json_copy(apr_pool_t *pool, const xq_json *json);

/* A new array of the strings of `texts`, which are not copied. */
xq_json *xq_json_strings(apr_pool_t *pool, const xq_list *texts);

/* Whether `json`, which may be NULL, is of that kind. */
static inline bool xq_json_is(const xq_json *json, xq_json_kind kind)
{
    return json && json->kind == kind;
}

/* Whether `json` is a number with no fraction or exponent. */
bool xq_json_is_integer(const xq_json *json);

/* The value of `key`; NULL if there is none, or `object` is NULL or no object. */
xq_json *xq_json_get(const xq_json *object, const char *key);

/* Give `key`, which is not copied, a value. A key that is there keeps its place. */
void xq_json_set(xq_json *object, const char *key, const xq_json *value);

/* "null", "boolean", "number", "string", "array" or "object". */
const char *xq_json_kind_name(xq_json_kind kind);

/* Append `json` with no white space. Recurses as deep as the value goes. */
void xq_put_json(xq_buffer *buffer, const xq_json *json);

/* The same, as a string. */
const char *xq_json_text(apr_pool_t *pool, const xq_json *json);

#endif
