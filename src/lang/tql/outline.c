/* From the aggregates of a query to their outline. */
#include "lang/tql/outline.h"

#include "base/text.h"
#include "lang/entity/comparison.h"
#include "lang/entity/fault.h"
#include "lang/entity/literal.h"
#include "lang/tql/formula.h"
#include "lang/tql/syntax.h"
#include "query/literal.h"
#include "query/logic.h"

typedef struct {
    xq_rows *rows;
    xq_binder *b;
    int steps;
} builder;

static bool add_aggregates(builder *o, xq_level *level, const xq_node *list, const xq_expr *filter);

static xq_step *add_step(builder *o, xq_level *level, xq_step_kind kind, const xq_node *node,
                         const xq_expr *filter)
{
    xq_step *step = XQ_NEW(o->b->pool, xq_step);

    if (kind != XQ_STEP_CLOSE && ++o->steps > XQ_MAX_RESULTS) {
        xq_error_set(o->b->error, XQ_ERR_LIMIT, "an aggregation may name at most %d results", XQ_MAX_RESULTS);
    }
    *step = (xq_step){.kind = kind, .name = xq_child(node, 0)->text, .filter = filter};
    level->has_children |= kind == XQ_STEP_GROUPS || kind == XQ_STEP_ENTITIES;
    xq_push(level->steps, step);
    return step;
}

static xq_level *new_level(apr_pool_t *pool, const xq_expr *key)
{
    xq_level *level = XQ_NEW(pool, xq_level);

    level->key = key;
    level->steps = xq_list_new(pool);
    return level;
}

/* The value as `function` takes it. */
static const xq_expr *operand_for(xq_binder *b, const char *function, const xq_expr *value)
{
    xq_family kind = xq_family_of(value->type);
    bool picks = xq_text_is(function, "min") || xq_text_is(function, "max");

    if (xq_text_is(function, "count")) {
        return value;
    }
    if (kind == XQ_FAMILY_ANY) {
        return xq_adopt(b, value, &xq_type_numeric);
    }
    if (kind != XQ_FAMILY_NUMBER && kind != XQ_FAMILY_DURATION
        && !(picks && (kind == XQ_FAMILY_TEXT || kind == XQ_FAMILY_TIME))) {
        return xq_mismatch(b, function, XQ_LIST(b->pool, value));
    }
    return picks && !xq_type_is_opaque(value->type) ? xq_rest_key(b, value) : xq_rest_operand(b, value);
}

static bool fill_value(builder *o, xq_step *step, const xq_node *node)
{
    const xq_expr *value =
        xq_count(node->children) > 1 ? xq_tql_formula(o->rows, xq_child(node, 1)) : xq_boolean(true);

    step->function = node->text;
    step->operand = value ? xq_rest_at(o->b, node->offset, operand_for(o->b, node->text, value)) : NULL;
    if (step->operand && xq_text_is(node->text, "sum")) {
        step->zero = step->operand->type->kind == XQ_DURATION ? "00:00:00" : "0";
    }
    else if (xq_text_is(node->text, "count")) {
        step->zero = "0";
    }
    return step->operand != NULL;
}

static bool fill_entities(builder *o, xq_step *step, const xq_node *node)
{
    XQ_EACH (const xq_entity, entity, o->rows->entities) {
        if (!entity->row->type->table->identity) {
            return xq_rest_at(o->b, node->offset,
                              xq_fail(o->b->error, XQ_ERR_TYPE, "the rows of %s have no identity",
                                      entity->row->type->table->pascal));
        }
    }
    if (xq_count(node->children) > 1) {
        step->most = xq_rest_read_count(xq_child(node, 1)->text);
    }
    else {
        step->most = xq_within_cap(o->b, XQ_PAGE_SIZE);
    }
    return true;
}

static bool fill_groups(builder *o, xq_step *step, const xq_node *node)
{
    const xq_node *formula = xq_child(node, 1);
    const xq_expr *key =
        xq_rest_at(o->b, formula->offset, xq_rest_key(o->b, xq_tql_formula(o->rows, formula)));

    step->level = new_level(o->b->pool, key);
    return key && add_aggregates(o, step->level, xq_child(node, 2), NULL);
}

/* Fail if an earlier node of `list` has the name of the one at `index`. */
static bool check_name(xq_binder *b, const xq_node *list, int index)
{
    const xq_node *name = xq_child(xq_child(list, index), 0);

    for (int i = 0; i < index; i++) {
        if (strcmp(xq_child(xq_child(list, i), 0)->text, name->text) == 0) {
            return xq_rest_at(b, name->offset,
                              xq_fail_code(b->error, XQ_ERR_INPUT, XQ_CODE_DUPLICATE_NAME,
                                           "two results are called '%s'; rename one with AS", name->text));
        }
    }
    return true;
}

static bool add_facets(builder *o, xq_level *level, const xq_node *node, const xq_expr *filter)
{
    const xq_node *facets = xq_child(node, 1);

    add_step(o, level, XQ_STEP_OPEN, node, NULL);
    XQ_EACH (const xq_node, facet, facets->children) {
        const xq_expr *predicate = xq_tql_predicate(o->rows, xq_child(facet, 1));

        add_step(o, level, XQ_STEP_OPEN, facet, NULL);
        if (!predicate || !check_name(o->b, facets, facet_index)
            || !add_aggregates(o, level, xq_child(node, 2),
                               filter ? xq_and(o->b, filter, predicate) : predicate)) {
            return false;
        }
        add_step(o, level, XQ_STEP_CLOSE, facet, NULL);
    }
    add_step(o, level, XQ_STEP_CLOSE, node, NULL);
    return true;
}

static bool add_aggregate(builder *o, xq_level *level, const xq_node *node, const xq_expr *filter)
{
    switch (node->kind) {
    case XQ_TQL_FACETED:
        return add_facets(o, level, node, filter);
    case XQ_TQL_GROUP:
        return fill_groups(o, add_step(o, level, XQ_STEP_GROUPS, node, filter), node);
    case XQ_TQL_ENTITIES:
        return fill_entities(o, add_step(o, level, XQ_STEP_ENTITIES, node, filter), node);
    default:
        return fill_value(o, add_step(o, level, XQ_STEP_VALUE, node, filter), node);
    }
}

static bool add_aggregates(builder *o, xq_level *level, const xq_node *list, const xq_expr *filter)
{
    XQ_EACH (const xq_node, node, list->children) {
        if (xq_failed(o->b->error) || !add_aggregate(o, level, node, filter)
            || !check_name(o->b, list, node_index)) {
            return false;
        }
    }
    return !xq_failed(o->b->error);
}

xq_level *xq_tql_outline(xq_rows *rows, const xq_node *aggregates)
{
    xq_level *whole = new_level(rows->b->pool, NULL);

    return add_aggregates(&(builder){rows, rows->b, 0}, whole, aggregates, NULL) ? whole : NULL;
}
