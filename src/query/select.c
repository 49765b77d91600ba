/* Filling in a select, and using one inside an expression. */
#include "query/select.h"

#include "query/collation.h"
#include "query/containment.h"
#include "query/function/refusal.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"

#include <apr_strings.h>
#include <assert.h>

static xq_source *add_source(xq_binder *b, xq_select *select)
{
    xq_source *source = XQ_NEW(b->pool, xq_source);

    xq_push(select->sources, source);
    return source;
}

static xq_expr *of_source(xq_binder *b, xq_expr_kind kind, const xq_type *type, const xq_source *source)
{
    xq_expr *expr = xq_expr_make(b, kind, type, NULL);

    expr->source = source;
    return expr;
}

const xq_expr *xq_from_table(xq_binder *b, xq_select *select, const xq_table *table)
{
    xq_source *source = table ? add_source(b, select) : NULL;

    if (!source) {
        return NULL;
    }
    source->table = table;
    return of_source(b, XQ_EXPR_ROW, &table->row_type, source);
}

const xq_expr *xq_from_own_rows(xq_binder *b, xq_select *select, const xq_table *table)
{
    const xq_expr *row = xq_from_table(b, select, table);

    ((xq_source *)row->source)->only = table->heir != NULL;
    return row;
}

const xq_expr *xq_from_link(xq_binder *b, xq_select *select, const xq_expr *row, const xq_link *link)
{
    const xq_expr *target =
        link->plural ? xq_from_table(b, select, link->target) : xq_from_own_rows(b, select, link->target);

    return xq_where(b, select, xq_linked(b, row, link, target)) ? target : NULL;
}

const xq_expr *xq_from_array(xq_binder *b, xq_select *select, const xq_expr *array, const xq_expr **position)
{
    xq_source *source = array ? add_source(b, select) : NULL;
    xq_expr *element;

    if (!source) {
        return NULL;
    }
    assert(array->type->element);
    source->array = array;
    if (position) {
        *position = of_source(b, XQ_EXPR_POSITION, &xq_type_int8, source);
    }
    element = of_source(b, XQ_EXPR_ELEMENT, array->type->element, source);
    element->collation = xq_passed_collation(array);
    element->bulk = (xq_bulk){array->bulk.element, array->bulk.element, array->bulk.growths > 0};
    return xq_with_nullable(element, true);
}

const xq_source *xq_from_selects(xq_binder *b, xq_select *select, const xq_list *branches)
{
    xq_source *source = add_source(b, select);

    assert(xq_count(branches) > 0);
    source->branches = branches;
    return source;
}

static const xq_expr *inner_row(xq_binder *b, const xq_source *source, const xq_list *rows)
{
    const xq_expr *first = xq_at(rows, 0);
    const xq_list *model = xq_identity_leaves(b, first);
    xq_list *leaves = model ? xq_list_new(b->pool) : NULL;

    for (int i = 0; i < xq_count(model); i++) {
        xq_list *values = xq_list_new(b->pool);

        XQ_EACH (const xq_expr, row, rows) {
            xq_push(values, xq_at(xq_identity_leaves(b, row), i));
        }
        xq_push(leaves, xq_inner(b, source, values));
    }
    return xq_row_identified_by(b, first->type->table, leaves);
}

const xq_expr *xq_inner(xq_binder *b, const xq_source *source, const xq_list *values)
{
    xq_list *unified = xq_list_copy(b->pool, values);
    const xq_expr *only = xq_count(values) == 1 ? xq_at(values, 0) : NULL;
    /* A lone value is not widened, so that it still matches its own GROUP BY and index. */
    const xq_type *type =
        only && only->type->kind != XQ_UNTYPED ? only->type : xq_unify(b, "a union", unified);
    xq_expr *inner;

    assert(xq_count(values) == xq_count(source->branches));
    if (!type) {
        return NULL;
    }
    if (type->kind == XQ_ROW) {
        return inner_row(b, source, unified);
    }
    xq_collate_all(b, unified, XQ_SHARED_COLLATION);
    inner = xq_expr_make(b, XQ_EXPR_INNER, type, unified);
    inner->source = source;
    inner->weight = 1;
    inner->grouped = false;
    return inner;
}

