/* What the files of the engine share. */
#ifndef XQ_ENGINE_INTERNAL_H
#define XQ_ENGINE_INTERNAL_H

#include "engine/engine.h"
#include "query/query.h"
#include "sql/translate.h"
#include "store/stream.h"

#include <arpa/inet.h>

/*
 * reader.c: nesting the flat rows of a plan's statements.
 */

/* Give the answer of a plan from the rows of its statements. If one fails, `*failed` is that one. */
bool xq_read_answer(xq_engine *engine, xq_stream *stream, const xq_plan *plan, const xq_query *query,
                    xq_sink *sink, const xq_statement **failed);

/*
 * decode.c: postgreSQL's binary forms as the text that answers use.
 */

/*
 * Decode `length` bytes of `type`. The value's text is in `bytes` or is appended to `scratch`, and so lasts
 * until the next write there. Returns false if the bytes cannot be of that type.
 */
bool xq_decode(xq_value *value, xq_buffer *scratch, const xq_type *type, const xq_style *style,
               const char *bytes, int length);

/* Whether a column whose type is `oid` can be decoded as `type`. */
bool xq_decodes_as(xq_oid oid, const xq_type *type);

/* Append, as JSON, the text of an array of `element`, whose innermost values are strings. False if malformed.
 */
bool xq_put_printed_array(xq_buffer *out, const xq_type *element, const char *text, int length);

/* A big-endian, two's complement integer of 1 to 8 bytes. */
static inline apr_int64_t xq_read_integer(const char *bytes, int length)
{
    apr_uint64_t value = bytes[0] & 0x80 ? ~(apr_uint64_t)0 : 0;
    apr_uint32_t word;

    for (; length >= 4; length -= 4, bytes += 4) {
        memcpy(&word, bytes, sizeof word);
        value = value << 32 | ntohl(word);
    }
    for (int i = 0; i < length; i++) {
        value = value << 8 | (unsigned char)bytes[i];
    }
    return (apr_int64_t)value;
}

/* Append a `numeric`; false if it is malformed. `*finite` is false for NaN and the infinities. */
bool xq_put_numeric(xq_buffer *out, const char *bytes, int length, bool *finite);

/* Append the shortest text that reads back as a `real` (4 bytes) or a `double precision` (8). */
void xq_put_float(xq_buffer *out, const char *bytes, int length, bool *finite);

/* Append a date, time, timestamp or interval; false if the length does not suit `oid`. */
bool xq_put_temporal(xq_buffer *out, xq_oid oid, const xq_style *style, const char *bytes, int length);

#endif
