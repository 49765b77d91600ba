/* A growable list of pointers: an APR array without the casts. A NULL list reads as empty. */
#ifndef XQ_BASE_LIST_H
#define XQ_BASE_LIST_H

#include <apr_tables.h>
#include <stdbool.h>
#include <string.h>

typedef apr_array_header_t xq_list;

/* The number of elements of a C array. */
#define XQ_LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* A zeroed `type` from `pool`. */
#define XQ_NEW(pool, type) ((type *)apr_pcalloc(pool, sizeof(type)))

/* NOLINTBEGIN(bugprone-macro-parentheses): the arguments make a declaration. */
/*
 * Run the next statement with `item`, a pointer to `type`, set to each element, NULL ones included, and
 * `item_index` to its place. `list` is evaluated once, and may grow meanwhile.
 */
#define XQ_EACH(type, item, list)                                                                            \
    for (const xq_list *item##_source = (list); item##_source; item##_source = NULL)                         \
        for (int item##_index = 0, item##_going = 1; item##_going && item##_index < item##_source->nelts;    \
             item##_index++)                                                                                 \
            for (type *item = (item##_going = 0, xq_at(item##_source, item##_index)); !item##_going;         \
                 item##_going = 1)
/* NOLINTEND(bugprone-macro-parentheses) */

static inline xq_list *xq_list_new(apr_pool_t *pool)
{
    return apr_array_make(pool, 4, sizeof(void *));
}

static inline int xq_count(const xq_list *list)
{
    return list ? list->nelts : 0;
}

/* The element at `index`, which must be below the count. */
static inline void *xq_at(const xq_list *list, int index)
{
    return APR_ARRAY_IDX(list, index, void *);
}

static inline void xq_set(xq_list *list, int index, const void *item)
{
    APR_ARRAY_IDX(list, index, const void *) = item;
}

static inline void xq_push(xq_list *list, const void *item)
{
    APR_ARRAY_PUSH(list, const void *) = item;
}

/* A list with the same elements, that can grow on its own. */
static inline xq_list *xq_list_copy(apr_pool_t *pool, const xq_list *list)
{
    return list ? apr_array_copy(pool, list) : xq_list_new(pool);
}

/* A list of `count` empty lists. */
static inline xq_list *xq_list_of_lists(apr_pool_t *pool, int count)
{
    xq_list *lists = xq_list_new(pool);

    while (xq_count(lists) < count) {
        xq_push(lists, xq_list_new(pool));
    }
    return lists;
}

/* The position of `item`, or -1. */
static inline int xq_index_of(const xq_list *list, const void *item)
{
    for (int i = 0; i < xq_count(list); i++) {
        if (xq_at(list, i) == item) {
            return i;
        }
    }
    return -1;
}

/* The position of `text` in a list of strings, or -1. */
static inline int xq_index_of_text(const xq_list *list, const char *text)
{
    for (int i = 0; i < xq_count(list); i++) {
        if (strcmp(xq_at(list, i), text) == 0) {
            return i;
        }
    }
    return -1;
}

static inline xq_list *xq_list_from(apr_pool_t *pool, const void *const *items, int count)
{
    xq_list *list = apr_array_make(pool, count, sizeof(void *));

    for (int i = 0; i < count; i++) {
        xq_push(list, items[i]);
    }
    return list;
}

/* A list of the arguments. */
#define XQ_LIST(pool, ...)                                                                                   \
    xq_list_from(pool, (const void *[]){__VA_ARGS__}, XQ_LENGTH(((const void *[]){__VA_ARGS__})))

#endif
