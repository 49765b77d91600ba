/* The root of a query: its objects, with or without a type, and its page. */
#include "lang/mql/internal.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/page.h"
#include "query/select.h"

const xq_style xq_mql_style = {.before_time = 'T', .utc = "Z", .quotes_empty_text = true, .charset = "utf-8"};

/* The matches of the root clause among the objects of one type; or, as a union, of all. */
typedef struct {
    xq_select *select;
    xq_mql_object object;
    xq_mql_match *match;
    xq_list *branches; /* of a union: a range for each table that can have a match */
} range;

static range *lower_range(xq_mql_lowering *l, const xq_json *clause, const xq_mql_type *type, bool is_untyped)
{
    xq_binder *b = l->b;
    range *r = XQ_NEW(b->pool, range);

    r->select = xq_select_new(b->pool);
    if (!xq_mql_from_type(l, r->select, type, &r->object)) {
        return NULL;
    }
    r->object.is_untyped = is_untyped;
    if (!(r->match = xq_mql_lower_clause(l, NULL, clause, &r->object, false))) {
        return NULL;
    }
    if (!type->table && !r->match->names_ids) {
        xq_push(r->match->conditions, xq_is_null(b, xq_mql_cell_of(b, r->object.row, XQ_MQL_AT_UNLISTED)));
    }
    return xq_where(b, r->select, xq_all(b, r->match->conditions)) ? r : NULL;
}

/* Each branch is filtered and sorted on its own. The clause is then lowered once more, for its answer. */
static range *lower_union(xq_mql_lowering *l, const xq_json *clause, const xq_mql_type *type)
{
    apr_pool_t *pool = l->b->pool;
    const xq_list *types = type->family == XQ_MQL_OBJECTS ? xq_mql_table_types(l->m) : NULL;
    xq_list *members = xq_list_new(pool);
    xq_list *selects = xq_list_new(pool);
    range *all = XQ_NEW(pool, range);

    *all = (range){xq_select_new(pool), {.type = type, .members = members}, NULL, xq_list_new(pool)};
    XQ_EACH (const xq_mql_type, member, types) {
        const range *branch;

        if (!xq_mql_is_usual_type(member->table)) {
            continue;
        }
        if (!(branch = lower_range(l, clause, member, true))) {
            return NULL;
        }
        if (!member->table->unreadable && xq_index_of(branch->match->conditions, xq_boolean(false)) < 0) {
            xq_push(all->branches, branch);
            xq_push(members, &branch->object);
            xq_push(selects, branch->select);
        }
    }
    if (xq_count(selects) > 0) {
        all->object.source = xq_from_selects(l->b, all->select, selects);
    }
    else {
        xq_where(l->b, all->select, xq_boolean(false));
    }
    all->match = xq_mql_lower_clause(l, NULL, clause, &all->object, false);
    return all->match ? all : NULL;
}

/* The count of a union, over copies of its branches, which are yet to be cut to a page. */
static const xq_expr *count_matches(xq_binder *b, const range *r)
{
    xq_select *whole = xq_select_new(b->pool);
    xq_list *selects = xq_list_new(b->pool);

    if (!r->object.source) {
        return xq_mql_count(b, r->match, r->select);
    }
    XQ_EACH (const range, branch, r->branches) {
        xq_push(selects, xq_select_copy(b->pool, branch->select));
    }
    xq_from_selects(b, whole, selects);
    return xq_mql_count(b, r->match, whole);
}

static xq_list *slice(apr_pool_t *pool, const xq_list *list, int from, int to)
{
    xq_list *part = xq_list_new(pool);

    for (int i = from; i < to && i < xq_count(list); i++) {
        xq_push(part, xq_at(list, i));
    }
    return part;
}

