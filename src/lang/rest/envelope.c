/* What surrounds a page of items. */
#include "lang/rest/internal.h"

#include <apr_strings.h>

typedef enum {
    FIRST,
    PREVIOUS,
    NEXT,
    LAST,
    DIRECTIONS
} direction;

typedef struct {
    const xq_rest_paging *paging;
    const char *stem; /* of its URL, up to where the paging options follow */
    direction to;
} page_link;

static const char *stem_of(const xq_rest_paging *p)
{
    apr_pool_t *pool = p->page->pool;

    return apr_pstrcat(pool, p->request->sent_url, "?", xq_rest_without_paging(pool, p->request->sent_query),
                       NULL);
}

/* Whether there is such a page, and it can be found. Ask once the items have been given. */
static bool leads_anywhere(const xq_rest_paging *p, direction to)
{
    const xq_page *page = p->page;
    bool looks_ahead = p->reach.size > page->size;

    switch (to) {
    case PREVIOUS:
        return page->before > 0 && !p->options->has_cursors;
    case NEXT:
        return looks_ahead ? page->has_more : page->before + page->size < page->total;
    case LAST:
        return !p->is_estimate && !p->options->has_cursors;
    default:
        return true;
    }
}

static apr_int64_t skip_of(const xq_page *page, direction to)
{
    switch (to) {
    case PREVIOUS:
        return page->before > page->size ? page->before - page->size : 0;
    case NEXT:
        return page->before + page->size;
    case LAST:
        return page->total > 0 ? (page->total - 1) / page->size * page->size : 0;
    default:
        return 0;
    }
}

static void put_url(xq_buffer *out, const page_link *link)
{
    const xq_page *page = link->paging->page;

    xq_put(out, link->stem);
    if (link->paging->options->has_cursors) {
        xq_put(out, "$cursor=");
        xq_put(out, link->to == NEXT ? xq_page_cursor(page) : "true");
    }
    else {
        xq_put(out, "$skip=");
        xq_put_integer(out, skip_of(page, link->to));
    }
    xq_put(out, "&$top=");
    xq_put_integer(out, page->size);
}

const char *xq_rest_next_url(const xq_rest_paging *p)
{
    xq_buffer url = xq_buffer_make(p->page->pool);

    put_url(&url, &(page_link){p, stem_of(p), NEXT});
    return xq_buffer_text(&url);
}

static xq_verdict write_link(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const page_link *link = field->data;

    (void)error;
    if (!leads_anywhere(link->paging, link->to)) {
        return XQ_OMIT;
    }
    put_url(scratch, link);
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

static void add_links(const xq_rest_paging *p, xq_field *envelope)
{
    static const char *const names[DIRECTIONS] = {"First", "Previous", "Next", "Last"};
    apr_pool_t *pool = p->page->pool;
    page_link *links = apr_palloc(pool, DIRECTIONS * sizeof *links);
    const char *stem = stem_of(p);

    for (int to = 0; to < DIRECTIONS; to++) {
        xq_field *field = xq_field_constant(pool, names[to], XQ_VALUE_NULL, NULL);

        links[to] = (page_link){p, stem, (direction)to};
        field->hook = write_link;
        field->data = &links[to];
        xq_field_add(envelope, field);
    }
}

static xq_verdict write_is_estimate(const xq_field *field, xq_value *value, xq_buffer *scratch,
                                    xq_error *error)
{
    const xq_rest_paging *p = field->data;

    (void)error;
    xq_put(scratch, p->is_estimate ? "true" : "false");
    *value = (xq_value){XQ_VALUE_BOOLEAN, scratch->data, scratch->length};
    return XQ_KEEP;
}

static xq_field *number_field(apr_pool_t *pool, const char *name, apr_int64_t number)
{
    return xq_field_constant(pool, name, XQ_VALUE_NUMBER, apr_psprintf(pool, "%" APR_INT64_T_FMT, number));
}

static void add_numbers(const xq_rest_paging *p, xq_field *envelope)
{
    apr_pool_t *pool = p->page->pool;

    xq_field_add(envelope, number_field(pool, "Skip", p->page->before));
    if (p->options->top != XQ_TOP_ALL) {
        xq_field_add(envelope, number_field(pool, "Top", p->page->size));
    }
    xq_field_add(envelope, p->total);
    if (p->options->counting == XQ_COUNT_ESTIMATED) {
        xq_field *flag = xq_field_constant(pool, "Estimated", XQ_VALUE_BOOLEAN, "false");

        flag->hook = write_is_estimate;
        flag->data = (void *)p;
        xq_field_add(envelope, flag);
    }
}

xq_field *xq_rest_envelope(const xq_rest_paging *p, const xq_field *items)
{
    apr_pool_t *pool = p->page->pool;
    const char *query = p->request->sent_query;
    bool tells_place = xq_rest_tells_place(p->options);
    xq_field *envelope = xq_field_new(pool, XQ_FIELD_RECORD, NULL);

    if (tells_place) {
        add_numbers(p, envelope);
    }
    xq_field_add(envelope, items);
    xq_field_add(envelope,
                 xq_field_constant(pool, "Self", XQ_VALUE_STRING,
                                   apr_pstrcat(pool, p->request->sent_url, query ? "?" : NULL, query, NULL)));
    if (tells_place && p->page->size > 0 && p->options->top != XQ_TOP_ALL) {
        add_links(p, envelope);
    }
    return envelope;
}
