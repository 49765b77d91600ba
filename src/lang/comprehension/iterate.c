/*
 * Going through a collection, and through a generator's clauses.
 *
 * Each `for` adds a source to one select, and a key to its order. Where the elements are not all of one type,
 * as with `this`, the way forks: the rest of the query is lowered once for each type, and each is a branch.
 */
#include "lang/comprehension/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

typedef struct {
    xq_py_lowering *l;
    const xq_py_these *these; /* NULL for a collection that is no generator */
    const xq_py_scope *outer; /* the scope around the generator, with its named values */
    xq_py_visitor *visitor;
    const void *data;
    xq_list *branches;
} loop;

/* How far one branch has come. */
typedef struct {
    xq_select *select;
    const xq_py_scope *scope;
    int next;             /* among the generator's children: the clause that comes after this element */
    const char *variable; /* that this element goes by; it and the next may be NULL */
    const char *alias;    /* `this('name')` */
} place;

static bool follow_clauses(loop *p, place at);
static bool draw(loop *p, place at, const xq_py_value *collection);

const void *xq_py_ignore(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)l;
    (void)element;
    (void)data;
    return xq_boolean(true);
}

/* The keys of the ordering, which see its parameters and `this`, but not the generator's variables. */
static xq_list *evaluate_keys(const loop *p, const xq_py_scope *inner, const xq_py_value *element)
{
    const xq_py_these *these = p->these;
    const xq_py_scope *scope = p->outer;
    bool is_tuple = xq_child(these->generator, 0)->kind == XQ_PY_NODE_TUPLE;
    xq_list *keys = xq_list_new(p->l->pool);

    for (const xq_py_scope *at = inner; at != p->outer; at = at->outer) {
        if (strchr(at->name, '(')) {
            scope = xq_py_bind(p->l, scope, at->name, xq_py_lookup(p->l, inner, at->name));
        }
    }
    for (int i = 0; i < xq_count(these->selection); i++) {
        scope = xq_py_bind(p->l, scope, xq_child(these->lambda, i)->text,
                           is_tuple ? xq_at(element->items, i) : element);
    }
    XQ_EACH (const xq_py_key, key, these->keys) {
        const xq_py_value *value = xq_py_evaluate(p->l, scope, xq_child(key->expression, 0));

        if (value && !xq_py_sort_key(p->l, value)) {
            xq_error_locate(p->l->b->error, key->expression->offset);
        }
        xq_push(keys, value);
    }
    return keys;
}

static bool finish_branch(loop *p, place at, const xq_py_value *element)
{
    xq_error *error = p->l->b->error;
    xq_py_branch *branch = XQ_NEW(p->l->pool, xq_py_branch);

    if (!element) {
        return false;
    }
    if (xq_count(p->branches) == XQ_MAX_COMBINATIONS) {
        return xq_fail(error, XQ_ERR_LIMIT, "the query has more than %d combinations of entities or kinds",
                       XQ_MAX_COMBINATIONS);
    }
    branch->select = at.select;
    branch->keys = p->these && p->these->lambda ? evaluate_keys(p, at.scope, element) : NULL;
    branch->result = xq_failed(error) ? NULL : p->visitor(p->l, element, p->data);
    xq_push(p->branches, branch);
    return !xq_failed(error);
}

/* Go on with an element that has been drawn. */
static bool proceed(loop *p, place at, const xq_py_value *element)
{
    xq_py_lowering *l = p->l;
    const char *const names[] = {at.variable, at.alias,
                                 xq_py_lookup(l, at.scope, XQ_PY_THIS) ? NULL : XQ_PY_THIS};
    bool done;

    if (!element || !xq_py_spend(l, 1)) {
        return false;
    }
    for (int i = 0; i < XQ_LENGTH(names); i++) {
        at.scope = names[i] ? xq_py_bind(l, at.scope, names[i], element) : at.scope;
    }
    l->depth++;
    done = p->these ? follow_clauses(p, at) : finish_branch(p, at, element);
    l->depth--;
    return done;
}

static bool has_another_for(const loop *p, place at)
{
    for (int i = at.next; p->these && i < xq_count(p->these->generator->children); i++) {
        if (xq_child(p->these->generator, i)->kind == XQ_PY_NODE_FOR) {
            return true;
        }
    }
    return false;
}

