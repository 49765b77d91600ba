/* Answering with a resource: a page of items, one item, a count or a raw value. */
#include "lang/service/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "query/compare.h"
#include "query/cursor.h"
#include "query/document.h"
#include "query/function/odata.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"
#include "render/format.h"

#include <apr_encode.h>
#include <stddef.h>

enum {
    PAGE_SIZE = 1000
};

/* One answer, from its lowering to its end. */
typedef struct {
    xq_odata_call *call;
    const xq_odata_resource *resource;
    xq_odata_shaper shaper;
    xq_odata_level level;
    xq_odata_rows rows;
    const xq_field *root;
    xq_sink raw; /* the sink of a count or a raw value */
    xq_page *page;
    apr_int64_t page_size; /* as asked for, which the last page may fall short of */
    bool has_preferred_size;
    apr_int64_t counter;
    bool has_rows;
} reading;

static const char *context_url(const reading *r, const char *fragment)
{
    xq_buffer url = xq_buffer_make(r->call->b->pool);

    xq_put(&url, r->call->host->root);
    xq_put(&url, "/$metadata#");
    xq_put_percent(&url, fragment, strlen(fragment), "_.,()/$*+");
    return xq_buffer_text(&url);
}

/* What follows the `#` of the context URL, once the level is filled in. */
static const char *fragment_of(const reading *r)
{
    const xq_odata_resource *resource = r->resource;
    apr_pool_t *pool = r->call->b->pool;
    bool is_many = resource->kind == XQ_RESOURCE_MANY;
    const char *name = resource->context;

    if (resource->suffix == XQ_SUFFIX_REF) {
        return is_many ? "Collection($ref)" : "$ref";
    }
    if (resource->set) {
        return apr_pstrcat(pool, resource->set->name, xq_odata_listing(&r->level), is_many ? "" : "/$entity",
                           NULL);
    }
    if (!name) {
        name = xq_is_member(resource->item->value)
                   ? "Edm.Untyped"
                   : xq_edm_type_name(pool, r->call->host->model, resource->item->value->type);
        name = is_many ? apr_pstrcat(pool, "Collection(", name, ")", NULL) : name;
    }
    return apr_pstrcat(pool, name,
                       resource->item->value || r->rows.item != resource->item
                               || r->call->options[XQ_OPTION_SELECT].text
                           ? xq_odata_listing(&r->level)
                           : "",
                       NULL);
}

/* A property's context is its path from its entity, where that has a key. */
static void add_context(reading *r, xq_field *record)
{
    const xq_odata_resource *owner = r->resource;
    apr_pool_t *pool = r->call->b->pool;
    xq_buffer path = xq_buffer_make(pool);
    const char *names = "";

    if (r->call->metadata == XQ_METADATA_NONE) {
        return;
    }
    for (; owner->property && r->resource->kind == XQ_RESOURCE_ONE; owner = owner->parent) {
        names = apr_pstrcat(pool, "/", owner->property->name, names, NULL);
    }
    if (!*names || !owner->set || !owner->set->key) {
        xq_odata_add_text(record, "@odata.context", context_url(r, fragment_of(r)));
        return;
    }
    names = apr_pstrcat(pool, names, xq_odata_listing(&r->level), NULL);
    xq_put_percent(&path, names, strlen(names), "_,()/*");
    xq_odata_add_link(record, "@odata.context", context_url(r, ""),
                      xq_odata_add_url(&r->shaper, record, owner->set, owner->item->value),
                      strlen(r->call->host->root) + 1, xq_buffer_text(&path));
}

static const char *own_path(const xq_odata_call *call)
{
    xq_buffer path = xq_buffer_make(call->b->pool);

    XQ_EACH (const char, segment, call->request.segments) {
        xq_put_char(&path, '/');
        xq_put_percent(&path, segment, strlen(segment), "-._~$@(),:=*'");
    }
    return xq_buffer_text(&path);
}

