/*
 * The transformation `aggregate`. A path through a link is aggregated over the entities that it reaches, each
 * counted once. Those rows are a further branch of a union with the items' own, and one GROUP BY serves all.
 */
#include "lang/odata/internal.h"

#include "base/text.h"
#include "query/compare.h"
#include "query/inside.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/member.h"
#include "query/row.h"
#include "query/select.h"

typedef enum {
    SUM,
    AVERAGE,
    MIN,
    MAX,
    COUNT_DISTINCT,
    COUNT
} method;

typedef struct {
    const xq_node *node;
    method method;
    const xq_expr *value; /* for each row of its branch */
    int branch;
    bool is_float;
} aggregate;

static bool read_method(xq_binder *b, const xq_node *as, method *found)
{
    static const char *const names[] = {"sum", "average", "min", "max", "countdistinct"};
    const xq_node *name = xq_count(as->children) > 1 ? xq_child(as, 1) : NULL;

    *found = COUNT;
    for (int i = 0; name && i < XQ_LENGTH(names); i++) {
        *found = xq_text_is(xq_lower_case(b->pool, name->text), names[i]) ? (method)i : *found;
    }
    if (!name || *found != COUNT) {
        return true;
    }
    return xq_entity_at(
        b, name->offset,
        strchr(name->text, '.')
            ? xq_odata_lacks(b->error, "the aggregation method %s is not supported", name->text)
            : xq_fail(b->error, XQ_ERR_UNKNOWN_FUNCTION,
                      "'%s' is none of sum, average, min, max and countdistinct", name->text));
}

/* Keep one row of each group for each `entity`. One that has no key cannot be told from its like. */
static bool keep_one_each(xq_odata_rows *rows, const xq_expr *entity)
{
    xq_binder *b = rows->context->b;
    const xq_edm_set *set = xq_edm_set_of(rows->context->model, entity->type->table);
    xq_list *partition = xq_odata_partition(rows);
    xq_list *place;

    if (!set->key) {
        return true;
    }
    XQ_EACH (const xq_order, part, xq_odata_default_order(b, set, entity)) {
        xq_push(partition, part->key);
    }
    place = XQ_LIST(b->pool, xq_place_within(b, partition, NULL));
    return xq_odata_nest(rows, place)
           && xq_where(b, rows->select, xq_compare(b, XQ_EQ, xq_at(place, 0), xq_integer(b, 1)));
}

/*
 * Follow the rest of a path through the elements of its arrays, which are added to the place's select. If it
 * `counts`, the result is the condition on which a row does: a null counts only as an element.
 */
static const xq_expr *walk_arrays(const xq_odata_scope *scope, const xq_node *path, xq_odata_place *place,
                                  bool counts)
{
    const xq_node *last = xq_child(path, xq_count(path->children) - 1);
    /* A `$filter()` has opened a document's array already. */
    const xq_expr *element = xq_text_is(last->text, "$filter") ? place->item->value : NULL;

    for (int at = place->taken;; at++) {
        bool is_end = at == xq_count(path->children);
        const xq_expr *value = place->item->value;

        if (value->type->element || (is_end && counts && value != element && xq_has_elements(value->type))) {
            if (!xq_odata_open_place(scope->context, place, path, "")) {
                return NULL;
            }
            value = element = place->item->value;
        }
        if (is_end) {
            return !counts            ? value
                   : value == element ? xq_boolean(true)
                                      : xq_is_not_null(scope->context->b, value);
        }
        if (!xq_odata_step(scope, place, xq_child(path, at), false)) {
            return NULL;
        }
    }
}

