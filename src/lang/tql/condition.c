/* Lowering TQL's conditions. Every test is true or false, and one that is known to be false is a constant. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/identity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

static const xq_expr *lower(xq_rows *rows, const xq_expr *row, const xq_node *node);

static const xq_expr *with_sign(xq_binder *b, const xq_node *test, const xq_expr *condition)
{
    return test->kind == XQ_TQL_NEGATED_TEST ? xq_not(b, condition) : condition;
}

static const xq_expr *exists_where(xq_binder *b, xq_select *select, const xq_expr *condition)
{
    if (condition == xq_boolean(false)) {
        return condition;
    }
    return xq_where(b, select, condition) ? xq_exists(b, select) : NULL;
}

/* In a search, an identity that is meant for another entity must not fail the query. */
static const xq_expr *has_any_identity(xq_binder *b, const xq_expr *row, const xq_list *values)
{
    xq_list *identities = xq_list_new(b->pool);
    const xq_expr *test;

    XQ_EACH (const xq_expr, value, values) {
        if (value->kind != XQ_EXPR_NULL) {
            xq_push(identities, value);
        }
    }
    test = xq_definite(b, xq_has_one_of(b, row, identities));
    return xq_count(identities) < xq_count(values) ? xq_or(b, test, xq_is_null(b, row)) : test;
}

static const xq_expr *is_one_of(const xq_rows *rows, const xq_expr *subject, const xq_list *values)
{
    /* This is EntityType. */
    if (subject->kind == XQ_EXPR_LITERAL) {
        XQ_EACH (const xq_expr, value, values) {
            if (xq_text_is(value->text, subject->text)) {
                return xq_boolean(true);
            }
        }
        return xq_boolean(false);
    }
    return rows->is_search && subject->type->table ? has_any_identity(rows->b, subject, values)
                                                   : xq_entity_among(rows->b, subject, values);
}

/* The test, less its negation, of a value that is not a to-many link. */
static const xq_expr *test_value(const xq_rows *rows, const xq_expr *subject, xq_entity_role role,
                                 const xq_node *test)
{
    xq_binder *b = rows->b;
    xq_comparison comparison = XQ_EQ;
    bool is_order = xq_read_comparison(test->text, &comparison) && comparison != XQ_EQ;
    xq_list *values = xq_list_new(b->pool);

    if (xq_text_is(test->text, "IS")) {
        return xq_is_null(b, subject);
    }
    if (xq_text_is(test->text, "~")) {
        return xq_tql_search(b, subject, xq_child(test, 1));
    }
    if (is_order && subject->type->kind == XQ_ROW) {
        return xq_mismatch(b, test->text, XQ_LIST(b->pool, subject));
    }
    for (int i = 1; i < xq_count(test->children); i++) {
        xq_push(values, xq_tql_value(b, xq_child(test, i), subject->type, role));
        if (xq_failed(b->error)) {
            return NULL;
        }
    }
    return is_order ? xq_tql_compare(b, comparison, subject, xq_at(values, 0))
                    : is_one_of(rows, subject, values);
}

static bool asks_for_null(const xq_node *test)
{
    for (int i = 1; i < xq_count(test->children); i++) {
        if (xq_tql_is_null(xq_child(test, i))) {
            return true;
        }
    }
    return xq_text_is(test->text, "IS");
}

/* The test, less its negation, of a path that ends in a to-many link or a sub-query. */
static const xq_expr *test_link(xq_rows *rows, const xq_expr *row, const xq_link *link, const xq_node *test)
{
    xq_binder *b = rows->b;
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *linked = xq_from_link(b, select, row, link);
    const xq_expr *has_none;

    if (xq_text_is(test->text, "{")) {
        return exists_where(b, select,
                            xq_count(test->children) > 1 ? lower(rows, linked, xq_child(test, 1))
                                                         : xq_boolean(true));
    }
    has_none =
        asks_for_null(test) ? xq_not(b, xq_exists(b, xq_select_copy(b->pool, select))) : xq_boolean(false);
    return xq_or(b, has_none, exists_where(b, select, test_value(rows, linked, XQ_ROLE_LINK, test)));
}

