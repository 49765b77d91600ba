/*
 * Turning a tree of fields into one statement. For a list that holds two lists, the shape is:
 *
 *   SELECT u2.* FROM (the outer list's select) s1 LEFT JOIN LATERAL (
 *       SELECT its number and values
 *       UNION ALL SELECT the next list's number and values FROM (that list's select) s3
 *       UNION ALL SELECT the third's FROM (its select) s4) u2 ON true
 *
 * An outer join ON true can only run as a nested loop with the left side outermost, and a union that depends
 * on that side runs its branches in turn. So each select's own order survives, with no sort of the whole, and
 * the first row can leave before the last is found. No value is sent twice, as a plain join would send it.
 */
#include "sql/plan.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/page.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

enum {
    MOST_FLATTENED = 16
};

/* One list of a statement. */
typedef struct {
    xq_block *block;
    xq_scope beneath; /* what the lists inside it see: this block, and those around it */
    xq_list *outputs; /* the SQL of each column of the result; NULL for those that it has no use for */
    xq_list *inner;   /* of level: the lists in its item */
} level;

typedef struct {
    xq_writer writer;
    xq_plan *whole;
    apr_int64_t cap;
    level *outermost;
    int levels;
    xq_list *values; /* of xq_expr: what all the levels compute */
    bool has_late_outputs;
    const char *page; /* the LIMIT and OFFSET that go around the outermost block, or NULL */
} statement_plan;

/* Where a field stands within its list's item. */
typedef struct {
    level *level;
    const xq_list *gates; /* of xq_expr: what must be true for it to be given at all */
    bool in_choice;
} place;

static const xq_reading *plan_field(statement_plan *plan, place at, const xq_field *field);

xq_reading *xq_reading_new(apr_pool_t *pool, const xq_field *field)
{
    xq_reading *reading = XQ_NEW(pool, xq_reading);

    *reading = (xq_reading){.field = field, .selector = -1};
    if (field->fields || field->item) {
        reading->parts = xq_list_new(pool);
    }
    return reading;
}

/* Whether there is a list in an item. */
static bool has_lists(const xq_field *field)
{
    XQ_EACH (const xq_field, part, field->fields) {
        if (has_lists(part)) {
            return true;
        }
    }
    return field->kind == XQ_FIELD_LIST;
}

static const char *output_at(const level *list, int column)
{
    return column < xq_count(list->outputs) ? xq_at(list->outputs, column) : NULL;
}

/* Give a level's rows a value, as seen from beneath it, and return its column. Levels share those of one
 * type. */
static int add_column(xq_writer *w, level *list, const char *reference, const xq_type *type)
{
    xq_list *types = w->statement->types;
    int column = xq_index_of(list->outputs, reference);

    if (column >= 0) {
        return column;
    }
    do {
        column++;
    } while (column < xq_count(types) && (xq_at(types, column) != type || output_at(list, column)));
    if (column == xq_count(types)) {
        xq_push(types, type);
    }
    while (xq_count(list->outputs) <= column) {
        xq_push(list->outputs, NULL);
    }
    APR_ARRAY_IDX(list->outputs, column, const char *) = reference;
    return column;
}

/* The same for a value that the level's block computes. */
static int add_output(xq_writer *w, level *list, const char *sql, const xq_type *type)
{
    /* The block has one branch, so no slot is shared. */
    return add_column(w, list, xq_export(w, list->block, type, (xq_collation){0}, &sql)->reference, type);
}

/* A value in a type whose binary form can be decoded. Nested arrays that have none arrive as one text. */
static const xq_expr *decodable(xq_binder *b, const xq_expr *expr)
{
    xq_type *printed;

    if (expr->type->decoded) {
        return xq_adopt(b, expr, &xq_type_text);
    }
    if (!expr->type->element) {
        return xq_text_form(b, expr);
    }
    if (!expr->type->element->element) {
        return xq_array_as_texts(b, expr);
    }
    printed = apr_pmemdup(b->pool, &xq_type_text, sizeof *printed);
    printed->kind = XQ_ARRAY;
    printed->element = expr->type->element;
    return xq_cast(b, xq_text_form(b, expr), printed);
}