/* The same in a range's own order. A cursor of version 0.1 lacks the keys that only break ties. */
static const xq_expr *range_comes_after(xq_mql_lowering *l, const range *r, const xq_list *texts)
{
    const xq_list *order = r->select->order;
    xq_list *ties = xq_list_new(l->b->pool);

    xq_break_ties(l->b, ties, r->object.row, false);
    if (xq_count(texts) + xq_count(ties) == xq_count(order)) {
        order = slice(l->b->pool, order, 0, xq_count(texts));
    }
    return xq_comes_after(l->b, order, texts, false);
}

/* A union's cursor has the sort keys, then the id of the type, then the leaves of an identity of that type.
 */
static const xq_expr *branch_comes_after(xq_mql_lowering *l, const range *branch, const xq_list *texts)
{
    apr_pool_t *pool = l->b->pool;
    int keys = xq_count(branch->match->order);
    const char *type = keys < xq_count(texts) ? xq_at(texts, keys) : NULL;
    xq_list *values = slice(pool, texts, 0, keys);
    int difference = type ? strcmp(branch->object.type->id, type) : 0;

    if (difference != 0) {
        return xq_comes_after(l->b, branch->match->order, values,
                              (difference < 0) == branch->match->identity_descends);
    }
    apr_array_cat(values, slice(pool, texts, keys + 1, xq_count(texts)));
    return range_comes_after(l, branch, values);
}

static bool order_union(xq_mql_lowering *l, const range *all)
{
    xq_binder *b = l->b;
    const xq_source *source = all->object.source;
    const xq_list *after = l->page ? l->page->after : NULL;
    xq_list *places = xq_list_new(b->pool);

    XQ_EACH (const range, branch, all->branches) {
        if (!xq_mql_order(b, branch->select, branch->match, &branch->object)
            || (after && !xq_where(b, branch->select, branch_comes_after(l, branch, after)))) {
            return false;
        }
        xq_push(places, xq_place_in(b, branch->select->order));
    }
    all->select->order = xq_list_copy(b->pool, all->match->order);
    return xq_order_by(b, all->select->order, xq_branch_of(b, source), all->match->identity_descends,
                       XQ_NULLS_HIGH)
           && xq_order_by(b, all->select->order, xq_inner(b, source, places), false, XQ_NULLS_HIGH);
}

/* Order the matches, and leave out those of earlier pages. */
static bool order_range(xq_mql_lowering *l, const range *r)
{
    const xq_page *page = l->page;

    /* xq_paginate does the same for a list, but a lone match may be asked for after a cursor too. */
    if (page && !page->after) {
        xq_slice(l->b, r->select, page->before, -1);
    }
    if (r->object.source) {
        return order_union(l, r);
    }
    return xq_mql_order(l->b, r->select, r->match, &r->object)
           && (!page || !page->after || !r->object.row
               || xq_where(l->b, r->select, range_comes_after(l, r, page->after)));
}

static const xq_field *cursor_keys(xq_binder *b, const range *r)
{
    const xq_table *table = r->object.type->table;
    const xq_list *order = r->object.source ? r->match->order : r->select->order;
    /* Rows with no identity may be alike in every key, so their pages are found by counting. */
    xq_field *keys = xq_page_keys(b, order, table && !table->identity ? xq_count(order) : 0);
    xq_field *leaves = xq_field_new(b->pool, XQ_FIELD_CHOICE, NULL);

    if (!(leaves->source = r->object.source)) {
        return keys;
    }
    XQ_EACH (const range, branch, r->branches) {
        xq_field_add(leaves, xq_page_keys(b, branch->select->order, xq_count(branch->match->order)));
    }
    xq_field_add(keys, xq_page_key(b, xq_mql_common_value(b, &r->object, XQ_MQL_TYPE_LINK).expr));
    xq_field_add(keys, leaves);
    return keys;
}

