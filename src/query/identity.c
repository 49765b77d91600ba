/* A row's identity literal in SQL. */
#include "query/identity.h"

#include "catalog/identity.h"
#include "query/literal.h"
#include "query/node.h"
#include "query/row.h"

/* A leaf as a port writes it, which for times is not quite as PostgreSQL does. */
static const xq_expr *label_of(xq_binder *b, const xq_expr *leaf)
{
    const xq_expr *text = xq_text_form(b, leaf);
    xq_list *args = XQ_LIST(b->pool, text);

    if (leaf->type->kind != XQ_DATETIME && leaf->type->kind != XQ_TIME) {
        return text;
    }
    /* Pad a fraction to six digits, and give an offset its minutes. */
    return xq_sql(b, &xq_type_text,
                  "regexp_replace(regexp_replace(regexp_replace($1, '[.][0-9]+', E'\\\\&00000'), "
                  "'([.][0-9]{6})0*', E'\\\\1'), '(:[0-9.]+[+-][0-9]{2})(?!:)', E'\\\\1:00')",
                  args);
}

static const xq_expr *quoted_if_needed(xq_binder *b, const xq_expr *leaf)
{
    if (leaf->type->kind == XQ_INTEGER) {
        return xq_cast(b, leaf, &xq_type_text);
    }
    return xq_sql(b, &xq_type_text,
                  "CASE WHEN $1 = '' OR $1 COLLATE \"default\" ~ '[^[:alnum:]_-]' "
                  "THEN '''' || replace($1 COLLATE \"default\", '''', '''''') || '''' ELSE $1 END",
                  XQ_LIST(b->pool, label_of(b, leaf)));
}

static const char *placeholder(void *context, int leaf, apr_size_t *length)
{
    (void)context;
    (void)leaf;
    *length = 1;
    return "x";
}

const xq_expr *xq_identity_text(xq_binder *b, const xq_expr *row)
{
    const xq_list *leaves = xq_identity_leaves(b, row);
    xq_list *labels = xq_list_new(b->pool);
    xq_buffer pattern = xq_buffer_make(b->pool);
    xq_buffer sql = xq_buffer_make(b->pool);

    if (!leaves) {
        return NULL;
    }
    xq_put_identity(&pattern, row->type->table, placeholder, NULL);
    for (const char *at = xq_buffer_text(&pattern); *at; at++) {
        xq_put(&sql, sql.length ? " || " : "(");
        if (*at == 'x') {
            xq_push(labels, quoted_if_needed(b, xq_at(leaves, xq_count(labels))));
            xq_printf(&sql, "$%d", xq_count(labels));
        }
        else {
            xq_printf(&sql, "'%c'", *at);
        }
    }
    xq_put_char(&sql, ')');
    return xq_sql(b, &xq_type_text, xq_buffer_text(&sql), labels);
}
