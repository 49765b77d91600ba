/*
 * A session with no database behind it. It makes up a few rows for each statement, of the types and the
 * nesting that the translator expects, so that decoding, nesting, grids and regrouping are fuzzed too. It
 * learns those by wrapping the translator at link time. The handle is the request's error.
 */
#include "harness.h"

#include "base/text.h"
#include "sql/translate.h"
#include "store/stream.h"

#include <apr_strings.h>
#include <assert.h>

/* NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic ignored "-Wunused-parameter"

enum {
    MOST_ITEMS = 3,
    MOST_TRAITS = 16,
    MOST_ROWS = 200
};

struct xq_row {
    const xq_list *types;
    xq_buffer *cells; /* with no `data` for null */
};

/* The fuzz targets' catalog hides a column of this name. */
static const char hidden[] = "\"secret\"";

/* The state of one input. */
static struct {
    apr_pool_t *pool;
    apr_uint32_t random;
    const xq_plan *plan; /* the last one made */
    apr_hash_t *widths;  /* the SQL of a change to its number of results */
    xq_list *rows;       /* of the batch, with NULL after each statement's */
    const xq_command *commands;
    int next; /* row or command */
    int made;
} run;

void fuzz_session_start(apr_pool_t *pool, apr_uint32_t seed)
{
    memset(&run, 0, sizeof run);
    run.pool = pool;
    run.random = seed | 1;
    run.widths = apr_hash_make(pool);
}

static unsigned pick(unsigned choices)
{
    assert(choices > 0);
    run.random ^= run.random << 13;
    run.random ^= run.random >> 17;
    run.random ^= run.random << 5;
    return run.random % choices;
}

static void put_number(xq_buffer *out, apr_int64_t value, int bytes)
{
    while (bytes-- > 0) {
        xq_put_char(out, (char)((apr_uint64_t)value >> (8 * bytes)));
    }
}

static void put_random(xq_buffer *out, int bytes)
{
    while (bytes-- > 0) {
        xq_put_char(out, (char)(pick(2) ? pick(256) : 0));
    }
}

static int width_of(const xq_type *integer)
{
    return integer->oid == XQ_OID_INT2 ? 2 : integer->oid == XQ_OID_INT4 ? 4 : 8;
}

static void put_numeric(xq_buffer *out, bool is_whole)
{
    static const int signs[] = {0, 0, 0x4000, 0xC000, 0xD000};
    int count = (int)pick(4);

    put_number(out, count, 2);
    put_number(out, is_whole ? count - 1 : (int)pick(5) - 2, 2);
    put_number(out, signs[pick(is_whole ? 3 : XQ_LENGTH(signs))], 2);
    put_number(out, is_whole ? 0 : pick(9), 2);
    while (count-- > 0) {
        put_number(out, 1 + pick(9999), 2);
    }
}

static void put_value(xq_buffer *out, const xq_type *type);

static void put_array(xq_buffer *out, const xq_type *element)
{
    int dimensions = (int)pick(3);

    put_number(out, dimensions, 4);
    put_number(out, 1, 4);
    put_number(out, element->oid, 4);
    for (int i = 0; i < dimensions; i++) {
        put_number(out, 2, 4);
        put_number(out, 1, 4);
    }
    for (int i = 0; i < 2 * dimensions; i++) {
        xq_buffer value = xq_buffer_make(run.pool);
        bool is_null = pick(4) == 0;

        put_value(&value, element);
        put_number(out, is_null ? -1 : (apr_int64_t)value.length, 4);
        xq_put_bytes(out, value.data, is_null ? 0 : value.length);
    }
}

