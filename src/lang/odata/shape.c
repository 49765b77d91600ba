/* Lowering $expand and $select. Paths that share a prefix are first merged into one tree for each entity. */
#include "lang/odata/odata.h"

#include "base/text.h"
#include "lang/entity/entity.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

typedef struct {
    const xq_column *column;
    int offset; /* of the name or `*` that chose it */
} choice;

/* An item, or an expanded link. */
typedef struct {
    const xq_table *table;
    const xq_link *link;
    const char *name;
    int depth;
    xq_list *expansions; /* of shape */
    xq_list *choices;    /* NULL until a $select reaches it */
    xq_list *options;    /* of xq_node: $filter, $orderby, $top and $skip */
} shape;

static shape *new_shape(apr_pool_t *pool, const xq_table *table)
{
    shape *made = XQ_NEW(pool, shape);

    *made = (shape){.table = table, .expansions = xq_list_new(pool), .options = xq_list_new(pool)};
    return made;
}

/* Find a name of a path. False, with no error, where a search tolerates that the entity lacks it. */
static bool find(xq_rows *rows, const shape *in, const xq_node *name, bool is_link, xq_entity_field *field)
{
    bool found =
        (is_link ? xq_entity_find_link : xq_entity_find)(rows->b, in->table, name->text, name->offset, field);

    return xq_rows_tolerate_missing(rows, name) && found;
}

/* The expansion of a link under that name or, if `by_any_name`, failing that under its other one. */
static shape *expansion_of(const shape *parent, const xq_member *member, bool by_any_name)
{
    shape *found = NULL;

    XQ_EACH (shape, expansion, parent->expansions) {
        if (expansion->link == member->link
            && (expansion->name == member->link_name->exact || (by_any_name && !found))) {
            found = expansion;
        }
    }
    return found;
}

static void choose(shape *in, const xq_column *column, int offset)
{
    choice *made;

    XQ_EACH (const choice, earlier, in->choices) {
        if (earlier->column == column) {
            return;
        }
    }
    made = XQ_NEW(in->choices->pool, choice);
    *made = (choice){column, offset};
    xq_push(in->choices, made);
}

static void select_path(xq_rows *rows, shape *in, const xq_node *path)
{
    xq_entity_field field;

    XQ_EACH (const xq_node, name, path->children) {
        bool is_last = name_index + 1 == xq_count(path->children);

        in->choices = in->choices ? in->choices : xq_list_new(rows->b->pool);
        if (xq_text_is(name->text, "*")) {
            XQ_EACH (const xq_column, column, in->table->columns) {
                choose(in, column, name->offset);
            }
        }
        else if ((is_last && xq_text_is(xq_name_loose(rows->b->pool, name->text), "self")
                  && !xq_find_member(rows->b, in->table, name->text, XQ_LOOSELY, &field.member))
                 || !find(rows, in, name, !is_last, &field)) {
            return;
        }
        else if (is_last && field.member.column) {
            choose(in, field.member.column, name->offset);
        }
        else if (!is_last && !(in = expansion_of(in, &field.member, true))) {
            xq_error_set_code(rows->b->error, XQ_ERR_INPUT, XQ_CODE_INVALID_OPTION,
                              "$select reaches into '%s', which $expand does not name", name->text);
            return;
        }
    }
}

static void add_selection(xq_rows *rows, shape *in, const xq_node *paths)
{
    for (int i = 0; paths && i < xq_count(paths->children) && !xq_failed(rows->b->error); i++) {
        select_path(rows, in, xq_child(paths, i));
    }
}

static shape *expand_link(xq_rows *rows, shape *parent, const xq_node *name)
{
    xq_entity_field field;
    shape *expansion;

    if (parent->depth == XQ_MAX_EXPANSION) {
        xq_error_set(rows->b->error, XQ_ERR_LIMIT, "more than %d levels of $expand", XQ_MAX_EXPANSION);
        xq_error_locate(rows->b->error, name->offset);
        return NULL;
    }
    if (!find(rows, parent, name, true, &field)) {
        return NULL;
    }
    if (!(expansion = expansion_of(parent, &field.member, false))) {
        expansion = new_shape(rows->b->pool, field.member.link->target);
        expansion->link = field.member.link;
        expansion->name = field.member.link_name->exact;
        expansion->depth = parent->depth + 1;
        xq_push(parent->expansions, expansion);
    }
    return expansion;
}

