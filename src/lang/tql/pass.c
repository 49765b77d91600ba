/*
 * One statement for a whole aggregation.
 *
 * A pass is a chain of nested GROUP BYs, and one pass over the rows: it groups by all their keys at once,
 * or numbers the entities under them. The values of the outer levels ride on the first pass that sees all
 * their rows, as window functions over its groups. The statement is the union of the passes, in the answer's
 * order.
 */
#include "lang/tql/internal.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

typedef struct {
    xq_rows *rows;
    xq_binder *b;
    xq_tql_level *whole;
    xq_list *selects;      /* one for each pass */
    xq_tql_cell place;     /* of an entity in its list */
    xq_tql_cell *entities; /* for each entity that is present, its row */
    const xq_source *source;
    xq_select *select;
    xq_field *tuple;
} builder;

/* Give a cell its value in the pass that is being made. */
static void fill(const builder *w, xq_tql_cell *cell, const xq_expr *value)
{
    cell->values = cell->values ? cell->values : xq_list_new(w->b->pool);
    while (xq_count(cell->values) < xq_count(w->selects)) {
        xq_push(cell->values, NULL);
    }
    xq_push(cell->values, value);
}

/* The level that the first `depth` entries of a path lead to. */
static xq_tql_level *level_at(const builder *w, const xq_list *path, int depth)
{
    return depth == 0 ? w->whole : ((const xq_tql_entry *)xq_at(path, depth - 1))->level;
}

/* A key as plain values, to group or partition by. */
static void add_key(xq_binder *b, xq_list *keys, const xq_expr *key)
{
    apr_array_cat(keys, key->type->kind == XQ_ROW ? xq_identity_leaves(b, key) : XQ_LIST(b->pool, key));
}

/* A select from the rows that pass a path's facets, with the cells of its `depth` levels filled in. */
static xq_select *open_pass(builder *w, const xq_list *path, int depth, xq_select *rows, xq_list *keys)
{
    xq_binder *b = w->b;
    xq_select *select = xq_select_new(b->pool);
    const xq_source *source = xq_from_selects(b, select, XQ_LIST(b->pool, rows));

    for (int i = 0; i <= depth; i++) {
        xq_tql_level *level = level_at(w, path, i);
        const xq_tql_entry *next = i < xq_count(path) ? xq_at(path, i) : NULL;

        if (level->key) {
            xq_push(keys, xq_inner(b, source, XQ_LIST(b->pool, level->key)));
            fill(w, &level->label, xq_at(keys, i - 1));
        }
        if (next && next->filter) {
            xq_where(b, rows, next->filter);
        }
        if (level->only_position < 0) {
            fill(w, &level->position, xq_integer(b, xq_index_of(level->entries, next) + 1));
        }
    }
    return select;
}

/* An aggregate of `operand` for an entry; with a `partition`, put together from the groups that share it. */
static const xq_expr *part_of(xq_binder *b, const xq_tql_entry *entry, const char *function,
                              const xq_expr *operand, const xq_list *partition)
{
    const xq_expr *value = xq_aggregate(b, function, operand, entry->filter);

    return partition
               ? xq_aggregate_within(b, xq_text_is(function, "count") ? "sum" : function, value, partition)
               : value;
}

/* An entry's value. That of an outer level has a `partition`. */
static const xq_expr *value_of(xq_binder *b, const xq_tql_entry *entry, const xq_list *partition)
{
    const xq_expr *count;

    if (!xq_text_is(entry->function, "avg") || (!partition && !entry->weight)) {
        return part_of(b, entry, entry->function, entry->operand, partition);
    }
    count = entry->weight ? part_of(b, entry, "sum", entry->weight, partition)
                          : part_of(b, entry, "count", entry->operand, partition);
    if (entry->weight) {
        count = xq_if(b, xq_compare(b, XQ_GT, count, xq_integer(b, 0)), count, xq_null(b, count->type));
    }
    return xq_entity_call(b, "divide", "AVG",
                          XQ_LIST(b->pool, part_of(b, entry, "sum", entry->operand, partition), count));
}