/* Rows with no identity may be equal, and only a number for each keeps their inner loops apart. */
static const xq_expr *from_numbered_rows(xq_binder *b, xq_select *select, const xq_table *table)
{
    xq_select *rows = xq_select_new(b->pool);
    const xq_expr *row = xq_from_table(b, rows, table);
    const xq_source *source = xq_from_selects(b, select, XQ_LIST(b->pool, rows));
    xq_list *order = xq_list_new(b->pool);

    xq_order_by_default(b, order, row);
    xq_order_by(b, select->order, xq_inner(b, source, XQ_LIST(b->pool, xq_place_in(b, order))), false,
                XQ_NULLS_LOW);
    return row;
}

/* The row is one that the select has just been given. */
static bool proceed_in_order(loop *p, place at, const xq_expr *row)
{
    return xq_order_by_default(p->l->b, at.select->order, row) && proceed(p, at, xq_py_scalar(p->l, row));
}

/* Start one of the ways of a fork. Its elements come after those of lower `rank`. */
static place fork_at(const loop *p, place at, int rank)
{
    xq_binder *b = p->l->b;

    xq_py_spend(p->l, 1 + (apr_size_t)xq_count(at.select->order) + (apr_size_t)xq_count(at.select->filters));
    at.select = xq_select_copy(b->pool, at.select);
    xq_order_by(b, at.select->order, xq_integer(b, rank), false, XQ_NULLS_LOW);
    return at;
}

static bool binds(const xq_node *node, const char *variable)
{
    XQ_EACH (const xq_node, child, node->children) {
        bool is_name =
            node->kind == XQ_PY_NODE_LAMBDA ? child->kind == XQ_NODE_NAME : child->kind == XQ_PY_NODE_FOR;

        if (is_name && strcmp(child->text, variable) == 0) {
            return true;
        }
    }
    return false;
}

/* Keep the tables with each attribute that `node` plainly takes from `variable`. Fails if none is left. */
static bool narrow(xq_py_lowering *l, xq_list *tables, const char *variable, const xq_node *node)
{
    const xq_node *owner = node->kind == XQ_PY_NODE_ATTRIBUTE ? xq_child(node, 0) : NULL;
    xq_member member;
    int kept = 0;

    if (!xq_py_spend(l, 1) || node->kind == XQ_PY_NODE_LAMBDA || binds(node, variable)) {
        return !xq_failed(l->b->error);
    }
    if (!owner || owner->kind != XQ_NODE_NAME || strcmp(owner->text, variable) != 0) {
        XQ_EACH (const xq_node, child, node->children) {
            if (!narrow(l, tables, variable, child)) {
                return false;
            }
        }
        return true;
    }
    XQ_EACH (const xq_table, table, tables) {
        if (xq_find_member(l->b, table, node->text, XQ_LOOSELY, &member)) {
            xq_set(tables, kept++, table);
        }
    }
    if ((tables->nelts = kept) == 0) {
        xq_error_set(l->b->error, XQ_ERR_UNKNOWN_FIELD, "no entity has '%s' and the other attributes of '%s'",
                     node->text, variable);
        xq_error_locate(l->b->error, node->offset);
    }
    return kept > 0;
}

/* The entities worth trying. Leaving the others out first keeps several `for`s over `this` cheap. */
static const xq_list *candidates(const loop *p, place at)
{
    xq_py_lowering *l = p->l;
    const xq_node *generator = p->these ? p->these->generator : NULL;
    xq_list *tables;

    l->entities = l->entities ? l->entities : xq_searchable_tables(l->b);
    tables = xq_list_copy(l->pool, l->entities);
    if (!generator || !at.variable) {
        return tables;
    }
    for (int i = at.next; i < xq_count(generator->children); i++) {
        const xq_node *clause = xq_child(generator, i);

        if (!narrow(l, tables, at.variable, clause)) {
            return NULL;
        }
        if (clause->kind == XQ_PY_NODE_FOR && strcmp(clause->text, at.variable) == 0) {
            return tables;
        }
    }
    return narrow(l, tables, at.variable, xq_child(generator, 0)) ? tables : NULL;
}

/* Fail because no entity suits. `reason` is what was wrong with the one that came nearest. */
static bool none_suits(xq_py_lowering *l, const xq_error *reason, bool has_attributes)
{
    if (reason->kind == XQ_ERR_VALUE) {
        *l->b->error = *reason;
        return false;
    }
    xq_error_set(l->b->error, has_attributes ? XQ_ERR_TYPE : XQ_ERR_UNKNOWN_FIELD,
                 "no entity suits 'this': %s",
                 xq_failed(reason) ? reason->message : "there is none with an identity");
    xq_error_locate(l->b->error, xq_failed(reason) ? reason->offset : -1);
    return false;
}

