/* The fields of an answer whose text is made as they are given. */
#include "lang/service/internal.h"

#include "base/escape.h"
#include "query/change.h"
#include "query/document.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

typedef struct {
    const xq_type *type;
    xq_edm_form form;
    bool omits_null;
    xq_buffer scratch; /* for an array's items */
} conversion;

static xq_field *with_hook(apr_pool_t *pool, xq_field *field, xq_field_hook *hook, const void *data,
                           apr_size_t size)
{
    if (field) {
        field->hook = hook;
        field->data = apr_pmemdup(pool, data, size);
    }
    return field;
}

static xq_verdict convert(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    conversion *how = field->data;

    (void)error;
    if (how->type->element) {
        xq_edm_put_collection(scratch, value, how->type, how->form, &how->scratch);
        *value = (xq_value){XQ_VALUE_JSON, scratch->data, scratch->length};
    }
    else if (how->type != &xq_type_member) {
        xq_edm_convert(value, how->type, how->form, scratch);
    }
    return how->omits_null && value->kind == XQ_VALUE_NULL ? XQ_OMIT : XQ_KEEP;
}

static bool is_written_as_decoded(const xq_type *type, xq_edm_form form)
{
    switch (type->kind) {
    case XQ_INTEGER:
        return type == &xq_type_int2 || type == &xq_type_int4 || !form.quotes_numbers;
    case XQ_BOOLEAN:
    case XQ_TEXT:
    case XQ_ENUM:
    case XQ_UUID:
        return true;
    default:
        return false;
    }
}

bool xq_odata_is_plain(const xq_edm_model *model, const xq_type *type)
{
    const xq_type *item = xq_edm_item_type(type);

    /* In a decoded array a document could not be told from a further dimension. */
    return !type->table && !xq_edm_complex_of(model, item) && !(type->element && item->kind == XQ_DOCUMENT);
}

xq_field *xq_odata_value_field(xq_odata_shaper *shaper, const char *name, const xq_expr *value)
{
    xq_odata_call *call = shaper->call;
    xq_field *field = xq_field_value(call->b->pool, name, value);
    bool omits_null = shaper->omits_nulls && name;

    if (!field || (!omits_null && is_written_as_decoded(value->type, call->form))) {
        return field;
    }
    if (xq_edm_primitive_of(value->type) == XQ_EDM_BINARY) {
        apr_table_setn(call->response.headers, "Vary", "User-Agent");
    }
    return with_hook(call->b->pool, field, convert,
                     &(conversion){value->type, call->form, omits_null, xq_buffer_make(call->b->pool)},
                     sizeof(conversion));
}

void xq_odata_add_text(xq_field *record, const char *name, const char *text)
{
    xq_field_add(record,
                 xq_field_constant(record->fields->pool, name, text ? XQ_VALUE_STRING : XQ_VALUE_NULL, text));
}

/* One part of a key in an entity's URL. */
typedef struct {
    xq_buffer *url;
    apr_size_t stem; /* of the first part: what stays of the last entity's URL; else 0 */
    const char *before;
    const char *after;
} key_part;

static xq_verdict note_key_part(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const key_part *part = field->data;

    (void)error;
    part->url->length = part->stem > 0 ? part->stem : part->url->length;
    xq_edm_convert(value, field->expr->type, (xq_edm_form){0}, scratch);
    xq_put(part->url, part->before);
    xq_edm_put_literal(part->url, value, field->expr->type);
    xq_put(part->url, part->after);
    return XQ_OMIT;
}

xq_buffer *xq_odata_add_url(const xq_odata_shaper *shaper, xq_field *record, const xq_edm_set *set,
                            const xq_expr *row)
{
    xq_binder *b = shaper->call->b;
    xq_buffer *url = XQ_NEW(b->pool, xq_buffer);

    *url = xq_buffer_make(b->pool);
    xq_put(url, shaper->call->host->root);
    xq_put_char(url, '/');
    xq_put_percent(url, set->name, strlen(set->name), "_");
    xq_put_char(url, '(');
    XQ_EACH (const xq_edm_property, property, set->key) {
        xq_buffer name = xq_buffer_make(b->pool);
        key_part part = {url, property_index == 0 ? url->length : 0, "",
                         property_index + 1 < xq_count(set->key) ? "," : ")"};

        if (xq_count(set->key) > 1) {
            xq_put_percent(&name, property->name, strlen(property->name), "_");
            xq_put_char(&name, '=');
            part.before = xq_buffer_text(&name);
        }
        xq_field_add(record,
                     with_hook(b->pool, xq_field_value(b->pool, "", xq_column_of(b, row, property->column)),
                               note_key_part, &part, sizeof part));
    }
    return url;
}