const xq_expr *xq_branch_of(xq_binder *b, const xq_source *source)
{
    xq_list *numbers = xq_list_new(b->pool);

    for (int i = 0; i < xq_count(source->branches); i++) {
        xq_push(numbers, xq_integer(b, i));
    }
    return xq_inner(b, source, numbers);
}

bool xq_where(xq_binder *b, xq_select *select, const xq_expr *condition)
{
    condition = xq_all(b, XQ_LIST(b->pool, condition));
    if (condition && condition != xq_boolean(true)) {
        xq_push(select->filters, condition);
    }
    return condition != NULL;
}

static const xq_list *sort_keys_of_row(xq_binder *b, const xq_expr *row)
{
    xq_list *keys;

    if (row->type->table->identity) {
        return xq_identity_leaves(b, row);
    }
    keys = xq_list_new(b->pool);
    XQ_EACH (const xq_column, column, row->type->table->columns) {
        if (column->type->ordered) {
            xq_push(keys, xq_column_of(b, row, column));
        }
    }
    return keys;
}

bool xq_order_by(xq_binder *b, xq_list *order, const xq_expr *key, bool descending, xq_null_order nulls)
{
    xq_order *entry;

    if (!key) {
        return false;
    }
    if (key->type->kind == XQ_ROW) {
        const xq_list *parts = sort_keys_of_row(b, key);

        XQ_EACH (const xq_expr, part, parts) {
            if (!xq_order_by(b, order, part, descending, nulls)) {
                return false;
            }
        }
        return parts != NULL;
    }
    if (!key->type->ordered) {
        return xq_mismatch(b, "sort", XQ_LIST(b->pool, key));
    }
    entry = XQ_NEW(b->pool, xq_order);
    *entry = (xq_order){key, descending, descending == (nulls == XQ_NULLS_HIGH)};
    xq_push(order, entry);
    return true;
}

bool xq_break_ties(xq_binder *b, xq_list *order, const xq_expr *row, bool descending)
{
    const xq_table *table = row->kind == XQ_EXPR_ROW && row->type->table->identity ? row->type->table : NULL;
    bool may_be_null = false;

    XQ_EACH (const xq_expr, leaf, table ? xq_identity_leaves(b, row) : NULL) {
        may_be_null |= leaf->nullable;
    }
    XQ_EACH (const xq_column, column, may_be_null ? table->key : NULL) {
        xq_order_by(b, order, xq_column_of(b, row, column), descending, XQ_NULLS_HIGH);
    }
    if (table && table->heir && !row->source->only) {
        xq_order_by(b, order,
                    xq_if(b, xq_is_own_row(b, row), xq_integer(b, 0), xq_column_of(b, row, table->heir)),
                    descending, XQ_NULLS_HIGH);
    }
    return !xq_failed(b->error);
}

/* An identity that a policy leaves without a value comes last. */
bool xq_order_by_default(xq_binder *b, xq_list *order, const xq_expr *row)
{
    return row && xq_order_by(b, order, row, false, row->type->table->identity ? XQ_NULLS_HIGH : XQ_NULLS_LOW)
           && xq_break_ties(b, order, row, false);
}

static const xq_expr *count_literal(xq_binder *b, apr_int64_t count)
{
    return xq_literal(b, &xq_type_int8, apr_psprintf(b->pool, "%" APR_INT64_T_FMT, count));
}

void xq_slice(xq_binder *b, xq_select *select, apr_int64_t skip, apr_int64_t size)
{
    select->offset = skip > 0 ? count_literal(b, skip) : NULL;
    select->limit = size >= 0 ? count_literal(b, size) : NULL;
}

apr_int64_t xq_known_count(const xq_expr *count)
{
    if (count->kind != XQ_EXPR_LITERAL && count->kind != XQ_EXPR_CONSTANT) {
        return -1;
    }
    return apr_atoi64(count->text + (*count->text == '('));
}

static xq_expr *subquery(xq_binder *b, const char *keyword, const xq_type *type, const xq_select *select,
                         const xq_expr *value)
{
    xq_expr *expr = select ? xq_expr_make(b, XQ_EXPR_SUBQUERY, type, XQ_LIST(b->pool, value)) : NULL;

    if (expr) {
        expr->text = keyword;
        expr->select = select;
        expr->weight = XQ_HEAVY;
        expr->nullable = expr->grouped = false;
    }
    return expr;
}

