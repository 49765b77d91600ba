/* Finding values in matches, and putting them in order. */
#include "lang/emql/internal.h"

#include "base/text.h"

#include <stdlib.h>

static const xq_json *first_of(const xq_json *json)
{
    while (xq_json_is(json, XQ_JSON_ARRAY)) {
        json = xq_count(json->items) > 0 ? xq_at(json->items, 0) : &xq_json_null;
    }
    return json;
}

const xq_json *xq_emql_value_at(const xq_json *json, const xq_list *path)
{
    json = first_of(json);
    XQ_EACH (const char, key, path) {
        /* `album.count` also names a sub-clause that has been replaced by its count. */
        bool is_count = xq_json_is(json, XQ_JSON_NUMBER)
                        && (xq_text_is(key, "count") || xq_text_is(key, "estimate-count"));

        if (!is_count && !xq_json_is(json, XQ_JSON_NULL)) {
            json = first_of(xq_json_get(json, key));
        }
    }
    return json;
}

static int rank_of(const xq_json *json)
{
    return json && json->text ? (int)json->kind : XQ_JSON_OBJECT;
}

int xq_emql_value_compare(const xq_json *left, const xq_json *right)
{
    int rank = rank_of(left);

    if (rank != rank_of(right) || rank == XQ_JSON_OBJECT) {
        return rank - rank_of(right);
    }
    /* UTF-8's bytes are in the order of its code points, and `false` comes before `true`. */
    return rank == XQ_JSON_NUMBER ? xq_emql_decimal_compare(left->text, right->text)
                                  : strcmp(left->text, right->text);
}

typedef struct {
    const void *item;
    int position;
    xq_emql_order_fn *compare;
    const void *context;
} entry;

static int compare_entries(const void *left, const void *right)
{
    const entry *a = left;
    const entry *b = right;
    int order = a->compare(a->item, b->item, a->context);

    return order != 0 ? order : a->position - b->position;
}

void xq_emql_sort_stably(apr_pool_t *pool, xq_list *list, xq_emql_order_fn *compare, const void *context)
{
    entry *entries = apr_palloc(pool, sizeof(entry) * (apr_size_t)xq_count(list));

    XQ_EACH (const void, item, list) {
        entries[item_index] = (entry){item, item_index, compare, context};
    }
    qsort(entries, (size_t)xq_count(list), sizeof(entry), compare_entries);
    for (int i = 0; i < xq_count(list); i++) {
        xq_set(list, i, entries[i].item);
    }
}