/* Whether an error may be only this entity's. A string that is no date still suits a text column of that
 * name. */
static bool may_suit_another(const xq_error *error)
{
    return error->kind == XQ_ERR_TYPE || error->kind == XQ_ERR_UNKNOWN_FIELD
           || error->kind == XQ_ERR_AMBIGUOUS
           || (error->kind == XQ_ERR_VALUE && error->code != XQ_CODE_DIVISION_BY_ZERO);
}

static bool draw_from_entities(loop *p, place at)
{
    xq_py_lowering *l = p->l;
    xq_error *error = l->b->error;
    const xq_list *tables = candidates(p, at);
    int before = xq_count(p->branches);
    xq_error reason = {.kind = XQ_OK};
    bool has_attributes = false;

    XQ_EACH (const xq_table, table, tables) {
        int branches = xq_count(p->branches);
        int generators = xq_count(l->generators);
        place way = fork_at(p, at, table_index);
        const xq_expr *row = xq_from_table(l->b, way.select, table);

        if (proceed_in_order(p, way, row)) {
            continue;
        }
        if (!may_suit_another(error)) {
            return false;
        }
        if (error->kind == XQ_ERR_VALUE && reason.kind != XQ_ERR_VALUE) {
            has_attributes = true;
            reason = *error;
        }
        if (!has_attributes && (l->lacking != row || error->offset > reason.offset || !xq_failed(&reason))) {
            has_attributes = l->lacking != row;
            reason = *error;
        }
        p->branches->nelts = branches;
        l->generators->nelts = generators;
        xq_error_clear(error);
    }
    return tables && (xq_count(p->branches) > before || none_suits(l, &reason, has_attributes));
}

/* The items' expressions, if one array can hold them all; else NULL. */
static xq_list *of_one_type(xq_py_lowering *l, const xq_list *items)
{
    /* Integers among decimals behave the same but for is_instance and str, which is worth a few branches. */
    bool numbers_mix = xq_count(items) > XQ_MAX_NESTING;
    xq_list *exprs = xq_list_new(l->pool);
    const xq_type *type = NULL;

    XQ_EACH (const xq_py_value, item, items) {
        const xq_type *next = item->kind < XQ_PY_DOCUMENT ? item->expr->type : NULL;

        if (!next
            || (type && next->kind != XQ_UNTYPED && next->kind != type->kind
                && !(numbers_mix && xq_type_is_number(next) && xq_type_is_number(type)))) {
            return NULL;
        }
        type = next->kind == XQ_UNTYPED ? type : next;
        xq_push(exprs, item->expr);
    }
    return type ? exprs : NULL;
}

/* A variable is no literal, whatever it holds: dividing by it gives None, and no ZeroDivisionError. */
static const xq_py_value *as_variable(xq_py_lowering *l, const xq_py_value *item)
{
    return item->kind == XQ_PY_NUMBER ? xq_py_scalar(l, item->expr) : item;
}

static bool draw_from_items(loop *p, place at, const xq_list *items)
{
    xq_py_lowering *l = p->l;
    xq_list *exprs = xq_py_spend(l, (apr_size_t)xq_count(items)) ? of_one_type(l, items) : NULL;

    if (exprs) {
        return proceed(p, at, xq_py_scalar(l, xq_py_from_list(l, at.select, exprs)));
    }
    if (xq_count(items) == 0) {
        return xq_where(l->b, at.select, xq_boolean(false)) && proceed(p, at, xq_py_none(l));
    }
    XQ_EACH (const xq_py_value, item, items) {
        if (!proceed(p, fork_at(p, at, item_index), as_variable(l, item))) {
            return false;
        }
    }
    return true;
}

static bool draw_from_choice(loop *p, place at, const xq_py_value *choice)
{
    xq_binder *b = p->l->b;
    const xq_expr *unchosen = xq_boolean(true);

    XQ_EACH (const xq_py_value, item, choice->items) {
        const xq_expr *condition = item_index < xq_count(choice->conditions)
                                       ? xq_definite(b, xq_at(choice->conditions, item_index))
                                       : xq_boolean(true);
        place way = fork_at(p, at, item_index);

        if (!xq_where(b, way.select, xq_and(b, unchosen, condition))
            || (item->kind != XQ_PY_NONE && !draw(p, way, item))) {
            return false;
        }
        unchosen = xq_and(b, unchosen, xq_not(b, condition));
    }
    return true;
}