static xq_verdict write_next_link(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const reading *r = field->data;
    const xq_odata_option *options = r->call->options;
    apr_int64_t given = r->page->before + r->page->given - xq_odata_number_of(&options[XQ_OPTION_SKIP], 0);

    (void)error;
    if (!r->page->has_more
        || (options[XQ_OPTION_TOP].text && given >= xq_odata_number_of(&options[XQ_OPTION_TOP], 0))) {
        return XQ_OMIT;
    }
    xq_printf(scratch, "%s%s?", r->call->host->root, own_path(r->call));
    xq_odata_put_options(scratch, r->call, options, ~XQ_OPTION_BIT(SKIPTOKEN));
    xq_printf(scratch, "$skiptoken=%" APR_INT64_T_FMT "%s", r->page_size, xq_page_cursor(r->page));
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

/* A function may give one row twice, and so may $apply. */
static bool may_have_ties(const reading *r)
{
    XQ_EACH (const xq_source, source, r->resource->select->sources) {
        if (source->call) {
            return true;
        }
    }
    return !r->resource->set || !r->resource->set->key || r->call->options[XQ_OPTION_APPLY].text;
}

/* A token is the size of the pages, and then the core's cursor, which starts with a letter. */
static bool make_page(reading *r, xq_field *list)
{
    xq_odata_call *call = r->call;
    xq_binder *b = call->b;
    const char *token = call->options[XQ_OPTION_SKIPTOKEN].text;
    const char *preferred = xq_odata_preference(call, "maxpagesize");
    apr_int64_t top = xq_odata_number_of(&call->options[XQ_OPTION_TOP], -1);
    xq_buffer signature = xq_buffer_make(b->pool);
    xq_page_request request = {.skip = xq_odata_number_of(&call->options[XQ_OPTION_SKIP], 0),
                               .cursor = token ? token + strspn(token, "0123456789") : NULL,
                               .has_ties = may_have_ties(r)};
    int size =
        token ? xq_entity_read_count(apr_pstrmemdup(b->pool, token, (apr_size_t)(request.cursor - token)))
              : PAGE_SIZE;
    const xq_page *start;

    xq_put(&signature, own_path(call));
    xq_odata_put_options(&signature, call, call->options,
                         (XQ_OPTIONS_OF_LISTS | XQ_OPTION_BIT(APPLY)) & ~XQ_OPTION_BIT(COUNT));
    request.signature = xq_buffer_text(&signature);
    if (size < 1 || !(start = xq_page_at(XQ_TRIAL(b), request.signature, request.cursor))) {
        return xq_invalid_option(
            b->error, "$skiptoken is damaged, or is of another query; follow the next link as it is");
    }
    r->has_preferred_size = preferred && xq_entity_read_count(preferred) > 0;
    request.size = r->page_size =
        xq_within_cap(b, r->has_preferred_size ? xq_entity_read_count(preferred) : size);
    if (top >= 0) {
        top -= token && start->before > request.skip ? start->before - request.skip : 0;
        request.size = top < 0 ? 0 : top < request.size ? top : request.size;
    }
    r->page = xq_page_by_keys(b, list, r->rows.select, &request);
    r->counter = r->page ? r->page->before : 0;
    return r->page != NULL;
}

static xq_verdict note_rows(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    (void)scratch;
    (void)error;
    ((reading *)field->data)->has_rows = *value->text != '0';
    return XQ_KEEP;
}

/* A list of the reading's rows that tells whether it had any. */
static xq_field *list_of(reading *r, const char *name, const xq_field *item)
{
    xq_field *list = xq_field_list(r->call->b->pool, name, r->rows.select, item);

    if (list) {
        list->hook = note_rows;
        list->data = r;
    }
    return list;
}

static const xq_field *lower_many(reading *r)
{
    xq_binder *b = r->call->b;
    xq_field *envelope = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_field *next = xq_field_constant(b->pool, "@odata.nextLink", XQ_VALUE_NULL, NULL);
    xq_field *list = list_of(r, "value", xq_odata_item_field(&r->level, NULL, r->rows.item));

    if (!list) {
        return NULL;
    }
    add_context(r, envelope);
    if (xq_odata_wants_count(r->call->options)) {
        xq_field_add(envelope,
                     xq_odata_value_field(&r->shaper, "@odata.count", xq_count_of(b, r->rows.select)));
    }
    next->hook = write_next_link;
    next->data = r;
    xq_field_add(envelope, list);
    r->rows.select->order = xq_list_copy(b->pool, r->rows.order);
    if (r->resource->is_whole) {
        xq_slice(b, r->rows.select, xq_odata_number_of(&r->call->options[XQ_OPTION_SKIP], 0),
                 xq_odata_number_of(&r->call->options[XQ_OPTION_TOP], -1));
        return envelope;
    }
    xq_field_add(envelope, next);
    return make_page(r, list) ? envelope : NULL;
}

/* The one row of the reading, as `item`. A value that is served as null has none. */
static const xq_field *only(reading *r, const xq_field *item)
{
    xq_binder *b = r->call->b;
    const xq_edm_set *set = r->resource->set;
    const xq_expr *value = r->rows.item->value;
    xq_field *list = list_of(r, NULL, item);

    if (!set && value) {
        xq_where(b, r->rows.select,
                 value->type == &xq_type_numeric ? XQ_ODATA_CALL(b, "is_finite", value)
                                                 : xq_is_not_null(b, value));
    }
    /* Tables that inherit from one another can have the same key. */
    if (set && set->table->heir) {
        r->rows.select->order = xq_list_copy(b->pool, r->rows.order);
    }
    if (list) {
        list->single = true;
    }
    return list;
}

static const xq_field *lower_one(reading *r)
{
    xq_binder *b = r->call->b;
    xq_field *record = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);
    xq_field *content = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);

    r->level.is_alone = true;
    if (xq_odata_is_structured(&r->call->context, r->rows.item)
            ? !xq_odata_fill_record(&r->level, content, r->rows.item)
            : !xq_field_add(content, xq_odata_item_field(&r->level, "value", r->rows.item))) {
        return NULL;
    }
    add_context(r, record);
    apr_array_cat(record->fields, content->fields);
    return only(r, record);
}

