/*
 * The names of a request's options, as people mistype them.
 *
 * A name that plainly means an option is that option. One that shows a wish which the answer would not meet
 * is refused, with the right form. Any other is the client's own, such as a cache buster, and is ignored.
 */
#ifndef XQ_BASE_OPTION_H
#define XQ_BASE_OPTION_H

#include "base/form.h"

/* What the options of other servers ask for: `where`, `sort`, `limit`, `offset`, `fields` and their like. */
typedef enum {
    XQ_WISH_FILTER,
    XQ_WISH_ORDER,
    XQ_WISH_LIMIT,
    XQ_WISH_OFFSET,
    XQ_WISH_FIELDS,
    XQ_WISH_EXPAND,
    XQ_WISHES
} xq_wish;

typedef struct {
    const char *const *names;      /* ends with NULL */
    const char *advice[XQ_WISHES]; /* how this language says each: "write $top=10". With NULL it is ignored */
} xq_option_set;

/* Whether `given` is `name`, in any case, with or without a `$`. */
bool xq_option_is(const char *given, const char *name);

/* The place in the set of the option that `given` is, or -1. An exact spelling wins. */
int xq_option_find(const xq_option_set *set, const char *given);

/* The first word of a name, without the signs around it: `price` of `price[gt]`, `price__gt` or `?price>5`.
 */
const char *xq_option_stem(apr_pool_t *pool, const char *given);

/*
 * Why a field that the language has no use for must be refused, as a phrase for its error; or NULL if it may
 * be ignored.
 */
const char *xq_option_complaint(apr_pool_t *pool, const xq_option_set *set, const xq_form_field *field);

/* The names of the set that a list of xq_form_field gives a value, each once. */
xq_list *xq_options_given(apr_pool_t *pool, const xq_option_set *set, const xq_list *fields);

/* Whether a stray name only resembles one of those `given`. The request has had its say, so ignore it. */
bool xq_option_is_moot(apr_pool_t *pool, const xq_option_set *set, const char *name, const xq_list *given);

#endif