/* The pass that groups by a path's keys, and has the values of its levels from `first` on. */
static void add_grouping(builder *w, const xq_list *path, int first)
{
    xq_binder *b = w->b;
    xq_list *keys = xq_list_new(b->pool);
    xq_select *select = open_pass(w, path, xq_count(path), xq_select_copy(b->pool, w->rows->select), keys);

    for (int depth = 0; depth <= xq_count(path); depth++) {
        const xq_tql_level *level = level_at(w, path, depth);

        if (depth > 0) {
            add_key(b, select->groups, xq_at(keys, depth - 1));
        }
        XQ_EACH (xq_tql_entry, entry, level->entries) {
            if (entry->kind == XQ_TQL_VALUE && depth >= first) {
                fill(w, &entry->cell, value_of(b, entry, depth == xq_count(path) ? NULL : select->groups));
            }
        }
    }
    xq_push(w->selects, select);
}

/* The pass for a path that ends in entities. */
static void add_listing(builder *w, const xq_list *path)
{
    xq_binder *b = w->b;
    int depth = xq_count(path) - 1;
    apr_int64_t most = ((const xq_tql_entry *)xq_at(path, depth))->most;
    xq_select *rows = xq_select_copy(b->pool, w->rows->select);
    xq_select *select = open_pass(w, path, depth, rows, xq_list_new(b->pool));
    xq_list *order = xq_rows_default_order(w->rows);
    xq_list *partition = xq_list_new(b->pool);
    const xq_expr *place;

    for (int i = 1; i <= depth; i++) {
        add_key(b, partition, level_at(w, path, i)->key);
    }
    if (depth == 0) {
        rows->order = order;
        xq_slice(b, rows, 0, most);
    }
    place = xq_inner(b, xq_at(select->sources, 0), XQ_LIST(b->pool, xq_place_within(b, partition, order)));
    xq_where(b, select,
             xq_compare(b, XQ_LE, place, xq_literal(b, &xq_type_int8, apr_off_t_toa(b->pool, most))));
    fill(w, &w->place, place);
    XQ_EACH (const xq_entity, entity, w->rows->present) {
        fill(w, &w->entities[entity_index], entity->row);
    }
    xq_push(w->selects, select);
}

static bool is_child(const xq_tql_entry *entry)
{
    return entry->kind == XQ_TQL_GROUPS || entry->kind == XQ_TQL_LISTING;
}

/* Add the passes at and below the end of a path. The levels from `first` on still lack their values. */
static void add_passes(builder *w, const xq_list *path, int first)
{
    xq_tql_level *level = level_at(w, path, xq_count(path));
    const xq_tql_entry *first_child = NULL;
    bool needs_rows = level->key != NULL;
    bool can_ride = true;
    int children = 0;

    XQ_EACH (const xq_tql_entry, entry, level->entries) {
        first_child = first_child || !is_child(entry) ? first_child : entry;
        needs_rows |= entry->kind == XQ_TQL_VALUE;
        /* The distinct values of groups do not add up. */
        can_ride &= !xq_text_is(entry->function, "count_distinct");
        children += is_child(entry);
    }
    /* Nor can values ride on groups of which a facet or a page may leave none. */
    can_ride &= first_child && first_child->level && !first_child->filter && !first_child->level->order;
    needs_rows = needs_rows && !can_ride;
    level->only_position = children + needs_rows > 1 ? -1 : xq_index_of(level->entries, first_child) + 1;
    if (needs_rows) {
        add_grouping(w, path, first);
    }
    XQ_EACH (const xq_tql_entry, entry, level->entries) {
        xq_list *longer = is_child(entry) ? xq_list_copy(w->b->pool, path) : NULL;

        if (!longer) {
            continue;
        }
        xq_push(longer, entry);
        if (entry->level) {
            add_passes(w, longer, entry == first_child && !needs_rows ? first : xq_count(longer));
        }
        else {
            add_listing(w, longer);
        }
    }
}

