/*
 * Grouping. Python has no GROUP BY, so people write
 *
 *     (c, sum(x.n for x in T if x.c == c)) for c in sorted({x.c for x in T})
 *
 * which goes through T once for each c. Here the set is a GROUP BY, and an inner generator that has the same
 * loops as the set's, and picks the rows of the current element, becomes an aggregate in that same select.
 * Any other inner generator stays a sub-query, which is slower and means the same.
 */
#include "lang/comprehension/collection.h"

#include "base/text.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

/* The rows of a group, as an inner generator is matched against them. */
typedef struct {
    xq_py_lowering *l;
    xq_py_group *group;
    const xq_py_scope *scope; /* with its variables bound to the set's rows */
    xq_list *covered;         /* of xq_node: the parts of the set's element that it has asked to be equal */
    xq_list *conditions;      /* of xq_node: all that it asks */
    xq_list *filters;         /* of xq_expr: those but for the equalities */
} matching;

static bool is_and(const xq_node *node)
{
    return node->kind == XQ_NODE_INFIX && strcmp(node->text, "and") == 0;
}

static void add_conjuncts(xq_list *conjuncts, const xq_node *condition)
{
    XQ_EACH (const xq_node, operand, is_and(condition) ? condition->children : NULL) {
        add_conjuncts(conjuncts, operand);
    }
    if (!is_and(condition)) {
        xq_push(conjuncts, condition);
    }
}

/* A generator's `for`s, or else the conditions that its `if`s join by `and`. */
static xq_list *clauses_of(apr_pool_t *pool, const xq_py_value *generator, bool loops)
{
    xq_list *clauses = xq_list_new(pool);

    XQ_EACH (const xq_node, clause, generator->these->generator->children) {
        if (clause_index > 0 && (clause->kind == XQ_PY_NODE_FOR) == loops) {
            add_conjuncts(clauses, clause);
        }
    }
    return clauses;
}

static bool is_simple_generator(const xq_py_value *collection)
{
    const xq_py_these *these = collection->these;

    return collection->kind == XQ_PY_GENERATOR && !these->lambda && !these->partition && !these->values;
}

/* Whether a generator has one branch, and each loop gives one new name, so that its last scope has them all.
 */
static bool has_simple_loops(xq_py_lowering *l, const xq_py_value *generator, const xq_py_rows *rows)
{
    xq_list *names = xq_list_new(l->pool);

    XQ_EACH (const xq_node, clause, clauses_of(l->pool, generator, true)) {
        if (xq_child(clause, 1)->kind != XQ_NODE_NAME || xq_index_of_text(names, clause->text) >= 0
            || xq_py_is_bound(l, generator->scope, clause->text)
            || !xq_py_spend(l, (apr_size_t)clause_index)) {
            return false;
        }
        xq_push(names, clause->text);
    }
    return rows->scope != NULL;
}

static const xq_py_value *group_by_part(xq_py_lowering *l, xq_py_group *group, const xq_py_value *part,
                                        const xq_node *node)
{
    /* An enum is grouped as it is stored, and only sorted as a string. */
    const xq_expr *value = part->expr->type->kind == XQ_ENUM ? part->expr : xq_py_sort_key(l, part);
    const xq_expr *key = xq_inner(l->b, group->ungrouped, XQ_LIST(l->pool, value));
    xq_select *grouping = xq_at(group->grouped->branches, 0);
    xq_py_value *shared = xq_py_scalar(l, xq_inner(l->b, group->grouped, XQ_LIST(l->pool, key)));

    xq_push(grouping->groups, key);
    if (shared && node) {
        shared->group = group;
        shared->grouped_by = node;
    }
    return shared;
}

