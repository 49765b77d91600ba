/*
 * Nesting flat rows. The walk follows the fields; only lists move on through the rows.
 *
 * An item keeps its first row until it is closed, because values may follow its lists. So at most one row for
 * each level of nesting is held at a time.
 */
#include "engine/reader.h"

#include "catalog/identity.h"
#include "engine/decode.h"

/* An item that is being given. */
typedef struct item {
    const struct item *parent;
    const xq_reading *list;
    xq_row *row; /* its first */
} item;

typedef struct {
    xq_engine *engine;
    xq_style style;
    xq_sink *sink;
    const xq_statement *statement;
    xq_row *row;      /* the next that has not been used up; NULL at the statement's end */
    const item *open; /* the innermost */
    int muted;        /* above 0 inside a hidden field */
    xq_buffer scratch;
    xq_buffer label;
    xq_buffer hooked;
} reader;

static const xq_value null_value = {XQ_VALUE_NULL, NULL, 0};

static bool give(reader *r, const xq_reading *reading, const char *name);

static bool schema_has_changed(const reader *r)
{
    if (xq_error_set(r->engine->error, XQ_ERR_INTERNAL, "A column is no longer of the type that it was")) {
        r->engine->error->transient = true;
    }
    return false;
}

/* Free a row, unless it is the current one or an open item's. */
static void drop(const reader *r, xq_row *row)
{
    for (const item *open = r->open; open; open = open->parent) {
        if (open->row == row) {
            return;
        }
    }
    if (row != r->row) {
        xq_row_free(row);
    }
}

static bool advance(reader *r)
{
    xq_row *used = r->row;
    bool advanced = xq_session_next(r->engine->session, &r->row);

    drop(r, used);
    r->engine->rows += r->row != NULL;
    return advanced;
}

static bool start_statement(reader *r, const xq_statement *statement)
{
    r->statement = statement;
    if (!advance(r)) {
        return false;
    }
    for (int i = 0; r->row && i < xq_count(statement->types); i++) {
        if (!xq_decodes_as(xq_row_type(r->row, i), xq_at(statement->types, i))) {
            return schema_has_changed(r);
        }
    }
    return true;
}

/* A boolean or integer column that is never negative; -1 for null. */
static apr_int64_t number_in(const xq_row *row, int column)
{
    int length;
    const char *bytes = xq_row_value(row, column, &length);

    return bytes ? xq_read_integer(bytes, length) : -1;
}

/* Whether the current row is one of that item's. With no item, any row is. */
static bool continues(const reader *r, const item *open)
{
    for (; r->row && open; open = open->parent) {
        int turn = open->parent ? open->parent->list->turn : -1;

        if (number_in(r->row, open->list->marker) != number_in(open->row, open->list->marker)
            || (turn >= 0 && number_in(r->row, turn) != open->list->rank)) {
            return false;
        }
    }
    return r->row != NULL;
}

static bool decode_column(reader *r, int column, xq_style style, xq_buffer *scratch, xq_value *value)
{
    int length;
    const char *bytes = xq_row_value(r->open->row, column, &length);

    *value = null_value;
    scratch->length = 0;
    return !bytes || xq_decode(value, scratch, xq_at(r->statement->types, column), style, bytes, length)
           || schema_has_changed(r);
}

typedef struct {
    reader *reader;
    const int *columns;
} leaves;

static const char *label_of(void *context, int leaf, apr_size_t *length)
{
    const leaves *of = context;
    xq_value value;

    decode_column(of->reader, of->columns[leaf], XQ_STYLE_PORT, &of->reader->label, &value);
    *length = value.length;
    /* NaN is a null value in ports, but still has its text. */
    return value.text;
}

static bool decode_value(reader *r, const xq_reading *reading, xq_value *value)
{
    const xq_table *table = reading->field->expr->type->table;

    if (!table) {
        return decode_column(r, reading->columns[0], r->style, &r->scratch, value);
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
    return r->muted || r->sink->value(r->sink, name, field, value);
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

static bool give_record(reader *r, const xq_reading *reading, const char *name)
{
    const xq_field *field = reading->field;

    if (reading->selector >= 0 && number_in(r->open->row, reading->selector) != 1) {
        return emit(r, field, name, &null_value);
    }
    if (!r->muted && !r->sink->open(r->sink, name, field)) {
        return false;
    }
    XQ_EACH (const xq_reading, part, reading->parts) {
        if (!give(r, part, field->kind == XQ_FIELD_RECORD ? part->field->name : NULL)) {
            return false;
        }
    }
    return r->muted || r->sink->close(r->sink, field);
}

/* Give the item that starts at the current row, or only pass over it. */
static bool give_item(reader *r, const xq_reading *list, const char *name, bool wanted)
{
    item current = {r->open, list, r->row};
    bool given;

    r->open = &current;
    given = !wanted || give(r, xq_at(list->parts, 0), name);
    if (given && !list->has_lists) {
        given = advance(r);
    }
    while (given && list->has_lists && continues(r, &current)) {
        given = advance(r);
    }
    r->open = current.parent;
    drop(r, current.row);
    return given;
}

/* Give the items of a list, and count them. */
static bool give_items(reader *r, const xq_reading *list, const char *name, apr_int64_t *count)
{
    apr_int64_t most = list->field->single ? 1 : list->field->most;
    apr_int64_t max_rows = r->engine->max_rows;
    int turn = r->open ? r->open->list->turn : -1;

    while (continues(r, r->open) && (turn < 0 || number_in(r->row, turn) <= list->rank)) {
        bool wanted = most == 0 || *count < most;

        /* The row may be an earlier list's, or the outer join's sign of an empty one. */
        if (list->marker >= 0 && number_in(r->row, list->marker) < 0) {
            if (!advance(r)) {
                return false;
            }
            continue;
        }
        if (++*count > max_rows && max_rows > 0 && wanted) {
            return xq_fail(r->engine->error, XQ_ERR_LIMIT,
                           "A list has more than %" APR_INT64_T_FMT
                           " records (XQueryMaxRows): narrow it, or ask for a page",
                           max_rows);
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
    bool is_bracketed = !field->single && !r->muted;
    apr_int64_t count = 0;

    if ((list->statement && !start_statement(r, list->statement))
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
    bool given;

    r->muted += reading->field->hidden;
    switch (reading->field->kind) {
    case XQ_FIELD_VALUE:
    case XQ_FIELD_CONSTANT:
        given = give_value(r, reading, name);
        break;
    case XQ_FIELD_LIST:
        given = give_list(r, reading, name);
        break;
    case XQ_FIELD_CHOICE:
        given = give(r, xq_at(reading->parts, (int)number_in(r->open->row, reading->selector)), name);
        break;
    default:
        given = give_record(r, reading, name);
    }
    r->muted -= reading->field->hidden;
    return given;
}

bool xq_read_answer(xq_engine *engine, const xq_plan *plan, xq_style style, xq_sink *sink,
                    const xq_statement **failed)
{
    reader r = {.engine = engine, .style = style, .sink = sink};
    bool given;

    r.scratch = r.label = r.hooked = xq_buffer_make(engine->pool);
    given = give(&r, plan->root, NULL);
    xq_row_free(r.row);
    *failed = given ? NULL : r.statement;
    return given;
}