/* A value in PostgreSQL's binary form. Small integers make groups repeat. */
static void put_value(xq_buffer *out, const xq_type *type)
{
    static const char *const texts[] = {"", "a", "a", "(none)", "=1,\"2\"\r\n", "<é&'>\x01", "日本 語"};

    if (type->oid == XQ_OID_NUMERIC) {
        put_numeric(out, type->kind == XQ_INTEGER);
        return;
    }
    switch (type->kind) {
    case XQ_BOOLEAN:
        xq_put_char(out, (char)pick(2));
        break;
    case XQ_INTEGER:
        put_number(out, pick(4), width_of(type));
        break;
    case XQ_FLOAT:
    case XQ_DATE:
    case XQ_DATETIME:
        put_random(out, type->oid == XQ_OID_FLOAT4 || type->kind == XQ_DATE ? 4 : 8);
        break;
    case XQ_TIME:
        put_number(out, (apr_int64_t)pick(86400) * (1 + pick(1000000)), 8);
        put_number(out, (int)pick(100000) - 50000, type->oid == XQ_OID_TIMETZ ? 4 : 0);
        break;
    case XQ_DURATION:
    case XQ_UUID:
    case XQ_BYTES:
        put_random(out, 16);
        break;
    case XQ_DOCUMENT:
        xq_put_if(out, type->oid == XQ_OID_JSONB, "\x01");
        xq_put(out, pick(2) ? "{\"a\": [1, null]}" : "\"=\"");
        break;
    case XQ_ARRAY:
        put_array(out, type->element);
        break;
    default:
        xq_put(out, texts[pick(XQ_LENGTH(texts))]);
    }
}

static void set_number(const xq_row *row, int column, int value)
{
    const xq_type *type = xq_at(row->types, column);

    row->cells[column].length = 0;
    put_number(&row->cells[column], value, type->kind == XQ_BOOLEAN ? 1 : width_of(type));
}

/* Make a row fit the fields of an item, and collect the lists inside it. */
static void fit(const xq_row *row, const xq_reading *reading, xq_list *lists)
{
    const xq_field *field = reading->field;

    if (field->kind == XQ_FIELD_LIST) {
        xq_push(lists, reading);
        return;
    }
    if (field->kind == XQ_FIELD_VALUE && field->expr->nullable && !field->expr->type->table && pick(4) == 0) {
        row->cells[reading->columns[0]] = xq_buffer_make(run.pool);
    }
    XQ_EACH (const xq_reading, part, reading->parts) {
        fit(row, part, lists);
    }
    if (field->kind == XQ_FIELD_CHOICE) {
        set_number(row, reading->selector, (int)pick((unsigned)xq_count(reading->parts)));
    }
}

static void add_items(const xq_reading *list, const xq_list *types, bool is_numbered)
{
    int count = xq_count(list->field->select->sources) == 0 ? 1 : (int)pick(MOST_ITEMS + 1);

    assert(types);
    for (; count > 0 && run.made++ < MOST_ROWS; count--) {
        xq_row *row = XQ_NEW(run.pool, xq_row);
        xq_list *lists = xq_list_new(run.pool);

        *row = (xq_row){types, apr_palloc(run.pool, sizeof(xq_buffer) * (apr_size_t)(xq_count(types) + 1))};
        XQ_EACH (const xq_type, type, types) {
            row->cells[type_index] = xq_buffer_make(run.pool);
            put_value(&row->cells[type_index], type);
            xq_buffer_text(&row->cells[type_index]);
        }
        XQ_EACH (const xq_reading, part, list->parts) {
            fit(row, part, lists);
        }
        if (is_numbered) {
            set_number(row, XQ_LIST_COLUMN, list->number);
        }
        xq_push(run.rows, row);
        XQ_EACH (const xq_reading, inner, lists) {
            add_items(inner, types, true);
        }
    }
}

static void add_statements(const xq_reading *reading)
{
    if (reading->statement) {
        add_items(reading, reading->statement->types, reading->last > 0);
        xq_push(run.rows, NULL);
        return;
    }
    XQ_EACH (const xq_reading, part, reading->parts) {
        add_statements(part);
    }
}

const xq_plan *__real_xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error);
const xq_plan *__wrap_xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error);
const xq_statement *__real_xq_translate_change(apr_pool_t *pool, const xq_change *change,
                                               apr_hash_t *parameters, xq_error *error);
const xq_statement *__wrap_xq_translate_change(apr_pool_t *pool, const xq_change *change,
                                               apr_hash_t *parameters, xq_error *error);

const xq_plan *__wrap_xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error)
{
    return run.plan = __real_xq_translate(pool, query, error);
}

