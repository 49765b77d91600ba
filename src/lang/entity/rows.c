/* The rows that a request is about. */
#include "lang/entity/entity.h"

#include "base/text.h"
#include "query/document.h"
#include "query/function/function.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

typedef struct {
    const void *part;
    bool suited;
    xq_error *refusal; /* the most telling so far */
} doubt;

xq_rows *xq_rows_of(xq_binder *b, const xq_table *table)
{
    xq_rows *rows = XQ_NEW(b->pool, xq_rows);
    const xq_list *tables = table ? XQ_LIST(b->pool, table) : xq_searchable_tables(b);

    rows->b = b;
    rows->is_search = !table;
    rows->entities = xq_list_new(b->pool);
    rows->doubts = table ? NULL : apr_hash_make(b->pool);
    XQ_EACH (const xq_table, one, tables) {
        xq_entity *entity = XQ_NEW(b->pool, xq_entity);

        entity->select = xq_select_new(b->pool);
        entity->row = xq_from_table(b, entity->select, one);
        xq_push(rows->entities, entity);
    }
    return rows;
}

/* If no entity accepts the query, report the error that came latest in its text. */
static void keep_refusal(xq_error *kept, const xq_error *error)
{
    bool both_lack = kept->kind == XQ_ERR_UNKNOWN_FIELD && error->kind == XQ_ERR_UNKNOWN_FIELD;

    if (both_lack && error->offset == kept->offset) {
        if (!xq_text_is(error->owner, kept->owner)) {
            kept->message = apr_psprintf(kept->pool, "no entity has a field '%s'", kept->subject);
        }
        kept->suggestion = kept->suggestion ? kept->suggestion : error->suggestion;
    }
    else if (!xq_failed(kept) || error->offset > kept->offset
             || (error->offset == kept->offset && kept->kind == XQ_ERR_UNKNOWN_FIELD)) {
        *kept = *error;
    }
}

bool xq_rows_tolerate_missing(xq_rows *rows, const void *part)
{
    xq_error *error = rows->b->error;
    xq_error_kind kind = error->kind;
    doubt *known;

    if (!rows->is_search
        || (kind != XQ_OK && kind != XQ_ERR_UNKNOWN_FIELD && kind != XQ_ERR_AMBIGUOUS && kind != XQ_ERR_TYPE
            && kind != XQ_ERR_VALUE)) {
        return kind == XQ_OK;
    }
    if (!(known = apr_hash_get(rows->doubts, &part, sizeof part))) {
        known = XQ_NEW(rows->b->pool, doubt);
        *known = (doubt){part, false, xq_error_new(rows->b->pool)};
        apr_hash_set(rows->doubts, &known->part, sizeof part, known);
    }
    known->suited |= kind == XQ_OK;
    if (!known->suited) {
        keep_refusal(known->refusal, error);
    }
    xq_error_clear(error);
    return true;
}

bool xq_rows_check(xq_rows *rows)
{
    const xq_error *first = NULL;

    if (!rows->is_search || xq_failed(rows->b->error)) {
        return !xq_failed(rows->b->error);
    }
    for (apr_hash_index_t *at = apr_hash_first(rows->b->pool, rows->doubts); at; at = apr_hash_next(at)) {
        const doubt *known = apr_hash_this_val(at);

        if (!known->suited && (!first || known->refusal->offset < first->offset)) {
            first = known->refusal;
        }
    }
    apr_hash_clear(rows->doubts);
    if (first) {
        xq_error_copy(rows->b->error, first);
    }
    return !first;
}

/* A select from the union of `branches`, of which there may be none. */
static xq_select *union_of(xq_binder *b, const xq_list *branches, const xq_source **source)
{
    xq_select *select = xq_select_new(b->pool);

    *source = xq_count(branches) > 0 ? xq_from_selects(b, select, branches) : NULL;
    xq_where(b, select, xq_boolean(*source != NULL));
    return select;
}

void xq_rows_gather(xq_rows *rows)
{
    xq_list *branches = xq_list_new(rows->b->pool);

    rows->present = xq_list_new(rows->b->pool);
    XQ_EACH (const xq_entity, entity, rows->entities) {
        if (!entity->empty || !rows->is_search) {
            xq_push(rows->present, entity);
            xq_push(branches, entity->select);
        }
    }
    rows->select = rows->is_search ? union_of(rows->b, branches, &rows->source) : xq_at(branches, 0);
}

