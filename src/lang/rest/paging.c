/*
 * Where a page starts and ends, and how its total is found.
 *
 * An envelope tells both. A page that has none, or one without links, tells them in headers instead.
 */
#include "lang/rest/internal.h"

#include "base/escape.h"
#include "base/text.h"
#include "engine/estimate.h"
#include "query/cursor.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    /* The planner is least reliable about few rows, and those are cheap to count. */
    MOST_COUNTED = 1000
};

/* A size that no page reaches, and that can still be added to. */
#define ENDLESS (APR_INT64_MAX / 4)

bool xq_rest_tells_place(const xq_rest_options *options)
{
    return !options->format->gives_rows && (options->counting != XQ_COUNT_NONE || options->has_cursors);
}

/* Under XQueryMaxRows a page shrinks only where its envelope says so, or where no size was asked for. */
static apr_int64_t page_size(xq_binder *b, const xq_rest_options *options)
{
    apr_int64_t size = xq_within_cap(b, options->top >= 0 ? options->top : XQ_PAGE_SIZE);

    if (size < options->top && !xq_rest_tells_place(options)) {
        xq_error_set_code(b->error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION,
                          "$top may be at most %d here (XQueryMaxRows)", (int)size);
    }
    return options->top == XQ_TOP_ALL ? ENDLESS : size;
}

static xq_verdict note_total(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    xq_rest_paging *p = field->data;

    (void)error;
    xq_put_bytes(scratch, value->text, value->length);
    p->page->total = apr_atoi64(xq_buffer_text(scratch));
    p->is_estimate = p->estimate >= 0 && p->page->total > MOST_COUNTED;
    if (p->is_estimate && p->estimate > p->page->total) {
        p->page->total = p->estimate;
        scratch->length = 0;
        xq_put_integer(scratch, p->estimate);
        *value = (xq_value){XQ_VALUE_NUMBER, scratch->data, scratch->length};
    }
    return XQ_KEEP;
}

static void add_total(xq_rest_paging *p)
{
    xq_binder *b = p->rows->b;

    if ((p->total = xq_field_value(b->pool, "Total", xq_rows_count(p->rows)))) {
        p->total->hook = note_total;
        p->total->data = p;
    }
    if (p->options->counting == XQ_COUNT_ESTIMATED && !p->rows->is_search) {
        p->uncut = xq_select_copy(b->pool, p->rows->select);
    }
}

xq_rest_paging *xq_rest_paging_of(xq_rows *rows, const xq_rest_options *options,
                                  const xq_rest_request *request)
{
    xq_binder *b = rows->b;
    xq_rest_paging *p = XQ_NEW(b->pool, xq_rest_paging);
    xq_page *page = xq_page_new(b->pool, options->skip, page_size(b, options));
    bool is_bare_export = options->top == XQ_TOP_ALL && options->format->gives_rows;

    *p = (xq_rest_paging){rows, options, request, page, *page, .estimate = -1};
    /* Without an exact total, only one more row can tell whether there is a next page. */
    if (options->counting != XQ_COUNT_EXACT || options->has_cursors) {
        p->reach.size += page->size > 0;
    }
    if (options->counting != XQ_COUNT_NONE && !is_bare_export) {
        add_total(p);
    }
    return xq_failed(b->error) ? NULL : p;
}

static const char *text_of(const xq_context *option)
{
    return option ? option->text : "";
}

static bool paginate_by_keys(xq_rest_paging *p, const xq_list *order, xq_field *items)
{
    xq_binder *b = p->rows->b;
    const xq_rest_options *options = p->options;
    const xq_table *table = ((const xq_entity *)xq_at(p->rows->entities, 0))->row->type->table;
    xq_page_request wanted = {.signature =
                                  xq_join(b->pool,
                                          XQ_LIST(b->pool, table->sql, text_of(options->tql),
                                                  text_of(options->filter), text_of(options->orderby)),
                                          "\n"),
                              .cursor = options->cursor,
                              .skip = options->skip,
                              .size = p->page->size,
                              .has_ties = !table->identity};

    p->rows->select->order = apr_array_append(b->pool, order, xq_rows_default_order(p->rows));
    xq_entity_enter(b, NULL);
    if (!(p->page = xq_page_by_keys(b, items, p->rows->select, &wanted))
        && b->error->code == XQ_CODE_BAD_CURSOR) {
        xq_error_clear(b->error);
        return xq_invalid_option(
            b->error,
            "$cursor is damaged, or is from another collection, filter or order; start with $cursor=true");
    }
    return p->page != NULL;
}

