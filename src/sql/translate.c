/*
 * Turning a tree of fields into statements. For a list that holds two lists, the shape is:
 *
 *   SELECT ... FROM (SELECT row_number() OVER () AS n, * FROM (the outer list's select) s) s1
 *     LEFT JOIN (VALUES (0), (1)) k2(turn) ON true
 *     LEFT JOIN LATERAL (the first inner list's select, WHERE k2.turn = 0) s3 ON true
 *     LEFT JOIN LATERAL (the second's, WHERE k2.turn = 1) s4 ON true
 *
 * An outer join ON true can only run as a nested loop with the left side outermost. So each select's own
 * order survives, with no sort of the whole, and the first row can leave before the last is found.
 */
#include "sql/writer.h"

#include "query/compare.h"
#include "query/literal.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>

/* One list of a statement. */
typedef struct {
    xq_block *block;
    xq_scope beneath; /* what the lists inside it see: this block, and those around it */
    const char *turn; /* the alias of its VALUES, if its items hold several lists */
    int lists;
    int lists_planned;
} level;

typedef struct {
    xq_writer writer;
    xq_list *levels;  /* in the order of the joins */
    xq_list *outputs; /* the SQL of each column of the result */
} statement_plan;

/* Where a field stands within its list's item. */
typedef struct {
    level *level;
    const xq_list *gates; /* of xq_expr: what must be true for it to be given at all */
    bool in_choice;
} place;

static const xq_reading *plan_field(statement_plan *plan, place at, const xq_field *field);

static xq_reading *new_reading(apr_pool_t *pool, const xq_field *field)
{
    xq_reading *reading = XQ_NEW(pool, xq_reading);

    *reading = (xq_reading){.field = field, .selector = -1, .marker = -1, .turn = -1};
    if (field->fields || field->item) {
        reading->parts = xq_list_new(pool);
    }
    return reading;
}

/* The lists in an item, not counting those inside other lists. */
static int count_lists(const xq_field *field)
{
    int count = field->kind == XQ_FIELD_LIST;

    XQ_EACH (const xq_field, part, field->fields) {
        count += count_lists(part);
    }
    return count;
}

static int add_output(statement_plan *plan, const char *reference, const xq_type *type)
{
    int column = xq_index_of(plan->outputs, reference);

    if (column < 0) {
        column = xq_count(plan->outputs);
        xq_push(plan->outputs, reference);
        xq_push(plan->writer.statement->types, type);
    }
    return column;
}

/* A value in a type whose binary form can be decoded. */
static const xq_expr *decodable(xq_binder *b, const xq_expr *expr)
{
    const xq_type *element = expr->type->element;

    if (expr->type->decoded) {
        return xq_adopt(b, expr, &xq_type_text);
    }
    return element ? xq_cast(b, xq_text_form(b, expr), xq_type_array(b->pool, &xq_type_text))
                   : xq_text_form(b, expr);
}

/* Have a level compute a value, and return its column in the result. */
static int output(statement_plan *plan, place at, const xq_expr *value)
{
    xq_writer *w = &plan->writer;
    const xq_expr *expr = decodable(&w->binder, value);
    const char *sql;

    w->branch_known = at.in_choice && value->kind == XQ_EXPR_COLUMN;
    sql = xq_expr_sql(w, xq_at(at.level->block->branches, 0), expr);
    w->branch_known = false;
    /* A column goes uncast, so that a change to its type is noticed rather than papered over. */
    if (expr->kind == XQ_EXPR_CALL || expr->kind == XQ_EXPR_SUBQUERY || expr->kind == XQ_EXPR_INNER) {
        sql = apr_pstrcat(w->binder.pool, sql, "::", expr->type->sql, NULL);
    }
    return add_output(plan, xq_export(w, at.level->block, expr->type, &sql)->reference, expr->type);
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
    const xq_expr *branch = xq_branch_of(b, reading->field->source);

    reading->selector = output(plan, at, branch);
    at.in_choice = true;
    XQ_EACH (const xq_field, part, reading->field->fields) {
        xq_push(reading->parts,
                plan_field(plan,
                           behind_gate(b->pool, at, xq_compare(b, XQ_EQ, branch, xq_integer(b, part_index))),
                           part));
    }
}

/* Open the block of a list that stands at `at`; of an outermost one, if that has no level. */
static xq_block *open_list(statement_plan *plan, place at, xq_reading *reading)
{
    xq_writer *w = &plan->writer;
    apr_pool_t *pool = w->binder.pool;
    level *parent = at.level;
    xq_select select = *reading->field->select;
    xq_list *conditions;

    if (!parent) {
        return xq_open_block(w, NULL, XQ_LIST(pool, &select), NULL);
    }
    conditions = xq_list_new(pool);
    reading->rank = parent->lists_planned++;
    if (parent->turn) {
        xq_push(conditions, apr_psprintf(pool, "%s.turn = %d", parent->turn, reading->rank));
    }
    if (parent->beneath.outer) {
        xq_push(conditions, apr_pstrcat(pool, parent->block->alias, ".n IS NOT NULL", NULL));
    }
    XQ_EACH (const xq_expr, gate, at.gates) {
        xq_push(conditions, xq_expr_sql(w, &parent->beneath, gate));
    }
    /* Without one of these the planner may merge the select into the join, and mix the parents' rows. */
    if (xq_count(select.order) == 0 && !select.limit && !select.offset) {
        select.offset = xq_integer(&w->binder, 0);
    }
    return xq_open_block(w, &parent->beneath, XQ_LIST(pool, &select), conditions);
}