static bool put_raw(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    reading *r = (reading *)((char *)sink - offsetof(reading, raw));
    xq_buffer *out = &sink->output->buffer;
    apr_size_t length = 0;

    (void)name;
    if (value->kind == XQ_VALUE_NULL) {
        return true;
    }
    if (field->expr->type->kind == XQ_BYTES) {
        apr_decode_base16_binary((unsigned char *)xq_reserve(out, value->length / 2), value->text + 2,
                                 (apr_ssize_t)value->length - 2, APR_ENCODE_NONE, &length);
        out->length += length;
    }
    else {
        xq_put_bytes(out, value->text, value->length);
    }
    r->has_rows |= r->resource->suffix == XQ_SUFFIX_COUNT && *value->text != '0';
    return true;
}

static const xq_field *lower_raw(reading *r)
{
    xq_binder *b = r->call->b;
    const xq_expr *value = r->rows.item->value;
    bool is_binary = r->resource->suffix == XQ_SUFFIX_VALUE && value->type->kind == XQ_BYTES;

    r->raw = (xq_sink){.open = xq_sink_skip_open,
                       .close = xq_sink_skip_close,
                       .value = put_raw,
                       .output = r->call->response.output};
    r->call->response.content_type = is_binary ? "application/octet-stream" : "text/plain;charset=utf-8";
    if (r->resource->suffix == XQ_SUFFIX_COUNT) {
        return xq_field_value(b->pool, NULL, xq_count_of(b, r->rows.select));
    }
    return only(r, is_binary ? xq_field_value(b->pool, NULL, value)
                             : xq_odata_value_field(&r->shaper, NULL, value));
}

static bool check_options(const xq_odata_call *call, const xq_odata_resource *resource)
{
    unsigned allowed = XQ_OPTION_BIT(FORMAT);

    if (resource->suffix == XQ_SUFFIX_EACH) {
        return xq_odata_refuse_method((xq_odata_call *)call, "PATCH, DELETE");
    }
    if (resource->kind == XQ_RESOURCE_MANY) {
        allowed |= XQ_OPTIONS_OF_LISTS | XQ_OPTION_BIT(SKIPTOKEN);
        allowed |= resource->suffix == XQ_SUFFIX_REF ? 0 : XQ_OPTION_BIT(APPLY);
    }
    /* The standard has a count pass over what does not choose rows. */
    if (resource->suffix == XQ_SUFFIX_NONE || resource->suffix == XQ_SUFFIX_COUNT) {
        allowed |= XQ_OPTIONS_OF_ITEMS | XQ_OPTION_BIT(COMPUTE);
    }
    return xq_odata_check_options(call->b->error, call->options, allowed,
                                  resource->suffix != XQ_SUFFIX_NONE  ? "this path"
                                  : resource->kind == XQ_RESOURCE_ONE ? "a single entity or value"
                                                                      : "a collection");
}

static bool lower(reading *r)
{
    xq_odata_call *call = r->call;
    xq_binder *b = call->b;
    const xq_odata_resource *resource = r->resource;
    bool is_raw = resource->suffix == XQ_SUFFIX_COUNT || resource->suffix == XQ_SUFFIX_VALUE;
    const char *omitted = xq_odata_preference(call, "omit-values");

    r->shaper =
        (xq_odata_shaper){.call = call,
                          .omits_nulls = xq_text_is(omitted, "nulls")
                                         && (resource->set || resource->kind == XQ_RESOURCE_MANY) && !is_raw};
    r->rows = (xq_odata_rows){.context = &call->context,
                              .select = xq_select_copy(b->pool, resource->select),
                              .item = resource->item,
                              .order = resource->order};
    if (!resource->order) {
        r->rows.order = resource->set ? xq_odata_default_order(b, resource->set, resource->item->value)
                                      : xq_list_new(b->pool);
    }
    if (!check_options(call, resource) || (!is_raw && !xq_odata_negotiate(call))
        || !xq_odata_arrange(&r->rows, call->options)) {
        return false;
    }
    r->level = (xq_odata_level){.shaper = &r->shaper,
                                .options = call->options,
                                .it = r->rows.item,
                                .is_reference = resource->suffix == XQ_SUFFIX_REF,
                                .is_transient = resource->set && !r->rows.item->value,
                                .counter = &r->counter,
                                .listed = xq_list_new(b->pool)};
    r->root = is_raw ? lower_raw(r) : resource->kind == XQ_RESOURCE_MANY ? lower_many(r) : lower_one(r);
    xq_entity_blame(b);
    xq_entity_enter(b, NULL);
    return r->root && !xq_failed(b->error);
}

