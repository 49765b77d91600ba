/* What surrounds a page of items. */
#include "lang/rest/envelope.h"

#include "lang/rest/options.h"

#include <apr_strings.h>

typedef struct {
    xq_page page;
    const char *stem; /* of the links, up to where $skip follows */
    apr_int64_t total;
} paging;

static xq_verdict note_total(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    paging *p = field->data;

    (void)error;
    xq_put_bytes(scratch, value->text, value->length);
    p->total = apr_atoi64(xq_buffer_text(scratch));
    return XQ_KEEP;
}

/* The $skip of the link of that name; -1 if there is no such page. */
static apr_int64_t skip_of(const paging *p, const char *name)
{
    apr_int64_t skip = p->page.skip;
    apr_int64_t top = p->page.top;

    if (strcmp(name, "Previous") == 0) {
        return skip == 0 ? -1 : skip - (skip < top ? skip : top);
    }
    if (strcmp(name, "Next") == 0) {
        return skip + top < p->total ? skip + top : -1;
    }
    return strcmp(name, "Last") == 0 && p->total > 0 ? (p->total - 1) / top * top : 0;
}

static xq_verdict write_link(const xq_field *field, xq_value *value, xq_buffer *scratch, xq_error *error)
{
    const paging *p = field->data;
    apr_int64_t skip = skip_of(p, field->name);

    (void)error;
    if (skip < 0) {
        return XQ_OMIT;
    }
    xq_put(scratch, p->stem);
    xq_put(scratch, "$skip=");
    xq_put_integer(scratch, skip);
    xq_put(scratch, "&$top=");
    xq_put_integer(scratch, p->page.top);
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

static xq_field *hooked(xq_field *field, xq_field_hook *hook, paging *p)
{
    field->hook = hook;
    field->data = p;
    return field;
}

xq_field *xq_envelope(apr_pool_t *pool, const xq_page *page, const xq_expr *total, const xq_field *items)
{
    static const char *const links[] = {"First", "Previous", "Next", "Last"};
    xq_field *envelope = xq_field_new(pool, XQ_FIELD_RECORD, NULL);
    paging *p = XQ_NEW(pool, paging);

    if (total) {
        p->page = *page;
        p->stem = apr_pstrcat(pool, page->url, "?", xq_rest_less_paging(pool, page->query), NULL);
        xq_field_add(envelope, xq_field_constant(pool, "Skip", XQ_VALUE_NUMBER, apr_itoa(pool, page->skip)));
        xq_field_add(envelope, xq_field_constant(pool, "Top", XQ_VALUE_NUMBER, apr_itoa(pool, page->top)));
        xq_field_add(envelope, hooked(xq_field_value(pool, "Total", total), note_total, p));
    }
    xq_field_add(envelope, items);
    xq_field_add(envelope, xq_field_constant(
                               pool, "Self", XQ_VALUE_STRING,
                               apr_pstrcat(pool, page->url, page->query ? "?" : NULL, page->query, NULL)));
    for (int i = 0; total && page->top > 0 && i < XQ_LENGTH(links); i++) {
        xq_field_add(envelope, hooked(xq_field_constant(pool, links[i], XQ_VALUE_NULL, NULL), write_link, p));
    }
    return envelope;
}
