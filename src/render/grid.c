/*
 * Laying nested records out as a grid.
 *
 * Each field is a block of lines, which it hands to its parent one at a time. A list passes them on. A record
 * keeps the lines of all its fields but the last; each line of the last then completes one of its own.
 */

#include "render/internal.h"

typedef struct block {
    struct block *parent;
    bool is_list;
    bool is_flat; /* it holds no list, so it is one line */
    int width;
    xq_list *parts; /* of block: a list's item, or the fields of a record that is not flat */
    int next_part;
    xq_spool kept; /* its lines that its parent cannot use yet */
    xq_buffer line;
} block;

typedef struct {
    xq_sink sink;
    xq_table_writer *table;
    block *root;
    block *open;    /* the innermost open block that is not flat */
    block *filling; /* the flat block whose line is being made */
    int flat_depth;
} grid_sink;

/* Whether two fields have the same lists, and the same columns under the same names. */
static bool are_alike(const xq_field *one, const xq_field *other)
{
    one = xq_model_of(one);
    other = xq_model_of(other);
    if (one->item || other->item) {
        return one->item && other->item && are_alike(one->item, other->item);
    }
    if (!one->fields != !other->fields || xq_count(one->fields) != xq_count(other->fields)) {
        return false;
    }
    XQ_EACH (const xq_field, part, one->fields) {
        const xq_field *match = xq_at(other->fields, part_index);

        if (strcmp(part->name ? part->name : "", match->name ? match->name : "") != 0
            || !are_alike(part, match)) {
            return false;
        }
    }
    return true;
}

/* Whether each choice in a field has one layout. */
static bool has_layout(const xq_field *field)
{
    XQ_EACH (const xq_field, part, field->fields) {
        if (!has_layout(part)
            || (field->kind == XQ_FIELD_CHOICE && part_index > 0 && !are_alike(field, part))) {
            return false;
        }
    }
    return !field->item || has_layout(field->item);
}

/* The number of a field's columns. */
static int measure(const xq_field *field)
{
    int width = 0;

    field = xq_model_of(field);
    if (field->item) {
        return measure(field->item);
    }
    XQ_EACH (const xq_field, part, field->fields) {
        width += measure(part);
    }
    return field->fields ? width : 1;
}

static block *make_block(apr_pool_t *pool, const xq_field *field, block *parent)
{
    block *made = XQ_NEW(pool, block);

    field = xq_model_of(field);
    *made = (block){.parent = parent,
                    .is_list = field->item != NULL,
                    .is_flat = !field->item,
                    .width = measure(field),
                    .parts = xq_list_new(pool),
                    .kept = xq_spool_make(pool),
                    .line = xq_buffer_make(pool)};
    if (field->item) {
        xq_push(made->parts, make_block(pool, field->item, made));
    }
    XQ_EACH (const xq_field, part, field->fields) {
        const block *inner = make_block(pool, part, made);

        made->is_flat &= inner->is_flat;
        xq_push(made->parts, inner);
    }
    return made;
}

static void pad(const grid_sink *grid, xq_buffer *line, int cells)
{
    for (; cells > 0; cells--) {
        grid->table->cell(grid->table, line, &(xq_value){XQ_VALUE_NULL, NULL, 0}, NULL);
    }
}

static bool deliver(grid_sink *grid, block *from, const xq_buffer *line);

/* Make and deliver a record's next line, from its kept lines and `last`, which may be NULL. */
static bool complete_line(grid_sink *grid, block *record, const xq_buffer *last)
{
    record->line.length = 0;
    XQ_EACH (block, part, record->parts) {
        if (last && part_index + 1 == xq_count(record->parts)) {
            xq_put_bytes(&record->line, last->data, last->length);
        }
        else if (part->kept.count == 0) {
            pad(grid, &record->line, part->width);
        }
        else if (!xq_spool_read(&part->kept, &record->line, grid->sink.output->error)) {
            return false;
        }
    }
    return deliver(grid, record, &record->line);
}