static bool are_literals(const xq_list *items)
{
    XQ_EACH (const xq_py_value, item, items) {
        if (!item->is_literal) {
            return false;
        }
    }
    return true;
}

static bool draw(loop *p, place at, const xq_py_value *collection)
{
    xq_binder *b = p->l->b;
    const xq_expr *position = NULL;
    const xq_expr *part;

    switch (collection->kind) {
    case XQ_PY_ENTITY:
        if (!collection->table->identity && has_another_for(p, at)) {
            return proceed(p, at, xq_py_scalar(p->l, from_numbered_rows(b, at.select, collection->table)));
        }
        return proceed_in_order(p, at, xq_from_table(b, at.select, collection->table));
    case XQ_PY_LINK:
        return proceed_in_order(p, at, xq_from_link(b, at.select, collection->expr, collection->link));
    case XQ_PY_EVERYTHING:
        return draw_from_entities(p, at);
    case XQ_PY_EITHER:
        return draw_from_choice(p, at, collection);
    default:
        break;
    }
    if (collection->kind == XQ_PY_TUPLE && are_literals(collection->items)) {
        return draw_from_items(p, at, collection->items);
    }
    if (collection->kind != XQ_PY_PARTS || p->these) {
        return xq_fail(
            b->error, XQ_ERR_TYPE,
            "a 'for' draws from an entity, this, a to-many link or a list of literals, not from %s",
            collection->kind == XQ_PY_TUPLE ? "a computed list" : xq_py_kind_name(collection));
    }
    part = xq_from_array(b, at.select, collection->expr, &position);
    return xq_order_by(b, at.select->order, position, false, XQ_NULLS_LOW)
           && proceed(p, at, xq_py_scalar(p->l, part));
}

static bool follow_for(loop *p, place at, const xq_node *clause)
{
    const xq_node *source = xq_child(clause, 0);
    const xq_node *root = source;
    const xq_py_value *collection;

    while (root->kind == XQ_PY_NODE_ATTRIBUTE) {
        root = xq_child(root, 0);
    }
    at.variable = clause->text;
    at.alias = NULL;
    if (xq_py_is_this(p->l, at.scope, root)
        && (root == source || !xq_py_lookup(p->l, at.scope, XQ_PY_THIS))) {
        at.alias = root->kind == XQ_PY_NODE_THIS ? root->text : NULL;
        if (root != source) {
            /* `for c in this.children` is `for _ in this`, and then itself again. */
            at.variable = NULL;
            at.next--;
        }
        return draw_from_entities(p, at);
    }
    if (!(collection = xq_py_evaluate(p->l, at.scope, source))) {
        return false;
    }
    if (draw(p, at, collection)) {
        return true;
    }
    /* Only a refusal of the collection itself is the source's fault. */
    if (!xq_py_is_collection(collection) || collection->kind == XQ_PY_GENERATOR) {
        xq_error_locate(p->l->b->error, source->offset);
    }
    return false;
}

static bool follow_clauses(loop *p, place at)
{
    const xq_node *generator = p->these->generator;

    while (at.next < xq_count(generator->children)) {
        const xq_node *clause = xq_child(generator, at.next++);

        if (clause->kind == XQ_PY_NODE_FOR) {
            return follow_for(p, at, clause);
        }
        if (!xq_where(p->l->b, at.select, xq_py_truth(p->l, xq_py_evaluate(p->l, at.scope, clause)))) {
            return false;
        }
    }
    return finish_branch(p, at, xq_py_evaluate(p->l, at.scope, xq_child(generator, 0)));
}

const xq_py_rows *xq_py_iterate(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                                const void *data)
{
    loop p = {l, collection->these, collection->scope, visitor, data, xq_list_new(l->pool)};
    place start = {.select = xq_select_new(l->pool), .next = 1};

    if (p.these) {
        ((xq_py_value *)collection)->is_used = true;
        p.outer = start.scope = apr_pmemdup(
            l->pool, &(xq_py_scope){.outer = p.outer, .values = p.these->values}, sizeof *p.outer);
    }
    return (p.these ? follow_clauses(&p, start) : draw(&p, start, collection))
               ? xq_py_arrange(l, p.branches, p.these)
               : NULL;
}