bool xq_py_group_by(xq_py_lowering *l, const xq_py_value *collection, const xq_py_rows *rows,
                    xq_py_stream *stream)
{
    xq_py_group *group = XQ_NEW(l->pool, xq_py_group);
    xq_select *grouping = xq_select_new(l->pool);
    const xq_py_value *element = stream->element;
    const xq_node *selected = is_simple_generator(collection) && has_simple_loops(l, collection, rows)
                                  ? xq_child(collection->these->generator, 0)
                                  : NULL;

    *group = (xq_py_group){.generator = collection,
                           .scope = rows->scope,
                           .rows = stream->select,
                           .conditions = rows->conditions,
                           .may_refuse = stream->may_refuse,
                           .kept = xq_select_new(l->pool)};
    apr_array_clear(group->rows->order);
    group->ungrouped = xq_from_selects(l->b, grouping, XQ_LIST(l->pool, group->rows));
    group->grouped = xq_from_selects(l->b, group->kept, XQ_LIST(l->pool, grouping));
    *stream = (xq_py_stream){.select = xq_select_new(l->pool)};
    xq_from_selects(l->b, stream->select, XQ_LIST(l->pool, group->kept));
    if (element->kind == XQ_PY_TUPLE) {
        xq_list *parts = xq_list_new(l->pool);
        xq_py_value *tuple;

        selected = selected && selected->kind == XQ_PY_NODE_TUPLE ? selected : NULL;
        XQ_EACH (const xq_py_value, part, element->items) {
            xq_push(parts, group_by_part(l, group, part, selected ? xq_child(selected, part_index) : NULL));
        }
        if ((stream->element = tuple = xq_py_tuple(l, element->as, parts)) && selected) {
            tuple->group = group;
            tuple->grouped_by = selected;
        }
    }
    else {
        stream->element = group_by_part(l, group, element, selected);
    }
    return xq_py_sort(l, stream, stream->element, false);
}

static bool is_same_name(const matching *m, const xq_node *own, const xq_node *other)
{
    const xq_py_scope *scope = m->group->scope;
    const xq_py_value *value = xq_py_lookup(m->l, scope, own->text);

    if (xq_py_is_this(m->l, scope, own) || value != xq_py_lookup(m->l, m->scope, other->text)) {
        return false;
    }
    return value
           || (strcmp(own->text, other->text) == 0
               && xq_py_named_value(scope, own->text) == xq_py_named_value(m->scope, own->text));
}

/* Whether a node of the set's generator means the same as one of the inner generator. */
static bool is_same(const matching *m, const xq_node *own, const xq_node *other)
{
    if (!xq_py_spend(m->l, 1) || own->kind != other->kind
        || xq_count(own->children) != xq_count(other->children)) {
        return false;
    }
    switch (own->kind) {
    case XQ_NODE_NAME:
        return is_same_name(m, own, other);
    case XQ_PY_NODE_FOR:
        /* A variable that hides another would be taken for it. */
        if (xq_child(own, 1)->kind != XQ_NODE_NAME || xq_py_is_bound(m->l, m->group->scope, own->text)
            || xq_py_is_bound(m->l, m->scope, own->text)) {
            return false;
        }
        break;
    case XQ_PY_NODE_THIS:
    case XQ_PY_NODE_LAMBDA:
    case XQ_PY_NODE_ASSIGNMENT:
        return false;
    default:
        break;
    }
    XQ_EACH (const xq_node, child, own->children) {
        if (!is_same(m, child, xq_child(other, child_index))) {
            return false;
        }
    }
    return strcmp(own->text, other->text) == 0 && !xq_py_is_call(own, "these");
}

/* The element of a set, or the part of one, that `c` or `c[0]` stands for; or NULL. */
static const xq_py_value *grouped_value(xq_py_lowering *l, const xq_py_scope *scope, const xq_node *node)
{
    bool is_item = node->kind == XQ_PY_NODE_SUBSCRIPT && xq_count(node->children) == 2
                   && xq_child(node, 1)->kind == XQ_NODE_NUMBER;
    const xq_node *name = is_item ? xq_child(node, 0) : node;
    const xq_py_value *value = name->kind == XQ_NODE_NAME ? xq_py_lookup(l, scope, name->text) : NULL;

    if (value && value->group && is_item) {
        value = value->kind == XQ_PY_TUPLE ? xq_py_evaluate(l, scope, node) : NULL;
    }
    return value && value->group ? value : NULL;
}

