/* Paging any ordered select by cursors. */
#include "query/cursor.h"

#include "catalog/index.h"
#include "query/select.h"

/* Whether a key may have another value at the next request. A call with no arguments is one such as now(). */
static bool may_move(const xq_expr *key)
{
    if (key->kind == XQ_EXPR_CALL && xq_count(key->args) == 0) {
        return true;
    }
    XQ_EACH (const xq_expr, argument, key->args) {
        if (may_move(argument)) {
            return true;
        }
    }
    return false;
}

static bool has_sound_keys(const xq_list *order)
{
    XQ_EACH (const xq_order, entry, order) {
        /* A heavy key, such as a subquery, can use no index, and is not worth walking. */
        if (entry->key->weight >= XQ_HEAVY || may_move(entry->key)) {
            return false;
        }
    }
    return true;
}

/* Given an index, the translator parts the nulls from the values itself, and reads them only if needed. */
static bool start_after(xq_binder *b, xq_select *select, const xq_list *texts, apr_int64_t most)
{
    const xq_order *first = xq_count(select->order) > 0 ? xq_at(select->order, 0) : NULL;

    return first && first->key->kind == XQ_EXPR_COLUMN && xq_index_sorting(first->key->column, NULL)
               ? xq_where(b, select, xq_comes_after(b, select->order, texts, false))
               : xq_start_after(b, select, texts, most);
}

xq_page *xq_page_by_keys(xq_binder *b, xq_field *list, xq_select *select, const xq_page_request *request)
{
    xq_page *page = list ? xq_page_at(b, request->signature, request->cursor) : NULL;

    if (!page || (page->after && !start_after(b, select, page->after, request->size + 1))) {
        return NULL;
    }
    if (!request->cursor) {
        page->before = request->skip;
    }
    page->size = request->size;
    page->keys =
        xq_page_keys(b, !request->has_ties && has_sound_keys(select->order) ? select->order : NULL, 0);
    xq_paginate(b, list, select, page);
    return xq_failed(b->error) ? NULL : page;
}