const xq_statement *__wrap_xq_translate_change(apr_pool_t *pool, const xq_change *change,
                                               apr_hash_t *parameters, xq_error *error)
{
    const xq_statement *statement = __real_xq_translate_change(pool, change, parameters, error);

    run.plan = NULL;
    if (statement) {
        apr_hash_set(run.widths, apr_pstrdup(run.pool, statement->sql), APR_HASH_KEY_STRING,
                     apr_itoa(run.pool, xq_count(change->results)));
    }
    return statement;
}

bool xq_session_send(xq_session *session, const xq_command *commands, int count)
{
    for (int i = 0; i < count; i++) {
        if (strstr(commands[i].sql, hidden)) {
            return xq_fail((xq_error *)session, XQ_ERR_INTERNAL, "A hidden column in: %s", commands[i].sql);
        }
        XQ_EACH (const char, value, commands[i].values) {
            if (value && xq_utf8_span(value, strlen(value)) < strlen(value)) {
                return xq_fail((xq_error *)session, XQ_ERR_INTERNAL, "A parameter is not UTF-8: %s", value);
            }
        }
    }
    run.commands = commands;
    run.next = 0;
    run.rows = xq_list_new(run.pool);
    if (run.plan) {
        add_statements(run.plan->root);
    }
    return true;
}

bool xq_session_next(xq_session *session, xq_row **row)
{
    *row = xq_at(run.rows, run.next++);
    return true;
}

xq_stream *xq_stream_open(xq_session *session, const xq_read *reads, int count)
{
    xq_command *commands = apr_palloc(run.pool, count * sizeof *commands);

    for (int i = 0; i < count; i++) {
        commands[i] = reads[i].command;
    }
    return count == 0 || xq_session_send(session, commands, count) ? (xq_stream *)session : NULL;
}

bool xq_stream_next(xq_stream *stream, xq_row **row)
{
    return xq_session_next((xq_session *)stream, row);
}

void xq_stream_close(xq_stream *stream)
{
}

/* A change mostly finds one row, whose tests all hold. */
xq_list *xq_session_rows(xq_session *session, apr_pool_t *pool)
{
    const char *width = apr_hash_get(run.widths, run.commands[run.next++].sql, APR_HASH_KEY_STRING);
    xq_list *cells = xq_list_new(pool);

    /* What is no change asks for a plan. */
    if (!width) {
        return XQ_LIST(pool, XQ_LIST(pool, "Result  (cost=0.00..1.25 rows=25 width=4)"));
    }
    while (xq_count(cells) < apr_atoi64(width)) {
        xq_push(cells, xq_count(cells) == 0 && pick(16) > 0 ? "t" : apr_itoa(pool, (int)pick(3)));
    }
    return pick(16) > 0 ? XQ_LIST(pool, cells) : xq_list_new(pool);
}

/* Only a write asks, for a table's traits. They are those of a plain one. */
xq_list *xq_session_fetch(xq_session *session, apr_pool_t *pool, const char *sql, const xq_list *values)
{
    xq_list *row = XQ_LIST(pool, "true");

    while (xq_count(row) < MOST_TRAITS) {
        xq_push(row, "false");
    }
    return XQ_LIST(pool, row, row, row);
}

void xq_session_begin(xq_session *session, xq_transaction transaction)
{
}

bool xq_session_check_role(xq_session *session)
{
    return true;
}

void xq_session_find_parameter(xq_session *session, const xq_list *values, const xq_list *types)
{
}

void xq_session_abandon(xq_session *session)
{
}

apr_interval_time_t xq_session_shorten(xq_session *session, apr_time_t deadline)
{
    return 0;
}

void xq_session_extend(xq_session *session, apr_interval_time_t interval)
{
}

void xq_session_ignore_client(xq_session *session)
{
}

bool xq_session_commit(xq_session *session)
{
    return true;
}

void xq_session_release(xq_session *session)
{
}

const char *xq_row_value(const xq_row *row, int column, int *length)
{
    *length = (int)row->cells[column].length;
    return row->cells[column].data;
}

xq_oid xq_row_type(const xq_row *row, int column)
{
    return ((const xq_type *)xq_at(row->types, column))->oid;
}

void xq_row_free(xq_row *row)
{
}
/* NOLINTEND(misc-unused-parameters) */

void xq_session_reset(xq_session *session)
{
    (void)session;
}

/* The made-up database refuses no change. */
void xq_blame_change(xq_error *error)
{
    (void)error;
}
