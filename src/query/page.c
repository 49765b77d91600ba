/*
 * Pages and their cursors. A cursor's text is a letter for the format, so that it never reads as JSON, and
 * then in base64url: a checksum, the number of items so far, and each key. A key is `=`, its text and a zero
 * byte; or a zero byte alone for null.
 */
#include "query/page.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/select.h"

#include <apr_encode.h>
#include <apr_strings.h>
#include <assert.h>

enum {
    FORMAT = 'k',
    WORD = 8, /* bytes in the checksum, and in the number */
    HEAD = 2 * WORD
};

/* FNV-1a. It is no secret: a forged cursor can do nothing that a filter could not. */
static apr_uint64_t mix(apr_uint64_t sum, const char *bytes, apr_size_t length)
{
    for (apr_size_t i = 0; i < length; i++) {
        sum = (sum ^ (unsigned char)bytes[i]) * 0x100000001b3U;
    }
    return sum;
}

static apr_uint64_t checksum(const xq_page *page, const char *body, apr_size_t length)
{
    return mix(mix(0xcbf29ce484222325U, page->signature, strlen(page->signature) + 1), body, length);
}

static void write_word(char *to, apr_uint64_t word)
{
    for (int i = 0; i < WORD; i++) {
        to[i] = (char)(word >> (8 * i));
    }
}

static apr_uint64_t read_word(const char *from)
{
    apr_uint64_t word = 0;

    for (int i = 0; i < WORD; i++) {
        word |= (apr_uint64_t)(unsigned char)from[i] << (8 * i);
    }
    return word;
}

static const char *encode(apr_pool_t *pool, const char *bytes, apr_size_t length)
{
    return apr_pstrcat(pool, (char[]){FORMAT, '\0'},
                       apr_pencode_base64(pool, bytes, (apr_ssize_t)length, APR_ENCODE_BASE64URL, NULL),
                       NULL);
}

const char *xq_page_cursor(const xq_page *page)
{
    /* A cursor has to fit in a URL. With no keys, the next page is found by counting. */
    apr_size_t kept = page->last_keys.length <= XQ_MAX_CURSOR_KEYS ? page->last_keys.length : 0;
    char *bytes = apr_palloc(page->pool, HEAD + kept);

    write_word(bytes + WORD, (apr_uint64_t)(page->before + page->given));
    if (kept > 0) {
        memcpy(bytes + HEAD, page->last_keys.data, kept);
    }
    write_word(bytes, checksum(page, bytes + WORD, WORD + kept));
    return encode(page->pool, bytes, HEAD + kept);
}

static bool read_keys(xq_page *page, const char *at, const char *end)
{
    xq_list *keys = at < end ? xq_list_new(page->pool) : NULL;

    if (keys && end[-1]) {
        return false;
    }
    for (; at < end; at += strlen(at) + 1) {
        if (xq_utf8_span(at, strlen(at)) < strlen(at)) {
            return false;
        }
        xq_push(keys, *at ? at + 1 : NULL);
    }
    page->after = keys;
    return true;
}

static bool read_cursor(xq_page *page, const char *cursor)
{
    apr_size_t length = 0;
    const char *bytes = *cursor == FORMAT ? apr_pdecode_base64(page->pool, cursor + 1, APR_ENCODE_STRING,
                                                               APR_ENCODE_BASE64URL, &length)
                                          : NULL;

    /* Base64 has idle bits, and its decoder is lenient, so the text must also be the one that we write. */
    if (!bytes || length < HEAD || read_word(bytes) != checksum(page, bytes + WORD, length - WORD)
        || strcmp(encode(page->pool, bytes, length), cursor) != 0
        || read_word(bytes + WORD) > APR_INT64_MAX / 4) {
        return false;
    }
    page->before = (apr_int64_t)read_word(bytes + WORD);
    return read_keys(page, bytes + HEAD, bytes + length);
}

void *xq_refuse_cursor(xq_error *error)
{
    return xq_fail_code(error, XQ_ERR_INPUT, XQ_CODE_BAD_CURSOR,
                        "Invalid cursor: it is damaged, or was issued for another type or sort");
}

xq_page *xq_page_new(apr_pool_t *pool, apr_int64_t skip, apr_int64_t size)
{
    xq_page *page = XQ_NEW(pool, xq_page);

    *page = (xq_page){.pool = pool, .size = size, .before = skip, .last_keys = xq_buffer_make(pool)};
    return page;
}

xq_page *xq_page_at(xq_binder *b, const char *signature, const char *cursor)
{
    xq_page *page = xq_page_new(b->pool, 0, 0);

    page->signature = signature;
    return !cursor || read_cursor(page, cursor) ? page : xq_refuse_cursor(b->error);
}

xq_field *xq_page_key(xq_binder *b, const xq_expr *key)
{
    /* PostgreSQL is sure to read back what it has printed. */
    bool is_plain = key->type->kind == XQ_INTEGER || key->type->kind == XQ_TEXT;

    return xq_field_value(b->pool, NULL, is_plain ? key : xq_text_form(b, key));
}

xq_field *xq_page_keys(xq_binder *b, const xq_list *order, int from)
{
    xq_field *keys = xq_field_new(b->pool, XQ_FIELD_TUPLE, NULL);

    for (int i = from; i < xq_count(order); i++) {
        xq_field_add(keys, xq_page_key(b, ((const xq_order *)xq_at(order, i))->key));
    }
    return keys;
}

void xq_paginate(xq_binder *b, xq_field *list, xq_select *select, xq_page *page)
{
    assert(list->select == select && !list->single && (!page->keys || page->signature));
    xq_slice(b, select, page->after ? 0 : page->before, page->size + (page->keys != NULL));
    list->page = page;
}

static xq_verdict note_total(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    xq_page *page = field->data;

    (void)error;
    xq_put_bytes(scratch, value->text, value->length);
    page->total = apr_atoi64(xq_buffer_text(scratch));
    return XQ_KEEP;
}

xq_field *xq_page_total(xq_page *page, const char *name, const xq_expr *count)
{
    xq_field *field = xq_field_value(page->pool, name, count);

    field->hook = note_total;
    field->data = page;
    return field;
}

void xq_page_note_key(xq_page *page, const xq_value *key)
{
    if (key->kind != XQ_VALUE_NULL) {
        xq_put_char(&page->last_keys, '=');
        xq_put_bytes(&page->last_keys, key->text, key->length);
    }
    xq_put_char(&page->last_keys, '\0');
}
