/* Keyset paging. */

#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/page.h"
#include "query/select.h"

#include <apr_strings.h>
#include <assert.h>

/* Where the last keys start that can be compared as one row: never null, of one direction, and with the usual
 * `<`. */
static int start_of_tail(const xq_list *order)
{
    int start = xq_count(order);

    for (; start > 0; start--) {
        const xq_order *entry = xq_at(order, start - 1);
        const xq_order *last = xq_at(order, xq_count(order) - 1);

        if (entry->key->nullable || entry->descending != last->descending || entry->key->type->operators) {
            break;
        }
    }
    return start;
}

static const xq_expr *tail_comes_after(xq_binder *b, const xq_list *order, const xq_list *values, int start,
                                       bool on_tie)
{
    int width = xq_count(order) - start;
    xq_list *args = xq_list_new(b->pool);

    if (width == 0) {
        return xq_boolean(on_tie);
    }
    for (int i = 0; i < 2 * width; i++) {
        xq_push(args, i < width ? ((const xq_order *)xq_at(order, start + i))->key
                                : xq_at(values, start + i - width));
    }
    return xq_sql(b, &xq_type_boolean,
                  apr_psprintf(b->pool, "((%s) %c%s (%s))", xq_sql_arguments(b, 1, width),
                               ((const xq_order *)xq_at(order, start))->descending ? '<' : '>',
                               on_tie ? "=" : "", xq_sql_arguments(b, width + 1, 2 * width)),
                  args);
}

/* One key decides or, where it is equal, `rest` does. The bound comes first, as that is what an index uses.
 */
static const xq_expr *key_comes_after(xq_binder *b, const xq_order *entry, const xq_expr *value,
                                      const xq_expr *rest)
{
    const xq_expr *key = entry->key;
    const xq_expr *after;

    if (value->kind == XQ_EXPR_NULL) {
        return entry->nulls_first ? xq_or(b, xq_is_not_null(b, key), rest)
                                  : xq_and(b, xq_is_null(b, key), rest);
    }
    after = xq_and(b, xq_compare(b, entry->descending ? XQ_LE : XQ_GE, key, value),
                   xq_or(b, xq_compare(b, entry->descending ? XQ_LT : XQ_GT, key, value), rest));
    return key->nullable && !entry->nulls_first ? xq_or(b, xq_is_null(b, key), after) : after;
}

const xq_expr *xq_comes_after(xq_binder *b, const xq_list *order, const xq_list *texts, bool on_tie)
{
    int start = start_of_tail(order);
    xq_list *values = xq_list_new(b->pool);
    const xq_expr *after;

    if (xq_count(texts) != xq_count(order)) {
        return xq_refuse_cursor(b->error);
    }
    XQ_EACH (const xq_order, entry, order) {
        xq_push(values, xq_literal(b, entry->key->type, xq_at(texts, entry_index)));
    }
    after = tail_comes_after(b, order, values, start, on_tie);
    for (int i = start - 1; i >= 0; i--) {
        after = key_comes_after(b, xq_at(order, i), xq_at(values, i), after);
    }
    return after;
}

bool xq_start_after(xq_binder *b, xq_select *select, const xq_list *texts, apr_int64_t most)
{
    const xq_order *first = xq_count(select->order) > 0 ? xq_at(select->order, 0) : NULL;
    const xq_expr *after = xq_comes_after(b, select->order, texts, false);
    xq_list *parts = xq_list_new(b->pool);

    if (!after || !first || first->key->kind != XQ_EXPR_COLUMN || !first->key->nullable || first->nulls_first
        || !xq_at(texts, 0)) {
        return xq_where(b, select, after);
    }
    /* No index can start at "a later value, or null". Apart, it can start at each. */
    assert(after->kind == XQ_EXPR_OR);
    XQ_EACH (const xq_expr, condition, after->args) {
        xq_select *part = xq_select_copy(b->pool, select);

        xq_where(b, part, condition);
        xq_slice(b, part, 0, most);
        xq_push(parts, part);
    }
    select->sources = xq_list_new(b->pool);
    select->filters = xq_list_new(b->pool);
    return xq_from_selects(b, select, parts) != NULL;
}