/* The value of the option `name` among the nodes of `options`, or NULL. */
static const xq_node *option_in(const xq_list *options, const char *name)
{
    XQ_EACH (const xq_node, option, options) {
        if (strcmp(option->text, name) == 0) {
            return xq_child(option, 0);
        }
    }
    return NULL;
}

static bool add_options(xq_binder *b, shape *in, const xq_node *expansion)
{
    for (int i = 1; i < xq_count(expansion->children); i++) {
        const xq_node *option = xq_child(expansion, i);

        if (option_in(expansion->children, option->text) != xq_child(option, 0)
            || option_in(in->options, option->text)) {
            return xq_invalid_option(b->error, "%s is given more than once for '%s'", option->text, in->name);
        }
        if (!xq_text_is(option->text, "$select") && !xq_text_is(option->text, "$expand")) {
            xq_push(in->options, option);
        }
    }
    return true;
}

/* A nested $select may reach into a link that a later item expands, so they wait for a second pass. */
static void add_expansions(xq_rows *rows, shape *parent, const xq_node *list, bool second_pass)
{
    for (int i = 0; list && i < xq_count(list->children) && !xq_failed(rows->b->error); i++) {
        const xq_node *expansion = xq_child(list, i);
        shape *in = parent;

        XQ_EACH (const xq_node, name, xq_child(expansion, 0)->children) {
            in = in ? expand_link(rows, in, name) : NULL;
        }
        if (in && second_pass) {
            add_selection(rows, in, option_in(expansion->children, "$select"));
        }
        if (in && (second_pass || add_options(rows->b, in, expansion))) {
            add_expansions(rows, in, option_in(expansion->children, "$expand"), second_pass);
        }
    }
}

static xq_field *make_item(xq_binder *b, const shape *of, const xq_expr *row, xq_item_form form);

static int count_in(const shape *of, const char *name, int otherwise)
{
    const xq_node *number = option_in(of->options, name);

    return number ? xq_entity_read_count(number->text) : otherwise;
}

static const xq_field *make_expansion(xq_binder *b, const shape *of, const xq_expr *parent, const char *base)
{
    const xq_node *filter = option_in(of->options, "$filter");
    const xq_node *keys = option_in(of->options, "$orderby");
    xq_item_form form = {.base = base};
    xq_select *select;
    const xq_expr *row;

    if (!of->link->plural) {
        return xq_count(of->options) == 0
                   ? make_item(b, of, xq_follow(b, parent, of->link), form)
                   : xq_invalid_option(b->error, "%s does not apply to the to-one link '%s'",
                                       ((const xq_node *)xq_at(of->options, 0))->text, of->name);
    }
    select = xq_select_new(b->pool);
    row = xq_from_link(b, select, parent, of->link);
    if ((filter && !xq_where(b, select, xq_odata_condition(b, row, filter)))
        || (keys && !xq_odata_order(b, row, keys, select->order))
        || !xq_order_by_default(b, select->order, row)) {
        return NULL;
    }
    xq_slice(b, select, count_in(of, "$skip", 0), count_in(of, "$top", -1));
    return xq_field_list(b->pool, of->name, select, make_item(b, of, row, form));
}

static xq_field *make_item(xq_binder *b, const shape *of, const xq_expr *row, xq_item_form form)
{
    xq_list *columns = of->choices ? xq_list_new(b->pool) : NULL;
    xq_list *links = xq_list_new(b->pool);

    XQ_EACH (const choice, chosen, of->choices) {
        xq_push(columns, chosen->column);
    }
    XQ_EACH (const shape, expansion, of->expansions) {
        xq_push(links, make_expansion(b, expansion, row, form.base));
        if (xq_failed(b->error)) {
            return NULL;
        }
    }
    form.columns = columns;
    form.links = links;
    return xq_item(b, of->name, row, &form);
}

