/* Values from outside: reading their text, and giving them types. */
#ifndef XQ_QUERY_LITERAL_H
#define XQ_QUERY_LITERAL_H

#include "base/json.h"
#include "query/bind.h"

const xq_expr *xq_null(xq_binder *b, const xq_type *type);

/* Constants that the module itself chooses. They are written into the SQL, so never use a request's. */
const xq_expr *xq_boolean(bool value);
const xq_expr *xq_integer(xq_binder *b, apr_int64_t value);

/* A literal whose `text`, NULL for null, is already what PostgreSQL reads for `type`. */
const xq_expr *xq_literal(xq_binder *b, const xq_type *type, const char *text);

/*
 * Read `text`, NULL for null, as a value to compare with `type`, in the forms of docs/values.md. An integer
 * of any size is accepted; a row's text is an identity literal.
 * Fails with XQ_ERR_VALUE: "Failed to convert value to TYPE", and the reason in the detail.
 */
const xq_expr *xq_read_literal(xq_binder *b, const xq_type *type, const char *text);

/*
 * Replace each of `texts` with what PostgreSQL reads as the same value of `type`, which is no row; or with
 * NULL if it is no such value. Unlike xq_read_literal it leaves nothing to fail when the query runs, so it
 * may cost a round trip.
 */
bool xq_keep_values(xq_binder *b, const xq_type *type, xq_list *texts);

/* A JSON array as a literal of the array `type`. PostgreSQL judges its elements. */
const xq_expr *xq_read_array(xq_binder *b, const xq_type *type, const xq_json *json);

/* One literal array of `element`s, from literals and nulls. */
const xq_expr *xq_literal_array(xq_binder *b, const xq_type *element, const xq_list *literals);

/* The same from the texts of such literals, NULL for null. */
const xq_expr *xq_array_of_texts(xq_binder *b, const xq_type *element, const xq_list *texts);

/* A value that is not known until the query runs, when xq_query's `parameters` has it under `name`. */
const xq_expr *xq_parameter(xq_binder *b, const xq_type *type, const char *name);

/* The literal or null that a parameter stands for. Fails as xq_read_literal does. */
const xq_expr *xq_parameter_literal(xq_binder *b, const xq_expr *parameter, apr_hash_t *values);

/* Read an untyped literal, parameter or null as `type`. An expression that has a type is returned as it is.
 */
const xq_expr *xq_adopt(xq_binder *b, const xq_expr *expr, const xq_type *type);

/* Convert as PostgreSQL's cast does. The caller makes sure that there is such a cast. Not for rows. */
const xq_expr *xq_cast(xq_binder *b, const xq_expr *expr, const xq_type *type);

/* Any value but a row as PostgreSQL prints it. A cast to text can differ: it gives an `inet` its mask. */
const xq_expr *xq_text_form(xq_binder *b, const xq_expr *expr);

/* An array with each element as it prints. */
const xq_expr *xq_array_as_texts(xq_binder *b, const xq_expr *array);

/* Whether all of `text` fits the type "char". */
bool xq_is_one_byte(const char *text);

#endif
