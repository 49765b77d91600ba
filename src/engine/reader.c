/*
 * Nesting flat rows. The walk follows the fields; only lists move on through the rows.
 *
 * An item keeps its row until it is closed, because values may follow its lists. So one row for each level of
 * nesting is held at a time, and the next.
 */
#include "engine/internal.h"

#include "base/digits.h"
#include "catalog/identity.h"
#include "query/identity.h"
#include "query/page.h"

#include <assert.h>

typedef struct {
    xq_engine *engine;
    xq_stream *stream;
    const xq_style *style;
    apr_int64_t cap;
    xq_sink *sink;
    const xq_reading *outermost; /* the list whose statement is being read */
    xq_row *next;                /* the first row that no item has taken; NULL at the statement's end */
    int next_list;               /* the number of the list that it belongs to */
    const xq_row *row;           /* the innermost open item's */
    int list;                    /* the number of that item's list; -1 outside any */
    xq_buffer scratch;
    xq_buffer label;
    xq_buffer hooked;
    char digits[XQ_WORD_DIGITS];
} reader;

static const xq_value null_value = {XQ_VALUE_NULL, NULL, 0};

static bool give(reader *r, const xq_reading *reading, const char *name);

bool xq_fail_cap(xq_error *error, apr_int64_t cap)
{
    return xq_fail(error, XQ_ERR_LIMIT,
                   "A list has more than %" APR_INT64_T_FMT
                   " records (XQueryMaxRows): narrow it, or ask for a page",
                   cap);
}

static bool schema_has_changed(const reader *r)
{
    if (xq_error_set(r->engine->error, XQ_ERR_INTERNAL, "A column is no longer of the type that it was")) {
        r->engine->error->transient = true;
    }
    return false;
}

/* A boolean or integer column that is never negative; -1 for null. */
static apr_int64_t number_in(const xq_row *row, int column)
{
    int length;
    const char *bytes = xq_row_value(row, column, &length);

    return bytes ? xq_read_integer(bytes, length) : -1;
}

/* Fetch the next row. The caller has taken the one before. */
static bool advance(reader *r)
{
    if (!xq_stream_next(r->stream, &r->next)) {
        return false;
    }
    r->engine->rows += r->next != NULL;
    r->next_list = r->next && r->outermost->last > 0 ? (int)number_in(r->next, XQ_LIST_COLUMN) : 0;
    return true;
}

static bool start_statement(reader *r, const xq_reading *list)
{
    const xq_list *types = list->statement->types;

    r->outermost = list;
    if (!advance(r)) {
        return false;
    }
    for (int i = 0; r->next && i < xq_count(types); i++) {
        if (!xq_decodes_as(xq_row_type(r->next, i), xq_at(types, i))) {
            return schema_has_changed(r);
        }
    }
    return true;
}

static const xq_type *type_of(const reader *r, int column)
{
    /* Outside every statement there are only constants. */
    assert(r->outermost);
    return xq_at(r->outermost->statement->types, column);
}

/* The value of an `integer` or `bigint` if its digits fit in a word; else the bound. */
static inline apr_uint32_t short_integer(const xq_type *type, const char *bytes, int length)
{
    apr_int64_t number =
        type->kind == XQ_INTEGER && (length == 4 || length == 8) ? xq_read_integer(bytes, length) : -1;

    return number >= 0 && number < XQ_WORD_BOUND ? (apr_uint32_t)number : XQ_WORD_BOUND;
}

/* The value lasts until the next call. The commonest two kinds do not go through xq_decode's tests. */
static inline bool decode_column(reader *r, int column, const xq_type *type, const xq_style *style,
                                 xq_buffer *scratch, xq_value *value)
{
    int length;
    const char *bytes = xq_row_value(r->row, column, &length);
    apr_uint32_t number;

    if (!bytes || type->kind == XQ_TEXT) {
        *value = (xq_value){bytes ? XQ_VALUE_STRING : XQ_VALUE_NULL, bytes, (apr_size_t)length};
        return true;
    }
    if ((number = short_integer(type, bytes, length)) < XQ_WORD_BOUND) {
        int count = xq_count_digits(number);

        xq_write_digits(r->digits, number, count);
        *value = (xq_value){XQ_VALUE_NUMBER, r->digits, (apr_size_t)count};
        return true;
    }
    scratch->length = 0;
    return xq_decode(value, scratch, type, style, bytes, length) || schema_has_changed(r);
}