/* The column of `columns` that goes by the same name, or NULL. */
static const xq_column *namesake_in(const xq_list *columns, const xq_column *column)
{
    XQ_EACH (const xq_column, other, columns) {
        if (other == column
            || (other->table != column->table && xq_text_is(other->name.loose, column->name.loose))) {
            return other;
        }
    }
    return NULL;
}

/* A column for each heading of a search's CSV, in the order of $select. `*` skips excluded entities. */
static const xq_list *flat_headings(const xq_rows *rows, const xq_list *shapes, const xq_node *paths)
{
    xq_list *headings = xq_list_new(rows->b->pool);

    for (int i = 0; paths && i < xq_count(paths->children); i++) {
        const xq_node *name = xq_child(xq_child(paths, i), 0);

        XQ_EACH (const xq_entity, entity, rows->entities) {
            const shape *of = xq_at(shapes, entity_index);
            const xq_list *choices = entity->excluded && xq_text_is(name->text, "*") ? NULL : of->choices;

            XQ_EACH (const choice, chosen, choices) {
                if (chosen->offset == name->offset && !namesake_in(headings, chosen->column)) {
                    xq_push(headings, chosen->column);
                }
            }
        }
    }
    return headings;
}

/* A line of a search's CSV; with no row, only its layout. */
static xq_field *make_line(xq_binder *b, const xq_expr *row, const xq_list *headings)
{
    xq_field *line = xq_field_new(b->pool, XQ_FIELD_RECORD, NULL);

    xq_field_add(line, xq_field_constant(b->pool, "EntityType", XQ_VALUE_STRING,
                                         row ? xq_entity_type(b->pool, row->type->table) : ""));
    xq_field_add(line, row ? xq_field_value(b->pool, "Id", row)
                           : xq_field_constant(b->pool, "Id", XQ_VALUE_NULL, NULL));
    XQ_EACH (const xq_column, heading, headings) {
        const xq_column *column = row ? namesake_in(row->type->table->columns, heading) : NULL;

        xq_field_add(line, column ? xq_field_value(b->pool, heading->name.exact, xq_column_of(b, row, column))
                                  : xq_field_constant(b->pool, heading->name.exact, XQ_VALUE_NULL, NULL));
    }
    return line;
}

static const xq_field *make_choice(xq_rows *rows, const xq_list *shapes, const xq_odata_shaping *shaping)
{
    xq_binder *b = rows->b;
    const xq_list *headings = shaping->flat ? flat_headings(rows, shapes, shaping->select) : NULL;
    xq_item_form form = {.base = shaping->base, .typed = true};
    xq_field *items = xq_field_new(b->pool, XQ_FIELD_CHOICE, NULL);

    items->source = rows->source;
    XQ_EACH (const xq_entity, entity, rows->entities) {
        if (!entity->empty
            && !xq_field_add(items, headings
                                        ? make_line(b, entity->row, headings)
                                        : make_item(b, xq_at(shapes, entity_index), entity->row, form))) {
            return NULL;
        }
    }
    return rows->source ? items : make_line(b, NULL, headings);
}

const xq_field *xq_odata_shape(xq_rows *rows, const xq_odata_shaping *shaping)
{
    xq_binder *b = rows->b;
    xq_list *shapes = xq_list_new(b->pool);

    xq_entity_enter(b, shaping->expand_option);
    XQ_EACH (const xq_entity, entity, rows->entities) {
        shape *made = new_shape(b->pool, entity->row->type->table);

        add_expansions(rows, made, shaping->expand, false);
        add_expansions(rows, made, shaping->expand, true);
        xq_push(shapes, made);
    }
    xq_rows_check(rows);
    xq_entity_enter(b, shaping->select_option);
    XQ_EACH (shape, made, shapes) {
        add_selection(rows, made, shaping->select);
    }
    if (!xq_rows_check(rows)) {
        return NULL;
    }
    xq_entity_enter(b, shaping->expand_option);
    return rows->is_search
               ? make_choice(rows, shapes, shaping)
               : make_item(b, xq_at(shapes, 0), ((const xq_entity *)xq_at(rows->entities, 0))->row,
                           (xq_item_form){.base = shaping->flat ? NULL : shaping->base});
}