/* A cell as the union gives it; NULL if it has no values. */
static const xq_expr *united(const builder *w, const xq_tql_cell *cell)
{
    const xq_expr *model = cell->values ? xq_at(cell->values, xq_count(cell->values) - 1) : NULL;
    xq_list *values = xq_list_new(w->b->pool);

    for (int i = 0; model && i < xq_count(w->selects); i++) {
        const xq_expr *value = i < xq_count(cell->values) ? xq_at(cell->values, i) : NULL;

        xq_push(values, value ? value : xq_null(w->b, model->type));
    }
    return model ? xq_inner(w->b, w->source, values) : NULL;
}

/* Unite the cells of a level and of those within it. Returns whether $orderby orders any of them. */
static bool unite_level(const builder *w, xq_tql_level *level)
{
    bool is_ordered = level->order != NULL;

    level->label.united = united(w, &level->label);
    level->position.united = united(w, &level->position);
    XQ_EACH (xq_tql_entry, entry, level->entries) {
        entry->cell.united = united(w, &entry->cell);
        is_ordered |= entry->level && unite_level(w, entry->level);
    }
    return is_ordered;
}

static void give(const builder *w, xq_tql_cell *cell, const xq_expr *value)
{
    cell->index = xq_count(w->tuple->fields);
    xq_field_add(w->tuple, xq_field_value(w->b->pool, NULL, value));
}

static void give_and_sort(const builder *w, xq_tql_cell *cell)
{
    give(w, cell, cell->united);
    xq_order_by(w->b, w->select->order, cell->united, false, XQ_NULLS_LOW);
}

/* Whether equal values may print differently, other than by trailing zeros: citext's `A` and `a`, or -0 and
 * 0. */
static bool prints_variously(const xq_type *type)
{
    return !xq_type_prints_one_way(type) && type->kind != XQ_DECIMAL && type->kind != XQ_DURATION
           && type->kind != XQ_ROW;
}

static void give_level(const builder *w, xq_tql_level *level)
{
    xq_order_by(w->b, w->select->order, level->standing, false, XQ_NULLS_LOW);
    give_and_sort(w, &level->label);
    if (level->key && level->has_children && prints_variously(level->key->type)) {
        level->rank.values =
            XQ_LIST(w->b->pool, xq_rank_in(w->b, xq_list_copy(w->b->pool, w->select->order)));
        give(w, &level->rank, xq_at(level->rank.values, 0));
    }
    give_and_sort(w, &level->position);
    XQ_EACH (xq_tql_entry, entry, level->entries) {
        give(w, &entry->cell, entry->cell.united);
        if (entry->level) {
            give_level(w, entry->level);
        }
    }
}

static void give_entities(const builder *w, const char *base)
{
    xq_item_form form = {.base = base, .typed = true, .columns = xq_list_new(w->b->pool)};

    xq_order_by(w->b, w->select->order, united(w, &w->place), false, XQ_NULLS_LOW);
    for (int i = 0; i < xq_count(w->rows->present); i++) {
        const xq_expr *row = united(w, &w->entities[i]);
        xq_field *item = xq_item(w->b, NULL, row, &form);

        if (item) {
            item->expr = xq_row_exists(w->b, row);
            xq_field_add(w->tuple, item);
        }
    }
}

const xq_field *xq_tql_passes(xq_rows *rows, xq_tql_level *outline, const xq_tql_output *output)
{
    apr_pool_t *pool = rows->b->pool;
    builder w = {.rows = rows,
                 .b = rows->b,
                 .whole = outline,
                 .selects = xq_list_new(pool),
                 .entities =
                     apr_pcalloc(pool, sizeof(xq_tql_cell) * (apr_size_t)(xq_count(rows->present) + 1)),
                 .select = xq_select_new(pool),
                 .tuple = xq_field_new(pool, XQ_FIELD_TUPLE, NULL)};

    add_passes(&w, xq_list_new(pool), 0);
    w.source = xq_from_selects(w.b, w.select, w.selects);
    if (unite_level(&w, outline) && !xq_failed(w.b->error)) {
        w.select = xq_tql_page_groups(w.b, w.select, outline, output);
    }
    give_level(&w, outline);
    give_entities(&w, output->base);
    return xq_failed(w.b->error) ? NULL : xq_field_list(pool, NULL, w.select, w.tuple);
}