const xq_expr *xq_exists(xq_binder *b, const xq_select *select)
{
    return xq_with_element_containment(b, subquery(b, "EXISTS ", &xq_type_boolean, select, xq_boolean(true)));
}

const xq_expr *xq_scalar(xq_binder *b, const xq_select *select, const xq_expr *value)
{
    xq_list *leaves;

    if (!(value = xq_adopt(b, value, &xq_type_text))) {
        return NULL;
    }
    if (value->type->kind != XQ_ROW) {
        return xq_with_nullable(subquery(b, "", value->type, select, value), true);
    }
    leaves = xq_list_copy(b->pool, xq_identity_leaves(b, value));
    XQ_EACH (const xq_expr, leaf, leaves) {
        xq_set(leaves, leaf_index, xq_scalar(b, select, leaf));
    }
    return xq_count(leaves) > 0 ? xq_row_identified_by(b, value->type->table, leaves) : NULL;
}

/* PostgreSQL builds an array whole, from any number of rows. So add their sizes up as they come, and stop in
 * time. */
static const xq_expr *bounded_array(xq_binder *b, const xq_select *select, const xq_expr *value)
{
    xq_select *outer = xq_select_new(b->pool);
    xq_select *rows = xq_select_copy(b->pool, select);
    const char *size = value->type->kind == XQ_TEXT ? "octet_length($1)" : "pg_column_size($1)";
    const char *total =
        apr_psprintf(b->pool, "sum(coalesce(%s, 0) + 24) OVER (ROWS UNBOUNDED PRECEDING)", size);
    const char *sql =
        apr_psprintf(b->pool,
                     "CASE WHEN %s <= %d THEN $1 WHEN " XQ_REFUSE(
                         "'a computed list may have at most %d bytes'", "%s") " = 0 THEN $1 END",
                     total, XQ_MAX_COMPUTED, XQ_MAX_COMPUTED, total);
    xq_expr *checked;

    /* An offset keeps the planner from computing the value anew for each mention. */
    rows->offset = rows->offset ? rows->offset : xq_integer(b, 0);
    checked = xq_sql(b, value->type, sql,
                     XQ_LIST(b->pool, xq_inner(b, xq_from_selects(b, outer, XQ_LIST(b->pool, rows)),
                                               XQ_LIST(b->pool, value))));
    checked->grouped = true;
    return subquery(b, "ARRAY", xq_type_array(b->pool, value->type), outer, checked);
}

const xq_expr *xq_array_of(xq_binder *b, const xq_select *select, const xq_expr *value)
{
    if (!(value = xq_adopt(b, value, &xq_type_text))) {
        return NULL;
    }
    if (value->type->kind == XQ_ROW || value->type->element) {
        return xq_mismatch(b, "a list", XQ_LIST(b->pool, value));
    }
    return select ? bounded_array(b, select, value) : NULL;
}

const xq_expr *xq_count_of(xq_binder *b, const xq_select *select)
{
    return xq_aggregate_of(b, select, "count", xq_boolean(true));
}

const xq_expr *xq_aggregate_of(xq_binder *b, const xq_select *select, const char *name, const xq_expr *value)
{
    xq_select *outer;
    xq_select *rows;
    const xq_source *source;
    const xq_expr *aggregate;

    if (!select) {
        return NULL;
    }
    rows = xq_select_copy(b->pool, select);
    if (!rows->limit && !rows->offset) {
        apr_array_clear(rows->order);
    }
    /* The extra level keeps SQL from giving the aggregate to an outer query whose columns are all it uses. */
    outer = xq_select_new(b->pool);
    source = xq_from_selects(b, outer, XQ_LIST(b->pool, rows));
    aggregate = xq_aggregate(b, name,
                             value == xq_boolean(true) && strcmp(name, "count") == 0
                                 ? value
                                 : xq_inner(b, source, XQ_LIST(b->pool, value)),
                             NULL);
    return aggregate
               ? xq_with_nullable(subquery(b, "", aggregate->type, outer, aggregate), aggregate->nullable)
               : NULL;
}
