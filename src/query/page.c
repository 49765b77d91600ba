/*
 * Cursors. The text is a letter for the format, so that it never reads as JSON, and then in base64url: a
 * checksum, the number of matches so far, and each key. A key is `=`, its text and a zero byte; or a zero
 * byte alone for null.
 */
#include "query/page.h"

#include "base/text.h"
#include "query/literal.h"

#include <apr_encode.h>
#include <apr_strings.h>

enum {
    FORMAT = 'k',
    WORD = 8, /* bytes in the checksum, and in the number */
    HEAD = 2 * WORD
};

/* FNV-1a. It is no secret: a forged cursor can do nothing that an operator could not. */
static apr_uint64_t mix(apr_uint64_t sum, const char *bytes, apr_size_t length)
{
    for (apr_size_t i = 0; i < length; i++) {
        sum = (sum ^ (unsigned char)bytes[i]) * 0x100000001b3U;
    }
    return sum;
}

static apr_uint64_t checksum(const xq_mql_pager *pager, const char *body, apr_size_t length)
{
    return mix(mix(0xcbf29ce484222325U, pager->signature, strlen(pager->signature) + 1), body, length);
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

const char *xq_mql_pager_cursor(const xq_mql_pager *pager)
{
    /* A cursor has to fit in a URL. With no keys, the next page is found by counting. */
    apr_size_t kept = pager->keys.length <= XQ_MAX_CURSOR_KEYS ? pager->keys.length : 0;
    char *bytes = apr_palloc(pager->pool, HEAD + kept);

    write_word(bytes + WORD, (apr_uint64_t)(pager->before + pager->given));
    memcpy(bytes + HEAD, pager->keys.data, kept);
    write_word(bytes, checksum(pager, bytes + WORD, WORD + kept));
    return encode(pager->pool, bytes, HEAD + kept);
}

static bool read_keys(xq_mql_pager *pager, const char *at, const char *end)
{
    xq_list *keys = at < end ? xq_list_new(pager->pool) : NULL;

    if (keys && end[-1]) {
        return false;
    }
    for (; at < end; at += strlen(at) + 1) {
        if (xq_utf8_span(at, strlen(at)) < strlen(at)) {
            return false;
        }
        xq_push(keys, *at ? at + 1 : NULL);
    }
    pager->after = keys;
    return true;
}

static bool read_cursor(xq_mql_pager *pager, const char *cursor)
{
    apr_size_t length = 0;
    const char *bytes = *cursor == FORMAT ? apr_pdecode_base64(pager->pool, cursor + 1, APR_ENCODE_STRING,
                                                               APR_ENCODE_BASE64URL, &length)
                                          : NULL;

    /* Base64 has idle bits, and its decoder is lenient, so the text must also be the one that we write. */
    if (!bytes || length < HEAD || read_word(bytes) != checksum(pager, bytes + WORD, length - WORD)
        || strcmp(encode(pager->pool, bytes, length), cursor) != 0
        || read_word(bytes + WORD) > APR_INT64_MAX / 4) {
        return false;
    }
    pager->before = (apr_int64_t)read_word(bytes + WORD);
    return read_keys(pager, bytes + HEAD, bytes + length);
}

bool xq_mql_fail_cursor(xq_mql *m)
{
    return xq_mql_fail(m, XQ_MQL_CURSOR, NULL,
                       "Invalid cursor: it is damaged, or was issued for another type or sort");
}

xq_mql_pager *xq_mql_pager_open(xq_mql *m, const char *type, const xq_list *sort, const char *cursor)
{
    apr_pool_t *pool = m->binder->pool;
    xq_mql_pager *pager = XQ_NEW(pool, xq_mql_pager);
    xq_buffer signature = xq_buffer_make(pool);

    xq_put(&signature, type);
    XQ_EACH (const xq_mql_sort_key, key, sort) {
        xq_put(&signature, key->descending ? ",-" : ",+");
        xq_put(&signature, key->path);
    }
    *pager =
        (xq_mql_pager){.pool = pool, .signature = xq_buffer_text(&signature), .keys = xq_buffer_make(pool)};
    return !cursor || read_cursor(pager, cursor) || xq_mql_fail_cursor(m) ? pager : NULL;
}

static xq_verdict note_key(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    xq_mql_pager *pager = field->data;

    (void)scratch;
    (void)error;
    if (value->kind != XQ_VALUE_NULL) {
        xq_put_char(&pager->keys, '=');
        xq_put_bytes(&pager->keys, value->text, value->length);
    }
    xq_put_char(&pager->keys, '\0');
    return XQ_KEEP;
}

static xq_field *hooked(xq_field *field, xq_field_hook *hook, xq_mql_pager *pager)
{
    field->hook = hook;
    field->data = pager;
    return field;
}

xq_field *xq_mql_pager_key(xq_binder *b, xq_mql_pager *pager, const xq_expr *key)
{
    /* PostgreSQL is sure to read back what it has printed. */
    bool is_plain = key->type->kind == XQ_INTEGER || key->type->kind == XQ_TEXT;

    return hooked(xq_field_value(b->pool, NULL, is_plain ? key : xq_text_form(b, key)), note_key, pager);
}

/* Its field comes once before a match's keys, as `true`, and once after them. */
static xq_verdict note_match(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    xq_mql_pager *pager = field->data;

    (void)scratch;
    (void)error;
    if (value->kind == XQ_VALUE_BOOLEAN) {
        pager->keys.length = 0;
        pager->given++;
    }
    else if (pager->every) {
        xq_push(pager->every, xq_mql_pager_cursor(pager));
    }
    return XQ_KEEP;
}

static xq_verdict note_end(const xq_field *field, xq_value *count, xq_buffer *scratch, xq_error *error)
{
    xq_mql_pager *pager = field->data;

    (void)scratch;
    (void)error;
    pager->has_more = apr_atoi64(count->text) > pager->given;
    return XQ_KEEP;
}

void xq_mql_pager_watch(xq_mql_pager *pager, xq_field *list, xq_field *record, const xq_list *keys,
                        apr_int64_t size)
{
    xq_field *watched = xq_field_new(pager->pool, XQ_FIELD_TUPLE, NULL);

    watched->hidden = true;
    xq_field_add(watched,
                 hooked(xq_field_constant(pager->pool, NULL, XQ_VALUE_BOOLEAN, "true"), note_match, pager));
    apr_array_cat(watched->fields, keys);
    xq_field_add(watched,
                 hooked(xq_field_constant(pager->pool, NULL, XQ_VALUE_NULL, NULL), note_match, pager));
    xq_field_add(record, watched);
    hooked(list, note_end, pager)->most = size;
}
