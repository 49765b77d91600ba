/* Searching a `tsvector`. */
#include "query/tsquery.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"

#include <apr_strings.h>
#include <assert.h>

static const xq_type tsquery = {.kind = XQ_OPAQUE, .sql = "tsquery"};
static const xq_type regconfig = {.kind = XQ_OPAQUE, .sql = "regconfig"};

/* The declared configuration of the column that `vector` is, or has been passed on from; 0 for none. */
static xq_oid config_of(const xq_expr *vector)
{
    while (vector && vector->kind != XQ_EXPR_COLUMN) {
        const xq_list *args = vector->args;

        vector = NULL;
        XQ_EACH (const xq_expr, arg, args) {
            vector = !vector && xq_is_tsvector(arg) && arg->kind != XQ_EXPR_NULL ? arg : vector;
        }
    }
    return vector && vector->column == vector->column->table->search ? vector->column->table->search_config
                                                                     : 0;
}

/* In tsquery's own syntax, which is the only one that has prefixes. */
static const xq_expr *as_prefix(xq_binder *b, const xq_expr *text)
{
    xq_buffer quoted = xq_buffer_make(b->pool);

    assert(text->kind == XQ_EXPR_LITERAL);
    xq_put_char(&quoted, '\'');
    for (const char *at = text->text; *at; at++) {
        xq_put_if(&quoted, *at == '\'' || *at == '\\', "\\");
        xq_put_char(&quoted, *at);
    }
    xq_put(&quoted, "':*");
    return xq_literal(b, &xq_type_text, xq_buffer_text(&quoted));
}

const xq_expr *xq_tsquery(xq_binder *b, const xq_expr *vector, xq_tsquery_form form, const xq_expr *text)
{
    static const char *const functions[] = {[XQ_ALL_WORDS] = "plainto_tsquery",
                                            [XQ_PHRASE] = "phraseto_tsquery",
                                            [XQ_PREFIX] = "to_tsquery",
                                            [XQ_WEB_SEARCH] = "websearch_to_tsquery"};
    xq_oid config = config_of(vector);
    xq_list *args;

    if (!vector || !(text = xq_adopt(b, text, &xq_type_text))) {
        return NULL;
    }
    if (text->type->kind != XQ_TEXT) {
        return xq_mismatch(b, "~", XQ_LIST(b->pool, vector, text));
    }
    args = XQ_LIST(b->pool, form == XQ_PREFIX ? as_prefix(b, text) : xq_cast(b, text, &xq_type_text));
    if (config) {
        xq_push(args, xq_literal(b, &regconfig, apr_psprintf(b->pool, "%u", config)));
    }
    return xq_sql(b, &tsquery, apr_pstrcat(b->pool, functions[form], config ? "($2, $1)" : "($1)", NULL),
                  args);
}

/* Join `count` queries, from number `from` on, as a balanced tree, which PostgreSQL parses with little stack.
 */
static const xq_expr *joined(xq_binder *b, const char *sql, const xq_list *queries, int from, int count)
{
    assert(count > 0);
    return count == 1 ? xq_at(queries, from)
                      : xq_sql(b, &tsquery, sql,
                               XQ_LIST(b->pool, joined(b, sql, queries, from, count / 2),
                                       joined(b, sql, queries, from + count / 2, count - count / 2)));
}

const xq_expr *xq_tsquery_all(xq_binder *b, const xq_list *queries)
{
    return joined(b, "($1 && $2)", queries, 0, xq_count(queries));
}

const xq_expr *xq_tsquery_any(xq_binder *b, const xq_list *queries)
{
    return joined(b, "($1 || $2)", queries, 0, xq_count(queries));
}

const xq_expr *xq_tsquery_not(xq_binder *b, const xq_expr *query)
{
    return xq_sql(b, &tsquery, "(!! $1)", XQ_LIST(b->pool, query));
}

const xq_expr *xq_tsquery_match(xq_binder *b, const xq_expr *vector, const xq_expr *query)
{
    return xq_definite(b, xq_sql(b, &xq_type_boolean, "($1 @@ $2)", XQ_LIST(b->pool, vector, query)));
}

const xq_expr *xq_tsquery_rank(xq_binder *b, const xq_expr *vector, const xq_expr *query)
{
    return xq_sql(b, &xq_type_float4, "ts_rank($1, $2)", XQ_LIST(b->pool, vector, query));
}
