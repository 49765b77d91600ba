/*
 * Going through a collection, and through a generator's clauses.
 *
 * Each `for` adds a source to one select, and a key to its order. Where the elements are not all of one type,
 * as with `this`, the way forks: the rest of the query is lowered once for each type, and each is a branch.
 */
#include "lang/comprehension/collection.h"

#include "query/containment.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

typedef struct {
    xq_py_lowering *l;
    const xq_py_these *these; /* NULL for a collection that is no generator */
    const xq_py_scope *outer; /* the scope around the generator, with its named values */
    xq_py_visitor *visitor;
    const void *data;
    xq_list *branches;
    xq_list *conditions; /* of xq_expr: the filters that `if`s have added */
    bool has_forked;
} loop;

/* How far one branch has come. */
typedef struct {
    xq_select *select;
    const xq_py_scope *scope;
    int next;              /* among the generator's children: the clause that comes after this element */
    const xq_node *target; /* that this element goes by; it and the next may be NULL */
    const char *alias;     /* `this('name')` */
} place;

static bool follow_clauses(loop *p, place at);
static bool draw(loop *p, place at, const xq_py_value *value);

const void *xq_py_ignore(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)l;
    (void)element;
    (void)data;
    return xq_boolean(true);
}

const void *xq_py_keep(xq_py_lowering *l, const xq_py_value *element, const void *data)
{
    (void)l;
    (void)data;
    return element;
}

