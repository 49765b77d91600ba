/* Projections: one row for each distinct value of a kernel, and the way back to the rows that have it. */
#include "lang/port/expression.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

/* The rows that are projected. */
typedef struct {
    xq_port_term term;
    xq_select *select;
    const xq_node *selector; /* the kernel, as a set */
    xq_list *kernel;         /* its values */
} seed;

static const xq_node *as_set(apr_pool_t *pool, const xq_node *node)
{
    xq_node set = {.kind = XQ_HTSQL_SET, .text = "", .children = XQ_LIST(pool, node)};

    return node->kind == XQ_HTSQL_SET ? node : apr_pmemdup(pool, &set, sizeof set);
}

static bool lower_seed(xq_port_scope scope, const xq_node *node, seed *s)
{
    xq_binder *b = scope.lowering->b;
    bool is_call = node->kind == XQ_NODE_CALL;

    if (is_call && xq_count(node->children) != 1) {
        xq_error_set(b->error, XQ_ERR_TYPE, "Cannot apply '%s' to anything but one operand", node->text);
        return false;
    }
    if (!(s->select = xq_port_gather(scope, xq_child(node, 0), node->text, &s->term))) {
        return false;
    }
    s->selector = is_call ? s->term.selector : as_set(b->pool, xq_child(node, 1));
    if (!s->selector || !s->selector->children) {
        xq_error_set(b->error, XQ_ERR_TYPE, "Cannot apply '%s' without values to tell apart, as in %s",
                     node->text, is_call ? "distinct(rows{a, b})" : "rows^{a, b}");
        return false;
    }
    s->kernel = xq_port_lower_elements(s->term.scope, s->selector);
    XQ_EACH (const xq_expr, value, s->kernel) {
        xq_set(s->kernel, value_index, xq_adopt(b, value, &xq_type_text));
        if (value->type->kind != XQ_UNTYPED && !value->type->ordered) {
            xq_mismatch(b, node->text, XQ_LIST(b->pool, value));
        }
    }
    return s->kernel && !xq_failed(b->error);
}

/* Group the seed, less the rows with a null in their kernel; and add the groups to `select`. */
static const xq_expr *group(xq_binder *b, const seed *s, xq_select *select)
{
    xq_select *groups = xq_select_new(b->pool);
    const xq_source *source = xq_from_selects(b, groups, XQ_LIST(b->pool, s->select));
    xq_list *names = xq_list_new(b->pool);
    xq_list *keys = xq_list_new(b->pool);

    apr_array_clear(s->select->order);
    XQ_EACH (const xq_expr, value, s->kernel) {
        const char *tag = xq_htsql_tag(xq_at(s->selector->children, value_index));
        const xq_expr *key = xq_inner(b, source, XQ_LIST(b->pool, value));

        if (!key || !xq_where(b, s->select, xq_is_not_null(b, value))) {
            return NULL;
        }
        apr_array_cat(groups->groups, key->type->kind == XQ_ROW ? key->args : XQ_LIST(b->pool, key));
        xq_push(names, tag ? tag : apr_itoa(b->pool, value_index + 1));
        xq_push(keys, key);
    }
    return xq_derive(b, select, groups, "a projection", names, keys);
}

/* The complement is `^`, and also has the name of the seed unless the kernel has that. */
static void name_complement(xq_port_path_step *step)
{
    xq_binder *b = step->from.lowering->b;
    const char *tag = xq_htsql_tag(xq_child(step->node, 0));
    xq_port_definition complement = {
        .kind = XQ_DEFINED_COMPLEMENT, .name = "^", .node = step->node, .scope = step->from};
    xq_member member;

    step->attributes = NULL;
    xq_port_add_definition(b, &step->attributes, complement);
    if (tag && !xq_port_find_member(b, step->row->type->table, tag, &member)) {
        complement.name = xq_name_label(b->pool, tag);
        xq_port_add_definition(b, &step->attributes, complement);
    }
}

bool xq_port_project(xq_port_scope scope, const xq_node *node, xq_port_term *result)
{
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = xq_port_step_new(scope, node);
    xq_list *order = xq_list_new(b->pool);
    seed s;

    if (!lower_seed(scope, node, &s) || !(step->row = group(b, &s, step->own))) {
        return false;
    }
    XQ_EACH (const xq_expr, key, step->row->args) {
        xq_order_by(b, order, key, false, XQ_NULLS_LOW);
    }
    step->ties = order;
    name_complement(step);
    result->selector = NULL;
    return xq_port_take_step(step, "a projection", result);
}

bool xq_port_complement(xq_port_scope scope, const xq_port_definition *complement, xq_port_term *result)
{
    static const xq_node sign = {.kind = XQ_HTSQL_COMPLEMENT, .text = "^"};
    xq_binder *b = scope.lowering->b;
    xq_port_path_step *step = xq_port_step_new(scope, &sign);
    seed s;

    if (!lower_seed(complement->scope, complement->node, &s)) {
        return false;
    }
    XQ_EACH (const xq_column, column, scope.row->type->table->columns) {
        xq_where(b, s.select,
                 xq_compare(b, XQ_EQ, xq_at(s.kernel, column_index), xq_column_of(b, scope.row, column)));
    }
    step->own = xq_select_copy(b->pool, s.select);
    apr_array_clear(step->own->order);
    step->row = s.term.scope.row;
    step->attributes = s.term.scope.attributes;
    step->ties = s.select->order;
    result->selector = NULL;
    return xq_port_take_step(step, complement->name, result);
}