/* Whether a select has a limit or an offset, or draws first on one that has. */
static bool is_page(const xq_select *select)
{
    while (!select->limit && !select->offset) {
        const xq_source *source = xq_count(select->sources) > 0 ? xq_at(select->sources, 0) : NULL;

        if (!source || xq_count(source->branches) != 1) {
            return false;
        }
        select = xq_at(source->branches, 0);
    }
    return true;
}

/*
 * Whether to compute a value only once the outermost page is cut. The rows that an offset skips are then
 * spared its sub-queries, and a lookup for those need hold only the page's children.
 */
static bool is_late(const statement_plan *plan, const level *list, const xq_expr *expr)
{
    const xq_scope *scope = xq_at(list->block->branches, 0);

    return plan->writer.plans && list == plan->outermost && expr->weight >= XQ_HEAVY && is_page(scope->select)
           && !expr->grouped && xq_count(scope->select->groups) == 0;
}

/* Have a level compute a value, and return its column in the result. */
static int output(statement_plan *plan, place at, const xq_expr *value)
{
    xq_writer *w = &plan->writer;
    const xq_expr *expr = decodable(&w->binder, value);
    bool late = is_late(plan, at.level, expr);
    const char *sql;

    xq_push(plan->values, expr);
    plan->has_late_outputs |= late;
    w->branch_known = at.in_choice && value->kind == XQ_EXPR_COLUMN;
    sql = xq_expr_sql(w, late ? &at.level->beneath : xq_at(at.level->block->branches, 0), expr);
    w->branch_known = false;
    /* A column goes uncast, so that a change to its type is noticed rather than papered over. */
    if ((expr->kind == XQ_EXPR_CALL || expr->kind == XQ_EXPR_SUBQUERY || expr->kind == XQ_EXPR_INNER)
        && !xq_type_unnamed(expr->type)) {
        sql = apr_pstrcat(w->binder.pool, sql, "::", expr->type->sql, NULL);
    }
    return (late ? add_column : add_output)(w, at.level, sql, expr->type);
}

static void plan_value(statement_plan *plan, place at, xq_reading *reading)
{
    xq_binder *b = &plan->writer.binder;
    const xq_expr *expr = reading->field->expr;
    const xq_list *values = expr->type->kind == XQ_ROW ? xq_identity_leaves(b, expr) : NULL;
    int *columns = apr_palloc(b->pool, sizeof(int) * (apr_size_t)(xq_count(values) + 1));

    XQ_EACH (const xq_expr, leaf, values) {
        columns[leaf_index] = output(plan, at, leaf);
    }
    if (expr->type->kind != XQ_ROW) {
        columns[0] = output(plan, at, expr);
        if (!reading->field->hook && !xq_failed(b->error)) {
            reading->plain = xq_at(plan->writer.statement->types, columns[0]);
        }
    }
    reading->columns = columns;
}

static place behind_gate(apr_pool_t *pool, place at, const xq_expr *gate)
{
    xq_list *gates = xq_list_copy(pool, at.gates);

    xq_push(gates, gate);
    at.gates = gates;
    return at;
}

static void plan_record(statement_plan *plan, place at, xq_reading *reading)
{
    const xq_expr *condition = reading->field->expr;

    if (condition && condition != xq_boolean(true)) {
        reading->selector = output(plan, at, condition);
        at = behind_gate(plan->writer.binder.pool, at, condition);
    }
    XQ_EACH (const xq_field, part, reading->field->fields) {
        xq_push(reading->parts, plan_field(plan, at, part));
    }
}

static void plan_choice(statement_plan *plan, place at, xq_reading *reading)
{
    xq_binder *b = &plan->writer.binder;
    const xq_source *source = reading->field->source;
    const xq_expr *branch = source ? xq_branch_of(b, source) : reading->field->expr;

    reading->selector = output(plan, at, branch);
    at.in_choice |= source != NULL;
    XQ_EACH (const xq_field, part, reading->field->fields) {
        xq_push(reading->parts,
                plan_field(plan,
                           behind_gate(b->pool, at, xq_compare(b, XQ_EQ, branch, xq_integer(b, part_index))),
                           part));
    }
}