static bool is_equality(const xq_node *node)
{
    return node->kind == XQ_NODE_INFIX && strcmp(node->text, "==") == 0;
}

static bool are_like_tuples(const xq_node *left, const xq_node *right)
{
    return left->kind == XQ_PY_NODE_TUPLE && right->kind == XQ_PY_NODE_TUPLE
           && strcmp(left->text, right->text) == 0 && xq_count(left->children) == xq_count(right->children)
           && xq_count(left->children) > 0;
}

/* The group of the first element of a set that a generator tests for equality. */
static xq_py_group *group_named_by(xq_py_lowering *l, const xq_py_value *generator)
{
    XQ_EACH (const xq_node, condition, clauses_of(l->pool, generator, false)) {
        XQ_EACH (const xq_node, side, is_equality(condition) ? condition->children : NULL) {
            const xq_py_value *value =
                grouped_value(l, generator->scope, are_like_tuples(side, side) ? xq_child(side, 0) : side);

            if (value) {
                return value->group;
            }
        }
    }
    return NULL;
}

/* Whether `key == element` holds of all the group's rows. If so, what it tests is added to `covered`. */
static bool is_key_test(const matching *m, const xq_node *key, const xq_node *element, xq_list *covered)
{
    const xq_py_value *value;

    if (are_like_tuples(key, element)) {
        XQ_EACH (const xq_node, part, key->children) {
            if (!is_key_test(m, part, xq_child(element, part_index), covered)) {
                return false;
            }
        }
        return true;
    }
    value = grouped_value(m->l, m->scope, element);
    if (!value || value->group != m->group || !is_same(m, value->grouped_by, key)) {
        return false;
    }
    apr_array_cat(covered, value->kind == XQ_PY_TUPLE ? value->grouped_by->children
                                                      : XQ_LIST(m->l->pool, value->grouped_by));
    return true;
}

static bool match_condition(matching *m, const xq_node *condition)
{
    xq_py_lowering *l = m->l;
    bool had_escaped = m->group->has_escaped;

    for (int side = 0; side < 2 && is_equality(condition); side++) {
        xq_list *covered = xq_list_new(l->pool);
        bool is_test = is_key_test(m, xq_child(condition, side), xq_child(condition, 1 - side), covered);

        m->group->has_escaped = had_escaped;
        if (is_test) {
            apr_array_cat(m->covered, covered);
            return true;
        }
    }
    xq_push(m->filters,
            xq_py_only_after(l, m->filters, xq_py_truth(l, xq_py_evaluate(l, m->scope, condition))));
    return !xq_failed(l->b->error);
}

/* Bind the inner generator's variables to the set's rows, if it has the same loops. */
static bool match_loops(matching *m, const xq_py_value *generator)
{
    xq_py_lowering *l = m->l;
    const xq_list *own = clauses_of(l->pool, m->group->generator, true);
    const xq_list *loops = clauses_of(l->pool, generator, true);

    XQ_EACH (const xq_node, loop, xq_count(own) == xq_count(loops) ? loops : NULL) {
        const xq_node *model = xq_at(own, loop_index);

        /* The conditions are read after all the loops, so no later variable may hide a name from one. */
        if (xq_child(loop, 1)->kind != XQ_NODE_NAME
            || (loop_index > 0 && xq_py_is_bound(l, m->scope, loop->text))
            || !is_same(m, xq_child(model, 0), xq_child(loop, 0))) {
            return false;
        }
        m->scope = xq_py_bind(l, m->scope, loop->text, xq_py_lookup(l, m->group->scope, model->text));
    }
    return xq_count(own) == xq_count(loops);
}

