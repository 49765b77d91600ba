/* From the aggregates of a query to their outline. */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"

typedef struct {
    xq_rows *rows;
    xq_binder *b;
    int entries;
} builder;

static bool add_aggregates(builder *o, xq_tql_level *level, const xq_node *list, const xq_expr *filter);

static xq_tql_entry *add_entry(builder *o, xq_tql_level *level, xq_tql_entry_kind kind, const xq_node *node,
                               const xq_expr *filter)
{
    xq_tql_entry *entry = XQ_NEW(o->b->pool, xq_tql_entry);

    if (kind != XQ_TQL_CLOSE && ++o->entries > XQ_MAX_RESULTS) {
        xq_error_set(o->b->error, XQ_ERR_LIMIT, "an aggregation may name at most %d results", XQ_MAX_RESULTS);
    }
    *entry = (xq_tql_entry){.kind = kind, .name = xq_child(node, 0)->text, .filter = filter};
    level->has_children |= kind == XQ_TQL_GROUPS || kind == XQ_TQL_LISTING;
    xq_push(level->entries, entry);
    return entry;
}

static xq_tql_level *new_level(apr_pool_t *pool, const xq_expr *key)
{
    xq_tql_level *level = XQ_NEW(pool, xq_tql_level);

    level->key = key;
    level->entries = xq_list_new(pool);
    return level;
}

/* An aggregate of what to-many links lead to is put together from its values for each row. */
static const xq_expr *by_way_of_links(xq_rows *rows, xq_tql_entry *entry, const xq_node *formula)
{
    const char *function = entry->function;

    if (xq_text_is(function, "avg")) {
        return xq_tql_average_parts(rows, formula, &entry->weight);
    }
    entry->function = xq_text_is(function, "count") ? "sum" : function;
    return xq_tql_over_linked(rows, function, formula);
}

static const xq_expr *operand_of(builder *o, xq_tql_entry *entry, const xq_node *formula)
{
    const xq_node *term = xq_tql_take_distinct(&entry->function, formula);
    const xq_expr *value = xq_tql_aggregated(o->b, entry->function, xq_tql_formula(o->rows, term));

    /* Links come second, since COUNT of an array counts the rows that have one. Distinct counts do not add
     * up. */
    if (value || term != formula || o->b->error->kind != XQ_ERR_TYPE
        || !xq_tql_leads_to_many(o->rows, formula)) {
        return value;
    }
    xq_error_clear(o->b->error);
    return by_way_of_links(o->rows, entry, formula);
}

static bool fill_value(builder *o, xq_tql_entry *entry, const xq_node *node)
{
    entry->function = node->text;
    entry->operand = xq_count(node->children) > 1
                         ? xq_entity_at(o->b, node->offset, operand_of(o, entry, xq_child(node, 1)))
                         : xq_boolean(true);
    if (entry->operand && xq_text_is(node->text, "sum")) {
        entry->zero = entry->operand->type->kind == XQ_DURATION ? "00:00:00" : "0";
    }
    else if (xq_text_is(node->text, "count")) {
        entry->zero = "0";
    }
    return entry->operand != NULL;
}

static bool fill_entities(builder *o, xq_tql_entry *entry, const xq_node *node)
{
    XQ_EACH (const xq_entity, entity, o->rows->entities) {
        if (!entity->row->type->table->identity) {
            return xq_entity_at(o->b, node->offset,
                                xq_fail(o->b->error, XQ_ERR_TYPE, "the rows of %s have no identity",
                                        entity->row->type->table->pascal));
        }
    }
    if (xq_count(node->children) > 1) {
        entry->most = xq_entity_read_count(xq_child(node, 1)->text);
    }
    else {
        entry->most = xq_within_cap(o->b, XQ_PAGE_SIZE);
    }
    return true;
}

static bool fill_groups(builder *o, xq_tql_entry *entry, const xq_node *node)
{
    const xq_node *formula = xq_child(node, 1);
    const xq_expr *key =
        xq_entity_at(o->b, formula->offset, xq_entity_key(o->b, xq_tql_formula(o->rows, formula)));

    /* A row is grouped by its identity, so it must have one. */
    if (key && key->type->kind == XQ_ROW && !xq_identity_leaves(o->b, key)) {
        return xq_entity_at(o->b, formula->offset, NULL);
    }
    entry->level = new_level(o->b->pool, key);
    entry->level->key_path = formula->kind == XQ_TQL_PATH ? formula->text : NULL;
    return key && add_aggregates(o, entry->level, xq_child(node, 2), NULL);
}

/* Fail if an earlier node of `list` has the name of the one at `index`. */
static bool check_name(xq_binder *b, const xq_node *list, int index)
{
    const xq_node *name = xq_child(xq_child(list, index), 0);

    for (int i = 0; i < index; i++) {
        if (strcmp(xq_child(xq_child(list, i), 0)->text, name->text) == 0) {
            return xq_entity_at(b, name->offset,
                                xq_fail_code(b->error, XQ_ERR_INPUT, XQ_CODE_DUPLICATE_NAME,
                                             "two results are called '%s'; rename one with AS", name->text));
        }
    }
    return true;
}

static bool add_facets(builder *o, xq_tql_level *level, const xq_node *node, const xq_expr *filter)
{
    const xq_node *facets = xq_child(node, 1);

    add_entry(o, level, XQ_TQL_OPEN, node, NULL);
    XQ_EACH (const xq_node, facet, facets->children) {
        const xq_expr *predicate = xq_tql_predicate(o->rows, xq_child(facet, 1));

        add_entry(o, level, XQ_TQL_OPEN, facet, NULL);
        if (!predicate || !check_name(o->b, facets, facet_index)
            || !add_aggregates(o, level, xq_child(node, 2),
                               filter ? xq_and(o->b, filter, predicate) : predicate)) {
            return false;
        }
        add_entry(o, level, XQ_TQL_CLOSE, facet, NULL);
    }
    add_entry(o, level, XQ_TQL_CLOSE, node, NULL);
    return true;
}

static bool add_aggregate(builder *o, xq_tql_level *level, const xq_node *node, const xq_expr *filter)
{
    switch (node->kind) {
    case XQ_TQL_FACETED:
        return add_facets(o, level, node, filter);
    case XQ_TQL_GROUP:
        return fill_groups(o, add_entry(o, level, XQ_TQL_GROUPS, node, filter), node);
    case XQ_TQL_ENTITIES:
        return fill_entities(o, add_entry(o, level, XQ_TQL_LISTING, node, filter), node);
    default:
        return fill_value(o, add_entry(o, level, XQ_TQL_VALUE, node, filter), node);
    }
}

static bool add_aggregates(builder *o, xq_tql_level *level, const xq_node *list, const xq_expr *filter)
{
    XQ_EACH (const xq_node, node, list->children) {
        if (xq_failed(o->b->error) || !add_aggregate(o, level, node, filter)
            || !check_name(o->b, list, node_index)) {
            return false;
        }
    }
    return !xq_failed(o->b->error);
}

xq_tql_level *xq_tql_outline(xq_rows *rows, const xq_node *aggregates)
{
    xq_tql_level *whole = new_level(rows->b->pool, NULL);

    return add_aggregates(&(builder){rows, rows->b, 0}, whole, aggregates, NULL) ? whole : NULL;
}