/* The value at the end of a path. If that takes rows of its own, they are added to `branches`. */
static const xq_expr *lower_path(const xq_odata_rows *rows, const xq_node *path, aggregate *made,
                                 xq_list *branches)
{
    xq_binder *b = rows->context->b;
    xq_odata_scope scope = xq_odata_scope_of(rows);
    xq_odata_rows own = *rows;
    xq_odata_place place = {.select = own.select = xq_select_copy(b->pool, rows->select), .flattens = true};
    const xq_expr *value = xq_odata_walk(&scope, path, false, &place) ? place.item->value : NULL;
    bool is_entity = value && value->type->table;
    bool is_nested;

    if (!value) {
        return xq_fail(b->error, XQ_ERR_TYPE, "only values and entities can be aggregated");
    }
    if (made->method == COUNT_DISTINCT && is_entity) {
        made->method = COUNT;
    }
    /* The elements of an array are not entities, and must all count. So the arrays are opened afterwards. */
    if (place.linked && (made->method <= AVERAGE || made->method == COUNT)
        && !((const xq_source *)xq_at(own.select->sources, xq_count(own.select->sources) - 1))->array
        && !keep_one_each(&own, place.linked)) {
        return NULL;
    }
    is_nested = own.select != place.select;
    place.select = own.select;
    value = is_entity ? value : walk_arrays(&scope, path, &place, made->method == COUNT);
    if (is_nested || xq_count(own.select->sources) != xq_count(rows->select->sources)) {
        made->branch = xq_count(branches);
        xq_push(branches, own.select);
    }
    return is_entity && made->method == COUNT ? xq_row_exists(b, value) : value;
}

/* Of a count, the value is the condition on which a row counts. */
static bool lower_input(const xq_odata_rows *rows, aggregate *made, xq_list *branches)
{
    xq_binder *b = rows->context->b;
    xq_odata_scope scope = xq_odata_scope_of(rows);
    const xq_node *node = xq_child(made->node, 0);
    const xq_expr *value;

    if (made->method == COUNT && node->kind == XQ_ODATA_COUNT) {
        value = xq_count(node->children) > 1
                    ? xq_odata_lacks(b->error, "an aggregate's $count takes no options; use filter() first")
                    : lower_path(rows, xq_child(node, 0), made, branches);
    }
    else if (made->method == COUNT) {
        value = xq_boolean(true);
    }
    else {
        value = node->kind == XQ_ODATA_PATH ? lower_path(rows, node, made, branches)
                                            : xq_odata_lower(&scope, node);
    }
    if (value && value->type->table) {
        value = xq_fail(b->error, XQ_ERR_TYPE, "entities can only be counted");
    }
    if (value && made->method != COUNT) {
        made->is_float = value->type->kind == XQ_FLOAT;
        value = xq_odata_served(rows->context, xq_adopt(b, value, &xq_type_numeric));
        value = made->method <= AVERAGE || value->type->kind == XQ_UUID ? xq_entity_operand(b, value)
                                                                        : xq_entity_key(b, value);
    }
    return (made->value = xq_entity_at(b, node->offset, value)) != NULL;
}

/* A value that one branch has, or all of them if `only` is negative, as a column of the union. */
static const xq_expr *column_of(xq_binder *b, const xq_source *source, const xq_expr *value, int only)
{
    xq_list *values = xq_list_new(b->pool);

    for (int i = 0; i < xq_count(source->branches); i++) {
        xq_push(values, only < 0 || i == only ? value : xq_null(b, value->type));
    }
    return xq_inner(b, source, values);
}

static const xq_expr *lower_output(xq_binder *b, const xq_source *source, const aggregate *made,
                                   const xq_expr *alive)
{
    static const char *const names[] = {
        [SUM] = "sum", [AVERAGE] = "avg", [MIN] = "min", [MAX] = "max", [COUNT_DISTINCT] = "count_distinct"};
    bool counts_all =
        made->value == xq_boolean(true) && made->method == COUNT && xq_count(source->branches) == 1;
    const xq_expr *value = counts_all ? NULL : column_of(b, source, made->value, made->branch);

    if (made->method == COUNT) {
        value = value && alive ? xq_and(b, value, alive) : value ? value : alive;
        return xq_cast(b, xq_aggregate(b, "count", xq_boolean(true), value), &xq_type_numeric);
    }
    value = xq_entity_at(b, made->node->offset, xq_aggregate(b, names[made->method], value, alive));
    if (made->method == COUNT_DISTINCT) {
        return xq_cast(b, value, &xq_type_numeric);
    }
    return made->is_float && made->method <= AVERAGE ? xq_cast(b, value, &xq_type_float8) : value;
}