typedef struct {
    reader *reader;
    const int *columns;
} leaves;

static const char *label_of(void *context, int leaf, apr_size_t *length)
{
    const leaves *of = context;
    xq_value value;

    decode_column(of->reader, of->columns[leaf], type_of(of->reader, of->columns[leaf]), &xq_label_style,
                  &of->reader->label, &value);
    *length = value.length;
    /* NaN is a null value in ports, but still has its text. */
    return value.text;
}

static bool decode_value(reader *r, const xq_reading *reading, xq_value *value)
{
    const xq_table *table = reading->field->expr->type->table;
    const xq_type *type = !table || xq_count(table->leaves) == 1 ? type_of(r, reading->columns[0]) : NULL;

    /* A key of one integer is its own literal. */
    if (type && (!table || type->kind == XQ_INTEGER)) {
        bool is_decoded = decode_column(r, reading->columns[0], type, r->style, &r->scratch, value);

        value->kind = table && value->kind == XQ_VALUE_NUMBER ? XQ_VALUE_STRING : value->kind;
        return is_decoded;
    }
    r->scratch.length = 0;
    *value = null_value;
    if (xq_put_identity(&r->scratch, table, label_of, &(leaves){r, reading->columns})) {
        *value = (xq_value){XQ_VALUE_STRING, r->scratch.data, r->scratch.length};
    }
    return !xq_failed(r->engine->error);
}

static xq_verdict call_hook(reader *r, const xq_field *field, xq_value *value)
{
    r->hooked.length = 0;
    return field->hook ? field->hook(field, value, &r->hooked, r->engine->error) : XQ_KEEP;
}

static bool emit(const reader *r, const xq_field *field, const char *name, const xq_value *value)
{
    return r->sink->value(r->sink, name, field, value);
}

static bool give_value(reader *r, const xq_reading *reading, const char *name)
{
    const xq_field *field = reading->field;
    xq_value value = field->constant;
    xq_verdict verdict;

    if (field->kind == XQ_FIELD_VALUE && !decode_value(r, reading, &value)) {
        return false;
    }
    verdict = call_hook(r, field, &value);
    return verdict == XQ_KEEP ? emit(r, field, name, &value) : verdict == XQ_OMIT;
}

/* Most of a large answer is of this kind, and needs none of give's tests. */
static bool give_plain(reader *r, const xq_reading *reading, const char *name)
{
    xq_value value;

    return decode_column(r, reading->columns[0], reading->plain, r->style, &r->scratch, &value)
           && emit(r, reading->field, name, &value);
}

static bool give_record(reader *r, const xq_reading *reading, const char *name)
{
    const xq_field *field = reading->field;

    if (reading->selector >= 0 && number_in(r->row, reading->selector) != 1) {
        return emit(r, field, name, &null_value);
    }
    if (!r->sink->open(r->sink, name, field)) {
        return false;
    }
    XQ_EACH (const xq_reading, part, reading->parts) {
        const char *key = field->kind == XQ_FIELD_RECORD ? part->field->name : NULL;

        if (part->plain ? !give_plain(r, part, key) : !give(r, part, key)) {
            return false;
        }
    }
    return r->sink->close(r->sink, field);
}

/* The sink of a page's keys. */
typedef struct {
    xq_sink sink;
    xq_page *page;
} key_sink;

static bool note_key(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    (void)name;
    (void)field;
    xq_page_note_key(((key_sink *)sink)->page, value);
    return true;
}

