/* What surrounds a page of items. */
#include "lang/rest/internal.h"

#include <apr_strings.h>

typedef struct {
    const xq_page *page;
    const char *stem; /* of the links, up to where $skip follows */
} paging;

/* The $skip of the link of that name; -1 if there is no such page. */
static apr_int64_t skip_of(const paging *p, const char *name)
{
    apr_int64_t skip = p->page->before;
    apr_int64_t top = p->page->size;
    apr_int64_t total = p->page->total;

    if (strcmp(name, "Previous") == 0) {
        return skip == 0 ? -1 : skip - (skip < top ? skip : top);
    }
    if (strcmp(name, "Next") == 0) {
        return skip + top < total ? skip + top : -1;
    }
    return strcmp(name, "Last") == 0 && total > 0 ? (total - 1) / top * top : 0;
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
    xq_put_integer(scratch, p->page->size);
    *value = (xq_value){XQ_VALUE_STRING, scratch->data, scratch->length};
    return XQ_KEEP;
}

static xq_field *number_field(apr_pool_t *pool, const char *name, apr_int64_t number)
{
    return xq_field_constant(pool, name, XQ_VALUE_NUMBER, apr_psprintf(pool, "%" APR_INT64_T_FMT, number));
}

xq_field *xq_rest_envelope(const xq_field *items, const xq_expr *total, const char *url, const char *query)
{
    static const char *const links[] = {"First", "Previous", "Next", "Last"};
    xq_page *page = items->page;
    apr_pool_t *pool = page->pool;
    xq_field *envelope = xq_field_new(pool, XQ_FIELD_RECORD, NULL);
    paging *p = XQ_NEW(pool, paging);

    if (total) {
        *p = (paging){page, apr_pstrcat(pool, url, "?", xq_rest_without_paging(pool, query), NULL)};
        xq_field_add(envelope, number_field(pool, "Skip", page->before));
        xq_field_add(envelope, number_field(pool, "Top", page->size));
        xq_field_add(envelope, xq_page_total(page, "Total", total));
    }
    xq_field_add(envelope, items);
    xq_field_add(envelope, xq_field_constant(pool, "Self", XQ_VALUE_STRING,
                                             apr_pstrcat(pool, url, query ? "?" : NULL, query, NULL)));
    for (int i = 0; total && page->size > 0 && i < XQ_LENGTH(links); i++) {
        xq_field *link = xq_field_constant(pool, links[i], XQ_VALUE_NULL, NULL);

        link->hook = write_link;
        link->data = p;
        xq_field_add(envelope, link);
    }
    return envelope;
}