/* Open the block of a list that stands at `at`; of an outermost one, if that has no level. */
static xq_block *open_list(statement_plan *plan, place at, const xq_field *field)
{
    xq_writer *w = &plan->writer;
    const xq_scope *outer = at.level ? &at.level->beneath : NULL;
    xq_list *conditions = xq_list_new(w->binder.pool);
    xq_select *select = apr_pmemdup(w->binder.pool, field->select, sizeof *select);
    bool is_cut = false;
    xq_block *block;

    XQ_EACH (const xq_expr, gate, at.gates) {
        xq_push(conditions, xq_expr_sql(w, outer, gate));
    }
    if (!outer) {
        is_cut = w->cuts_early && xq_skip_by_keys(w, select);
        plan->page = xq_round_page(w, select);
    }
    /* Without one of these the planner may share the items out among workers, and mix their rows. */
    if (xq_count(select->order) == 0 && !select->limit && has_lists(field->item)) {
        select->limit = xq_integer(&w->binder, APR_INT64_MAX / 2);
    }
    block = xq_open_block(w, outer, XQ_LIST(w->binder.pool, select), conditions);
    ((xq_scope *)xq_at(block->branches, 0))->is_cut |= is_cut;
    return block;
}

static bool may_pass(const xq_field *list, apr_int64_t cap)
{
    const xq_select *select = list->select;
    apr_int64_t most = select->limit ? xq_known_count(select->limit) : -1;

    if (cap <= 0 || list->single || xq_count(select->sources) == 0) {
        return false;
    }
    return list->page ? list->page->size > cap : most < 0 || most > cap;
}

static bool has_many_items(const xq_field *list, const xq_scope *scope)
{
    return scope->repeats
           || (scope->has_many && !(list->select->limit && xq_known_count(list->select->limit) == 1));
}

static void plan_list(statement_plan *plan, place at, xq_reading *reading)
{
    const xq_page *page = reading->field->page;
    xq_writer *w = &plan->writer;
    apr_pool_t *pool = w->binder.pool;
    level *list = XQ_NEW(pool, level);
    xq_binding *binding = XQ_NEW(pool, xq_binding);

    list->block = binding->block = open_list(plan, at, reading->field);
    list->beneath = (xq_scope){.outer = at.level ? &at.level->beneath : NULL,
                               .bindings = XQ_LIST(pool, binding),
                               .has_many = has_many_items(reading->field, xq_at(list->block->branches, 0))};
    list->outputs = xq_list_new(pool);
    list->inner = xq_list_new(pool);
    if (at.level) {
        xq_push(at.level->inner, list);
    }
    else {
        const xq_select *select = reading->field->select;

        plan->outermost = list;
        w->outermost_rows = is_page(select) || xq_count(select->filters) > 0 ? &list->beneath : NULL;
    }

    reading->number = plan->levels++;
    /* The number comes out of the block, so that the union depends on the block even if nothing else does. */
    if (at.level || has_lists(reading->field->item)) {
        add_output(w, list, apr_itoa(pool, reading->number), &xq_type_int4);
    }
    xq_push(reading->parts, plan_field(plan, (place){.level = list}, reading->field->item));
    if (page && page->keys) {
        xq_push(reading->parts, plan_field(plan, (place){.level = list}, page->keys));
    }
    reading->last = plan->levels - 1;
    plan->whole->may_pass_cap |= may_pass(reading->field, plan->cap);
}

static const xq_reading *plan_field(statement_plan *plan, place at, const xq_field *field)
{
    xq_reading *reading = xq_reading_new(plan->writer.binder.pool, field);

    if (!xq_writer_spend(&plan->writer, sizeof *reading)) {
        return reading;
    }
    plan->writer.depth++;
    if (field->kind == XQ_FIELD_VALUE) {
        plan_value(plan, at, reading);
    }
    else if (field->kind == XQ_FIELD_LIST) {
        plan_list(plan, at, reading);
    }
    else if (field->kind == XQ_FIELD_CHOICE) {
        plan_choice(plan, at, reading);
    }
    else if (field->kind != XQ_FIELD_CONSTANT) {
        plan_record(plan, at, reading);
    }
    plan->writer.depth--;
    return reading;
}

static void put_select(statement_plan *plan, xq_buffer *out, const level *list)
{
    const char *page = list == plan->outermost ? plan->page : NULL;

    xq_put(out, page ? "SELECT * FROM (" : "");
    xq_put_block(&plan->writer, out, list->block);
    xq_put(out, page ? ") page" : "");
    xq_put(out, page ? page : "");
}