/* A value that stands for the others; and whether they differ from it in type, though not in kind. */
static const xq_expr *model_of(xq_rows *rows, const char *name, const xq_list *values, bool *mixed)
{
    const xq_expr *model = NULL;
    const xq_expr *fallback = xq_null(rows->b, &xq_type_untyped);

    *mixed = false;
    XQ_EACH (const xq_entity, entity, rows->entities) {
        const xq_expr *value = xq_at(values, entity_index);

        fallback = value ? value : fallback;
        if (!value || entity->excluded) {
            continue;
        }
        model = model ? model : value;
        *mixed |= value->type != model->type;
        if (xq_family_of(value->type) != xq_family_of(model->type)) {
            return xq_fail(rows->b->error, XQ_ERR_TYPE,
                           "'%s' is of the kind %s in %s, but %s in another entity; choose by EntityType",
                           name, xq_family_name(xq_family_of(value->type)), entity->row->type->table->pascal,
                           xq_family_name(xq_family_of(model->type)));
        }
    }
    return model ? model : fallback;
}

static const xq_expr *text_of(xq_binder *b, const xq_expr *value)
{
    return value->type->kind == XQ_TEXT || value->type->kind == XQ_BOOLEAN ? xq_cast(b, value, &xq_type_text)
                                                                           : xq_text_form(b, value);
}

/* The value in a type that any other of its kind can be joined with. */
static const xq_expr *in_common_type(xq_binder *b, const xq_expr *value)
{
    switch (xq_family_of(value->type)) {
    case XQ_FAMILY_IDENTITY:
        /* The literal is all that the rows of different tables have in common. */
        return xq_identity_text(b, value);
    case XQ_FAMILY_CONTAINER:
        /* JSON's null is a value here, as it is in the column. */
        return value->type->kind == XQ_DOCUMENT ? xq_cast(b, xq_as_jsonb(b, value), &xq_type_jsonb)
                                                : xq_cast(b, xq_to_member(b, value), &xq_type_jsonb);
    default:
        return xq_entity_operand(b, value);
    }
}

const xq_expr *xq_rows_merge(xq_rows *rows, const char *name, const xq_list *values)
{
    xq_binder *b = rows->b;
    xq_list *branches = xq_list_new(b->pool);
    const xq_expr *model;
    bool mixed;

    if (!rows->is_search) {
        return xq_at(values, 0);
    }
    if (!(model = model_of(rows, name, values, &mixed))) {
        return NULL;
    }
    mixed |= model->type->kind == XQ_DURATION;
    model = xq_null(b, (mixed ? in_common_type(b, model) : model)->type);
    XQ_EACH (const xq_entity, entity, rows->entities) {
        const xq_expr *value = xq_at(values, entity_index);

        if (!entity->empty) {
            xq_push(branches, !value ? model : mixed ? in_common_type(b, value) : value);
        }
    }
    return rows->source ? xq_inner(b, rows->source, branches) : model;
}

/* Sort by one leaf of identities that belong to several tables: numbers by value, and then the rest as text.
 */
static bool order_by_leaf(xq_rows *rows, xq_list *order, const xq_list *values, int index, bool descending)
{
    xq_binder *b = rows->b;
    xq_list *texts = xq_list_new(b->pool);
    xq_list *numbers = xq_list_new(b->pool);
    bool found = false;

    XQ_EACH (const xq_expr, value, values) {
        const xq_list *leaves = value && value->type->table ? xq_identity_leaves(b, value) : NULL;
        const xq_expr *leaf = leaves && index < xq_count(leaves) ? xq_at(leaves, index) : NULL;

        found |= leaf != NULL;
        xq_push(texts, leaf && !xq_type_is_number(leaf->type) ? text_of(b, leaf) : NULL);
        xq_push(numbers, leaf && xq_type_is_number(leaf->type) ? leaf : NULL);
    }
    return !found
           || (xq_rows_order_by(rows, order, "Id", texts, descending)
               && xq_rows_order_by(rows, order, "Id", numbers, descending)
               && order_by_leaf(rows, order, values, index + 1, descending));
}