static bool deliver(grid_sink *grid, block *from, const xq_buffer *line)
{
    while (from->parent && xq_count(from->parent->parts) == 1) {
        from = from->parent;
    }
    if (!from->parent) {
        return from->width == 0 || grid->table->line(grid->table, line);
    }
    if (from == xq_at(from->parent->parts, xq_count(from->parent->parts) - 1)) {
        return complete_line(grid, from->parent, line);
    }
    return xq_spool_write(&from->kept, line->data, line->length, grid->sink.output->error);
}

/* The block of the field that is about to be given. */
static block *next_block(const grid_sink *grid)
{
    block *open = grid->open;

    return open ? xq_at(open->parts, open->is_list ? 0 : open->next_part++) : grid->root;
}

static bool end_block(grid_sink *grid, const block *ended)
{
    return ended->parent || !grid->table->end || grid->table->end(grid->table);
}

static bool open_grid(xq_sink *sink, const char *name, const xq_field *field)
{
    grid_sink *grid = (grid_sink *)sink;
    block *opened = grid->flat_depth > 0 ? NULL : next_block(grid);

    (void)name;
    (void)field;
    if (opened && !opened->is_flat) {
        opened->next_part = 0;
        grid->open = opened;
        return true;
    }
    if (opened) {
        opened->line.length = 0;
        grid->filling = opened;
    }
    grid->flat_depth++;
    return true;
}

static bool has_kept_lines(const block *record)
{
    XQ_EACH (const block, part, record->parts) {
        if (part->kept.count > 0) {
            return true;
        }
    }
    return false;
}

static bool close_grid(xq_sink *sink, const xq_field *field)
{
    grid_sink *grid = (grid_sink *)sink;
    block *closed = grid->flat_depth > 0 ? grid->filling : grid->open;

    (void)field;
    if (grid->flat_depth > 0) {
        return --grid->flat_depth > 0 || (deliver(grid, closed, &closed->line) && end_block(grid, closed));
    }
    while (has_kept_lines(closed)) {
        if (!complete_line(grid, closed, NULL)) {
            return false;
        }
    }
    grid->open = closed->parent;
    return end_block(grid, closed);
}

static bool put_grid_value(xq_sink *sink, const char *name, const xq_field *field, const xq_value *value)
{
    grid_sink *grid = (grid_sink *)sink;
    block *alone = grid->flat_depth > 0 ? NULL : next_block(grid);
    xq_buffer *line = alone ? &alone->line : &grid->filling->line;

    (void)name;
    if (alone) {
        line->length = 0;
    }
    if (field->fields || field->item) {
        pad(grid, line, measure(field));
    }
    else {
        grid->table->cell(grid->table, line, value, field->expr ? field->expr->type : NULL);
    }
    return !alone || (deliver(grid, alone, line) && end_block(grid, alone));
}

bool xq_put_header_line(xq_table_writer *table, const xq_list *headers)
{
    xq_buffer line = xq_buffer_make(headers->pool);

    XQ_EACH (const char, header, headers) {
        table->cell(table, &line, &(xq_value){XQ_VALUE_STRING, header, strlen(header)}, NULL);
    }
    return xq_count(headers) == 0 || table->line(table, &line);
}

xq_sink *xq_render_grid(xq_table_writer *table)
{
    xq_output *output = table->rendering.output;
    const xq_field *root = table->rendering.root;
    apr_pool_t *pool = output->buffer.pool;
    grid_sink *grid = XQ_NEW(pool, grid_sink);

    if (!has_layout(root)) {
        return xq_fail(output->error, XQ_ERR_TYPE, "The rows differ in their columns, so they make no table");
    }
    grid->sink = (xq_sink){open_grid, close_grid, put_grid_value, output};
    grid->table = table;
    grid->root = make_block(pool, root, NULL);
    return table->begin(table, xq_headers_of(&table->rendering)) ? &grid->sink : NULL;
}