static void plan_list(statement_plan *plan, place at, xq_reading *reading)
{
    static const char *const present = "true";
    xq_writer *w = &plan->writer;
    apr_pool_t *pool = w->binder.pool;
    level *list = XQ_NEW(pool, level);
    xq_binding *binding = XQ_NEW(pool, xq_binding);

    list->block = binding->block = open_list(plan, at, reading);
    list->beneath =
        (xq_scope){.outer = at.level ? &at.level->beneath : NULL, .bindings = XQ_LIST(pool, binding)};
    list->lists = count_lists(reading->field->item);
    xq_push(plan->levels, list);

    reading->has_lists = list->lists > 0;
    if (list->lists > 0) {
        reading->marker = add_output(plan, apr_pstrcat(pool, list->block->alias, ".n", NULL), &xq_type_int8);
    }
    else if (at.level) {
        reading->marker = add_output(plan, xq_export(w, list->block, &xq_type_boolean, &present)->reference,
                                     &xq_type_boolean);
    }
    if (list->lists > 1) {
        list->turn = xq_new_alias(w, 'k');
        reading->turn = add_output(plan, apr_pstrcat(pool, list->turn, ".turn", NULL), &xq_type_int4);
    }
    xq_push(reading->parts, plan_field(plan, (place){.level = list}, reading->field->item));
}

static const xq_reading *plan_field(statement_plan *plan, place at, const xq_field *field)
{
    xq_reading *reading = new_reading(plan->writer.binder.pool, field);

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

static void put_level(xq_writer *w, xq_buffer *out, const level *list, bool is_outermost)
{
    xq_put(out, is_outermost ? " FROM (" : " LEFT JOIN LATERAL (");
    xq_put(out, list->lists > 0 ? "SELECT row_number() OVER () AS n, * FROM (" : "");
    xq_put_block(w, out, list->block);
    xq_put(out, list->lists > 0 ? ") s) " : ") ");
    xq_put(out, list->block->alias);
    xq_put(out, is_outermost ? "" : " ON true");
    if (list->turn) {
        for (int turn = 0; turn < list->lists; turn++) {
            xq_printf(out, turn ? ", (%d)" : " LEFT JOIN (VALUES (%d)", turn);
        }
        xq_printf(out, ") %s(turn) ON true", list->turn);
    }
}

static void finish_statement(statement_plan *plan)
{
    xq_writer *w = &plan->writer;
    xq_buffer out = xq_buffer_make(w->binder.pool);

    if (xq_count(plan->levels) == 1) {
        /* A lone block's slots are the outputs, in the same order. */
        xq_put_block(w, &out, ((const level *)xq_at(plan->levels, 0))->block);
    }
    else {
        XQ_EACH (const char, reference, plan->outputs) {
            xq_put(&out, reference_index ? ", " : "SELECT ");
            xq_put(&out, reference);
        }
        XQ_EACH (const level, list, plan->levels) {
            put_level(w, &out, list, list_index == 0);
        }
    }
    if (out.length > XQ_MAX_SQL || xq_count(plan->outputs) > XQ_MAX_COLUMNS) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: its SQL passes %d bytes or %d columns", XQ_MAX_SQL,
                     XQ_MAX_COLUMNS);
    }
    w->statement->sql = xq_buffer_text(&out);
}

static const xq_reading *plan_statement(xq_plan *whole, const xq_query *query, const xq_field *field,
                                        xq_error *error)
{
    apr_pool_t *pool = whole->statements->pool;
    statement_plan plan = {xq_writer_make(pool, query->parameters, error), xq_list_new(pool),
                           xq_list_new(pool)};
    xq_reading *reading;

    if (field->kind != XQ_FIELD_LIST) {
        xq_field *one_row = xq_field_list(pool, field->name, xq_select_new(pool), field);

        one_row->single = true;
        one_row->hidden = field->hidden;
        field = one_row;
    }
    reading = new_reading(pool, field);
    reading->statement = plan.writer.statement;
    plan_list(&plan, (place){0}, reading);
    finish_statement(&plan);
    xq_push(whole->statements, reading->statement);
    return reading;
}

/* Plan a field that no list holds. */
static const xq_reading *plan_outermost(xq_plan *whole, const xq_query *query, const xq_field *field,
                                        xq_error *error)
{
    xq_reading *reading;

    if (field->expr || field->select) {
        return plan_statement(whole, query, field, error);
    }
    reading = new_reading(whole->statements->pool, field);
    XQ_EACH (const xq_field, part, field->fields) {
        xq_push(reading->parts, plan_outermost(whole, query, part, error));
    }
    return reading;
}

const xq_plan *xq_translate(apr_pool_t *pool, const xq_query *query, xq_error *error)
{
    xq_plan *plan = XQ_NEW(pool, xq_plan);

    plan->statements = xq_list_new(pool);
    plan->root = plan_outermost(plan, query, query->root, error);
    return xq_failed(error) ? NULL : plan;
}