static bool covers_element(const matching *m)
{
    const xq_node *selected = xq_child(m->group->generator->these->generator, 0);

    XQ_EACH (const xq_node, part,
             selected->kind == XQ_PY_NODE_TUPLE ? selected->children : XQ_LIST(m->l->pool, selected)) {
        if (xq_index_of(m->covered, part) < 0) {
            return false;
        }
    }
    return true;
}

/* Whether the inner generator repeats each of the set's conditions, and so needs no row that those drop. */
static bool repeats_conditions(const matching *m)
{
    XQ_EACH (const xq_node, own, clauses_of(m->l->pool, m->group->generator, false)) {
        bool is_repeated = false;

        XQ_EACH (const xq_node, condition, m->conditions) {
            is_repeated = is_repeated || is_same(m, own, condition);
        }
        if (!is_repeated) {
            return false;
        }
    }
    return true;
}

/* Group all the rows, and keep the groups in which one passes the set's conditions. */
static void widen(xq_py_lowering *l, xq_py_group *group)
{
    xq_list *joins = xq_list_new(l->pool);

    XQ_EACH (const xq_expr, filter, group->rows->filters) {
        if (xq_index_of(group->conditions, filter) < 0) {
            xq_push(joins, filter);
        }
    }
    xq_where(
        l->b, group->kept,
        xq_py_aggregate_members(l, &(xq_py_members){.group = group}, "max", xq_all(l->b, group->conditions)));
    group->rows->filters = joins;
    group->conditions = NULL;
}

static bool match(matching *m, const xq_py_value *generator)
{
    if (!match_loops(m, generator)) {
        return false;
    }
    XQ_EACH (const xq_node, condition, m->conditions) {
        if (!match_condition(m, condition)) {
            return false;
        }
    }
    return covers_element(m);
}

bool xq_py_find_members(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                        const void *data, xq_py_members *members)
{
    xq_py_group *group = is_simple_generator(collection) ? group_named_by(l, collection) : NULL;
    int generators = xq_count(l->generators);
    int refusals = l->refusals;
    const xq_py_value *element;
    matching m;

    /* Within one of its own aggregates a group is not yet there to be used. */
    if (!group || group->is_busy) {
        return false;
    }
    m = (matching){.l = l,
                   .group = group,
                   .scope = xq_py_scope_new(l, (xq_py_scope){.outer = collection->scope, .group = group}),
                   .covered = xq_list_new(l->pool),
                   .conditions = clauses_of(l->pool, collection, false),
                   .filters = xq_list_new(l->pool)};
    group->has_escaped = false;
    group->is_busy = true;
    element =
        match(&m, collection) ? xq_py_evaluate(l, m.scope, xq_child(collection->these->generator, 0)) : NULL;
    *members = (xq_py_members){group, NULL, element ? visitor(l, element, data) : NULL};
    group->is_busy = false;
    /* An aggregate is computed for every group, so it may not be one that some group could fail. */
    if (!members->result || group->has_escaped || l->refusals > refusals) {
        if (l->b->error->kind != XQ_ERR_LIMIT) {
            xq_error_clear(l->b->error);
        }
        l->generators->nelts = generators;
        return false;
    }
    if (xq_count(group->conditions) > 0 && !repeats_conditions(&m)) {
        if (group->may_refuse) {
            return false;
        }
        widen(l, group);
    }
    members->filter = xq_count(m.filters) > 0 ? xq_all(l->b, m.filters) : NULL;
    ((xq_py_value *)collection)->is_used = true;
    return true;
}

const xq_expr *xq_py_aggregate_members(xq_py_lowering *l, const xq_py_members *members, const char *name,
                                       const xq_expr *value)
{
    const xq_source *rows = members->group->ungrouped;
    const xq_expr *filter = members->filter ? xq_inner(l->b, rows, XQ_LIST(l->pool, members->filter)) : NULL;

    value = value == xq_boolean(true) && strcmp(name, "count") == 0
                ? value
                : xq_inner(l->b, rows, XQ_LIST(l->pool, value));
    return xq_inner(l->b, members->group->grouped, XQ_LIST(l->pool, xq_aggregate(l->b, name, value, filter)));
}