bool xq_odata_check_read(xq_odata_call *call, const xq_odata_resource *resource)
{
    reading r = {.call = call, .resource = resource};

    return lower(&r) && xq_check_query(call->engine, &(xq_query){.root = r.root, .style = &xq_edm_style});
}

/*
 * With no row, it takes another look to tell a null or an empty list from a path that leads nowhere. So it
 * does after $apply, as an aggregate of nothing is a row.
 */
static bool check_path(xq_odata_call *call, const xq_odata_resource *resource)
{
    const xq_odata_resource *parent = resource->parent;

    return (!resource->key
            && (!parent
                || xq_has_rows(call->engine, call->b, xq_select_copy(call->b->pool, parent->select),
                               xq_boolean(true))))
           || xq_fail(call->b->error, XQ_ERR_NOT_FOUND, "no entity is at this path");
}

bool xq_odata_check_unshared(xq_odata_call *call, const xq_odata_resource *resource, xq_error_kind kind)
{
    xq_binder *b = call->b;

    for (; resource; resource = resource->parent) {
        xq_select *select = xq_odata_key_may_be_shared(resource->key) ? xq_select_new(b->pool) : NULL;

        if (select
            && xq_where(b, select, xq_compare(b, XQ_GT, xq_count_of(b, resource->select), xq_integer(b, 1)))
            && xq_has_rows(call->engine, b, select, xq_boolean(true))) {
            return xq_fail_detail(b->error, kind, "Got an identity of several rows", "%s",
                                  resource->set->name);
        }
    }
    return !xq_failed(b->error);
}

static void answer_without_body(xq_odata_call *call, int status, apr_size_t start)
{
    call->response.status = status;
    call->response.content_type = NULL;
    call->response.output->buffer.length = start;
}

bool xq_odata_is_tag_partial(const xq_odata_call *call)
{
    const char *select = call->options[XQ_OPTION_SELECT].text;

    /* The options of a selected collection can follow links. */
    return call->options[XQ_OPTION_EXPAND].text || call->options[XQ_OPTION_COMPUTE].text
           || (select && strchr(select, '('));
}

static bool is_unchanged(const xq_odata_call *call)
{
    const char *known = apr_table_get(call->request.headers, "If-None-Match");
    const char *etag = apr_table_get(call->response.headers, "ETag");

    return known && etag && xq_odata_reads(call) && !xq_odata_is_tag_partial(call)
           && xq_odata_etag_matches(known, etag);
}

bool xq_odata_read(xq_odata_call *call, const xq_odata_resource *resource)
{
    reading *r = apr_pmemdup(call->b->pool, &(reading){.call = call, .resource = resource}, sizeof *r);
    xq_output *output = call->response.output;
    apr_size_t start = output->buffer.length;
    xq_query query = {.style = &xq_edm_style};
    xq_sink *sink;

    if (!lower(r) || !xq_odata_check_unshared(call, resource, XQ_ERR_INPUT)) {
        return false;
    }
    if (r->has_preferred_size) {
        xq_odata_apply_preference(call, "maxpagesize", apr_off_t_toa(call->b->pool, r->page_size));
    }
    if (r->shaper.omits_nulls) {
        xq_odata_apply_preference(call, "omit-values", "nulls");
    }
    query.root = r->root;
    sink = r->raw.value ? &r->raw : xq_render(xq_json_format, &query, output, NULL);
    if (!sink
        || !xq_run(call->engine, &query,
                   r->shaper.has_gates ? xq_odata_open_gates(call->b->pool, sink) : sink)
        || ((!r->has_rows || call->options[XQ_OPTION_APPLY].text) && !check_path(call, resource))) {
        return false;
    }
    if (resource->kind == XQ_RESOURCE_ONE && !r->has_rows) {
        answer_without_body(call, 204, start);
    }
    else if (resource->kind == XQ_RESOURCE_ONE && r->level.url) {
        call->entity_url = xq_buffer_text(r->level.url);
    }
    if (is_unchanged(call) && !output->started && (!output->held || output->held->count == 0)) {
        answer_without_body(call, 304, start);
    }
    return true;
}