static const xq_field *lower_matches(xq_mql_lowering *l, const range *r, bool is_list)
{
    xq_field *list = order_range(l, r) ? xq_mql_list(l, NULL, r->match, r->select, is_list) : NULL;

    if (list && l->page && is_list) {
        l->page->size = xq_within_cap(l->b, r->match->directives.limit);
        l->page->keys = cursor_keys(l->b, r);
        xq_paginate(l->b, list, r->select, l->page);
    }
    XQ_EACH (const range, branch, r->branches) {
        branch->select->limit = r->select->offset ? NULL : r->select->limit;
    }
    return list;
}

/* What a cursor is good for: the root's type and `sort`. */
static const char *signature_of(apr_pool_t *pool, const xq_mql_type *type, const xq_list *sort)
{
    xq_buffer signature = xq_buffer_make(pool);

    xq_put(&signature, type->id);
    XQ_EACH (const xq_mql_sort_key, key, sort) {
        xq_put(&signature, key->descending ? ",-" : ",+");
        xq_put(&signature, key->path);
    }
    return xq_buffer_text(&signature);
}

static const xq_field *lower_root(xq_mql_lowering *l, const xq_mql_side *root)
{
    const xq_mql_type *type = xq_mql_clause_type(l->m, NULL, root->json);
    const range *r = !type ? NULL
                     : type->family == XQ_MQL_OBJECTS || type->family == XQ_MQL_VALUES
                         ? lower_union(l, root->json, type)
                         : lower_range(l, root->json, type, false);
    const xq_mql_directives *directives = r ? &r->match->directives : NULL;
    const xq_expr *count = r ? count_matches(l->b, r) : NULL;

    if (!r
        || (l->options.paged
            && !(l->page = xq_page_at(l->b, signature_of(l->b->pool, type, directives->sort),
                                      l->options.cursor)))) {
        return NULL;
    }
    if (directives->returns_count) {
        return xq_mql_count_field(l->b->pool, count, root->is_list);
    }
    return directives->limit == 0 ? xq_mql_nothing(l->b->pool, root->is_list)
                                  : lower_matches(l, r, root->is_list);
}

xq_mql_read *xq_mql_prepare(xq_mql *m, const xq_json *query, const xq_mql_options *options)
{
    apr_pool_t *pool = m->binder->pool;
    xq_mql_lowering *l = XQ_NEW(pool, xq_mql_lowering);
    xq_mql_read *read = XQ_NEW(pool, xq_mql_read);
    xq_mql_side root;

    *l = (xq_mql_lowering){.m = m, .b = m->binder, .options = *options, .paths = xq_list_new(pool)};
    read->lowering = l;
    read->query = (xq_query){.root = xq_mql_parse_root(m, query, &root) ? lower_root(l, &root) : NULL,
                             .style = &xq_mql_style,
                             .cap = m->binder->cap,
                             .deadline = options->deadline};
    read->may_refuse = l->may_refuse;
    if (l->page && options->every_cursor) {
        read->cursors = l->page->cursors = xq_list_new(pool);
    }
    return xq_failed(m->error) ? NULL : read;
}

/* PostgreSQL has refused to read a literal: one of a key's, or else one of the cursor's. */
static bool blame_literal(xq_mql *m, const xq_mql_lowering *l)
{
    int offset = m->error->offset;
    const char *cause = m->error->cause;

    xq_mql_clear(m);
    return offset < 0 && l->options.cursor
               ? xq_refuse_cursor(m->error) != NULL
               : xq_mql_error(m, XQ_MQL_TYPE, offset < 0 ? NULL : xq_at(l->paths, offset),
                              "Can't read the value: %s", cause);
}

bool xq_mql_run(xq_mql *m, xq_mql_read *read, xq_sink *sink)
{
    const xq_page *page = read->lowering->page;

    if (!xq_run(m->engine, &read->query, sink)) {
        return m->error->kind == XQ_ERR_VALUE && blame_literal(m, read->lowering);
    }
    read->cursor = page && page->has_more ? xq_page_cursor(page) : NULL;
    return true;
}
