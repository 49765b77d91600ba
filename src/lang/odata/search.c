/* Lowering $search: over a table's declared tsvector, or else over an item's texts. */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/function/function.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/tsquery.h"

typedef struct {
    xq_binder *b;
    const xq_expr *vector; /* or NULL */
    xq_list *texts;        /* else these, in lower case */
    int terms;
} searching;

static const xq_expr *fold(xq_binder *b, const xq_expr *text)
{
    return xq_apply(b, xq_entity_functions, "fold", XQ_LIST(b->pool, text));
}

static void add_text(searching *s, const xq_expr *value)
{
    if (value && value->type->kind == XQ_TEXT) {
        xq_push(s->texts, fold(s->b, value));
    }
}

static void add_texts(searching *s, const xq_odata_item *item)
{
    const xq_table *table = item->value ? item->value->type->table : NULL;

    add_text(s, item->value);
    XQ_EACH (const xq_column, column, table ? table->columns : NULL) {
        add_text(s, xq_column_of(s->b, item->value, column));
    }
    XQ_EACH (const xq_odata_property, property, item->value ? NULL : item->properties) {
        add_texts(s, property->item);
    }
}

static const xq_expr *lower_term(searching *s, const xq_node *term)
{
    xq_binder *b = s->b;
    const xq_expr *text = xq_literal(b, &xq_type_text, term->text);
    xq_list *tests = xq_list_new(b->pool);

    if (++s->terms > XQ_MAX_SEARCH_WORDS) {
        return xq_fail(b->error, XQ_ERR_LIMIT, "a search may have at most %d terms", XQ_MAX_SEARCH_WORDS);
    }
    if (s->vector) {
        return xq_tsquery(b, s->vector, XQ_PHRASE, text);
    }
    XQ_EACH (const xq_expr, searched, s->texts) {
        xq_push(tests, XQ_CALL(b, "contains", searched, fold(b, text)));
    }
    return xq_definite(b, xq_any(b, tests));
}

static const xq_expr *lower(searching *s, const xq_node *node)
{
    xq_list *parts = xq_list_new(s->b->pool);

    if (!node->children) {
        return lower_term(s, node);
    }
    XQ_EACH (const xq_node, child, node->children) {
        xq_push(parts, lower(s, child));
        if (xq_failed(s->b->error)) {
            return NULL;
        }
    }
    if (node->kind == XQ_NODE_PREFIX) {
        return (s->vector ? xq_tsquery_not : xq_not)(s->b, xq_at(parts, 0));
    }
    if (xq_text_is(node->text, "and")) {
        return (s->vector ? xq_tsquery_all : xq_all)(s->b, parts);
    }
    return (s->vector ? xq_tsquery_any : xq_any)(s->b, parts);
}

const xq_expr *xq_odata_lower_search(const xq_odata_scope *scope, const xq_node *search)
{
    xq_binder *b = scope->context->b;
    const xq_expr *row = scope->item->value;
    const xq_column *declared = row && row->type->table ? row->type->table->search : NULL;
    searching s = {b, declared ? xq_column_of(b, row, declared) : NULL, xq_list_new(b->pool), 0};

    if (s.vector) {
        return xq_tsquery_match(b, s.vector, lower(&s, search));
    }
    add_texts(&s, scope->item);
    return lower(&s, search);
}