typedef struct {
    const char *before;
    const xq_buffer *url;
    apr_size_t skipped;
    const char *after;
} link_text;

static xq_verdict write_link(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const link_text *link = field->data;

    (void)error;
    xq_put(scratch, link->before);
    xq_put_bytes(scratch, link->url->data + link->skipped, link->url->length - link->skipped);
    xq_put(scratch, link->after);
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

void xq_odata_add_link(xq_field *record, const char *name, const char *before, const xq_buffer *url,
                       apr_size_t skipped, const char *after)
{
    xq_field_add(record, with_hook(url->pool, xq_field_constant(url->pool, name, XQ_VALUE_NULL, NULL),
                                   write_link, &(link_text){before, url, skipped, after}, sizeof(link_text)));
}

static xq_verdict note_etag(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const xq_odata_call *call = field->data;

    (void)scratch;
    (void)error;
    apr_table_setn(call->response.headers, "ETag", apr_pstrmemdup(call->b->pool, value->text, value->length));
    return call->metadata == XQ_METADATA_NONE ? XQ_OMIT : XQ_KEEP;
}

/* A tag reads every column, and a role with grants on only some may still select those. */
static bool has_tag(xq_odata_call *call, const xq_table *table)
{
    xq_binder *b = call->b;
    xq_select *select;

    if (!table->has_column_grants) {
        return true;
    }
    select = xq_select_new(b->pool);
    return xq_where(b, select, xq_may_read_tag(b, table))
           && xq_has_rows(call->engine, b, select, xq_boolean(true));
}

void xq_odata_add_etag(xq_odata_call *call, xq_field *record, const xq_expr *row, bool is_alone)
{
    xq_field *field = (is_alone || call->metadata != XQ_METADATA_NONE) && has_tag(call, row->type->table)
                          ? xq_field_value(call->b->pool, "@odata.etag", xq_row_tag(call->b, row))
                          : NULL;

    if (field && is_alone) {
        field->hook = note_etag;
        field->data = call;
    }
    xq_field_add(record, field);
}

static xq_verdict count_on(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    (void)error;
    xq_put_integer(scratch, ++*(apr_int64_t *)field->data);
    value->text = scratch->data;
    value->length = scratch->length;
    return XQ_KEEP;
}

xq_field *xq_odata_counter_field(const xq_odata_shaper *shaper, const char *name, apr_int64_t *counter)
{
    xq_field *field =
        xq_field_constant(shaper->call->b->pool, name,
                          shaper->call->form.quotes_numbers ? XQ_VALUE_STRING : XQ_VALUE_NUMBER, "0");

    field->hook = count_on;
    field->data = counter;
    return field;
}

/* A gate is known by this address. */
static const char gate_name[] = "gate";

xq_field *xq_odata_add_gate(xq_odata_shaper *shaper, xq_field *record, const xq_expr *condition)
{
    xq_field *gate = xq_field_new(shaper->call->b->pool, XQ_FIELD_RECORD, gate_name);

    gate->expr = condition;
    shaper->has_gates = true;
    xq_field_add(record, gate);
    return gate;
}

typedef struct {
    xq_sink sink;
    xq_sink *next;
} gate_sink;

static bool pass_open(xq_sink *sink, const char *name, const xq_field *field)
{
    xq_sink *next = ((gate_sink *)sink)->next;

    return field->name == gate_name || next->open(next, name, field);
}

static bool pass_close(xq_sink *sink, const xq_field *field)
{
    xq_sink *next = ((gate_sink *)sink)->next;

    return field->name == gate_name || next->close(next, field);
}

static bool pass_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    xq_sink *next = ((gate_sink *)sink)->next;

    return field->name == gate_name || next->value(next, name, field, value);
}

xq_sink *xq_odata_open_gates(apr_pool_t *pool, xq_sink *next)
{
    gate_sink *gates = XQ_NEW(pool, gate_sink);

    *gates = (gate_sink){
        {.open = pass_open, .close = pass_close, .value = pass_value, .output = next->output}, next};
    return &gates->sink;
}
