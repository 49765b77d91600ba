/*
 * Nesting an aggregation's sorted rows. It holds one row for each level, however many groups there are.
 *
 * A row says, for each level, which group it is in and which entry of that group's object it is for. The
 * rows arrive in the answer's order, so each one only ever moves the answer forward: close the groups that it
 * is no longer in, write the entries that it has passed, and open the groups that it starts. An entry
 * that has no row, such as a GROUP BY over nothing, is written as it is passed. A group's own values are on
 * its first row.
 */
#include "lang/tql/internal.h"

#include "base/json.h"
#include "base/text.h"
#include "lang/entity/entity.h"

#include <apr_strings.h>

static const char no_key[] = "(none)";
static const xq_field object = {.kind = XQ_FIELD_RECORD};
static const xq_field array = {.kind = XQ_FIELD_LIST};

typedef struct {
    xq_value_kind kind;
    apr_size_t start; /* of its text, which is terminated */
    apr_size_t length;
} kept_value;

typedef struct {
    kept_value *values;
    xq_buffer text;
} tuple;

/* The object that is open at one depth. */
typedef struct frame {
    const xq_tql_level *level; /* NULL while there is none */
    tuple first;               /* the row that opened it */
    int position;              /* the entries up to this number have been begun */
    apr_int64_t members;       /* of that entry, if it is groups or entities */
    bool has_no_key;           /* one of its groups goes by that name */
    bool has_json_like_key;    /* a string that a number, boolean, list or object could be printed as */
    bool has_json_key;         /* one of those */
    struct frame *inner;
} frame;

typedef struct {
    xq_sink sink;
    xq_sink *answer;
    apr_pool_t *pool;
    xq_error *error;
    apr_int64_t cap;
    const xq_tql_level *outline;
    const xq_field *row_field;
    int width;
    frame whole;
    tuple row;
    int filled;
    int depth; /* 1 in the list, 2 in a tuple, 3 in an entity */
    bool placed;
} results;

static tuple new_tuple(const results *r)
{
    return (tuple){apr_pcalloc(r->pool, sizeof(kept_value) * (apr_size_t)(r->width + 1)),
                   xq_buffer_make(r->pool)};
}

static xq_value value_in(const tuple *row, const xq_tql_cell *cell)
{
    const kept_value *e = &row->values[cell->index];

    return (xq_value){e->kind, e->kind == XQ_VALUE_NULL ? NULL : row->text.data + e->start, e->length};
}

static xq_value less_trailing_zeros(xq_value value)
{
    if (value.kind == XQ_VALUE_NUMBER && memchr(value.text, '.', value.length)
        && !memchr(value.text, 'e', value.length)) {
        while (value.text[value.length - 1] == '0') {
            value.length--;
        }
        value.length -= value.text[value.length - 1] == '.';
    }
    return value;
}

xq_value xq_tql_shown_value(const xq_tql_entry *entry, xq_value value)
{
    if (value.kind == XQ_VALUE_NULL && entry->zero) {
        value =
            (xq_value){entry->zero[1] ? XQ_VALUE_STRING : XQ_VALUE_NUMBER, entry->zero, strlen(entry->zero)};
    }
    /* An average's scale is PostgreSQL's choice, not the column's. */
    return xq_text_is(entry->function, "avg") ? less_trailing_zeros(value) : value;
}

static bool give_value(const results *r, const frame *f, const xq_tql_entry *entry)
{
    xq_value value = xq_tql_shown_value(entry, value_in(&f->first, &entry->cell));

    return r->answer->value(r->answer, entry->name, xq_at(r->row_field->fields, entry->cell.index), &value);
}

static bool close_frame(const results *r, frame *f);

static bool end_entry(const results *r, const frame *f)
{
    const xq_tql_entry *entry = f->position > 0 ? xq_at(f->level->entries, f->position - 1) : NULL;

    if (entry && entry->kind == XQ_TQL_GROUPS) {
        return close_frame(r, f->inner) && r->answer->close(r->answer, &object);
    }
    return !entry || entry->kind != XQ_TQL_LISTING || r->answer->close(r->answer, &array);
}

static bool begin_entry(const results *r, frame *f)
{
    const xq_tql_entry *entry = xq_at(f->level->entries, f->position++);

    f->members = 0;
    f->has_no_key = f->has_json_like_key = f->has_json_key = false;
    switch (entry->kind) {
    case XQ_TQL_VALUE:
        return give_value(r, f, entry);
    case XQ_TQL_CLOSE:
        return r->answer->close(r->answer, &object);
    default:
        return r->answer->open(r->answer, entry->name, entry->kind == XQ_TQL_LISTING ? &array : &object);
    }
}

static bool advance(const results *r, frame *f, int position)
{
    while (f->position < position) {
        if (!end_entry(r, f) || !begin_entry(r, f)) {
            return false;
        }
    }
    return true;
}

static bool close_frame(const results *r, frame *f)
{
    bool closed = !f || !f->level
                  || (advance(r, f, xq_count(f->level->entries)) && end_entry(r, f)
                      && r->answer->close(r->answer, &object));

    if (f) {
        f->level = NULL;
    }
    return closed;
}

/* Open a level's object at the current row. */
static void open_frame(const results *r, frame *f, const xq_tql_level *level)
{
    f->level = level;
    f->position = 0;
    f->first.text.length = 0;
    xq_put_bytes(&f->first.text, r->row.text.data, r->row.text.length);
    memcpy(f->first.values, r->row.values, sizeof(kept_value) * (apr_size_t)r->width);
}

