/* JSON objects that PostgreSQL builds. */
#include "query/record.h"

#include "query/identity.h"
#include "query/literal.h"
#include "query/node.h"

#include <apr_strings.h>
#include <assert.h>

static const xq_expr *as_shown(xq_binder *b, const xq_expr *value)
{
    value = xq_adopt(b, value, &xq_type_text);
    switch (value->type->kind) {
    case XQ_BOOLEAN:
    case XQ_INTEGER:
    case XQ_TEXT:
    case XQ_DOCUMENT:
        return value;
    case XQ_DECIMAL:
    case XQ_FLOAT:
        /* Only a finite number less itself is 0. */
        return xq_sql(b, value->type, "CASE WHEN $1 - $1 = 0 THEN $1 END", XQ_LIST(b->pool, value));
    case XQ_ARRAY:
        return xq_cast(b, xq_label_text(b, value), &xq_type_json);
    case XQ_ROW:
        return xq_identity_text(b, value);
    default:
        return xq_label_text(b, value);
    }
}

const xq_expr *xq_json_record(xq_binder *b, const xq_list *keys, const xq_list *values)
{
    xq_list *args = xq_list_new(b->pool);

    assert(xq_count(keys) == xq_count(values) && xq_count(keys) <= XQ_MAX_ARGUMENTS / 2);
    XQ_EACH (const xq_expr, value, values) {
        xq_push(args, xq_literal(b, &xq_type_text, xq_at(keys, value_index)));
        xq_push(args, as_shown(b, value));
    }
    return xq_with_nullable(
        xq_sql(b, &xq_type_json,
               apr_psprintf(b->pool, "json_build_object(%s)", xq_sql_arguments(b, 1, xq_count(args))), args),
        false);
}