/* The keys of the ordering, which see its parameters and `this`, but not the generator's variables. */
static xq_list *evaluate_keys(const loop *p, const xq_py_scope *inner, const xq_py_value *element)
{
    const xq_py_these *these = p->these;
    const xq_py_scope *scope = p->outer;
    bool is_tuple = xq_child(these->generator, 0)->kind == XQ_PY_NODE_TUPLE;
    xq_list *keys = xq_list_new(p->l->pool);

    for (const xq_py_scope *at = inner; at != p->outer; at = at->outer) {
        if (at->name && strchr(at->name, '(')) {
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
    branch->scope = at.scope;
    branch->keys = p->these && p->these->lambda ? evaluate_keys(p, at.scope, element) : NULL;
    branch->result = xq_failed(error) ? NULL : p->visitor(p->l, element, p->data);
    xq_push(p->branches, branch);
    return !xq_failed(error);
}

/* Go on with an element that has been drawn. */
static bool proceed(loop *p, place at, const xq_py_value *element)
{
    xq_py_lowering *l = p->l;
    const char *const names[] = {at.alias, xq_py_lookup(l, at.scope, XQ_PY_THIS) ? NULL : XQ_PY_THIS};
    bool done;

    if (!element || !xq_py_spend(l, 1)) {
        return false;
    }
    if (at.target && !(at.scope = xq_py_bind_target(l, at.scope, at.target, element))) {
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
    p->l->keyless += row && !row->type->table->identity;
    return xq_order_by_default(p->l->b, at.select->order, row) && proceed(p, at, xq_py_scalar(p->l, row));
}

/* Start one of the ways of a fork. Its elements come after those of lower `rank`. */
static place fork_at(loop *p, place at, int rank)
{
    xq_binder *b = p->l->b;

    xq_py_spend(p->l, 1 + (apr_size_t)xq_count(at.select->order) + (apr_size_t)xq_count(at.select->filters));
    p->has_forked = true;
    at.select = xq_select_copy(b->pool, at.select);
    xq_order_by(b, at.select->order, xq_integer(b, rank), false, XQ_NULLS_LOW);
    return at;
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
    const char *variable = at.target && at.target->kind == XQ_NODE_NAME ? at.target->text : NULL;
    const xq_list *tables = xq_py_candidates(l, p->these ? p->these->generator : NULL, at.next, variable);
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

/* If there is a `model`, the elements are tuples, and become of its class. */
static bool draw_from_stream(loop *p, place at, const xq_py_value *collection, const xq_py_value *model)
{
    xq_py_lowering *l = p->l;
    xq_py_stream stream;

    if (!xq_py_open(l, collection, &stream)) {
        return false;
    }
    if (stream.may_tie && has_another_for(p, at)) {
        xq_py_count_off(l, &stream, NULL);
    }
    if (xq_count(at.select->sources) + xq_count(at.select->filters) + xq_count(at.select->order) == 0
        && !stream.may_refuse) {
        at.select = stream.select;
    }
    else {
        xq_py_nest(l, at.select, &stream);
    }
    return proceed(p, at, model ? xq_py_tuple(l, model->as, stream.element->items) : stream.element);
}

/* A variable is no literal, whatever it holds: dividing by it gives None, and no ZeroDivisionError. */
static const xq_py_value *as_variable(xq_py_lowering *l, const xq_py_value *item)
{
    return item->kind == XQ_PY_NUMBER && item->is_literal ? xq_py_scalar(l, item->expr) : item;
}

static bool draw_from_items(loop *p, place at, const xq_list *items)
{
    xq_py_lowering *l = p->l;
    const xq_py_value *element =
        xq_py_spend(l, (apr_size_t)xq_count(items)) ? xq_py_from_literals(l, at.select, items) : NULL;
    const xq_py_value *zipped =
        !element && xq_count(items) > XQ_MAX_COMBINATIONS ? xq_py_as_columns(l, items) : NULL;

    if (element || xq_failed(l->b->error)) {
        return proceed(p, at, element);
    }
    if (zipped) {
        return draw_from_stream(p, at, zipped, xq_at(items, 0));
    }
    if (xq_count(items) == 0) {
        return xq_where(l->b, at.select, xq_boolean(false)) && proceed(p, at, xq_py_none(l));
    }
    XQ_EACH (const xq_py_value, item, items) {
        if (!proceed(p, xq_count(items) > 1 ? fork_at(p, at, item_index) : at, as_variable(l, item))) {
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

static bool draw_from_array(loop *p, place at, const xq_py_value *array)
{
    xq_py_lowering *l = p->l;
    double around = l->turns;
    const xq_expr *position = NULL;
    const xq_expr *element =
        xq_from_elements(l->b, at.select, xq_py_only_after(l, at.select->filters, array->expr), &position);
    bool done;

    if ((l->turns *= xq_py_turns(array)) > XQ_MAX_TURNS) {
        return xq_fail(l->b->error, XQ_ERR_LIMIT,
                       "loops over ranges within one another may take at most %d turns", XQ_MAX_TURNS);
    }
    if (!array->is_flat) {
        /* A filter of its own leaves the column in sight, so that an index on it can serve. */
        xq_py_where(l, at.select,
                    xq_or(l->b, xq_py_is_flat(l, array), xq_is_null(l->b, xq_py_flat_array(l, array))));
    }
    done = xq_order_by(l->b, at.select->order, position, false, XQ_NULLS_LOW)
           && proceed(p, at, xq_py_scalar(l, element));
    l->turns = around;
    return done;
}

static bool draw(loop *p, place at, const xq_py_value *value)
{
    xq_binder *b = p->l->b;
    const xq_py_value *collection = value->kind == XQ_PY_NONE && value->is_literal
                                        ? NULL
                                        : xq_py_iterable(p->l, xq_py_json_holder(value));

    if (!collection) {
        return xq_fail(
            b->error, XQ_ERR_TYPE,
            "a 'for' draws from an entity, this, a to-many link or another collection, not from %s",
            xq_py_kind_name(value));
    }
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
    case XQ_PY_TUPLE:
        return draw_from_items(p, at, collection->items);
    case XQ_PY_ARRAY:
        return draw_from_array(p, at, collection);
    default:
        return draw_from_stream(p, at, collection, NULL);
    }
}

static bool follow_for(loop *p, place at, const xq_node *clause)
{
    const xq_node *source = xq_child(clause, 0);
    const xq_node *root = source;
    const xq_py_value *collection;

    while (root->kind == XQ_PY_NODE_ATTRIBUTE) {
        root = xq_child(root, 0);
    }
    at.target = xq_child(clause, 1);
    at.alias = NULL;
    if (xq_py_is_this(p->l, at.scope, root)
        && (root == source || !xq_py_lookup(p->l, at.scope, XQ_PY_THIS))) {
        at.alias = root->kind == XQ_PY_NODE_THIS ? root->text : NULL;
        if (root != source) {
            /* `for c in this.children` is `for _ in this`, and then itself again. */
            at.target = NULL;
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
    if (!xq_py_is_collection(collection)) {
        xq_error_locate(p->l->b->error, source->offset);
    }
    return false;
}

static bool follow_clauses(loop *p, place at)
{
    const xq_node *generator = p->these->generator;

    while (at.next < xq_count(generator->children)) {
        const xq_node *clause = xq_child(generator, at.next++);
        const xq_expr *condition;

        if (clause->kind == XQ_PY_NODE_FOR) {
            return follow_for(p, at, clause);
        }
        at.scope = xq_py_open_scope(p->l, at.scope);
        condition = xq_py_only_after(p->l, at.select->filters, xq_py_condition(p->l, at.scope, clause));
        condition = xq_with_joined_containment(p->l->b, at.select, condition);
        if (!xq_where(p->l->b, at.select, condition)) {
            return false;
        }
        xq_push(p->conditions, condition);
        at.scope = xq_py_settled(at.scope);
    }
    return finish_branch(p, at,
                         xq_py_evaluate(p->l, xq_py_open_scope(p->l, at.scope), xq_child(generator, 0)));
}

const xq_py_rows *xq_py_iterate(xq_py_lowering *l, const xq_py_value *collection, xq_py_visitor *visitor,
                                const void *data)
{
    loop p = {l,    collection->these,    collection->scope,    visitor,
              data, xq_list_new(l->pool), xq_list_new(l->pool), false};
    place start = {.select = xq_select_new(l->pool), .next = 1};
    xq_py_rows *rows;
    bool done;

    if (!xq_py_enter(l)) {
        return NULL;
    }
    if (p.these) {
        ((xq_py_value *)collection)->is_used = true;
        p.outer = start.scope =
            xq_py_scope_new(l, (xq_py_scope){.outer = p.outer, .values = p.these->values});
    }
    done = p.these ? follow_clauses(&p, start) : draw(&p, start, collection);
    l->nesting--;
    if ((rows = done ? xq_py_arrange(l, p.branches, p.these) : NULL) && !p.has_forked) {
        rows->scope = ((const xq_py_branch *)xq_at(p.branches, 0))->scope;
        rows->conditions = p.conditions;
    }
    return rows;
}