static bool count_member(const results *r, frame *f)
{
    return ++f->members <= r->cap || r->cap <= 0
           || xq_fail(r->error, XQ_ERR_LIMIT,
                      "A result has more than %" APR_INT64_T_FMT
                      " groups or entities (XQueryMaxRows): narrow it",
                      r->cap);
}

/* A group with no children is one row, so each row is a new one. Labels are compared as the answer shows
 * them. */
static bool continues_group(const results *r, const frame *group, const xq_tql_level *level)
{
    const xq_tql_cell *cell = level->rank.values ? &level->rank : &level->label;
    xq_value held, value;

    if (!group->level || !level->has_children) {
        return false;
    }
    held = less_trailing_zeros(value_in(&group->first, cell));
    value = less_trailing_zeros(value_in(&r->row, cell));
    return held.text && value.text
               ? held.length == value.length && memcmp(held.text, value.text, held.length) == 0
               : held.text == value.text;
}

static bool start_group(results *r, frame *f, const xq_tql_level *level)
{
    xq_value key = less_trailing_zeros(value_in(&r->row, &level->label));
    bool is_null = key.kind == XQ_VALUE_NULL;
    char *name = NULL;

    if (!is_null) {
        name = r->row.text.data + r->row.values[level->label.index].start;
        name[key.length] = '\0';
        r->row.values[level->label.index].length = key.length;
    }
    if (f->has_no_key && (is_null || xq_text_is(name, no_key))) {
        return xq_fail_code(r->error, XQ_ERR_INPUT, XQ_CODE_DUPLICATE_NAME,
                            "a null and the text %s would both be groups of that name", no_key);
    }
    f->has_no_key |= is_null || xq_text_is(name, no_key);
    f->has_json_key |= !is_null && key.kind != XQ_VALUE_STRING;
    f->has_json_like_key = f->has_json_like_key
                           || (level->key->type == &xq_type_member && key.kind == XQ_VALUE_STRING
                               && xq_json_is_valid(r->pool, name));
    if (f->has_json_like_key && f->has_json_key) {
        return xq_fail_code(
            r->error, XQ_ERR_INPUT, XQ_CODE_DUPLICATE_NAME,
            "the member is a value such as %s in some rows and the text of one in others, so two"
            " groups could have one name",
            xq_excerpt(r->pool, name));
    }
    if (!close_frame(r, f->inner) || !count_member(r, f)) {
        return false;
    }
    open_frame(r, f->inner, level);
    return r->answer->open(r->answer, is_null ? no_key : name, &object);
}

/* Bring the answer to where the current row belongs. */
static bool place_row(results *r, frame *f)
{
    const xq_tql_level *level = f->level;
    const char *stated = level->position.values ? value_in(&r->row, &level->position).text : NULL;
    apr_int64_t position = stated ? apr_atoi64(stated) : level->only_position;
    const xq_tql_entry *entry = position > 0 && position <= xq_count(level->entries)
                                    ? xq_at(level->entries, (int)position - 1)
                                    : NULL;

    if (position == 0) {
        return true;
    }
    if (!entry || position < f->position || (entry->kind != XQ_TQL_LISTING && entry->kind != XQ_TQL_GROUPS)) {
        return xq_fail_rows(r->error);
    }
    if (!advance(r, f, (int)position)) {
        return false;
    }
    if (entry->kind == XQ_TQL_LISTING) {
        return count_member(r, f);
    }
    if (!f->inner) {
        f->inner = XQ_NEW(r->pool, frame);
        f->inner->first = new_tuple(r);
    }
    return (continues_group(r, f->inner, entry->level) || start_group(r, f, entry->level))
           && place_row(r, f->inner);
}

static bool place_once(results *r)
{
    if (r->placed) {
        return true;
    }
    r->placed = true;
    if (!r->whole.level) {
        open_frame(r, &r->whole, r->outline);
    }
    return place_row(r, &r->whole);
}

static bool open_results(xq_sink *sink, const char *name, const xq_field *field)
{
    results *r = (results *)sink;

    switch (++r->depth) {
    case 1:
        return r->answer->open(r->answer, NULL, &object) && r->answer->open(r->answer, "Results", &object);
    case 2:
        r->filled = 0;
        r->row.text.length = 0;
        r->placed = false;
        return true;
    default:
        return place_once(r) && r->answer->open(r->answer, name, field);
    }
}

static bool close_results(xq_sink *sink, const xq_field *field)
{
    results *r = (results *)sink;

    switch (r->depth--) {
    case 1:
        if (!r->whole.level) {
            open_frame(r, &r->whole, r->outline);
        }
        return close_frame(r, &r->whole) && r->answer->close(r->answer, &object);
    case 2:
        return place_once(r);
    default:
        return r->answer->close(r->answer, field);
    }
}

static bool take_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    results *r = (results *)sink;

    if (r->depth > 2) {
        return r->answer->value(r->answer, name, field, value);
    }
    r->row.values[r->filled++] = (kept_value){value->kind, r->row.text.length, value->length};
    xq_put_bytes(&r->row.text, value->text, value->length);
    xq_put_char(&r->row.text, '\0');
    return true;
}

xq_sink *xq_tql_results(xq_binder *b, const xq_tql_level *outline, const xq_field *row, xq_sink *answer)
{
    results *r = XQ_NEW(b->pool, results);

    *r = (results){.sink = {open_results, close_results, take_value, answer->output},
                   .answer = answer,
                   .pool = b->pool,
                   .error = b->error,
                   .cap = b->cap,
                   .outline = outline,
                   .row_field = row,
                   .width = xq_count(row->fields)};
    r->row = new_tuple(r);
    r->whole.first = new_tuple(r);
    return &r->sink;
}