bool xq_rest_paginate(xq_rest_paging *p, const xq_list *order, xq_field *items, apr_int64_t skip)
{
    bool is_all = p->options->top == XQ_TOP_ALL;

    if (p->options->has_cursors) {
        return paginate_by_keys(p, order, items);
    }
    xq_rows_page(p->rows, order, items, &p->reach);
    xq_slice(p->rows->b, p->rows->select, skip, is_all ? -1 : p->reach.size);
    items->page = is_all ? NULL : p->page;
    return true;
}

/* If the planner has an estimate, count only far enough to know whether it is needed. */
static bool estimate(xq_engine *engine, xq_rest_paging *p)
{
    xq_binder *b = p->rows->b;
    xq_select *first = xq_select_copy(b->pool, p->uncut);

    if (!xq_estimate_rows(engine, p->uncut, &p->estimate)) {
        return false;
    }
    if (p->estimate >= 0) {
        xq_slice(b, first, 0, MOST_COUNTED + 1);
        p->total->expr = xq_count_of(b, first);
    }
    return !xq_failed(b->error);
}

static bool ignore_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    (void)sink;
    (void)name;
    (void)field;
    (void)value;
    return true;
}

/* A header must be known before the first row leaves. */
static bool count_first(xq_engine *engine, const xq_rest_paging *p)
{
    xq_sink nowhere = {.open = xq_sink_skip_open, .close = xq_sink_skip_close, .value = ignore_value};
    xq_field *record = xq_field_new(engine->pool, XQ_FIELD_RECORD, NULL);

    xq_field_add(record, p->total);
    xq_engine_share_snapshot(engine);
    if (!xq_run(engine, &(xq_query){.root = record, .style = &xq_entity_style}, &nowhere)) {
        return false;
    }
    apr_table_setn(p->request->headers, XQ_TOTAL_HEADER, apr_off_t_toa(engine->pool, p->page->total));
    return true;
}

static void link_next(const xq_rest_paging *p)
{
    const char *url = xq_rest_next_url(p);
    xq_buffer link = xq_buffer_make(p->page->pool);

    xq_put_char(&link, '<');
    xq_put_percent(&link, url, strlen(url), "-._~:/?[]@!$&'()*+,;=%");
    xq_put(&link, ">; rel=\"next\"");
    if (link.length <= XQ_MAX_LINK_HEADER) {
        apr_table_setn(p->request->headers, XQ_LINK_HEADER, xq_buffer_text(&link));
    }
}

static bool has_headers(const xq_engine *engine, const xq_rest_paging *p)
{
    return p->request->headers && !engine->explanation && !xq_rest_tells_place(p->options);
}

static bool may_have_next(const xq_rest_paging *p)
{
    bool is_counted = p->total && !p->is_estimate;

    return p->page->size > 0 && p->options->top != XQ_TOP_ALL
           && (!is_counted || p->page->before + p->page->size < p->page->total);
}

bool xq_rest_paging_open(xq_engine *engine, xq_rest_paging *p, xq_output *output)
{
    if (p->uncut && !estimate(engine, p)) {
        return false;
    }
    if (!has_headers(engine, p)) {
        return true;
    }
    if (p->total && !count_first(engine, p)) {
        return false;
    }
    if (p->options->has_cursors) {
        /* The link has the last row's keys. */
        xq_output_hold(output);
    }
    else if (may_have_next(p)) {
        /* A long page sends this before it is known to be needed, and then leads to an empty one. */
        link_next(p);
    }
    return true;
}

void xq_rest_paging_close(const xq_engine *engine, const xq_rest_paging *p)
{
    if (!has_headers(engine, p) || p->reach.size == p->page->size) {
        return;
    }
    if (!p->page->has_more) {
        apr_table_unset(p->request->headers, XQ_LINK_HEADER);
    }
    else if (p->options->has_cursors) {
        link_next(p);
    }
}