/* A test, from name number `at` of its path. */
static const xq_expr *test_from(xq_rows *rows, const xq_expr *row, const xq_node *test, int at)
{
    xq_binder *b = rows->b;
    const xq_node *path = xq_child(test, 0);
    bool is_subquery = xq_text_is(test->text, "{");
    xq_entity_field field;
    const xq_link *link;
    xq_select *select;

    if (!xq_tql_find_step(b, row->type->table, path, &at, &field)) {
        return NULL;
    }
    link = field.member.link;
    if (at < xq_count(path->children)) {
        if (!link->plural) {
            return test_from(rows, xq_follow(b, row, link), test, at);
        }
        select = xq_select_new(b->pool);
        return exists_where(b, select, test_from(rows, xq_from_link(b, select, row, link), test, at));
    }
    if (is_subquery && !xq_entity_find_link(b, row->type->table, field.name, field.offset, &field)) {
        return NULL;
    }
    return with_sign(b, test,
                     is_subquery || (link && link->plural)
                         ? test_link(rows, row, link, test)
                         : test_value(rows, xq_entity_value_of(b, row, &field), field.role, test));
}

static const xq_expr *lower_junction(xq_rows *rows, const xq_expr *row, const xq_node *node)
{
    bool is_or = xq_text_is(node->text, "OR");
    xq_list *operands = xq_list_new(rows->b->pool);

    XQ_EACH (const xq_node, child, node->children) {
        xq_push(operands, lower(rows, row, child));
        if (xq_failed(rows->b->error)) {
            return NULL;
        }
    }
    if (xq_index_of(operands, xq_boolean(is_or)) >= 0) {
        return xq_boolean(is_or);
    }
    return is_or ? xq_any(rows->b, operands) : xq_all(rows->b, operands);
}

static const xq_expr *lower(xq_rows *rows, const xq_expr *row, const xq_node *node)
{
    const xq_expr *test;

    if (node->kind == XQ_NODE_INFIX) {
        return lower_junction(rows, row, node);
    }
    if (node->kind == XQ_NODE_PREFIX) {
        return xq_not(rows->b, lower(rows, row, xq_child(node, 0)));
    }
    test = xq_entity_at(rows->b, node->offset, test_from(rows, row, node, 0));
    if (!xq_rows_tolerate_missing(rows, node)) {
        return NULL;
    }
    return test ? test : xq_boolean(false);
}

static bool tests_only_entity_type(apr_pool_t *pool, const xq_node *node)
{
    if (node->kind != XQ_NODE_INFIX && node->kind != XQ_NODE_PREFIX) {
        return xq_text_is(xq_name_loose(pool, xq_child(node, 0)->text), "entitytype");
    }
    XQ_EACH (const xq_node, child, node->children) {
        if (!tests_only_entity_type(pool, child)) {
            return false;
        }
    }
    return true;
}

/* Add each of the conditions that AND joins at the top level. */
static bool narrow(xq_rows *rows, xq_entity *entity, const xq_node *node)
{
    const xq_expr *condition;

    if (node->kind == XQ_NODE_INFIX && xq_text_is(node->text, "AND")) {
        XQ_EACH (const xq_node, child, node->children) {
            if (!narrow(rows, entity, child)) {
                return false;
            }
        }
        return true;
    }
    condition = lower(rows, entity->row, node);
    if (condition == xq_boolean(false)) {
        entity->empty = true;
        entity->excluded |= rows->is_search && tests_only_entity_type(rows->b->pool, node);
    }
    return xq_where(rows->b, entity->select, condition);
}

bool xq_tql_narrow(xq_rows *rows, const xq_tql *tql)
{
    XQ_EACH (xq_entity, entity, rows->entities) {
        if (tql->condition && !narrow(rows, entity, tql->condition)) {
            return false;
        }
    }
    return xq_rows_check(rows);
}