/* Report the item that has just been given. */
static bool report_item(reader *r, const xq_reading *list)
{
    xq_page *page = list->field->page;
    key_sink keys = {{xq_sink_skip_open, xq_sink_skip_close, note_key, NULL}, page};
    xq_sink *answer = r->sink;
    bool noted;

    page->given++;
    if (!page->keys) {
        return true;
    }
    page->last_keys.length = 0;
    r->sink = &keys.sink;
    noted = give(r, xq_at(list->parts, 1), NULL);
    r->sink = answer;
    if (page->cursors) {
        xq_push(page->cursors, xq_page_cursor(page));
    }
    return noted;
}

/* Take the next row, and give the item that it stands for or only pass over it. */
static bool give_item(reader *r, const xq_reading *list, const char *name, bool wanted)
{
    const xq_row *outer_row = r->row;
    int outer_list = r->list;
    xq_row *row = r->next;
    bool given;

    r->row = row;
    r->list = list->number;
    given = advance(r)
            && (!wanted
                || (give(r, xq_at(list->parts, 0), name) && (!list->field->page || report_item(r, list))));
    r->row = outer_row;
    r->list = outer_list;
    xq_row_free(row);
    return given;
}

/* Give the items of a list, and count them. */
static bool give_items(reader *r, const xq_reading *list, const char *name, apr_int64_t *count)
{
    xq_page *page = list->field->page;
    apr_int64_t most = list->field->single ? 1 : APR_INT64_MAX;

    most = page ? page->size : most;

    while (r->next && r->next_list > r->list && r->next_list <= list->last) {
        /* Any other row here belongs to a list that was not given. */
        bool is_item = r->next_list == list->number;
        bool wanted = is_item && *count < most;

        *count += is_item;
        if (*count > r->cap && r->cap > 0 && wanted) {
            return xq_fail_cap(r->engine->error, r->cap);
        }
        if (page) {
            page->has_more = *count > most;
        }
        if (!give_item(r, list, name, wanted)) {
            return false;
        }
    }
    return true;
}

static bool give_list(reader *r, const xq_reading *list, const char *name)
{
    const xq_field *field = list->field;
    bool is_bracketed = !field->single;
    apr_int64_t count = 0;

    if ((list->statement && !start_statement(r, list))
        || (is_bracketed && !r->sink->open(r->sink, name, field))
        || !give_items(r, list, field->single ? name : NULL, &count)) {
        return false;
    }
    if (field->hook) {
        r->scratch.length = 0;
        xq_put_integer(&r->scratch, count);
        if (call_hook(r, field, &(xq_value){XQ_VALUE_NUMBER, xq_buffer_text(&r->scratch), r->scratch.length})
            == XQ_STOP) {
            return false;
        }
    }
    if (is_bracketed) {
        return r->sink->close(r->sink, field);
    }
    return count > 0 || emit(r, field->item, name, &null_value);
}

static bool give(reader *r, const xq_reading *reading, const char *name)
{
    apr_int64_t branch;

    switch (reading->field->kind) {
    case XQ_FIELD_VALUE:
    case XQ_FIELD_CONSTANT:
        return give_value(r, reading, name);
    case XQ_FIELD_LIST:
        return give_list(r, reading, name);
    case XQ_FIELD_CHOICE:
        branch = number_in(r->row, reading->selector);
        return branch >= 0 && branch < xq_count(reading->parts)
                   ? give(r, xq_at(reading->parts, (int)branch), name)
                   : xq_fail_rows(r->engine->error);
    default:
        return give_record(r, reading, name);
    }
}

bool xq_read_answer(xq_engine *engine, xq_stream *stream, const xq_plan *plan, const xq_query *query,
                    xq_sink *sink, const xq_statement **failed)
{
    reader r = {.engine = engine,
                .stream = stream,
                .style = query->style,
                .cap = query->cap,
                .sink = sink,
                .list = -1};
    bool given;

    r.scratch = r.label = r.hooked = xq_buffer_make(engine->pool);
    given = give(&r, plan->root, NULL);
    xq_row_free(r.next);
    *failed = given || !r.outermost ? NULL : r.outermost->statement;
    return given;
}