static void put_outputs(statement_plan *plan, xq_buffer *out, const level *list)
{
    XQ_EACH (const xq_type, type, plan->writer.statement->types) {
        const char *reference = output_at(list, type_index);

        xq_put(out, type_index ? ", " : "SELECT ");
        xq_put(out, reference ? reference : xq_null_sql(&plan->writer, type));
    }
}

/* Append the SELECT that gives the rows of a list, and of all inside it. */
static void put_level(statement_plan *plan, xq_buffer *out, const level *list)
{
    const char *rows = xq_count(list->inner) ? xq_new_alias(&plan->writer, 'u') : NULL;

    if (out->length > XQ_MAX_SQL) {
        return;
    }
    if (rows) {
        xq_printf(out, "SELECT %s.*", rows);
    }
    else {
        put_outputs(plan, out, list);
    }
    xq_put(out, " FROM ");
    if (list != plan->outermost || !plan->writer.reads_outermost_rows) {
        xq_put(out, "(");
        put_select(plan, out, list);
        xq_put(out, ") ");
    }
    xq_put(out, list->block->alias);
    if (rows) {
        xq_put(out, " LEFT JOIN LATERAL (");
        put_outputs(plan, out, list);
        XQ_EACH (const level, inner, list->inner) {
            /* The planner's memory to flatten a union grows with the square of its branches. OFFSET stops it.
             */
            bool is_fenced = xq_count(list->inner) > MOST_FLATTENED;

            xq_put(out, is_fenced ? " UNION ALL (" : " UNION ALL ");
            put_level(plan, out, inner);
            xq_put(out, is_fenced ? " OFFSET 0)" : "");
        }
        xq_printf(out, ") %s ON true", rows);
    }
}

/* With RECURSIVE the order is free: the outermost rows may use some lookups, and others may read those rows.
 */
static void put_with(statement_plan *plan, xq_buffer *out)
{
    const char *joint = "WITH RECURSIVE ";

    if (plan->writer.reads_outermost_rows) {
        xq_printf(out, "%s%s AS MATERIALIZED (", joint, plan->outermost->block->alias);
        put_select(plan, out, plan->outermost);
        xq_put(out, ") ");
        joint = ", ";
    }
    XQ_EACH (const char, lookup, plan->writer.with) {
        xq_put(out, lookup_index > 0 ? ", " : joint);
        xq_put(out, lookup);
        xq_put_char(out, ' ');
    }
}

static void finish_statement(statement_plan *plan)
{
    xq_writer *w = &plan->writer;
    xq_buffer out = xq_buffer_make(w->binder.pool);

    put_with(plan, &out);
    /* A lone block's slots are the outputs, in the same order. */
    (plan->levels == 1 && !plan->has_late_outputs ? put_select : put_level)(plan, &out, plan->outermost);
    if (out.length > XQ_MAX_SQL || xq_count(w->statement->types) > XQ_MAX_COLUMNS) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: its SQL passes %d bytes or %d columns", XQ_MAX_SQL,
                     XQ_MAX_COLUMNS);
    }
    xq_share_out_growth(w);
    w->statement->sql = xq_buffer_text(&out);
    w->statement->is_brief = w->plans && !xq_failed(w->binder.error) && plan->levels == 1
                             && xq_is_brief(w, xq_at(plan->outermost->block->branches, 0), plan->values);
}

const xq_reading *xq_write_statement(xq_plan *whole, xq_writer *writer, apr_int64_t cap,
                                     const xq_field *field)
{
    apr_pool_t *pool = writer->binder.pool;
    statement_plan plan = {.writer = *writer, .whole = whole, .cap = cap, .values = xq_list_new(pool)};
    xq_reading *reading;

    if (field->kind != XQ_FIELD_LIST) {
        xq_field *one_row = xq_field_list(pool, field->name, xq_select_new(pool), field);

        one_row->single = true;
        field = one_row;
    }
    reading = xq_reading_new(pool, field);
    reading->statement = plan.writer.statement;
    plan_list(&plan, (place){0}, reading);
    finish_statement(&plan);
    *writer = plan.writer;
    return reading;
}
