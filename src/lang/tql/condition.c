/* Lowering TQL's conditions. Every test is true or false, and one that is known to be false is a constant. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/document.h"
#include "query/identity.h"
#include "query/inside.h"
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
    /* In a search, an identity that is meant for another entity must not fail the query. */
    return xq_entity_among_by(rows->b, subject, values,
                              rows->is_search && subject->type->table ? xq_has_one_of : xq_entity_in);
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
        xq_push(values, xq_is_member(subject) ? xq_tql_member_value(b, xq_child(test, i), is_order)
                                              : xq_tql_value(b, xq_child(test, i), subject->type, role));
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

/* The test, less its negation, of each row or element `item` of a select. `has_none` is the test for null,
 * and is needed only if that is asked for. */
static const xq_expr *test_each(xq_rows *rows, xq_select *select, const xq_expr *item,
                                const xq_expr *has_none, const xq_node *test)
{
    xq_binder *b = rows->b;

    if (xq_text_is(test->text, "{")) {
        return exists_where(b, select,
                            xq_count(test->children) > 1 ? lower(rows, item, xq_child(test, 1))
                                                         : xq_boolean(true));
    }
    if (xq_text_is(test->text, "IS") && !item->type->table) {
        return has_none;
    }
    return xq_or(
        b, asks_for_null(test) ? has_none : xq_boolean(false),
        exists_where(b, select,
                     item->type->table
                         ? test_value(rows, item, XQ_ROLE_LINK, test)
                         : xq_and(b, asks_for_null(test) ? xq_is_not_null(b, item) : xq_boolean(true),
                                  test_value(rows, item, XQ_ROLE_VALUE, test))));
}

static const xq_expr *test_link(xq_rows *rows, const xq_expr *row, const xq_link *link, const xq_node *test)
{
    xq_binder *b = rows->b;
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *linked = xq_from_link(b, select, row, link);
    const xq_expr *has_none =
        linked && asks_for_null(test) ? xq_not(b, xq_exists(b, xq_select_copy(b->pool, select))) : NULL;

    return linked ? test_each(rows, select, linked, has_none, test) : NULL;
}

/* The test, less its negation, of a path that goes on into a document. Any list on its way is to-many. */
static const xq_expr *test_members(xq_rows *rows, const xq_expr *document, const xq_node *test, int at)
{
    xq_binder *b = rows->b;
    xq_select *select = xq_select_new(b->pool);
    xq_list *keys = xq_list_new(b->pool);
    const xq_expr *member = xq_to_member(b, document);
    const xq_expr *has_none = NULL;
    const xq_expr *item;
    const xq_expr *passes;

    for (; at < xq_count(xq_child(test, 0)->children); at++) {
        xq_push(keys, xq_child(xq_child(test, 0), at)->text);
        member = xq_inside(b, member, xq_child(xq_child(test, 0), at)->text);
    }
    item = xq_from_elements(b, select, xq_members_along(b, document, keys), NULL);
    if (asks_for_null(test)) {
        has_none =
            xq_and(b, xq_is_null(b, member),
                   xq_not(b, exists_where(b, xq_select_copy(b->pool, select), xq_is_not_null(b, item))));
    }
    passes = test_each(rows, select, item, has_none, test);
    /* An index serves equality. The other tests are far quicker where they meet no list. */
    if (!passes || !strchr("<>~", *test->text)) {
        return passes;
    }
    return xq_if(b,
                 xq_in(b, xq_member_kind(b, member),
                       XQ_LIST(b->pool, xq_literal(b, &xq_type_text, "string"),
                               xq_literal(b, &xq_type_text, "number"))),
                 test_value(rows, member, XQ_ROLE_VALUE, test), passes);
}

/* A test of a value that is no row, from name number `at` of its path, which may be past the last. */
static const xq_expr *test_inside(xq_rows *rows, const xq_expr *value, xq_entity_role role,
                                  const xq_node *test, int at)
{
    xq_binder *b = rows->b;
    const xq_node *path = xq_child(test, 0);
    bool is_last = at == xq_count(path->children);
    bool is_subquery = xq_text_is(test->text, "{");

    if (!value) {
        return NULL;
    }
    if (value->type->element) {
        xq_select *select = xq_select_new(b->pool);
        const xq_expr *element = xq_from_elements(b, select, value, NULL);
        return is_last ? with_sign(b, test, test_each(rows, select, element, xq_is_null(b, value), test))
                       : exists_where(b, select, test_inside(rows, element, role, test, at));
    }
    if (value->type->kind == XQ_DOCUMENT && (!is_last || is_subquery)) {
        return with_sign(b, test, test_members(rows, value, test, at));
    }
    if (!is_last) {
        return test_inside(rows, xq_tql_inside(b, value, xq_child(path, at)), XQ_ROLE_VALUE, test, at + 1);
    }
    return is_subquery ? xq_fail(b->error, XQ_ERR_TYPE, "'%s' is not a link or an array", path->text)
                       : with_sign(b, test, test_value(rows, value, role, test));
}

/* A test, from name number `at` of its path. In a sub-query on an array, `row` is an element. */
static const xq_expr *test_from(xq_rows *rows, const xq_expr *row, const xq_node *test, int at)
{
    xq_binder *b = rows->b;
    const xq_node *path = xq_child(test, 0);
    bool is_subquery = xq_text_is(test->text, "{");
    xq_entity_field field;
    const xq_link *link;
    xq_select *select;

    if (!row->type->table) {
        return test_inside(rows, row, XQ_ROLE_VALUE, test, at);
    }
    if (!xq_tql_find_step(b, row->type->table, path, &at, &field)
        || (is_subquery && at == xq_count(path->children)
            && !xq_entity_find_step(b, row->type->table, field.name, field.offset, &field))) {
        return NULL;
    }
    link = field.role == XQ_ROLE_LINK ? field.member.link : NULL;
    if (!link || (at == xq_count(path->children) && !is_subquery && !link->plural)) {
        return test_inside(rows, xq_entity_value_of(b, row, &field), field.role, test, at);
    }
    if (at == xq_count(path->children)) {
        return with_sign(b, test, test_link(rows, row, link, test));
    }
    if (!link->plural) {
        return test_from(rows, xq_follow(b, row, link), test, at);
    }
    select = xq_select_new(b->pool);
    return exists_where(b, select, test_from(rows, xq_from_link(b, select, row, link), test, at));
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
