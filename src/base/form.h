/* Query strings and URL-encoded forms, with order, repeats and case kept. */
#ifndef XQ_BASE_FORM_H
#define XQ_BASE_FORM_H

#include "base/error.h"

typedef struct {
    const char *name;
    const char *value; /* NULL when the piece has no `=` */
    const char *raw;   /* the piece as it was sent */
} xq_form_field;

/*
 * Decode percent escapes, and `+` as a space if `plus_is_space`. A `%` that starts no escape stays.
 * Returns NULL, with XQ_ERR_INPUT, if the result is not UTF-8 or holds a zero byte.
 */
const char *xq_percent_decode(apr_pool_t *pool, const char *text, apr_size_t length, bool plus_is_space,
                              xq_error *error);

/* The xq_form_fields of `text`, which may be NULL, less empty pieces. Fails as xq_percent_decode does. */
xq_list *xq_form_parse(apr_pool_t *pool, const char *text, xq_error *error);

/* The value of the last field called `name`: "" if it has no `=`, NULL if there is none. */
const char *xq_form_last(const xq_list *fields, const char *name);

/* Fail with XQ_ERR_LIMIT if the fields that may be JSON have more than XQ_MAX_JSON_VALUES values together. */
bool xq_form_check_json(const xq_list *fields, xq_error *error);

#endif