bool xq_rows_order_by(xq_rows *rows, xq_list *order, const char *name, const xq_list *values, bool descending)
{
    bool mixed;
    const xq_expr *model = model_of(rows, name, values, &mixed);

    if (model && mixed && model->type->kind == XQ_ROW) {
        return order_by_leaf(rows, order, values, 0, descending);
    }
    return model
           && xq_order_by(rows->b, order, xq_entity_key(rows->b, xq_rows_merge(rows, name, values)),
                          descending, XQ_NULLS_LOW);
}

/* Whether keys of two entities can be one column of their union, and each still sort as it would alone. */
static bool sort_alike(const xq_order *one, const xq_order *other)
{
    const char *collation = one->key->column ? one->key->column->collation : NULL;
    const char *others = other->key->column ? other->key->column->collation : NULL;

    return one->key->type == other->key->type && one->nulls_first == other->nulls_first
           && (others ? xq_text_is(collation, others) : !collation);
}

/* Take the keys that are like `model` off the fronts of the entities' `orders`, and add them as one. */
static void add_shared_key(const xq_rows *rows, xq_list *order, const xq_list *orders, int *taken,
                           const xq_order *model)
{
    xq_binder *b = rows->b;
    const xq_expr *null = xq_null(b, model->key->type);
    xq_list *keys = xq_list_new(b->pool);

    XQ_EACH (const xq_list, own, orders) {
        const xq_order *next = taken[own_index] < xq_count(own) ? xq_at(own, taken[own_index]) : NULL;
        bool shares = next && sort_alike(next, model);

        xq_push(keys, shares ? next->key : null);
        taken[own_index] += shares;
    }
    xq_order_by(b, order, xq_inner(b, rows->source, keys), false,
                model->nulls_first ? XQ_NULLS_LOW : XQ_NULLS_HIGH);
}

/* Rows that tie on the branch are of one entity. So entities can share keys, and a thousand need only a few.
 */
xq_list *xq_rows_default_order(const xq_rows *rows)
{
    xq_binder *b = rows->b;
    xq_list *order = xq_list_new(b->pool);
    xq_list *orders = xq_list_new(b->pool);
    int *taken = apr_pcalloc(b->pool, sizeof(int) * (apr_size_t)(xq_count(rows->present) + 1));

    XQ_EACH (const xq_entity, entity, rows->present) {
        xq_list *own = rows->source ? xq_list_new(b->pool) : order;

        xq_order_by_default(b, own, entity->row);
        xq_push(orders, own);
    }
    if (!rows->source) {
        return order;
    }
    xq_order_by(b, order, xq_branch_of(b, rows->source), false, XQ_NULLS_LOW);
    XQ_EACH (const xq_list, own, orders) {
        while (taken[own_index] < xq_count(own)) {
            add_shared_key(rows, order, orders, taken, xq_at(own, taken[own_index]));
        }
    }
    return order;
}

const xq_expr *xq_rows_count(const xq_rows *rows)
{
    xq_list *branches = xq_list_new(rows->b->pool);
    const xq_source *source;

    if (!rows->is_search) {
        return xq_count_of(rows->b, rows->select);
    }
    XQ_EACH (const xq_entity, entity, rows->present) {
        xq_push(branches, xq_select_copy(rows->b->pool, entity->select));
    }
    return xq_count_of(rows->b, union_of(rows->b, branches, &source));
}

void xq_rows_cut(xq_rows *rows, const xq_list *order, bool breaks_ties, apr_int64_t reach)
{
    XQ_EACH (const xq_order, entry, order) {
        if (entry->key->kind != XQ_EXPR_INNER) {
            return;
        }
    }
    XQ_EACH (const xq_entity, entity, rows->source ? rows->present : NULL) {
        entity->select->order = xq_list_new(rows->b->pool);
        XQ_EACH (const xq_order, entry, order) {
            xq_order_by(rows->b, entity->select->order, xq_at(entry->key->args, entity_index),
                        entry->descending, XQ_NULLS_LOW);
        }
        if (breaks_ties) {
            xq_order_by_default(rows->b, entity->select->order, entity->row);
        }
        xq_slice(rows->b, entity->select, 0, reach);
    }
}

void xq_rows_page(xq_rows *rows, const xq_list *order, xq_field *list, xq_page *page)
{
    xq_rows_cut(rows, order, true, page->before + page->size);
    rows->select->order = apr_array_append(rows->b->pool, order, xq_rows_default_order(rows));
    xq_paginate(rows->b, list, rows->select, page);
}
