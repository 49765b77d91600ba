/* The values of a port's records, which are JSON in the form in which a port gives them. */
#include "lang/port/internal.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

static const xq_json *json_of(const xq_given *given)
{
    return given->value;
}

/* A JSON or array column takes a value of its own kind as well as text. */
static const xq_expr *value_of(xq_binder *b, const xq_given *given)
{
    const xq_json *json = json_of(given);
    const xq_type *type = given->input->shown->type;

    if (type->kind == XQ_ARRAY && json->kind == XQ_JSON_ARRAY) {
        return xq_read_array(b, type, json);
    }
    if (type->kind == XQ_DOCUMENT && json->kind != XQ_JSON_STRING && json->kind != XQ_JSON_NULL) {
        return xq_literal(b, type, xq_json_text(b->pool, json));
    }
    return xq_port_argument(b, json, type);
}

/* A JSON column is shown as its value, but a string may also be the text of one. */
static const xq_expr *json_is_as_given(xq_binder *b, const xq_expr *stored, const xq_given *given)
{
    const xq_json *json = json_of(given);
    const xq_expr *value = xq_cast(b, stored, &xq_type_jsonb);
    const xq_expr *as_shown = xq_same(b, value, xq_literal(b, &xq_type_jsonb, xq_json_text(b->pool, json)));

    if (json->kind == XQ_JSON_NULL
        || (json->kind == XQ_JSON_STRING && xq_json_is_valid(b->pool, json->text))) {
        return xq_or(b, as_shown, xq_same(b, value, xq_literal(b, &xq_type_jsonb, json->text)));
    }
    return as_shown;
}

/* A port also shows null for a number that is not finite, and for an identity that it cannot see whole. */
static const xq_expr *shows_null(xq_binder *b, const xq_expr *value)
{
    const xq_type *type = value->type;
    xq_list *signs =
        type->table ? xq_list_copy(b->pool, xq_identity_leaves(b, value)) : XQ_LIST(b->pool, value);

    XQ_EACH (const xq_expr, leaf, signs) {
        xq_set(signs, leaf_index, xq_is_null(b, leaf));
    }
    if (type->kind == XQ_DECIMAL || type->kind == XQ_FLOAT) {
        xq_push(signs, xq_in(b, value, xq_non_finite(b, type)));
    }
    return xq_any(b, signs);
}

static const xq_expr *is_as_given(xq_binder *b, const xq_expr *stored, const xq_given *given)
{

    const xq_expr *value;

    if (stored->type->kind == XQ_DOCUMENT) {
        return json_is_as_given(b, stored, given);
    }
    if (json_of(given)->kind == XQ_JSON_NULL) {
        return shows_null(b, given->input->shown);
    }
    value = value_of(b, given);
    if (stored->type->element && json_of(given)->kind == XQ_JSON_ARRAY) {
        stored = xq_array_as_shown(b, stored);
    }
    if (stored->type->element == &xq_type_json) {
        const xq_type *type = xq_type_array(b->pool, &xq_type_jsonb);

        return xq_same(b, xq_cast(b, stored, type), xq_cast(b, value, type));
    }
    return stored->type->ordered ? xq_same(b, stored, value)
                                 : xq_same(b, xq_text_form(b, stored), xq_text_form(b, value));
}

static bool are_alike(apr_pool_t *pool, const xq_given *one, const xq_given *other)
{
    return strcmp(xq_json_text(pool, json_of(one)), xq_json_text(pool, json_of(other))) == 0;
}

const xq_dialect xq_port_dialect = {value_of, is_as_given, are_alike};