/* Add to `item` what one grouping shows, within the items on its path. */
static void show(xq_odata_item *item, const xq_odata_grouping *grouping)
{
    apr_pool_t *pool = item->properties->pool;

    XQ_EACH (const char, name, grouping->names) {
        const xq_odata_property *property = xq_odata_made_property(item, name);

        if (!property) {
            xq_odata_property *added = xq_odata_add_property(item, name, xq_odata_extend(pool, NULL));

            added->is_declared = grouping->is_declared;
            property = added;
        }
        item = (xq_odata_item *)property->item;
    }
    if (grouping->names) {
        *(grouping->is_existence ? &item->exists : &item->value) = grouping->key;
    }
}

/* `row` has the keys of the group, and then the aggregates. */
static bool take_result(xq_odata_rows *rows, const xq_expr *row, const xq_list *aggregates)
{
    apr_pool_t *pool = rows->context->b->pool;
    xq_odata_item *item = xq_odata_extend(pool, NULL);

    rows->group = xq_odata_regroup(pool, rows->group, row->args);
    XQ_EACH (const xq_odata_grouping, grouping, rows->group) {
        show(item, grouping);
    }
    XQ_EACH (const xq_node, as, aggregates) {
        if (!xq_odata_check_alias(rows->context, item, as)) {
            return false;
        }
        xq_odata_add_property(item, as->text,
                              xq_odata_item_of(pool, xq_at(row->args, xq_count(rows->group) + as_index)));
    }
    rows->item = item;
    rows->order = xq_list_new(pool);
    rows->alive = NULL;
    return true;
}

/*
 * With no GROUP BY, only an aggregate makes a select give one row, and a value that nothing uses is left out
 * of the statement. This condition is always true, and uses one.
 */
static bool keep_aggregate(xq_binder *b, xq_select *select, const xq_expr *value)
{
    return xq_where(b, select, xq_or(b, xq_is_null(b, value), xq_compare(b, XQ_EQ, value, value)));
}

bool xq_odata_aggregate(xq_odata_rows *rows, const xq_list *aggregates)
{
    xq_binder *b = rows->context->b;
    xq_list *branches = XQ_LIST(b->pool, rows->select);
    xq_list *inputs = xq_list_new(b->pool);
    xq_select *grouped = xq_select_new(b->pool);
    xq_list *names = xq_list_new(b->pool);
    const xq_source *source;
    const xq_expr *row;
    xq_list *values;

    XQ_EACH (const xq_node, as, aggregates) {
        aggregate *made = apr_pmemdup(b->pool, &(aggregate){.node = as}, sizeof *made);

        if (as_index == XQ_MAX_RESULTS || xq_count(branches) > XQ_MAX_NESTING) {
            return xq_fail(b->error, XQ_ERR_LIMIT, "more than %d aggregates, or %d through links",
                           XQ_MAX_RESULTS, XQ_MAX_NESTING);
        }
        if (!read_method(b, as, &made->method) || !lower_input(rows, made, branches)) {
            return false;
        }
        xq_push(inputs, made);
    }
    source = xq_from_selects(b, grouped, branches);
    XQ_EACH (const xq_odata_grouping, grouping, rows->group) {
        xq_push(grouped->groups, column_of(b, source, grouping->key, -1));
    }
    values = xq_list_copy(b->pool, grouped->groups);
    XQ_EACH (const aggregate, made, inputs) {
        xq_push(values,
                lower_output(b, source, made, rows->alive ? column_of(b, source, rows->alive, -1) : NULL));
    }
    while (xq_count(names) < xq_count(values)) {
        xq_push(names, apr_itoa(b->pool, xq_count(names)));
    }
    rows->select = xq_select_new(b->pool);
    row = xq_failed(b->error) ? NULL : xq_derive(b, rows->select, grouped, "groups", names, values);
    return row && (rows->group || keep_aggregate(b, rows->select, xq_at(row->args, 0)))
           && take_result(rows, row, aggregates);
}
